"""SA-CCR of booked trades, each against a calculation by hand from CRE52 and docs/capital.md.

The market is that of `tests.currencies`, where no date rolls. USD costs 0.85 EUR, and GBP 1.15.
"""

import itertools
import math
from datetime import date, timedelta
from statistics import NormalDist

import pytest
from pytest import approx

from tests.currencies import cross_currency_swap, fx_forward, fx_option, leg, settings
from tests.currencies import swap as overnight_swap
from tests.support import make_job, netting_set, value
from xva_cli.engine.capital import todays_sa_ccr
from xva_cli.errors import InputError

TODAY = date(2026, 1, 15)
YEARLY = {"frequency": "12M", "day_count": "ACT/360"}
MARKET = make_job(settings()).market


def day(text):
    return (date.fromisoformat(text) - TODAY).days


def years(text):
    return day(text) / 365


def duration(start, end):
    return (math.exp(-0.05 * max(years(start), 0)) - math.exp(-0.05 * years(end))) / 0.05


def delta(side, forward, strike, expiry, volatility=0.5):
    deviation = volatility * math.sqrt(years(expiry))
    return side * NormalDist().cdf(side * (math.log(forward / strike) / deviation + deviation / 2))


def discount(text, curve="ESTR"):
    return float(MARKET.curves[curve].discount(day(text)))


def par_rate(first, last):
    """Of an ESTR swap between two years' 15 January."""
    dates = [f"{year}-01-15" for year in range(first, last + 1)]
    annuity = sum(
        (day(end) - day(start)) / 360 * discount(end) for start, end in itertools.pairwise(dates)
    )
    return (discount(dates[0]) - discount(dates[-1])) / annuity


def swap(currency="EUR", **changes):
    terms = {"start": "2026-01-15", "tenor": None, "end": "2036-01-15", "payment_lag": 0}
    return overnight_swap(currency, **terms | changes)


def swaption(**changes):
    terms = {"type": "swaption", "expiry": "2027-01-15", "start": "2027-01-15", "end": "2033-01-15"}
    return swap(**terms | {"fixed_rate": None, "strike": 0.03} | changes)


def plain(kind, **terms):
    return {"id": kind, "type": kind, "notional": 1e8, "calendar": "NONE"} | terms


def job_of(*trades, csa=None, **changes):
    numbered = [trade | {"id": f"T{number}"} for number, trade in enumerate(trades)]
    contents = settings(netting_set(*numbered, **({"csa": csa} if csa else {})), **changes)
    market = contents["market"]
    for name, rate in (("EURIBOR3M", 0.025), ("EURIBOR6M", 0.027)):
        market["curves"][name] = {"rows": [{"date": "2041-01-15", "zero_rate": rate}]}
        market["indices"][name] = {"calendar": "NONE", "fixing_days": 0, "settlement_days": 0}
    if any(trade.get("start", "2026") < "2026" for trade in trades):
        past = [{"date": TODAY - timedelta(days), "rate": 0.02} for days in range(1, 367)]
        market["fixings"] = {"ESTR": {"rows": past}}
    return make_job(contents)


def sa_ccr(*trades, **changes):
    job = job_of(*trades, **changes)
    return todays_sa_ccr(job, job.netting_sets[0])


def effective(*trades, **changes):
    """Each hedging set's signed sum of effective notionals."""
    return {
        item.name: sum(part.effective_notional for part in item.parts)
        for item in sa_ccr(*trades, **changes).hedging_sets
    }


TEN_YEARS = 1e8 * duration("2026-01-15", "2036-01-15")


@pytest.mark.parametrize(("side", "sign"), [("payer", 1), ("receiver", -1)])
def test_swap(side, sign):
    found = sa_ccr(swap(side=side))
    add_on = 0.005 * TEN_YEARS
    multiplier = min(1, 0.05 + 0.95 * math.exp(found.value / (1.9 * add_on)))
    assert found.value * sign < 0
    assert found.hedging_sets[0].buckets == approx((0, 0, sign * TEN_YEARS))
    assert found.ead == approx(1.4 * (max(found.value, 0) + multiplier * add_on))
    assert found.maturity == approx(years("2036-01-15"))


