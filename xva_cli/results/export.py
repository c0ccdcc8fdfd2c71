"""Exports a result as tidy tables, with one observation a row. Rows are made lazily."""

import csv
import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from xva_cli.errors import InputError, unknown
from xva_cli.files.atomic import check_outputs, replacing
from xva_cli.files.text import spreadsheet_text
from xva_cli.results.credit_text import limit_entries
from xva_cli.results.reader import ADJUSTMENTS, CUBES, WRONG_WAY, Array, ResultFile, StoredSet

Cells: TypeAlias = Iterator[Sequence[Any]]
Text: TypeAlias = Callable[[str], str]  # applied to whatever text a user chose

_PATHS_AT_ONCE = 128  # one block of paths, which is the width of a cube's HDF5 chunks


@dataclass(frozen=True)
class Table:
    """The definition of an exported table: its columns, and the function that makes its rows.

    Rows come from the whole run (``of_run``), or from each netting set (``of_set``), in which case
    they start with its id.
    """

    columns: str
    of_run: Callable[[ResultFile, Text], Cells] | None = None
    of_set: Callable[[StoredSet, Text], Cells] | None = None
    needs: str = ""  # the value of output.cube that stores it

    @property
    def header(self) -> list[str]:
        lead = ["valuation_date", "netting_set"] if self.of_set else ["valuation_date"]
        return [*lead, *self.columns.split()]


def _measures(entry: dict[str, Any]) -> Cells:
    for name in ("npv", *ADJUSTMENTS, *WRONG_WAY):
        if name in entry:
            yield name, entry[name], entry.get(f"{name}_se")


def _adjustments(stored: StoredSet, text: Text) -> Cells:
    entry = stored.entry
    for scheme, figures in entry["schemes"].items():
        lead = (text(entry["counterparty"]), scheme, scheme == entry["scheme"])
        yield from ((*lead, *cells) for cells in _measures(figures))


def _totals(file: ResultFile, text: Text) -> Cells:
    summary = file.summary
    levels = {"netting_set": summary["netting_sets"], "counterparty": summary["counterparties"]}
    for level, entries in {**levels, "book": [{"id": "", **summary["total"]}]}.items():
        for entry in entries:
            yield from ((level, text(entry["id"]), *cells) for cells in _measures(entry))
            if "eepe" in entry:
                yield level, text(entry["id"]), "eepe", entry["eepe"], entry.get("eepe_se")


def _profiles(stored: StoredSet, _: Text) -> Cells:
    dates = _dates(stored)
    for name, scheme, means, errors in stored.profiles():
        known = [None] * len(dates) if errors is None else errors.tolist()
        for day, mean, error in zip(dates, means.tolist(), known, strict=True):
            yield scheme, name, day, mean, None if error is None or math.isnan(error) else error


def _pfe(stored: StoredSet, _: Text) -> Cells:
    dates = _dates(stored)
    for level, profile in stored.pfe().items():
        yield from zip(itertools.repeat(level), dates, profile.tolist())


def _peaks(file: ResultFile, text: Text) -> Cells:
    summary = file.summary
    levels = {"netting_set": summary["netting_sets"], "counterparty": summary["counterparties"]}
    for kind, entries in levels.items():
        for entry in entries:
            for part in (entry, *entry.get("by_tenor", ())):
                lead = (kind, text(entry["id"]), *map(part.get, ("bucket", "start", "end")))
                for level, peak in part.get("peak_pfe", {}).items():
                    rest = (part.get(f"peak_pfe_{key}", {}).get(level) for key in ("se", "date"))
                    yield *lead, float(level), peak, *rest


def _counterparty_profiles(file: ResultFile, text: Text) -> Cells:
    today = np.datetime64(file.summary["valuation_date"])
    for name in (entry["id"] for entry in file.summary["counterparties"]):
        if stored := file.counterparty(name):
            dates = np.datetime_as_string(today + stored.days).tolist()
            absent = np.full(len(dates), math.nan)
            for level, values in [(None, stored.expected), *stored.pfe.items()]:
                errors = stored.pfe_errors.get(level or 0.0, absent).tolist()
                known = (None if math.isnan(error) else error for error in errors)
                lead = (text(name), "pfe" if level else "expected_exposure", level)
                cells = zip(dates, values.tolist(), known, stored.exact.tolist(), strict=True)
                yield from ((*lead, *row) for row in cells)


_LIMIT_KEYS = "bucket start end limit pfe pfe_se date use breach"


def _limits(file: ResultFile, text: Text) -> Cells:
    for entry in limit_entries(file.summary):
        lead = (text(entry["id"]), entry["status"], file.summary["limits"]["quantile"])
        yield from ((*lead, *map(row.get, _LIMIT_KEYS.split())) for row in entry["buckets"] or [{}])


def _trades(stored: StoredSet, text: Text) -> Cells:
    ids = stored.read("trade")
    matured = stored.read("trade_matured").astype(bool).tolist()
    columns = [
        stored.read(name).tolist() if name in stored else [None] * len(ids)
        for name in (f"trade_{name}" for name in ("npv", *ADJUSTMENTS))
    ]
    return zip(map(text, ids), matured, *columns, strict=True)


