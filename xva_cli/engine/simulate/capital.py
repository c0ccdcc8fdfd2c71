"""The step that projects a netting set's EAD and capital, and the trades' shares in its cost."""

from dataclasses import dataclass

import numpy as np

from xva_cli.engine.adjustments import capital_profiles
from xva_cli.engine.plan.capital import CapitalPlan
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.steps import ChunkArrays, ProfileFiller
from xva_cli.margin.csa import SCHEMES
from xva_kernels.adjoint.allocation import Slopes
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Record, aligned
from xva_kernels.capital.options import decide_bermudans
from xva_kernels.capital.records import CapitalSlopes
from xva_kernels.capital.sa_ccr import project_capital

_NO_SLOPES = CapitalSlopes(
    np.zeros(0), np.zeros((0, 0, 0, 0)), np.zeros((0, 0, 0, 0)), -1, -1, np.zeros((0, 0, 0))
)


@dataclass(frozen=True, eq=False)
class CapitalStep:
    """Adds each scheme's EAD and capital."""

    plan: CapitalPlan

    @property
    def names(self) -> tuple[str, ...]:
        schemes = SCHEMES[: self.plan.collateral.schemes]
        return tuple(name for scheme in schemes for name in capital_profiles(scheme))

    def filler(self, blocks: int) -> ProfileFiller:
        return self.fill

    def fill(self, chunk: ChunkArrays, sums: Floats, slopes: CapitalSlopes = _NO_SLOPES) -> None:
        """Fills ``sums`` as a `ProfileFiller` does, and any ``slopes`` too."""
        plan = self.plan
        choices = aligned(len(chunk.values), plan.trades.rights, BLOCK)
        for book, tables, timeline, rows, currency, first in plan.bermudans:
            decide_bermudans(book, tables, timeline, rows, chunk.states[currency], first, choices)
        given = chunk.states, chunk.values, chunk.margins, chunk.weights, choices
        fixed = plan.trades.book, plan.rules, plan.collateral, plan.timelines
        project_capital(*fixed, *given, sums, slopes)


class CapitalShares:
    """The trades' contributions to KVA through their notionals, on one segment of paths.

    A contribution is the trade's amounts times KVA's derivatives in them (Euler's rule).
    """

    def __init__(self, plan: Plan, column: int, weights: Floats, figure: Record) -> None:
        """Takes KVA's place among the allocated figures, its weights and its FIGURE record."""
        (step,) = (step for step in plan.steps if isinstance(step, CapitalStep))
        self._step, self.column, self._weights = step, column, weights
        self._rows = int(figure["on_value"]), int(figure["on_margin"])
        self._slopes = np.zeros((len(step.plan.trades.book.amounts), 2))

    def add(self, chunk: ChunkArrays, slopes: Slopes) -> None:
        """Adds a chunk, and adds KVA's slopes in the trades' values and SIMM to ``slopes``."""
        count = len(chunk.values)
        amounts = np.empty((count, *self._slopes.shape))
        own = CapitalSlopes(self._weights, slopes.values, slopes.margins, *self._rows, amounts)
        unused = aligned(count, len(self._weights), len(self._step.names), PARTIAL_SUMS)
        self._step.fill(chunk, unused, own)
        for block in amounts:
            self._slopes += block

    def total(self) -> Floats:
        """Returns each trade's contribution, summed over the paths."""
        return self._step.plan.trades.contributions(self._slopes)
