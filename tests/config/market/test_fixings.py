"""Fixings in the layouts of their publishers. The rates are made up."""

import io
from datetime import date, timedelta

import openpyxl
import pytest

from tests.config.market.test_market_data import TODAY, market, rows
from tests.support import make_job, write_config, xva_json
from xva_cli.errors import InputError

# Each business day from the swap's start, with its rate in percent. 19 June is a US holiday.
RATES = {16: 0.31, 17: 0.32, 18: 0.34, 20: 0.33, 23: 0.35, 24: 0.3, 25: 0.36, 26: 0.37, 27: 0.29}
DAYS = {date(2025, 6, day): rate for day, rate in RATES.items()}
LATER = {date(2025, 7, 1): 9.0}


def lines(layout, days=DAYS | LATER):
    return "".join(layout.format(day=day, rate=rate) + "\n" for day, rate in days.items())


def new_york_fed():
    book = openpyxl.Workbook()
    book.active.append(["Effective Date", "Rate Type", "Rate (%)", "SOFR Index", "Footnote ID"])
    for day, rate in reversed(DAYS.items()):
        book.active.append([f"{day:%m/%d/%Y}", "EFFR", rate + 0.05])
        book.active.append([f"{day:%m/%d/%Y}", "SOFR", rate])
        book.active.append([f"{day:%m/%d/%Y}", "SOFRAI", None, 1.1])
    book.active.append(["1. The rate was calculated with reduced volume"])
    book.save(content := io.BytesIO())
    return content.getvalue()


FILES = {
    "bank of england": (
        '"Date","Daily overnight rate      [a]     IUDXXXX"\n'
        + lines('"{day:%d %b %y}","{rate}"', dict(reversed(DAYS.items()))),
        {"unit": "pct", "column": "Daily overnight rate [a] IUDXXXX"},
    ),
    "ecb": (
        '"DATE","TIME PERIOD","Overnight rate (X.B.Y.WT)"\n'
        + lines('"{day}","{day:%d %b %Y}","{rate}"'),
        {"unit": "pct", "date_column": "TIME PERIOD", "column": 3},
    ),
    "ecb, long": (
        "KEY,TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT\n"
        + lines("X.WT,{day},{rate},PC,0\nX.TT,{day},41000,EUR,6"),
        {"unit": "pct", "date_column": 2, "column": "OBS_VALUE", "series": "X.WT"},
    ),
    "fred": (
        "observation_date,SOFR\n2025-06-19,.\n" + lines("{day},{rate}") + "Source: made up\n",
        {"unit": "pct", "date_column": "observation_date", "column": "SOFR"},
    ),
    "federal reserve board": (
        '"Series Description","A rate"\n"Unit:","Percent:_Per_Year"\n"Multiplier:","1"\n'
        '"Time Period","RIFX_N.B"\n2025-06-19,ND\n' + lines("{day},{rate}"),
        {"unit": "pct", "date_column": 1, "column": 2},
    ),
    "new york fed": (new_york_fed(), {"date_column": "Effective Date"}),
}


def seasoned_swap(fixings):
    trade = {"id": "ois", "type": "swap", "side": "payer", "notional": 1e8, "index": "SOFR"}
    trade |= {"start": "2025-06-16", "tenor": "1Y", "fixed_rate": 0.003}
    return {
        "valuation_date": TODAY,
        "currency": "USD",
        "own_credit": "name",
        "market": {
            "discount_curve": "SOFR",
            "curves": {"SOFR": rows("tenor zero_rate", "1Y 0.003")},
            "credit": {"name": {"spread_bp": 100}},
            "fixings": {"SOFR": fixings},
        },
        "model": {"a": 0.5, "sigma": 0.005, "b": 0.03, "eta": 0.007, "rho": -0.6},
        "simulation": {"paths": 32, "step": "6M"},
        "netting_sets": [{"id": "set", "counterparty": "name", "csa": {}, "trades": [trade]}],
    }


@pytest.mark.parametrize("publisher", FILES)
def test_a_margined_swap_runs_on_a_publishers_file_as_on_plain_decimals(tmp_path, publisher):
    content, keys = FILES[publisher]
    (tmp_path / "rates").write_bytes(content.encode() if isinstance(content, str) else content)
    contents = seasoned_swap({"file": "rates", **keys})
    assert make_job(contents, folder=tmp_path).market.warnings == ()
    plain = seasoned_swap(rows("date rate", *(f"{day} {rate}e-2" for day, rate in DAYS.items())))
    found, expected = (
        xva_json("run", write_config(tmp_path, each, f"{number}.yaml"))["netting_sets"][0]
        for number, each in enumerate([contents, plain])
    )
    assert found["npv"] == expected["npv"]
    assert found["schemes"]["vm"] == expected["schemes"]["vm"]


