"""Rates above 50% are read where their unit is stated, and refused elsewhere.

Expected figures are those from which each test wrote its input.
"""

import math
from datetime import date

import pytest
from pydantic import TypeAdapter

from tests.config.market.test_market_data import market, quotes, repricing_errors, rows
from tests.inputs.test_tables import column
from tests.processes import stored
from tests.support import (
    SOUND_MODEL,
    make_config,
    make_job,
    netting_set,
    settings,
    swap,
    write_config,
    xva_json,
)
from xva_cli.config.fields import Rate, When
from xva_cli.errors import InputError

LIRA = rows("instrument tenor quote_pct", "ois 1M 51", "ois 1Y 52", "ois 5Y 38")


@pytest.mark.parametrize(
    "curve",
    [
        LIRA,
        quotes("ois 1M 51%", "ois 1Y 5200bp"),
        quotes("ois 1M 0.51", "ois 1Y 0.52") | {"unit": "decimal"},
        quotes("ois 1M 45", "ois 2M 49") | {"unit": "pct"},  # only the forward is above 50%
        quotes("deposit ON 99", "ois 1M 100", "ois 2M 100") | {"unit": "pct"},
    ],
)
def test_high_quotes_reprice(curve):
    found = market(curve)
    assert max(repricing_errors(found)) < 1e-12 and found.warnings == ()


def test_high_zero_rates_factors_and_fixings():
    fixings = {"ESTR": rows("date rate_pct", "2025-06-27 61")}
    factors = rows("days df", f"365 {math.exp(-0.6)}") | {"unit": "decimal"}
    for curve in (rows("days zero_rate_bp", "365 6000"), factors):
        found = market(curve, fixings=fixings)
        assert found.discount.zero_rates == pytest.approx([0.6]) and found.warnings == ()
        assert found.fixings["ESTR"] == {date(2025, 6, 27): 0.61}


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (quotes("ois 1Y 52"), "52 means 5200%"),
        (quotes("ois 1Y 0.52"), "0.52 means 52%"),
        (quotes("ois 1M 0.45", "ois 2M 0.49"), "if rates are that high, state their unit"),
        (quotes("ois 1W 53.3%", "ois 1M 5.33%", "ois 1Y 5%"), "the quote ois 1W, 53.3000%"),
        (quotes("ois 1Y -52%"), "-52% is not between -50% and 300%"),
        (rows("days df", "365 0.5"), "set kind: discount_factors and unit: decimal"),
        (rows("tenor x", "5Y 0.02") | {"column": "x", "unit": "decimal"}, "set kind: zero_rates"),
    ],
)
def test_what_is_likelier_a_slip_is_still_refused(curve, message):
    with pytest.raises(InputError, match=message):
        market(curve)


@pytest.mark.parametrize("lines", [["1Y 125"], ["1Y 5.3", "2Y 52", "3Y 5.1"]])
def test_a_stated_rate_that_stands_out_gives_a_warning(lines):
    (warning,) = market(rows("tenor zero_rate_pct", *lines)).warnings
    assert "check it, and its unit" in warning


def test_the_limits_settle_an_unclear_decimal_mark():
    assert column("52,125", header="x_pct").rates("x_pct") == [0.52125]
    assert column("12,500", header="x_bp").rates("x_bp") == [0.00125]


def terms_of(job):
    return job.netting_sets[0].trades[0].terms


def test_a_trade_file_may_state_high_rates_but_no_such_spread_in_percent(tmp_path):
    def job(spread):
        header = "id,type,side,notional,index,tenor,fixed_rate_pct,spread_pct"
        (tmp_path / "t.csv").write_text(f"{header}\ns,swap,payer,1e8,EONIA,1Y,52,{spread}")
        return make_job(settings(netting_set(), trades={"file": "t.csv"}), folder=tmp_path)

    assert (terms_of(job("60%")).fixed_rate, terms_of(job("60%")).spread) == (0.52, 0.6)
    with pytest.raises(InputError, match="a spread of 75% is beyond 50%; did you mean 75bp"):
        job(75)


@pytest.mark.parametrize(
    ("written", "rate"), [("52%", 0.52), ("1.17 %", 0.0117), ("-25bp", -0.0025), ("0.5", 0.5)]
)
def test_a_rate_in_a_config_may_carry_its_unit(written, rate):
    assert terms_of(make_job(settings(netting_set(swap(fixed_rate=written))))).fixed_rate == rate


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (52, "52 means 5200%"),
        (0.52, "If it is right, write 52%"),
        ("525%", "525% is not between -50% and 300%"),
        ("5,2%", "should be a number"),
    ],
)
def test_a_bad_rate_in_a_config_is_refused(written, message):
    with pytest.raises(InputError, match=message):
        make_config(settings(netting_set(swap(fixed_rate=written))))


@pytest.mark.parametrize(
    ("given", "written"),
    [("52%", "52%"), ("25bp", 0.0025), ({"1Y": "5200bp", "2Y": "1%"}, {"1Y": "52%", "2Y": 0.01})],
)
def test_a_rate_is_written_back_with_a_unit_only_if_it_needs_one(given, written):
    either = TypeAdapter(Rate | dict[When, Rate])
    assert either.dump_python(either.validate_python(given), mode="json") == written


def test_a_high_rate_survives_a_rerun(tmp_path):
    trade = swap(index="EONIA", start=None, tenor="1Y", fixed_rate="52.123456789%", spread="25bp")
    contents = settings(netting_set(trade), model=SOUND_MODEL, simulation={"paths": 128})
    credit = {name: {"spread_bp": 300} for name in ("bank", "counterparty")}
    contents["market"] |= {"curves": {"EONIA": LIRA}, "credit": credit}
    xva_json("run", write_config(tmp_path, contents), "-o", tmp_path / "a.h5")
    xva_json("rerun", tmp_path / "a.h5", "-o", tmp_path / "b.h5")
    assert stored(tmp_path / "b.h5") == stored(tmp_path / "a.h5")
