"""Black's and Bachelier's formulas, on arrays.

A time value is the price of the out-of-the-money option per unit of annuity. A deviation is the
volatility times the square root of the time to expiry.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xva_kernels.arrays import Floats

_DEVIATIONS = (1e-9, 15.0)  # the range in which an implied deviation is sought


def _normal_probability(values: Floats) -> Floats:
    from scipy.special import ndtr  # slow to import, and a plain run never gets here

    return np.asarray(ndtr(values))


def black_time_value(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> Floats:
    """Returns Black's time value, which is zero unless the forward and the strike are positive.

    For shifted Black, add the shift to both first.
    """
    low = np.maximum(np.minimum(forward, strike), 1e-100)
    high = np.maximum(np.maximum(forward, strike), low)
    bounded = np.maximum(deviation, 1e-100)
    upper = np.log(low / high) / bounded + 0.5 * bounded
    value = low * _normal_probability(upper) - high * _normal_probability(upper - bounded)
    return np.asarray(np.maximum(value, 0))


def bachelier_time_value(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> Floats:
    """Returns Bachelier's time value s (φ(d) + d Φ(d)), for deviation s and d = -|F - K| / s."""
    bounded = np.maximum(deviation, 1e-100)
    score = -np.abs(np.subtract(forward, strike)) / bounded
    density = np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi)
    return np.asarray(np.maximum(bounded * (density + score * _normal_probability(score)), 0))


def implied_deviation(
    formula: Callable[[ArrayLike, ArrayLike, ArrayLike], Floats],
    forward: ArrayLike,
    strike: ArrayLike,
    time_value: ArrayLike,
) -> Floats:
    """Returns the deviation at which ``formula`` gives the time value, by bisection; else NaN."""
    target = np.asarray(time_value, float)
    low, high = (np.full(target.shape, bound) for bound in _DEVIATIONS)
    solvable = (formula(forward, strike, low) < target) & (target < formula(forward, strike, high))
    for _ in range(56):  # halves the range of the logarithm down to rounding
        middle = np.sqrt(low * high)
        below = formula(forward, strike, middle) < target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(solvable, high, np.nan)
