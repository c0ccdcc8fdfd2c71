"""What is kept of a netting set's paths: running sums, and the distribution of its exposure."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xva_cli.engine.job import Sampler
from xva_cli.engine.plan import Plan
from xva_cli.engine.simulate import SimulatedChunk
from xva_cli.engine.statistics import Samples
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, TENORS, Floats
from xva_kernels.exposure.histogram import BINS, RunningSums, accumulate_paths, fill_quantiles
from xva_kernels.exposure.profiles import SUM_COUNTS, SUMS
from xva_kernels.paths.draws import SCRAMBLES

BATCH = 16 * BLOCK


@dataclass(frozen=True, eq=False)
class TodaysRisk:
    """Zero-rate deltas (curves · tenors), vegas (tenors), and SIMM on them before thresholds."""

    curves: tuple[str, ...]
    deltas: Floats
    vegas: Floats
    collected: float
    posted: float

    @classmethod
    def of(cls, chunk: SimulatedChunk) -> "TodaysRisk | None":
        space = chunk.workspace
        if space.plan.margin_rows == 0:
            return None
        deltas, vegas = np.split(space.risks[0, 0, :, 0].copy(), [-TENORS])
        return cls(space.plan.curves, deltas, vegas, *space.margins[0, 0, :, 0].tolist())


@dataclass(eq=False)
class PathAccumulator:
    """Blocks are added in order within a batch of paths, and batches in order.

    So the bits are the same whatever the size of a chunk, and wherever a batch was simulated.
    """

    sampler: Sampler
    sums: Floats  # (dates, SUMS, PARTIAL_SUMS), deflated
    counts: Floats  # (PARTIAL_SUMS)
    shares: Floats  # (trades, figures) if they are allocated, else a zero without axes
    bins: NDArray[np.int32]  # (dates, BINS)
    extremes: Floats  # (dates, 2)
    today: TodaysRisk | None = None
    _batch: tuple[Floats, list[Floats]] | None = field(default=None, init=False)  # sums, shares

    @classmethod
    def empty(cls, plan: Plan, sampler: Sampler) -> "PathAccumulator":
        dates = len(plan.grid.days)
        sums = np.zeros((dates, SUM_COUNTS[plan.collateral.schemes], PARTIAL_SUMS))
        bins, extremes = np.zeros((dates, BINS), np.int32), np.tile([np.inf, -np.inf], (dates, 1))
        return cls(sampler, sums, np.zeros(PARTIAL_SUMS), np.zeros(()), bins, extremes)

    @classmethod
    def exact(cls, profiles: Mapping[str, Floats]) -> "PathAccumulator":
        """Known means, as groups of paths that agree: every error is zero, and there is no PFE."""
        means = np.column_stack([profiles[name] for name in SUMS[: len(profiles)]])
        sums, bins = (
            np.repeat(means[..., None], PARTIAL_SUMS, axis=2),
            np.zeros((0, BINS), np.int32),
        )
        return cls("sobol", sums, np.ones(PARTIAL_SUMS), np.zeros(()), bins, np.zeros((0, 2)))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The keyword arguments that make these totals again."""
        self.close()
        return {key: getattr(self, key) for key in ("sums", "counts", "shares", "bins", "extremes")}

    @property
    def names(self) -> tuple[str, ...]:
        return SUMS[: self.sums.shape[1]]

    def add(self, chunk: SimulatedChunk, shares: Floats | None = None) -> None:
        """``shares`` (blocks, trades, figures) are the trades' parts of the adjustments."""
        self.today = self.today or TodaysRisk.of(chunk)
        space, origin = chunk.workspace, chunk.blocks.start
        for paths in batches(chunk.paths):
            self._batch = self._batch or (np.zeros_like(self.sums), [])
            tally = RunningSums(
                self._batch[0].reshape(len(self.sums), -1), self.bins, self.extremes
            )
            blocks = slice(paths.start // BLOCK - origin, -(-paths.stop // BLOCK) - origin)
            sums, skipped = space.sums[blocks].reshape(-1, *tally.sums.shape), origin * BLOCK
            accumulate_paths(
                tally, sums, space.cube[0], paths.start - skipped, paths.stop - skipped
            )
            self._batch[1].extend(() if shares is None else shares[blocks])
            self.counts += np.bincount(
                np.arange(paths.start, paths.stop) % PARTIAL_SUMS, None, PARTIAL_SUMS
            )
            if paths.stop % BATCH == 0:
                self.close()

    def close(self) -> None:
        """End the current batch, however few paths it has."""
        if self._batch:
            self.sums += self._batch[0]
            self.shares = np.asarray(self.shares + sum(self._batch[1]))
            self._batch = None

    def merge(self, other: "PathAccumulator") -> None:
        """Add the totals of other paths. For the same bits, one of the two is a single batch."""
        self.close()
        other.close()
        self.today = self.today or other.today
        self.sums += other.sums
        self.counts += other.counts
        self.shares = np.asarray(self.shares + other.shares)
        self.bins += other.bins
        self.extremes[:, 0] = np.minimum(self.extremes[:, 0], other.extremes[:, 0])
        self.extremes[:, 1] = np.maximum(self.extremes[:, 1], other.extremes[:, 1])

    def quantiles(self, levels: Sequence[float]) -> dict[float, Floats]:
        """Of the positive exposure under the netting set's own terms, not discounted."""
        if len(self.bins) == 0 or not levels:
            return {}
        profiles, tally = (
            np.empty((len(levels), len(self.sums))),
            RunningSums(np.empty((0, 0)), self.bins, self.extremes),
        )
        fill_quantiles(tally, int(self.counts.sum()), np.array(levels), profiles)
        return dict(zip(levels, profiles, strict=True))

    def __getitem__(self, name: str) -> Samples:
        self.close()
        return Samples(self._group(self.sums[:, SUMS.index(name)]), self._group(self.counts))

    def _group(self, columns: Floats) -> Floats:
        """A group is one Sobol scramble, or a share of the antithetic pairs."""
        if self.sampler == "sobol":
            return columns[..., :SCRAMBLES] + columns[..., SCRAMBLES:]
        return columns[..., 0::2] + columns[..., 1::2]


def batches(paths: range) -> list[range]:
    """``paths`` cut at the multiples of the batch size."""
    cuts = range(paths.start // BATCH * BATCH + BATCH, paths.stop, BATCH)
    return [range(*pair) for pair in itertools.pairwise([paths.start, *cuts, paths.stop])]