FIRST_YEARS = day("2031-01-15") / day("2036-01-15")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"start": "2028-01-15"}, 1e8 * duration("2028-01-15", "2036-01-15")),
        ({"start": "2021-01-15"}, TEN_YEARS),
        ({"spread": 0.01}, TEN_YEARS),
        ({"gearing": 2.5}, 2.5 * TEN_YEARS),
        ({"gearing": -1}, -TEN_YEARS),
        ({"zero_coupon": True, "fixed_leg": None, "floating_leg": None}, TEN_YEARS),
        ({"notional_steps": {"2031-01-15": 4e7}}, (0.4 + 0.6 * FIRST_YEARS) * TEN_YEARS),
        ({"start": "2021-01-15", "notional_steps": {"2024-01-15": 4e7}}, 0.4 * TEN_YEARS),
        ({"notional_steps": {"2031-01-15": 0}}, 1e8 * duration("2026-01-15", "2031-01-15")),
        ({"break_date": "2026-07-15"}, TEN_YEARS * math.sqrt(years("2026-07-15"))),
        ({"end": "2026-01-20"}, 1e8 * 0.04 * 0.2),
        ({"fee": 1e6, "fee_date": "2040-01-15"}, TEN_YEARS),
    ],
)
def test_terms_of_a_swap(changes, expected):
    assert effective(swap(**changes)) == approx({"EUR": expected})


def test_foreign_swap_is_converted_and_offsets_no_other_currency():
    found = sa_ccr(swap("USD"), swap(side="receiver"))
    assert found.add_on == approx(0.005 * 1.85 * TEN_YEARS)
    assert [item.name for item in found.hedging_sets] == ["EUR", "USD"]


def legs(*held):
    return plain("legs", start="2026-01-15", end="2036-01-15", legs=list(held))


def test_fixed_legs_alone_count_in_the_direction_of_their_rate_risk():
    high, low = ({"fixed_rate": rate} | YEARLY for rate in (0.04, 0.03))
    received = legs(high | {"side": "receive"}, low | {"side": "pay"})
    assert effective(received) == approx({"EUR": -TEN_YEARS})
    assert effective(legs(high | {"side": "pay"})) == approx({"EUR": TEN_YEARS})
    assert effective(legs(high | {"side": "pay"}, high | {"side": "receive"})) == {}


def basis(receive, pay, **changes):
    terms = {"start": "2026-01-15", "end": "2036-01-15", "payment_lag": 0}
    return plain("basis_swap", receive_index=receive, pay_index=pay, **terms | changes)


def test_basis_swaps_have_a_hedging_set_for_each_pair_at_half_the_factor():
    trades = [basis("EURIBOR3M", "EURIBOR6M"), basis("EURIBOR6M", "EURIBOR3M", notional=3e7)]
    trades.append(basis("ESTR", "EURIBOR3M", notional=2e7))
    expected = {"EUR EURIBOR3M/EURIBOR6M": 0.7 * TEN_YEARS, "EUR ESTR/EURIBOR3M": 0.2 * TEN_YEARS}
    assert effective(*trades) == approx(expected)
    assert sa_ccr(*trades).add_on == approx(0.0025 * 0.9 * TEN_YEARS)


def test_what_a_basis_swap_leaves_unmatched_is_outright():
    geared = basis("EURIBOR3M", "EURIBOR6M", pay_leg={"gearing": 1.5})
    assert effective(geared) == approx(
        {"EUR EURIBOR3M/EURIBOR6M": TEN_YEARS, "EUR": -TEN_YEARS / 2}
    )


def test_fra_matures_on_its_start():
    fra = {"id": "fra", "type": "fra", "side": "receiver", "notional": 1e8, "index": "EURIBOR6M"}
    found = sa_ccr(fra | {"start": "2026-10-15", "fixed_rate": 0.02})
    size = 1e8 * duration("2026-10-15", "2027-04-15") * math.sqrt(years("2026-10-15"))
    assert found.hedging_sets[0].buckets == approx((0, -size, 0))


def caplets(side, strike, shift=0.0):
    """Of 100m on EURIBOR6M, from July 2026 to July 2027."""
    total = 0.0
    for start, end in (("2026-07-15", "2027-01-15"), ("2027-01-15", "2027-07-15")):
        rate = math.expm1(0.027 * (years(end) - years(start))) * 360 / (day(end) - day(start))
        size = 1e8 * duration(start, end) * math.sqrt(min(years(end), 1))
        total += size * delta(side, rate + shift, strike + shift, start)
    return total


