"""From the name of a calendar, such as US+UK or one of the user's own, to a resolved calendar."""

import functools
import re
from collections.abc import Collection, Mapping
from datetime import date

from xva_cli.errors import InputError, unknown
from xva_cli.market.calendars import OwnCalendar, calendar_name, is_open, parts_of
from xva_cli.market.holidays import CALENDARS, LISTED_UNTIL

_NAME = re.compile(r"\w[\w .-]{0,59}")


@functools.lru_cache(maxsize=1024)
def spell_calendar(name: str) -> str:
    """Checks the form of a calendar's name, and returns it with built-in names in upper case."""
    parts = [part.strip() for part in name.split("+")]
    if not all(map(_NAME.fullmatch, parts)):
        raise InputError(
            f"{name!r:.60} is not a calendar; write a name like TARGET, or several like US+UK"
        )
    return "+".join(part.upper() if part.upper() in CALENDARS else part for part in parts)


def resolve_calendar(name: str, own: Mapping[str, str]) -> str:
    """Returns the resolved calendar of a name. The user's ``own`` come before the built-in ones."""
    parts = []
    for part in spell_calendar(name).split("+"):
        if part.upper() not in own and part not in CALENDARS:
            known = {*CALENDARS, *map(calendar_name, own.values())}
            hint = unknown("calendar", part, known)
            raise InputError(f"{hint} (market.calendars defines your own)")
        parts.append(own.get(part.upper(), part))
    return _joined(tuple(parts))


@functools.lru_cache(maxsize=256)
def _joined(parts: tuple[str, ...]) -> str:
    """Joins resolved calendars. It is cached so that a book's trades share one long string."""
    return "+".join(dict.fromkeys(parts))


def define_calendar(
    name: str, base: str, holidays: Collection[date], business_days: Collection[date]
) -> str:
    """Returns the resolved calendar that is ``base``, itself resolved, but for these days."""
    if not _NAME.fullmatch(name):
        raise InputError("a calendar's name has up to 60 letters, digits, spaces and marks _ . -")
    if both := set(holidays) & set(business_days):
        raise InputError(f"{min(both)} is among both the holidays and the business_days")
    parts = parts_of(base)
    inherited = (day for part in parts for day in (*part.holidays, *part.business_days))
    opens = {day: is_open(day, base) for day in inherited}
    opens |= dict.fromkeys(holidays, False) | dict.fromkeys(business_days, True)
    bases = tuple(dict.fromkeys(built_in for part in parts for built_in in part.bases))
    closed = tuple(sorted(day for day in opens if not opens[day]))
    opened = tuple(sorted(day for day in opens if opens[day]))
    calendar = str(OwnCalendar(name, bases, closed, opened))
    if opens:
        is_open(min(opens), calendar)  # refuses a year that the base does not have
    return calendar


def unlisted_holiday_warnings(calendar: str, until: date) -> list[str]:
    """Warns of each part of a calendar whose lunar or announced holidays end before ``until``.

    The user's own holidays are taken to be complete up to the year of the last of them.
    """
    warnings = []
    for part in parts_of(calendar):
        countries = {base.partition("_")[0] for base in part.bases}
        if years := [LISTED_UNTIL[country] for country in countries & LISTED_UNTIL.keys()]:
            last = max([min(years), *(day.year for day in part.holidays)])
            if until.year > last:
                warnings.append(
                    f"the calendar {part.name} has lunar and announced holidays only up to {last}, "
                    "so later dates may be a few days out; add them under market.calendars"
                )
    return warnings
