"""A period's rate where paths give it exactly: one term fixing, or plain overnight compounding."""

import functools
import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from xva_cli.errors import InputError, MissingFixingError
from xva_cli.market.calendars import add_business_days, adjust, advance
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.coupons import Projection


class Interest(NamedTuple):
    """A period's floating interest, split into what has fixed and what has not."""

    fixing: date
    known: float
    projections: tuple[Projection, ...] = ()


def published_fixing(index: Index, day: date, market: Market) -> float | None:
    """Returns the index's fixing on ``day``, or None if it has to be projected.

    A past fixing must be given. Today's is used if it is given, and projected otherwise.
    """
    if day > market.today:
        return None
    for agreed_day, agreed in index.agreed_fixings:
        if agreed_day == day:
            return agreed
    rate = market.fixings.get(index.name, {}).get(day)
    if rate is None and day < market.today:
        fault = f"the {index.name} fixing of {day} is missing from market.fixings"
        raise MissingFixingError(fault, index.name, day)
    return rate


def fixing_date(start: date, calendar: str, lag: int) -> date:
    """Returns the day on which the term rate of a period from ``start`` fixes."""
    return add_business_days(start, -lag, calendar) if lag else adjust(start, calendar, "preceding")


def deposit_dates(index: Index, fixing: date) -> tuple[date, date]:
    """Returns the start and the end of the deposit whose rate a term index publishes that day."""
    start = add_business_days(fixing, index.fixing_days, index.calendar)
    tenor = index.floating_frequency
    end = advance(start, tenor, index.calendar, end_of_month=True)
    return start, adjust(end, index.calendar, index.roll if tenor.months else "following")


def term_interest(
    index: Index, start: date, end: date, size: float, lag: int, market: Market
) -> Interest:
    """Returns ``size`` times a term rate that fixes ``lag`` business days before its period."""
    fixing, first, last, length = _term_dates(
        start, end, index.calendar, lag, index.fixing_days, index.day_count
    )
    if fixing <= market.today and (rate := published_fixing(index, fixing, market)) is not None:
        return Interest(fixing, size * rate)
    projection = Projection(index.curve, fixing, first, last, False, size / length)
    return Interest(fixing, 0.0, (projection,))


@functools.lru_cache(maxsize=1 << 17)
def _term_dates(
    start: date, end: date, calendar: str, lag: int, spot_days: int, day_count: str
) -> tuple[date, date, date, float]:
    """Returns the fixing date, and the first day, last day and length of the forward's period.

    That is the coupon's own period, so a stub is projected on the same curve.
    """
    fixing = fixing_date(start, calendar, lag)
    first = add_business_days(fixing, spot_days, calendar)
    last = add_business_days(add_business_days(end, -lag, calendar), spot_days, calendar)
    last = last if last > first else add_business_days(first, 1, calendar)
    return fixing, first, last, year_fraction(first, last, day_count)


def stub_interest(
    indices: Sequence[Index], fixing: date, days: int, size: float, market: Market
) -> Interest:
    """Returns ``size`` times the rate of a stub of so many ``days``, from one or more indices.

    Several are interpolated linearly in calendar days, between the two whose deposits are next
    shorter and next longer than the stub.
    """
    deposits = {index: deposit_dates(index, fixing) for index in indices}
    by_length = {(end - start).days: index for index, (start, end) in deposits.items()}
    known = 0.0
    projections = []
    for index, share in _interpolation_shares(by_length, days).items():
        rate = published_fixing(index, fixing, market)
        if rate is None:
            weight = share * size / year_fraction(*deposits[index], index.day_count)
            projections.append(Projection(index.curve, fixing, *deposits[index], False, weight))
        else:
            known += share * size * rate
    return Interest(fixing, known, tuple(projections))


def _interpolation_shares(by_length: dict[int, Index], days: int) -> dict[Index, float]:
    if days in by_length or len(by_length) == 1:
        return {by_length.get(days) or next(iter(by_length.values())): 1.0}
    shorter = max((length for length in by_length if length < days), default=None)
    longer = min((length for length in by_length if length > days), default=None)
    if shorter is None or longer is None:
        raise InputError(
            f"its stub has {days} days, but the tenors of stub_indices span {min(by_length)} to "
            f"{max(by_length)} days; name an index on each side of it, or just one"
        )
    share = (days - shorter) / (longer - shorter)
    return {by_length[shorter]: 1 - share, by_length[longer]: share}


def overnight_interest(
    index: Index, start: date, end: date, size: float, market: Market
) -> Interest:
    """Returns ``size`` times an overnight rate compounded in arrears, with the fixings so far.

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
        return Interest(end, weight * (growth - 1))
    growth *= _holiday_correction(index, day, end, market)
    projection = Projection(index.curve, end, day, end, True, weight * growth)
    return Interest(end, weight * (growth - 1), (projection,))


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
