"""Means over paths, with standard errors from independent groups of paths."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from xva_cli.engine.job import Sampler
from xva_cli.engine.plan import Plan
from xva_cli.engine.simulate import Wave
from xva_kernels.draws import SCRAMBLES
from xva_kernels.exposure import SUM_COUNTS, SUMS
from xva_kernels.layout import COLUMNS, Floats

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


class Totals:
    """Running sums of a plan's deflated figures. Blocks are added in order, so bits repeat."""

    def __init__(self, plan: Plan, sampler: Sampler) -> None:
        self.sampler = sampler
        self.sums = np.zeros((len(plan.grid.days), SUM_COUNTS[plan.collateral.schemes], COLUMNS))
        self.counts = np.zeros(COLUMNS)

    @property
    def names(self) -> tuple[str, ...]:
        return SUMS[: self.sums.shape[1]]

    def add(self, wave: Wave) -> None:
        for block in wave.sums:
            self.sums += block
        self.counts += np.bincount(
            np.arange(wave.paths.start, wave.paths.stop) % COLUMNS, None, COLUMNS
        )

    def __getitem__(self, name: str) -> Samples:
        return Samples(self._group(self.sums[:, SUMS.index(name)]), self._group(self.counts))

    def _group(self, columns: Floats) -> Floats:
        """A group is one Sobol scramble, or a share of the antithetic pairs."""
        if self.sampler == "sobol":
            return np.asarray(columns.reshape(*columns.shape[:-1], -1, SCRAMBLES).sum(axis=-2))
        return columns[..., 0::2] + columns[..., 1::2]
