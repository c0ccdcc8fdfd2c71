"""Exposure and margin profiles, drawn from plain arrays onto given axes."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.files.plots import with_thousands
from xva_cli.periods import DAYS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCHEME_NAMES = {"none": "no collateral", "vm": "VM", "vm_im": "VM and IM"}
BAND = 3  # a shaded band spans this many standard errors on each side
MOST_PLOTTED = 12  # netting sets that a study draws; its tables hold them all


def draw_profile(
    axes: "Axes",
    days: ArrayLike,
    mean: ArrayLike,
    error: ArrayLike | None = None,
    *,
    label: str = "",
    colour: str = "C0",
) -> None:
    """Draws one profile against years, with a band if its standard error is given."""
    years = np.asarray(days) / DAYS_PER_YEAR
    middle = np.asarray(mean)
    axes.plot(years, middle, color=colour, linewidth=1.1, label=label)
    if error is not None:
        width = BAND * np.asarray(error)
        axes.fill_between(years, middle - width, middle + width, color=colour, alpha=0.25, lw=0)
    axes.set_xlabel("Years from the valuation date")
    with_thousands(axes.yaxis)


def draw_exposure(
    axes: "Axes",
    days: ArrayLike,
    epe: ArrayLike,
    ene: ArrayLike,
    currency: str,
    epe_error: ArrayLike | None = None,
    ene_error: ArrayLike | None = None,
) -> None:
    """Draws discounted EPE and ENE. The curves are labelled; the caller places the legend."""
    band = "" if epe_error is None else f" ± {BAND} standard errors"
    draw_profile(axes, days, epe, epe_error, label=f"EPE{band}", colour="C0")
    draw_profile(axes, days, ene, ene_error, label=f"ENE{band}", colour="C3")
    axes.set_ylabel(f"Discounted exposure ({currency})")


def draw_margins(
    axes: "Axes",
    days: ArrayLike,
    variation: ArrayLike,
    currency: str,
    collected: ArrayLike | None = None,
    posted: ArrayLike | None = None,
) -> None:
    """Draws discounted mean margins: positive where we hold them, and negative where we post."""
    draw_profile(axes, days, variation, label="VM held (+) or posted (-)", colour="C0")
    if collected is not None:
        draw_profile(axes, days, collected, label="IM collected", colour="C2")
    if posted is not None:
        draw_profile(axes, days, -np.asarray(posted), label="IM posted", colour="C1")
    axes.set_ylabel(f"Discounted margin ({currency})")
