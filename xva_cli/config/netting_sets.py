"""The `netting_sets` section: counterparties, CSAs and their trades."""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from xva_cli.config.csa import CsaSection, build_csa
from xva_cli.config.document import Faults
from xva_cli.config.fields import Name, Section
from xva_cli.config.files import InputFiles
from xva_cli.config.trade_file import TradeFileSection, read_trades
from xva_cli.config.trades import AnyTrade, TradeSection
from xva_cli.engine.job import Job, NettingSet
from xva_cli.errors import InputError, unknown
from xva_cli.market.market import Market
from xva_cli.trades.flows import Trade


class NettingSetSection(Section):
    id: Name
    counterparty: Name
    csa: CsaSection | None = None
    trades: tuple[TradeSection, ...] = ()


class Booking(NamedTuple):
    """A trade's terms, and where they are written."""

    terms: AnyTrade
    place: Callable[[], str]


def read_bookings(
    sections: Sequence[NettingSetSection],
    table: TradeFileSection | None,
    files: InputFiles,
    faults: Faults,
) -> dict[str, list[Booking]]:
    """Each netting set's trades: its own list, then its rows of the trade file."""
    bookings: dict[str, list[Booking]] = {}
    for number, section in enumerate(sections):
        here = ("netting_sets", number)
        with faults.at(*here, "id"):
            if section.id in bookings:
                raise InputError(f"another netting set already has the id {section.id!r}")
        with faults.at(*here, "trades"):
            if not section.trades and table is None:
                raise InputError("list its trades here, or name a trade file under the key trades")
        bookings.setdefault(section.id, []).extend(
            Booking(terms, functools.partial(faults.document.describe, (*here, "trades", position)))
            for position, terms in enumerate(section.trades)
        )
    if table:
        with faults.at("trades"):
            add_rows(bookings, table, files, faults.messages)
    return bookings


def add_rows(
    bookings: dict[str, list[Booking]],
    table: TradeFileSection,
    files: InputFiles,
    faults: list[str],
    chosen: str | None = None,
) -> None:
    """A row needs no netting set where there is only one, or one is ``chosen`` for all rows."""
    default = chosen or (next(iter(bookings)) if len(bookings) == 1 else None)
    for row in read_trades(files, table, faults):
        name = row.netting_set or default
        if name is None:
            faults.append(f"{row.place}: it needs a netting_set, as the config has several")
        elif chosen and name != chosen:
            faults.append(f"{row.place}: its netting_set is {name!r}, but {chosen!r} was chosen")
        elif name not in bookings:
            faults.append(f"{row.place}: {unknown('netting set', name, bookings)}")
        else:
            bookings[name].append(Booking(row.trade, row.place.__str__))


def resolve_bookings(
    bookings: Sequence[Booking], market: Market, faults: list[str], taken: Collection[str] = ()
) -> tuple[Trade, ...]:
    trades, ids = [], set(taken)
    for terms, place in bookings:
        try:
            if terms.id in ids:
                raise InputError(f"another trade in this netting set has the id {terms.id!r}")
            ids.add(terms.id)
            trades.append(terms.resolve(market))
        except InputError as error:
            faults += [f"{place()}: {fault}" for fault in error.faults]
    return tuple(trades)


def read_additions(
    job: Job, table: TradeFileSection, files: InputFiles, chosen: str | None = None
) -> dict[str, tuple[Trade, ...]]:
    """The trades of another file, by the netting set of the job that they would join."""
    bookings: dict[str, list[Booking]] = {item.id: [] for item in job.netting_sets}
    faults: list[str] = []
    add_rows(bookings, table, files, faults, chosen)
    additions = {
        item.id: resolve_bookings(new, job.market, faults, [trade.id for trade in item.trades])
        for item in job.netting_sets
        if (new := bookings[item.id])
    }
    if faults:
        raise InputError(*faults)
    return additions


def build_netting_sets(
    sections: Sequence[NettingSetSection],
    table: TradeFileSection | None,
    market: Market,
    names: Collection[str],
    files: InputFiles,
    faults: Faults,
) -> tuple[NettingSet, ...]:
    """``names`` are those with a credit curve in the config, whether or not it could be built."""
    netting_sets, bookings = [], read_bookings(sections, table, files, faults)
    for number, section in enumerate(sections):
        with faults.at("netting_sets", number, "counterparty"):
            if section.counterparty not in names:
                raise InputError(unknown("credit name", section.counterparty, names))
        csa = None
        with faults.at("netting_sets", number, "csa"):
            csa = build_csa(section.csa, market, files) if section.csa else None
        refused: list[str] = []
        trades = resolve_bookings(bookings[section.id], market, refused)
        faults.note(("netting_sets", number, "trades"), *refused)
        netting_sets.append(NettingSet(section.id, section.counterparty, trades, csa))
    return tuple(netting_sets)
