"""Single payments with their terms: what a cash-flow listing shows, and what flows are made of."""

import functools
import math
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.flows import FLOATING, KNOWN, Flows


class Projection(NamedTuple):
    """The part of a coupon that is yet to fix: weight · (P(start) / P(end) - 1) on a curve."""

    curve: str
    fixing: date
    start: date
    end: date
    compounded: bool
    weight: float

    def amount(self, market: Market) -> float:
        """Returns what it pays if today's forward rates come true."""
        days = market.day(self.start), market.day(self.end)
        start, end = market.curves[self.curve].log_discount(days)
        return self.weight * math.expm1(start - end)


class Coupon(NamedTuple):
    """One payment on the date ``pay``: a ``known`` amount, plus any ``projection``.

    A positive amount comes to us.
    """

    leg: str
    pay: date
    known: float
    start: date | None = None
    end: date | None = None
    notional: float = 0.0
    accrual: float = 0.0  # in years
    fixing: date | None = None
    projection: Projection | None = None
    index_rate: float | None = None  # only where the amount is not notional · accrual · rate

    @property
    def size(self) -> float:
        """Returns the amount per unit of rate."""
        return self.notional * self.accrual

    def amount(self, market: Market) -> float:
        """Returns what it pays if today's forward rates come true."""
        return self.known + (self.projection.amount(market) if self.projection else 0.0)


def to_flows(coupons: Iterable[Coupon], market: Market) -> Flows:
    """Converts the coupons that are not yet paid into flows. A payment due today counts."""
    today = market.today.toordinal()
    known = []
    floating = dict[str, list[tuple[int, int, int, int, bool, float]]]()
    for _, paid_on, amount, _, _, notional, accrual, fixed_on, projection, _ in coupons:
        pay = paid_on.toordinal() - today
        if pay < 0:
            continue
        if projection is None or amount != 0.0:
            known.append((pay, amount, notional * accrual if fixed_on is None else 0.0))
        if projection:
            curve, fixing, start, end, compounded, weight = projection
            days = (fixing.toordinal() - today, start.toordinal() - today, end.toordinal() - today)
            floating.setdefault(curve, []).append((*days, pay, compounded, weight))
    return Flows(
        np.array(known, KNOWN), {name: np.array(rows, FLOATING) for name, rows in floating.items()}
    )


def floating_part(
    index: Index, start: date, end: date, size: float, market: Market
) -> tuple[date, float, Projection | None]:
    """Splits ``size`` times the index's rate over a period into what has fixed and what has not.

    Returns the fixing date, the known amount, and the projection of the rest, if any.
    """
    if index.tenor is None:
        return _compounded(index, start, end, size, market)
    fixing, first, last, length = _term_dates(
        start, end, index.calendar, index.fixing_days, index.day_count
    )
    if fixing <= market.today and (rate := published_fixing(index, fixing, market)) is not None:
        return fixing, size * rate, None
    return fixing, 0.0, Projection(index.curve, fixing, first, last, False, size / length)


@functools.lru_cache(maxsize=1 << 17)
def _term_dates(
    start: date, end: date, calendar: str, lag: int, day_count: str
) -> tuple[date, date, date, float]:
    """Returns the fixing date, and the first day, last day and length of the forward's period.

    That is the coupon's own period, so a stub is projected on the same curve.
    """
    fixing = (
        add_business_days(start, -lag, calendar) if lag else adjust(start, calendar, "preceding")
    )
    first = add_business_days(fixing, lag, calendar)
    last = add_business_days(add_business_days(end, -lag, calendar), lag, calendar)
    last = last if last > first else add_business_days(first, 1, calendar)
    return fixing, first, last, year_fraction(first, last, day_count)


def _compounded(
    index: Index, start: date, end: date, size: float, market: Market
) -> tuple[date, float, Projection | None]:
    """Returns the `floating_part` of an overnight index, compounding the fixings so far.

    A holiday at either edge of the period earns the rate of the business day before it.
    """
    weight = size / year_fraction(start, end, index.day_count)
    growth = 1.0
    day = start
    fixing = adjust(start, index.calendar, "preceding")
    while day < end and (rate := published_fixing(index, fixing, market)) is not None:
        fixing = min(add_business_days(fixing, 1, index.calendar), end)
        growth *= 1 + rate * year_fraction(day, fixing, index.day_count)
        day = fixing
    if day == end:
        return end, weight * (growth - 1), None
    growth *= _holiday_correction(index, day, end, market)
    return end, weight * (growth - 1), Projection(index.curve, end, day, end, True, weight * growth)


def _holiday_correction(index: Index, start: date, end: date, market: Market) -> float:
    """Returns the factor that corrects projected growth where a period starts or ends on a holiday.

    The period then cuts a weekend, and earns its share of the weekend's simple rate. The factor is
    that growth over the curve's own for the same days.
    """
    factor = 1.0
    edges = {adjust(edge, index.calendar, "preceding"): edge for edge in (start, end)}
    for fixing in (fixing for fixing, edge in edges.items() if fixing != edge):
        following = add_business_days(fixing, 1, index.calendar)
        days = [fixing, following, max(fixing, start), min(following, end)]
        logs = market.curves[index.curve].log_discount([market.day(day) for day in days])
        share = (days[3] - days[2]) / (following - fixing)
        factor *= (1 + share * math.expm1(logs[0] - logs[1])) / math.exp(logs[2] - logs[3])
    return factor


def published_fixing(index: Index, day: date, market: Market) -> float | None:
    """Returns the index's fixing on ``day``, or None if it has to be projected.

    A past fixing must be given. Today's is used if it is given, and projected otherwise.
    """
    if day > market.today:
        return None
    rate = market.fixings.get(index.name, {}).get(day)
    if rate is None and day < market.today:
        raise InputError(f"the {index.name} fixing of {day} is missing from market.fixings")
    return rate