def _warnings(file: ResultFile, text: Text) -> Cells:
    yield from (("failed", text(name), text(error)) for name, error in file.failed.items())
    yield from (("warning", None, text(message)) for message in file.summary["warnings"])


def _cubes(stored: StoredSet, _: Text) -> Cells:
    present = stored.cubes()
    return _cube_rows(stored, [name if name in present else None for name in CUBES])


def _trade_cubes(stored: StoredSet, text: Text) -> Cells:
    for number, trade in enumerate(map(text, stored.read("trade"))):
        yield from ((trade, *cells) for cells in _cube_rows(stored, ["trade_value"], number))


def _cube_rows(stored: StoredSet, names: Sequence[str | None], *trade: int) -> Cells:
    dates, blank = _dates(stored), [None] * stored.entry["dates"]
    paths = stored.file.summary["simulation"]["paths"]
    for first in range(0, paths, _PATHS_AT_ONCE):
        place = (*trade, slice(None), slice(first, first + _PATHS_AT_ONCE))
        blocks: list[Array | None] = [
            stored.read(f"cube/{name}", place).T if name else None for name in names
        ]
        for path in range(first, min(first + _PATHS_AT_ONCE, paths)):
            columns = [blank if item is None else item[path - first].tolist() for item in blocks]
            yield from zip(itertools.repeat(path), dates, *columns)


def _dates(stored: StoredSet) -> list[str]:
    return [str(day) for day in np.datetime_as_string(stored.dates())]


TABLES = {
    "adjustments": Table("counterparty scheme own_terms measure value se", of_set=_adjustments),
    "totals": Table("level id measure value se", of_run=_totals),
    "profiles": Table("scheme measure date value se", of_set=_profiles),
    "pfe": Table("quantile date value", of_set=_pfe),
    "peaks": Table("level id bucket start end quantile value se date", of_run=_peaks),
    "counterparty-profiles": Table(
        "counterparty measure quantile date value se exact", of_run=_counterparty_profiles
    ),
    "limits": Table(f"counterparty status quantile {_LIMIT_KEYS}", of_run=_limits),
    "trades": Table(f"trade matured npv {' '.join(ADJUSTMENTS)}", of_set=_trades),
    "warnings": Table("kind netting_set message", of_run=_warnings),
    "cubes": Table(f"path date {' '.join(CUBES)}", of_set=_cubes, needs="netting_set"),
    "trade-cubes": Table("trade path date value", of_set=_trade_cubes, needs="trade"),
}


def table_rows(
    file: ResultFile, name: str, netting_sets: Sequence[str] = (), text: Text = str
) -> tuple[list[str], Cells]:
    """Returns a table's column names and an iterator over its rows.

    Any fault in the request is raised here, before the first row.
    """
    if name not in TABLES:
        raise InputError(unknown("table", name, TABLES))
    table = TABLES[name]
    today = file.summary["valuation_date"]
    for stored in file.netting_sets(netting_sets) if netting_sets or table.needs else ():
        by_trade = table.needs == "trade"
        wanted = "trade_value" if by_trade else "value"
        if (
            table.needs
            and wanted not in stored.cubes()
            and (stored.entry["trades"] or not by_trade)
        ):
            raise InputError(
                f"{file.path} holds no {name}; a Monte Carlo run stores them with "
                f"output.cube: {table.needs}"
            )

    def rows() -> Cells:
        if table.of_run:
            yield from ((today, *cells) for cells in table.of_run(file, text))
        elif table.of_set:
            for stored in file.netting_sets(netting_sets):
                owner = text(stored.id)
                yield from ((today, owner, *cells) for cells in table.of_set(stored, text))

    return table.header, rows()


def is_exported_table(head: bytes) -> bool:
    """Returns whether a file that starts with ``head`` is one that `export_tables` wrote."""
    first_line = head.partition(b"\n")[0].rstrip()
    headers = [",".join(table.header).encode() for table in TABLES.values()]
    return first_line in headers or first_line + b",kva" in headers  # earlier releases had no KVA


def _is_foreign(path: Path) -> bool:
    """Tells whether a file holds something other than an export, such as a user's trades.csv."""
    try:
        with path.open("rb") as file:
            head = file.readline(4096)
    except OSError:
        return True
    return bool(head) and not is_exported_table(head)


def export_tables(
    file: ResultFile, folder: Path, names: Iterable[str], netting_sets: Sequence[str] = ()
) -> list[Path]:
    """Writes a CSV file for each of ``names``, or else for every table but the cubes."""
    names = list(names) or [name for name, table in TABLES.items() if not table.needs]
    tables = {
        folder / f"{name}.csv": table_rows(file, name, netting_sets, spreadsheet_text)
        for name in names
    }
    check_outputs(*tables)
    if foreign := [path for path in tables if os.path.isfile(path) and _is_foreign(path)]:  # noqa: PTH113
        advice = "it is not an earlier export; write elsewhere, or remove it"
        raise InputError(*(f"cannot write {path}: {advice}" for path in foreign))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, (columns, rows) in tables.items():
            with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as out:
                csv.writer(out).writerows(itertools.chain([columns], rows))
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    return list(tables)
