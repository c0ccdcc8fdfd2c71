"""Reads the pillars of a curve from a table: zero rates, factors, spreads or upfronts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, TypeVar, cast

from xva_cli.errors import InputError, within
from xva_cli.inputs.tables.date_cells import period_text
from xva_cli.inputs.tables.table import Table
from xva_cli.inputs.units import LARGEST_RATE, LARGEST_STATED_RATE
from xva_cli.market.calendars import advance
from xva_cli.market.credit import is_standard_tenor, standard_maturity
from xva_cli.market.pillars import Kind, Pillar, Pillars
from xva_cli.periods import DAYS_PER_YEAR, Period

Value = TypeVar("Value")

_LAST_PILLAR = 50_000
_PILLAR_COLUMNS = ("days", "date", "maturity", "tenor")  # the most exact first
_ROLLING_DAYS = 10  # how far a spot lag and holidays can move a tenor's date
_SHORTEST_CDS_GAP = 15  # days
_CDS_ROLLING_DAYS = 100  # standard CDS mature on quarterly dates, rolled twice a year
_SHORT_DATES = {"on": 0, "tn": 1}  # business days to the start of a one-day deposit


class PillarDates(NamedTuple):
    """The dates and calendar that place a table's pillars.

    Tenors count from ``today``. Dates count from ``dated``, the table's own date, so that the
    pillars of a stale table keep their distances in days.
    """

    today: date
    dated: date
    calendar: str
    standard_cds: bool = False  # whether tenors end on the standard CDS maturities


def short_date(text: str) -> int | None:
    """Returns the business days to the start of an O/N or T/N deposit, or None for other text."""
    return _SHORT_DATES.get(text.lower().replace("/", ""))


def by_label(
    table: Table, labels: Sequence[str], convert: Callable[[dict[str, str]], Value]
) -> list[Value]:
    """Converts each row. The error lists every row that fails, by line and label."""
    values = []
    faults = []
    for line, label, row in zip(table.lines, labels, table.rows, strict=True):
        try:
            values.append(convert(dict(zip(table.columns, row, strict=True))))
        except InputError as error:
            shown = label if label.isprintable() and label.strip() else repr(label)
            faults.append(f"{table.name}:{line}: {shown:.60}: {error}")
    if faults:
        raise InputError(*faults)
    return values


def _tenor_parts(text: str) -> list[Period]:
    """Returns the periods that make up a tenor such as 1Y6M, or none for a date."""
    if (lag := short_date(text)) is not None:
        return [Period(lag + 1, "BD")]
    spelling = period_text(text)
    return Period.parse_parts(spelling) if spelling else []


def _is_cds_tenor(parts: Sequence[Period]) -> bool:
    return len(parts) == 1 and is_standard_tenor(parts[0])


def _pillar_columns(table: Table) -> list[str]:
    """Returns the columns that place the pillars. The first is used, and the rest must agree."""
    columns = [found for name in _PILLAR_COLUMNS for found in table.present(name)]
    if table.source.date_column or not columns:
        return [table.pick("date_column", *_PILLAR_COLUMNS)]
    return columns


def has_cds_tenors(table: Table) -> bool:
    """Returns whether any pillar is placed by a standard CDS tenor."""
    return any(map(_is_cds_tenor, table.parse(_pillar_columns(table)[0], _tenor_parts)))


def _days(table: Table, column: str, dates: PillarDates) -> list[int]:
    """Returns each pillar's distance in days, from a column of days, dates or tenors."""
    today = dates.today

    def convert(text: str) -> int:
        if column == "days":
            day = table.number(text)
        elif not (parts := _tenor_parts(text)):
            day = (cast(date, table.when(text)) - dates.dated).days
        elif dates.standard_cds and _is_cds_tenor(parts):
            day = (standard_maturity(today, parts[0]) - today).days
        else:
            end = today
            for part in parts:
                end = advance(end, part, dates.calendar)
            day = (end - today).days
        if day != round(day) or abs(day) > _LAST_PILLAR:
            raise InputError(f"{text} is not a whole number of days up to {_LAST_PILLAR:,}")
        return round(day)

    return table.parse(column, convert)


def overtaken_cds_rows(table: Table, dates: PillarDates) -> list[int]:
    """Returns the rows of tenors under 3M that do not end well before the first standard CDS.

    Just before a roll, the standard 3M contract has only days to run. Such a row would then
    contradict it, and the night's run would fail.
    """
    if not (dates.standard_cds and has_cds_tenors(table)):
        return []
    column = _pillar_columns(table)[0]
    tenors = [_tenor_parts(text) for text in table.texts(column)]
    days = _days(table, column, dates)
    first = min(
        day for day, parts in zip(days, tenors, strict=True) if parts and _is_cds_tenor(parts)
    )
    return [
        number
        for number, (day, parts) in enumerate(zip(days, tenors, strict=True))
        if parts and sum(part.years for part in parts) < 0.24 and day > first - _SHORTEST_CDS_GAP
    ]


def read_pillars(
    table: Table, column: str, kind: Kind, convert: Callable[[str], float], dates: PillarDates
) -> Pillars:
    """Reads the figures in ``column`` as pillars.

    Where several columns place the pillars, such as a date and a tenor, they must agree.
    """
    columns = _pillar_columns(table)
    if column == columns[0]:
        raise InputError(f"{table.name}: the column {column!r} cannot hold both dates and figures")
    labels = [f"day {text}" if columns[-1] == "days" else text for text in table.texts(columns[-1])]
    days = _days(table, columns[0], dates)
    for other in columns[1:]:
        rolling = _ROLLING_DAYS if kind.endswith("zero rate") else _CDS_ROLLING_DAYS
        slack = 0 if other == "date" else rolling
        unrolled = _days(table, other, dates._replace(standard_cds=False))
        for line, day, stated in zip(table.lines, days, unrolled, strict=True):
            if abs(day - stated) > slack:
                raise InputError(
                    f"{table.name}:{line}: {columns[0]} puts this pillar {day} days after "
                    f"{dates.dated}, but {other} {stated}; is the table of another date?"
                )
    column = table.find(column)
    values = by_label(
        table, [f"{column} at {at}" for at in labels], lambda row: convert(row[column])
    )
    with within(table.name):
        return Pillars.of(kind, map(Pillar, labels, days, values))


def as_zero_rates(factors: Pillars, largest_rate: float) -> Pillars:
    """Converts pillars of discount factors to continuously compounded ACT/365F zero rates."""
    for pillar in factors.items:
        years = pillar.day / DAYS_PER_YEAR
        growth = -math.log(pillar.value) if pillar.value > 0 else math.inf
        # The slack lets factors printed to four decimals through at the short end.
        if not -LARGEST_RATE * years - 1e-4 <= growth <= largest_rate * years + 1e-4:
            is_price = 20 < factors.values.max() < 120
            hint = "per 100, set unit: pct" if is_price else "zero rates, set kind: zero_rates"
            if 0 < growth <= LARGEST_STATED_RATE * years:
                hint += "; if they are right, set kind: discount_factors and unit: decimal"
            raise InputError(
                f"{pillar.value:g} at {pillar.label} is not a plausible discount factor: it means "
                f"a zero rate outside {-LARGEST_RATE:.0%} to {largest_rate:.0%}; if the figures "
                f"are {hint}"
            )
    rates = (
        replace(pillar, value=-math.log(pillar.value) * DAYS_PER_YEAR / pillar.day)
        for pillar in factors.items
        if pillar.day > 0
    )
    return Pillars("zero rate", tuple(rates))
