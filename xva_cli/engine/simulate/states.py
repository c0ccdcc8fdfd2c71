"""The states of paths: simulated for one netting set, or once for several that share them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.paths import PathPlan
from xva_kernels.arrays import BLOCK, Floats
from xva_kernels.paths.brownian_bridge import simulate_paths
from xva_kernels.paths.joint_bridge import JointBridge, simulate_joint_paths
from xva_kernels.paths.selection import select_days

StateSource: TypeAlias = Callable[[range, Floats], None]  # fills states for some blocks


def blocks_of(paths: range) -> range:
    """Returns the numbers of the blocks that hold ``paths``."""
    return range(paths.start // BLOCK, -(-paths.stop // BLOCK))


def states_shape(plan: PathPlan, blocks: int) -> tuple[int, ...]:
    """Returns the shape of states: (currencies, blocks, days, state, BLOCK)."""
    currencies, days, size = plan.means.shape
    return currencies, blocks, days, size, BLOCK


def simulate_states(plan: PathPlan, blocks: range, states: Floats) -> None:
    """Fills the first blocks of ``states`` by the plan's own bridge."""
    if isinstance(plan.bridge, JointBridge):
        simulate_joint_paths(plan.bridge, (blocks.start, len(blocks)), states)
    else:
        simulate_paths(plan.bridge, blocks.start, states[0, : len(blocks)])


@dataclass(eq=False)
class SharedStates:
    """Some blocks of risk-neutral states, on the days of several netting sets.

    A state depends only on the seed, the path, the day and the model. So each set finds here the
    very bits that its own bridge would give.
    """

    plan: PathPlan
    states: Floats
    blocks: range = range(0)

    def simulate(self, blocks: range) -> None:
        """Replaces the states with those of other blocks."""
        simulate_states(self.plan, blocks, self.states)
        self.blocks = blocks

    def in_place(self, plan: Plan) -> Plan | None:
        """Returns a plan that reads these states where they lie, if it needs nothing added."""
        if plan.paths.is_joint or plan.paths.means.any() or plan.steps:
            return None
        return plan.reading_rows(np.searchsorted(self.plan.days, plan.paths.days))

    def of(self, blocks: range) -> Floats:
        """Returns the states of some of its blocks."""
        assert self.blocks.start <= blocks.start and blocks.stop <= self.blocks.stop
        return self.states[:, blocks.start - self.blocks.start : blocks.stop - self.blocks.start]

    def source(self, own: PathPlan) -> StateSource:
        """Returns what fills one netting set's states as `simulate_states` would for its plan."""
        rows = np.searchsorted(self.plan.days, own.days)
        # Joint means go into the prices, so they cannot be added later. They are the same for all
        # sets, unless a library rounds a day's differently among other days.
        if own.is_joint and not np.array_equal(self.plan.means[:, rows], own.means):
            return functools.partial(simulate_states, own)
        shifts = np.zeros_like(own.means) if own.is_joint else own.means

        def select(blocks: range, states: Floats) -> None:
            assert self.blocks.start <= blocks.start and blocks.stop <= self.blocks.stop
            place = blocks.start - self.blocks.start, len(blocks)
            select_days(self.states, place, rows, shifts, states)

        return select
