"""Aligned plain-text tables."""

import re
from collections.abc import Sequence


def money(amount: float | None) -> str:
    """Formats an amount in whole units, or with cents if it is below 100. NaN reads n/a."""
    if amount is None or amount != amount:
        return "n/a"
    return f"{amount:z,.0f}" if abs(amount) >= 100 or amount == 0 else f"{amount:z,.2f}"


def text_table(headers: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Returns an aligned table: the first ``left`` columns to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return "  ".join(padded).rstrip()

    return "\n".join(map(line, [headers, ["-" * width for width in widths], *rows]))


def spreadsheet_text(text: str) -> str:
    """Returns text that is safe in a CSV cell.

    What a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text.
    """
    if re.fullmatch(r"-[\d.]+([eE][+-]?\d+)?", text):  # a negative number is no formula
        return text
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