CAP = {"index": "EURIBOR6M", "start": "2026-07-15", "end": "2027-07-15"}


def test_caps_floors_and_collars_are_caplets():
    cap, floor = caplets(1, 0.03), caplets(-1, 0.02)
    assert effective(plain("cap", strike=0.03, **CAP)) == approx({"EUR": cap})
    assert effective(plain("floor", strike=0.02, position="short", **CAP)) == approx(
        {"EUR": -floor}
    )
    collar = plain("collar", cap=0.03, floor=0.02, **CAP)
    assert effective(collar) == approx({"EUR": cap - floor})
    longer = sa_ccr(collar, swap()).maturity
    assert longer == approx((years("2027-07-15") + years("2036-01-15")) / 2)


def test_floor_inside_a_swap_is_bought_with_the_floating_leg():
    floored = swap(floating_leg={"floor": 0.03}, spread=0.01, **CAP)
    linear = 1e8 * duration("2026-07-15", "2027-07-15")
    assert effective(floored) == approx({"EUR": linear + caplets(-1, 0.02)})


@pytest.mark.parametrize(
    ("stated", "shift"), [("eu", 0.006), (0.02, 0.02), ({"EUR": 0.01, "USD": 0.03}, 0.01)]
)
def test_negative_strike_is_shifted(stated, shift):
    found = effective(plain("floor", strike=-0.005, **CAP), capital={"option_shift": stated})
    assert found == approx({"EUR": caplets(-1, -0.005, shift)})


def test_negative_strike_without_a_shift_is_refused():
    with pytest.raises(InputError, match=r"netting set 'set'.*trade 'T0'.*option_shift"):
        sa_ccr(plain("floor", strike=-0.005, **CAP), capital={"option_shift": 0})


SIX_YEARS = 1e8 * duration("2027-01-15", "2033-01-15")


@pytest.mark.parametrize(("side", "call"), [("payer", 1), ("receiver", -1)])
@pytest.mark.parametrize(("position", "bought"), [("long", 1), ("short", -1)])
def test_european_swaption(side, call, position, bought):
    expected = bought * SIX_YEARS * delta(call, par_rate(2027, 2033), 0.03, "2027-01-15")
    assert effective(swaption(side=side, position=position)) == approx({"EUR": expected})


def test_cash_swaption_matures_on_its_expiry():
    physical, cash = (
        sa_ccr(swaption(expiry="2026-04-15", settlement=kind)) for kind in ("physical", "cash")
    )
    size = SIX_YEARS * delta(1, par_rate(2027, 2033), 0.03, "2026-04-15")
    assert physical.hedging_sets[0].buckets == approx((0, 0, size))
    assert cash.hedging_sets[0].buckets == approx((0, 0, size * math.sqrt(years("2026-04-15"))))
    assert (physical.maturity, cash.maturity) == approx((years("2033-01-15"), years("2026-04-15")))


def test_bermudan_starts_with_its_first_exercise_and_expires_with_its_last():
    expected = SIX_YEARS * delta(1, par_rate(2027, 2033), 0.03, "2032-01-15")
    assert effective(swaption(exercise="bermudan")) == approx({"EUR": expected})
    begun = swaption(exercise="bermudan", expiry="2025-01-15", start="2025-01-15", exercised=False)
    assert effective(begun) == approx({"EUR": expected})


@pytest.mark.parametrize(("holder", "bought", "call"), [("us", 1, -1), ("counterparty", -1, 1)])
def test_cancellable_swap_is_a_swap_and_a_bermudan(holder, bought, call):
    right = {"cancellable_by": holder, "cancellable_from": "2031-01-15", "notice": "0D"}
    option = 1e8 * duration("2031-01-15", "2036-01-15")
    option *= bought * delta(call, par_rate(2031, 2036), 0.035, "2035-01-15")
    assert effective(swap(**right)) == approx({"EUR": TEN_YEARS + option})
    both = sa_ccr(swap(**right), swap(end="2028-01-15"))
    assert both.maturity == approx((years("2036-01-15") + years("2028-01-15")) / 2)


