"""The outcome of any study, and the one way in which it is printed and stored."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from xva_cli.config.load import Config
from xva_cli.results.atomic import check_outputs, replacing
from xva_cli.results.hdf5 import add_dataset, add_scale, create_file
from xva_cli.results.plots import Drawing, save_plot
from xva_cli.results.provenance import write_inputs
from xva_cli.results.text import money, spreadsheet_text, text_table

Cell: TypeAlias = str | int | float | bool | None
Row: TypeAlias = Mapping[str, Cell]
AnyRow = TypeVar("AnyRow", bound=Mapping[str, Any])


@dataclass(frozen=True)
class Column:
    """``units`` of "currency" stands for the run's. ``shown`` is a format, or a function."""

    name: str
    units: str = ""
    shown: str | Callable[[Any], str] = ""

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
    """Columns of one kind, from space-separated names."""
    return [Column(name, units, shown) for name in names.split()]


def percent(share: float) -> str:
    return f"{share:z.2%}" if abs(share) >= 1e-3 or share == 0 else f"{share:z.3%}"


def grouped(rows: Iterable[AnyRow], *keys: str) -> dict[tuple[Any, ...], list[AnyRow]]:
    """Rows by their values under ``keys``, in order of first appearance."""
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
        rows = self.rows if self.printed is None else self.printed
        if not rows:
            return ""
        left = 0
        while left < len(self.columns) and any(
            isinstance(row[self.columns[left].name], str) for row in rows
        ):
            left += 1
        cells = [[column.text(row[column.name]) for column in self.columns] for row in rows]
        table = text_table([column.name for column in self.columns], cells, left)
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


@dataclass(frozen=True)
class Study:
    """``headline`` holds the top-level fields of the JSON, and ``notes`` say them in words.

    Any ``failures`` make the command exit 3, after everything has been written. Each of
    ``other_files`` comes with the function that writes it.
    """

    kind: str
    tables: Mapping[str, Rows]
    headline: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    plots: Mapping[str, Drawing] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()
    other_files: Mapping[Path, Callable[[Path], None]] = field(default_factory=dict)

    def text(self) -> str:
        closing = "\n".join([*self.notes, *(f"Warning: {text}" for text in self.warnings)])
        return "\n\n".join(filter(None, [*(rows.text() for rows in self.tables.values()), closing]))

    def document(self) -> dict[str, Any]:
        tables = {name: list(table.rows) for name, table in self.tables.items()}
        extra = {"warnings": list(self.warnings), "failures": list(self.failures)}
        document: dict[str, Any] = plain({**self.headline, **tables, **extra})
        return document

    def write(self, folder: Path, config: Config) -> list[Path]:
        """One HDF5 file, a CSV file per table and a PNG file per plot, all named after the kind."""
        main = folder / f"{self.kind}.h5"
        tables = {folder / f"{self.kind}-{name}.csv": rows for name, rows in self.tables.items()}
        plots = self._plot_files(folder)
        check_outputs(main, *tables, *plots, *self.other_files)
        for path, write in self.other_files.items():
            write(path)
        settings = config.settings
        with create_file(main, self.kind, settings.valuation_date, settings.currency) as file:
            file["summary"] = json.dumps(plain(self.headline))
            file.attrs["warnings"] = "\n".join(self.warnings)
            for name, table in self.tables.items():
                table.write_hdf5(file.create_group(name), settings.currency)
            write_inputs(file, config, main)
        for path, table in tables.items():
            table.write_csv(path)
        for path, drawing in plots.items():
            save_plot(drawing, path, footer=" ".join(self.warnings))
        return [main, *tables, *plots]

    def _plot_files(self, folder: Path) -> dict[Path, Drawing]:
        files: dict[Path, Drawing] = {}
        for name, drawing in self.plots.items():
            stem = re.sub(r"[^\w.-]", "_", f"{self.kind}-{name}", flags=re.ASCII)[:150]
            # Names hold ids, which may differ only in what a file name cannot tell apart.
            while f"{stem}.png".lower() in (path.name.lower() for path in files):
                stem += "_"
            files[folder / f"{stem}.png"] = drawing
        return files


def plain(value: Any) -> Any:
    """``value`` in JSON's own types. What is not finite becomes null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
