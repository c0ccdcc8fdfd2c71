"""Swaps, FRAs, caps and swaptions as positions of SA-CCR. Each takes its currency's market."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from xva_cli.basel.positions import Condition, Description, Notional, Position, RateOption
from xva_cli.basel.sa_ccr import AssetClass
from xva_cli.market.market import Market
from xva_cli.trades.bermudans import legs_before
from xva_cli.trades.coupons import Coupon, to_flows
from xva_cli.trades.exercises import Exercise
from xva_cli.trades.flows import Bermudan, Flows, Option
from xva_cli.trades.legs import Leg
from xva_cli.trades.options import ListedOption
from xva_cli.trades.products import coupons_of
from xva_kernels.arrays import Floats, Integers

_ROLLED_DAYS = 7  # how far two legs' calendars may set the same date apart
_ROUNDING = 1e-12  # of the largest notional


def notional_of(leg: Leg, currency: str, market: Market) -> Notional:
    """Returns the size of a leg's notional over its periods."""
    edges, amounts = _signed_notional(leg, market)
    return Notional(currency, edges, np.abs(amounts))


def swap(legs: Sequence[Leg], market: Market, break_date: date | None = None) -> Description:
    """Describes legs in one currency, without any caps and floors inside them.

    What is received on one index and paid on another is basis. The rest of the floating notional
    is outright, and without any, so is the largest leg.
    """
    legs = [leg for leg in legs if len(leg.dates()) > 1]
    if not legs:
        return Description()
    life = _life(legs, market, break_date)
    lag = market.day(max(leg.last_payment() for leg in legs)) - life.end
    positions = []
    for asset_class, name, edges, amounts in _floating_notionals(legs, market):
        for sign in (1, -1):
            if len(held := np.flatnonzero(sign * amounts > 0)):
                first, stop = held[0], held[-1] + 1
                sizes = np.maximum(sign * amounts[first:stop], 0.0)
                notional = Notional(market.currency, edges[first : stop + 1], sizes)
                start, end = int(edges[first]), int(edges[stop])
                last = min(end + lag, life.last)
                positions.append(
                    Position(asset_class, name, (notional,), sign, start, end, last, last)
                )
    if not positions and (sign := _direction(legs, market)):
        positions.append(replace(life, sign=sign))
    return Description(tuple(positions), (life,))


def _life(legs: Sequence[Leg], market: Market, break_date: date | None = None) -> Position:
    """Returns the largest leg's notional, from the first start to the last payment or a break."""
    notionals = [notional_of(leg, market.currency, market) for leg in legs]
    largest = max(notionals, key=lambda item: float(item.amounts @ np.diff(item.edges)))
    start = min(int(item.edges[0]) for item in notionals)
    end = max(int(item.edges[-1]) for item in notionals)
    last = market.day(min(max(leg.last_payment() for leg in legs), break_date or date.max))
    return Position("rates", market.currency, (largest,), 1, start, end, last, last)


def one_period(coupon: Coupon, market: Market) -> Position:
    """Returns the position in one coupon's rate, up to its payment, as a FRA is."""
    assert coupon.start and coupon.end
    start, end, pay = map(market.day, (coupon.start, coupon.end, coupon.pay))
    notional = Notional.constant(market.currency, coupon.notional, start, end)
    sign = 1 if coupon.notional > 0 else -1
    return Position("rates", market.currency, (notional,), sign, start, end, pay, pay)


def caplets(listed: Sequence[ListedOption], market: Market) -> Description:
    """Describes caplets and floorlets until they fix. Each expires as its period starts."""
    positions = []
    for option, coupon in listed:
        period = one_period(coupon, market)
        side = -int(np.sign(option.underlying.known["accrual"].sum()))
        right = RateOption(market.currency, side, period.start, option.strike, option.underlying)
        positions.append(replace(period, last=option.expiry, option=right))
    return Description(tuple(positions))


def cap(legs: Sequence[Leg], listed: Sequence[ListedOption], market: Market) -> Description:
    """Describes a cap, floor or collar, which counts once in the weighted maturity."""
    return caplets(listed, market)._replace(lives=(_life(legs, market),))


class _Chance(NamedTuple):
    """One chance to exercise: the option up to its ``day``, and the swap that its holder gets."""

    number: int
    day: int
    exercise: Exercise
    option: Position
    underlying: Position
    right: RateOption | Bermudan

    def taken(self) -> Condition:
        return Condition(self.right, self.number, self.number)


def swaption(
    right: Option | Bermudan, exercises: Sequence[Exercise], market: Market
) -> Description:
    """Describes an option up to each chance to exercise it, and any swap that it then delivers.

    ``exercises`` end with those that are still open, and have the legs that its holder gets.
    """
    chances = list(_chances(right, exercises, 1, market))
    positions = [chance.option for chance in chances]
    if right.cash_days if isinstance(right, Bermudan) else right.cash_day is not None:
        return Description.of(*(replace(item, maturity=_days(right)[-1]) for item in positions))
    earlier = None
    for chance, following in itertools.zip_longest(chances, chances[1:]):
        delivered = replace(chance.underlying, sign=chance.option.sign * chance.underlying.sign)
        span = chance.day + 1, following.day if following else delivered.last
        positions.append(delivered.during(*span, chance.taken()))
        if earlier:  # all that was exercised before has started, and so is the same swap
            positions.append(earlier.during(*span, Condition(chance.right, 0, chance.number - 1)))
        earlier = delivered
    return Description.of(*positions)


