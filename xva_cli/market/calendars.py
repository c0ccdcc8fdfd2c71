"""Business days, by the name of their calendar. The holidays are QuantLib's."""

import functools
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.periods import Period, add_months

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
ROLLS: dict[str, int] = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}

_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_FIRST, _LAST = date(1902, 1, 1), date(2198, 12, 31)


@functools.lru_cache(maxsize=1 << 16)
def to_quantlib(day: date) -> Any:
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
    return bool(_calendar(calendar).isBusinessDay(to_quantlib(day)))


@functools.lru_cache(maxsize=1 << 17)
def adjust(day: date, calendar: str, roll: str) -> date:
    """Returns ``day``, moved to a business day by the convention ``roll`` if it is not one."""
    if _is_open(day, calendar):
        return day
    return _from_quantlib(_calendar(calendar).adjust(to_quantlib(day), ROLLS[roll]))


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
    if end_of_month and period.months and ends_month(day, calendar):
        return add_months(day, period.months, month_end=True)
    return period.after(day)


def ends_month(day: date, calendar: str) -> bool:
    """Returns whether no business day follows ``day`` in its month."""
    return bool(_calendar(calendar).isEndOfMonth(to_quantlib(day)))
