"""A config as it was written: overriding its keys, and pointing at them in messages."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from xva_cli.errors import InputError, unknown
from xva_cli.inputs import yaml_reader
from xva_cli.inputs.yaml_reader import DEEPEST, read_yaml

Key: TypeAlias = str | int
KeyPath: TypeAlias = tuple[Key, ...]

ABSENT = object()
_OVERRIDDEN = 0  # the line number of a value that --set gave


class Place(NamedTuple):
    """Where something is written. ``subject`` is a dotted key, or a trade of a trade file."""

    file: str
    line: int | None = None
    subject: str = ""

    def __str__(self) -> str:
        start = self.file + {None: "", _OVERRIDDEN: " (--set)"}.get(self.line, f":{self.line}")
        return f"{start}: {self.subject}" if self.subject else start


@dataclass(frozen=True)
class Document:
    """The parsed YAML of the file ``name``, before validation. Its keys know their lines."""

    name: str
    root: Any
    origins: Mapping[Key, str] = field(default_factory=dict)  # the file of each inherited key
    places: Mapping[KeyPath, Place] = field(default_factory=dict)  # of what came from tables

    def override(self, assignment: str) -> "Document":
        """Returns a copy with one `dotted.key=value` assignment applied.

        Within a list, a part of the key is an item's id, a position from 0, or `*` for all items.
        """
        key, equals, text = assignment.partition("=")
        if not equals or not all(key.strip().split(".")):
            raise InputError(f"--set {assignment}: write it as dotted.key=value")
        if key.count(".") >= DEEPEST:
            raise InputError(f"--set {key:.60}: nesting goes deeper than {DEEPEST} levels")
        # YAML would read a leading placeholder as a mapping.
        dated = text.startswith(("{date}", "{date:%", "{previous}", "{previous:%"))
        value = text if dated else read_yaml(text, f"--set {key}")
        try:
            return replace(self, root=_assign(self.root, key.strip().split("."), value))
        except InputError as error:
            raise InputError(f"--set {assignment}: {error}") from None

    def with_values(
        self, values: Mapping[KeyPath, Any], places: Mapping[KeyPath, Place] | None = None
    ) -> "Document":
        """Returns a copy with these values, on their keys' old lines. `ABSENT` removes a key.

        ``places`` are the rows or cells of a table from which some keys, and all below, came.
        """
        if not values:
            return self
        root = _changed(self.root, values)
        return replace(self, root=root, places={**self.places, **(places or {})})

    def only(self, keys: Collection[str]) -> "Document":
        """Returns a copy with no top-level keys but these."""
        return self.with_values({(key,): ABSENT for key in self.root if key not in keys})

    def get(self, path: Sequence[Key]) -> Any:
        """Returns the value at a path of keys, or None if there is none."""
        node = self.root
        for key in path:
            node = node[key] if _has(node, key) else None
        return node

    def describe(self, path: Sequence[Key]) -> str:
        """Returns `file:line: dotted.key` for a path, with list items named by their ids."""
        return str(self.place(path))

    def place(self, path: Sequence[Key]) -> Place:
        """Returns where a key is written. A missing key takes the line of its nearest parent."""
        node = self.root
        line = None
        names = []
        row = None  # the table's row or cell in which the key is written, if it is in one
        below = 0  # the count of names that lead to that row or cell
        for position, key in enumerate(path):
            if not _has(node, key):
                if position == len(path) - 1:  # earlier absent keys are pydantic's own labels
                    names.append(str(key))
                continue
            if line != _OVERRIDDEN:
                line = getattr(node, "lines", {}).get(key, line)
            node = node[key]
            label = _id_of(node) if isinstance(key, int) else None
            names.append(label or str(key))
            if (so_far := tuple(path[: position + 1])) in self.places:
                row = self.places[so_far]
                below = len(names)
                if isinstance(key, int):
                    line = row.line  # it counts for nothing that --set named the table
        if row and line != _OVERRIDDEN:
            parts = filter(None, (row.subject, ".".join(names[below:])))
            return row._replace(subject=": ".join(parts))
        file = self.origins.get(path[0], self.name) if path and line else self.name
        return Place(file, line, ".".join(names))


def _has(node: Any, key: Key) -> bool:
    if isinstance(node, list):
        return isinstance(key, int) and key < len(node)
    return isinstance(node, dict) and key in node


def _id_of(node: Any) -> str | None:
    name = node.get("id") if isinstance(node, dict) else None
    return name if isinstance(name, str) else None


def _changed(node: Any, values: Mapping[KeyPath, Any]) -> Any:
    if () in values:
        return values[()]
    below: dict[Key, dict[KeyPath, Any]] = {}
    for path, value in values.items():
        below.setdefault(path[0], {})[path[1:]] = value
    node = copy.copy(node)
    for key, inner in below.items():
        node[key] = _changed(node[key] if _has(node, key) else yaml_reader.Mapping(), inner)
        if node[key] is ABSENT:
            del node[key]
    return node


def _assign(node: Any, parts: list[str], value: Any) -> Any:
    """Returns a copy of ``node`` with the value in place. YAML aliases keep the old value."""
    if not parts:
        return value
    if node is None:
        return {parts[0]: _assign(None, parts[1:], value)}
    if not isinstance(node, dict | list):
        raise InputError(f"{parts[0]!r} is not a key of the single value {node!r}")
    changed: Any = copy.copy(node)
    lines = dict(getattr(node, "lines", {}))
    for key in _select(node, parts[0]):
        present = _has(node, key)
        changed[key] = _assign(changed[key] if present else None, parts[1:], value)
        if len(parts) == 1 or not present:
            lines[key] = _OVERRIDDEN
    if hasattr(node, "lines"):
        changed.lines = lines
    return changed


def _select(node: dict[str, Any] | list[Any], part: str) -> Sequence[Key]:
    if isinstance(node, dict):
        return list(node) if part == "*" else [part]
    if part == "*":
        return range(len(node))
    ids = [_id_of(item) for item in node]
    if part in ids:
        return [ids.index(part)]
    if part.isdecimal() and int(part) < len(node):
        return [int(part)]
    raise InputError(unknown("list item", part, [name or str(i) for i, name in enumerate(ids)]))
