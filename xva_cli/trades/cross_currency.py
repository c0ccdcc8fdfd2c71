"""Cross-currency swaps: two legs that exchange their notionals, of which one may reset."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.market.fx_dates import fx_fixing
from xva_cli.market.market import Market
from xva_cli.trades.coupons import Coupon
from xva_cli.trades.fx_parts import CurrencyParts, Exchanges, FxParts, Unfixed, netted
from xva_cli.trades.index_rates import fixing_date
from xva_cli.trades.legs import AccrualPeriod, Leg
from xva_cli.trades.options import Parts, fixing_from, leg_limits

_ROLLED = timedelta(7)  # how far two legs' calendars may set the same date apart


class CurrencyLeg(NamedTuple):
    currency: str
    leg: Leg

    def interest(self, market: Market) -> Parts:
        """Returns the leg's coupons with any caplets and floorlets, but no exchanges."""
        home = market.in_currency(self.currency)
        coupons = replace(self.leg, exchanges=frozenset()).coupons(home)
        return Parts(coupons).plus(leg_limits(self.leg, home))

    def principal(self) -> list[Coupon]:
        """Returns all its exchanges. They take no payment lag, so both legs' fall on one day."""
        return list(self.leg.exchanged(replace(self.leg, payment_lag=0).periods()))


def constant_notional_swap(legs: Sequence[CurrencyLeg], market: Market) -> FxParts:
    """Returns a swap whose notionals are all known."""
    return FxParts(
        [CurrencyParts(item.currency, item.interest(market)) for item in legs],
        [Exchanges(item.currency, netted(item.principal(), market)) for item in legs],
    )


def resetting_swap(
    resetting: CurrencyLeg,
    other: CurrencyLeg,
    fixing_days: int,
    market: Market,
    *,
    first_is_known: bool,
) -> FxParts:
    """Returns a swap in which each period of one leg is a loan of the other leg's notional.

    The loan is converted at the FX rate of ``fixing_days`` before the period. Until then, it counts
    for initial margin together with the opposite loan in the other currency.
    """
    domestic, leg = resetting
    unit = replace(leg, notional=math.copysign(1.0, leg.notional))
    periods = unit.periods()
    live = [period for period in periods if period.pay >= market.today]
    interest = CurrencyLeg(domestic, unit).interest(market).coupons
    sizes = _notionals(other.leg, live)
    known: list[Coupon] = []
    known_loans: list[Coupon] = []
    unfixed = []
    opposite = []
    for period, coupon, size in zip(live, interest, sizes, strict=True):
        loan = list(_loan(leg, period, periods))
        fixing = fixing_date(period.start, leg.rule.calendar, fixing_days)
        if first_is_known and period == periods[0]:
            size = abs(leg.notional)
        elif size == 0:
            continue
        elif fixing <= market.today:
            size *= fx_fixing(market, other.currency, domestic, fixing)
        else:
            coupons = [fixing_from(fixing, coupon, market).scaled(size)]
            unfixed.append(Unfixed(other.currency, domestic, fixing, coupons, _times(size, loan)))
            opposite.append(Exchanges(other.currency, _times(-size, loan), fixing))
            continue
        known.append(coupon.scaled(size))
        known_loans += _times(size, loan)
    # The opposite loans are never paid as such, so the other leg's own exchanges offset them.
    offsets = _times(-1.0, (coupon for item in opposite for coupon in item.coupons))
    return FxParts(
        [
            CurrencyParts(domestic, Parts(known)),
            CurrencyParts(other.currency, other.interest(market)),
        ],
        [
            Exchanges(domestic, netted(known_loans, market)),
            Exchanges(other.currency, netted([*other.principal(), *offsets], market)),
            *opposite,
        ],
        unfixed,
    )


def _loan(leg: Leg, period: AccrualPeriod, periods: Sequence[AccrualPeriod]) -> Iterator[Coupon]:
    """Yields the payment of a period's notional on its first day, and its return on the last."""
    for day, amount, exchange in (
        (period.start, -period.notional, "initial" if period == periods[0] else "steps"),
        (period.end, period.notional, "final" if period == periods[-1] else "steps"),
    ):
        if exchange in leg.exchanges:
            yield Coupon("notional", leg.payment_day(day), amount)


def _notionals(other: Leg, periods: Sequence[AccrualPeriod]) -> Iterator[float]:
    """Yields the size of the other leg's notional in each period of the leg that resets."""
    theirs = other.periods() if other.steps else []
    for period in periods:
        margin = min(_ROLLED, (period.end - period.start) / 3)
        first, last = period.start + margin, period.end - margin
        sizes = {abs(item.notional) for item in theirs if item.start <= last and item.end > first}
        if len(sizes) > 1:
            raise InputError(
                f"the other leg's notional steps between {period.start} and {period.end}, within "
                "one period of the leg that resets, which is not supported"
            )
        yield sizes.pop() if sizes else abs(other.notional)


def _times(factor: float, coupons: Iterable[Coupon]) -> list[Coupon]:
    return [coupon.scaled(factor) for coupon in coupons]
