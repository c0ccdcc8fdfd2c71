"""A booked trade as SA-CCR sees it on any day of its life. Days count from today.

docs/capital.md states how each product is read.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.basel.sa_ccr import AssetClass, Contract, OptionTerms
from xva_cli.basel.terms import CapitalTerms, OptionShift
from xva_cli.market.market import Market
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Bermudan, Flows, Trade
from xva_kernels.arrays import Floats, Integers


class Notional(NamedTuple):
    """A notional in ``currency``, which is ``amounts[k]`` from ``edges[k]`` to the next edge."""

    currency: str
    edges: Integers
    amounts: Floats

    @classmethod
    def constant(cls, currency: str, amount: float, start: int, end: int) -> "Notional":
        return cls(currency, np.array([start, end]), np.array([abs(amount)]))

    def average(self, days: ArrayLike) -> Floats:
        """Returns its average over the time that is left on each day (CRE52.37)."""
        if len(self.amounts) == 1:
            return np.full(np.shape(days), self.amounts[0])
        since = np.clip(days, self.edges[0], self.edges[-1] - 1)
        areas = np.append(0.0, np.cumsum(self.amounts * np.diff(self.edges)))
        left = areas[-1] - np.interp(since, self.edges, areas)
        return np.asarray(left / (self.edges[-1] - since))


class RateOption(NamedTuple):
    """A call (``side`` 1) or a put (-1) on the fixed rate at which ``underlying`` is worth 0."""

    currency: str
    side: int
    expiry: int
    strike: float
    underlying: Flows

    def forward(self, market: Market) -> float:
        home = market.in_currency(self.currency)
        annuity = abs(self.underlying.annuity(home))
        return self.strike + self.side * self.underlying.present_value(home) / annuity

    def shift(self, terms: CapitalTerms) -> OptionShift:
        return terms.shift_of(self.currency)


class PriceOption(NamedTuple):
    """A call (``side`` 1) or a put (-1) on the price of ``foreign`` for day ``delivery``."""

    currency: str
    side: int
    expiry: int
    strike: float
    foreign: str
    delivery: int

    def forward(self, market: Market) -> float:
        return float(market.in_currency(self.currency).fx_forward(self.foreign, self.delivery))

    def shift(self, terms: CapitalTerms) -> OptionShift:
        return 0.0


class Condition(NamedTuple):
    """Holds on the paths where ``right`` is exercised at one of the chances ``first`` to ``last``.

    Chances count from 0. A right that is never exercised has the number after its last chance.
    """

    right: RateOption | PriceOption | Bermudan
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Position:
    """What is a `Contract` on the days ``first`` to ``last``, where any ``condition`` holds.

    Its notional is the largest of ``notionals``, at the day's prices. A condition is decided before
    day ``first``.
    """

    asset_class: AssetClass
    hedging_set: str
    notionals: tuple[Notional, ...]
    sign: int
    start: int
    end: int
    maturity: int
    last: int
    first: int = 0
    option: RateOption | PriceOption | None = None
    condition: Condition | None = None

    def during(self, first: int, last: int | None, condition: Condition | None) -> "Position":
        """Returns the position from day ``first`` to any day ``last``, under a condition."""
        last = self.last if last is None else min(last, self.last)
        return replace(self, first=first, last=last, condition=condition)

    def todays_notional(self, market: Market) -> float:
        return max(
            float(item.average(0)) * market.fx_rate(item.currency) for item in self.notionals
        )

    def todays_contract(self, trade: str, market: Market, terms: CapitalTerms) -> Contract:
        option = None
        if held := self.option:
            expiry = max(held.expiry, 0) / DAYS_PER_YEAR
            forward = held.forward(market)
            option = OptionTerms(held.side, expiry, forward, held.strike, held.shift(terms))
        return Contract(
            trade,
            self.asset_class,
            self.hedging_set,
            self.todays_notional(market),
            self.sign,
            max(self.start, 0) / DAYS_PER_YEAR,
            max(self.end, 0) / DAYS_PER_YEAR,
            self.maturity / DAYS_PER_YEAR,
            option,
        )


class Description(NamedTuple):
    """A trade's ``positions`` in hedging sets, and its ``lives`` in the weighted maturity.

    A life counts for its notional and its maturity alone. A cap has one, whatever its caplets.
    """

    positions: tuple[Position, ...] = ()
    lives: tuple[Position, ...] = ()

    @classmethod
    def of(cls, *positions: Position) -> "Description":
        """Describes a trade whose positions are its lives too."""
        return cls(positions, positions)

    def during(self, first: int, last: int | None, condition: Condition | None) -> "Description":
        given = first, last, condition
        return Description(*(tuple(item.during(*given) for item in part) for part in self))

    def plus(self, other: "Description") -> "Description":
        return Description(self.positions + other.positions, self.lives + other.lives)


@runtime_checkable
class Described(Protocol):
    """Terms that can describe their trade. The config's trade sections are such terms."""

    def describe(self, trade: Trade, market: Market) -> Description: ...


def describe(trade: Trade, market: Market) -> Description:
    """Describes what is left of a trade. One that a check invents has no terms, and no parts."""
    if not isinstance(trade.terms, Described) or trade.matured:
        return Description()
    found = trade.terms.describe(trade, market)
    return Description(*(tuple(item for item in part if item.first <= item.last) for part in found))


def held_today(positions: Iterable[Position]) -> list[Position]:
    return [position for position in positions if position.first == 0]
