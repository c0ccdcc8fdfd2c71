"""Trades against their curves, rolls and indices, and netting sets against their trades."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import SOUND_MODEL, make_job, netting_set, settings, swap, write_config, xva_json
from tests.trades import cases
from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust
from xva_cli.market.curves import Curve
from xva_cli.periods import add_months


def warnings_of(terms, market=None):
    market = market or cases.market_of(terms)
    section = cases.TRADE.validate_python(terms)
    return [warning.text for warning in section.warnings(section.resolve(market), market)]


def with_pillars(curve, *days):
    market = cases.market()
    short = Curve("EUR", np.array(days), np.linspace(0.02, 0.03, len(days)))
    return replace(market, curves={**market.curves, curve: short})


def test_sound_trades_warn_of_nothing():
    book = cases.SWAPS | cases.OTHER_LINEAR | cases.CAPS | cases.SWAPTIONS
    assert [name for name, terms in book.items() if warnings_of(terms)] == ["fra broken"]


@pytest.mark.parametrize("curve", ["ESTR", "EURIBOR6M"])
@pytest.mark.parametrize(
    "terms",
    [
        cases.swap(tenor="6Y"),
        cases.cap(tenor="6Y"),
        cases.swaption(expiry="1Y", tenor="5Y", settlement="cash"),
        cases.fra(start="6Y"),
        cases.basis(pay_index="EURIBOR3M", receive_index="EURIBOR6M", tenor="6Y"),
    ],
    ids=lambda terms: terms["type"],
)
def test_a_trade_past_the_last_pillar(terms, curve):
    (text,) = warnings_of(terms, with_pillars(curve, 365, 1826))
    assert f"the last pillar of curve {curve} is on 2030-06-16" in text


def test_a_pillar_that_does_not_matter():
    assert not warnings_of(cases.swap(tenor="5Y", payment_lag=2), with_pillars("ESTR", 365, 1826))
    assert not warnings_of(cases.swap(tenor="6Y"), with_pillars("ESTR", 365))
    assert not warnings_of(cases.swap(tenor="6Y"), with_pillars("EURIBOR3M", 365, 1826))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        # 7 June 2031 is a Saturday, and so are 30 November 2030 and 5 July 2025.
        (cases.swap(start="2027-06-07", end="2031-06-09"), "write end: 2031-06-07,"),
        (cases.cap(start="2026-11-30", end="2030-11-29"), "write end: 2030-11-30,"),
        (
            cases.swap(start="2025-07-07", end="2037-07-06"),
            "or start: 2025-07-05 and end: 2037-07-05,",
        ),
        (cases.swaption(expiry="2027-06-03", tenor="2031-06-09"), "write end: 2031-06-07,"),
        (cases.swap(start="2027-06-07", end="2031-06-11"), "from 2027-06-07 to 2027-06-11"),
        (cases.swap(start="2025-09-17", end="2027-09-15"), "on 2026-09-15, not on 2026-09-16"),
        (cases.cap(start="2028-03-15", end="2034-03-15"), "starts and ends on IMM dates"),
        (cases.fra(start="2025-11-03", end="2026-03-20"), "137 days"),
        (cases.swap(tenor="5Y", stub="long_back"), "stub: long_back has no effect"),
        (cases.swap(tenor="5Y", fixed_leg={"end_of_month": True}), "end_of_month has no effect"),
        (cases.swap(tenor="5Y", notional_steps={"0D": 5e7}), "notional has no effect"),
        (cases.swap(tenor="5Y", notional_steps={"57M": 5e7}), "step on 2030-03-18 has no effect"),
        (cases.cap(tenor="5Y", notional_steps={"13M": 5, "14M": 4}), "step on 2026-07-18 has no"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_doubtful_terms(terms, message):
    (text,) = warnings_of(terms)
    assert message in text


@pytest.mark.parametrize(
    "terms",
    [
        cases.swap(start="2027-06-07", end="2031-06-09", stub="short_front"),
        cases.swap(start="2025-07-07", end="2030-07-05"),  # a rolled start changes no date
        cases.swap(start="2025-09-30", end="2031-03-31"),
        cases.swap(start="2025-07-01", end="2025-07-04", index="ESTR"),
        cases.swap(start="2025-09-17", end="2026-03-18", stub="long_front"),  # one IMM period
        cases.swap(start="2028-03-15", tenor="6Y"),
        cases.swap(start="2015-06-05", end="2020-06-08"),  # it has matured
        cases.swap(tenor="5Y", notional_steps={"0D": cases.NOTIONAL, "1Y": 5e7}),
        cases.fra(start="2025-12-17", end="2026-03-18", index="EURIBOR3M"),
    ],
)
def test_terms_that_only_look_doubtful(terms):
    assert warnings_of(terms) == []


@given(st.dates(date(2025, 7, 1), date(2030, 1, 1)), st.integers(2, 20))
def test_the_advice_for_a_rolled_end_gives_the_trade_as_meant(start, years):
    start = adjust(start, "TARGET", "following")
    end = add_months(start, 12 * years)
    rolled = adjust(end, "TARGET", "modified_following")
    assume(start.day < 28 and not 15 <= start.day <= 21)  # neither month-ends nor IMM dates
    assert warnings_of(cases.swap(start=start, end=end)) == []
    found = warnings_of(cases.swap(start=start, end=rolled))
    advice = [re.findall(r"write (.*?),", text) for text in found]
    assert advice == ([[f"end: {end}"]] if rolled != end else [])


@pytest.mark.parametrize(
    ("index", "length"),
    [("EURIBOR6M", "19Y"), ("EURIBOR6M", "9M"), ("EURIBOR6M", "3M"), ("EURIBOR3M", "6M")],
)
def test_a_fra_of_another_length_than_its_index(index, length):
    with pytest.raises(InputError, match=f"but {index} is a rate for"):
        warnings_of(cases.fra(start="3M", end=length, index=index))


ROLLED = swap(start="2019-06-07", end="2020-06-08", tenor=None)
MATURED = swap(start="2010-01-04", tenor="1Y")


def test_every_command_shows_the_same_warnings(tmp_path):
    (tmp_path / "trades.csv").write_text("id,netting_set,type,fee,fee_date\nf,live,fee,1,1Y\n")
    sets = netting_set(ROLLED, id="live"), netting_set(id="none"), netting_set(MATURED, id="old")
    contents = settings(*sets, trades={"file": "trades.csv"}, simulation={"paths": 32})
    config = write_config(tmp_path, contents | {"model": SOUND_MODEL})
    expected = xva_json("check", config)["warnings"]
    assert [text.split(";")[0].split(":")[0] for text in expected] == [
        "trade swap in netting set live",
        "netting set none has no trades",
        "netting set old has no live trade, as all of them have matured",
    ]
    assert xva_json("price", config)["warnings"] == xva_json("run", config)["warnings"] == expected
    new = write_config(tmp_path, [ROLLED | {"id": "new", "netting_set": "live"}], "new.yaml")
    found = xva_json("what-if", config, "--add", new, "-o", tmp_path / "study")["warnings"]
    assert found == [*expected, expected[0].replace("trade swap", "trade new")]


def test_many_warnings_of_one_kind_are_one_line(tmp_path):
    sets = [
        netting_set(*(ROLLED | {"id": f"{name}{number}"} for number in range(20)), id=name)
        for name in "ab"
    ]
    (text,) = xva_json("price", write_config(tmp_path, settings(*sets)))["warnings"]
    assert text.startswith("trade a0 in netting set a: ")
    assert text.endswith("Likewise 39 more trades: a1, a2, a3, a4, a5, ...")
    assert [item.warnings for item in make_job(settings(*sets)).netting_sets] == [(text,)] * 2
