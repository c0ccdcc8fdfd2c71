"""From ORE's files to those of a book that runs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from xva_cli.errors import within
from xva_cli.importers.ore import writing
from xva_cli.importers.ore.checking import TradeChecker, check_book
from xva_cli.importers.ore.market import (
    BookMarket,
    Sources,
    add_spots,
    book_market,
    made_up_date,
    stated_date,
)
from xva_cli.importers.ore.netting import Definition, NettingSet, netting_sets, note_other_sets
from xva_cli.importers.ore.placeholders import placeholders
from xva_cli.importers.ore.portfolio import Refusal, read_portfolio


@dataclass(frozen=True)
class ImportedBook:
    """The outcome of an import. It has no files if every trade was refused."""

    imported: int
    refused: list[Refusal]
    notes: list[tuple[str, str]] = field(default_factory=list)  # each after its trade's id
    placeholders: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)


def import_book(
    portfolio: Path,
    definitions: dict[str, Definition],
    sources: Sources,
    as_of: date | None = None,
    currency: str | None = None,
    spot_days: int | None = None,
) -> ImportedBook:
    """Converts the trades, checks them on their market, and returns the files of those left."""
    trades, refused = read_portfolio(portfolio, spot_days or 0)
    stated = stated_date(as_of, sources)
    if not trades:
        return ImportedBook(0, refused)
    today = stated or made_up_date(trades)
    for trade in trades:
        trade.decline_before(today)
        trade.note_due(today)
    # A refused trade must leave no currency or fixing behind, so the rest are checked again.
    while trades:
        sets = netting_sets(trades, definitions)
        market = _market(sets, today, sources, currency)
        with within("ORE's data gives no market"):
            checker = TradeChecker(market, _market_and_config(market, sets, []))
        faults = [checker.fault_of(trade) for trade in trades]
        if not any(faults):
            break
        outcomes = list(zip(trades, faults, strict=True))
        refused = refused + [Refusal(trade.id, fault) for trade, fault in outcomes if fault]
        trades = [trade for trade, fault in outcomes if not fault]
    else:
        return ImportedBook(0, refused)
    note_other_sets(sets)
    notes = [(trade.id, note) for trade in trades for note in dict.fromkeys(trade.notes)]
    listed = list(
        placeholders(
            market,
            sets,
            len(refused),
            is_dated=stated is not None,
            has_spot_days=spot_days is not None,
        )
    )
    files = _market_and_config(market, sets, listed)
    files[writing.TRADES] = writing.trade_file(sets)
    with within("the book would not load"):
        check_book(files)
    files[writing.REPORT] = writing.report_file(refused, notes)
    return ImportedBook(len(trades), refused, notes, listed, files)


def _market(
    sets: Sequence[NettingSet], today: date, sources: Sources, currency: str | None
) -> BookMarket:
    trades = [trade for item in sets for trade in item.trades]
    counts = Counter(name for trade in trades for name in sorted(trade.currencies))
    csas = [item.csa for item in sets if item.csa]
    named = {*counts, *(csa["currency"] for csa in csas if "currency" in csa)}
    run = currency or counts.most_common(1)[0][0]
    others = sorted(named - {run})
    market = book_market(trades, [run, *others], today, sources)
    if "USD" not in market.currencies and any("im" in csa for csa in csas):
        others.append("USD")  # the currency of SIMM's thresholds
    add_spots(market, others, trades, sources.quotes)
    return market


def _market_and_config(
    market: BookMarket, sets: Sequence[NettingSet], listed: list[str]
) -> dict[str, str]:
    return writing.market_files(market) | {
        writing.CONFIG: writing.config_file(market, sets, listed)
    }