def test_cancelled_swap_ends_with_its_notice():
    right = {"cancellable_by": "us", "exercise_dates": ["2026-01-15", "2027-01-15"]}
    cancelled = swap(start="2025-03-15", end="2035-03-15", exercised_on="2026-01-15", **right)
    expected = 1e8 * duration("2026-01-15", "2026-03-15") * math.sqrt(years("2026-03-15"))
    assert effective(cancelled) == approx({"EUR": expected})


def test_expired_swaption_is_its_swap_or_nothing():
    past = {"expiry": "2025-01-15", "start": "2025-01-15", "end": "2036-01-15", "position": "short"}
    assert effective(swaption(exercised=True, **past)) == approx({"EUR": -TEN_YEARS})
    assert effective(swaption(exercised=False, **past)) == {}
    due = sa_ccr(swaption(expiry="2026-01-14", settlement="cash", settlement_amount=1e6))
    assert (due.add_on, due.ead) == approx((0, 1.4e6 * discount("2027-01-15")))


def test_fee_has_a_replacement_cost_alone():
    found = sa_ccr({"type": "fee", "fee": 1e6, "fee_date": "2027-01-15"})
    assert (found.add_on, found.ead) == approx((0, 1.4e6 * discount("2027-01-15")))


def test_fx_forward_takes_its_foreign_leg_at_spot():
    assert effective(fx_forward()) == approx({"EURUSD": -85e6})
    assert sa_ccr(fx_forward()).add_on == approx(0.04 * 85e6)
    back = fx_forward(buy_currency="EUR", buy_amount=4e7, sell_currency="USD", sell_amount=5e7)
    short = math.sqrt(years("2026-04-15"))
    found = effective(fx_forward(), back | {"delivery": "2026-04-15"})
    assert found == approx({"EURUSD": -85e6 + 42.5e6 * short})


@pytest.mark.parametrize(("pounds", "expected"), [(7e7, 85e6), (8e7, 92e6)])
def test_cross_takes_its_larger_leg(pounds, expected):
    cross = fx_forward(sell_currency="GBP", sell_amount=pounds)
    assert effective(cross) == approx({"GBPUSD": -expected})


def test_non_deliverable_forward_counts_until_it_fixes():
    terms = {"delivery": "2026-07-15", "settlement_currency": "USD"}
    expected = -85e6 * math.sqrt(years("2026-07-15"))
    assert effective(fx_forward(fixing_date="2026-07-13", **terms)) == approx({"EURUSD": expected})
    assert effective(fx_forward(fixing_date="2026-01-15", **terms)) == {}


def test_fx_swap_is_two_forwards():
    terms = {"pair": "EURUSD", "side": "buy_sell", "near_rate": 1.18, "far_rate": 1.2}
    rolled = plain("fx_swap", far_date="2027-07-15", **terms)
    near = 0.85 * 1.18e8 * math.sqrt(years("2026-04-15"))
    assert effective(rolled | {"near_date": "2026-04-15"}) == approx({"EURUSD": near - 1.02e8})
    assert effective(rolled | {"near_date": "2025-12-15"}) == approx({"EURUSD": -1.02e8})


@pytest.mark.parametrize(("position", "bought"), [("long", 1), ("short", -1)])
def test_fx_option_is_the_same_quoted_either_way(position, bought):
    dates = {"expiry": "2026-07-15", "delivery": "2026-07-20", "position": position}
    forward = discount("2026-07-20") / discount("2026-07-20", "USD-IN-EUR") / 0.85
    size = bought * 0.85 * 1.25e8 * delta(1, forward, 1.25, "2026-07-15", 0.15)
    quoted = fx_option(pair="EURUSD", strike=1.25, **dates)
    inverted = fx_option(option="put", notional=1.25e8, strike=0.8, **dates)
    for trade in (quoted, inverted):
        assert effective(trade) == approx({"EURUSD": size * math.sqrt(years("2026-07-20"))})
        in_cash = effective(trade | {"settlement": "cash"})
        assert in_cash == approx({"EURUSD": size * math.sqrt(years("2026-07-15"))})


