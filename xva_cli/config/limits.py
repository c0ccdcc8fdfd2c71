"""Limits on PFE, from a table with a row for each counterparty and tenor."""

import functools
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Annotated

from pydantic import Field

from xva_cli.config.named_rows import AS_OF, CURRENCY, Column, NamedRow, RowReader
from xva_cli.config.portfolio.set_table import AmountTable
from xva_cli.engine.job import Job, Limit, Limits, Tenor
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.faults import Fault, refuse
from xva_cli.inputs.tables.table import Table
from xva_cli.market.market import Market
from xva_cli.periods import resolve_date

_SCALES = {"limit": 1.0, "limit_thousands": 1e3, "limit_millions": 1e6}
_ALIASES = {
    "limit": ("pfe_limit", "amount"),
    "limit_thousands": ("limit_k",),
    "limit_millions": ("limit_m", "limit_mm", "limit_mn"),
}


class LimitTable(AmountTable):
    """A CSV or xlsx table of limits on PFE, with a row for each counterparty and tenor."""

    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    allow_unknown: bool = False


def read_limits(source: LimitTable, job: Job, names: Collection[str], reader: RowReader) -> Limits:
    """Returns the limits in the run's currency. ``names`` are the counterparties that may occur."""
    quantile = _quantile(source, job)
    columns = [
        Column("counterparty", ("id", "counterparty_id")),
        Column("tenor", ("up_to", "max_tenor"), functools.partial(_tenor, job.market.today)),
        *(Column(key, aliases, _amount) for key, aliases in _ALIASES.items()),
        AS_OF,
        CURRENCY,
    ]
    rows = reader.rows(source, "counterparty", columns)
    keys = [key for key in _SCALES if key in rows[0][1].headers]
    if len(keys) != 1:
        raise InputError(f"{source.file}: it needs exactly one of the columns {', '.join(_SCALES)}")
    by_name: dict[str, list[NamedRow]] = {}
    for name, row in rows:
        if name in names or not source.allow_unknown:
            by_name.setdefault(name, []).append(row)
    faults = [fault for own in by_name.values() for fault in _faults(own, keys[0])]
    faults += [
        Fault(
            f"{unknown('counterparty', name, names)} (allow_unknown: true skips its rows)",
            own[0].place._replace(subject=""),
        )
        for name, own in by_name.items()
        if name not in names
    ]
    refuse(faults)
    return Limits(
        quantile, {name: _limits(own, keys[0], job.market) for name, own in by_name.items()}
    )


def _quantile(source: LimitTable, job: Job) -> float:
    """Returns the quantile that the limits are on, or raises if the run can have no such PFE."""
    levels = job.figures.pfe_quantiles
    if job.method != "monte-carlo" or job.simulation.measure != "risk-neutral":
        raise InputError("limits need the method monte-carlo and the measure risk-neutral")
    if not job.figures.counterparty_pfe:
        raise InputError("limits need figures.counterparty_pfe")
    if source.quantile is None and len(levels) != 1:
        raise InputError(f"set quantile, as figures.pfe_quantiles has {len(levels)} and not one")
    return source.quantile or levels[0]


def _tenor(today: date, table: Table, text: str, _: str) -> Tenor:
    when = table.when(text)
    day = (resolve_date(when, today) - today).days
    if day < 0:
        raise InputError(f"{when} is before the valuation date")
    return Tenor(day, str(when))


def _amount(table: Table, text: str, _: str) -> float:
    amount = table.number(text)
    if not 0 <= amount <= 1e18:
        raise InputError(f"{text!r:.60} is not an amount from 0 to 1e18")
    return amount


def _faults(rows: Sequence[NamedRow], key: str) -> Iterator[Fault]:
    """Yields the faults of one counterparty's rows, whose amounts are under ``key``."""
    lines: dict[int | None, int | None] = {}
    for row in rows:
        yield from (Fault(text, row.place) for text in row.faults)
        yield from (Fault(text, row.cell(column)) for column, text in row.unread.items())
        if key not in row.values and key not in row.unread:
            yield Fault("the limit is missing; give an amount, or 0 to allow none", row.cell(key))
        if "tenor" not in row.unread:
            day = row.values["tenor"].day if "tenor" in row.values else None
            if day in lines:
                yield Fault(f"line {lines[day]} has a limit for the same tenor", row.cell("tenor"))
            lines[day] = row.place.line


def _limits(rows: Sequence[NamedRow], key: str, market: Market) -> tuple[Limit, ...]:
    limits = [
        Limit(
            row.values.get("tenor"),
            row.values[key] * _SCALES[key] * market.fx_rate(row.currency or market.currency),
        )
        for row in rows
    ]
    return tuple(sorted(limits, key=lambda limit: (limit.tenor is None, limit.tenor)))
