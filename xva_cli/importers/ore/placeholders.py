"""The sentences that say what in an imported book is made up or missing."""

from collections.abc import Iterator, Sequence

from xva_cli.errors import first_few
from xva_cli.files.text import counted
from xva_cli.importers.ore.conventions import DIFFERING_CALENDARS
from xva_cli.importers.ore.market import MADE_UP_RATE, BookMarket
from xva_cli.importers.ore.netting import NettingSet
from xva_cli.importers.ore.writing import REPORT

_MOST_NAMED = 12


def some(names: Sequence[str]) -> str:
    """Returns the first few names, and the number of the others."""
    return first_few([f"{name:.90}" for name in names], _MOST_NAMED)


def placeholders(
    market: BookMarket,
    sets: Sequence[NettingSet],
    refused: int,
    *,
    is_dated: bool,
    has_spot_days: bool,
) -> Iterator[str]:
    if refused:
        yield f"The book lacks {counted(refused, 'trade')} of ORE's, which {REPORT} lists"
    if noted := sum(bool(trade.notes) for item in sets for trade in item.trades):
        yield f"{REPORT} has notes to check on {counted(noted, 'trade')}"
    if not is_dated:
        yield "valuation_date is made up"
    yield from _of_market(market, sets)
    yield "market.credit is made up"
    yield "model is made up"
    if len(market.currencies) > 1:
        yield "Under currencies, each model and fx_volatility is made up; correlations is missing"
        if not has_spot_days:
            yield "Under currencies, spot_days is taken as 0; import with ORE's as --spot-days"
    yield from _of_netting_sets(sets)


def _of_market(market: BookMarket, sets: Sequence[NettingSet]) -> Iterator[str]:
    if market.made_up_curves:
        yield f"These curves are made up, flat at {MADE_UP_RATE:.0%}: {some(market.made_up_curves)}"
    if market.made_up_spots:
        yield f"These rates of market.fx are made up: {some(market.made_up_spots)}"
    if market.made_up_fixings:
        counts = [f"{len(days):,} of {name}" for name, days in market.made_up_fixings.items()]
        yield f"Some fixings are made up: {some(counts)}"
    if market.mixed_pairs:
        pairs = some(market.mixed_pairs)
        yield f"Trades name several FX indices for {pairs}, and all take the fixings of the first"
    used = {name for item in sets for trade in item.trades for name in trade.calendars}
    if differing := sorted(used & DIFFERING_CALENDARS):
        yield f"Some holidays of {some(differing)} differ from ORE's; see market.calendars"


def _of_netting_sets(sets: Sequence[NettingSet]) -> Iterator[str]:
    if undefined := [item.id for item in sets if item.definition is None]:
        yield f"No netting file has these sets, so they have no CSA: {some(undefined)}"
    if any(item.csa for item in sets):
        yield "Each CSA's opening balances are made up, as what it calls for today"
    by_term: dict[str, list[str]] = {}
    for item in sets:
        for term in item.definition.left_out if item.definition else ():
            by_term.setdefault(term, []).append(item.id)
    for term, names in by_term.items():
        yield f"We cannot hold the CSA's {term}, which is left out of {some(names)}"
