"""Interest-rate curves. Days count from the valuation date."""

import functools
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import Floats, Integers

Interpolation: TypeAlias = Literal["linear_zero", "flat_forward"]

_BEYOND_ANY_DAY = 10**6


def neighbours(knots: Integers, days: Floats | Integers) -> tuple[Integers, Floats]:
    """Returns the two knots (2, ...) around each day, and their shares in a straight line.

    The first and the last line go on beyond the knots.
    """
    lower = np.clip(np.searchsorted(knots, days) - 1, 0, max(len(knots) - 2, 0))
    upper = np.minimum(lower + 1, len(knots) - 1)
    share = (days - knots[lower]) / np.maximum(knots[upper] - knots[lower], 1)
    return np.array([lower, upper]), np.array([1 - share, share])


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve of continuously compounded ACT/365F zero rates, flat up to the first pillar.

    With `linear_zero` they are linear between the pillars, and flat after the last. With
    `flat_forward` the forward rate is constant between two pillars, and the last one continues.

    ``zero_rates`` of the shape (trials, pillars) stand for several curves at once. Their discount
    factors have that leading axis too.
    """

    currency: str
    days: Integers
    zero_rates: Floats
    interpolation: Interpolation = "linear_zero"

    @classmethod
    def flat(cls, currency: str, rate: float = 0.0) -> "Curve":
        return cls(currency, np.array([1]), np.array([rate]))

    def log_discount(self, days: ArrayLike) -> Floats:
        times = np.asarray(days, float)
        if self.zero_rates.ndim > 1:
            places, weights = self.slopes(times)
            return np.asarray((self.zero_rates[:, places] * weights).sum(axis=1))
        if self.interpolation == "flat_forward":
            return np.asarray(np.interp(times, *self._log_discount_nodes))
        return np.asarray(-np.interp(times, self.days, self.zero_rates) * times / DAYS_PER_YEAR)

    def discount(self, days: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_discount(days)))

    def slopes(self, days: ArrayLike) -> tuple[Integers, Floats]:
        """Returns each day's two pillars (2, ...), and its log discount factor's slopes to them.

        The log discount factor is linear in the zero rates, so it is their sum by these slopes.
        """
        times = np.asarray(days, float)
        if self.interpolation == "linear_zero":
            places, shares = neighbours(self.days, times)
            return places, -np.clip(shares, 0, 1) * times / DAYS_PER_YEAR
        knots = np.union1d([0], self.days)
        places, shares = neighbours(knots, times)
        pillars = np.maximum(places - (len(knots) - len(self.days)), 0)
        return pillars, -shares * knots[places] / DAYS_PER_YEAR

    def slope_matrix(self, days: Integers) -> Floats:
        """Returns the `slopes` as a matrix (days, pillars)."""
        matrix = np.zeros((len(days), len(self.days)))
        for places, weights in zip(*self.slopes(days), strict=True):
            matrix[np.arange(len(days)), places] += weights
        return matrix

    @functools.cached_property
    def _log_discount_nodes(self) -> tuple[Floats, Floats]:
        """Returns the days and log discount factors that flat forwards join by straight lines."""
        later = self.days > 0
        days = np.append(0.0, self.days[later])
        logs = np.append(0.0, -self.zero_rates[later] * days[1:] / DAYS_PER_YEAR)
        slopes = np.diff(logs) / np.diff(days)
        before = -slopes[0] * _BEYOND_ANY_DAY
        after = logs[-1] + slopes[-1] * (_BEYOND_ANY_DAY - days[-1])
        return (
            np.concatenate([[-_BEYOND_ANY_DAY], days, [_BEYOND_ANY_DAY]]),
            np.concatenate([[before], logs, [after]]),
        )


@dataclass(frozen=True, eq=False)
class ShiftedCurve(Curve):
    """A curve whose discount factors are multiplied by those of one curve over another's."""

    shift: tuple[Curve, Curve] | None = None  # the numerator and the denominator
    inner: Curve | None = None  # the curve that is shifted, if that has a shift of its own

    @classmethod
    def of(cls, curve: Curve, numerator: Curve, denominator: Curve) -> "ShiftedCurve":
        shift = numerator, denominator
        inner = curve if isinstance(curve, ShiftedCurve) else None
        return cls(curve.currency, curve.days, curve.zero_rates, curve.interpolation, shift, inner)

    def log_discount(self, days: ArrayLike) -> Floats:
        own = self.inner.log_discount(days) if self.inner else super().log_discount(days)
        if self.shift is None:
            return own
        return np.asarray(own + self.shift[0].log_discount(days) - self.shift[1].log_discount(days))
