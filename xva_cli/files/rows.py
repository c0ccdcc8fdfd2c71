"""Tidy tables, and how they are printed and stored as CSV, HDF5 and JSON."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from xva_cli.files.atomic import replacing
from xva_cli.files.hdf5 import add_dataset, add_scale
from xva_cli.files.text import money, spreadsheet_text, text_table

Cell: TypeAlias = str | int | float | bool | None
Row: TypeAlias = Mapping[str, Cell]
AnyRow = TypeVar("AnyRow", bound=Mapping[str, Any])


@dataclass(frozen=True)
class Column:
    """A table's column: its name, its units and how its cells are printed.

    ``units`` of "currency" stands for the run's currency. ``shown`` is a format specification, or a
    function from a cell to its text.
    """

    name: str
    units: str = ""
    shown: str | Callable[[Any], str] = ""
    is_printed: bool = True  # or else it is only in the files and the JSON

    def text(self, cell: Cell) -> str:
        if cell is None:
            return ""
        if isinstance(cell, float) and math.isnan(cell):
            return "n/a"
        if callable(self.shown):
            return self.shown(cell)
        if self.units == "currency" and not self.shown and not isinstance(cell, str):
            return money(cell)
        return format(cell, self.shown)


def columns(names: str, units: str = "", shown: str | Callable[[Any], str] = "") -> list[Column]:
    """Returns a column for each of the space-separated ``names``, all in the same units."""
    return [Column(name, units, shown) for name in names.split()]


def unprinted(names: str, units: str = "") -> list[Column]:
    """Returns columns that a terminal has no room for."""
    return [Column(name, units, is_printed=False) for name in names.split()]


def percent(share: float) -> str:
    return f"{share:z.2%}" if abs(share) >= 1e-3 or share == 0 else f"{share:z.3%}"


def grouped(rows: Iterable[AnyRow], *keys: str) -> dict[tuple[Any, ...], list[AnyRow]]:
    """Groups rows by their values under ``keys``, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[AnyRow]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


@dataclass(frozen=True)
class Rows:
    """A tidy table. ``printed`` picks the rows for the terminal where all would be too many."""

    columns: Sequence[Column]
    rows: Sequence[Row]
    title: str = ""
    printed: Sequence[Row] | None = None

    def text(self) -> str:
        """Returns the table for a terminal, with its leading columns of text aligned left."""
        rows = self.rows if self.printed is None else self.printed
        if not rows:
            return ""
        shown = [column for column in self.columns if column.is_printed]
        left = 0
        while left < len(shown) and any(isinstance(row[shown[left].name], str) for row in rows):
            left += 1
        cells = [[column.text(row[column.name]) for column in shown] for row in rows]
        table = text_table([column.name for column in shown], cells, left)
        return f"{self.title}\n{table}" if self.title else table

    def write_csv(self, path: Path) -> None:
        with (
            replacing(path) as temporary,
            temporary.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(column.name for column in self.columns)
            for row in self.rows:
                writer.writerow(_csv_cell(row[column.name]) for column in self.columns)

    def write_hdf5(self, group: Any, currency: str) -> None:
        """Writes one dataset for each column. An empty cell becomes NaN, or empty text."""
        scale = add_scale(group, "row", np.arange(len(self.rows)), units="1")
        for column in self.columns:
            cells = [row[column.name] for row in self.rows]
            textual = any(isinstance(cell, str) for cell in cells)
            blank = "" if textual else math.nan
            values: list[Any] = [blank if cell is None else cell for cell in cells]
            units = column.units.replace("currency", currency)
            add_dataset(group, column.name, values, [scale], units)


def _csv_cell(cell: Cell) -> Cell:
    return spreadsheet_text(cell) if isinstance(cell, str) else cell


def plain(value: Any) -> Any:
    """Returns ``value`` in JSON's own types. A number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
