"""YAML as plain mappings, lists and text that remember their lines.

No scalar is converted here. The schema knows each key's type, so `1e8` becomes a number where a
number is due, while an id of `007` or `no` stays text. Tags are refused, so nothing can run.
"""

from typing import Any

import yaml

from xva_cli.errors import InputError

DEEPEST = 50
MOST_CHARACTERS = 64 << 20
MOST_VALUES = 10_000_000
MOST_ALIASED = 2_000_000  # values that aliases repeat

_HINTS = {  # by what the faulty line holds
    "\t": "indent with spaces, not tabs",
    "\xa0": "the line holds a no-break space; type a plain one",
    "```": "remove the Markdown fence",
    **dict.fromkeys(("{date", "{previous"), "put quotes around a name that holds {date}"),
}
_NULLS = {"", "~", "null", "Null", "NULL"}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Mapping(dict[str, Any]):
    """A YAML mapping. ``lines`` says where each key stands."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}


class Sequence(list[Any]):
    """A YAML list. ``lines`` says where each item starts."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[int, int] = {}


def read_yaml(text: str, name: str, duplicates: list[str] | None = None) -> Any:
    """Parses the one YAML document in ``text``. ``name`` is the file, for messages.

    Duplicate keys are an error, unless there is a list of ``duplicates`` to note them in.
    """
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"{name} is larger than the limit of {MOST_CHARACTERS >> 20} MB for YAML; "
            "put the trades in a trade file"
        )
    try:
        reader = _Reader(text, name, [] if duplicates is None else duplicates)
        root = reader.document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"{name}:{mark.line + 1}" if mark else name
        context = f" {error.context}" if error.context else ""
        line = "".join(text.split("\n")[mark.line : mark.line + 1]) if mark else ""
        hint = next((f"; {text}" for sign, text in _HINTS.items() if sign in line), "")
        raise InputError(
            f"{place}: this is not valid YAML{context}: {error.problem}{hint}"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: this is not valid YAML: {str(error).splitlines()[0]}") from None
    if reader.faults and duplicates is None:
        raise InputError(*reader.faults)
    return root


class _Reader:
    """Builds values from PyYAML's events, within limits on size, depth and alias expansion."""

    def __init__(self, text: str, name: str, faults: list[str]) -> None:
        self.events: Any = yaml.parse(text, _LOADER)
        self.name = name
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, count of values, depth
        self.count = self.aliased = self.deepest = 0
        self.faults = faults

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise InputError(self._at(event, "a second YAML document starts here"))
                documents.append(self._value(next(self.events), 0))
        return documents[0] if documents else None

    def _at(self, event: Any, message: str) -> str:
        return f"{self.name}:{event.start_mark.line + 1}: {message}"

    def _value(self, event: Any, depth: int) -> Any:
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(self._at(event, f"*{event.anchor} names no earlier anchor"))
            value, size, height = self.anchors[event.anchor]
            self.count += size
            self.aliased += size
            if self.aliased > MOST_ALIASED:
                raise InputError(self._at(event, f"aliases expand past {MOST_ALIASED:,} values"))
            if depth + height > DEEPEST:
                raise InputError(self._at(event, f"nesting goes deeper than {DEEPEST} levels"))
            self.deepest = max(self.deepest, depth + height)
            return value
        self.count += 1
        if self.count > MOST_VALUES:
            raise InputError(self._at(event, f"the file holds more than {MOST_VALUES:,} values"))
        outer = self.deepest
        self.deepest = depth
        if depth > DEEPEST:
            raise InputError(self._at(event, f"nesting goes deeper than {DEEPEST} levels"))
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise InputError(self._at(event, f"the YAML tag {event.tag} is not allowed"))
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before, self.deepest - depth)
        self.deepest = max(outer, self.deepest)
        return value

    def _sequence(self, depth: int) -> Sequence:
        items = Sequence()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> Mapping:
        mapping = Mapping()
        merged = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self._value(event, depth)
            value = self._value(next(self.events), depth)
            if not isinstance(key, str):
                raise InputError(self._at(event, "a key must be plain text"))
            if key == "<<":
                merged += [
                    (event, base) for base in (value if isinstance(value, list) else [value])
                ]
            elif key in mapping:
                first = mapping.lines[key]
                self.faults.append(self._at(event, f"duplicate key {key!r}, first on line {first}"))
            else:
                mapping[key] = value
                mapping.lines[key] = event.start_mark.line + 1
        for event, base in merged:
            if not isinstance(base, Mapping):
                raise InputError(self._at(event, "<< can only merge mappings"))
            for key in [key for key in base if key not in mapping]:
                mapping[key] = base[key]
                mapping.lines[key] = base.lines[key]
        return mapping
