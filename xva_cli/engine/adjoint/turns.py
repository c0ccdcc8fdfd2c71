"""Blocks of paths take turns over the exposure dates, where every path on every date costs much.

Each date is weighed on the blocks whose turn it is, and those stand for all. That has no bias, and
each group of paths stays independent, so the standard errors include the added noise.
"""

import numpy as np

from xva_cli.engine.plan.netting_set import Plan
from xva_kernels.arrays import BLOCK, Floats, Integers

_MOST_TURNS = 8
_FEWEST_PATHS = 512  # on any date


class Turns:
    """Deals the weeks to the turns, so that each has about the same share of every stretch."""

    def __init__(self, plan: Plan, paths: int, *, takes_turns: bool) -> None:
        self.plan = plan
        self.count = int(np.clip(paths // _FEWEST_PATHS, 1, _MOST_TURNS)) if takes_turns else 1
        grid = plan.grid
        self.of_date = np.zeros(len(grid.days), np.int64)
        if self.count > 1:
            weeks = np.unique(grid.days // 7, return_inverse=True)[1]
            lengths = np.bincount(weeks, grid.to_grid_weights(np.diff(grid.buckets).astype(float)))
            dealt, of_week = [0.0] * self.count, []
            for length in lengths.tolist():
                of_week.append(dealt.index(min(dealt)))
                dealt[of_week[-1]] += length
            self.of_date = np.array(of_week)[weeks]
        sizes = np.diff(np.minimum(BLOCK * np.arange(paths // BLOCK + 2), paths))
        self.scales = paths / np.bincount(np.arange(len(sizes)) % self.count, sizes)

    def weights(self, blocks: range) -> Floats:
        """Returns the weight (blocks, dates) of a path."""
        turns = np.array(blocks)[:, None] % self.count
        return np.asarray(self.scales[turns] * (turns == self.of_date))

    def used_rows(self, blocks: range, rows: int) -> Integers:
        """Returns which of the slopes' rows (blocks, rows) have any. Those after the values do."""
        dates, calls = self.plan.collateral.dates, self.plan.collateral.calls
        call_rows = np.append(calls["value_row"], 0)[dates["call"]]
        used = np.ones((len(blocks), rows), np.int64)
        if self.count > 1:
            used[:, : self.plan.value_rows] = 0
            for own, weights in zip(used, self.weights(blocks), strict=True):
                own[dates["value_row"][weights > 0]] = own[call_rows[weights > 0]] = 1
        return used
