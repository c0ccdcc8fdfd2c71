"""Business days, day counts and schedules, by name. QuantLib does the work."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, TypeAlias

import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.market.periods import Period

Stub: TypeAlias = Literal["short_front", "long_front", "short_back", "long_back"]

CALENDARS: dict[str, Callable[[], Any]] = {
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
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

_UNITS = {"D": ql.Days, "BD": ql.Days, "W": ql.Weeks, "M": ql.Months, "Y": ql.Years}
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
def adjust(day: date, calendar: str, roll: str) -> date:
    return _from_quantlib(_calendar(calendar).adjust(_to_quantlib(day), ROLLS[roll]))


@functools.lru_cache(maxsize=1 << 17)
def add_business_days(day: date, count: int, calendar: str) -> date:
    """Zero business days roll a holiday forward."""
    return _from_quantlib(_calendar(calendar).advance(_to_quantlib(day), count, ql.Days))


def advance(day: date, period: Period, calendar: str) -> date:
    """``day`` plus a period of any unit; only business days look at the calendar."""
    if period.unit == "BD":
        return add_business_days(day, period.length, calendar) if period.length else day
    return period.after(day)


@functools.lru_cache(maxsize=1 << 17)
def year_fraction(start: date, end: date, day_count: str) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(_to_quantlib(start), _to_quantlib(end)))


@dataclass(frozen=True)
class ScheduleRule:
    frequency: Period
    calendar: str
    roll: str = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False


@functools.lru_cache(maxsize=1 << 12)
def schedule(start: date, end: date, rule: ScheduleRule) -> Sequence[date]:
    """Adjusted period boundaries from ``start`` to ``end``."""
    if end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}")
    whole = _is_whole(start, end, rule.frequency)
    forward = whole or rule.stub.endswith("back")
    # Rolling is left to the lines below: QuantLib's month-end rule would move the stated dates.
    generated = ql.Schedule(
        _to_quantlib(start),
        _to_quantlib(end),
        ql.Period(rule.frequency.length, _UNITS[rule.frequency.unit]),
        _calendar("NONE"),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward,
        False,
    )
    inner = [_from_quantlib(day) for day in generated.dates()[1:-1]]
    anchor, other, place = (start, end, -1) if forward else (end, start, 0)
    regular = whole or generated.isRegular(len(inner) + 1 if forward else 1)
    if rule.end_of_month and rule.frequency.months and _ends_month(anchor, rule.calendar):
        inner = [_from_quantlib(ql.Date.endOfMonth(_to_quantlib(day))) for day in inner]
        if inner and inner[place].replace(day=1) == other.replace(day=1):
            regular = _ends_month(other, rule.calendar)
            inner = inner[: len(inner) - 1] if forward and inner[place] >= other else inner
    if inner and not regular and rule.stub.startswith("long"):
        del inner[place]
    adjusted = [adjust(day, rule.calendar, rule.roll) for day in (start, *inner, end)]
    # A stub that rolling shrinks to nothing merges with its neighbour.
    dates = tuple(day for day, _ in itertools.groupby(adjusted))
    if len(dates) < 2:
        raise InputError(f"{start} and {end} roll to the same business day, {dates[0]}")
    return dates


def _is_whole(start: date, end: date, frequency: Period) -> bool:
    count = round((end - start).days / 365.25 / frequency.years)
    return (frequency * count).after(start) == end


def _ends_month(day: date, calendar: str) -> bool:
    return bool(_calendar(calendar).isEndOfMonth(_to_quantlib(day)))
