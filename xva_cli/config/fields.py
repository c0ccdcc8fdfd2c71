"""The kinds of value that config keys take."""

import re
from collections.abc import Collection
from datetime import date
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from xva_cli.config.document import Document, Faults
from xva_cli.config.units import check_rate
from xva_cli.errors import InputError, unknown
from xva_cli.market.calendars import CALENDARS, DAY_COUNTS, ROLLS
from xva_cli.market.periods import PERIOD_PATTERN, Period


class Section(BaseModel):
    """A mapping in a config. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _note_choices(cls, data: Any, info: ValidationInfo) -> Any:
        # Pydantic's error for an unknown key does not say which keys would have been right.
        if isinstance(data, dict) and info.context is not None:
            for key in data.keys() - cls.model_fields.keys():
                info.context[key] = cls.model_fields
        return data


Model = TypeVar("Model", bound=Section)


def validate(model: type[Model], document: Document) -> Model:
    """The document as ``model``, or an InputError with every fault in it."""
    faults = Faults(document)
    valid = attempt(model, document.root, faults)
    faults.check()
    assert valid is not None
    return valid


def attempt(model: type[Model], root: Any, faults: Faults) -> Model | None:
    """``root`` as ``model``, or else None, with the reasons noted in ``faults``."""
    choices: dict[str, Collection[str]] = {}
    try:
        return model.model_validate(root, context=choices)
    except ValidationError as error:
        for fault in error.errors(include_url=False):
            if fault["type"] == "too_short" and len(fault["input"]) >= fault["ctx"]["min_length"]:
                continue  # a list is left short only because its items were refused
            path = tuple(key for key in fault["loc"] if key != "[key]")
            faults.note(path, f"{faults.document.describe(path)}: {explain(fault, choices)}")
    return None


def explain(fault: Any, choices: dict[str, Collection[str]]) -> str:
    """One of pydantic's errors in plain words."""
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        return unknown("key", str(fault["loc"][-1]), choices.get(fault["loc"][-1], ()))
    if kind == "missing":
        return "this key is required"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "union_tag_not_found":
        return f"the key {fault['ctx']['discriminator']} is required"
    if kind == "union_tag_invalid":
        tags = re.findall(r"'(\w+)'", fault["ctx"]["expected_tags"])
        return unknown(fault["ctx"]["discriminator"].strip("'"), fault["ctx"]["tag"][:60], tags)
    wanted = {
        "model_type": "should be a mapping of keys",
        "model_attributes_type": "should be a mapping of keys",
        "dict_type": "should be a mapping",
        "tuple_type": "should be a list",
        "float_parsing": "should be a number",
        "float_type": "should be a number",
        "string_type": "should be text",
        "too_short": "should not be empty",
        "string_too_short": "should not be empty",
    }.get(kind, re.sub(r"^(Input|String|Tuple) ", "", fault["msg"]))
    if given is None:
        return f"{wanted}, but has no value"
    return f"{wanted}, not {given!r:.60}" if isinstance(given, str) and given else wanted


def parse_date(value: Any) -> date:
    if isinstance(value, date):
        return value
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
        try:
            day = date.fromisoformat(value.strip())
        except ValueError:
            raise InputError(f"{value} is not a day of the calendar") from None
        if not 1950 <= day.year < 2190:
            raise InputError(f"{day} is outside the years 1950 to 2189")
        return day
    raise InputError(f"{value!r:.60} is not a date; write it like 2018-12-28")


def _parse_period(value: Any) -> Period:
    return value if isinstance(value, Period) else Period.parse(f"{value!s:.60}")


def parse_when(value: Any) -> date | Period:
    if isinstance(value, Period) or re.match(PERIOD_PATTERN, str(value)):
        return _parse_period(value)
    if isinstance(value, date) or re.match(r"\s*\d{4}-", str(value)):
        return parse_date(value)
    raise InputError(f"{value!r:.60} is neither a date like 2023-12-28 nor a period like 5Y")


def _not_empty(period: Period) -> Period:
    if period.length == 0:
        raise InputError("the period must be longer than zero")
    return period


def _check_rate_key(value: float, info: ValidationInfo) -> float:
    return check_rate(value, info.field_name or "")


def _whole_number(value: Any) -> Any:
    """Lets a count be written as 1e6."""
    if isinstance(value, str) and re.fullmatch(r"\d{1,9}(\.\d{1,9})?[eE]\+?\d", value):
        return float(value)
    return value


def _one_of(kind: str, names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        for known in names:
            if known.lower() == name.lower():
                return known
        raise InputError(unknown(kind, name, names))

    return AfterValidator(check)


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise InputError(f"{text!r} holds a control character")
    return text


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
Rate = Annotated[float, AfterValidator(_check_rate_key)]
Amount = Annotated[float, Field(ge=0, le=1e18)]
Notional = Annotated[float, Field(gt=0, le=1e18)]
Count = Annotated[int, BeforeValidator(_whole_number)]
BusinessDays = Annotated[int, Field(ge=0, le=30)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
FileName = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(_printable)]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Calendar = Annotated[str, _one_of("calendar", CALENDARS)]
DayCount = Annotated[str, _one_of("day count", DAY_COUNTS)]
Roll = Annotated[str, _one_of("roll convention", ROLLS)]


def require_one(section: Section, *keys: str) -> None:
    """Refuse a section that has none, or several, of these keys."""
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        found = f", not {' and '.join(given)}" if given else ""
        raise InputError(f"give exactly one of {', '.join(keys)}{found}")
