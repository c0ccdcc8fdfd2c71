"""What the terminal shows of a large book."""

from collections.abc import Sequence
from typing import cast

from xva_cli.files.rows import Column, Row, Rows

_MOST_PRINTED = 20


def largest_printed(listed: Sequence[Column], rows: Sequence[Row], title: str, by: str) -> Rows:
    """Returns a table that prints all its rows if they are few, and else the largest ``by``."""
    if len(rows) <= _MOST_PRINTED:
        return Rows(listed, rows, title)
    largest = sorted(rows, key=lambda row: -cast(float, row[by]))[:_MOST_PRINTED]
    return Rows(listed, rows, f"{title}: the largest {_MOST_PRINTED} of {len(rows):,}", largest)
