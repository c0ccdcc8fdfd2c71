"""G2++: the two-factor Gaussian model r = x + y + φ, with piecewise-constant volatility.

    dx = -a x dt + σ Γ(t) dW₁,    dy = -b y dt + η Γ(t) dW₂,    dW₁ dW₂ = ρ dt

The state is (x, y, ∫(x + y)). Times are whole days. Every moment comes from its defining integral,
in a form that never divides by a, b or a - b.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import Floats, Integers

# Gauss-Legendre on [0, 1]. Over one day it is exact to rounding for mean reversions up to 20.
DAY_NODES = np.array(
    [0.0694318442029737, 0.3300094782075719, 0.6699905217924281, 0.9305681557970263]
)
DAY_WEIGHTS = np.array(
    [0.1739274225687269, 0.3260725774312731, 0.3260725774312731, 0.1739274225687269]
)
_FOREVER = 10**7


def decayed_time(rate: float, days: ArrayLike) -> Floats:
    """Returns B(z, τ) = (1 - e^(-zτ)) / z in years, which tends to τ as the rate z tends to 0."""
    years = np.asarray(days) / DAYS_PER_YEAR
    return np.asarray(-np.expm1(-rate * years) / rate if rate > 1e-100 else years)


def in_force(steps: tuple[tuple[int, float], ...], days: Integers) -> Floats:
    """Returns a volatility during the day after each of ``days``, from steps like those of Γ."""
    ends = np.array([day for day, _ in steps[:-1]], np.int64)
    return np.array([value for _, value in steps])[np.searchsorted(ends, days, side="right")]


@dataclass(frozen=True)
class G2:
    """The parameters of G2++, and the moments of its state.

    ``gamma`` holds the steps of Γ as (day, multiplier), in order. Each holds up to its day, and the
    last goes on. Without steps, Γ is 1.
    """

    a: float
    sigma: float
    b: float
    eta: float
    rho: float
    gamma: tuple[tuple[int, float], ...] = ()

    def pieces(self) -> Iterator[tuple[int, int, float]]:
        """Yields (first day, last day, multiplier) for each stretch of constant volatility."""
        start = 0
        for end, multiplier in self.gamma[:-1]:
            yield start, end, multiplier
            start = end
        yield start, _FOREVER, self.gamma[-1][1] if self.gamma else 1.0

    def multipliers(self, days: Integers) -> Floats:
        """Returns Γ during the day after each of ``days``."""
        return in_force(self.gamma or ((1, 1.0),), days)

    def loadings(self, lags: ArrayLike) -> Floats:
        """Returns the loadings (..., 2) of bonds with ``lags`` days to run: B(a, τ) and B(b, τ).

        They are the fall in the bond's log price per unit of x and of y.
        """
        return np.stack([decayed_time(self.a, lags), decayed_time(self.b, lags)], axis=-1)

    def transition(self, days: int) -> Floats:
        """Returns the matrix (3, 3) that maps the state now to its expectation after ``days``."""
        decay = np.exp(-np.array([self.a, self.b]) * days / DAYS_PER_YEAR)
        return np.array([[decay[0], 0, 0], [0, decay[1], 0], [*self.loadings(days), 1]])

    def factor_covariance(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """Returns the covariance (..., 2, 2) of (x, y) on day ``end``, seen from day ``start``.

        Var x = σ² ∫ Γ(u)² e^(-2a(end - u)) du. Var y has η² and 2b, and the covariance ρση and a +
        b.
        """
        first, last, multipliers = (np.array(column) for column in zip(*self.pieces(), strict=True))
        since, until = np.asarray(start)[..., None], np.asarray(end)[..., None]
        first, last = np.clip(first, since, until), np.clip(last, since, until)

        def integral(rate: float) -> Floats:
            decay = np.exp(-rate * (until - last) / DAYS_PER_YEAR)
            return np.asarray((decay * decayed_time(rate, last - first) * multipliers**2).sum(-1))

        xx, yy = self.sigma**2 * integral(2 * self.a), self.eta**2 * integral(2 * self.b)
        xy = self.rho * self.sigma * self.eta * integral(self.a + self.b)
        return np.stack([np.stack([xx, xy], -1), np.stack([xy, yy], -1)], -1)

    def factor_root(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """Returns a Cholesky factor (..., 2, 2) of `factor_covariance`, which may be singular."""
        return _root(self.factor_covariance(start, end))

    def accrual_root(self, days: Integers, start: int, end: int) -> Floats:
        """Returns Cholesky factors (days, 2, 2) of the covariance of (∫x, ∫y), seen from each day.

        The integrals run over the accrual period from ``start`` to ``end``.
        """
        inside = np.arange(start, end)
        multipliers = self.multipliers(inside)
        effects = self.loadings(end - inside[:, None] - DAY_NODES) * [self.sigma, self.eta]
        daily = np.einsum("d,n,dni,dnj->dij", multipliers**2, DAY_WEIGHTS, effects, effects)
        daily *= np.array([[1, self.rho], [self.rho, 1]]) / DAYS_PER_YEAR
        during = np.cumsum(daily[::-1], axis=0)[::-1][np.maximum(days - start, 0)]
        loadings = self.loadings(end - start)
        before = self.factor_covariance(np.minimum(days, start), start) * np.outer(
            loadings, loadings
        )
        return _root(before + during)

    def state_covariance(self, days: ArrayLike) -> Floats:
        """Returns the covariance (..., 3, 3) of the state on each day, seen from today."""
        days = np.asarray(days)
        count = 2048 * math.ceil((days.max(initial=0) + 1) / 2048)
        known, is_known = _known_covariances(self, count)
        if len(new := days[~is_known[days]]):
            known[new] = self._state_covariance(new, _integral_covariance(self, count))
            is_known[new] = True
        return np.array(known[days])

    def _state_covariance(self, days: Integers, table: Floats) -> Floats:
        covariance = np.zeros((*days.shape, 3, 3))
        covariance[..., :2, :2] = self.factor_covariance(0, days)
        for first, last, multiplier in self.pieces():
            stretch = table[np.maximum(days - first, 0)] - table[np.maximum(days - last, 0)]
            covariance[..., 2, :] += multiplier**2 * stretch
        covariance[..., :, 2] = covariance[..., 2, :]
        return covariance

    def daily_shocks(self) -> Floats:
        """Returns a matrix S (3, n) such that S·Sᵀ is the state's one-day covariance at Γ = 1.

        Its columns are the Gauss-Legendre nodes of the day, for each of two independent Brownian
        motions.
        """
        scale = np.sqrt(DAY_WEIGHTS / DAYS_PER_YEAR)
        x = self.sigma * scale * np.exp(-self.a * DAY_NODES / DAYS_PER_YEAR)
        y = self.eta * scale * np.exp(-self.b * DAY_NODES / DAYS_PER_YEAR)
        from_x, from_y = scale * (self.loadings(DAY_NODES) * [self.sigma, self.eta]).T
        shared = np.array([x, self.rho * y, from_x + self.rho * from_y])
        return np.hstack([shared, math.sqrt(1 - self.rho**2) * np.array([0 * x, y, from_y])])


def _root(covariance: Floats) -> Floats:
    """Returns the lower Cholesky factors of 2 by 2 covariances, which may be singular."""
    root = np.zeros_like(covariance)
    root[..., 0, 0] = np.sqrt(covariance[..., 0, 0])
    root[..., 1, 0] = covariance[..., 1, 0] / np.maximum(root[..., 0, 0], 1e-300)
    root[..., 1, 1] = np.sqrt(np.maximum(covariance[..., 1, 1] - root[..., 1, 0] ** 2, 0))
    return root


@functools.lru_cache(maxsize=32)
def _known_covariances(model: G2, count: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Returns room for each day's state covariance, which netting sets share, and what is in it."""
    return np.empty((count, 3, 3)), np.zeros(count, bool)


@functools.lru_cache(maxsize=32)
def _integral_covariance(model: G2, count: int) -> Floats:
    """Returns Cov(∫(x + y), state) as (count, 3), after each number of days at Γ = 1."""
    # Each round doubles the days: the old noise is carried forward, and new noise is added.
    shocks = model.daily_shocks()
    table = np.zeros((count, 9))
    whole = shocks @ shocks.T
    days = 1
    while days < count:
        carry = model.transition(days)
        later = table[days : 2 * days]
        np.matmul(table[: len(later)], np.kron(carry, carry).T, out=later)
        later += whole.ravel()
        whole = carry @ whole @ carry.T + whole
        days = 2 * days
    return table[:, 6:]
