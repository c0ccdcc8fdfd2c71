"""Quantiles of exposure with their standard errors, both read from a histogram."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from xva_cli.engine.statistics import Estimate
from xva_kernels.arrays import Floats

_REACH = 2  # standard deviations of the rank, to either side


def with_errors(
    quantiles: Callable[[Sequence[float]], Mapping[float, Floats]],
    levels: Sequence[float],
    paths: int,
) -> dict[float, Estimate[Floats]]:
    """Returns the ``quantiles`` at each level, with errors from the order statistics around it.

    Of N independent paths, the share below the true quantile at level p has the standard deviation
    d = √(p (1 - p) / N). So the error is (Q(p + 2d) - Q(p - 2d)) / 4. It is NaN if that band runs
    past the last path.
    """
    reaches = {level: _REACH * math.sqrt(level * (1 - level) / paths) for level in levels}
    bands = {
        level: (level - reach, level + reach)
        for level, reach in reaches.items()
        if reach < min(level, 1 - level)
    }
    found = quantiles(sorted(set(levels).union(*bands.values()), reverse=True))

    def error(level: float) -> Floats:
        if level not in bands:
            return np.full_like(found[level], np.nan)
        low, high = bands[level]
        return (found[high] - found[low]) / (2 * _REACH)

    return {level: Estimate(found[level], error(level)) for level in levels if found}
