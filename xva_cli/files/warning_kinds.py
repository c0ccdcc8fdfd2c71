"""Tells which warnings are of one kind, so that hundreds can be shown in a few lines."""

import re
from collections import defaultdict
from collections.abc import Sequence

FEW_WARNINGS = 10  # up to this many are all shown
MOST_KINDS = 30

_PARTICULARS = re.compile(
    r"""(?<!\w)'[^']*' | "[^"]*"  # a quoted name
    | (?<=\bof\ )\S+ | (?<=\btrade\ )\S+ | (?<=\bnetting\ set\ )[^\s'"]+  # a bare one
    | (?<!\S)[^\s'"]*[\dA-Z]\S*  # a figure, a date, or a word of a proper name
    """,
    re.VERBOSE,
)


def kind_of(warning: str) -> str:
    """Returns the words of a warning that remain without its names and figures."""
    return " ".join(_PARTICULARS.sub("", warning).split())


def warning_lines(warnings: Sequence[str], label: str, *, whole: bool) -> list[str]:
    """Returns a line for each warning. Of many, it gives the first of each kind and a count."""
    if whole or len(warnings) <= FEW_WARNINGS:
        return [f"{label}: {warning}" for warning in warnings]
    by_kind = defaultdict[str, list[str]](list)
    for warning in warnings:
        by_kind[kind_of(warning)].append(warning)
    kinds = list(by_kind.values())
    lines = []
    for first, *others in kinds[:MOST_KINDS]:
        lines.append(f"{label}: {first}")
        if others:
            lines.append(f"  and {len(others):,} more of this kind, which --all lists")
    if more := sum(map(len, kinds[MOST_KINDS:])):
        lines.append(f"{label}: and {more:,} more of other kinds, which --all lists")
    return lines
