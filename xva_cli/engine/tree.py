"""The nodes that paths visit on the way to a set of days, and how each one splits."""

import functools

import numpy as np

from xva_cli.engine.job import Simulation
from xva_cli.models.g2 import G2
from xva_kernels.draws import SOBOL_DIMENSIONS, sobol_directions
from xva_kernels.layout import INTEGRAL, Floats, Integers, Records, X, Y
from xva_kernels.paths import SPLIT, TOP_LEVEL, VISIT, Tree

_TOP = 1 << TOP_LEVEL
# Sobol points drive the nodes at multiples of this many days, for as far as the dimensions last.
_SOBOL_SPACING = 128


def build_tree(model: G2, simulation: Simulation, days: Integers, means: Floats) -> Tree:
    """``days`` are sorted and begin with 0; ``means`` are added to their states."""
    nodes = _ancestors(days[1:])
    levels = _level(nodes)
    starts = nodes - (1 << levels)
    order = np.lexsort([-levels, starts])
    nodes, levels, starts = nodes[order], levels[order], starts[order]
    tops = levels == TOP_LEVEL

    visits = np.zeros(len(nodes), VISIT)
    visits["day"], visits["slot"], visits["origin"] = nodes, _slot(nodes), _slot(starts)
    is_right = (levels < TOP_LEVEL - 1) & (nodes >> (levels + 1) & 1 == 1)
    parents = np.where(is_right, starts, nodes + (1 << levels))
    # A top node inherits nothing. It points at a slot other than its own, and ignores it.
    visits["parent"], visits["half"] = np.where(tops, 0, _slot(parents)), is_right
    visits["needs_right"] = np.isin(nodes, parents[is_right])
    rows = np.minimum(np.searchsorted(days, nodes), len(days) - 1)
    visits["output"] = np.where(days[rows] == nodes, rows, -1)

    dimensions = np.full((len(nodes), 3), -1)
    if simulation.sampler == "sobol":
        table = _sobol_dimensions()
        driven = (nodes % _SOBOL_SPACING == 0) & (nodes <= _SOBOL_SPACING * len(table))
        dimensions[driven] = table[nodes[driven] // _SOBOL_SPACING - 1]
    visits["first"], visits["second"], visits["third"] = dimensions.T

    splits, visits["split"] = _splitter(model).splits(starts, levels)
    antithetic = simulation.sampler == "antithetic"
    return Tree(visits, splits, means, sobol_directions(), simulation.seed, antithetic)


def _level(days: Integers) -> Integers:
    """A node's left half spans 2**level days."""
    marked = days | _TOP
    return np.asarray(np.log2(marked & -marked), np.int64)


def _slot(days: Integers) -> Integers:
    levels = _level(days)
    return np.where(levels == TOP_LEVEL, TOP_LEVEL + (days >> TOP_LEVEL) % 2, levels)


def _ancestors(days: Integers) -> Integers:
    found = [np.arange(_TOP, days.max(initial=0) + _TOP, _TOP)]
    for level in range(TOP_LEVEL):
        inside = days[days % (2 << level) != 0]
        found.append((inside >> (level + 1) << (level + 1)) + (1 << level))
    return np.unique(np.concatenate(found))


@functools.cache
def _sobol_dimensions() -> Integers:
    """(nodes, 3): the best dimensions go to long, early nodes, which move exposure most."""
    nodes = _SOBOL_SPACING * np.arange(1, SOBOL_DIMENSIONS // 3 + 1)
    halves = 1 << _level(nodes)
    weight = halves**1.5 * np.exp(-(nodes - halves) / 2000)
    importance = np.outer(weight, [1.0, 0.5, 0.1]).ravel()
    return np.argsort(np.argsort(-importance, kind="stable")).reshape(-1, 3)


class _Splitter:
    """Factors each node's increment from its halves' by QR. Nothing is inverted, so ρ = ±1 is safe.

    A stretch is (level, first day, Γ). Under constant volatility the first day does not matter,
    so most nodes of a level share one split.
    """

    def __init__(self, model: G2) -> None:
        self.model = model
        pieces = np.array(list(model.pieces()))
        self.ends, self.multipliers = pieces[:, 1], pieces[:, 2]
        # The first normal drives the slow factor, which carries most of the exposure.
        self.order = [Y, INTEGRAL, X] if model.b <= model.a else [X, INTEGRAL, Y]
        self.known: dict[tuple[int, int | None], tuple[Floats, Floats, Floats]] = {}

    def splits(self, starts: Integers, levels: Integers) -> tuple[Records, Integers]:
        """The distinct splits of these nodes, and which one each node has."""
        spans = np.minimum(levels + 1, TOP_LEVEL)
        pieces = np.searchsorted(self.ends, starts, side="right")
        flat = starts + (1 << spans) <= self.ends[pieces]
        keys = np.where(flat, -1 - pieces, starts) * (TOP_LEVEL + 1) + levels
        _, samples, numbers = np.unique(keys, return_index=True, return_inverse=True)
        splits = np.zeros(len(samples), SPLIT)
        for split, sample in zip(splits, samples, strict=True):
            level, start = int(levels[sample]), int(starts[sample])
            if level == TOP_LEVEL:
                split["factor"] = self._increment(level, start)[0]
                split["rotation"][:3, 3:] = np.eye(3)
            else:
                _, split["factor"], split["rotation"] = self._increment(level + 1, start)
            step = _transition(self.model, level)
            split["decay_x"], split["decay_y"] = step[X, X], step[Y, Y]
            split["integral_x"], split["integral_y"] = step[INTEGRAL, X], step[INTEGRAL, Y]
        return splits, numbers

    def _increment(self, level: int, start: int | None) -> tuple[Floats, Floats, Floats]:
        """Factors of 2**level days and of their left half, and the rotation. None means Γ = 1."""
        if start is not None:
            piece = np.searchsorted(self.ends, start, side="right")
            if start + (1 << level) <= self.ends[piece]:
                whole, left, rotation = self._increment(level, None)
                return self.multipliers[piece] * whole, self.multipliers[piece] * left, rotation
        if (level, start) not in self.known:
            self.known[level, start] = self._factorise(level, start)
        return self.known[level, start]

    def _factorise(self, level: int, start: int | None) -> tuple[Floats, Floats, Floats]:
        if level == 0:
            shocks = self.model.daily_shocks()
            return shocks @ _orthogonal(shocks[self.order].T)[:, :3], np.eye(3), np.eye(6)
        left = self._increment(level - 1, start)[0]
        right = self._increment(level - 1, None if start is None else start + (1 << level - 1))[0]
        both = np.hstack([_transition(self.model, level - 1) @ left, right])
        # The left half's rows come next, so that the fresh normals are as well defined as the
        # inherited ones and change smoothly with the model.
        rows = np.vstack([both[self.order], np.hstack([left, np.zeros((3, 3))])[self.order]])
        rotation = _orthogonal(rows.T)
        return both @ rotation[:, :3], left, rotation


def _orthogonal(matrix: Floats) -> Floats:
    """Q of the QR factorisation whose R has no negative diagonal entry."""
    q, r = np.linalg.qr(matrix)
    return np.asarray(q * np.where(np.diag(r) < 0, -1.0, 1.0))


@functools.lru_cache(maxsize=128)
def _transition(model: G2, level: int) -> Floats:
    return model.transition(1 << level)


_splitter = functools.lru_cache(maxsize=8)(_Splitter)
