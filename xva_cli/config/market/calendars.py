"""The user's own calendars: the keys of `market.calendars`, and their tables of dates."""

import functools
import graphlib
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, TypeAdapter, ValidationInfo, model_validator

from xva_cli.config.fields import Calendar, Date, as_list
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.sections import FileName, Name, Section
from xva_cli.inputs.tables.source import TableSource
from xva_cli.inputs.tables.table import Table, read_table
from xva_cli.market.calendar_names import define_calendar, resolve_calendar
from xva_cli.market.holidays import CALENDARS

_DATE_COLUMNS = ("date", "holiday_date", "holiday", "holidays", "business_day", "business_days")
_SERIES_COLUMNS = (
    "calendar", "calendar_id", "calendar_name", "series", "center", "centre", "business_center",
    "business_centre", "financial_center", "financial_centre", "city", "country", "country_code",
    "currency", "ccy", "market", "exchange",
)  # fmt: skip
# A table with one of these may list open days beside closed ones.
_STATUS_COLUMNS = (
    "is_holiday", "is_business_day", "is_working_day", "is_open", "working_day", "open", "closed",
    "status",
)  # fmt: skip


class DateTable(TableSource):
    """A column of dates in a `file`. `series` picks one calendar's rows among several."""

    is_series: ClassVar[bool] = True

    file: FileName
    series: Name | None = None

    @model_validator(mode="after")
    def _holds_only_dates(self) -> Self:
        self.refuse("on a table of dates", "unit", "column", "decimal_mark")
        return self


@functools.cache
def _date_list() -> TypeAdapter[tuple[date, ...]]:
    return TypeAdapter(tuple[Date, ...])


def _dates_or_table(value: Any, info: ValidationInfo) -> Any:
    """Validates the value as the one kind that it looks like, so a fault is reported once."""
    if isinstance(value, dict | DateTable):
        return DateTable.model_validate(value, context=info.context)
    if isinstance(value, str) and not value[:4].isdigit():
        raise InputError(f"give a list of dates, or a table like {{file: {value:.60}}}")
    return _date_list().validate_python(as_list(value))


Dates = Annotated[tuple[Date, ...] | DateTable, BeforeValidator(_dates_or_table)]


class CalendarSection(Section):
    """A calendar of your own: a `base`, with `holidays` closed and `business_days` open."""

    base: Calendar | None = None
    holidays: Dates | None = None
    business_days: Dates | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.base is None and self.holidays is None and self.business_days is None:
            raise InputError("give at least one of base, holidays, business_days")
        return self


def build_calendars(
    sections: Mapping[str, CalendarSection], files: InputFiles, faults: Faults
) -> tuple[dict[str, str], list[str]]:
    """Returns the resolved calendars by their names in upper case, and any warnings.

    One that fails leaves a stand-in without holidays, so that its users can still be checked.
    """
    calendars = {name.upper(): "WEEKENDS" for name in sections}
    warnings: list[str] = []
    for name in _bases_first(sections, faults):
        section = sections[name]
        with faults.at("market", "calendars", name):
            if any(other.upper() == name.upper() and other < name for other in sections):
                raise InputError(f"{name} differs from another calendar's name only in its case")
            # Its own name, as a base, means the built-in calendar that it amends.
            others = {key: value for key, value in calendars.items() if key != name.upper()}
            default = name if name.upper() in CALENDARS else "WEEKENDS"
            base = resolve_calendar(section.base or default, others)
            holidays = _dates(section.holidays, name, files, warnings)
            business_days = _dates(section.business_days, name, files, warnings)
            calendars[name.upper()] = define_calendar(name, base, holidays, business_days)
    return calendars, warnings


def _bases_first(sections: Mapping[str, CalendarSection], faults: Faults) -> list[str]:
    """Returns the calendars' names, each after those that its base names."""
    order = graphlib.TopologicalSorter[str]()
    for name, section in sections.items():
        bases = set((section.base or "").upper().split("+")) - {name.upper()}
        order.add(name, *(other for other in sections if other.upper() in bases))
    with faults.at("market", "calendars"):
        try:
            return list(order.static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(error.args[1])
            raise InputError(f"these calendars are one another's base: {circle}") from None
    return []


def _dates(
    source: tuple[date, ...] | DateTable | None, name: str, files: InputFiles, warnings: list[str]
) -> list[date]:
    """Returns the dates of a list or a table, and adds the table's warnings to ``warnings``."""
    if not isinstance(source, DateTable):
        return list(source or ())
    table = _rows_of_calendar(read_table(files, source), name, source.series)
    warnings += table.warnings
    # Beside a column `date`, one called `holiday` holds the holidays' names.
    usual = next(([column] for column in _DATE_COLUMNS if table.present(column)), ["date"])
    dating = table.pick("date_column", *usual)
    for column in table.present(*_STATUS_COLUMNS, "business_day", "holiday"):
        values = {text.lower() for text in table.texts(column)}
        is_flag = column != "holiday" or values & {"0", "n", "no", "false"}
        if column != dating and is_flag and len(values) > 1:
            raise InputError(
                f"{table.name}: its column {column} tells rows apart, but every date would be "
                "used; keep only the rows that are meant, or remove the column"
            )
    return table.dates(dating)


def _rows_of_calendar(table: Table, name: str, series: str | None) -> Table:
    """Returns the rows of ``series``, or else of ``name``, where a table has several calendars."""
    wanted = (series or name).upper()
    columns = {column: table.texts(column) for column in table.present(*_SERIES_COLUMNS)}
    for column, texts in columns.items():
        if numbers := [number for number, text in enumerate(texts) if text.upper() == wanted]:
            if "" in texts:
                line = table.lines[texts.index("")]
                raise InputError(f"{table.name}:{line}: {column} does not name this row's calendar")
            return table.only(numbers)
    if series:
        known = {text for texts in columns.values() for text in texts if text}
        raise InputError(f"{table.name}: {unknown('series', series, known)}")
    for column, texts in columns.items():
        if len(found := sorted({text.upper() for text in texts} - {""})) > 1:
            raise InputError(
                f"{table.name}: its column {column} holds {', '.join(found):.200}; set series to "
                f"the one that is meant for {name}, or remove the column"
            )
    return table
