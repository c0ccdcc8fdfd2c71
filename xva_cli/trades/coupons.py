"""Single payments with their terms: what a cash-flow listing shows, and what flows are made of."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.calendars import add_business_days, adjust, year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.flows import FLOATING, KNOWN, Flows


class Projection(NamedTuple):
    """The open part of a coupon: weight · (P(start) / P(end) - 1) on a curve."""

    curve: str
    fixing: date
    start: date
    end: date
    compounded: bool
    weight: float


class Coupon(NamedTuple):
    """``known`` plus its ``projection`` is paid on ``pay``. A positive amount comes to us."""

    leg: str
    pay: date
    known: float
    start: date | None = None
    end: date | None = None
    notional: float = 0.0
    accrual: float = 0.0  # in years
    fixing: date | None = None
    projection: Projection | None = None


def to_flows(coupons: Iterable[Coupon], market: Market) -> Flows:
    """The coupons that are not yet paid. A payment due today counts."""
    today = market.today.toordinal()
    known, floating = [], dict[str, list[tuple[int, int, int, int, bool, float]]]()
    for coupon in coupons:
        pay = coupon.pay.toordinal() - today
        if pay < 0:
            continue
        if coupon.projection is None or coupon.known != 0.0:
            per_rate = coupon.notional * coupon.accrual if coupon.fixing is None else 0.0
            known.append((pay, coupon.known, per_rate))
        if coupon.projection:
            curve, fixing, start, end, compounded, weight = coupon.projection
            days = (fixing.toordinal() - today, start.toordinal() - today, end.toordinal() - today)
            floating.setdefault(curve, []).append((*days, pay, compounded, weight))
    return Flows(
        np.array(known, KNOWN), {name: np.array(rows, FLOATING) for name, rows in floating.items()}
    )


def floating_part(
    index: Index, start: date, end: date, size: float, market: Market
) -> tuple[date, float, Projection | None]:
    """``size`` times the index over a period: the fixing date, what is known, and what is open."""
    if index.tenor is None:
        return _compounded(index, start, end, size, market)
    calendar, lag = index.calendar, index.fixing_days
    fixing = (
        add_business_days(start, -lag, calendar) if lag else adjust(start, calendar, "preceding")
    )
    rate = published_fixing(index, fixing, market)
    if rate is not None:
        return fixing, size * rate, None
    # The forward rate spans the coupon's own period, so a stub is projected on the same curve.
    first = add_business_days(fixing, lag, calendar)
    last = add_business_days(add_business_days(end, -lag, calendar), lag, calendar)
    last = last if last > first else add_business_days(first, 1, calendar)
    weight = size / year_fraction(first, last, index.day_count)
    return fixing, 0.0, Projection(index.curve, fixing, first, last, False, weight)


def _compounded(
    index: Index, start: date, end: date, size: float, market: Market
) -> tuple[date, float, Projection | None]:
    day, last = (adjust(edge, index.calendar, "following") for edge in (start, end))
    if last == day:
        raise InputError(f"the period from {start} to {end} holds no {index.name} business day")
    weight, growth = size / year_fraction(day, last, index.day_count), 1.0
    while day < last and (rate := published_fixing(index, day, market)) is not None:
        following = add_business_days(day, 1, index.calendar)
        growth *= 1 + rate * year_fraction(day, following, index.day_count)
        day = following
    rest = Projection(index.curve, last, day, last, True, weight * growth) if day < last else None
    return last, weight * (growth - 1), rest


def published_fixing(index: Index, day: date, market: Market) -> float | None:
    """A past fixing must be given. Today's is used if it is given, and projected otherwise."""
    if day > market.today:
        return None
    rate = market.fixings.get(index.name, {}).get(day)
    if rate is None and day < market.today:
        raise InputError(f"the {index.name} fixing of {day} is missing from market.fixings")
    return rate
