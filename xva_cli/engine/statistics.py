"""Means over paths, with standard errors from independent groups of paths."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from xva_cli.engine.job import Sampler
from xva_cli.engine.plan import Plan
from xva_cli.engine.simulate import Wave
from xva_kernels.draws import SCRAMBLES
from xva_kernels.exposure import SUM_COUNTS, SUMS
from xva_kernels.layout import COLUMNS, LANES, TENORS, Floats
from xva_kernels.tally import BINS, Tally, add_to_tally, fill_quantiles

BATCH = 16 * LANES

Figure = TypeVar("Figure", float, Floats)


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Figure]):
    """A mean and one standard error. The error is NaN if there are too few paths to tell."""

    mean: Figure
    error: Figure


@dataclass(frozen=True, eq=False)
class Samples:
    """Sums of a figure over each independent group of paths, along the last axis."""

    sums: Floats
    counts: Floats

    def __add__(self, other: "Samples") -> "Samples":
        return Samples(self.sums + other.sums, self.counts)

    def __sub__(self, other: "Samples") -> "Samples":
        """The difference on common paths, whose error is usually far below either's."""
        return Samples(self.sums - other.sums, self.counts)

    def weighted(self, weights: Floats) -> "Samples":
        """A profile integrated over its dates."""
        return Samples((weights[:, None] * self.sums).sum(axis=0), self.counts)

    def profile(self) -> Estimate[Floats]:
        paths, groups = self.counts.sum(), np.count_nonzero(self.counts)
        mean = self.sums.sum(axis=-1) / paths
        squares = ((self.sums - mean[..., None] * self.counts) ** 2).sum(axis=-1)
        return Estimate(
            mean, np.sqrt(squares * (groups / (groups - 1) if groups > 1 else np.nan)) / paths
        )

    def estimate(self) -> Estimate[float]:
        profile = self.profile()
        return Estimate(float(profile.mean) + 0.0, float(profile.error))  # + 0.0 turns -0 into 0


@dataclass(frozen=True, eq=False)
class TodaysRisk:
    """Zero-rate deltas (curves · tenors), vegas (tenors), and SIMM on them before thresholds."""

    curves: tuple[str, ...]
    deltas: Floats
    vegas: Floats
    collected: float
    posted: float

    @classmethod
    def of(cls, wave: Wave) -> "TodaysRisk | None":
        space = wave.workspace
        if space.plan.margin_rows == 0:
            return None
        deltas, vegas = np.split(space.risks[0, 0, :, 0].copy(), [-TENORS])
        return cls(space.plan.curves, deltas, vegas, *space.margins[0, 0, :, 0].tolist())


class Totals:
    """Running sums of a plan's deflated figures, and the distribution of its exposure.

    Blocks are added in order within a batch of paths, and batches in order. So the bits are the
    same whatever the size of a wave, and wherever a batch was simulated.
    """

    _tally: Tally | None = None
    _open = False
    today: TodaysRisk | None = None
    shares: Floats | float = 0.0  # (trades, figures), if they are allocated

    def __init__(self, plan: Plan, sampler: Sampler) -> None:
        dates = len(plan.grid.days)
        self.sampler = sampler
        self.sums = np.zeros((dates, SUM_COUNTS[plan.collateral.schemes], COLUMNS))
        self.counts = np.zeros(COLUMNS)
        self._open_shares: Floats | float = 0.0
        self._tally = Tally(
            np.zeros((dates, self.sums[0].size)),
            np.zeros((dates, BINS), np.int32),
            np.tile([np.inf, -np.inf], (dates, 1)),
        )

    @property
    def names(self) -> tuple[str, ...]:
        return SUMS[: self.sums.shape[1]]

    def add(self, wave: Wave, shares: Floats | None = None) -> None:
        """``shares`` (blocks, trades, figures) are the trades' parts of the adjustments."""
        assert self._tally is not None
        self.today = self.today or TodaysRisk.of(wave)
        sums, origin = wave.workspace.sums, wave.blocks.start
        for paths in batches(wave.paths):
            blocks = slice(paths.start // LANES - origin, -(-paths.stop // LANES) - origin)
            add_to_tally(
                self._tally,
                sums[blocks].reshape(-1, *self._tally.sums.shape),
                wave.workspace.cube[0],
                paths.start - origin * LANES,
                paths.stop - origin * LANES,
            )
            for block in () if shares is None else shares[blocks]:
                self._open_shares = self._open_shares + block
            self.counts += np.bincount(np.arange(paths.start, paths.stop) % COLUMNS, None, COLUMNS)
            self._open = True
            if paths.stop % BATCH == 0:
                self.close()

    def close(self) -> None:
        """End the current batch, however few paths it has."""
        if self._open and self._tally is not None:
            self.sums += self._tally.sums.reshape(self.sums.shape)
            self._tally.sums[:] = 0.0
            self.shares, self._open_shares = self.shares + self._open_shares, 0.0
            self._open = False

    def merge(self, later: "Totals") -> None:
        """Add the totals of one later batch."""
        assert self._tally is not None and later._tally is not None
        later.close()
        self.today = self.today or later.today
        self.sums += later.sums
        self.counts += later.counts
        self.shares = self.shares + later.shares
        bins, extremes, other = self._tally.bins, self._tally.extremes, later._tally
        bins += other.bins
        extremes[:, 0] = np.minimum(extremes[:, 0], other.extremes[:, 0])
        extremes[:, 1] = np.maximum(extremes[:, 1], other.extremes[:, 1])

    def quantiles(self, levels: Sequence[float]) -> dict[float, Floats]:
        """Of the positive exposure under the netting set's own terms, not discounted."""
        if self._tally is None or not levels:
            return {}
        profiles = np.empty((len(levels), len(self.sums)))
        fill_quantiles(self._tally, int(self.counts.sum()), np.array(levels), profiles)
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
