"""Business days on a resolved calendar.

A resolved calendar is a string that holds its whole definition, so that it can key a cache or go to
another process. It is one or more parts joined by +, each a name in CALENDARS or an `OwnCalendar`
as text. `calendar_names` makes these strings.
"""

import functools
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError, unknown
from xva_cli.market.holidays import CALENDARS
from xva_cli.periods import Period, add_months
from xva_kernels.arrays import Integers

ROLLS: dict[str, int] = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}

_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_FIRST, _LAST = date(1902, 1, 1), date(2198, 12, 31)


class OwnCalendar(NamedTuple):
    """Built-in calendars, joined, with some days closed and others opened."""

    name: str
    bases: tuple[str, ...]
    holidays: tuple[date, ...] = ()
    business_days: tuple[date, ...] = ()

    def __str__(self) -> str:
        lists = (self.bases, self.holidays, self.business_days)
        return "|".join([self.name, *(" ".join(map(str, items)) for items in lists)])


@functools.lru_cache(maxsize=256)
def parts_of(calendar: str) -> tuple[OwnCalendar, ...]:
    """Returns the calendars that a resolved one joins. A built-in one is its own base."""
    parts = []
    for text in calendar.split("+"):
        if "|" in text:
            name, bases, *lists = text.split("|")
            days = (tuple(map(date.fromisoformat, listed.split())) for listed in lists)
            parts.append(OwnCalendar(name, tuple(bases.split()), *days))
        elif text in CALENDARS:
            parts.append(OwnCalendar(text, (text,)))
        else:
            raise InputError(unknown("calendar", text, CALENDARS))
    return tuple(parts)


def calendar_name(calendar: str) -> str:
    """Returns a resolved calendar as the user names it, for messages and tables."""
    return "+".join(part.name for part in parts_of(calendar))


@functools.lru_cache(maxsize=1 << 16)
def to_quantlib(day: date) -> Any:
    if not _FIRST <= day <= _LAST:
        raise InputError(f"{day} is outside the calendars, which span {_FIRST} to {_LAST}")
    return ql.Date(day.toordinal() - _SERIAL_ZERO)


def from_quantlib(day: Any) -> date:
    return date.fromordinal(day.serialNumber() + _SERIAL_ZERO)


@functools.lru_cache(maxsize=256)
def quantlib_calendar(calendar: str) -> Any:
    """Returns a resolved calendar as QuantLib's. It is shared, so never add a holiday to it."""
    if calendar in CALENDARS:
        return CALENDARS[calendar]()
    parts = []
    for part in parts_of(calendar):
        # A day added to one of QuantLib's countries holds for the whole process, whereas each
        # joint calendar keeps its own.
        joint = ql.JointCalendar([CALENDARS[base]() for base in part.bases])
        for day in part.holidays:
            joint.addHoliday(to_quantlib(day))
        for day in part.business_days:
            joint.removeHoliday(to_quantlib(day))
        parts.append(joint)
    return ql.JointCalendar(parts)


def _ask(calendar: str, method: str, day: date, *arguments: int) -> Any:
    """Calls a method of QuantLib's calendar, which may refuse a year: Moscow's starts in 2012."""
    try:
        return getattr(quantlib_calendar(calendar), method)(to_quantlib(day), *arguments)
    except RuntimeError as error:
        raise InputError(
            f"the calendar {calendar_name(calendar)} fails on {day}: {error}"
        ) from None


@functools.lru_cache(maxsize=1 << 17)
def is_open(day: date, calendar: str) -> bool:
    return bool(_ask(calendar, "isBusinessDay", day))


@functools.lru_cache(maxsize=1 << 17)
def adjust(day: date, calendar: str, roll: str) -> date:
    """Returns ``day``, moved to a business day by the convention ``roll`` if it is not one."""
    if is_open(day, calendar):
        return day
    return from_quantlib(_ask(calendar, "adjust", day, ROLLS[roll]))


@functools.lru_cache(maxsize=1 << 17)
def add_business_days(day: date, count: int, calendar: str) -> date:
    """Returns ``day`` plus ``count`` business days. A count of 0 rolls a holiday forward."""
    if count == 0:
        return adjust(day, calendar, "following")
    # QuantLib's own method takes several times as long, and a book asks about the same days.
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while not is_open(day, calendar):
            day += step
    return day


def business_days(origin: date, first: int, stop: int, calendar: str) -> Integers:
    """Returns the business days from day ``first`` up to ``stop``, all counted from ``origin``."""
    years = range((origin + timedelta(first)).year, (origin + timedelta(stop)).year + 1)
    days = np.concatenate([_open_ordinals(year, calendar) for year in years]) - origin.toordinal()
    return days[(first <= days) & (days < stop)]


@functools.lru_cache(maxsize=1 << 12)
def _open_ordinals(year: int, calendar: str) -> Integers:
    first, last = date(year, 1, 1), date(year, 12, 31)
    closed = _ask(calendar, "holidayList", first, to_quantlib(last), True)  # with the weekends
    is_business_day = np.ones((last - first).days + 1, bool)
    is_business_day[[(from_quantlib(day) - first).days for day in closed]] = False
    return first.toordinal() + np.flatnonzero(is_business_day)


def advance(day: date, period: Period, calendar: str, *, end_of_month: bool = False) -> date:
    """Returns ``day`` plus a period of any unit, not rolled to a business day.

    With ``end_of_month``, whole months from a month's last business day lead to a month's last day.
    """
    if period.unit == "BD":
        return add_business_days(day, period.length, calendar) if period.length else day
    if end_of_month and period.months and ends_month(day, calendar):
        return add_months(day, period.months, month_end=True)
    return period.after(day)


def ends_month(day: date, calendar: str) -> bool:
    """Returns whether no business day follows ``day`` in its month."""
    return bool(_ask(calendar, "isEndOfMonth", day))
