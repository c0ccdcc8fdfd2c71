"""From the bytes of a CSV file or a workbook to lines of text cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree import ElementTree

from xva_cli.errors import InputError, unknown
from xva_cli.inputs import progress
from xva_cli.inputs.files import LARGEST_FILE, decode
from xva_cli.inputs.tables.merged_cells import MergedCells, find_merged
from xva_cli.inputs.tables.number_cells import Exact

MOST_ROWS = 1_100_000  # a little more than a worksheet holds
MOST_COLUMNS = 1_000
MOST_CELLS = 20_000_000

_SEPARATORS = "\t;|,"  # on a tie the first wins, since commas may be decimal marks
_SAMPLE = 1 << 16
_PLACEHOLDERS = (None, "", 0, "0", time())  # the last is 0 in a cell that is formatted as a date
_BLANKS = " \t\r\n\u00a0\u2009\u202f\u200b\u3000"
_OTHER_FORMATS = {
    "HTML": re.compile(r"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|table)\b", re.I),
    # A header such as <DATE>,<CLOSE> is not XML.
    "XML": re.compile(r"\s*<(?:[?!]|[a-z][^<>]*>(?![ \t]*[,;|]|\t<))", re.I),
    "JSON": re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]])'),
}


class Line(NamedTuple):
    """One line of a sheet: its number in the file, from 1, and its cells as text."""

    number: int
    cells: list[str]


class Sheet(NamedTuple):
    """The lines of a CSV file or worksheet that are not empty. A workbook has no separator."""

    lines: list[Line]
    separator: str | None
    merged: Sequence[MergedCells] = ()


def read_sheet(content: bytes, name: str, encoding: str | None, sheet: str | None) -> Sheet:
    """Reads a CSV file, or one worksheet of an xlsx workbook, into lines of text cells.

    The kind of file is told by its content, since exports often bear the wrong ending.
    """
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an xls or encrypted workbook; save it as xlsx or CSV")
    if sheet is not None:
        raise InputError(f"{name}: this is not an xlsx workbook, so it has no sheet {sheet!r}")
    text = decode(content, name, encoding)
    for kind, start in _OTHER_FORMATS.items():
        if start.match(text[:_SAMPLE]):
            raise InputError(f"{name}: this is {kind}, but a table must be CSV or xlsx")
    if declared := re.match(r'"?sep=([^\w\r\n"])"?[,;\t]*(?=[\r\n])', text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _fit(text[:_SAMPLE], mark))
    rows = max(text.count("\n"), text.count("\r"))
    _check_size(name, rows, 0, text.count(separator) + rows)
    return Sheet(_filled(_csv_lines(text, separator, name), name), separator)


def _check_size(name: str, rows: int, columns: int, cells: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or cells > MOST_CELLS:
        raise InputError(
            f"{name}: a table is limited to {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns "
            f"and {MOST_CELLS:,} cells"
        )


def _filled(lines: Iterable[Line], name: str) -> list[Line]:
    kept = []
    cells = 0
    for line in progress.loading(lines, name):
        cells += len(line.cells)
        _check_size(name, line.number, len(line.cells), cells)
        if any(line.cells):
            kept.append(line)
    return kept


def _fit(sample: str, separator: str) -> tuple[int, bool]:
    """Scores a separator by the longest run of lines that it cuts into equally many cells."""
    try:
        rows = list(csv.reader(io.StringIO(sample, newline=""), delimiter=separator))
    except csv.Error:
        rows = []
    widths = (len(row) for row in rows if any(cell.strip() for cell in row))
    runs = [len(list(run)) for width, run in itertools.groupby(widths) if width > 1]
    return max(runs, default=0), not runs and separator == ","


def _csv_lines(text: str, separator: str, name: str) -> Iterator[Line]:
    # Strictly, or a quote that is never closed would swallow the rows after it.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for row in reader:
            yield Line(number, [cell.strip(_BLANKS) for cell in row])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{number}: {error}; check the quotation marks") from None


def _read_workbook(content: bytes, name: str, sheet: str | None) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                raise InputError(f"{name} unpacks to more than {LARGEST_FILE >> 20} MB")
            calculated = _was_calculated(archive)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title = _choose_sheet(values, name, sheet)
            worksheet: Any = values[title]
            lines = _filled(_worksheet_lines(worksheet, formulas[title], name, calculated), name)
            with worksheet._get_source() as xml:
                return Sheet(lines, None, find_merged(xml.read(), lines))
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the zip and XML readers
        raise InputError(f"{name}: this is not a readable xlsx workbook ({error!s:.100})") from None


def _was_calculated(archive: zipfile.ZipFile) -> bool:
    """Returns whether a spreadsheet saved the workbook with its formulas up to date.

    A library that cannot calculate stores 0 for each formula, and asks to have them calculated on
    opening or says nothing. openpyxl hides this, since it fills in the settings that are absent.
    """
    if "xl/workbook.xml" not in archive.namelist():
        return False
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    if settings is None or settings.get("fullCalcOnLoad") in ("1", "true"):
        return False
    if settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false"):
        return False
    return settings.get("calcCompleted") not in ("0", "false")


def _choose_sheet(workbook: Any, name: str, wanted: str | None) -> str:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state too few rows
    if wanted is not None:
        for title in sheets:
            if title.strip().lower() == wanted.strip().lower():
                return str(title)
        raise InputError(f"{name}: {unknown('sheet', wanted, sheets)}")
    used = [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible" and any(itertools.islice(sheet.values, MOST_ROWS))
    ]
    if len(used) > 1:
        raise InputError(f"{name}: it has the sheets {', '.join(used):.200}; set sheet to one")
    return str(next(iter(used or sheets)))


def _worksheet_lines(values: Any, formulas: Any, name: str, calculated: bool) -> Iterator[Line]:
    formulas.reset_dimensions()
    visited = 0  # with the cells that are only formatted, which cost as much time
    for number, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        _check_size(name, number, 0, visited := visited + len(row))
        for cell, source in zip(row, typed, strict=True):
            if source.data_type != "f":
                continue
            no_result = cell.value is None and cell.data_type == "n"
            if no_result or (not calculated and cell.value in _PLACEHOLDERS):
                raise InputError(
                    f"{name}:{number}: the formula in {source.coordinate} has never been "
                    "calculated; open the workbook in a spreadsheet, recalculate it and save it"
                )
        cells = [_cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield Line(number, cells)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A percent format scales the number, unless the sign is only quoted or escaped text.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
            return Exact(f"{Decimal(repr(value)).scaleb(2):f}%")
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip(_BLANKS)
