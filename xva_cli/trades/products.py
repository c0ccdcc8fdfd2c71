"""The standard swap of an index, and the forward rate agreement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.coupons import Coupon, to_flows
from xva_cli.trades.flows import Flows, TradeWarning
from xva_cli.trades.index_rates import term_interest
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
        span = (self.start, self.end)
        return (
            fixed_leg(self.index, span, -self.notional, self.fixed_rate),
            floating_leg(self.index, span, self.notional),
        )

    def flows(self, market: Market) -> Flows:
        return to_flows(coupons_of(self.legs(), market), market)

    def par_rate(self, market: Market) -> float:
        flows = self.flows(market)
        return self.fixed_rate - flows.present_value(market) / flows.annuity(market)


def fixed_leg(index: Index, span: tuple[date, date], notional: float, rate: float) -> Leg:
    """Returns the fixed leg of an index's standard swap."""
    rule = index.schedule_rule(index.fixed_frequency, *span)
    return Leg(*span, rule, index.fixed_day_count, notional, rate, None, index.payment_lag)


def floating_leg(
    index: Index, span: tuple[date, date], notional: float, spread: float = 0.0
) -> Leg:
    """Returns the floating leg of an index's standard swap."""
    rule = index.schedule_rule(index.floating_frequency, *span)
    return Leg(*span, rule, index.day_count, notional, spread, index, index.payment_lag)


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
    if index.tenor.days_off(start, end) > max(_FRA_ROLL_DAYS, _FRA_BROKEN_SHARE * tenor_days):
        raise InputError(
            f"{_fra_period(index, start, end)}; use an index of the FRA's own length, or a swap "
            "for several periods (a period under tenor or end counts from the start)"
        )
    accrual = year_fraction(start, end, index.day_count)
    fixing, interest, rest = term_interest(index, start, end, accrual, index.fixing_days, market)
    forward = (interest + sum(part.amount(market) for part in rest)) / accrual
    owed = notional * (1 + accrual * rate)
    # 1 / (1 + τ L) is a floating coupon with its two dates exchanged.
    rest = tuple(part._replace(start=part.end, end=part.start, weight=-owed) for part in rest)
    known = notional - owed / (1 + interest)
    return [Coupon(index.name, start, known, start, end, notional, accrual, fixing, rest, forward)]


def broken_fra_warnings(index: Index, start: date, end: date) -> Iterator[TradeWarning]:
    """Yields a warning if a FRA's period is not its index's tenor.

    The market would interpolate such a FRA's rate between two indices, and we do not.
    """
    if index.floating_frequency.days_off(start, end) > _FRA_ROLL_DAYS:
        text = f"{_fra_period(index, start, end)}, and no rate is interpolated between two tenors"
        yield TradeWarning("broken FRA", text)


def _fra_period(index: Index, start: date, end: date) -> str:
    return (
        f"the FRA runs for {(end - start).days:,} days, from {start} to {end}, but {index.name} is "
        f"a rate for {index.tenor}"
    )
