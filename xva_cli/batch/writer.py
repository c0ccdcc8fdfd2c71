"""Writes the result file of a run. docs/results.md describes the layout."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from xva_cli.engine.adjustments import DEFLATOR_AT_DEFAULT, at_default, integrals
from xva_cli.engine.credit.profile import CreditProfile
from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.requests import CubeSlice
from xva_cli.files.hdf5 import add_dataset, add_dates, add_scale, label, link_name, texts
from xva_cli.margin.csa import schemes_of
from xva_cli.results.reader import BY_SCHEME
from xva_kernels.arrays import BLOCK, Floats

_CHUNK_DATES = 1024  # the most dates in one HDF5 storage chunk of a cube
_PROFILE_NAMES = {"due": "flow"}


class NettingSetWriter:
    """Writes one netting set's group. Cubes go out chunk by chunk, and are never held whole."""

    def __init__(self, file: Any, job: Job, netting_set: NettingSet) -> None:
        self.job = job
        self.netting_set = netting_set
        sets = file.get("netting_sets") or file.create_group("netting_sets", track_order=True)
        resumed = sets.get(link_name(netting_set.id))
        self.group = resumed or sets.create_group(link_name(netting_set.id))
        schemes = schemes_of(netting_set.csa)
        self.group.attrs.update(
            id=netting_set.id, counterparty=netting_set.counterparty, own_scheme=schemes[-1]
        )
        self._schemes = resumed["scheme"] if resumed else add_scale(self.group, "scheme", schemes)
        self._trade_ids = texts([trade.id for trade in netting_set.trades])
        # The cubes, and their scales.
        self._cubes: dict[str, Any] = dict(resumed.get("cube", {})) if resumed else {}

    def write_cubes(self, cube_slice: CubeSlice) -> None:
        """Writes a slice of paths into each cube, which is created on first use."""
        place = (slice(None), slice(cube_slice.paths.start, cube_slice.paths.stop))
        for name, values in cube_slice.cubes.items():
            if name not in self._cubes:
                self._add_cube(name, cube_slice.grid, by_trade=cube_slice.trade is not None)
            self._cubes[name][place if cube_slice.trade is None else (cube_slice.trade, *place)] = (
                values
            )

    def write_figures(self, result: NettingSetResult) -> None:
        """Writes the trades' values, the adjustments and the exposure profiles."""
        self._cubes.clear()
        dates = add_dates(self.group, result.grid.days, self.job.market.today)
        self._write_trades(result)
        self._write_adjustments(result, dates)
        self._write_profiles(result, dates)

    def _write_trades(self, result: NettingSetResult) -> None:
        group = self.group
        currency = self.job.market.currency
        trades = add_scale(group, "trade", self._trade_ids)
        add_dataset(group, "npv", result.npv, [], currency)
        add_dataset(group, "trade_npv", result.trade_values, [trades], currency)
        matured = np.array([trade.matured for trade in self.netting_set.trades], np.int8)
        add_dataset(group, "trade_matured", matured, [trades], "1")
        for name, shares in result.allocation.items():
            add_dataset(group, f"trade_{name}", shares, [trades], currency)

    def _write_adjustments(self, result: NettingSetResult, dates: Any) -> None:
        group = self.group
        currency = self.job.market.currency
        own = result.adjustments[result.own_scheme]
        for name in result.reported(result.own_scheme):
            figures = [result.reported(scheme)[name].estimate() for scheme in result.adjustments]
            self._add_estimates(name, figures, [self._schemes], currency)
        names = add_scale(group, "adjustment", list(own))
        parts = integrals(self.job, self.netting_set, result.grid)[result.own_scheme]
        add_dataset(group, "weight", [parts[name].weights for name in own], [names, dates], "1")
        counts = own["cva"].counts.astype(np.int64)
        groups = add_scale(group, "path_group", np.arange(len(counts)), units="1")
        add_dataset(group, "group_paths", counts, [groups], "1")
        sums = [samples.sums for samples in own.values()]
        add_dataset(group, "group_sum", sums, [names, groups], currency)

    def _write_profiles(self, result: NettingSetResult, dates: Any) -> None:
        group = self.group
        currency = self.job.market.currency
        add_dataset(group, "effective_ee", result.effective_ee, [dates], currency)
        add_dataset(group, "eepe", result.eepe, [], currency)
        if result.pfe:
            quantiles = add_scale(group, "quantile", list(result.pfe), units="1")
            add_dataset(group, "pfe", list(result.pfe.values()), [quantiles, dates], currency)
            errors = list(result.pfe_errors.values())
            add_dataset(group, "pfe_se", errors, [quantiles, dates], currency)
        discount = self.job.market_of(self.netting_set).discount.discount(result.grid.days)
        add_dataset(group, "discount_factor", discount, [dates], "1")
        if self.netting_set.csa:
            add_dataset(group, "spike", _spikes(self.netting_set, result.grid), [dates], "1")
        by_scheme = [name for name in BY_SCHEME if f"{name}_none" in result.samples]
        written = {f"{name}_{scheme}" for name in by_scheme for scheme in result.adjustments}
        for name in by_scheme:
            profiles = [result.profiles[f"{name}_{scheme}"] for scheme in result.adjustments]
            self._add_estimates(name, profiles, [self._schemes, dates], currency)
        if DEFLATOR_AT_DEFAULT in result.profiles:
            names = [at_default(f"epe_{scheme}") for scheme in result.adjustments]
            profiles = [result.profiles[name] for name in names]
            self._add_estimates(at_default("epe"), profiles, [self._schemes, dates], currency)
            written.update(names)
        for name, profile in result.profiles.items():
            if name not in written:
                units = "1" if name in ("deflator", DEFLATOR_AT_DEFAULT) else currency
                stored = f"expected_{_PROFILE_NAMES.get(name, name)}"
                add_dataset(group, stored, profile.mean, [dates], units)
                add_dataset(group, f"{stored}_se", profile.error, [dates], units)

    def _add_estimates(
        self, name: str, estimates: list[Any], scales: list[Any], units: str
    ) -> None:
        add_dataset(self.group, name, [item.mean for item in estimates], scales, units)
        add_dataset(self.group, f"{name}_se", [item.error for item in estimates], scales, units)

    def _add_cube(self, name: str, grid: Grid, *, by_trade: bool) -> None:
        group = self.group.require_group("cube")
        paths = self.job.simulation.paths
        known = self._cubes
        market = self.job.market
        # Dates and trades are repeated here so that the group opens by itself.
        if not known:
            known["date"] = add_dates(group, grid.days, market.today)
            known["path"] = add_scale(group, "path", np.arange(paths, dtype=np.int32), units="1")
        leading = [add_scale(group, "trade", self._trade_ids)] if by_trade else []
        scales = [*leading, known["date"], known["path"]]
        # Equal pieces, so that no HDF5 chunk is mostly padding.
        pieces = -(-len(grid.days) // _CHUNK_DATES)
        chunk = (*[1] * len(leading), -(-len(grid.days) // pieces), min(paths, BLOCK))
        shape = tuple(len(scale) for scale in scales)
        known[name] = group.create_dataset(name, shape, np.float64, chunks=chunk, fill_time="never")
        label(known[name].id, scales, "1" if name == "deflator" else market.currency)


def _spikes(netting_set: NettingSet, grid: Grid) -> Any:
    """Flags the dates of exposure spikes: a payment fell due after their collateral was called."""
    payments = netting_set.payment_days
    since_call = np.searchsorted(payments, grid.days) > np.searchsorted(payments, grid.call_days)
    return (since_call & (grid.days < grid.end)).astype(np.int8)


def write_counterparty(file: Any, job: Job, name: str, profile: CreditProfile) -> None:
    """Writes the profile of a counterparty that has several netting sets."""
    currency = job.market.currency
    group = file.require_group("counterparties").create_group(link_name(name))
    group.attrs["id"] = name
    dates = add_dates(group, profile.days, job.market.today)
    add_dataset(group, "expected_exposure", profile.expected, [dates], currency)
    add_dataset(group, "exact", profile.exact.astype(np.int8), [dates], "1")
    if profile.pfe:
        scales = [add_scale(group, "quantile", list(profile.pfe), units="1"), dates]
        add_dataset(group, "pfe", [pfe.mean for pfe in profile.pfe.values()], scales, currency)
        add_dataset(group, "pfe_se", [pfe.error for pfe in profile.pfe.values()], scales, currency)


def order_netting_sets(file: Any, ids: Sequence[str]) -> None:
    """Lists the groups of the netting sets in this order. HDF5 puts a moved link last."""
    sets, names = file["netting_sets"], list(map(link_name, ids))
    if list(sets) != names:
        for name in names:
            sets.move(name, "%")  # no id is encoded like this
            sets.move("%", name)


def write_run(file: Any, job: Job, summary: dict[str, Any]) -> None:
    """Writes what belongs to the whole run: its settings, the market as built, and the summary."""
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
        factors = (curve.discount(curve.days), "1")
        rates = (curve.zero_rates, "1/year")
        group = add_curve("curves", name, curve.days, discount_factor=factors, zero_rate=rates)
        group.attrs["interpolation"] = curve.interpolation
    for name, credit in market.credits.items():
        survival = (credit.survival(credit.days), "1")
        hazards = (credit.hazard_rates, "1/year")
        group = add_curve("credit", name, credit.days, survival=survival, hazard_rate=hazards)
        group.attrs["recovery"] = credit.recovery