def test_expired_fx_option_is_its_forward_or_nothing():
    past = {"expiry": "2026-01-14", "delivery": "2026-01-16", "position": "short"}
    assert effective(fx_option(exercised=True, **past)) == approx({"EURUSD": 85e6 * 0.2})
    assert effective(fx_option(exercised=False, **past)) == {}


def test_cross_currency_swap_is_fx_alone():
    assert effective(cross_currency_swap()) == approx({"EURUSD": -85e6})
    pounds = leg("GBP", 8e7, 0.04)
    assert effective(cross_currency_swap(pay_leg=pounds)) == approx({"GBPUSD": -92e6})
    short = math.sqrt(years("2026-08-15"))
    assert effective(cross_currency_swap(break_date="2026-08-15")) == approx(
        {"EURUSD": -85e6 * short}
    )


def test_amortising_cross_currency_swap_is_averaged():
    dollars = leg("USD", 1e8, notional_steps={"2027-02-15": 5e7})
    euros = leg("EUR", 85e6, notional_steps={"2027-02-15": 42.5e6})
    first = (day("2027-02-15") - day("2026-02-15")) / (day("2029-02-15") - day("2026-02-15"))
    found = effective(cross_currency_swap(receive_leg=dollars, pay_leg=euros))
    assert found == approx({"EURUSD": -42.5e6 * (1 + first)})


def test_resetting_swap_takes_the_leg_that_stays():
    found = effective(cross_currency_swap(resets=True, pay_leg=leg("EUR", 8e7)))
    assert found == approx({"EURUSD": -8e7})


MARGINED = 0.005 * TEN_YEARS * 1.5 * math.sqrt(10 / 250)


def test_csa_amounts_are_converted():
    vm = {"threshold": 9e6, "mta": 5e5, "independent_amount": 2e6, "opening_balance": 6e6}
    im = {"opening_collected": 3e6, "opening_posted": 7e6}
    found = sa_ccr(swap(fixed_rate=0.02), csa={"currency": "USD", "vm": vm, "im": im})
    assert (found.collateral, found.nica, found.rc) == approx(
        (0.85 * 9e6, 0.85 * 5e6, 0.85 * 4.5e6)
    )
    multiplier = 0.05 + 0.95 * math.exp((found.value - 0.85 * 9e6) / (1.9 * MARGINED))
    assert found.ead_before_cap == approx(1.4 * (0.85 * 4.5e6 + multiplier * MARGINED))
    unmargined = 0.005 * TEN_YEARS
    multiplier = 0.05 + 0.95 * math.exp((found.value - 0.85 * 9e6) / (1.9 * unmargined))
    assert found.ead == approx(1.4 * multiplier * unmargined)
    assert found.ead < found.ead_before_cap


def test_only_the_counterpartys_terms_count():
    vm = {"counterparty": {"threshold": 1e5, "mta": 2e4}, "own": {"threshold": 7e6, "mta": 1e6}}
    assert sa_ccr(swap(), csa={"vm": vm}).rc == 1.2e5


def test_csa_under_which_only_we_post_is_unmargined():
    found = sa_ccr(swap(), csa={"vm": {"posted_by": "own", "opening_balance": -9e6}})
    assert found.margining is None
    assert found.ead == approx(1.4 * (found.value + 9e6 + 0.005 * TEN_YEARS))
    assert sa_ccr(swap(), csa={"vm": {"posted_by": "counterparty"}}).add_on == approx(MARGINED)


@pytest.mark.parametrize(
    ("csa", "days"), [({"mpor": "2D"}, 10), ({"mpor": "14BD"}, 14), ({"illiquid": True}, 20)]
)
def test_margin_period_has_a_floor(csa, days):
    found = sa_ccr(swap(), csa=csa)
    assert (found.mpor_days, found.add_on) == (days, approx(MARGINED * math.sqrt(days / 10)))


def test_called_balances_are_those_of_a_run():
    csa = {"currency": "USD", "vm": {"opening_balance": "called", "threshold": 1e6}}
    job = job_of(swap(), csa=csa | {"im": {"opening_collected": "called", "threshold": 2e5}})
    found, run = todays_sa_ccr(job, job.netting_sets[0]), value(job)
    assert found.nica == approx(run.today.collected - 0.85 * 2e5)
    assert found.collateral == approx(run.npv + 0.85e6 + found.nica)
