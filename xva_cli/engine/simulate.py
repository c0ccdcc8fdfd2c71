"""Run a plan's kernels over a range of paths, a few blocks at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.plan import Plan
from xva_kernels.exposure import CUBE_COUNTS, CUBES, SUM_COUNTS, expose_paths
from xva_kernels.jit import current_threads
from xva_kernels.layout import COLUMNS, LANES, TENORS, Floats
from xva_kernels.paths import simulate_paths
from xva_kernels.valuation import value_paths

# A thread takes as many blocks at once as fit in about this much memory, and at least one.
_BYTES_PER_THREAD = 8 << 20


@dataclass(frozen=True, eq=False)
class Wave:
    """The outcome of consecutive paths. Its arrays are reused by the next wave."""

    paths: range
    sums: Floats  # (blocks, dates, SUMS, COLUMNS)
    cubes: dict[str, Floats]  # (dates, paths) each, if asked for


class Workspace:
    """The arrays for a number of blocks. They set the memory of a run, whatever its path count."""

    def __init__(self, plan: Plan, blocks: int, *, cubes: bool = False, risks: int = 0) -> None:
        dates, schemes = len(plan.grid.days), plan.collateral.schemes
        self.plan = plan
        self.states = np.empty((blocks, len(plan.days), 3, LANES))
        self.values = np.empty((blocks, plan.value_rows, 2, LANES))
        self.margins = np.empty((blocks, plan.margin_rows, 2, LANES))
        self.risks = np.empty((blocks, risks, len(plan.simm.delta_sum) + TENORS, LANES))
        self.sums = np.empty((blocks, dates, SUM_COUNTS[schemes], COLUMNS))
        self.cube = np.empty((CUBE_COUNTS[schemes] if cubes else 0, dates, blocks * LANES))

    def run(self, paths: range) -> Wave:
        """Simulate the blocks that hold ``paths``; the other paths in them do not count."""
        plan, first = self.plan, paths.start // LANES
        count = -(-paths.stop // LANES) - first
        states, values, margins = self.states[:count], self.values[:count], self.margins[:count]
        wanted = slice(paths.start - first * LANES, paths.stop - first * LANES)
        weights = np.zeros((count, LANES))
        weights.reshape(-1)[wanted] = 1.0
        simulate_paths(plan.tree, first, states)
        value_paths(
            plan.book, plan.days, plan.lags, plan.simm, states, values, margins, self.risks[:count]
        )
        sums = self.sums[:count]
        expose_paths(plan.collateral, states, values, margins, weights, sums, self.cube)
        return Wave(paths, sums, dict(zip(CUBES, self.cube[:, :, wanted], strict=False)))


def blocks_per_wave(plan: Plan) -> int:
    block_bytes = 8 * LANES * (3 * len(plan.days) + 2 * plan.value_rows + 2 * plan.margin_rows)
    return current_threads() * max(1, _BYTES_PER_THREAD // block_bytes)


def simulate(
    plan: Plan, paths: range, *, cubes: bool = False, blocks: int | None = None
) -> Iterator[Wave]:
    """Waves that cover ``paths`` in order. No figure depends on ``blocks``, the size of a wave."""
    first = paths.start // LANES * LANES
    blocks = min(blocks or blocks_per_wave(plan), -(-(paths.stop - first) // LANES))
    workspace, size = Workspace(plan, blocks, cubes=cubes), blocks * LANES
    for start in range(first, paths.stop, size):
        yield workspace.run(range(max(start, paths.start), min(start + size, paths.stop)))
