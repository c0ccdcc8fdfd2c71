"""Linear interpolation on a grid that may have gaps, as tables of quotes do."""

import numpy as np

from xva_kernels.arrays import Floats


def linear_weights(knots: Floats, points: Floats, *, extrapolate: bool) -> Floats:
    """Returns the weights (points, knots) that interpolate linearly in each coordinate.

    ``knots`` and ``points`` have one column for each coordinate. The last is interpolated first,
    among the knots that share the others. Outside the knots the line goes on if ``extrapolate``,
    and is flat otherwise. Knots that coincide are averaged.
    """
    if knots.shape[1] == 0:
        return np.full((len(points), len(knots)), 1 / len(knots))
    levels, owners = np.unique(knots[:, 0], return_inverse=True)
    shares = np.ones((len(points), 1))
    if len(levels) > 1:
        after = np.clip(np.searchsorted(levels, points[:, 0]), 1, len(levels) - 1)
        share = (points[:, 0] - levels[after - 1]) / np.diff(levels)[after - 1]
        share = share if extrapolate else np.clip(share, 0, 1)
        shares = np.zeros((len(points), len(levels)))
        rows = np.arange(len(points))
        shares[rows, after - 1] = 1 - share
        shares[rows, after] = share
    weights = np.zeros((len(points), len(knots)))
    for level in np.flatnonzero(shares.any(axis=0)):
        inner = linear_weights(knots[owners == level, 1:], points[:, 1:], extrapolate=extrapolate)
        weights[:, owners == level] = shares[:, level, None] * inner
    return weights
