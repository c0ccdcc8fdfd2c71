"""The trades' contributions to a CVA with wrong-way risk.

The rule is that of `allocation`, on the paths as default leaves them. With a jump, a trade counts
with its value after it at the close-out, and with its figures before it at the margin call.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xva_cli.engine.adjustments import Integral
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.steps import ChunkArrays
from xva_cli.engine.plan.wrong_way import DefaultPlan
from xva_cli.engine.simulate.allocation import Allocation, Contributions
from xva_cli.engine.simulate.workspace import SimulatedChunk
from xva_cli.engine.simulate.wrong_way import DefaultWorkspace, WrongWayStep
from xva_kernels.adjoint.allocation import Simulated, Slopes
from xva_kernels.arrays import Floats


class WrongWayAllocation(Allocation):
    """An allocation whose CVA is that given default. The other adjustments are as they were."""

    def __init__(
        self, job: Job, netting_set: NettingSet, plan: Plan, figures: Mapping[str, Integral]
    ) -> None:
        super().__init__(job, netting_set, plan, figures)
        (step,) = (step for step in plan.steps if isinstance(step, WrongWayStep))
        self.default: DefaultPlan = step.default
        self.column = list(figures).index("cva")
        cva = figures["cva"]
        self.before = Allocation(job, netting_set, plan, {"cva": cva})
        self.after = None
        if jump := self.default.jump:
            on_values = cva._replace(profile=cva.profile._replace(net_of_initial_margin=False))
            # A claim would take its FX fixing from prices that have jumped.
            self.after = Allocation(job, netting_set, jump.after, {"cva": on_values}, fx_alone=True)

    def contributions(self) -> Contributions:
        return _WrongWayContributions(self)


class _WrongWayContributions(Contributions):
    def __init__(self, allocation: WrongWayAllocation) -> None:
        super().__init__(allocation)
        self._own = allocation
        self._before = Contributions(allocation.before)
        self._after = Contributions(allocation.after) if allocation.after else None
        self._space: DefaultWorkspace | None = None

    def add(self, chunk: SimulatedChunk) -> None:
        own, given, count = self._own, chunk.workspace, len(chunk.blocks)
        if self._space is None or self._space.blocks != len(given.weights):
            risks = own.before.risk_days
            self._space = DefaultWorkspace(own.default, len(given.weights), cubes=True, risks=risks)
        space = self._space
        outputs = given.values[:count], given.margins[:count], given.weights, given.cube
        arrays = ChunkArrays(given.states, *outputs)
        space.condition(arrays)
        seen = space.expose(arrays, slice(count))
        slopes = own.before.slopes_on(own.default.collateral, Simulated(*seen))
        if self._after:
            calls, close_outs = map(np.ascontiguousarray, np.split(slopes.values, 2, axis=1))
            flows = slopes.flows[:, :, calls.shape[1] :]
            before, after = (replace(chunk, workspace=side) for side in (space.before, space.after))
            self._before.add_weighed(before, Slopes(calls, flows, slopes.margins))
            self._after.add_weighed(
                after, Slopes(close_outs, flows[:, :0], slopes.margins[..., :0, :])
            )
        else:
            kept = given.risks.copy()  # which a later window of days overwrites
            self._before.add_weighed(chunk, slopes)
            given.risks[:] = kept
        super().add(chunk)

    def total(self) -> Floats:
        total = super().total()
        parts = [part.total()[:, 0] for part in (self._before, self._after) if part]
        total[:, self._own.column] = np.sum(parts, axis=0)
        return total
