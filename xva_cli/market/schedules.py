"""Schedules: how a leg's life is cut into periods."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, NamedTuple, TypeAlias

from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust, ends_month
from xva_cli.periods import Period, add_months

Stub: TypeAlias = Literal["short_front", "long_front", "short_back", "long_back"]
RollDay: TypeAlias = int | Literal["imm"]

_WEDNESDAY = 2
_REGULAR_DAYS = 7  # an explicit period that is no further than this from the frequency is no stub


@dataclass(frozen=True)
class ScheduleRule:
    """The conventions that cut a leg into periods, and roll their dates to business days."""

    frequency: Period
    calendar: str
    roll: str = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False
    roll_day: RollDay | None = None
    first_regular_date: date | None = None
    last_regular_date: date | None = None
    dates: tuple[date, ...] = ()  # every boundary, in place of counting them

    @property
    def states_its_dates(self) -> bool:
        """Returns whether the rule itself says where the regular periods lie."""
        return bool(
            self.roll_day or self.first_regular_date or self.last_regular_date or self.dates
        )


class Schedule(NamedTuple):
    """A leg's period boundaries, and whether its first and its last period are stubs."""

    dates: Sequence[date]
    front_stub: bool
    back_stub: bool


@functools.lru_cache(maxsize=1 << 12)
def schedule(start: date, end: date, rule: ScheduleRule) -> Schedule:
    """Returns the periods from ``start`` to ``end``, with their dates rolled to business days."""
    if end <= start:
        raise InputError(f"the end, {end}, is not after the start, {start}")
    if rule.dates:
        unadjusted = _explicit(rule)
    elif rule.first_regular_date or rule.last_regular_date:
        unadjusted = _around_regular_dates(start, end, rule)
    else:
        unadjusted = _counted(start, end, rule)
    adjusted = [adjust(day, rule.calendar, rule.roll) for day in unadjusted.dates]
    # A stub that rolling shrinks to nothing merges with its neighbour.
    dates = tuple(day for day, _ in itertools.groupby(adjusted))
    if len(dates) < 2:
        raise InputError(f"{start} and {end} roll to the same business day, {dates[0]}")
    return Schedule(
        dates,
        unadjusted.front_stub and adjusted[0] != adjusted[1],
        unadjusted.back_stub and adjusted[-2] != adjusted[-1],
    )


def _explicit(rule: ScheduleRule) -> Schedule:
    regular = [is_about(*edges, rule.frequency) for edges in itertools.pairwise(rule.dates)]
    return Schedule(rule.dates, not regular[0], len(regular) > 1 and not regular[-1])


def is_about(start: date, end: date, length: Period) -> bool:
    """Returns whether two dates are that far apart, but for rolls."""
    return length.days_off(start, end) <= _REGULAR_DAYS


def _around_regular_dates(start: date, end: date, rule: ScheduleRule) -> Schedule:
    """Returns regular periods between the stated dates, and a stub outside each of them."""
    first = rule.first_regular_date or start
    last = rule.last_regular_date or end
    if not start <= first <= last <= end:
        raise InputError(
            f"the regular periods, from {first} to {last}, do not lie between the start, {start}, "
            f"and the end, {end}"
        )
    regular = Schedule([first], False, False) if first == last else _counted(first, last, rule)
    back_stub_meant = rule.stub.endswith("back") and not rule.last_regular_date
    front_stub_meant = rule.stub == "long_front" and not rule.first_regular_date
    if (regular.front_stub and not front_stub_meant) or (regular.back_stub and not back_stub_meant):
        raise InputError(
            f"{first} to {last} is not a whole number of periods of {rule.frequency}; give "
            "first_regular_date and last_regular_date that are, on each leg if they differ"
        )
    return Schedule(
        sorted({start, *regular.dates, end}),
        regular.front_stub or _is_stub(start, first, rule),
        regular.back_stub or _is_stub(last, end, rule),
    )


def _is_stub(start: date, end: date, rule: ScheduleRule) -> bool:
    """Returns whether two dates enclose anything but one regular period."""
    if start == end:
        return False
    dates, front_stub, back_stub = _counted(start, end, replace(rule, stub="short_front"))
    return len(dates) > 2 or front_stub or back_stub


