"""The market of an imported book: what ORE's files give, and made-up data for the rest."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.importers.ore.conversion import ConvertedTrade
from xva_cli.importers.ore.indices import OreIndex, overnight_indices
from xva_cli.importers.ore.market_files import CurveReport, Quotes
from xva_cli.market.currencies import crossed_prices, inverse
from xva_cli.periods import DAYS_PER_YEAR

MADE_UP_RATE = 0.02
_BEFORE_FIRST_DATE = timedelta(14)  # early enough that no rate has fixed


class Sources(NamedTuple):
    """The market files of ORE that were given."""

    curves: CurveReport | None = None
    fixings: Quotes | None = None
    quotes: Quotes | None = None


@dataclass
class BookMarket:
    """The data that a book needs. The fields that start with `made_up` name what is not ORE's."""

    today: date
    currencies: list[str]  # the run's first
    indices: list[OreIndex]
    spot_days: int = 0
    curves: dict[str, dict[date, float]] = field(default_factory=dict)
    spots: dict[str, float] = field(default_factory=dict)
    fixings: dict[str, dict[date, float]] = field(default_factory=dict)
    fx_fixings: dict[str, dict[date, float]] = field(default_factory=dict)
    made_up_curves: list[str] = field(default_factory=list)
    made_up_spots: list[str] = field(default_factory=list)
    made_up_fixings: dict[str, set[date]] = field(default_factory=dict)  # by index or pair
    mixed_pairs: list[str] = field(default_factory=list)  # whose trades name several FX indices

    def overnight_curve(self, currency: str) -> str:
        """Returns the curve that a currency's cash earns: its index's, or else its discounting."""
        own = (index.name for index in overnight_indices(currency) if index in self.indices)
        real = (name for name in own if name not in self.made_up_curves)
        return next(real, discount_curve(currency))


def discount_curve(currency: str) -> str:
    return f"{currency}-DISCOUNT"


def stated_date(as_of: date | None, sources: Sources) -> date | None:
    """Returns the valuation date that the option or the files give, once they agree on it."""
    quoted = sorted(sources.quotes.spots()) if sources.quotes else []
    if as_of is None and len(quoted) == 1:
        as_of = quoted[0]
    if sources.curves:
        fitting = sources.curves.valuation_dates()
        as_of = as_of or next(iter(fitting), None)
        if as_of not in fitting:
            found = f"those of {fitting[0]}" if fitting else "from no one valuation date"
            meant = f", and not of {as_of}" if as_of else ""
            raise InputError(f"--curves: by their tenors, its dates are {found}{meant}")
    if quoted and as_of not in quoted:
        raise InputError(
            f"--market: its FX rates date from {quoted[0]} to {quoted[-1]}; the valuation date, "
            "which --as-of gives, must be a day that has some"
        )
    return as_of


def made_up_date(trades: Sequence[ConvertedTrade]) -> date:
    """Returns a day before the book begins, on which it needs no fixings and no decisions."""
    first = min(day for trade in trades for day in trade.dates) - _BEFORE_FIRST_DATE
    made = (trade.exercised_on + _BEFORE_FIRST_DATE for trade in trades if trade.exercised_on)
    return max([date(1950, 1, 2), first, *made])


def book_market(
    trades: Sequence[ConvertedTrade], currencies: Sequence[str], today: date, sources: Sources
) -> BookMarket:
    """Gathers the curves, spot rates and fixings that the trades and ``currencies`` need."""
    used = {index for trade in trades for index in trade.indices}
    reported = sources.curves.indices if sources.curves else set()
    for currency in currencies:
        used.update([index for index in overnight_indices(currency) if index in reported][:1])
    market = BookMarket(
        today, list(currencies), sorted(used, key=lambda index: index.name), trades[0].spot_days
    )
    columns = {discount_curve(name): name for name in currencies}
    for curve, column in (columns | {index.name: index.name for index in market.indices}).items():
        pillars = sources.curves and sources.curves.pillars(column, today)
        if not pillars:
            market.made_up_curves.append(curve)
            pillars = {today + timedelta(DAYS_PER_YEAR): math.exp(-MADE_UP_RATE)}
        market.curves[curve] = pillars
    if sources.fixings:
        _add_fixings(market, trades, sources.fixings)
    return market


def _add_fixings(market: BookMarket, trades: Sequence[ConvertedTrade], source: Quotes) -> None:
    def past(series: dict[date, float]) -> dict[date, float]:
        return {day: rate for day, rate in series.items() if day <= market.today}

    for index in market.indices:
        if series := past(source.fixings(index)):
            market.fixings[index.name] = series
    publishers: dict[str, str] = {}
    for name, pair in (item for trade in trades for item in trade.fx_sources.items()):
        publisher = name.split("-")[1]
        if known := next((one for one in (pair, inverse(pair)) if one in publishers), None):
            if publishers[known] != publisher and known not in market.mixed_pairs:
                market.mixed_pairs.append(known)
            continue
        publishers[pair] = publisher
        if series := past(source.fx_fixings(name)):
            market.fx_fixings[pair] = series


def add_spots(
    market: BookMarket,
    others: Iterable[str],
    trades: Sequence[ConvertedTrade],
    quotes: Quotes | None,
) -> None:
    """Adds the rates of the ``others``. One that is not quoted is made up from a trade's rate."""
    run = market.currencies[0]
    quoted = quotes.spots().get(market.today, {}) if quotes else {}
    prices = crossed_prices(quoted, run, ["USD"])
    hints = {pair: rate for trade in trades for pair, rate in trade.fx_rates.items()}
    hints |= {pair: series[max(series)] for pair, series in market.fx_fixings.items()}
    guesses = crossed_prices(hints, run)
    for name in others:
        pair = run + name
        if name in prices:
            market.spots[pair] = quoted.get(pair, 1 / prices[name].price)
        else:
            market.spots[pair] = 1 / guesses[name].price if name in guesses else 1.0
            market.made_up_spots.append(pair)
