"""A netting set's exposure before and after new trades."""

from typing import TYPE_CHECKING

from xva_cli.engine.result import NettingSetResult
from xva_cli.files.plots import panels, shared_legend
from xva_cli.studies.profile_plots import SCHEME_NAMES, draw_profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_change(
    before: NettingSetResult, after: NettingSetResult, currency: str, figure: "Figure"
) -> None:
    """Draws EPE, ENE and any PFE at its highest quantile, before and after the new trades."""
    scheme = before.own_scheme
    level = max(before.pfe, default=None)
    title = f"{before.netting_set.id} ({SCHEME_NAMES[scheme]}): before and after the new trades"
    titles = {"epe": "Expected positive exposure", "ene": "Expected negative exposure"}
    row = panels(figure, title, 1, 3 if level else 2, sharex=True)[0]
    for result, label, colour in ((after, "After", "C1"), (before, "Before", "C0")):
        for axes, name in zip(row, titles, strict=False):
            mean = result.profiles[f"{name}_{scheme}"].mean
            draw_profile(axes, result.grid.days, mean, label=label, colour=colour)
            axes.set(title=titles[name], ylabel=f"Discounted ({currency})")
        if level:
            draw_profile(row[2], result.grid.days, result.pfe[level], label=label, colour=colour)
            row[2].set(title=f"PFE at {100 * level:g}%", ylabel=f"Not discounted ({currency})")
    shared_legend(figure)
