"""Business days, day counts and schedules, by name. Holidays and day counts are QuantLib's."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, TypeAlias

import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.periods import Period, add_months

Stub: TypeAlias = Literal["short_front", "long_front", "short_back", "long_back"]

CALENDARS: dict[str, Callable[[], Any]] = {
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),  # New York's banking days
    "US_SETTLEMENT": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
    "SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "UK": lambda: ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "CH": ql.Switzerland,
    "JP": ql.Japan,
    "WEEKENDS": ql.WeekendsOnly,
    "NONE": ql.NullCalendar,
}
DAY_COUNTS: dict[str, Any] = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
ROLLS: dict[str, int] = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}

_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_FIRST, _LAST = date(1902, 1, 1), date(2198, 12, 31)


@functools.lru_cache(maxsize=1 << 16)
def _to_quantlib(day: date) -> Any:
    if not _FIRST <= day <= _LAST:
        raise InputError(f"{day} is outside the calendars, which span {_FIRST} to {_LAST}")
    return ql.Date(day.toordinal() - _SERIAL_ZERO)


def _from_quantlib(day: Any) -> date:
    return date.fromordinal(day.serialNumber() + _SERIAL_ZERO)


@functools.cache
def _calendar(name: str) -> Any:
    return CALENDARS[name]()


@functools.lru_cache(maxsize=1 << 17)
def _is_open(day: date, calendar: str) -> bool:
    return bool(_calendar(calendar).isBusinessDay(_to_quantlib(day)))


@functools.lru_cache(maxsize=1 << 17)
def adjust(day: date, calendar: str, roll: str) -> date:
    """Returns ``day``, moved to a business day by the convention ``roll`` if it is not one."""
    if _is_open(day, calendar):
        return day
    return _from_quantlib(_calendar(calendar).adjust(_to_quantlib(day), ROLLS[roll]))


@functools.lru_cache(maxsize=1 << 17)
def add_business_days(day: date, count: int, calendar: str) -> date:
    """Returns ``day`` plus ``count`` business days. A count of 0 rolls a holiday forward."""
    if count == 0:
        return adjust(day, calendar, "following")
    # QuantLib's own method takes several times as long, and a book asks about the same days.
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while not _is_open(day, calendar):
            day += step
    return day


def advance(day: date, period: Period, calendar: str, *, end_of_month: bool = False) -> date:
    """Returns ``day`` plus a period of any unit, not rolled to a business day.

    With ``end_of_month``, whole months from a month's last business day lead to a month's last day.
    """
    if period.unit == "BD":
        return add_business_days(day, period.length, calendar) if period.length else day
    if end_of_month and period.months and _ends_month(day, calendar):
        return add_months(day, period.months, month_end=True)
    return period.after(day)


@functools.lru_cache(maxsize=1 << 17)
def year_fraction(start: date, end: date, day_count: str) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(_to_quantlib(start), _to_quantlib(end)))


@dataclass(frozen=True)
class ScheduleRule:
    """The conventions that cut a leg into periods, and roll their dates to business days."""

    frequency: Period
    calendar: str
    roll: str = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False


@functools.lru_cache(maxsize=1 << 12)
def schedule(start: date, end: date, rule: ScheduleRule) -> Sequence[date]:
    """Returns the period boundaries from ``start`` to ``end``, rolled to business days."""
    if end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}")
    whole = is_whole(start, end, rule.frequency)
    forward = _counts_forward(start, end, rule)
    anchor, other = (start, end) if forward else (end, start)
    month_end = rolls_on_month_ends(start, end, rule)
    regular_ends = {other}
    if month_end and _ends_month(other, rule.calendar):
        regular_ends.add(add_months(other, 0, month_end=True))
    inner = []
    for day in _regular_dates(anchor, rule.frequency * (1 if forward else -1), month_end):
        if day in regular_ends or not start < day < end:
            break
        inner.append(day)
    if inner and rule.stub.startswith("long") and not whole and day not in regular_ends:
        inner.pop()
    inner.sort()
    adjusted = [adjust(day, rule.calendar, rule.roll) for day in (start, *inner, end)]
    # A stub that rolling shrinks to nothing merges with its neighbour.
    dates = tuple(day for day, _ in itertools.groupby(adjusted))
    if len(dates) < 2:
        raise InputError(f"{start} and {end} roll to the same business day, {dates[0]}")
    return dates


def _regular_dates(anchor: date, step: Period, month_end: bool) -> Iterator[date]:
    """Yields the dates one, two, three steps and so on from ``anchor``, unadjusted.

    Each counts from the anchor, so that February does not shorten the months after it.
    """
    if months := step.months:
        return (add_months(anchor, n, month_end=month_end) for n in itertools.count(months, months))
    return ((step * count).after(anchor) for count in itertools.count(1))


def rolls_on_month_ends(start: date, end: date, rule: ScheduleRule) -> bool:
    """Returns whether the end-of-month rule is asked for, and applies to these dates."""
    if not (rule.end_of_month and rule.frequency.months):
        return False
    return _ends_month(start if _counts_forward(start, end, rule) else end, rule.calendar)


def _counts_forward(start: date, end: date, rule: ScheduleRule) -> bool:
    return rule.stub.endswith("back") or is_whole(start, end, rule.frequency)


def is_whole(start: date, end: date, frequency: Period) -> bool:
    """Returns whether a whole number of periods leads from ``start`` to ``end``, with no stub.

    That holds even where the end falls in a shorter month.
    """
    count = round((end - start).days / 365.25 / frequency.years)
    return (frequency * count).after(start) == end


def _ends_month(day: date, calendar: str) -> bool:
    """Returns whether no business day follows ``day`` in its month."""
    return bool(_calendar(calendar).isEndOfMonth(_to_quantlib(day)))
