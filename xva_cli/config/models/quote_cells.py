"""The layouts of a table of swaption quotes: a list, a matrix or a cube."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from xva_cli.config.market.reader import DATING_COLUMNS
from xva_cli.errors import InputError, within
from xva_cli.inputs.tables.headers import is_value
from xva_cli.inputs.tables.table import Table, with_units
from xva_cli.inputs.units import POWERS
from xva_cli.periods import Period

# Columns that would change what a row's quote means, and so cannot be ignored.
_TERM_COLUMN = re.compile(r"strike|moneyness|offset|shift|option|type|side|unit|index|c(urren)?cy")


class QuoteCell(NamedTuple):
    """One swaption quote in a table. Its strike is ``offset`` above the forward swap rate."""

    line: int
    expiry: Period
    tenor: Period
    offset: float
    value: float
    power: int  # of ten, for the unit in which the value was written


def quote_cells(table: Table) -> Iterator[QuoteCell]:
    """Yields the quotes of a list, an ATM matrix, or a cube with a column per strike offset."""
    strikes = table.without_unit()
    if table.source.unit == "decimal":
        table = strikes  # result files record this for a table that states its unit itself
    dating = table.pick("date_column", "expiry")
    expiries = table.parse(dating, functools.partial(_period, table))
    labels = [dating, *table.present("tenor", *DATING_COLUMNS)]
    across = [name for name in table.columns if name not in labels]
    listed = _listed_column(table, across)
    by_row = table.present("tenor")
    for column in [listed] if listed else across:
        offsets = [0.0] * len(expiries)
        if listed or by_row:
            tenors = table.parse("tenor", functools.partial(_period, table))
        else:
            with within(f"{table.name}: header"):
                tenors = [_period(table, column)] * len(expiries)
        if listed and table.present(*with_units("offset")):
            offsets = strikes.rates(table.find(*with_units("offset")))
        elif by_row and not listed:
            with within(f"{table.name}: header"):
                offsets = [_offset(strikes, column)] * len(expiries)
        # The unit in a cube's header is that of the strike.
        values = table.parse(column, functools.partial(_value, table, listed or ""))
        for *place, value in zip(table.lines, expiries, tenors, offsets, values, strict=True):
            if value is not None:
                yield QuoteCell._make([*place, *value])


def _listed_column(table: Table, across: list[str]) -> str | None:
    """Returns the one column of quotes if the table is a list, or else None."""
    if not table.source.column and not table.present(*with_units("quote")):
        return None
    column = table.pick("column", *with_units("quote"))
    if column not in across or is_value(column.replace("_", "")):
        raise InputError(
            f"{table.name}: column picks the quotes of a list, and {column!r} is not such a column"
        )
    stray = set(across) - {column, *table.present(*with_units("offset"))}
    if table.source.column:  # the others may be a bid and an ask
        stray = set(filter(_TERM_COLUMN.search, stray))
    if stray:
        raise InputError(
            f"{table.name}: the column {min(stray)!r} is unknown; strikes are `offset`"
        )
    return column


def _period(table: Table, text: str) -> Period:
    period = table.when(text)
    if not isinstance(period, Period) or period.length == 0:
        raise InputError(f"{text!r} should be a period such as 6M or 10Y")
    return period


def _offset(table: Table, header: str) -> float:
    offset = 0.0 if header == "atm" else table.rate(header.removesuffix("_bp"), "offset_bp")
    if 0 < abs(offset) < 1e-4:
        raise InputError(f"{header!r} is less than 1bp; strike offsets here are in basis points")
    return offset


def _value(table: Table, header: str, text: str) -> tuple[float, int] | None:
    """Returns a quote as a decimal with the power of ten of its unit, or None if it is empty."""
    if not text:
        return None
    value = table.fraction(text, header)
    if value < 0:
        raise InputError(f"the quote {text} is negative")
    return value, POWERS[table.unit_of(text, header) or "decimal"]
