"""Products. Each resolves into coupons and options on coupons; none needs a kernel of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.schedules import ScheduleRule
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.coupons import Coupon, floating_part, to_flows
from xva_cli.trades.flows import Flows, Option, TradeWarning
from xva_cli.trades.legs import Leg

# How far a FRA's period may be from its index's tenor.
_FRA_ROLL_DAYS = 10  # what holidays, month-ends and IMM dates account for
_FRA_BROKEN_SHARE = 0.4  # of the tenor; the next standard tenor is at least half of it away


@dataclass(frozen=True)
class Swap:
    """A fixed-for-floating swap on an index's own conventions. A positive notional pays fixed."""

    index: Index
    start: date
    end: date
    notional: float
    fixed_rate: float

    def legs(self) -> tuple[Leg, Leg]:
        index = self.index
        span = (self.start, self.end)
        fixed = ScheduleRule(index.fixed_frequency, index.calendar, index.roll)
        floating = ScheduleRule(index.floating_frequency, index.calendar, index.roll)
        return (
            Leg(*span, fixed, index.fixed_day_count, -self.notional, self.fixed_rate),
            Leg(*span, floating, index.day_count, self.notional, index=index),
        )

    def flows(self, market: Market) -> Flows:
        return to_flows(coupons_of(self.legs(), market), market)

    def par_rate(self, market: Market) -> float:
        flows = self.flows(market)
        return self.fixed_rate - flows.present_value(market) / flows.annuity(market)


def coupons_of(legs: Sequence[Leg], market: Market) -> list[Coupon]:
    return [coupon for leg in legs for coupon in leg.coupons(market)]


def forward_rate_agreement(
    index: Index, start: date, end: date, notional: float, rate: float, market: Market
) -> list[Coupon]:
    """Returns a FRA's one coupon, notional · τ (L - K) / (1 + τ L), paid at the period's start.

    τ is the accrual, L the index's fixing and K the ``rate``. The list is empty once it is paid.
    """
    if index.tenor is None:
        raise InputError(f"a FRA needs a term index, and {index.name} is an overnight one")
    start, end = (adjust(day, index.calendar, index.roll) for day in (start, end))
    if end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}")
    if start < market.today:
        return []
    tenor_days = index.tenor.years * DAYS_PER_YEAR
    if _days_off_tenor(index, start, end) > max(_FRA_ROLL_DAYS, _FRA_BROKEN_SHARE * tenor_days):
        raise InputError(
            f"{_fra_period(index, start, end)}; use an index of the FRA's own length, or a swap "
            "for several periods (a period under tenor or end counts from the start)"
        )
    accrual = year_fraction(start, end, index.day_count)
    fixing, interest, rest = floating_part(index, start, end, accrual, market)
    forward = (interest + (rest.amount(market) if rest else 0.0)) / accrual
    owed = notional * (1 + accrual * rate)
    if rest:  # 1 / (1 + τ L) is a floating coupon with its two dates exchanged
        rest = rest._replace(start=rest.end, end=rest.start, weight=-owed)
    known = notional - owed / (1 + interest)
    return [Coupon(index.name, start, known, start, end, notional, accrual, fixing, rest, forward)]


def broken_fra_warnings(index: Index, start: date, end: date) -> Iterator[TradeWarning]:
    """Yields a warning if a FRA's period is not its index's tenor.

    The market would interpolate such a FRA's rate between two indices, and we do not.
    """
    if _days_off_tenor(index, start, end) > _FRA_ROLL_DAYS:
        text = f"{_fra_period(index, start, end)}, and no rate is interpolated between two tenors"
        yield TradeWarning("broken FRA", text)


def _days_off_tenor(index: Index, start: date, end: date) -> int:
    return abs((end - index.floating_frequency.after(start)).days)


def _fra_period(index: Index, start: date, end: date) -> str:
    return (
        f"the FRA runs for {(end - start).days:,} days, from {start} to {end}, but {index.name} is "
        f"a rate for {index.tenor}"
    )


def swaption(
    legs: Sequence[Leg], expiry: date, quantity: float, market: Market, *, cash: bool = False
) -> Option:
    """Builds ``quantity`` European options on a fixed and a floating leg with notionals of ±1.

    Cash settlement pays the swap's value, as its collateralised price, on the swap's first day.
    """
    fixed = legs[0]
    start = fixed.dates()[0]
    if start < expiry:
        raise InputError(f"its swap starts on {start}, before the expiry on {expiry}")
    flows = to_flows(coupons_of(legs, market), market)
    day = market.day(expiry)
    if (first := int(flows.fixing_days().min(initial=day))) < day:
        raise InputError(
            f"its first coupon fixes on {market.date(first)}, before the expiry on {expiry}"
        )
    return Option(day, quantity, flows, fixed.rate, market.day(cash_date(legs)) if cash else None)


def cash_date(legs: Sequence[Leg]) -> date:
    """Returns the date on which a swaption on these legs settles in cash."""
    return adjust(legs[0].dates()[0], legs[0].rule.calendar, "following")


def cap_or_floor(
    leg: Leg, strike: float, side: int, market: Market
) -> tuple[list[Coupon], list[Option]]:
    """Returns the payments that have fixed, and a caplet or floorlet for each other coupon.

    ``side`` is 1 for a cap, and -1 for a floor.
    """
    fixed = []
    options = []
    for coupon in leg.coupons(market):
        if coupon.size == 0:
            continue
        floating = _scaled(coupon, side / coupon.notional)
        against = Coupon("strike", coupon.pay, -side * coupon.accrual * strike)
        against = against._replace(notional=-side, accrual=coupon.accrual)
        if floating.projection is None:
            payoff = max(floating.known + against.known, 0.0)
            rate = side * floating.known / coupon.accrual
            fixed.append(coupon._replace(known=coupon.notional * payoff, index_rate=rate))
            continue
        expiry = market.day(floating.projection.fixing)
        pay = market.day(coupon.pay)
        underlying = to_flows([floating, against], market)
        options.append(Option(expiry, coupon.notional, underlying, strike, pay))
    return fixed, options


def _scaled(coupon: Coupon, factor: float) -> Coupon:
    rest = coupon.projection
    return coupon._replace(
        known=coupon.known * factor,
        notional=coupon.notional * factor,
        projection=rest and rest._replace(weight=rest.weight * factor),
    )
