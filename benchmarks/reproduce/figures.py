"""The paper's plots of exposure and margin profiles."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure

from benchmarks.reproduce.runs import SWAP, SWAPTION, on_grid, paper_job, simulated
from xva_cli.engine.result import NettingSetResult
from xva_cli.files.plots import Drawing, panels, shared_legend
from xva_cli.margin.csa import SCHEMES
from xva_cli.studies.profile_plots import SCHEME_NAMES, draw_exposure, draw_margins

_CURRENCY = "EUR"

Panel = tuple[str, NettingSetResult, str]  # a title, a run and a scheme


def drawings(measure: str) -> Iterator[tuple[str, Drawing]]:
    results = {item.id: simulated(item.id, measure) for item in paper_job(measure).netting_sets}
    setting = f"{measure} measure"
    for scheme in SCHEMES:
        title = f"Exposure with {SCHEME_NAMES[scheme]}: monthly joint grid, {setting}"
        shown = [(case, result, scheme) for case, result in results.items()]
        yield f"exposure-{scheme}", functools.partial(_exposures, title, shown, 3)
    title = f"Mean margins: monthly joint grid, {setting}"
    yield "margins", functools.partial(_margins, title, list(results.values()))
    shown = [
        (f"{case}, {SCHEME_NAMES[scheme]}", on_grid(case, measure, "1D"), scheme)
        for scheme in SCHEMES
        for case in (SWAP, SWAPTION)
    ]
    title = f"Spikes of exposure after payments: daily grid, {setting}"
    yield "spikes", functools.partial(_exposures, title, shown, 2)
    for case in (SWAP, SWAPTION):
        shown = [
            (f"{grid} grid, {SCHEME_NAMES[scheme]}", on_grid(case, measure, "1M", grid), scheme)
            for scheme in SCHEMES
            for grid in ("standard", "joint", "bracketed")
        ]
        title = f"{case}: what each monthly grid sees, {setting}"
        yield f"grids-{case}", functools.partial(_exposures, title, shown, 3, sharey="row")


def _exposures(
    title: str, shown: Sequence[Panel], width: int, figure: Figure, **shared: Any
) -> None:
    if any(scheme != "none" for _, _, scheme in shown):
        title += "\n(with collateral, from the day on which it is first held)"
    grid = panels(figure, title, len(shown) // width, width, **shared).ravel()
    for axes, (name, result, scheme) in zip(grid, shown, strict=True):
        # Before the first call the whole value is exposed, which would flatten the rest.
        kept = (result.grid.call_days >= 0) | (scheme == "none")
        epe, ene = (result.profiles[f"{side}_{scheme}"] for side in ("epe", "ene"))
        days = result.grid.days[kept]
        errors = (epe.error[kept], ene.error[kept])
        draw_exposure(axes, days, epe.mean[kept], ene.mean[kept], _CURRENCY, *errors)
        axes.set_title(name)
    shared_legend(figure)


def _margins(title: str, results: Sequence[NettingSetResult], figure: Figure) -> None:
    grid = panels(figure, title, len(results) // 3, 3).ravel()
    for axes, result in zip(grid, results, strict=True):
        held, *initial = (result.profiles[key].mean for key in ("vm", "im_collected", "im_posted"))
        draw_margins(axes, result.grid.days, held, _CURRENCY, *initial)
        axes.set_title(result.netting_set.id)
    shared_legend(figure)
