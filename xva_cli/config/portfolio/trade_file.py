"""Trades from a file: a table with a trade's keys as columns, or a YAML list."""

import functools
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pydantic import TypeAdapter, ValidationError

from xva_cli.config.portfolio.trade_columns import (
    columns_by_row,
    is_amount,
    is_key,
    is_term,
    no_such_key,
    put,
    trade_columns,
)
from xva_cli.config.portfolio.trades import AnyTrade, TradeSection
from xva_cli.errors import InputError
from xva_cli.inputs import progress
from xva_cli.inputs.document import Place
from xva_cli.inputs.faults import Fault
from xva_cli.inputs.files import InputFiles, decode
from xva_cli.inputs.sections import explain
from xva_cli.inputs.tables.headers import column_key
from xva_cli.inputs.tables.keyed_columns import KeyedTable
from xva_cli.inputs.tables.number_cells import currency_signs
from xva_cli.inputs.tables.table import read_table
from xva_cli.inputs.yaml_reader import Sequence, read_yaml
from xva_cli.periods import parse_date

# The signs of currencies on a row's amounts and their headers, by the trade's key.
Signs: TypeAlias = tuple[tuple[str, str], ...]

_YAML_SETTINGS = {"file", "encoding", "ignore_columns"}


class TradeFileSection(KeyedTable):
    """A file of trades: a CSV or xlsx table with a row for each, or a YAML list."""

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
    signs: Signs = ()


class _Entry(NamedTuple):
    """A trade as it is written, with the fault of each cell that could not be read."""

    line: int
    terms: dict[str, Any]
    ignored_terms: tuple[str, ...]
    unread: Mapping[str, str] = {}
    signs: Signs = ()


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
    for line, terms, ignored_terms, unread, signs in read(files, section):
        label = terms.get("id")
        place = Place(name, line, f"trade {label:.200}" if isinstance(label, str) else "")
        netting_set = terms.pop("netting_set", None)
        as_of = terms.pop("as_of", None)
        trade, invalid = validate_trade(terms)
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
            rows.append(TradeRow(place, netting_set, trade, as_of, ignored_terms, signs))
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
        yield _Entry(items.lines[number], terms, tuple(filter(is_term, hidden)), unread)


def _table_entries(files: InputFiles, section: TradeFileSection) -> Iterator[_Entry]:
    table = read_table(files, section, is_known=is_key)
    for warning in table.warnings:
        logging.getLogger("xva").warning(warning)
    ignored = {column_key(name) for name in section.ignore_columns}
    columns = trade_columns(table, ignored)
    columns_of = columns_by_row(table, columns)
    signed = [
        (at, path[0])
        for at, path, _ in columns
        if is_amount(path) and currency_signs([table.columns[at], *(row[at] for row in table.rows)])
    ]
    hidden = [
        (position, column)
        for position, column in enumerate(table.columns)
        if column in ignored and is_term(column)
    ]
    for line, cells in zip(table.lines, progress.reading(table.rows), strict=True):
        terms: dict[str, Any] = {}
        unread = {}
        for position, path, convert in columns_of(cells):
            if cells[position]:
                try:
                    put(terms, path, convert(cells[position]))
                except InputError as error:
                    unread[".".join(path)] = str(error)
        ignored_terms = tuple(column for position, column in hidden if cells[position])
        signs = tuple(
            (key, "".join(currency_signs([cells[at], table.columns[at]])))
            for at, key in signed
            if cells[at]
        )
        yield _Entry(line, terms, ignored_terms, unread, signs)


def validate_trade(terms: dict[str, Any]) -> tuple[AnyTrade | None, dict[str, str]]:
    """Returns the trade, or None and its faults by key. The whole trade has the empty key."""
    try:
        return _adapter().validate_python(terms), {}
    except ValidationError as error:
        faults = {}
        for fault in error.errors(include_url=False):
            parts = [part for part in fault["loc"][1:] if part != "[key]"]
            if parts[:1] == ["legs"] and parts[1:]:
                parts[1] = int(parts[1]) + 1  # as the columns count them
            path = tuple(map(str, parts))
            unused = fault["type"] == "extra_forbidden"
            faults[".".join(path)] = (
                no_such_key(terms["type"], path) if unused else explain(fault, {})
            )
        return None, faults


@functools.cache
def _adapter() -> TypeAdapter[AnyTrade]:
    return TypeAdapter(TradeSection)
