"""Trades from a file: a table with a trade's keys as columns, or a YAML list."""

import functools
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from xva_cli.config.market.reader import DATING_COLUMNS
from xva_cli.config.portfolio.leg_terms import LegSection
from xva_cli.config.portfolio.trades import AnyTrade, TradeSection
from xva_cli.errors import InputError, unknown
from xva_cli.inputs import progress
from xva_cli.inputs.document import Place
from xva_cli.inputs.faults import Fault
from xva_cli.inputs.files import InputFiles, decode
from xva_cli.inputs.sections import Name, explain
from xva_cli.inputs.tables.date_cells import period_in
from xva_cli.inputs.tables.headers import column_key
from xva_cli.inputs.tables.merged_cells import REMARKS
from xva_cli.inputs.tables.source import TableSource
from xva_cli.inputs.tables.table import UNITS, Table, read_table
from xva_cli.inputs.yaml_reader import Sequence, read_yaml
from xva_cli.periods import parse_date

_RATES = {"fixed_rate", "strike", "spread", "pay_spread", "receive_spread"}
_AMOUNTS = {"notional", "fee", "premium"}
_DATES = {"start", "end", "tenor", "expiry", "fee_date", "premium_date"}
_CHOICES = {"type", "side", "position", "settlement", "stub", "roll"}
_YAML_SETTINGS = {"file", "encoding", "ignore_columns"}


class TradeFileSection(TableSource):
    """A file of trades: a CSV or xlsx table with a row for each, or a YAML list."""

    ignore_columns: tuple[Name, ...] = ()

    def model_post_init(self, _: Any, /) -> None:
        _adapter()  # built now, with the other schemas, so that it counts as loading the config


@dataclass(frozen=True)
class TradeRow:
    """A valid trade from a trade file, with its place and the netting set that it names."""

    place: Place
    netting_set: str | None
    trade: AnyTrade
    as_of: date | None = None
    ignored_terms: tuple[str, ...] = ()  # keys that the row states but `ignore_columns` hides


class _Entry(NamedTuple):
    """A trade as it is written, with the fault of each cell that could not be read."""

    line: int
    terms: dict[str, Any]
    ignored_terms: tuple[str, ...]
    unread: Mapping[str, str] = {}


def read_trades(
    files: InputFiles, section: TradeFileSection, faults: list[Fault]
) -> list[TradeRow]:
    """Returns a trade file's valid rows, and adds the faults of the others to ``faults``."""
    if section.file is None:
        raise InputError("the key file is required")
    rows, found = _read_trades(files.read(section.file), section)
    faults += found
    return list(rows)


@functools.lru_cache(maxsize=1)  # a sweep builds a job for each of its values
def _read_trades(content: bytes, section: TradeFileSection) -> tuple[list[TradeRow], list[Fault]]:
    name = section.file or ""
    files = InputFiles(Path(), {name: content})
    read = _list_entries if name.lower().endswith((".yaml", ".yml")) else _table_entries
    rows = []
    faults = []
    for line, terms, ignored_terms, unread in read(files, section):
        label = terms.get("id")
        place = Place(name, line, f"trade {label:.200}" if isinstance(label, str) else "")
        netting_set = terms.pop("netting_set", None)
        as_of = terms.pop("as_of", None)
        trade, invalid = _validate(terms)
        if not isinstance(netting_set, str | None):
            invalid["netting_set"] = "should be text"
            netting_set = None
        if unread:  # a key that was left out for its fault is not also missing
            invalid = {key: text for key, text in invalid.items() if key or "type" not in terms}
        if trade is None or invalid or unread:
            faults += [
                Fault(f"{key}: {text}" if key else text, place, netting_set=netting_set)
                for key, text in {**invalid, **unread}.items()
            ]
        else:
            rows.append(TradeRow(place, netting_set, trade, as_of, ignored_terms))
    return rows, faults


def _list_entries(files: InputFiles, section: TradeFileSection) -> Iterator[_Entry]:
    name = section.file or ""
    if idle := [key for key, value in section if value and key not in _YAML_SETTINGS]:
        raise InputError(*(f"{key} applies to tables only, and {name} is YAML" for key in idle))
    items = read_yaml(decode(files.read(name), name, section.encoding), name)
    if not (isinstance(items, Sequence) and items and all(isinstance(i, dict) for i in items)):
        raise InputError(
            f"{name}: it should be a list of trades, each like - {{id: a, type: swap}}"
        )
    ignored = {column_key(key) for key in section.ignore_columns}
    for number, item in enumerate(items):
        terms = {key: value for key, value in item.items() if column_key(key) not in ignored}
        hidden = (key for key in item if key not in terms and item[key] is not None)
        unread = {}
        if (stated := terms.pop("as_of", None)) is not None:
            try:
                terms["as_of"] = parse_date(stated)
            except InputError as error:
                unread["as_of"] = str(error)
        yield _Entry(items.lines[number], terms, tuple(filter(_is_term, hidden)), unread)


