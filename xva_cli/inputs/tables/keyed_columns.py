"""Tables whose columns are the keys of a section, with a dot between nested keys."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from xva_cli.errors import InputError, unknown
from xva_cli.inputs.sections import Name, Section
from xva_cli.inputs.tables.headers import column_key
from xva_cli.inputs.tables.merged_cells import REMARKS
from xva_cli.inputs.tables.source import TableSource
from xva_cli.inputs.tables.table import Table

Key = TypeVar("Key")


class KeyedTable(TableSource):
    """A CSV or xlsx table in which every column is known, or listed under `ignore_columns`."""

    ignore_columns: tuple[Name, ...] = ()


def letters(header: str) -> str:
    """Returns a header without its case and its marks, so that `CSA VM MTA` is `csa.vm.mta`."""
    return re.sub(r"[\W_]", "", header.lower())


def dotted_keys(section: type[Section], prefix: str = "") -> Iterator[tuple[str, set[type]]]:
    """Yields the dotted name of each plain value in a section, with the types that it may have."""
    for key, field in section.model_fields.items():
        types = set(_types_in(field.annotation))
        nested = [kind for kind in types if issubclass(kind, Section)]
        if nested:
            yield from dotted_keys(nested[0], f"{prefix}{key}.")
        else:
            yield prefix + key, types


def _types_in(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type):
        yield annotation
    for part in get_args(annotation):
        yield from _types_in(part)


def match_columns(
    table: Table, keys: Mapping[str, Key], ignored: Collection[str], hints: Iterable[str]
) -> dict[Key, int]:
    """Returns the position of each key's column. ``keys`` is by the `letters` of a header.

    An unknown column is an error, since it might be a misspelt key. Its message offers ``hints``.
    """
    skipped = REMARKS | set(map(column_key, ignored))
    choices = tuple(hints)
    positions: dict[Key, int] = {}
    faults = []
    for position, column in enumerate(table.columns):
        if column in skipped or (not column and not any(row[position] for row in table.rows)):
            continue
        key = keys.get(letters(column))
        if key is None:
            hint = unknown("column", column, choices)
            faults.append(f"{table.name}: {hint} (or list it under ignore_columns)")
        elif key in positions:
            first = table.columns[positions[key]]
            faults.append(f"{table.name}: columns {first} and {column} conflict")
        else:
            positions[key] = position
    if faults:
        raise InputError(*faults)
    return positions
