"""Schedules: how a leg's life is cut into periods."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust, ends_month
from xva_cli.periods import Period, add_months

Stub: TypeAlias = Literal["short_front", "long_front", "short_back", "long_back"]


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
    if month_end and ends_month(other, rule.calendar):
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
    return ends_month(start if _counts_forward(start, end, rule) else end, rule.calendar)


def _counts_forward(start: date, end: date, rule: ScheduleRule) -> bool:
    return rule.stub.endswith("back") or is_whole(start, end, rule.frequency)


def is_whole(start: date, end: date, frequency: Period) -> bool:
    """Returns whether a whole number of periods leads from ``start`` to ``end``, with no stub.

    That holds even where the end falls in a shorter month.
    """
    count = round((end - start).days / 365.25 / frequency.years)
    return (frequency * count).after(start) == end
