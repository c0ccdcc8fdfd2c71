"""What is kept of a netting set's paths: running sums, and the distribution of its exposure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Sampler
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.simulate.allocation import Allocation, Contributions
from xva_cli.engine.simulate.arena import Arena
from xva_cli.engine.simulate.segments import SEGMENT
from xva_cli.engine.simulate.workspace import SimulatedChunk, sums_shape
from xva_cli.engine.statistics import Samples
from xva_cli.margin.sensitivities import Sensitivities
from xva_kernels.arrays import PARTIAL_SUMS, Floats, Integers
from xva_kernels.exposure.histogram import RunningSums, accumulate_paths, empty_bins, fill_quantiles
from xva_kernels.exposure.profiles import SUMS
from xva_kernels.paths.draws import SCRAMBLES


@dataclass(frozen=True, eq=False)
class TodaysRisk:
    """A netting set's sensitivities today, and the SIMM to collect and post, before thresholds."""

    sensitivities: Sensitivities
    collected: float
    posted: float

    @classmethod
    def of(cls, chunk: SimulatedChunk) -> "TodaysRisk | None":
        """Reads today's risk off a chunk's first path. Returns None without initial margin."""
        workspace = chunk.workspace
        if workspace.plan.margin_rows == 0:
            return None
        risks = workspace.plan.positions.sensitivities(workspace.risks[0, 0, :, 0].copy())
        return cls(risks, *workspace.margins[0, 0, :, 0].tolist())


def groups_of(sampler: Sampler) -> Integers:
    """Returns each partial sum's group: a Sobol scramble, or a share of the antithetic pairs."""
    parts = np.arange(PARTIAL_SUMS)
    return parts % SCRAMBLES if sampler == "sobol" else parts // 2


