"""The plot of a validation: how far each simulated mean strays from today's price."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xva_cli.files.plots import panels, shared_legend
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.studies.profile_plots import draw_profile
from xva_kernels.arrays import Floats, Integers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Gaps(NamedTuple):
    """One check's gaps by date, and the limits within which they pass."""

    title: str
    units: str
    days: Integers
    gaps: Floats
    limits: Floats


def draw_gaps(checks: Sequence[Gaps], figure: "Figure") -> None:
    """Draws each check's gaps over time, inside the band that is allowed."""
    title = "Mean discounted value, with the flows already paid, less today's price"
    width = 2 if len(checks) <= 6 else 3
    grid = panels(figure, title, -(-len(checks) // width), width).ravel()
    for axes, (name, units, days, gaps, limits) in zip(grid, checks, strict=False):
        years = days / DAYS_PER_YEAR
        outside = ~(np.abs(gaps) <= limits)
        axes.fill_between(years, -limits, limits, color="C2", alpha=0.2, lw=0, label="allowed")
        draw_profile(axes, days, gaps, label="gap")
        if outside.any():
            axes.plot(years[outside], gaps[outside], ".", color="C3", label="failed")
        axes.set(title=name, ylabel=f"Gap ({units})")
    for axes in grid[len(checks) :]:
        axes.remove()
    shared_legend(figure)
