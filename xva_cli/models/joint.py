"""Several currencies together: G2++ for the rates of each, and lognormal exchange rates.

A currency's state is (x, y, I, Z), with I = ∫(x + y) and Z = ∫ν dW, where ν is the volatility of
its price in the run's currency. Three Brownian motions drive it: that of its price, that of its 10Y
zero rate, and the rest of its rates' moves, which is independent of everything else.
docs/currencies.md has the formulas.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.models.g2 import DAY_NODES, DAY_WEIGHTS, G2, in_force
from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import FX, INTEGRAL, Floats, Integers, X, Y

# (name, name, correlation). A currency names its 10Y zero rate, and a pair such as USDEUR the log
# of its price in the run's currency. What is not listed is uncorrelated.
Correlations: TypeAlias = tuple[tuple[str, str, float], ...]

# A currency's Brownian motions.
PRICE, LONG_RATE, OTHER_RATES = range(3)
CORRELATED_DAYS = 10 * DAYS_PER_YEAR

# A currency's paths need draws for those before it, so the most traded ones come first.
_MOST_TRADED = ("USD", "EUR", "JPY", "GBP", "CHF", "CAD", "AUD")


@dataclass(frozen=True)
class CurrencyModel:
    """One currency's rates, and the volatility ν of its price in the run's currency.

    ``fx_volatility`` holds the steps of ν as (day, volatility), in order. Each holds up to its day,
    and the last goes on. The run's own currency has none.
    """

    name: str
    rates: G2
    fx_volatility: tuple[tuple[int, float], ...] = ()

    @property
    def step_days(self) -> Integers:
        """Returns the days on which Γ or ν steps."""
        steps = (*self.rates.gamma[:-1], *self.fx_volatility[:-1])
        return np.unique(np.array([day for day, _ in steps], np.int64))

    def with_rates_times(self, factor: float) -> "CurrencyModel":
        """Returns the model with both volatilities of its rates multiplied by ``factor``."""
        rates = replace(self.rates, sigma=factor * self.rates.sigma, eta=factor * self.rates.eta)
        return replace(self, rates=rates)

    def scales(self, days: Integers) -> Floats:
        """Returns the factors (days, 4) of the state's noise during the day after each: Γ, or ν."""
        gamma = self.rates.multipliers(days)
        nu = in_force(self.fx_volatility or ((1, 0.0),), days)
        return np.column_stack([gamma, gamma, gamma, nu])

    def transitions(self, days: ArrayLike) -> Floats:
        """Returns the matrices (..., 4, 4) that carry a state of mean zero over ``days``."""
        days = np.asarray(days)
        matrices = np.zeros((*days.shape, 4, 4))
        matrices[..., X, X] = np.exp(-self.rates.a * days / DAYS_PER_YEAR)
        matrices[..., Y, Y] = np.exp(-self.rates.b * days / DAYS_PER_YEAR)
        matrices[..., INTEGRAL, :2] = self.rates.loadings(days)
        matrices[..., INTEGRAL, INTEGRAL] = matrices[..., FX, FX] = 1.0
        return matrices

    def responses(self, days: ArrayLike) -> Floats:
        """Returns the state's response (..., 4, 3) to each motion ``days`` ago, at Γ = ν = 1."""
        at_once = np.zeros((4, 3))
        at_once[FX, PRICE] = 1.0
        sizes = np.array([[self.rates.sigma], [self.rates.eta]])
        at_once[:2, LONG_RATE:] = sizes * factor_directions(self.rates)
        return np.asarray(self.transitions(days) @ at_once)


def factor_directions(model: G2) -> Floats:
    """Returns the motions of x and y (rows) in terms of the 10Y rate's and an independent one.

    A 10Y rate without volatility has no motion, and that of x then stands in for it.
    """
    independent = np.array([[1.0, 0.0], [model.rho, math.sqrt(1 - model.rho**2)]])
    along = (model.loadings(CORRELATED_DAYS) * [model.sigma, model.eta]) @ independent
    length = math.hypot(*along)
    cosine, sine = along / length if length else (1.0, 0.0)
    return np.asarray(independent @ [[cosine, -sine], [sine, cosine]])


