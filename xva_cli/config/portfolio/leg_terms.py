"""The keys that describe a leg. A trade states them for all its legs, and a leg for itself."""

import itertools
import re
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from xva_cli.config.fields import (
    BusinessDays,
    Calendar,
    Date,
    DayCount,
    Length,
    Notional,
    Rate,
    Roll,
    When,
    as_list,
)
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name, Section, require_one
from xva_cli.market.calendars import advance
from xva_cli.market.schedules import RollDay, Stub
from xva_cli.periods import Period
from xva_cli.trades.compounding import Averaging, Compounding
from xva_cli.trades.legs import Exchange

_NOW = Period(0, "D")


def _parse_roll_day(value: Any) -> RollDay:
    text = re.sub(r"[.,]0+$", "", str(value).strip().lower())  # a spreadsheet may write 15.0
    if text == "imm":
        return "imm"
    if text.isdecimal() and 1 <= int(text) <= 31:
        return int(text)
    raise InputError(f"should be a day of the month from 1 to 31, or imm, not {value!r:.60}")


def _parse_exchanges(value: Any) -> Any:
    """Lets true stand for all exchanges of notional, and false for none."""
    text = str(value).lower()
    if text in ("true", "yes", "y", "1"):
        return get_args(Exchange)
    return () if text in ("false", "no", "n", "0") else as_list(value)


_RollDay = Annotated[
    RollDay,
    PlainValidator(_parse_roll_day),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1, "maximum": 31}, {"const": "imm"}]}),
]
_Exchanges = Annotated[
    tuple[Exchange, ...],
    BeforeValidator(
        _parse_exchanges, json_schema_input_type=bool | Exchange | tuple[Exchange, ...]
    ),
]
_Names = Annotated[
    tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=Name | tuple[Name, ...])
]


class LegTerms(Section):
    """The terms that a trade or a leg may set. The index supplies the other conventions."""

    calendar: Calendar | None = None
    roll: Roll | None = None
    stub: Stub | None = None
    end_of_month: bool | None = None
    payment_lag: BusinessDays | None = None
    notional: Notional | None = None
    notional_steps: dict[When, Annotated[float, Field(ge=0, le=1e18)]] | None = None
    start: When | None = None
    tenor: When | None = None
    end: When | None = None
    dates: Annotated[tuple[Date, ...], Field(min_length=2)] | None = None
    roll_day: _RollDay | None = None
    first_regular_date: Date | None = None
    last_regular_date: Date | None = None
    notional_exchange: _Exchanges | None = None
    zero_coupon: bool | None = None
    rate_steps: dict[When, Rate] | None = None
    spread_steps: dict[When, Rate] | None = None
    gearing: Annotated[float, Field(ge=-100, le=100)] | None = None
    cap: Rate | None = None
    floor: Rate | None = None
    fixing_days: BusinessDays | None = None
    stub_indices: _Names | None = None
    lookback_days: BusinessDays | None = None
    lockout_days: BusinessDays | None = None
    observation_shift: bool | None = None
    averaging: Averaging | None = None
    compounding: Compounding | None = None
    payment_calendar: Calendar | None = None
    payment_roll: Roll | None = None
    fixings: dict[Date, Rate] | None = None

    @model_validator(mode="after")
    def _dates_agree(self) -> Self:
        if self.tenor and self.end:
            require_one(self, "tenor", "end")
        if self.dates:
            if self.start or self.tenor or self.end:
                raise InputError(
                    "dates holds the start and the end, so give no start, tenor or end"
                )
            for earlier, later in itertools.pairwise(self.dates):
                if later <= earlier:
                    raise InputError(f"dates must rise, but {later} follows {earlier}")
        return self

    @property
    def has_end(self) -> bool:
        return bool(self.tenor or self.end or self.dates)

    def stated(self, keys: frozenset[str]) -> dict[str, Any]:
        """Returns those of ``keys`` that this section gives a value, with their values."""
        values = {key: getattr(self, key) for key in self.model_fields_set & keys}
        return {key: value for key, value in values.items() if value is not None}


class LegSection(LegTerms):
    """One leg's own terms, which override those of its trade and its index."""

    frequency: Length | None = None
    day_count: DayCount | None = None


class RatedLegSection(LegSection):
    """A leg that states what it pays: a `fixed_rate`, or an `index` and any `spread`."""

    fixed_rate: Rate | None = None
    index: Name | None = None
    spread: Rate | None = None

    @model_validator(mode="after")
    def _is_fixed_or_floating(self) -> Self:
        require_one(self, "fixed_rate", "index")
        if self.spread and self.index is None:
            raise InputError("a fixed leg has no spread; add it to fixed_rate")
        return self

    @property
    def rate(self) -> float:
        """Returns the fixed rate, or the spread."""
        return self.fixed_rate or self.spread or 0.0


class _Sided(LegSection):
    side: Literal["pay", "receive"]


# The order of the bases sets that of the keys, by which a stored trade's terms are compared.
class ListedLegSection(RatedLegSection, _Sided):
    """A leg in a trade's list of legs, which we pay or receive."""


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
