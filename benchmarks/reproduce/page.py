"""Tables in a Markdown page, each between two markers that name it."""

import itertools
import re
from collections.abc import Iterable

_BLOCK = re.compile(r"(<!-- table (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# A number that stands alone, unlike those in "12M" and "swap15y".
_NUMBER = re.compile(r"(?<![\w.,])([-+]?\d[\d,]*(?:\.\d+)?)(?![\w.,])")
# Without fused multiply-add, the single-precision draws move a figure by up to about 1e-5.
PROCESSOR_NOISE = 2e-5


class Count(str):
    """A cell that holds no rounded figure, so the page must show exactly this text."""


def markdown(table: Iterable[list[str]]) -> str:
    """From a header and rows. Columns that end in a figure are aligned right."""
    header, *rows = table
    numeric = (bool(re.match(r"[-+±]?\d[\d,.]*($|%| \()", cell)) for cell in rows[0])
    rule = ["--:" if right else "---" for right in numeric]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))


def table_names(page: str) -> list[str]:
    return [match[2] for match in _BLOCK.finditer(page)]


def with_table(page: str, name: str, table: str) -> str:
    start, end = _span(page, name)
    return page[:start] + table + page[end:]


def stale_rows(page: str, name: str, table: Iterable[list[str]], slack: float = 0) -> list[str]:
    """Describes each row that the page shows otherwise than ``table``, a header and rows.

    A figure may be off by one in its last digit, by `PROCESSOR_NOISE` of itself, and by ``slack``.
    """
    start, end = _span(page, name)
    lines = page[start:end].splitlines()
    del lines[1:2]  # the rule under the header
    printed = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return [
        f"{name}: the page has [{' | '.join(old)}], and a run gives [{' | '.join(new)}]"
        for old, new in itertools.zip_longest(printed, table, fillvalue=list[str]())
        if len(old) != len(new)
        or not all(_cells_agree(*pair, slack) for pair in zip(old, new, strict=True))
    ]


def _span(page: str, name: str) -> tuple[int, int]:
    for match in _BLOCK.finditer(page):
        if match[2] == name:
            return match.end(1), match.start(3)
    raise ValueError(f"the page has no markers for the table {name!r}")


def _cells_agree(printed: str, fresh: str, slack: float) -> bool:
    if isinstance(fresh, Count):
        return printed == fresh
    old, new = _NUMBER.split(printed), _NUMBER.split(fresh)  # words and numbers alternate
    return old[::2] == new[::2] and all(
        _numbers_agree(*pair, slack) for pair in zip(old[1::2], new[1::2], strict=True)
    )


def _numbers_agree(printed: str, fresh: str, slack: float) -> bool:
    last_digit = max(10.0 ** -len(text.partition(".")[2]) for text in (printed, fresh))
    old, new = (float(text.replace(",", "")) for text in (printed, fresh))
    return abs(old - new) <= 1.001 * last_digit + PROCESSOR_NOISE * abs(new) + slack
