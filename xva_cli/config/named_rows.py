"""Reads a table that has one row for each netting set or counterparty."""

from collections.abc import Callable, Collection, Iterator, Sequence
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
from xva_cli.market.currencies import outside_run


class Column(NamedTuple):
    """A column's key, its other headers, and how a cell is converted unless it is plain text."""

    key: str
    aliases: tuple[str, ...] = ()
    convert: Callable[[Table, str, str], Any] | None = None  # from the table, cell and header
    may_be_ignored: bool = False  # without a warning, as whatever needs it reports its absence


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
    currency: str | None = None  # of its amounts, if a cell or a sign states one of the run's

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
    further_currencies: Collection[str] = ()
    warnings: list[str] = field(default_factory=list)

    def read(
        self,
        source: KeyedTable,
        noun: str,
        columns: Sequence[Column],
        csa_currency: Callable[[str, NamedRow], Any] = lambda name, row: None,
    ) -> dict[str, NamedRow]:
        """Returns the `rows` by name. A second row for one name is a fault of the first."""
        named: dict[str, NamedRow] = {}
        for name, row in self.rows(source, noun, columns, csa_currency):
            if name in named:
                named[name].faults.append(f"line {row.place.line} has another row for it; keep one")
            else:
                named[name] = row
        return named

    def rows(
        self,
        source: KeyedTable,
        noun: str,
        columns: Sequence[Column],
        csa_currency: Callable[[str, NamedRow], Any] = lambda name, row: None,
    ) -> list[tuple[str, NamedRow]]:
        """Returns each row with its name from the first of ``columns``, which is a ``noun``'s.

        A fault of one row is kept in that row. It raises those that are of the whole table.
        ``csa_currency`` finds the currency, if not the run's, of a row that states none.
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
            and not by_header[letters(column)].may_be_ignored
            and column in map(column_key, source.ignore_columns)
            and any(cells[position] for cells in table.rows)
        ]
        rows = list(_converted(table, positions, naming, noun))
        for name, row in rows:
            self._check_date(row)
            self._settle_currency(row, csa_currency(name, row))
        shared = rows[0][1].faults
        if shared and all(row.faults == shared for _, row in rows):
            raise InputError(*shared)
        return rows

    def _check_date(self, row: NamedRow) -> None:
        dated = row.values.pop(AS_OF.key, None)
        try:
            self.warnings += stale_notes(dated, self.today, row.place.file, self.allow_stale)
        except InputError as error:
            row.faults += error.faults

    def _settle_currency(self, row: NamedRow, usual: Any) -> None:
        """Checks the row's cell `currency` and its signs, and keeps the currency they state."""
        file = row.place.file
        stated = row.values.pop(CURRENCY.key, "")
        known = [self.currency, *self.further_currencies]
        if stated and stated.upper() not in known:
            row.faults.append(
                f"{file} has amounts in the currency {stated!r:.20}, "
                f"but {outside_run(f'{stated.upper():.20}', known)}"
            )
            return
        currency = stated.upper() or (usual if isinstance(usual, str) else self.currency)
        subject = "its row" if stated else "its CSA" if usual else "the run"
        try:
            check_currency_signs(row.signs, currency, subject if known != [currency] else "the run")
        except InputError as error:
            row.faults += [f"{file}: {text}" for text in error.faults]
        if self.further_currencies and (stated or row.signs):
            row.currency = currency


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
    names = table.parse(headers[naming.key], cell_name)
    for name, line, cells in zip(names, table.lines, table.rows, strict=True):
        row = NamedRow(Place(table.name, line, f"{noun} {name:.200}"), headers)
        for item, position in positions.items():
            if item is naming or not (text := cells[position]):
                continue
            if item.convert:
                row.signs |= currency_signs([text, headers[item.key]])
            try:
                row.values[item.key] = (
                    item.convert(figures, text, headers[item.key])
                    if item.convert
                    else cell_name(text)
                )
            except InputError as error:
                row.unread[item.key] = str(error)
        yield name, row


def cell_name(text: str) -> str:
    """Returns a cell that names something, or refuses one that cannot be a name."""
    if not text:
        raise InputError("the cell is empty")
    if SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"the cell holds the error {text}")
    if not unwrap(text).isprintable():
        raise InputError(f"{text!r:.60} holds a control character")
    return str(text)
