"""Means over paths, with standard errors from independent groups of paths."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from xva_kernels.arrays import Floats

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