def cancellable(
    legs: Sequence[Leg], right: Option | Bermudan, exercises: Sequence[Exercise], market: Market
) -> Description:
    """Describes a swap with the option on the opposite swap, and what a cancellation leaves.

    The option does not count in the weighted maturity.
    """
    whole = swap(legs, market)
    chances = list(_chances(right, exercises, -1 if right.quantity > 0 else 1, market))
    if not chances:
        return whole
    found = Description(tuple(chance.option for chance in chances))
    for chance in chances:
        found = found.plus(whole.during(chance.option.first, chance.day, chance.option.condition))
        rest = swap(legs_before(chance.exercise, legs), market)
        found = found.plus(rest.during(chance.day + 1, None, chance.taken()))
    last = chances[-1]
    kept = Condition(last.right, last.number + 1, len(_days(right)))
    return found.plus(whole.during(last.day + 1, None, kept))


def _days(right: Option | Bermudan) -> tuple[int, ...]:
    return right.expiries if isinstance(right, Bermudan) else (right.expiry,)


def _chances(
    right: Option | Bermudan, exercises: Sequence[Exercise], sign: int, market: Market
) -> Iterator[_Chance]:
    """Yields the chances that have any notional. The holder gets the legs times ``sign``."""
    days = _days(right)
    periods = right.periods if isinstance(right, Bermudan) else (right.underlying,)
    for number, exercise in enumerate(exercises[-len(days) :]):
        legs = [replace(leg, notional=sign * leg.notional) for leg in exercise.legs]
        for underlying in swap(legs, market).positions:
            flows = Flows.join(periods[number:])
            strike = _fixed_rate(flows) * (-1 if legs[1].gearing < 0 else 1)
            option = RateOption(market.currency, underlying.sign, days[-1], strike, flows)
            decider = right if isinstance(right, Bermudan) else option
            held = replace(underlying, sign=1 if right.quantity > 0 else -1, option=option)
            first = days[number - 1] + 1 if number else 0
            still_open = Condition(decider, number, len(days)) if number else None
            held = held.during(first, days[number], still_open)
            yield _Chance(number, days[number], exercise, held, underlying, decider)


def _signed_notional(leg: Leg, market: Market) -> tuple[Integers, Floats]:
    dates = leg.dates()
    if not leg.steps:
        return np.array([market.day(dates[0]), market.day(dates[-1])]), np.array([leg.notional])
    amounts = [period.notional for period in leg.periods()]
    return np.array(list(map(market.day, dates))), np.array(amounts)


def _floating_notionals(
    legs: Sequence[Leg], market: Market
) -> Iterator[tuple[AssetClass, str, Integers, Floats]]:
    """Yields each hedging set's notional, times any gearing, between the days on which it steps.

    It is positive where we receive the index, or the first of a pair of indices.
    """
    floating = [
        (leg.index.name, leg.gearing, *_signed_notional(leg, market)) for leg in legs if leg.index
    ]
    if not floating:
        return
    edges = np.unique(np.concatenate([days for _, _, days, _ in floating]))
    net = dict[str, Floats]()
    for name, gearing, days, amounts in floating:
        in_force = np.concatenate([[0.0], amounts, [0.0]])[np.searchsorted(days, edges[1:])]
        net[name] = net.get(name, 0.0) + gearing * in_force
    least = _ROUNDING * max(np.abs(amounts).max() for *_, amounts in floating)
    has_basis = False
    for first, second in itertools.combinations(sorted(net), 2):
        smaller = np.minimum(np.abs(net[first]), np.abs(net[second]))
        matched = np.where(net[first] * net[second] < 0, np.copysign(smaller, net[first]), 0.0)
        net[first], net[second] = net[first] - matched, net[second] + matched
        has_basis |= bool(matched.any())
        yield "basis", f"{market.currency} {first}/{second}", edges, matched
    outright = np.sum(list(net.values()), axis=0)
    outright[np.abs(outright) < least] = 0.0
    if has_basis and not outright[np.diff(edges) > _ROLLED_DAYS].any():
        return  # the legs differ by their calendars alone
    yield "rates", market.currency, edges, outright


def _direction(legs: Sequence[Leg], market: Market) -> int:
    """Returns 1 if the legs' known amounts gain when rates rise, -1 if they lose, and else 0."""
    known = to_flows(coupons_of(legs, market), market).known
    changes = -known["amount"] * market.discount.discount(known["pay"]) * (known["pay"] + 1)
    total = changes.sum()
    return int(np.sign(total)) if abs(total) > _ROUNDING * np.abs(changes).sum() else 0


def _fixed_rate(flows: Flows) -> float:
    """Returns the average simple rate of the fixed coupons."""
    fixed = flows.known[flows.known["accrual"] != 0]
    return float(fixed["amount"].sum() / fixed["accrual"].sum())
