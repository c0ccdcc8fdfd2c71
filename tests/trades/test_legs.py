"""Lists of legs against QuantLib's own coupons, and the short forms against their lists of legs."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.trades import cases, leg_cases
from tests.trades.cases import MODEL, MONDAY, NOTIONAL, SATURDAY, market_of, resolve
from tests.trades.leg_cases import floating, legs
from tests.twins import legs as twin
from tests.twins.instruments import desk
from xva_cli.errors import InputError
from xva_cli.market.curves import Curve
from xva_cli.models.bonds import present_values

DAYS = [(MONDAY, False), (MONDAY, True), (SATURDAY, False)]  # and whether today has fixed


def npv(terms, market):
    return present_values([resolve(terms, market)], market, MODEL)[0]


def gaps(terms):
    """As shares of the notional."""
    for today, fixed in DAYS:
        market = market_of(terms, today, fixed_today=fixed)
        with desk(market) as quantlib:
            yield abs(npv(terms, market) - twin.npv(quantlib, terms, MODEL)) / NOTIONAL


@pytest.mark.parametrize("terms", leg_cases.LINEAR.values(), ids=leg_cases.LINEAR)
def test_linear_terms(terms):
    assert max(gaps(terms)) < 1e-12


@pytest.mark.parametrize("terms", leg_cases.LIMITED.values(), ids=leg_cases.LIMITED)
def test_caps_and_floors_inside_a_leg(terms):
    assert max(gaps(terms)) < 1e-8


@pytest.mark.parametrize("name", ["lookback", "lockout", "observation shift", "average"])
def test_on_each_day_around_the_end_of_a_period(name):
    terms = leg_cases.LINEAR[f"seasoned {name}"]
    for number in range(10, 26):
        market = cases.market.__wrapped__("USD", MONDAY.replace(month=11, day=number))
        with desk(market) as quantlib:
            assert npv(terms, market) == pytest.approx(twin.npv(quantlib, terms), abs=1e-4)


SPAN = {"start": "2024-11-20", "end": "2027-11-20"}
FIXED = {"side": "pay", "fixed_rate": 0.022}
STEPS = {"2026-03-01": 0.03}


@pytest.mark.parametrize(
    ("short", "listed"),
    [
        (cases.swap(spread=0.001, **SPAN), legs(FIXED, floating(spread=0.001), **SPAN)),
        (
            cases.swap(index="ESTR", lookback_days=5, rate_steps=STEPS, floor=0.02, **SPAN),
            legs(
                FIXED | {"rate_steps": STEPS}, floating("ESTR", lookback_days=5, floor=0.02), **SPAN
            ),
        ),
        (
            cases.swap(floating_leg={"notional": 4e7, "tenor": "2Y"}, **SPAN),
            legs(FIXED | SPAN, floating(notional=4e7, start=SPAN["start"], end="2026-11-20")),
        ),
        (
            cases.basis(pay_index="ESTR", receive_index="EURIBOR3M", lockout_days=2, **SPAN),
            legs(floating("ESTR", side="pay", lockout_days=2), floating("EURIBOR3M"), **SPAN),
        ),
        (
            cases.cap(type="collar", strike=None, cap=0.03, floor=0.015, **SPAN),
            legs(floating(), floating(side="pay", cap=0.03, floor=0.015), **SPAN),
        ),
        (
            cases.swap(index="EURIBOR3M", start="2025-09-17", tenor="3Y", roll_day="imm"),
            leg_cases.LINEAR["new IMM"],
        ),
    ],
)
def test_a_short_form_is_its_list_of_legs(short, listed):
    market = cases.market()
    assert npv(short, market) == pytest.approx(npv(listed, market), abs=1e-5)


def test_a_collar_is_a_cap_less_a_floor():
    market = cases.market()
    collar = cases.cap(type="collar", strike=None, cap=0.025, floor=0.019, position="short", **SPAN)
    cap, floor = cases.cap(strike=0.025, **SPAN), cases.cap(type="floor", strike=0.019, **SPAN)
    assert npv(collar, market) == pytest.approx(npv(floor, market) - npv(cap, market), abs=1e-5)


def test_two_amounts_worked_out_by_hand():
    """3M at a flat 2.2% for 92 days, and 4% compounded over 3,654 days of a 360-day year."""
    flat = {"EURIBOR3M": Curve("EUR", np.array([365]), np.array([0.022]))}
    market = cases.market(today=date(2025, 6, 30))
    market = replace(market, curves=market.curves | flat)
    stub = cases.swap(start="2025-07-02", end="2027-10-02", stub_indices=["EURIBOR3M", "EURIBOR6M"])
    zero = cases.swap(index="ESTR", start="2027-03-30", end="2037-03-31", fixed_rate=0.04)
    amounts = [
        cases.TRADE.validate_python(terms).all_legs(market)[leg].coupons(market)[0].amount(market)
        for terms, leg in ((stub, 1), (zero | {"zero_coupon": True}, 0))
    ]
    assert amounts == pytest.approx([556_061, -48_897_839], abs=0.5)


def test_a_legs_own_fixings_replace_the_markets():
    """Expected: the same trade on a market that has published those rates."""
    agreed = {date(2025, 5, 16): 0.04}
    for name, start in (("EURIBOR6M", "2025-05-20"), ("ESTR", "2025-05-15")):
        span = {"start": start, "tenor": "1Y"}
        plain = legs(floating(name), **span)
        market = market_of(plain, MONDAY)
        published = replace(market, fixings={name: {**market.fixings[name], **agreed}})
        own = legs(floating(name, fixings={"2025-05-16": 0.04}), **span)
        assert npv(own, market) == npv(plain, published) != npv(plain, market)


def test_a_compounded_coupon_is_not_paid_before_its_period_ends():
    early = floating("ESTR", roll="unadjusted", payment_roll="preceding")
    terms = legs(early, start="2025-09-19", end="2026-09-19")
    with pytest.raises(InputError, match="would pay a coupon on 2026-09-18"):
        resolve(terms, market_of(terms, MONDAY))
