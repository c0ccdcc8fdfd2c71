"""Sensitivities as bars by pillar, with one panel for each curve."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xva_cli.files.plots import panels, shared_legend, with_thousands
from xva_cli.files.rows import Row, grouped
from xva_cli.studies.profile_plots import BAND
from xva_kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_MOST_LABELS = 45


def draw_ladders(
    rows: Sequence[Row], names: Sequence[str], title: str, currency: str, figure: "Figure"
) -> None:
    """Draws a bar for each pillar and each adjustment in ``names``, with a panel per curve.

    Of many curves, those with the largest changes are drawn.
    """
    curves = {str(curve): ladder for (curve,), ladder in grouped(rows, "curve").items()}

    def values(curve: str, column: str) -> Floats:
        return np.asarray(
            np.nan_to_num(np.array([row.get(column) for row in curves[curve]], float))
        )

    sizes = {curve: sum(np.abs(values(curve, name)).sum() for name in names) for curve in curves}
    largest = sorted(curves, key=lambda curve: -sizes[curve])[:_MOST_PANELS]
    shown = [curve for curve in curves if curve in largest]
    omitted = (
        f"; the largest {len(shown)} of {len(curves)} curves" if len(shown) < len(curves) else ""
    )
    grid = panels(figure, f"{title}\nWhiskers are {BAND} standard errors{omitted}", len(shown), 1)
    width = 0.8 / len(names)
    for (axes,), curve in zip(grid, shown, strict=True):
        places = np.arange(len(curves[curve]))
        for place, name in enumerate(names):
            offsets = places + (place - (len(names) - 1) / 2) * width
            errors = BAND * values(curve, f"{name}_se")
            axes.bar(offsets, values(curve, name), width, yerr=errors, label=name.upper())
        labelled = places[:: len(places) // _MOST_LABELS + 1]
        labels = [str(curves[curve][place]["pillar"]) for place in labelled]
        axes.set_xticks(labelled, labels, rotation=40, ha="right", fontsize=8)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(title=f"{curve} ({curves[curve][0]['moved']})", ylabel=currency)
        with_thousands(axes.yaxis)
    shared_legend(figure, len(names))
