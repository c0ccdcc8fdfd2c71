"""Tables in a Markdown page, each between two markers that name it."""

import re
from collections.abc import Iterable

_BLOCK = re.compile(r"(<!-- table (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(table: Iterable[list[str]]) -> str:
    """From a header and rows. Columns that end in a figure are aligned right."""
    header, *rows = table
    numeric = (bool(re.match(r"[-+±]?\d[\d,.]*($|%| \()", cell)) for cell in rows[0])
    rule = ["--:" if right else "---" for right in numeric]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))


def table_names(page: str) -> list[str]:
    return [match[2] for match in _BLOCK.finditer(page)]


def with_table(page: str, name: str, table: str) -> str:
    if name not in table_names(page):
        raise ValueError(f"the page has no markers for the table {name!r}")
    return _BLOCK.sub(lambda old: old[1] + table + old[3] if old[2] == name else old[0], page)
