"""ScheduleData: its dates as ORE generates them, and our shortest terms that give those dates."""

import bisect
import itertools
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.conversion import Terms
from xva_cli.importers.ore.values import flag, optional, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import adjust, is_open
from xva_cli.market.date_rules import DATE_RULES, MOST_PERIODS, DateRule
from xva_cli.market.schedules import ScheduleRule, schedule
from xva_cli.periods import Period

_generation = values.one_of({name: name for name in DATE_RULES})


class OreSchedule(NamedTuple):
    """The rolled boundaries of a leg's periods, and the rule if one alone generates them."""

    dates: list[date]
    calendar: str
    roll: str
    rule: DateRule | None = None

    def cut(self, first: int, stop: int) -> "OreSchedule":
        """Returns a range of the periods."""
        if (first, stop) == (0, len(self.dates) - 1):
            return self
        return OreSchedule(self.dates[first : stop + 1], self.calendar, self.roll)

    def listed(self) -> Terms:
        return {"dates": list(self.dates), "calendar": self.calendar, "roll": "unadjusted"}

    def inner_roll(self) -> str:
        """Returns the roll of dates between the listed ones, which it must leave as they are."""
        return self.roll if all(is_open(day, self.calendar) for day in self.dates) else "unadjusted"

    def counted(self) -> Terms | None:
        """Returns terms from which our own schedule counts the very same dates, if any do."""
        if (rule := self.rule) is None or not rule.tenor.length:
            return None
        plain: Terms = {"frequency": rule.tenor, "calendar": rule.calendar, "roll": rule.roll}
        for further in _further_terms(rule):
            try:
                ours = schedule(rule.start, rule.end, ScheduleRule(**plain, **further))
            except InputError:
                continue
            is_idle = "stub" in further and not ours.back_stub  # a run would warn of it
            if list(ours.dates) == self.dates and not is_idle:
                if ours.front_stub:  # stated, so that a short one gives no warning
                    further = {"stub": "short_front", **further}
                span = {"start": rule.start, "end": rule.end}
                return span | plain | further | {"frequency": str(rule.tenor)}
        return None


def _further_terms(rule: DateRule) -> Iterator[Terms]:
    """Yields the terms beyond a frequency that a rule may need, the fewest first."""
    regular = {"first_regular_date": rule.first_date, "last_regular_date": rule.last_date}
    stated = {key: day for key, day in regular.items() if day}
    days: list[Terms] = [{}, {"end_of_month": True}, {"roll_day": "imm"}]
    for roll_day, stub in itertools.product(days, ({}, {"stub": "short_back"})):
        yield stated | roll_day | stub


def read_schedule(element: Element) -> OreSchedule:
    """Reads a schedule, which joins any number of Rules and lists of Dates."""
    element.attribute("name")
    pieces = [*map(_from_rules, element.all("Rules")), *map(_from_dates, element.all("Dates"))]
    if not pieces:
        raise element.fault("it needs Rules or Dates")
    if len(pieces) == 1:
        return pieces[0]
    pieces.sort(key=lambda piece: piece.dates[0])
    if any(before.dates[-1] > after.dates[0] for before, after in itertools.pairwise(pieces)):
        raise element.fault("its parts overlap")
    dates = sorted({day for piece in pieces for day in piece.dates})
    if len(dates) > MOST_PERIODS:
        raise element.fault(f"a schedule is limited to {MOST_PERIODS:,} periods")
    calendars = {piece.calendar for piece in pieces}
    rolls = {piece.roll for piece in pieces}
    calendar = calendars.pop() if len(calendars) == 1 else "NONE"
    return OreSchedule(dates, calendar, rolls.pop() if len(rolls) == 1 else "unadjusted")


def _tenor(text: str) -> Period:
    return Period(0, "D") if text == "1T" else values.period(text)


def _from_rules(element: Element) -> OreSchedule:
    roll = optional(element, "Convention", conventions.roll) or "modified_following"
    rule = DateRule(
        required(element, "StartDate", values.day),
        required(element, "EndDate", values.day),
        required(element, "Tenor", _tenor),
        optional(element, "Calendar", conventions.calendar) or "NONE",
        roll,
        optional(element, "TermConvention", conventions.roll) or roll,
        optional(element, "Rule", _generation) or "Forward",
        optional(element, "EndOfMonth", flag) or False,
        optional(element, "FirstDate", values.day),
        optional(element, "LastDate", values.day),
    )
    if not rule.end_of_month:
        element.skip("EndOfMonthConvention")
    values.refuse_if(element, "AdjustEndDateToPreviousMonthEnd", "moving the end to a month's end")
    try:
        dates = rule.dates()
    except InputError as error:
        raise element.fault(str(error)) from None
    first = 1 if optional(element, "RemoveFirstDate", flag) else 0
    last = -1 if optional(element, "RemoveLastDate", flag) else None
    return OreSchedule(
        list(dict.fromkeys(dates[first:last])) or dates[:1], rule.calendar, roll, rule
    )


def _from_dates(element: Element) -> OreSchedule:
    calendar = optional(element, "Calendar", conventions.calendar) or "NONE"
    roll = optional(element, "Convention", conventions.roll) or "modified_following"
    # They shape only the reference periods of ACT/ACT ICMA, which needs Rules here.
    element.skip("Tenor", "EndOfMonth", "EndOfMonthConvention")
    values.refuse_if(element, "IncludeDuplicateDates", "a period of no days")
    stated = [values.parsed(item, values.day) for item in values.items(element, "Dates", "Date")]
    if not 0 < len(stated) <= MOST_PERIODS:
        raise element.fault(f"it needs from 1 to {MOST_PERIODS:,} dates")
    return OreSchedule(sorted({adjust(day, calendar, roll) for day in stated}), calendar, roll)


def by_period(parent: Element, tag: str, periods: OreSchedule) -> list[float]:
    """Returns a list such as Rates/Rate with a value for each period. It is empty if absent.

    Each value after the first has a startDate, or else there is one for each period in turn.
    """
    listed = values.items(parent, f"{tag}s", tag)
    figures = [values.parsed(item, values.number) for item in listed]
    stated = [(item, text) for item in listed if (text := item.attribute("startDate"))]
    starts = periods.dates[:-1]
    if not stated or len(listed) == 1:
        if len(figures) > len(starts):
            raise listed[-1].fault(f"it has {len(figures)} values for {len(starts)} periods")
        return figures + figures[-1:] * (len(starts) - len(figures))
    if [item for item, _ in stated] != listed[1:]:
        raise listed[0].fault("each value but the first needs a startDate, or none of them")
    days = [values.parsed(item, values.day, text) for item, text in stated]
    if days != sorted(days):
        raise listed[0].fault("the startDates should rise")
    rolled = [adjust(day, periods.calendar, periods.roll) for day in days]
    return [figures[bisect.bisect_right(rolled, start)] for start in starts]