@pytest.mark.parametrize("mark", [".", "ND", "N/A", "NA", "n.a.", "-", "#N/A", "NaN", ""])
def test_a_mark_for_a_day_without_a_rate_is_skipped(mark):
    history = [{"date": "2025-06-26", "rate": mark}, {"date": "2025-06-27", "rate": 0.02}]
    assert market(fixings={"ESTR": {"rows": history}}).fixings["ESTR"] == {date(2025, 6, 27): 0.02}


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (rows("date rate", "2025-06-27 #REF!"), "not a number"),
        (rows("day rate", "2025-06-27 0.02"), "set date_column to a header or a position"),
        (rows("date rate", "2025-06-27 0.02") | {"column": 1}, "both dates and rates"),
        (rows("date rate tenor", "2025-06-27 0.02 3M"), "tenor is '3M', but .* 6M"),
        (rows("date rate rate_type", "2025-06-26 0.02 A", "2025-06-27 0.02 B"), "set series"),
    ],
)
def test_a_doubtful_history_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        market(fixings={"EURIBOR6M": history})


def test_the_rates_of_another_index_give_a_warning():
    history = rows("date rate_type rate", "2025-06-27 EFFR 0.02")
    (warning,) = market(fixings={"SOFR": history}).warnings
    assert "holds EFFR" in warning
    assert market(fixings={"SOFR": history | {"series": "EFFR"}}).warnings == ()


def against_curve(figures, curve, unit=None, age=1):
    """The warnings for daily fixings whose last is ``age`` days old."""
    dated = (f"{TODAY - timedelta(age + back)} {each}" for back, each in enumerate(figures[::-1]))
    history = rows("date rate", *dated) | ({"unit": unit} if unit else {})
    return market(rows("tenor zero_rate", f"1Y {curve}"), fixings={"ESTR": history}).warnings


@pytest.mark.parametrize(
    ("figures", "curve", "unit", "age", "message"),
    [
        ([0.06, 0.05], 0.001, None, 1, "reads as 5%.* set unit: pct"),
        ([-0.45], -0.005, None, 1, "set unit: pct"),
        ([0.3], 0.002, None, 150, "set unit: pct"),
        ([0.0005, 0.05, 0.0005], 0.001, None, 1, "2025-06-28 reads as 5%"),
        ([0.0001], 0.01, None, 1, "100 times too small"),
        ([0.04], 0.042, "pct", 1, "100 times too small.* decimal"),
        ([4], 0.042, "bp", 1, "100 times too small.* pct"),
    ],
)
def test_fixings_that_are_out_by_100_are_refused(figures, curve, unit, age, message):
    with pytest.raises(InputError, match=message):
        against_curve(figures, curve, unit, age)


@pytest.mark.parametrize(
    ("figure", "curve", "unit"),
    [
        (4.3, 0.001, "pct"),
        (0.05, 0.001, "decimal"),
        (0.06, 0.02, None),
        (0.01, 0.01, "pct"),
        (-0.012, -0.0002, None),
    ],
)
def test_a_large_gap_gives_a_warning(figure, curve, unit):
    (warning,) = against_curve([figure], curve, unit)
    assert "but the curve ESTR starts at" in warning


@pytest.mark.parametrize(
    ("figures", "curve", "age"),
    [
        ([0.0], 0.0, 1),
        ([-0.0055], 0.001, 1),
        ([0.00001], 0.001, 1),
        ([0.011], 0.001, 1),  # a cut of 100bp
        ([0.01], 0.0, 1),
        ([0.0005], 0.0105, 1),  # a rise of 100bp
        ([0.021, 0.022, 0.055], 0.02, 1),  # a spike
        ([0.05] * 30 + [0.001] * 8, 0.001, 1),  # an earlier regime
        ([0.0004], 0.04, 330),
        ([0.05], 0.001, 500),
    ],
)
def test_real_markets_give_no_warning(figures, curve, age):
    assert against_curve(figures, curve, age=age) == ()
