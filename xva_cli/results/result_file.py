"""The result file of a run. docs/results.md describes the layout."""

import json
from typing import Any

import numpy as np

from xva_cli.engine.execution import Slab
from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.run import NettingSetResult
from xva_cli.margin.csa import schemes_of
from xva_cli.results.hdf5 import add_dataset, add_dates, add_scale, label, link_name
from xva_kernels.layout import LANES, Floats

_CHUNK_DATES = 1024
_BY_SCHEME = ("ee", "epe", "ene")
_PROFILE_NAMES = {"due": "flow"}


class NettingSetWriter:
    """One netting set's group. Cubes are written as the waves arrive, and never held whole."""

    def __init__(self, file: Any, job: Job, netting_set: NettingSet) -> None:
        self.job, self.netting_set = job, netting_set
        sets = file.get("netting_sets") or file.create_group("netting_sets", track_order=True)
        self.group = sets.create_group(link_name(netting_set.id))
        schemes = schemes_of(netting_set.csa)
        self.group.attrs.update(
            id=netting_set.id, counterparty=netting_set.counterparty, own_scheme=schemes[-1]
        )
        add_scale(self.group, "scheme", schemes)
        add_scale(self.group, "trade", np.array([trade.id for trade in netting_set.trades], str))

    def write_cubes(self, slab: Slab) -> None:
        place = (slice(None), slice(slab.paths.start, slab.paths.stop))
        leading = [] if slab.trade is None else [self.group["trade"]]
        for name, values in slab.cubes.items():
            units = "1" if name == "deflator" else self.job.market.currency
            cube = self._cube(name, slab.grid, leading, units)
            cube[(slab.trade, *place) if leading else place] = values

    def write_figures(self, result: NettingSetResult) -> None:
        group, currency = self.group, self.job.market.currency
        dates, schemes = self._dates(result.grid), list(result.adjustments)
        add_dataset(group, "npv", result.npv, [], currency)
        add_dataset(group, "trade_npv", result.trade_values, [group["trade"]], currency)
        matured = np.array([trade.matured for trade in self.netting_set.trades], np.int8)
        add_dataset(group, "trade_matured", matured, [group["trade"]], "1")
        for name, shares in result.allocation.items():
            add_dataset(group, f"trade_{name}", shares, [group["trade"]], currency)
        add_dataset(group, "effective_ee", result.effective_ee, [dates], currency)
        add_dataset(group, "eepe", result.eepe, [], currency)
        if result.pfe:
            quantiles = add_scale(group, "quantile", list(result.pfe), units="1")
            add_dataset(group, "pfe", list(result.pfe.values()), [quantiles, dates], currency)
        discount = self.job.market.discount.discount(result.grid.days)
        add_dataset(group, "discount_factor", discount, [dates], "1")
        for name in result.adjustments[result.own_scheme]:
            figures = [result.adjustments[scheme][name].estimate() for scheme in schemes]
            self._add_estimates(name, figures, [group["scheme"]], currency)
        for name in _BY_SCHEME:
            profiles = [result.profiles[f"{name}_{scheme}"] for scheme in schemes]
            self._add_estimates(name, profiles, [group["scheme"], dates], currency)
        for name, profile in result.profiles.items():
            if name.partition("_")[0] not in _BY_SCHEME:
                units = "1" if name == "deflator" else currency
                stored = f"expected_{_PROFILE_NAMES.get(name, name)}"
                add_dataset(group, stored, profile.mean, [dates], units)
                add_dataset(group, f"{stored}_se", profile.error, [dates], units)

    def _add_estimates(
        self, name: str, estimates: list[Any], scales: list[Any], units: str
    ) -> None:
        add_dataset(self.group, name, [item.mean for item in estimates], scales, units)
        add_dataset(self.group, f"{name}_se", [item.error for item in estimates], scales, units)

    def _dates(self, grid: Grid) -> Any:
        if "date" not in self.group:
            add_dates(self.group, grid.days, self.job.market.today)
        return self.group["date"]

    def _cube(self, name: str, grid: Grid, leading: list[Any], units: str) -> Any:
        cubes, paths = self.group.require_group("cube"), self.job.simulation.paths
        if "path" not in cubes:
            # The dates are repeated here so that the group opens by itself.
            add_dates(cubes, grid.days, self.job.market.today)
            add_scale(cubes, "path", np.arange(paths, dtype=np.int32), units="1")
        if name not in cubes:
            scales = [*leading, cubes["date"], cubes["path"]]
            # Equal pieces, so that no chunk is mostly padding.
            pieces = -(-len(grid.days) // _CHUNK_DATES)
            chunk = (*[1] * len(leading), -(-len(grid.days) // pieces), min(paths, LANES))
            shape = tuple(len(scale) for scale in scales)
            cube = cubes.create_dataset(name, shape, np.float64, chunks=chunk, fill_time="never")
            label(cube, scales, units)
        return cubes[name]


def write_run(file: Any, job: Job, summary: dict[str, Any]) -> None:
    """What belongs to the run as a whole: its settings, the market as built, and the summary."""
    market, simulation = job.market, job.simulation
    file.attrs.update(
        seed=simulation.seed,
        paths=simulation.paths,
        grid=simulation.grid,
        step=str(simulation.step),
        sampler=simulation.sampler,
        measure=simulation.measure,
        default_risk=job.figures.default_risk,
        arbitrage_free=int(summary["arbitrage_free"]),
        warnings="\n".join(summary["warnings"]),
    )
    file["summary"] = json.dumps(summary)

    def add_curve(kind: str, name: str, days: Any, **columns: tuple[Floats, str]) -> Any:
        group = file.require_group(f"market/{kind}").create_group(link_name(name))
        dates = add_dates(group, days, market.today)
        for column, (values, units) in columns.items():
            add_dataset(group, column, values, [dates], units)
        return group

    for name, curve in market.curves.items():
        factors, rates = (curve.discount(curve.days), "1"), (curve.zero_rates, "1/year")
        add_curve("curves", name, curve.days, discount_factor=factors, zero_rate=rates)
    for name, credit in market.credits.items():
        survival, hazards = (credit.survival(credit.days), "1"), (credit.hazard_rates, "1/year")
        group = add_curve("credit", name, credit.days, survival=survival, hazard_rate=hazards)
        group.attrs["recovery"] = credit.recovery
