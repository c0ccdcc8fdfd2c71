"""Periods such as 2D, 10BD, 1W, 6M and 15Y."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, TypeAlias, cast

from xva_cli.errors import InputError

Unit: TypeAlias = Literal["D", "BD", "W", "M", "Y"]

DAYS_PER_YEAR = 365.0  # model time is ACT/365F
PERIOD_PATTERN = r"^\s*(\d{1,5})\s*([Bb]?[Dd]|[WwMmYy])\s*$"

_NOMINAL_DAYS = {"D": 1.0, "BD": 1.4, "W": 7.0, "M": DAYS_PER_YEAR / 12, "Y": DAYS_PER_YEAR}
_LONGEST_YEARS = 120


@dataclass(frozen=True)
class Period:
    length: int
    unit: Unit

    @classmethod
    def parse(cls, text: str) -> "Period":
        match = re.match(PERIOD_PATTERN, text)
        if not match:
            raise InputError(f"{text!r} is not a period; write it like 2D, 10BD, 1W, 6M or 15Y")
        period = cls(int(match[1]), cast(Unit, match[2].upper()))
        if period.years > _LONGEST_YEARS:
            raise InputError(f"{period} is longer than the limit of {_LONGEST_YEARS} years")
        return period

    def __str__(self) -> str:
        return f"{self.length}{self.unit}"

    def __mul__(self, count: int) -> "Period":
        return Period(self.length * count, self.unit)

    @property
    def years(self) -> float:
        """The nominal length, with twelve equal months to a year of 365 days."""
        return self.length * _NOMINAL_DAYS[self.unit] / DAYS_PER_YEAR

    @property
    def months(self) -> int | None:
        """The length in months, if it is a whole number of them."""
        return {"M": self.length, "Y": 12 * self.length}.get(self.unit)

    def after(self, start: date) -> date:
        """``start`` plus this period, unadjusted. Business days need a calendar instead."""
        if self.unit == "BD":
            raise InputError(f"{self} counts business days; use D, W, M or Y here")
        if self.months is None:
            return start + timedelta(self.length * (7 if self.unit == "W" else 1))
        return add_months(start, self.months)


def add_months(start: date, count: int, *, month_end: bool = False) -> date:
    """The same day of another month, or its last day if it is shorter or ``month_end`` is set."""
    year, month = divmod(12 * start.year + start.month - 1 + count, 12)
    day = 31 if month_end else start.day
    if day > 28:
        day = min(day, calendar.monthrange(year, month + 1)[1])
    return date(year, month + 1, day)


def resolve_date(when: date | Period, start: date) -> date:
    return when.after(start) if isinstance(when, Period) else when
