"""The step that gives a netting set's exposure if its counterparty defaults on each date.

It runs the exposure kernel a second time, on deflators that hold the copula's weights, and on
prices and values that hold the jump.
"""

from dataclasses import dataclass

import numpy as np

from xva_cli.engine.adjustments import DEFLATOR_AT_DEFAULT, at_default
from xva_cli.engine.plan.steps import ChunkArrays, ProfileFiller
from xva_cli.engine.plan.wrong_way import DefaultPlan, Jump
from xva_cli.engine.simulate.workspace import Workspace, sums_shape, value_positions
from xva_kernels.arrays import BLOCK, FX, INTEGRAL, Floats, aligned
from xva_kernels.compiler.jit import current_threads
from xva_kernels.exposure.copula import weigh_deflators
from xva_kernels.exposure.profiles import CUBE_COUNTS, SUM_COUNTS, SUMS, expose_paths
from xva_kernels.valuation.records import DUE


@dataclass(frozen=True, eq=False)
class WrongWayStep:
    """Adds the deflator and each scheme's positive exposure, given default on the date."""

    default: DefaultPlan

    @property
    def _exposures(self) -> list[str]:
        filled = SUMS[: SUM_COUNTS[self.default.collateral.schemes]]
        return [name for name in filled if name.startswith("epe_")]

    @property
    def names(self) -> tuple[str, ...]:
        return DEFLATOR_AT_DEFAULT, *map(at_default, self._exposures)

    def filler(self, blocks: int) -> ProfileFiller:
        space = DefaultWorkspace(self.default, blocks)
        rows = [SUMS.index(name) for name in ("deflator", *self._exposures)]

        def fill(chunk: ChunkArrays, sums: Floats) -> None:
            space.condition(chunk)
            for block in range(len(sums)):  # the exposure kernel would add them up
                space.expose(chunk, slice(block, block + 1))
                sums[block] = space.sums[:, rows]

        return fill


class DefaultWorkspace:
    """The arrays for a chunk of paths given default, as `DefaultPlan.collateral` lays them out.

    With a jump, the workspaces ``before`` and ``after`` hold the states and values on each side.
    """

    def __init__(
        self, default: DefaultPlan, blocks: int, *, cubes: bool = False, risks: int = 0
    ) -> None:
        """With ``cubes``, it has room to expose all blocks at once, and else one."""
        plan, sides, at_once = default.plan, 2 if default.jump else 1, blocks if cubes else 1
        currencies, days, size = plan.paths.means.shape
        dates, schemes = len(plan.grid.days), plan.collateral.schemes
        self.default = default
        self.blocks = blocks
        self.sums = aligned(*sums_shape(plan))
        self._states = aligned(currencies, at_once, sides * days, size, BLOCK)
        self._cube = aligned(CUBE_COUNTS[schemes] if cubes else 1, dates, at_once * BLOCK)
        self._exponents = aligned(blocks, dates, BLOCK)
        if default.jump:
            self.before = Workspace(plan, blocks, risks=risks)
            self.after = Workspace(default.jump.after, blocks, risks=0)
            self._values = aligned(at_once, sides * plan.value_rows, plan.value_size, BLOCK)

    def condition(self, chunk: ChunkArrays) -> None:
        """Works out a chunk's weights, and its values on both sides of the jump."""
        count = len(chunk.values)
        if self.default.copula:
            weigh_deflators(self.default.copula, chunk.states, self._exponents[:count])
        if self.default.jump:
            self._revalue(self.default.jump, chunk.states[:, :count])

    def _revalue(self, jump: Jump, states: Floats) -> None:
        before, after, count = self.before, self.after, states.shape[1]
        for space, ratios in ((before, np.ones_like(jump.ratios)), (after, jump.ratios)):
            space.states[:, :count] = states
            for currency in np.flatnonzero(jump.ratios != 1):
                factors = ratios[currency] * jump.drifts[currency, :, None]
                space.states[currency, :count, :, FX] *= factors
        has_calls = self.default.collateral.schemes > 1
        for space in (before, after) if has_calls else (after,):
            outputs = space.values[:count], space.margins[:count], space.risks
            value_positions(space.plan.positions, space.states, *outputs)
        if has_calls:  # what fell due in the margin period was decided before the jump
            after.values[:count, :, DUE:] = before.values[:count, :, DUE:]
        else:
            before.values[:count] = 0.0

    def expose(self, chunk: ChunkArrays, blocks: slice) -> ChunkArrays:
        """Fills the sums for some blocks of a conditioned chunk. Returns what the kernel saw."""
        collateral, values, margins = self.default.collateral, chunk.values[blocks], chunk.margins
        states = self._states[:, : len(values)]
        if self.default.jump:
            sides = self.before, self.after
            values, margins = self._values[: len(values)], self.before.margins
            np.concatenate([side.states[:, blocks] for side in sides], axis=2, out=states)
            np.concatenate([side.values[blocks] for side in sides], axis=1, out=values)
        else:
            states[:] = chunk.states[:, blocks]
        if self.default.copula:
            states[0][:, collateral.dates["state_row"], INTEGRAL] = self._exponents[blocks]
        seen = self._states, values, margins[blocks], chunk.weights[blocks]
        self.sums.fill(0.0)
        expose_paths(collateral, *seen, self.sums, self._cube, current_threads())
        return ChunkArrays(*seen, self._cube)
