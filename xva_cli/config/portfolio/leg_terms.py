"""The keys that describe a trade's dates and legs, and the legs that they make."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from xva_cli.config.fields import BusinessDays, Calendar, DayCount, Length, Notional, Roll, When
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Section, require_one
from xva_cli.market.calendars import advance
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.schedules import Stub
from xva_cli.periods import Period
from xva_cli.trades.flows import TradeWarning
from xva_cli.trades.legs import Leg
from xva_cli.trades.schedule_checks import idle_term_warnings, imm_warning, stub_warning

_NOW = Period(0, "D")


class Conventions(Section):
    """The schedule conventions that a trade or a leg may set. The index supplies the rest."""

    calendar: Calendar | None = None
    roll: Roll | None = None
    stub: Stub | None = None
    end_of_month: bool | None = None
    payment_lag: BusinessDays | None = None


class LegSection(Conventions):
    """One leg's own conventions, which override those of its trade and its index."""

    frequency: Length | None = None
    day_count: DayCount | None = None


def start_date(when: date | Period | None, today: date, spot: date, calendar: str) -> date:
    """Returns a trade's start from a date or a period. The default is spot.

    Weeks, months and years count from spot. Days count from ``today``, but never end before spot.
    """
    if isinstance(when, date):
        return when
    when = when or _NOW
    if when.unit in ("D", "BD"):
        return max(spot, advance(today, when, calendar))
    return when.after(spot)


def date_after(
    when: date | Period, start: date, calendar: str, *, end_of_month: bool = False
) -> date:
    """Returns ``when`` if it is a date, or else the date that period after ``start``."""
    if isinstance(when, date):
        return when
    return advance(start, when, calendar, end_of_month=end_of_month)


class Schedule(Conventions):
    """The keys of a trade that has legs: its notional, its start, and its tenor or end."""

    notional: Notional
    notional_steps: dict[When, Annotated[float, Field(ge=0, le=1e18)]] | None = None
    start: When | None = None
    tenor: When | None = None
    end: When | None = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        require_one(self, "tenor", "end")
        return self

    def span(self, index: Index, today: date, spot: date) -> tuple[date, date]:
        """Returns the trade's start and end dates."""
        calendar = self.calendar or index.calendar
        until = self.tenor or self.end or _NOW
        start = start_date(self.start, today, spot, calendar)
        return start, date_after(until, start, calendar, end_of_month=bool(self.end_of_month))

    def customised(self, leg: Leg, own: LegSection | None) -> Leg:
        """Returns ``leg`` with the trade's conventions, then its ``own``, laid over the index's."""
        terms = {key: getattr(self, key) for key in Conventions.model_fields}
        terms = {key: value for key, value in [*terms.items(), *(own or ())] if value is not None}
        if self.notional_steps:
            terms["steps"] = self._steps(self.notional_steps, leg)
        if not terms:
            return leg
        if frequency := terms.get("frequency"):
            _check_frequency(frequency, leg.index)
        rule = {key: terms.pop(key) for key in list(terms) if hasattr(leg.rule, key)}
        return replace(leg, rule=replace(leg.rule, **rule), **terms)

    @abstractmethod
    def leg_sections(self) -> tuple[LegSection | None, ...]:
        """Returns each leg's own section, in the order of the trade's legs."""

    @abstractmethod
    def all_legs(self, market: Market) -> list[Leg]: ...

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        """Yields warnings about the legs' dates, and about keys that have no effect on them."""
        sections = filter(None, (self, *self.leg_sections()))
        special = self.notional_steps or any(one.stub or one.end_of_month for one in sections)
        if self._whole_months() and not special:
            return  # true of most trades, so their legs need not be built here
        legs = self.all_legs(market)
        if not self._whole_months():
            pairs = zip(legs, self.leg_sections(), strict=True)
            no_stub = [leg for leg, own in pairs if not (self.stub or (own and own.stub))]
            if warning := imm_warning(legs) or stub_warning(no_stub):
                yield warning
        yield from idle_term_warnings(legs)

    def _whole_months(self) -> bool:
        """Returns whether the trade's length is given as a number of months or years."""
        until = self.tenor or self.end
        return isinstance(until, Period) and until.months is not None

    def _steps(self, steps: dict[date | Period, float], leg: Leg) -> tuple[tuple[date, float], ...]:
        """Returns the notional steps in order, as (date, fraction of the first notional)."""
        dated = {
            date_after(when, leg.start, leg.rule.calendar): size for when, size in steps.items()
        }
        if len(dated) < len(steps):
            raise InputError("two of the notional_steps fall on the same date")
        if (last := max(dated)) >= leg.end:
            raise InputError(f"the notional step on {last} is not before the end, {leg.end}")
        return tuple((day, size / self.notional) for day, size in sorted(dated.items()))


def _check_frequency(frequency: Period, index: Index | None) -> None:
    if frequency.unit == "BD":
        raise InputError("a leg's frequency cannot be in business days")
    if index and index.tenor and frequency.years != index.tenor.years:
        raise InputError(f"a leg on {index.name} pays every {index.tenor}, not every {frequency}")
