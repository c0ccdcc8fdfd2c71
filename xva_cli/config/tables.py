"""The one reader of tabular input."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from xva_cli.config.fields import FileName, Section, check_rate, parse_date, parse_when
from xva_cli.config.files import InputFiles, decode
from xva_cli.errors import InputError, unknown
from xva_cli.market.periods import Period

Value = TypeVar("Value")

UNITS = {"_bp": 1e-4, "_pct": 1e-2}


class TableSource(Section):
    """A config section that may name a table."""

    file: FileName | None = None


def column_key(header: str) -> str:
    """Headers match whatever their case and spacing."""
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]

    def find(self, *names: str) -> str:
        """The one column that has one of these names."""
        found = [column_key(name) for name in names if column_key(name) in self.columns]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{self.name}: columns {' and '.join(found)} conflict; keep one")
        if len(names) == 1:
            raise InputError(f"{self.name}: {unknown('column', names[0], self.columns)}")
        raise InputError(
            f"{self.name}: it needs one of the columns {', '.join(names)}, "
            f"but has {', '.join(self.columns):.200}"
        )

    def parse(self, column: str, convert: Callable[[str], Value]) -> list[Value]:
        """A column's cells, converted. The error lists every cell that cannot be."""
        place, values, faults = self.columns.index(self.find(column)), [], []
        for line, row in zip(self.lines, self.rows, strict=True):
            try:
                values.append(convert(row[place]))
            except InputError as error:
                faults.append(f"{self.name}:{line}: {column}: {error}")
        if faults:
            raise InputError(*faults)
        return values

    def texts(self, column: str) -> list[str]:
        return self.parse(column, str)

    def numbers(self, column: str) -> list[float]:
        return self.parse(column, _number)

    def rates(self, column: str) -> list[float]:
        """As decimals. A header that ends in _bp or _pct gives the unit."""
        unit = next((size for end, size in UNITS.items() if column_key(column).endswith(end)), 1.0)
        return self.parse(column, lambda text: check_rate(_number(text) * unit))

    def dates(self, column: str) -> list[date]:
        return self.parse(column, parse_date)

    def whens(self, column: str) -> list[date | Period]:
        return self.parse(column, parse_when)


def with_units(name: str) -> tuple[str, ...]:
    """The headers that a column of rates may have."""
    return (name, *(name + ending for ending in UNITS))


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{text!r:.60} is not a number" if text else "the cell is empty") from None
    if not math.isfinite(value):
        raise InputError(f"{text!r:.60} is not a finite number")
    return value


def read_table(files: InputFiles, source: TableSource) -> Table:
    if source.file is None:
        raise InputError("the key file is required")
    name = source.file
    reader = csv.reader(io.StringIO(decode(files.read(name), name), newline=""))
    try:
        cells = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{name}:{reader.line_num}: {error}") from None
    filled = [(line, row) for line, row in cells if any(row)]
    if len(filled) < 2:
        raise InputError(f"{name}: it needs a header and at least one row")
    columns = tuple(column_key(header) for header in filled[0][1])
    if repeated := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(f"{name}:{filled[0][0]}: the column {repeated[0]!r} appears twice")
    for line, row in filled[1:]:
        if len(row) != len(columns):
            raise InputError(f"{name}:{line}: {len(row)} cells, but the header has {len(columns)}")
    return Table(name, columns, [row for _, row in filled[1:]], [line for line, _ in filled[1:]])
