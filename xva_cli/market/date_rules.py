"""Schedules as QuantLib's rules of date generation give them, for trades that are booked so."""

from datetime import date
from typing import NamedTuple

import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.market.calendars import ROLLS, from_quantlib, quantlib_calendar, to_quantlib
from xva_cli.periods import Period

DATE_RULES = (
    "Forward", "Backward", "Zero", "ThirdWednesday", "ThirdWednesdayInclusive", "Twentieth",
    "TwentiethIMM",
)  # fmt: skip
MOST_PERIODS = 5_000


class DateRule(NamedTuple):
    """The arguments of QuantLib's `Schedule`, in our types."""

    start: date
    end: date
    tenor: Period
    calendar: str
    roll: str
    end_roll: str
    generation: str = "Forward"
    end_of_month: bool = False
    first_date: date | None = None
    last_date: date | None = None

    def dates(self) -> list[date]:
        """Returns the boundaries of the periods, rolled to business days."""
        if self.end <= self.start:
            raise InputError(f"the end, {self.end}, is not after the start, {self.start}")
        if 0 < self.tenor.years * MOST_PERIODS < (self.end - self.start).days / 365:
            raise InputError(f"a schedule is limited to {MOST_PERIODS:,} periods")
        regular = (self.first_date, self.last_date)
        try:
            schedule = ql.Schedule(
                to_quantlib(self.start),
                to_quantlib(self.end),
                ql.Period(str(self.tenor)),
                quantlib_calendar(self.calendar),
                ROLLS[self.roll],
                ROLLS[self.end_roll],
                getattr(ql.DateGeneration, self.generation),
                self.end_of_month,
                *(to_quantlib(day) if day else ql.Date() for day in regular),
            )
        except RuntimeError as error:
            reason = " ".join(str(error).split())
            raise InputError(f"these rules give no schedule: {reason:.200}") from None
        return [from_quantlib(day) for day in schedule.dates()]
