"""Reads a table that has one row for each netting set or counterparty."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

from xva_cli.config.market.reader import DATING_COLUMNS, stale_notes
from xva_cli.errors import InputError
from xva_cli.inputs.document import Place
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.tables.headers import SPREADSHEET_ERROR, column_key
from xva_cli.inputs.tables.keyed_columns import KeyedTable, letters, match_columns
from xva_cli.inputs.tables.number_cells import check_currency_signs, currency_signs, unwrap
from xva_cli.inputs.tables.table import Table, read_table


class Column(NamedTuple):
    """A column's key, its other headers, and how a cell is converted unless it is plain text."""

    key: str
    aliases: tuple[str, ...] = ()
    convert: Callable[[Table, str, str], Any] | None = None  # from the table, cell and header


AS_OF = Column("as_of", DATING_COLUMNS, lambda table, text, _: table.day(text))
CURRENCY = Column("currency", ("ccy",))


@dataclass
class NamedRow:
    """The filled cells of a row by their keys, and what is wrong with it."""

    place: Place
    headers: dict[str, str]  # of the table's columns, by key
    values: dict[str, Any] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)  # the fault of each such cell
    faults: list[str] = field(default_factory=list)  # of the row as a whole
    signs: set[str] = field(default_factory=set)  # of currencies, on its figures and their headers

    def cell(self, key: str) -> Place:
        """Returns the place of a cell, with its column as the table names it."""
        column = self.headers.get(key, key)
        return self.place._replace(subject=f"{self.place.subject}: {column}")


@dataclass
class RowReader:
    """Reads tables of named rows for one run, and gathers the warnings about them."""

    files: InputFiles
    today: date
    currency: str
    allow_stale: bool
    warnings: list[str] = field(default_factory=list)

    def read(self, source: KeyedTable, noun: str, columns: Sequence[Column]) -> dict[str, NamedRow]:
        """Returns the rows by the name in the first of ``columns``. Messages call each a ``noun``.

        A fault of one row is kept in that row. It raises those that are of the whole table.
        """
        by_header = {letters(name): item for item in columns for name in (item.key, *item.aliases)}
        table = read_table(self.files, source, is_known=lambda text: letters(text) in by_header)
        hints = (item.key for item in columns)
        positions = match_columns(table, by_header, source.ignore_columns, hints)
        naming = columns[0]
        if naming not in positions:
            raise InputError(f"{table.name}: it needs the column {naming.key}")
        self.warnings += table.warnings
        self.warnings += [
            f"{table.name} states {column}, but ignore_columns leaves it out; "
            "if it means something else there, rename it"
            for position, column in enumerate(table.columns)
            if by_header.get(letters(column), naming) != naming
            and column in map(column_key, source.ignore_columns)
            and any(cells[position] for cells in table.rows)
        ]
        rows = list(_converted(table, positions, naming, noun))
        for _, row in rows:
            self._check_date_and_currency(row)
        shared = rows[0][1].faults
        if shared and all(row.faults == shared for _, row in rows):
            raise InputError(*shared)
        named: dict[str, NamedRow] = {}
        for name, row in rows:
            if name in named:
                named[name].faults.append(f"line {row.place.line} has another row for it; keep one")
            else:
                named[name] = row
        return named

    def _check_date_and_currency(self, row: NamedRow) -> None:
        file = row.place.file
        dated = row.values.pop(AS_OF.key, None)
        try:
            self.warnings += stale_notes(dated, self.today, file, self.allow_stale)
        except InputError as error:
            row.faults += error.faults
        currency = row.values.pop(CURRENCY.key, self.currency)
        try:
            check_currency_signs(row.signs, self.currency)
        except InputError as error:
            row.faults += [f"{file}: {text}" for text in error.faults]
        if currency.upper() != self.currency:
            row.faults.append(
                f"{file} has amounts in the currency {currency!r:.20}, "
                f"but the run is in {self.currency}"
            )


def _converted(
    table: Table, positions: dict[Column, int], naming: Column, noun: str
) -> Iterator[tuple[str, NamedRow]]:
    """Yields each row with its name. A row with no name is refused, as it may be of any."""
    headers = {item.key: table.columns[position] for item, position in positions.items()}
    # A SIMM version such as 2.6 does not show that 250.000 has a decimal point.
    texts = {position for item, position in positions.items() if item.convert is None}
    figures = replace(
        table,
        rows=[["" if at in texts else cell for at, cell in enumerate(row)] for row in table.rows],
    )
    names = table.parse(headers[naming.key], _name)
    for name, line, cells in zip(names, table.lines, table.rows, strict=True):
        row = NamedRow(Place(table.name, line, f"{noun} {name:.200}"), headers)
        for item, position in positions.items():
            if item is naming or not (text := cells[position]):
                continue
            if item.convert:
                row.signs |= currency_signs([text, headers[item.key]])
            try:
                row.values[item.key] = (
                    item.convert(figures, text, headers[item.key]) if item.convert else _name(text)
                )
            except InputError as error:
                row.unread[item.key] = str(error)
        yield name, row


def _name(text: str) -> str:
    if not text:
        raise InputError("the cell is empty")
    if SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"the cell holds the error {text}")
    if not unwrap(text).isprintable():
        raise InputError(f"{text!r:.60} holds a control character")
    return str(text)