@dataclass(eq=False)
class PathAccumulator:
    """Sums a netting set's deflated profiles over paths, and keeps a histogram of its exposure.

    Blocks are added in order within a segment of paths, and segments in order. So the bits are the
    same whatever the size of a chunk, and wherever a segment was simulated.
    """

    grid: Grid
    sampler: Sampler
    sums: Floats  # (dates, SUMS, PARTIAL_SUMS), deflated
    counts: Floats  # (PARTIAL_SUMS)
    shares: Floats  # (trades, figures) if they are allocated, else a 0-dimensional zero
    bins: NDArray[np.int32]  # of the histogram
    extremes: Floats  # (dates, 2)
    today: TodaysRisk | None = None
    further_names: tuple[str, ...] = ()  # of the profiles that the plan's steps add
    further: Floats = field(default_factory=lambda: np.zeros(0))  # their sums, laid out as ``sums``
    _segment: Floats | None = field(default=None, init=False)
    _room: Floats | None = field(default=None, init=False)  # for one segment after another
    _contributions: Contributions | None = field(default=None, init=False)
    _further_segment: Floats | None = field(default=None, init=False)

    @classmethod
    def empty(cls, plan: Plan, sampler: Sampler, arena: Arena | None = None) -> "PathAccumulator":
        """Returns an accumulator of no paths, shaped for the plan, in any ``arena``."""
        dates = len(plan.grid.days)
        sums = arena.zeros(*sums_shape(plan)) if arena else np.zeros(sums_shape(plan))
        bins = empty_bins(dates)
        extremes = np.tile([np.inf, -np.inf], (dates, 1))
        empty = cls(plan.grid, sampler, sums, np.zeros(PARTIAL_SUMS), np.zeros(()), bins, extremes)
        empty._room = arena.empty(*sums.shape) if arena else None
        empty.further_names = plan.further_names
        empty.further = np.zeros((dates, len(plan.further_names), PARTIAL_SUMS))
        return empty

    @classmethod
    def exact(cls, grid: Grid, profiles: Mapping[str, Floats]) -> "PathAccumulator":
        """Returns an accumulator for profiles that are known without simulation.

        All groups hold the same means, so every standard error is zero. There is no PFE.
        """
        means = np.column_stack([profiles[name] for name in SUMS[: len(profiles)]])
        sums = np.repeat(means[..., None], PARTIAL_SUMS, axis=2)
        bins = empty_bins(0)
        return cls(grid, "sobol", sums, np.ones(PARTIAL_SUMS), np.zeros(()), bins, np.zeros((0, 2)))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Returns the arrays that a checkpoint must save, after closing the current segment."""
        self.close()
        keys = "sums", "counts", "shares", "bins", "extremes", "further"
        return {key: getattr(self, key) for key in keys}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Adds the paths whose `arrays` a checkpoint saved."""
        arrays: dict[str, Any] = dict(saved)
        self.merge(PathAccumulator(self.grid, self.sampler, **arrays))

    @property
    def names(self) -> tuple[str, ...]:
        return SUMS[: self.sums.shape[1]] + self.further_names

    def open_segment(self) -> Floats:
        """Returns the sums of the current segment, into which a workspace simulates."""
        if self._segment is None:
            self._segment = np.empty_like(self.sums) if self._room is None else self._room
            self._segment.fill(0.0)
        return self._segment

    def add(self, chunk: SimulatedChunk, allocation: Allocation | None = None) -> None:
        """Adds the rest of a chunk that was simulated into the `open_segment`."""
        assert chunk.sums is self._segment
        self.today = self.today or TodaysRisk.of(chunk)
        workspace, paths, lanes = chunk.workspace, chunk.paths, chunk.lanes
        histogram = RunningSums(self.bins, self.extremes)
        accumulate_paths(histogram, workspace.cube[0], lanes.start, lanes.stop)
        if workspace.further:
            self._add_further([each[: len(chunk.blocks)] for each in workspace.further])
        if allocation:
            self._contributions = self._contributions or allocation.contributions()
            self._contributions.add(chunk)
        self.counts += np.bincount(
            np.arange(paths.start, paths.stop) % PARTIAL_SUMS, None, PARTIAL_SUMS
        )
        if paths.stop % SEGMENT == 0:
            self.close()

    def _add_further(self, by_step: Sequence[Floats]) -> None:
        """Adds each step's sums (blocks, dates, names, PARTIAL_SUMS) to the segment, in order."""
        if self._further_segment is None:
            self._further_segment = np.zeros_like(self.further)
        first = 0
        for blocks in by_step:
            running = self._further_segment[:, first : first + blocks.shape[2]]
            for sums in blocks:
                running += sums
            first += blocks.shape[2]

    def close(self) -> None:
        """Ends the current segment, however few paths it has, and adds it to the sums."""
        if self._segment is not None:
            self.sums += self._segment
            self._segment = None
        if self._contributions:
            self.shares = self.shares + self._contributions.total()
            self._contributions = None
        if self._further_segment is not None:
            self.further += self._further_segment
            self._further_segment = None

    def merge(self, other: "PathAccumulator") -> None:
        """Adds the sums of other paths.

        The bits equal those of a single run only if one of the two holds a single segment.
        """
        self.close()
        other.close()
        self.today = self.today or other.today
        self.sums += other.sums
        self.further += other.further
        self.counts += other.counts
        self.shares = np.asarray(self.shares + other.shares)
        self.bins += other.bins
        self.extremes[:, 0] = np.minimum(self.extremes[:, 0], other.extremes[:, 0])
        self.extremes[:, 1] = np.maximum(self.extremes[:, 1], other.extremes[:, 1])

    def quantiles(self, levels: Sequence[float]) -> dict[float, Floats]:
        """Returns PFE by level: quantiles of the undiscounted exposure on the set's own terms."""
        if self.bins.size == 0 or not levels:
            return {}
        profiles = np.empty((len(levels), len(self.sums)))
        running = RunningSums(self.bins, self.extremes)
        fill_quantiles(running, int(self.counts.sum()), np.array(levels), profiles)
        return dict(zip(levels, profiles, strict=True))

    def __getitem__(self, name: str) -> Samples:
        """Returns the deflated profile ``name``, as sums (dates, groups) over paths."""
        self.close()
        if name in self.further_names:
            sums = self.further[:, self.further_names.index(name)]
        else:
            sums = self.sums[:, SUMS.index(name)]
        return Samples(self._group(sums), self._group(self.counts))

    def _group(self, partial_sums: Floats) -> Floats:
        """Adds the two partial sums of each group."""
        first, second = np.argsort(groups_of(self.sampler), kind="stable").reshape(-1, 2).T
        return np.asarray(partial_sums.take(first, axis=-1) + partial_sums.take(second, axis=-1))
