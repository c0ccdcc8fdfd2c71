"""Counterparties from a table: the recovery of each, its curve or proxy, and its capital terms."""

from collections.abc import Iterator
from typing import Any

from xva_cli.basel.counterparties import parse_grade, parse_sector
from xva_cli.config.fields import check_risk_weight
from xva_cli.config.market.credit_names import CreditRow
from xva_cli.config.market.wrong_way import check_correlation, check_jump
from xva_cli.config.named_rows import AS_OF, Column, NamedRow, RowReader
from xva_cli.errors import InputError
from xva_cli.inputs.faults import Fault
from xva_cli.inputs.sections import FileName
from xva_cli.inputs.tables.keyed_columns import KeyedTable
from xva_cli.inputs.tables.table import Table, with_units


class CounterpartyTable(KeyedTable):
    """A CSV or xlsx table with a row for each counterparty. Its `unit` is that of the spreads."""

    file: FileName


def _recovery(table: Table, text: str, column: str) -> float:
    recovery = table.without_unit().fraction(text, column)
    if not 0 <= recovery < 1:
        raise InputError(
            f"{text!r} means {recovery:.0%}, but a recovery is from 0 to under 100%; "
            "for percentages, name the column recovery_pct"
        )
    if 0 < recovery < 0.01:
        raise InputError(f"{text!r} means a recovery of {recovery:.2%}; check the column's unit")
    return recovery


def _spread(table: Table, text: str, column: str) -> dict[str, float]:
    """Returns the spread under the key that keeps its unit, on which warnings depend."""
    spread = table.rate(text, column, "spread")
    if table.unit_of(text, column) == "bp":
        return {"proxy_spread_bp": round(1e4 * spread, 10)}
    return {"proxy_spread": spread}


def _risk_weight(table: Table, text: str, column: str) -> float:
    return check_risk_weight(table.without_unit().fraction(text, column))


def _correlation(table: Table, text: str, column: str) -> float:
    return check_correlation(table.without_unit().fraction(text, column))


def _jump(table: Table, text: str, column: str) -> float:
    return check_jump(table.without_unit().fraction(text, column))


_WRONG_WAY = "wrong_way."
_COLUMNS = [
    Column("counterparty", ("id", "counterparty_id")),
    Column("recovery", (*with_units("recovery"), *with_units("recovery_rate")), _recovery),
    Column("curve", ("credit_curve",)),
    Column("proxy", ("proxy_curve",)),
    Column("proxy_spread", with_units("proxy_spread"), _spread),
    Column("sector", (), lambda _, text, __: parse_sector(text), may_be_ignored=True),
    Column("grade", (), lambda _, text, __: parse_grade(text), may_be_ignored=True),
    Column("risk_weight", with_units("risk_weight"), _risk_weight, may_be_ignored=True),
    Column("legal_group", may_be_ignored=True),
    Column(f"{_WRONG_WAY}correlation", with_units("wrong_way_correlation"), _correlation),
    Column(f"{_WRONG_WAY}factor"),
    Column(f"{_WRONG_WAY}jump", with_units("wrong_way_jump"), _jump),
    Column(f"{_WRONG_WAY}jump_currency"),
    AS_OF,
]


def read_counterparties(source: CounterpartyTable, reader: RowReader) -> dict[str, CreditRow]:
    """Returns each counterparty's row, as keys of `market.credit`, with the row's faults."""
    rows = reader.read(source, "counterparty", _COLUMNS)
    if "proxy_spread" not in next(iter(rows.values())).headers:
        source.refuse("on a table with no column proxy_spread", "unit")
    return {
        name: CreditRow(row.place, _terms(row), tuple(_faults(row))) for name, row in rows.items()
    }


def _terms(row: NamedRow) -> dict[str, Any]:
    terms = dict(row.values)
    if "curve" in terms:
        terms["series"] = terms.pop("curve")
    for key in [key for key in terms if key.startswith(_WRONG_WAY)]:
        terms.setdefault("wrong_way", {})[key.removeprefix(_WRONG_WAY)] = terms.pop(key)
    spread = terms.pop("proxy_spread", {})
    return {**terms, **spread}


def _faults(row: NamedRow) -> Iterator[Fault]:
    yield from (Fault(text, row.place) for text in row.faults)
    yield from (Fault(text, row.cell(key)) for key, text in row.unread.items())
    if "curve" in row.values and "proxy" in row.values:
        yield Fault("give a curve of its own or a proxy, not both", row.cell("proxy"))
