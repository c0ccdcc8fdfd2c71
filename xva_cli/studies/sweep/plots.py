"""The plots of a sweep. Each shows one netting set, with a panel for each collateral scheme."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xva_cli.files.plots import panels, shared_legend, with_thousands
from xva_cli.studies.profile_plots import BAND, SCHEME_NAMES, draw_profile
from xva_kernels.arrays import Floats, Integers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PROFILES = 5


class Labels(NamedTuple):
    netting_set: str
    keys: Sequence[str]
    currency: str

    @property
    def swept(self) -> str:
        return " and ".join(key.removeprefix("netting_sets.*.") for key in self.keys)


class Exposure(NamedTuple):
    days: Integers
    epe: Floats
    ene: Floats


def draw_sweep(
    labels: Labels,
    schemes: Mapping[str, Sequence[Mapping[str, Any]]],
    uncollateralised: Mapping[str, Any],
    figure: "Figure",
) -> None:
    """Draws CVA and DVA against the swept values, with a row of panels for each scheme."""
    grid = panels(figure, f"{labels.netting_set}: XVA by {labels.swept}", len(schemes), 2)
    for row, (scheme, points) in zip(grid, schemes.items(), strict=True):
        for axes, name in zip(row, ("cva", "dva"), strict=True):
            mean = np.array([point[name] for point in points])
            width = BAND * np.array([point[f"{name}_se"] or 0.0 for point in points])
            label = f"estimate ± {BAND} standard errors"
            axes.errorbar(range(len(points)), mean, width, marker="o", capsize=3, label=label)
            # The uncollateralised figure is drawn only where it would not flatten the curve.
            if "none" not in schemes and 4 * np.abs(mean).max() > abs(uncollateralised[name]):
                axes.axhline(uncollateralised[name], color="black", ls="--", label="no collateral")
            values = [point["value"] for point in points]
            axes.set_xticks(range(len(points)), values, rotation=45 * (len("".join(values)) > 36))
            axes.set(title=SCHEME_NAMES[scheme], ylabel=f"{name.upper()} ({labels.currency})")
            with_thousands(axes.yaxis)
    figure.supxlabel(f"{labels.swept} (evenly spaced, not to scale)", fontsize=10)
    grid[0, 0].legend()


def draw_exposures(
    labels: Labels, profiles: Mapping[str, Mapping[str, Exposure]], figure: "Figure"
) -> None:
    """Draws the EPE and ENE profiles at a few of the swept values, for each scheme."""
    title = f"{labels.netting_set}: EPE (above zero) and ENE (below) by {labels.swept}"
    column = panels(figure, title, len(profiles), 1)[:, 0]
    values = list(dict.fromkeys(value for series in profiles.values() for value in series))
    places = np.unique(np.linspace(0, len(values) - 1, _MOST_PROFILES).round().astype(int))
    for axes, (scheme, series) in zip(column, profiles.items(), strict=True):
        for number, value in enumerate(values[place] for place in places):
            if value in series:
                days, epe, ene = series[value]
                draw_profile(axes, days, epe, label=value, colour=f"C{number}")
                draw_profile(axes, days, ene, colour=f"C{number}")
        axes.set(title=SCHEME_NAMES[scheme], ylabel=f"Discounted exposure ({labels.currency})")
    shared_legend(figure, _MOST_PROFILES)
