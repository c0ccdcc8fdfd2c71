"""A few bonds that span all the others, over every state that a path can reach."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from xva_cli.models.g2 import G2
from xva_kernels.layout import Floats, Integers

# A bond's error in any summary. A projected exp(-B·X) is this close to the true one, as a share of
# the largest such factor in that state. That is checked for each basis.
TOLERANCE = 1e-10

_LARGEST = 64


@dataclass(frozen=True, eq=False)
class Basis:
    lags: Integers
    weights: Floats  # (all lags, basis lags)


@functools.lru_cache(maxsize=16)
def fit_basis(model: G2, count: int, extent_x: float, extent_y: float) -> Basis | None:
    """The basis for ``count`` lags and |x|, |y| up to the extents, or None if none is accurate."""
    loadings = model.loadings(np.arange(count))
    reach = loadings[-1] * [extent_x, extent_y]
    if reach.sum() > 20:
        return None

    def factors(nodes: int, lags: Integers) -> tuple[Floats, Floats]:
        # Chebyshev points, and more of them along an axis on which bonds vary more.
        x, y = (
            extent * np.cos(np.linspace(0, np.pi, nodes + int(2 * span)))
            for extent, span in zip((extent_x, extent_y), reach, strict=True)
        )
        return np.exp(-np.outer(x, loadings[lags, 0])), np.exp(-np.outer(y, loadings[lags, 1]))

    def bonds(nodes: int, lags: Integers) -> Floats:
        on_x, on_y = factors(nodes, lags)
        return np.asarray((on_x[:, None] * on_y).reshape(-1, len(lags)))

    candidates = np.unique(np.geomspace(1, count - 1, 150).round().astype(np.int64))
    candidates = np.union1d(candidates, np.linspace(1, count - 1, 150).astype(np.int64))
    samples = bonds(10, candidates)
    scale = 1 / samples.max(axis=1, keepdims=True)
    chosen = _pivots(samples * scale, TOLERANCE / 5)
    if chosen is None:
        return None
    lags = candidates[chosen]
    q, r = np.linalg.qr(samples[:, chosen] * scale)
    # Bonds factor into a part in x and a part in y, so they need not be formed for every lag.
    on_x, on_y = factors(10, np.arange(count))
    by_x = (q * scale).T.reshape(len(lags), len(on_x), len(on_y)) @ on_y
    weights = np.linalg.solve(r, np.einsum("kxl,xl->kl", by_x, on_x)).T

    checked = np.union1d(np.arange(1, 60), np.arange(count - 1, 0, -23))
    exact = bonds(15, checked)
    errors = np.abs(bonds(15, lags) @ weights[checked].T - exact)
    if not np.all(errors.max(axis=1) <= TOLERANCE * exact.max(axis=1)):
        return None
    return Basis(lags, np.ascontiguousarray(weights))


def _pivots(columns: Floats, allowed: float) -> list[int] | None:
    """Columns picked greedily, four at a time, until they leave no more than the allowed error."""
    rest, chosen = columns.copy(), list[int]()
    while len(chosen) < _LARGEST:
        norms = np.einsum("ij,ij->j", rest, rest)
        norms[chosen] = -1
        chosen.append(int(norms.argmax()))
        direction = rest[:, chosen[-1]] / math.sqrt(max(norms[chosen[-1]], 1e-300))
        rest -= np.outer(direction, direction @ rest)
        if len(chosen) % 4 == 0 and np.abs(rest).max() <= allowed:
            return chosen
    return None