def _table_entries(files: InputFiles, section: TradeFileSection) -> Iterator[_Entry]:
    table = read_table(files, section)
    for warning in table.warnings:
        logging.getLogger("xva").warning(warning)
    ignored = {column_key(name) for name in section.ignore_columns}
    columns = _columns(table, ignored)
    hidden = [
        (position, column)
        for position, column in enumerate(table.columns)
        if column in ignored and _is_term(column)
    ]
    for line, cells in zip(table.lines, progress.reading(table.rows), strict=True):
        terms: dict[str, Any] = {}
        unread = {}
        for position, path, convert in columns:
            if cells[position]:
                parent = terms.setdefault(path[0], {}) if len(path) > 1 else terms
                try:
                    parent[path[-1]] = convert(cells[position])
                except InputError as error:
                    unread[".".join(path)] = str(error)
        ignored_terms = tuple(column for position, column in hidden if cells[position])
        yield _Entry(line, terms, ignored_terms, unread)


def _validate(terms: dict[str, Any]) -> tuple[AnyTrade | None, dict[str, str]]:
    """Returns the trade, or None and its faults by key. The whole trade has the empty key."""
    try:
        return _adapter().validate_python(terms), {}
    except ValidationError as error:
        faults = {}
        for fault in error.errors(include_url=False):
            path = [str(part) for part in fault["loc"][1:] if part != "[key]"]
            unused = fault["type"] == "extra_forbidden"
            faults[".".join(path)] = (
                _no_such_key(terms["type"], path) if unused else explain(fault, {})
            )
        return None, faults


def _no_such_key(kind: str, path: list[str]) -> str:
    if tuple(path) in set(_keys()) or path[-1] in (key[0] for key in _keys() if key[1:]):
        return f"a {kind} has no such key"
    return unknown("key", path[-1], (key[-1] for key in _keys() if len(key) == len(path)))


@functools.cache
def _adapter() -> TypeAdapter[AnyTrade]:
    return TypeAdapter(TradeSection)


def _keys() -> Iterator[tuple[str, ...]]:
    """Yields the path of every key that a row of a trade file may state."""
    yield ("netting_set",)
    yield ("as_of",)
    for key in dict.fromkeys(key for kind in get_args(AnyTrade) for key in kind.model_fields):
        if key.endswith("_leg"):
            yield from ((key, term) for term in LegSection.model_fields)
        else:
            yield (key,)


def _letters(header: str) -> str:
    return re.sub(r"[\W_]", "", header.lower())


@functools.cache
def _keys_by_header() -> dict[str, tuple[str, ...]]:
    """Returns the key that each header stands for, by the header's letters."""
    known = {_letters("".join(path)): path for path in _keys()} | {"tradeid": ("id",)}
    known |= {_letters(key + unit): (key,) for key in _RATES for unit in UNITS}
    return known | {_letters(header): ("as_of",) for header in DATING_COLUMNS}


def _is_term(header: str) -> bool:
    """Returns whether a column of this name would change what is valued."""
    return _keys_by_header().get(_letters(header)) not in (None, ("id",))


def _columns(
    table: Table, ignored: set[str]
) -> list[tuple[int, tuple[str, ...], Callable[[str], Any]]]:
    """Returns each column's position, key and converter.

    An unknown column is an error, since it might be a misspelt term.
    """
    known = _keys_by_header()
    skipped = REMARKS | ignored
    columns = dict[tuple[str, ...], tuple[int, str]]()
    faults = []
    for position, column in enumerate(table.columns):
        path = known.get(_letters(column))
        if column in skipped or (not column and not any(row[position] for row in table.rows)):
            continue
        if path is None:
            hint = unknown("column", column, (".".join(path) for path in _keys()))
            faults.append(f"{table.name}: {hint} (or list it under ignore_columns)")
        elif path in columns:
            faults.append(f"{table.name}: columns {columns[path][1]} and {column} conflict")
        else:
            columns[path] = (position, column)
    if faults:
        raise InputError(*faults)
    return [
        (position, path, _converter(table, path[-1], column))
        for path, (position, column) in columns.items()
    ]


def _converter(table: Table, key: str, column: str) -> Callable[[str], Any]:
    if key in _RATES:
        unit = next((unit for unit in UNITS if _letters(column).endswith(_letters(unit))), "")
        return functools.partial(table.rate, column=key + unit)
    if key in _AMOUNTS or key == "payment_lag":
        return table.number
    if key in _DATES:
        return functools.cache(table.when)
    if key == "as_of":
        return functools.cache(table.day)
    if key == "frequency":
        return lambda text: period_in(text) or text
    if key == "currency":
        return str.upper
    if key == "notional_steps":
        return functools.partial(_steps, table)
    return column_key if key in _CHOICES else str


def _steps(table: Table, text: str) -> dict[Any, float]:
    pairs = [step.partition("=") for step in text.split("|")]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"{text!r:.60} should read like 2027-06-30=80000000|5Y=50000000")
    steps = {table.when(when.strip()): table.number(size.strip()) for when, _, size in pairs}
    if len(steps) < len(pairs):
        raise InputError("two steps fall on the same date")
    return steps
