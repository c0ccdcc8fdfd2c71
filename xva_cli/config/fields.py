"""The types of config values, such as dates, periods and rates, with their validators."""

import re
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapSerializer,
    WrapValidator,
)

from xva_cli.basel.counterparties import LARGEST_RISK_WEIGHT, Grade, parse_grade, parse_sector
from xva_cli.basel.parameters import Sector
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.units import LARGEST_RATE, POWERS, StatedRate, check_rate
from xva_cli.market.calendar_names import spell_calendar
from xva_cli.market.calendars import ROLLS
from xva_cli.market.day_counts import DAY_COUNTS
from xva_cli.periods import PERIOD_PATTERN, Period, parse_date


def _parse_period(value: Any) -> Period:
    return value if isinstance(value, Period) else Period.parse(f"{value!s:.60}")


def parse_when(value: Any) -> date | Period:
    """Parses a value that is either a date or a period."""
    if isinstance(value, Period) or re.match(PERIOD_PATTERN, str(value)):
        return _parse_period(value)
    if isinstance(value, date) or re.match(r"\s*\d{4}-", str(value)):
        return parse_date(value)
    raise InputError(f"{value!r:.60} is neither a date like 2023-12-28 nor a period like 5Y")


def _not_empty(period: Period) -> Period:
    if period.length == 0:
        raise InputError("the period must be longer than zero")
    return period


_RATE_WITH_UNIT = r"^\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))\s*(%|bps?)\s*$"


def _parse_rate(value: Any, as_number: ValidatorFunctionWrapHandler, info: ValidationInfo) -> float:
    """Parses a decimal, or a figure with its unit such as 52% or 25bp."""
    if isinstance(value, str) and (match := re.match(_RATE_WITH_UNIT, value)):
        # Rounded only once, so that 1.17% is the very float that 0.0117 is.
        value = StatedRate(f"{match[1]}e{POWERS['pct' if match[2] == '%' else 'bp']}")
    rate = value if isinstance(value, StatedRate) else as_number(value)
    return check_rate(rate, info.field_name or "")


def _write_rate(value: Any, as_number: SerializerFunctionWrapHandler) -> Any:
    """Writes a rate as a decimal, or with its unit if it could not be read back without one."""
    if isinstance(value, StatedRate):  # in a union, pydantic would not take it for a float
        value = float(value)
    if isinstance(value, float) and value > LARGEST_RATE:
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return as_number(value)


def _whole_number(value: Any) -> Any:
    """Lets a count be written as 1e6."""
    if isinstance(value, str) and re.fullmatch(r"\d{1,9}(\.\d{1,9})?[eE]\+?\d", value):
        return float(value)
    return value


def _percentage(value: Any) -> Any:
    """Lets a ratio be written as 150%."""
    if isinstance(value, str) and (match := re.match(_RATE_WITH_UNIT, value)) and match[2] == "%":
        return float(f"{match[1]}e-2")
    return value


def check_risk_weight(weight: float) -> float:
    """Returns a counterparty's risk weight, or refuses one that no rule gives."""
    if not 0 <= weight <= LARGEST_RISK_WEIGHT:
        raise InputError(
            f"this means {weight:.0%}, but a risk weight is from 0 to {LARGEST_RISK_WEIGHT:.0%}; "
            "write a decimal such as 0.5, or 50%"
        )
    return weight


def _one_of(kind: str, names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        for known in names:
            if known.lower() == name.lower():
                return known
        raise InputError(unknown(kind, name, names))

    return AfterValidator(check)


MOST_PATHS = 100_000_000

_TEXT = PlainSerializer(str)
_DATE_SCHEMA = {"type": "string", "format": "date"}
_PERIOD_SCHEMA = {"type": "string", "pattern": PERIOD_PATTERN}

Date = Annotated[date, PlainValidator(parse_date), _TEXT, WithJsonSchema(_DATE_SCHEMA)]
Lag = Annotated[Period, PlainValidator(_parse_period), _TEXT, WithJsonSchema(_PERIOD_SCHEMA)]
Length = Annotated[Lag, AfterValidator(_not_empty)]
When = Annotated[
    date | Period,
    PlainValidator(parse_when),
    _TEXT,
    WithJsonSchema({"anyOf": [_DATE_SCHEMA, _PERIOD_SCHEMA]}),
]
Rate = Annotated[
    float,
    WrapValidator(_parse_rate),
    WrapSerializer(_write_rate, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "pattern": _RATE_WITH_UNIT}]}),
]
Ratio = Annotated[
    float,
    BeforeValidator(_percentage),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "pattern": _RATE_WITH_UNIT}]}),
]
RiskWeight = Annotated[Ratio, AfterValidator(check_risk_weight)]
_WORD_SCHEMA = WithJsonSchema({"type": ["string", "integer"]})
SectorName = Annotated[Sector, PlainValidator(parse_sector), _TEXT, _WORD_SCHEMA]
GradeName = Annotated[Grade, PlainValidator(parse_grade), _TEXT, WithJsonSchema({"type": "string"})]
Amount = Annotated[float, Field(ge=0, le=1e18)]
Notional = Annotated[float, Field(gt=0, le=1e18)]
Count = Annotated[int, BeforeValidator(_whole_number)]
BusinessDays = Annotated[int, Field(ge=0, le=30)]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Calendar = Annotated[str, AfterValidator(spell_calendar)]  # `Market.calendar_named` looks it up
DayCount = Annotated[str, _one_of("day count", DAY_COUNTS)]
Roll = Annotated[str, _one_of("roll convention", ROLLS)]


def as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value
