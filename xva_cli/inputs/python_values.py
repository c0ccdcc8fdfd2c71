"""Python's own values as inputs: mappings in place of YAML, and rows in place of a file.

Both become the text that a user would have written, so that one reader checks them and a result
can store them.
"""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from xva_cli.errors import InputError
from xva_cli.inputs import yaml_reader

_Keys = tuple[str, ...]

_LIST_SECTIONS = ("netting_sets", "studies")  # below these, a list of mappings is no table


@dataclass
class PythonInput:
    """Converts values to what `read_yaml` gives. ``tables`` gathers the files that rows become."""

    tables: dict[str, bytes] = field(default_factory=dict)

    def node(self, value: Any, keys: _Keys = ()) -> Any:
        """Converts the value of a config's dotted ``keys``. Rows become `{file: ...}`."""
        if len(keys) > yaml_reader.DEEPEST:
            raise _fault(keys[:5], f"nesting goes deeper than {yaml_reader.DEEPEST} levels")
        if isinstance(value, Mapping):
            mapping = yaml_reader.Mapping()
            for key, item in value.items():
                name = _text(key, keys) or ""
                if name in mapping:
                    raise _fault(keys, f"the key {name} is given twice")
                mapping[name] = self.node(item, (*keys, name))
            return mapping
        if not is_collection(value):
            return _text(value, keys)
        items = items_of(value)
        if not items and (hasattr(value, "columns") or keys == ("trades",)):
            raise _fault(keys, "the table has no rows")
        if keys[-1:] == ("file",):
            return self.table(items, keys[:-1])
        if _is_table(items, keys):
            return self.node({"file": items}, keys)
        sequence = yaml_reader.Sequence()
        for number, item in enumerate(items):
            is_row = isinstance(item, Mapping)
            sequence.append(self.node(_filled(item) if is_row else item, (*keys, str(number))))
        return sequence

    def assignment(self, key: str, value: Any) -> str:
        """Returns an override as `dotted.key=value`, for which JSON is YAML enough."""
        if "=" in key:
            raise InputError(f"the key of an override cannot hold an equals sign, as {key!r} does")
        node = self.node(value, tuple(key.strip().split(".")))
        return f"{key}={json.dumps(node, ensure_ascii=False)}"

    def table(self, rows: list[Any], keys: _Keys) -> str:
        """Stores rows as CSV, or as a YAML list if any cell is nested. Returns the file's name."""
        if not rows or not all(isinstance(row, Mapping) for row in rows):
            raise _fault(keys, "a table should be one or more rows, each a dict of its columns")
        filled = list(map(_filled, rows))
        name = f"<{'.'.join(keys)}>"
        if any(map(_is_nested, filled)):
            # Their own lists, such as legs, are read as they are within a netting set.
            items = self.node(filled, (_LIST_SECTIONS[0], *keys))
            text = "".join(f"- {json.dumps(item, ensure_ascii=False)}\n" for item in items)
            name += ".yaml"
        else:
            text = _csv(
                [self.node(row, keys) for row in filled], [_text(key, keys) for key in rows[0]]
            )
        try:
            self.tables[name] = text.encode()
        except UnicodeError:
            raise _fault(keys, "a cell is not valid Unicode") from None
        return name


def is_collection(value: Any) -> bool:
    """Tells whether a value holds items in an order, as a list, an array or a DataFrame does."""
    is_other = isinstance(value, str | bytes | Mapping | Set) or is_scalar_array(value)
    return isinstance(value, Iterable) and not is_other


def is_scalar_array(value: Any) -> bool:
    """Tells whether a value has no dimension. Such an array only claims to be iterable."""
    return bool(getattr(value, "ndim", 1) == 0) and not isinstance(value, str)


def as_row(value: Any) -> Any:
    """Returns a pandas Series with named cells as a dict, and any other value as it is."""
    is_series = hasattr(value, "to_dict") and getattr(value, "ndim", None) == 1
    if not (is_series and all(isinstance(key, str) for key in value.index)):
        return value
    if not value.index.is_unique:
        raise InputError("a row has two cells of one name")
    return value.to_dict()


def items_of(value: Any) -> list[Any]:
    """Returns the items of a collection. Those of a pandas DataFrame are its rows."""
    if not (hasattr(value, "columns") and hasattr(value, "to_dict")):
        return [as_row(item) for item in value]
    if len(set(value.columns)) < len(value.columns):
        raise InputError("a DataFrame has two columns of one name")
    return list(value.to_dict("records"))


def _is_table(items: list[Any], keys: _Keys) -> bool:
    if not items or not all(isinstance(item, Mapping) for item in items):
        return False
    if keys == ("netting_sets",):  # a list of sections, unless it has a table's own columns
        is_flat = not any(map(_is_nested, items))
        return is_flat and any(item.keys() - {"id", "counterparty"} for item in map(_filled, items))
    return bool(keys) and keys[0] not in _LIST_SECTIONS and keys[-1] != "rows"


def _is_nested(row: Mapping[Any, Any]) -> bool:
    return any(isinstance(cell, Mapping) or is_collection(cell) for cell in row.values())


def _filled(row: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: cell for key, cell in row.items() if not _is_empty(cell)}


def _is_empty(cell: Any) -> bool:
    """Tells whether a cell is None, NaN, NaT or the NA of pandas."""
    if isinstance(cell, float | np.floating | datetime | np.datetime64):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ == "NAType"


def _csv(rows: list[dict[str, str]], first_columns: list[str | None]) -> str:
    """Writes rows in the order of the first one's columns, as some are found by position."""
    columns = dict.fromkeys(
        [*(name or "" for name in first_columns), *(k for r in rows for k in r)]
    )
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _text(value: Any, keys: _Keys) -> str | None:
    """Returns a single value as YAML or CSV would spell it. A number keeps every bit."""
    if value is None or isinstance(value, str):
        return value and str(value)
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, Integral) and not isinstance(value, np.timedelta64):
        return f"{Decimal(int(value)):f}"
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return f"{value.to_integral_value():f}"  # a database's long id, which a float would change
    if isinstance(value, Real | Decimal) and not isinstance(value, np.timedelta64):
        # A DataFrame turns a column of whole numbers with a gap into floats.
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime):
        if value != value or value.time() != time():
            raise _fault(keys, f"{value} should be a date, with no time of day")
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise _fault(keys, f"should be text, a number, a date, a list or a dict, not {kind_of(value)}")


def kind_of(value: Any) -> str:
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _fault(keys: _Keys, text: str) -> InputError:
    return InputError(f"{'.'.join(keys)}: {text}" if keys else text)
