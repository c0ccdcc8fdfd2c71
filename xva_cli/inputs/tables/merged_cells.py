"""Merged cells. A worksheet stores their value in the first cell, and the others look empty."""

import bisect
import re
from collections.abc import Sequence
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.inputs.tables.number_cells import readings

# Columns of these names hold no figure.
REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description"}

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?\bref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


class MergedCells(NamedTuple):
    """A merged range such as C2:C3: its line numbers, its column indices and the text it shows."""

    name: str
    lines: range
    places: range
    text: str


def find_merged(worksheet_xml: bytes, lines: Sequence[tuple[int, list[str]]]) -> list[MergedCells]:
    """Finds the merged ranges in a worksheet's XML, as openpyxl omits them when it streams."""
    from openpyxl.worksheet.cell_range import CellRange

    by_number = dict(lines)
    found = []
    for match in _MERGED.finditer(worksheet_xml):
        area = CellRange(match[1].decode())
        numbers = range(area.min_row, area.max_row + 1)
        places = range(area.min_col - 1, area.max_col)
        text = _cell(by_number.get(numbers[0], []), places[0])
        found.append(MergedCells(area.coord, numbers, places, text))
    return found


def fill_merged(
    merged: Sequence[MergedCells], lines: Sequence[tuple[int, list[str]]], name: str
) -> None:
    """Copies a merged cell's text into each line that it covers. ``lines`` start with the header.

    A merged number may be meant for each row or for all together, and a cell that spans several
    columns belongs to no one of them, so both are refused.
    """
    numbers = [number for number, _ in lines]
    header = lines[0][1]
    for area in merged:
        names = {text.lower() for text in header[area.places[0] : area.places.stop] if text}
        if names and names <= REMARKS:
            continue
        first, last = (bisect.bisect_left(numbers, at) for at in (area.lines[0], area.lines.stop))
        for number, cells in lines[first:last]:
            start = area.places[0]
            stop = area.places.stop
            fault = f"{name}:{number}: the merged cells {area.name}"
            if any(cell and cell != area.text for cell in cells[start:stop]):
                raise InputError(f"{fault} hide a value that they do not show; unmerge them")
            if not area.text:
                continue
            if sum(map(bool, header[start:stop])) > 1 or (
                cells is not header and not _cell(header, start) and any(header[start:stop])
            ):
                raise InputError(f"{fault} span several columns; unmerge them")
            if number > area.lines[0]:
                if readings(area.text):
                    raise InputError(f"{fault} give several rows one number; put it in each row")
                cells.extend([""] * (start + 1 - len(cells)))
                cells[start] = area.text


def _cell(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
