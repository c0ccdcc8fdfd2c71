"""The one reader of tabular input."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import AfterValidator

from xva_cli.config.date_cells import DateOrder, DateStyle, period_in
from xva_cli.config.document import Document
from xva_cli.config.fields import FileName, Name, Section, check_rate, validate
from xva_cli.config.files import InputFiles
from xva_cli.config.headers import column_key, is_value, split_header
from xva_cli.config.number_cells import DecimalMark, NumberStyle, Reading, readings
from xva_cli.config.sheets import read_sheet
from xva_cli.errors import InputError, unknown
from xva_cli.market.curves import LARGEST_RATE
from xva_cli.market.periods import Period

__all__ = ["UNITS", "Table", "TableSource", "column_key", "has_unit", "read_table", "with_units"]

Value = TypeVar("Value")

_POWERS = {"_bp": -4, "_pct": -2}
UNITS = {ending: 10.0**power for ending, power in _POWERS.items()}

# An id such as 4711.1 or a note such as 13/01/2025 says nothing about how figures are written.
_LABEL_COLUMN = re.compile(
    r"(.*_|trade|portfolio)?(id|ref|name|note|comment|description|version|netting_?set)s?"
)
_MOST_FAULTS = 1000


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {name!r}; write it like utf-8 or cp1252") from None
    return name


class TableSource(Section):
    """A config section that may name a table. The other keys settle what a file leaves open."""

    file: FileName | None = None
    sheet: Name | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None

    @staticmethod
    def from_option(path: Path | str, assignments: Iterable[str]) -> "TableSource":
        """A table that a command names, with the KEY=VALUE settings of its `--table` option."""
        settings = {}
        for assignment in assignments:
            key, equals, value = (part.strip() for part in assignment.partition("="))
            if not equals or key == "file":
                raise InputError(f"--table {assignment}: write it like decimal_mark=comma")
            settings[key] = value
        return validate(TableSource, Document("--table", {**settings, "file": str(path)}))


@dataclass(frozen=True)
class Table:
    """Cells as text. The singular methods convert one cell, and the plural ones a column."""

    name: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    source: TableSource = field(default_factory=TableSource)
    comma_separated: bool = True

    @classmethod
    def inline(cls, rows: Sequence[Mapping[str, str | None]], source: TableSource) -> "Table":
        """Rows written in a config, each a mapping from column to cell. They count from 1."""
        keyed = [{column_key(key): cell or "" for key, cell in row.items()} for row in rows]
        if any(len(row) != len(cells) for row, cells in zip(rows, keyed, strict=True)):
            raise InputError("a row names one column twice")
        columns = tuple(dict.fromkeys(key for row in keyed for key in row))
        cells = [[row.get(column, "") for column in columns] for row in keyed]
        return cls("rows", columns, cells, range(1, len(rows) + 1), source)

    def present(self, *names: str) -> list[str]:
        """The columns that have one of these names. `TradeID` is `trade_id` too."""
        wanted = {_spelling(column_key(name)) for name in names}
        return [column for column in self.columns if _spelling(column) in wanted]

    def find(self, *names: str) -> str:
        """The one column that has one of these names."""
        found = self.present(*names)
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
                if len(faults) == _MOST_FAULTS:
                    break
        if faults:
            raise InputError(*faults)
        return values

    def texts(self, column: str) -> list[str]:
        return self.parse(column, str)

    def numbers(self, column: str) -> list[float]:
        return self.parse(column, self.number)

    def fractions(self, column: str) -> list[float]:
        return self.parse(column, functools.partial(self.fraction, column=column))

    def rates(self, column: str) -> list[float]:
        return self.parse(column, functools.partial(self.rate, column=column))

    def dates(self, column: str) -> list[date]:
        return self.parse(column, self.day)

    def whens(self, column: str) -> list[date | Period]:
        return self.parse(column, self.when)

    def number(self, text: str) -> float:
        """An amount or a count, which takes no % or bp."""
        reading = self._number_style.read(text)
        if reading.unit_power is not None:
            raise InputError(f"{text!r} has a unit, but a plain number is due here")
        return reading.value()

    def fraction(self, text: str, column: str = "") -> float:
        """As a decimal. The cell's own % or bp gives the unit, or else a header's _pct or _bp."""
        return _scaled(self._number_style.read(text), column)

    def rate(self, text: str, column: str = "") -> float:
        """A fraction that is small enough to be a rate. So 2.575% is never 2,575%."""
        reading = self._number_style.read(
            text, lambda one: abs(_scaled(one, column)) <= LARGEST_RATE
        )
        value = _scaled(reading, column)
        if abs(value) > LARGEST_RATE and has_unit(text, column):
            raise InputError(f"{text} means {value:.0%}, which is beyond ±{LARGEST_RATE:.0%}")
        return check_rate(value)

    def day(self, text: str) -> date:
        return self._date_style.read(text)

    def when(self, text: str) -> date | Period:
        wanted = "a date like 2025-06-30 or a period like 5Y"
        return period_in(text) or self._date_style.read(text, wanted)

    @functools.cached_property
    def _number_style(self) -> NumberStyle:
        if self.source.decimal_mark:
            return NumberStyle(self.source.decimal_mark, "decimal_mark says so")
        return NumberStyle.detect(self._evidence(), self.comma_separated)

    @functools.cached_property
    def _date_style(self) -> DateStyle:
        if self.source.date_order:
            return DateStyle(frozenset([self.source.date_order]), "date_order says so")
        return DateStyle.detect(self._evidence())

    def _evidence(self) -> Iterator[tuple[int, str]]:
        """The line and text of each cell in the columns that hold mostly figures or dates."""
        for place, column in enumerate(self.columns):
            cells = [(line, row[place]) for line, row in zip(self.lines, self.rows, strict=True)]
            cells = [cell for cell in cells if cell[1]]
            sample = [is_value(text) for _, text in cells[:: len(cells) // 50 + 1]]
            if 2 * sum(sample) >= len(sample) and not _LABEL_COLUMN.fullmatch(column):
                yield from cells


@functools.lru_cache(maxsize=256)
def _header_power(column: str) -> int:
    key = column_key(column)
    return next((power for ending, power in _POWERS.items() if key.endswith(ending)), 0)


def _scaled(reading: Reading, column: str) -> float:
    return reading.value(reading.unit_power or _header_power(column))


def has_unit(text: str, column: str) -> bool:
    """Whether the cell or its header says % or bp."""
    return bool(_header_power(column)) or any(one.unit_power for one in readings(text).values())


def _spelling(key: str) -> tuple[str, int]:
    return key.replace("_", ""), _header_power(key)


def with_units(name: str) -> tuple[str, ...]:
    """The headers that a column of rates may have."""
    return (name, *(name + ending for ending in UNITS))


def read_table(files: InputFiles, source: TableSource) -> Table:
    if source.file is None:
        raise InputError("the key file is required")
    name = source.file
    sheet = read_sheet(files.read(name), name, source.encoding, source.sheet)
    columns, rows = split_header(sheet, name)
    cells, lines = [row.cells for row in rows], [row.number for row in rows]
    return Table(name, columns, cells, lines, source, sheet.separator == ",")
