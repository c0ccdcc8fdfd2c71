"""Plain text for a terminal: escapes, amounts, wrapped lines and aligned tables."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

WIDTH = 100

_GAP = "  "
_LABEL_ROOM = 36  # a table is split rather than leave its labels less than this
# Control codes, line separators, marks of writing direction, and a file name's undecodable bytes.
_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str) -> str:
    """Returns the text as one line, with Python's escape for each character that is a control."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def money(amount: float | None) -> str:
    """Formats an amount in whole units, or with cents if it is below 100. NaN reads n/a."""
    if amount is None or amount != amount:
        return "n/a"
    return f"{amount:z,.0f}" if abs(amount) >= 100 or amount == 0 else f"{amount:z,.2f}"


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, which takes an s unless the count is 1."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def wrapped(lines: Iterable[str]) -> str:
    """Returns the lines made printable and folded to `WIDTH`, with a hanging indent."""
    return "\n".join(
        textwrap.fill(printable(line), WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        for line in lines
    )


def text_table(headers: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Returns an aligned table: the first ``left`` columns to the left, the others to the right."""
    cells, widths = _measured(headers, rows)
    return _aligned(cells, widths, left)


def fitted_table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1, breaks: Iterable[int] = ()
) -> str:
    """Returns a `text_table` that fits `WIDTH`, and cuts neither a label nor a figure.

    One that is too wide is split before some of the columns numbered in ``breaks``, and each part
    repeats the ``left`` columns of labels. A label that is still too long gets a line to itself.
    """
    cells, widths = _measured(headers, rows)
    room = WIDTH - min(_span(widths[:left]), _LABEL_ROOM) - len(_GAP)
    parts: list[range] = []
    for start, stop in itertools.pairwise(sorted({left, *breaks, len(headers)})):
        if parts and _span(widths[parts[-1].start : stop]) <= room:
            parts[-1] = range(parts[-1].start, stop)
        else:
            parts.append(range(start, stop))
    tables = []
    for part in parts:
        places = [*range(left), *part]
        chosen = [[row[place] for place in places] for row in cells]
        narrowed = _narrowed([widths[place] for place in places], headers[:left])
        tables.append(_aligned(chosen, narrowed, left))
    return "\n\n".join(tables)


def _width(text: str) -> int:
    """Returns the columns that text takes on a terminal, where an ideograph takes two."""
    if text.isascii():
        return len(text)
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _measured(
    headers: Sequence[str], rows: Sequence[Sequence[str]]
) -> tuple[list[list[str]], list[int]]:
    """Returns the headers and rows made printable, and the width of each column."""
    cells = [[printable(cell) for cell in row] for row in (headers, *rows)]
    return cells, [max(map(_width, column)) for column in zip(*cells, strict=True)]


def _narrowed(widths: list[int], labels: Sequence[str]) -> list[int]:
    """Narrows the widest columns of labels until the table fits, but none below its header."""
    for _ in range(_span(widths) - WIDTH):
        if loose := [place for place, label in enumerate(labels) if widths[place] > len(label)]:
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _aligned(cells: Sequence[Sequence[str]], widths: Sequence[int], left: int) -> str:
    def lines(row: Sequence[str]) -> Iterator[str]:
        line = ""
        for place, (cell, width) in enumerate(zip(row, widths, strict=True)):
            if (spare := width - _width(cell)) < 0:
                yield wrapped([line + cell])
                line = " " * _span(widths[: place + 1])
            else:
                line += cell + " " * spare if place < left else " " * spare + cell
            line += _GAP
        yield line.rstrip()

    headers, *rows = cells
    rule = ["-" * width for width in widths]
    if not headers[-1]:  # marks such as * stand beside the table, with no rule of their own
        rule[-1] = ""
    return "\n".join(line for row in (headers, rule, *rows) for line in lines(row))


def spreadsheet_text(text: str) -> str:
    """Returns text that is safe in a CSV cell.

    What a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text.
    """
    if re.fullmatch(r"-[\d.]+([eE][+-]?\d+)?", text):  # a negative number is no formula
        return text
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