def _counted(start: date, end: date, rule: ScheduleRule) -> Schedule:
    """Returns unadjusted dates, counted in whole periods from one end. Any stub is at the other."""
    if rule.roll_day:
        forward, anchor = _roll_day_anchor(start, end, rule.roll_day, rule)
    else:
        forward = counts_forward(start, end, rule)
        anchor = start if forward else end
    other = end if forward else start
    regular_ends = {other}
    roll_day = rule.roll_day
    if rolls_on_month_ends(start, end, rule):
        roll_day = 31
        if ends_month(other, rule.calendar):
            regular_ends.add(add_months(other, 0, month_end=True))
    elif rule.roll_day and (meant := _roll_date_behind(other, rule.roll_day, rule)):
        regular_ends.add(meant)
    inner = []
    for day in _regular_dates(anchor, rule.frequency * (1 if forward else -1), roll_day):
        if day in regular_ends or not start < day < end:
            break
        inner.append(day)
    stub = day not in regular_ends
    if not rule.roll_day and is_whole(start, end, rule.frequency):
        stub = False
    if inner and stub and rule.stub.startswith("long"):
        day = inner.pop()
    if adjust(day, rule.calendar, rule.roll) == adjust(other, rule.calendar, rule.roll):
        stub = False
    return Schedule([start, *sorted(inner), end], stub and not forward, stub and forward)


def _roll_day_anchor(
    start: date, end: date, roll_day: RollDay, rule: ScheduleRule
) -> tuple[bool, date]:
    """Returns whether to count forward, and the date on the roll day to count from."""
    if not rule.frequency.months:
        raise InputError(f"roll_day needs a frequency in months or years, not {rule.frequency}")
    forward = rule.stub.endswith("back")
    edge = start if forward else end
    if anchor := _roll_date_behind(edge, roll_day, rule):
        return forward, anchor
    if rule.stub == "short_front" and (anchor := _roll_date_behind(start, roll_day, rule)):
        return True, anchor  # the default gives way, as the stub can only be at the back
    raise InputError(
        f"its periods count from {edge}, which is not on roll_day {roll_day}; give "
        "first_regular_date and last_regular_date, or correct the date"
    )


def _roll_date_behind(day: date, roll_day: RollDay, rule: ScheduleRule) -> date | None:
    """Returns the date on the roll day that ``day`` is, or has been rolled from; else None."""
    for months in (0, -1, 1):
        meant = on_roll_day(add_months(day, months), roll_day)
        if day in (meant, adjust(meant, rule.calendar, rule.roll)):
            return meant
    return None


def on_roll_day(day: date, roll_day: RollDay) -> date:
    """Returns that day of the same month, or its last. An IMM date is the third Wednesday."""
    if roll_day == "imm":
        earliest = day.replace(day=15)
        return earliest + timedelta((_WEDNESDAY - earliest.weekday()) % 7)
    return day.replace(day=min(roll_day, add_months(day, 0, month_end=True).day))


def _regular_dates(anchor: date, step: Period, roll_day: RollDay | None) -> Iterator[date]:
    """Yields the dates one, two, three steps and so on from ``anchor``, unadjusted.

    Each counts from the anchor, so that February does not shorten the months after it.
    """
    if months := step.months:
        days = (add_months(anchor, count) for count in itertools.count(months, months))
        return (on_roll_day(day, roll_day) for day in days) if roll_day else days
    return ((step * count).after(anchor) for count in itertools.count(1))


def rolls_on_month_ends(start: date, end: date, rule: ScheduleRule) -> bool:
    """Returns whether the end-of-month rule is asked for, and applies to these dates."""
    if rule.roll_day or not (rule.end_of_month and rule.frequency.months):
        return False
    return ends_month(start if counts_forward(start, end, rule) else end, rule.calendar)


def counts_forward(start: date, end: date, rule: ScheduleRule) -> bool:
    """Returns whether a schedule without a roll day counts from its start, and not its end."""
    return rule.stub.endswith("back") or is_whole(start, end, rule.frequency)


def is_whole(start: date, end: date, frequency: Period) -> bool:
    """Returns whether a whole number of periods leads from ``start`` to ``end``, with no stub.

    That holds even where the end falls in a shorter month.
    """
    count = round((end - start).days / 365.25 / frequency.years)
    return (frequency * count).after(start) == end
