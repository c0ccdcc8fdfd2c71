"""Aligned plain-text tables."""

import re
from collections.abc import Sequence


def money(amount: float | None) -> str:
    """Whole units, with cents only where they carry most of the figure."""
    if amount is None or amount != amount:
        return "n/a"
    return f"{amount:z,.0f}" if abs(amount) >= 100 or amount == 0 else f"{amount:z,.2f}"


def text_table(headers: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first ``left`` columns are aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return "  ".join(padded).rstrip()

    return "\n".join(map(line, [headers, ["-" * width for width in widths], *rows]))


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run some text as a formula; an apostrophe keeps it text."""
    if re.fullmatch(r"-[\d.]+([eE][+-]?\d+)?", text):  # a negative number is no formula
        return text
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
