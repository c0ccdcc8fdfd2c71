"""Every product against QuantLib's own instrument; options by brute force on its coupons."""

from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813

from tests.trades import cases
from tests.trades.cases import MODEL, MONDAY, NOTIONAL, SATURDAY, TRADE, market_of, resolve
from tests.twins.instruments import INDICES, desk
from xva_cli.models.bonds import present_values
from xva_cli.trades.coupons import to_flows

LINEAR = cases.SWAPS | cases.OTHER_LINEAR
OPTIONS = cases.CAPS | cases.SWAPTIONS
DAYS = [(MONDAY, False), (MONDAY, True), (SATURDAY, False)]  # and whether today has fixed


def gap(terms, market):
    """As a share of the notional."""
    (ours,) = present_values([resolve(terms, market)], market, MODEL)
    with desk(market) as quantlib:
        return abs(ours - quantlib.npv(terms, MODEL)) / NOTIONAL


@pytest.mark.parametrize("terms", LINEAR.values(), ids=LINEAR)
def test_linear_products(terms):
    for today, fixed in DAYS:
        assert gap(terms, market_of(terms, today, fixed_today=fixed)) < 1e-12, (today, fixed)


@pytest.mark.parametrize("terms", OPTIONS.values(), ids=OPTIONS)
def test_options(terms):
    for today, fixed in DAYS:
        assert gap(terms, market_of(terms, today, fixed_today=fixed)) < 1e-8, (today, fixed)


@pytest.mark.parametrize("index", cases.PRESETS)
@pytest.mark.parametrize("today", [MONDAY, SATURDAY, date(2025, 12, 25)], ids=str)
def test_a_preset_is_the_swap_that_quantlib_makes_by_default(index, today):
    terms = cases.swap(index=index, tenor="10Y")
    market, tenor = market_of(terms, today), ql.Period("10Y")
    with desk(market) as quantlib:
        rates, engine = quantlib.index(index), ql.DiscountingSwapEngine(quantlib.discount)
        if cases.PRESETS[index].tenor:
            given = {"fixedLegDayCount": INDICES[index][1], "pricingEngine": engine}
            swap = ql.MakeVanillaSwap(tenor, rates, 0.022, ql.Period("0D"), **given)
        else:
            swap = ql.MakeOIS(tenor, rates, 0.022, pricingEngine=engine, endOfMonth=False)
        expected = swap.NPV() * NOTIONAL
    assert resolve(terms, market).flows.present_value(market) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "start", ["2025-03-15", "2025-06-15", "2025-09-14", "2024-06-15", "2025-09-12"]
)
def test_an_overnight_period_that_starts_or_ends_on_a_holiday(start):
    terms = cases.swap(index="ESTR", start=start, tenor="1Y", roll="unadjusted")
    for today, fixed in DAYS:
        assert gap(terms, market_of(terms, today, fixed_today=fixed)) < 1e-12


def test_every_valuation_date_of_a_leap_year():
    monthly = {"frequency": "1M", "payment_lag": 1, "stub": "short_back"}
    book = [
        cases.swap(tenor="1Y", stub="short_back"),
        cases.swap(index="ESTR", start="2023-08-31", tenor="2Y", floating_leg=monthly),
        cases.fra(start="3M", index="EURIBOR3M"),
    ]
    for number in range(366):
        market = cases.market.__wrapped__("EUR", date(2024, 1, 1) + timedelta(number), history=45)
        ours = [resolve(terms, market).flows.present_value(market) for terms in book]
        with desk(market) as quantlib:
            expected = [quantlib.npv(terms) for terms in book]
        assert ours == pytest.approx(expected, abs=1e-12 * NOTIONAL), market.today


def test_shared_legs_give_the_flows_of_their_coupons():
    for terms in LINEAR.values():
        market, section = market_of(terms), TRADE.validate_python(terms)
        listed = to_flows([*section.parts(market).coupons, *section.extras(market)], market)
        flows = section.resolve(market).flows
        assert flows.present_value(market) == pytest.approx(listed.present_value(market), abs=1e-6)
        assert flows.annuity(market) == pytest.approx(listed.annuity(market), abs=1e-4)
        assert set(flows.payment_days()) == set(listed.payment_days())