@dataclass(frozen=True)
class JointModel:
    """The models of all currencies, with the run's own first, and their correlations."""

    currencies: tuple[CurrencyModel, ...]
    correlations: Correlations = ()

    @classmethod
    def of(
        cls, own: CurrencyModel, foreign: Iterable[CurrencyModel], correlations: Correlations
    ) -> "JointModel":
        """Builds the model with its currencies in an order that no config affects."""
        ranks = {name: rank for rank, name in enumerate(_MOST_TRADED)}
        ordered = sorted(foreign, key=lambda item: (ranks.get(item.name, len(ranks)), item.name))
        return cls((own, *ordered), correlations)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(currency.name for currency in self.currencies)

    def __getitem__(self, name: str) -> CurrencyModel:
        return self.currencies[self.names.index(name)]

    def with_currency(self, changed: CurrencyModel) -> "JointModel":
        """Returns the model with ``changed`` in place of the currency of that name."""
        currencies = (changed if each.name == changed.name else each for each in self.currencies)
        return replace(self, currencies=tuple(currencies))

    @functools.cached_property
    def factor_names(self) -> tuple[str, ...]:
        """Returns the names of what is correlated: each currency's price, and then its rate."""
        return tuple(name for each in self.names for name in (each + self.names[0], each))[1:]

    @functools.cached_property
    def correlation_matrix(self) -> Floats:
        """Returns the correlations as a matrix, in the order of `factor_names`."""
        matrix = np.eye(len(self.factor_names))
        for first, second, value in self.correlations:
            row, column = self.factor_names.index(first), self.factor_names.index(second)
            matrix[row, column] = matrix[column, row] = value
        return matrix

    def motion_correlations(self, first: str, second: str) -> Floats:
        """Returns the correlations (3, 3) of one currency's motions with another's, or its own."""
        padded = np.pad(self.correlation_matrix, (1, 0))  # the run's currency has no price
        row, column = 2 * self.names.index(first), 2 * self.names.index(second)
        block = np.zeros((3, 3))
        block[:2, :2] = padded[row : row + 2, column : column + 2]
        block[OTHER_RATES, OTHER_RATES] = first == second
        return block

    def pair_covariance(self, foreign: str, domestic: str, days: ArrayLike) -> Floats:
        """Returns the covariance (days, 8, 8) of two currencies' states, seen from today.

        Between two steps of volatility it is the covariance at the first, carried forward, plus
        that of new noise, which is scaled from a table.
        """
        days = np.atleast_1d(days)
        pair = self[foreign], self[domestic]
        last = int(days.max(initial=0))
        starts = np.unique(np.concatenate([[0], *(each.step_days for each in pair)]))
        starts = starts[starts <= last]
        lengths = np.diff(starts, append=last)
        names = foreign, domestic
        motions = np.block([[self.motion_correlations(i, j) for j in names] for i in names])
        table = _unit_covariances(
            *(replace(each.rates, gamma=()) for each in pair),
            motions.tobytes(),
            1 << int(lengths.max()).bit_length(),
        )
        scales = np.hstack([each.scales(starts) for each in pair])
        sizes = scales[:, :, None] * scales[:, None, :]
        at_starts = np.zeros((len(starts), 8, 8))
        for piece, carry in enumerate(_side_by_side(*(c.transitions(lengths[:-1]) for c in pair))):
            noise = sizes[piece] * table[lengths[piece]]
            at_starts[piece + 1] = carry @ at_starts[piece] @ carry.T + noise
        pieces = np.searchsorted(starts, days, side="right") - 1
        since = days - starts[pieces]
        carry = _side_by_side(*(each.transitions(since) for each in pair))
        return np.asarray(
            carry @ at_starts[pieces] @ carry.swapaxes(1, 2) + sizes[pieces] * table[since]
        )

    def price_covariance(self, foreign: str, domestic: str, days: ArrayLike) -> Floats:
        """Returns the covariance (days, 5, 5) of both currencies' x and y, and the log price."""
        loadings = np.vstack(
            [np.eye(8)[[X, Y, 4 + X, 4 + Y]], self.forward_loadings(foreign, domestic, 0)]
        )
        return np.asarray(loadings @ self.pair_covariance(foreign, domestic, days) @ loadings.T)

    def forward_loadings(self, foreign: str, domestic: str, lags: ArrayLike) -> Floats:
        """Returns the loadings (n, 8) on both states of log FX forwards with ``lags`` to run."""
        lags = np.atleast_1d(lags)
        loadings = np.zeros((len(lags), 2, 4))
        for place, (name, sign) in enumerate([(foreign, 1.0), (domestic, -1.0)]):
            loadings[:, place, :2] = -sign * self[name].rates.loadings(lags)
            loadings[:, place, INTEGRAL] = -sign
            loadings[:, place, FX] = sign
        return loadings.reshape(-1, 8)

    def forward_variance(
        self, foreign: str, domestic: str, expiries: ArrayLike, deliveries: ArrayLike
    ) -> Floats:
        """Returns the variance up to each expiry of the log FX forward for its day of delivery."""
        loadings = self.forward_loadings(foreign, domestic, np.subtract(deliveries, expiries))
        covariance = self.pair_covariance(foreign, domestic, expiries)
        return np.asarray(np.maximum(np.einsum("di,dij,dj->d", loadings, covariance, loadings), 0))


def _side_by_side(first: Floats, second: Floats) -> Floats:
    """Returns block-diagonal matrices, from two stacks of matrices of one shape."""
    *leading, rows, columns = first.shape
    joined = np.zeros((*leading, 2 * rows, 2 * columns))
    joined[..., :rows, :columns] = first
    joined[..., rows:, columns:] = second
    return joined


@functools.lru_cache(maxsize=8)
def _unit_covariances(first: G2, second: G2, motions: bytes, count: int) -> Floats:
    """Returns two states' covariance (count, 8, 8) after each number of days, at Γ = ν = 1."""
    pair = CurrencyModel("", first), CurrencyModel("", second)
    responses = _side_by_side(*(each.responses(DAY_NODES) for each in pair))
    by_node = responses @ np.frombuffer(motions).reshape(6, 6) @ responses.swapaxes(1, 2)
    whole = np.tensordot(DAY_WEIGHTS / DAYS_PER_YEAR, by_node, 1)
    table = np.zeros((count, 8, 8))
    days = 1
    # Each round doubles the days: the old noise is carried forward, and new noise is added.
    while days < count:
        carry = _side_by_side(*(each.transitions(days) for each in pair))
        table[days : 2 * days] = carry @ table[:days] @ carry.T + whole
        whole = carry @ whole @ carry.T + whole
        days *= 2
    return table
