"""The plots of a bench. Each shows one netting set, with a panel for each collateral scheme."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from xva_cli.files.plots import panels, shared_legend, with_thousands
from xva_cli.files.rows import grouped
from xva_cli.periods import Period
from xva_cli.studies.profile_plots import BAND, SCHEME_NAMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table: TypeAlias = Sequence[Mapping[str, Any]]

_GRID_COLOURS = {"standard": "C1", "joint": "C2", "bracketed": "C0"}
_SAMPLER_MARKERS = {"sobol": "o", "antithetic": "^"}
_SAMPLER_COLOURS = {"sobol": "C0", "antithetic": "C1"}


def _column(rows: Table, name: str) -> Any:
    values = np.array([row[name] for row in rows], float)
    return np.where(np.isfinite(values), values, np.nan)


def draw_paths(runs: Table, reference: Table, currency: str, figure: "Figure") -> None:
    """Draws CVA and DVA against the number of paths, for each sampler, with the reference."""
    first = runs[0]
    title = f"{first['netting_set']}: convergence on the {first['step']} {first['grid']} grid"
    grid = panels(figure, title, len(reference), 2, sharex=True)
    series = grouped(runs, "scheme", "sampler")
    for row, exact in zip(grid, reference, strict=True):
        for axes, name in zip(row, ("cva", "dva"), strict=True):
            for (scheme, sampler), rows in series.items():
                if scheme != exact["scheme"]:
                    continue
                paths, mean = _column(rows, "paths"), _column(rows, name)
                width = BAND * _column(rows, f"{name}_se")
                colour = _SAMPLER_COLOURS[sampler]
                label = f"{sampler} ± {BAND} standard errors"
                axes.plot(paths, mean, marker=_SAMPLER_MARKERS[sampler], color=colour, label=label)
                axes.fill_between(paths, mean - width, mean + width, color=colour, alpha=0.2, lw=0)
            axes.axhline(exact[name], color="black", linestyle="--", label="reference (daily grid)")
            axes.set_xscale("log", base=2)
            axes.set(title=SCHEME_NAMES[exact["scheme"]], ylabel=f"{name.upper()} ({currency})")
            with_thousands(axes.xaxis)
            with_thousands(axes.yaxis)
    for axes in grid[-1]:
        axes.set_xlabel("Paths")
    shared_legend(figure)


def draw_grids(grids: Table, figure: "Figure") -> None:
    """Draws the grid error of CVA and DVA against the step, for each kind of grid."""
    schemes = grouped(grids, "scheme")
    title = f"{grids[0]['netting_set']}: grid error against the daily grid, on the same paths"
    grid = panels(figure, title, len(schemes), 2, sharex=True)
    steps = sorted({row["step"] for row in grids}, key=lambda step: -Period.parse(step).years)
    for row, ((scheme,), of_scheme) in zip(grid, schemes.items(), strict=True):
        for axes, name in zip(row, ("cva", "dva"), strict=True):
            for (kind,), rows in grouped(of_scheme, "grid").items():
                rows = sorted(rows, key=lambda row: steps.index(row["step"]))
                axes.errorbar(
                    [steps.index(row["step"]) for row in rows],
                    100 * _column(rows, f"{name}_grid_error"),
                    100 * BAND * _column(rows, f"{name}_grid_error_se"),
                    marker="o",
                    capsize=3,
                    color=_GRID_COLOURS[kind],
                    label=f"{kind} grid ± {BAND} standard errors",
                )
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set_yscale("symlog", linthresh=1)
            low, high = axes.dataLim.intervaly
            axes.set_ylim(1.5 * min(low, -0.8), 1.5 * max(high, 0.8))
            axes.set(title=SCHEME_NAMES[scheme], ylabel=f"{name.upper()} overstated by (%)")
            axes.set_xticks(range(len(steps)), steps)
            with_thousands(axes.yaxis)
    for axes in grid[-1]:
        axes.set_xlabel("Step (the vertical scale is linear within ±1%, logarithmic beyond)")
    shared_legend(figure)


def draw_frontier(
    runs: Table,
    fronts: Mapping[str, Table],
    tolerance: float | None,
    budget: float | None,
    figure: "Figure",
) -> None:
    """Draws each run's error bound against its time, with the Pareto frontier."""
    title = f"{runs[0]['netting_set']}: error against time, for every step and path count"
    column = panels(figure, title, len(fronts), 1, sharex=True)[:, 0]
    series = grouped(runs, "scheme", "grid", "sampler")
    for axes, (scheme, front) in zip(column, fronts.items(), strict=True):
        for (owner, kind, sampler), rows in series.items():
            if owner == scheme:
                style = {"color": _GRID_COLOURS[kind], "marker": _SAMPLER_MARKERS[sampler]}
                points = _column(rows, "seconds"), 100 * _column(rows, "error")
                axes.scatter(*points, s=16, alpha=0.6, label=f"{kind}, {sampler}", **style)
        seconds = _column(front, "seconds")
        errors = 100 * _column(front, "error")
        axes.step(seconds, errors, where="post", color="black", linewidth=1, label="frontier")
        for place in np.unique([0, len(front) // 2, len(front) - 1]):
            axes.annotate(
                f"{front[place]['step']}, {front[place]['paths']:,} paths",
                (seconds[place], errors[place]),
                xytext=(-3, -3),
                textcoords="offset points",
                fontsize=8,
                ha="right",
                va="top",
            )
        if tolerance:
            axes.axhline(100 * tolerance, color="C3", linestyle="--", label="tolerance")
        if budget:
            axes.axvline(budget, color="C3", linestyle=":", label="budget")
        axes.set(title=SCHEME_NAMES[scheme], ylabel="Error bound (%)", xscale="log")
        if np.any(errors > 0):
            axes.set_yscale("log")
        axes.margins(x=0.18, y=0.12)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.get_major_locator().set_params(subs=(1, 2, 5), numticks=12)
            axis.set_minor_formatter("")  # its labels would be formulas, which we do not parse
            with_thousands(axis)
    column[-1].set_xlabel("Engine time (seconds)")
    shared_legend(figure)
