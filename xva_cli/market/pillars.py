"""The figures from which a curve is built, kept so that any one of them can be bumped."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.curves import Interpolation
from xva_cli.market.indices import Index
from xva_cli.periods import DAYS_PER_YEAR, Period
from xva_kernels.arrays import Floats, Integers

Instrument: TypeAlias = Literal[
    "deposit", "fra", "ois", "swap", "future", "averaged_future", "basis",
    "fx_swap", "fx_forward", "cross_currency_basis",
]  # fmt: skip
Kind: TypeAlias = Literal[
    "zero rate",
    "annual zero rate",
    "quote",
    "CDS spread",
    "CDS upfront",
    "standard CDS spread",
    "hazard rate",
]

FUTURES = ("future", "averaged_future")
SWAPS = ("ois", "swap", "basis")
FX_QUOTES = ("fx_swap", "fx_forward")
CROSS_CURRENCY = (*FX_QUOTES, "cross_currency_basis")

_ROLL_YEARS = 0.5  # by which a spot lag or a standard maturity can move a pillar from its tenor


class Basis(NamedTuple):
    """The other leg's index in a basis swap, and whether the curve's own leg pays the spread."""

    against: Index
    spread_on_own_leg: bool


class CrossCurrency(NamedTuple):
    """The other ``currency`` of a quote in two, and the calendar of its dates.

    A basis swap also has the index of its leg in the curve's currency, the currency of any leg
    whose notional resets, and that of its collateral.
    """

    currency: str
    calendar: str
    own_leg: Index | None = None
    resets: str | None = None
    collateral: str | None = None


@dataclass(frozen=True)
class Pillar:
    """One input of a curve: a rate, a spread or an instrument's quote.

    Days count from today. A quote runs from ``start`` to ``day``, before rolling. A future's
    value is the rate that its price stands for. That of an FX quote is the continuously compounded
    rate by which it puts the curve above the other currency's, so that it is bumped as a rate.
    """

    label: str
    day: int
    value: float
    instrument: Instrument | None = None
    start: int = 0
    convexity: float = 0.0  # a future's rate less the forward rate
    basis: Basis | None = None
    coupon: float = 0.0  # the running coupon that goes with a CDS upfront
    cross: CrossCurrency | None = None

    @property
    def years(self) -> float:
        """Returns its tenor as it was quoted, or else the time to its maturity."""
        years = self.day / DAYS_PER_YEAR
        try:
            quoted = Period.parse(self.label.rpartition(" ")[2]).years
        except InputError:
            return years
        return quoted if abs(quoted - years) < _ROLL_YEARS else years

    @property
    def leg_indices(self) -> list[Index]:
        """Returns the indices of a basis swap whose rates come from other curves."""
        legs = self.cross and self.cross.own_leg, self.basis and self.basis.against
        return [index for index in legs if index]


@dataclass(frozen=True)
class Pillars:
    """A curve's pillars, all of one kind, in order of maturity."""

    kind: Kind
    items: tuple[Pillar, ...]
    interpolation: Interpolation = "linear_zero"
    has_stated_unit: bool = False  # of quotes; it vouches for high forward rates

    @classmethod
    def of(cls, kind: Kind, pillars: Iterable[Pillar]) -> "Pillars":
        """Sorts pillars by maturity. Raises InputError for repeated and past ones."""
        items = sorted(pillars, key=lambda pillar: pillar.day)
        if items and items[0].day < 0:
            raise InputError(f"the pillar {items[0].label} lies before the valuation date")
        if not items or items[-1].day == 0:
            raise InputError("it needs a pillar after the valuation date")
        for first, second in itertools.pairwise(items):
            if first.day == second.day:
                raise InputError(same_day(first, second))
        return cls(kind, tuple(items))

    @property
    def days(self) -> Integers:
        return np.array([pillar.day for pillar in self.items], np.int64)

    @property
    def values(self) -> Floats:
        return np.array([pillar.value for pillar in self.items], float)

    def bumped(self, number: int, size: float) -> "Pillars":
        """Returns the pillars with ``size`` added to the value of pillar ``number``."""
        items = list(self.items)
        items[number] = replace(items[number], value=items[number].value + size)
        return replace(self, items=tuple(items))


def same_day(first: Pillar, second: Pillar) -> str:
    """Returns the error message for two pillars on the same day."""
    return f"the pillars {first.label} and {second.label} fall on the same day; keep one"
