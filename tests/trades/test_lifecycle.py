"""Fixings, exercise and maturity."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import Run, make_job, netting_set, settings, swap
from tests.trades import cases
from tests.trades.cases import MONDAY, NOTIONAL, TRADE, resolve
from tests.trades.test_warnings import warnings_of
from tests.twins.instruments import desk
from tests.twins.valuation import Path
from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust
from xva_cli.models.bonds import present_values


def test_a_missing_fixing_names_the_index_the_date_and_the_trade():
    trades = swap(id="old", start="2018-10-15"), swap(id="ois", start="2018-12-20", index="EONIA")
    with pytest.raises(InputError) as error:
        make_job(settings(netting_set(*trades)))
    first, second = error.value.faults
    assert "trades.old: the EURIBOR6M fixing of 2018-10-15 is missing" in first
    assert "trades.ois: the EONIA fixing of 2018-12-20 is missing" in second


@given(st.dates(date(2024, 6, 1), date(2025, 6, 15)))
def test_a_running_overnight_period_needs_each_of_its_fixings_and_no_other(day):
    terms = cases.SWAPS["ESTR seasoned"]  # its period began on 20 September 2024
    market = cases.without_fixing(cases.market(), "ESTR", day)
    if day >= date(2024, 9, 20) and adjust(day, "TARGET", "following") == day:
        with pytest.raises(InputError, match=f"the ESTR fixing of {day} is missing"):
            resolve(terms, market)
    else:
        expected = resolve(terms, cases.market()).flows.present_value(market)
        assert resolve(terms, market).flows.present_value(market) == expected


def test_todays_fixing_is_used_if_given_and_else_projected():
    terms, market = TRADE.validate_python(cases.swap(tenor="6M")), cases.market(fixed_today=True)
    fixed, projected = (terms.parts(found)[0][-1] for found in (market, cases.market()))
    assert not fixed.projections
    assert fixed.known == pytest.approx(NOTIONAL * 183 / 360 * market.fixings["EURIBOR6M"][MONDAY])
    assert (projected.known, projected.projections[0].fixing) == (0, MONDAY)


def test_a_fixing_after_today_is_not_used():
    terms, market = cases.swap(index="ESTR", start="2025-06-02", tenor="1Y"), cases.market()
    later = {**market.fixings["ESTR"], date(2025, 6, 17): 0.2}
    peeking = replace(market, fixings={"ESTR": later})
    assert np.array_equal(*(resolve(terms, m).flows.floating["ESTR"] for m in (market, peeking)))


def test_a_coupon_that_fixes_between_grid_dates_uses_its_own_path():
    contents = settings(netting_set(swap(start="2019-05-13", tenor="6M", fixed_rate=0)))
    run = Run(make_job(contents, "simulation.grid=standard", "simulation.step=3M"))
    market, fixing = run.job.market, run.job.market.day(date(2019, 5, 13))
    pay = market.day(date(2019, 11, 13))
    assert fixing not in run.plan.grid.days
    paid = [run.value(number, pay)[1] for number in range(8)]
    bonds = [Path(run.job, run.states(n)).bond("EURIBOR6M", fixing, pay) for n in range(8)]
    assert paid == pytest.approx(1e8 * (1 / np.array(bonds) - 1), abs=1e-3)
    assert np.ptp(paid) > 1e4


@pytest.mark.parametrize(
    "terms",
    [
        cases.swap(start="2015-06-13", tenor="10Y"),
        cases.fra(start="2025-06-13"),
        cases.cap(start="2020-01-15", tenor="5Y"),
        cases.swaption(expiry="2025-01-14", exercised=False),
        cases.swaption(expiry="2025-01-14", settlement="cash", exercised=True),
        cases.swaption(expiry="2015-01-14"),
        {"id": "fee", "type": "fee", "fee": 1, "fee_date": "2025-06-13"},
    ],
    ids=lambda terms: terms["type"],
)
def test_a_matured_trade_needs_no_fixings(terms):
    assert resolve(terms, replace(cases.market(), fixings={})).matured


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (cases.swaption(expiry="2025-01-14"), "expired on 2025-01-14; give exercised"),
        # Its swap has ended, but has yet to make its last payment.
        (cases.swaption(expiry="2022-06-09", payment_lag=3), "give exercised: true or false"),
        (cases.swaption(exercised=True), "only expires on 2026-06-15"),
        (cases.swaption(settlement="cash", settlement_amount=1), "only expires on 2026-06-15"),
        (cases.swaption(start="2026-06-12"), "starts on 2026-06-12, before the expiry"),
        (cases.fra(start="3M", index="ESTR"), "a FRA needs a term index"),
        (cases.fra(start="2026-01-15", end="2026-01-15"), "is not after the start"),
        (cases.fra(start="3M", tenor="6M", end="2026-01-15"), "give tenor or end, not both"),
        (cases.swap(tenor="5Y", floating_leg={"frequency": "3M"}), "every 6M, .* not every 3M"),
        (cases.swap(tenor="5Y", fixed_leg={"frequency": "5BD"}), "cannot be in business days"),
        (cases.swap(tenor="5Y", notional_steps={"5Y": 1}), "is not before the end"),
        (cases.swap(tenor="5Y", notional_steps={"1Y": 1, "12M": 2}), "on the same date"),
        (cases.swap(tenor="5Y", fee=1), "fee and fee_date go together"),
        (cases.cap(tenor="5Y", premium_date="2D"), "premium and premium_date go together"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_terms_that_contradict_each_other(terms, message):
    with pytest.raises(InputError, match=message):
        resolve(terms, cases.market())


@pytest.mark.parametrize("side", ["payer", "receiver"])
def test_a_cash_swaption_between_expiry_and_settlement(side):
    """QuantLib's value of the swap is the estimate, until the amount is stated."""
    terms = cases.swaption(expiry="2025-06-13", settlement="cash", side=side, position="short")
    market = cases.market()
    with desk(market) as quantlib:
        swap_value = quantlib.swap(terms).NPV()
    estimated = resolve(terms, market).flows
    assert estimated.present_value(market) == pytest.approx(-max(swap_value, 0), abs=1e-4)
    assert estimated.payment_days().tolist() == [1]
    assert "is estimated from its swap's value today" in warnings_of(terms)[0]
    agreed = terms | {"settlement_amount": 75_000}
    assert resolve(agreed, replace(market, fixings={})).flows.known["amount"].tolist() == [-75_000]
    assert not warnings_of(agreed)


@pytest.mark.parametrize("terms", [{}, {"index": "ESTR", "lookback_days": 5}], ids=str)
@pytest.mark.parametrize("expiry", ["2025-06-17", "2025-06-18", "2026-06-15", "2026-05-31"])
def test_parity_of_swaptions_that_start_on_their_expiry(terms, expiry):
    """The first rate may have fixed already, and the last expiry is a month's last Sunday."""
    market = cases.market()
    terms = terms | {"start": expiry, "tenor": "3Y"}
    trades = [
        resolve(cases.swaption(expiry=expiry, **terms), market),
        resolve(cases.swaption(expiry=expiry, side="receiver", **terms), market),
        resolve(cases.swap(fixed_rate=0.023, **terms), market),
    ]
    payer, receiver, forward = present_values(trades, market, cases.MODEL)
    assert payer - receiver == pytest.approx(forward, abs=1e-3)
