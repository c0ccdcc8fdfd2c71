"""Means over paths, with standard errors from independent groups of paths."""

import math
from collections.abc import Callable, Iterable, Mapping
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
        """Returns the difference on common paths, whose error is usually far below either's."""
        return Samples(self.sums - other.sums, self.counts)

    def weighted(self, weights: Floats) -> "Samples":
        """Returns the weighted sum of a profile over its dates, for each group."""
        return Samples((weights[:, None] * self.sums).sum(axis=0), self.counts)

    def profile(self) -> Estimate[Floats]:
        """Returns the mean over all paths, and its standard error from the groups' scatter.

        With G groups, whose sums are s_g over n_g paths, and N paths in all:

            error² = G / (G - 1) · Σ (s_g - mean · n_g)² / N²
        """
        paths = self.counts.sum()
        groups = np.count_nonzero(self.counts)
        mean = self.sums.sum(axis=-1) / paths
        squares = ((self.sums - mean[..., None] * self.counts) ** 2).sum(axis=-1)
        return Estimate(
            mean, np.sqrt(squares * (groups / (groups - 1) if groups > 1 else np.nan)) / paths
        )

    def estimate(self) -> Estimate[float]:
        """Returns the mean and standard error of a single figure, as plain floats."""
        profile = self.profile()
        return Estimate(float(profile.mean) + 0.0, float(profile.error))  # + 0.0 turns -0 into 0


def jackknife_error(figure: Callable[[Floats], float], samples: Samples) -> float:
    """Returns the standard error of a function of several means, by leaving out each group."""
    groups = np.flatnonzero(samples.counts)
    if len(groups) < 2:
        return math.nan
    sums, paths = samples.sums.sum(axis=-1), samples.counts.sum()
    values = [
        figure((sums - samples.sums[..., at]) / (paths - samples.counts[at])) for at in groups
    ]
    return float(np.std(values) * math.sqrt(len(groups) - 1))


def sum_by_name(parts: Iterable[Mapping[str, Samples]]) -> dict[str, Samples]:
    """Adds figures of the same name group by group, so errors allow for the shared paths."""
    sums: dict[str, Samples] = {}
    for part in parts:
        for name, samples in part.items():
            sums[name] = sums[name] + samples if name in sums else samples
    return sums


def means_and_errors(figures: Mapping[str, Samples]) -> dict[str, float | None]:
    """Flattens each figure into its mean and its `_se`, which is None with too few paths."""
    flat: dict[str, float | None] = {}
    for name, samples in figures.items():
        estimate = samples.estimate()
        flat[name] = estimate.mean
        flat[f"{name}_se"] = estimate.error if math.isfinite(estimate.error) else None
    return flat
