"""Terms that a leg cannot take are refused, and doubtful ones are warned of."""

from datetime import date

import pytest

from tests.trades import cases, leg_cases
from tests.trades.leg_cases import floating, legs
from tests.trades.test_warnings import warnings_of

FIXED = {"side": "pay", "fixed_rate": 0.02}
SIX_MONTHS = {"index": "EURIBOR3M", "tenor": "3Y", "floating_leg": {"frequency": "6M"}}
HALF_YEARS = ["2026-01-15", "2026-07-15", "2027-01-15", "2027-07-15"]
BROKEN = {"start": "2025-07-10", "end": "2030-11-10"}


def swap(**terms):
    return cases.swap(**({"tenor": None if terms.keys() & {"end", "dates"} else "5Y"} | terms))


REFUSED = {
    "lookback_days applies to a leg on an overnight index": swap(lookback_days=2),
    "this leg is not one": swap(index="ESTR", fixed_leg={"lockout_days": 2}),
    "an overnight one takes lookback_days": swap(index="ESTR", fixing_days=2),
    "averaging applies to a leg with several fixings": swap(averaging="arithmetic"),
    "a floating one takes spread_steps": swap(floating_leg={"rate_steps": {"1Y": 0.01}}),
    "observation_shift needs lookback_days": swap(index="ESTR", observation_shift=True),
    "has only 5 business days": swap(index="ESTR", tenor="1W", lockout_days=5),
    "does not compound": swap(index="ESTR", averaging="arithmetic", compounding="flat"),
    "gearing with flat compounding": swap(**SIX_MONTHS, compounding="flat", gearing=2),
    "a gearing of 0": swap(gearing=0),
    "is below the floor": swap(cap=0.01, floor=0.02),
    "on compounded term rates": swap(**SIX_MONTHS, floor=0.0),
    "inside a swaption's swap": cases.swaption(floor=0.0),
    "make a collar": cases.cap(tenor="2Y", floor=0.0),
    "exchanges no notional": cases.cap(tenor="2Y", notional_exchange=True),
    "multiple of that, not every 9M": swap(floating_leg={"frequency": "9M"}),
    "takes no frequency": swap(zero_coupon=True, fixed_leg={"frequency": "1Y"}),
    "takes no notional_steps": swap(zero_coupon=True, notional_steps={"1Y": 1}),
    "its own notional_steps": swap(notional_steps={"1Y": 1}, fixed_leg={"notional": 5}),
    "not on roll_day 15": swap(roll_day=15, **BROKEN),
    "from 1 to 31, or imm": swap(roll_day=32),
    "contradicts roll_day": swap(roll_day=15, end_of_month=True),
    "roll_day needs a frequency in months": swap(roll_day=18, fixed_leg={"frequency": "4W"}),
    "ICMA needs a frequency": swap(fixed_leg={"frequency": "4W", "day_count": "ACT/ACT ICMA"}),
    "not a whole number of periods": swap(first_regular_date="2025-12-10", **BROKEN),
    "do not lie between": swap(first_regular_date="2024-11-10", **BROKEN),
    "dates needs a frequency": swap(dates=HALF_YEARS, fixed_leg={"day_count": "ACT/ACT ICMA"}),
    "contradict a frequency of 1Y": swap(dates=HALF_YEARS, fixed_leg={"frequency": "1Y"}),
    "is past, and came before its start": swap(break_date="2003-09-15"),
    "dates must rise": swap(dates=["2026-01-05", "2025-07-05"]),
    "give no start, tenor or end": swap(dates=["2026-01-05", "2026-07-06"], start="1M"),
    "nothing to decide": swap(dates=["2026-01-05", "2026-07-06"], roll_day=5),
    "on each side of it": swap(end="2027-07-18", stub_indices=["EURIBOR3M", "EURIBOR6M"]),
    "ESTR is an overnight one": swap(stub_indices="ESTR"),
    "exactly one of fixed_rate, index": legs(floating(fixed_rate=0.01), tenor="2Y"),
    "a fixed leg has no spread": legs(FIXED | {"spread": 0.01}, floating(), tenor="2Y"),
    "needs frequency and day_count": legs(FIXED, tenor="2Y"),
    "give one of tenor, end and dates": legs(FIXED | {"tenor": "2Y"}, floating()),
    "give a notional": legs(floating(), tenor="2Y", notional=None),
    "for an exercised swaption with settlement: cash": cases.swaption(settlement_amount=5),
    "'inflation_swap': inflation products": swap(type="inflation_swap"),
    "'EUHICPXT': inflation products": legs(FIXED, floating("EUHICPXT"), tenor="2Y"),
    "'EUR-CMS-10Y': CMS": cases.cap(index="EUR-CMS-10Y", tenor="2Y"),
    "'cms_swap': CMS": swap(type="cms_swap"),
    "settlement by par yield is not supported": cases.swaption(settlement="par_yield"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(ValueError, match=message):
        cases.resolve(REFUSED[message], cases.market())


DOUBTED = {
    "give zero_coupon: true": swap(fixed_leg={"frequency": "5Y"}),
    "convexity of an average": swap(index="ESTR", zero_coupon=True, averaging="arithmetic"),
    "state compounding": swap(**SIX_MONTHS, spread=0.001),
    "stub_indices has no effect": swap(stub_indices="EURIBOR3M"),
    "the break on 2031-06-18 has no effect": swap(break_date="6Y"),
    "the rate step on 2029-12-18 has no effect": swap(rate_steps={"54M": 0.03}),
    "2025-06-18 is not on roll_day 20": swap(roll_day=20),
    "far from EURIBOR6M's tenor": swap(dates=[date(2026 + n, 1, 15) for n in range(5)]),
    "far from EURIBOR3M's": swap(index="EURIBOR3M", dates=["2026-01-15", "2027-01-15"]),
    "misses the period that starts on 2026-06-18": swap(notional_steps={"2026-06-19": 5e7}),
    "fix 20 business days early": swap(fixing_days=20),
    "for 65 periods write tenor: 1820D": swap(index="ESTR", fixed_leg={"frequency": "28D"}),
    "stub_indices has no effect, as there is no stub": swap(
        first_regular_date="2025-12-18", end="2029-12-18", stub_indices="EURIBOR3M"
    ),
    "give roll_day: imm": swap(start="2025-09-17", end="2028-09-20"),
}


@pytest.mark.parametrize("message", DOUBTED)
def test_doubted(message):
    (text,) = warnings_of(DOUBTED[message])
    assert message in text


def test_sound_legs_warn_of_nothing():
    book = leg_cases.LINEAR | leg_cases.LIMITED
    assert {name: found for name, terms in book.items() if (found := warnings_of(terms))} == {}


def test_a_value_that_changes_nothing_may_stand_in_every_row():
    neutral = {"lookback_days": 0, "observation_shift": False, "averaging": "compounded"}
    market = cases.market()
    plain, stated = (cases.resolve(terms, market).flows for terms in (swap(), swap(**neutral)))
    assert stated.present_value(market) == plain.present_value(market)


@pytest.mark.parametrize(
    ("terms", "dates"),
    [
        # The 30th, which counting from February would lose.
        ({"start": "2026-02-28", "end": "2027-02-28", "roll_day": 30}, "02-28 08-30 02-28"),
        ({"start": "2026-01-05", "end": "2026-11-20", "roll_day": 20}, "01-05 05-20 11-20"),
        ({"start": "2026-01-20", "end": "2026-11-05", "roll_day": 20}, "01-20 07-20 11-05"),
        (
            {"start": "2026-01-05", "end": "2027-03-17", "roll_day": "imm", "stub": "long_front"},
            "01-05 09-16 03-17",
        ),
        ({"start": "2026-03-18", "tenor": "1Y", "roll_day": "imm"}, "03-18 09-16 03-17"),
        (
            {"start": "2026-01-05", "end": "2027-01-05", "first_regular_date": "2026-03-10"}
            | {"stub": "short_back"},
            "01-05 03-10 09-10 01-05",
        ),
    ],
)
def test_dates_worked_out_by_hand(terms, dates):
    section = cases.TRADE.validate_python(swap(roll="unadjusted", **terms))
    found = section.all_legs(cases.market())[1].dates()
    assert " ".join(f"{day:%m-%d}" for day in found) == dates
