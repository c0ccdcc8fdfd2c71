"""Capital for default risk and for CVA risk, by each of the measures that are asked for."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xva_cli.basel.counterparties import Counterparty, default_warnings
from xva_cli.basel.sa_cva import RiskFactor, sa_cva
from xva_cli.batch.fitting import with_fitted_models
from xva_cli.batch.summary import job_warnings
from xva_cli.config.cva_sensitivities import SensitivityReader
from xva_cli.config.job import read_job
from xva_cli.config.load import Config
from xva_cli.engine.capital import todays_sa_ccr
from xva_cli.engine.csa_warnings import variation_margin_warnings
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import Samples, jackknife_error
from xva_cli.errors import InputError
from xva_cli.files.rows import Row, Rows, columns
from xva_cli.files.text import counted, money
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.tables.given import GivenTable
from xva_cli.studies.capital import MEASURES, default_risk
from xva_cli.studies.capital.counterparties import Charges, Exposure, counterparty_table
from xva_cli.studies.capital.regulatory_runs import RegulatoryRuns, RegulatoryShifts, regulatory_job
from xva_cli.studies.capital.sa_cva_tables import sa_cva_tables
from xva_cli.studies.prices.study import need_of_model
from xva_cli.studies.runs import only
from xva_cli.studies.sensitivities.revaluation import Method
from xva_cli.studies.study import Study

_TOTALS = {
    "sa_ccr": "Default risk, SA-CCR",
    "imm": "Default risk, internal model",
    "ba_cva": "CVA risk, BA-CVA on SA-CCR",
    "ba_cva_imm": "CVA risk, BA-CVA on the internal model",
    "sa_cva": "CVA risk, SA-CVA",
}


def capital_study(
    config: Config,
    measures: Collection[str] = (),
    netting_sets: Sequence[str] = (),
    sensitivities: GivenTable | None = None,
    progress: Callable[[int, int], None] | None = None,
    executor: Executor = IN_PROCESS,
    *,
    method: Method = "adjoint",
) -> Study:
    """Computes ``measures``, or else all. A table of ``sensitivities`` replaces SA-CVA's own."""
    chosen = set(measures or MEASURES)
    if sensitivities and "sa-cva" not in chosen:
        raise InputError("a table of sensitivities is for the measure sa-cva, which is left out")
    # The study names the counterparties with default terms itself, whether or not KVA is on.
    job = only(read_job(_without_kva(config))[0], netting_sets)
    reader = SensitivityReader.of(job)
    given = reader.read(sensitivities.source, sensitivities.files) if sensitivities else None
    faults = Faults(config.document)
    hedges = reader.hedges(config, faults) if "sa-cva" in chosen else {}
    faults.check()

    differentiates = "sa-cva" in chosen and given is None
    simulates = differentiates or "imm" in chosen
    standardises = bool(chosen & {"sa-ccr", "ba-cva"})
    if simulates or (standardises and any(map(_needs_model, job.netting_sets))):
        job = with_fitted_models(config, job)
        warnings = job_warnings(job)
    else:
        warnings = [*job.market.warnings]
        warnings += [text for item in job.netting_sets for text in item.warnings]
    report = _Report(job, [*warnings, *reader.warnings])
    if standardises:
        report.add_sa_ccr()
    samples: Mapping[RiskFactor, Samples] = {}
    if simulates:
        floored = regulatory_job(job)
        shifts = report.shifts(floored, is_required=bool(measures)) if differentiates else None
        runs = RegulatoryRuns(floored, shifts, method)
        report.add_simulation(runs, executor, progress, is_reported="imm" in chosen)
        if shifts:
            samples = runs.sensitivities
            given = {factor: each.estimate().mean for factor, each in samples.items()}
    report.add_counterparties(ba_cva="ba-cva" in chosen)
    if given is not None:
        report.add_sa_cva(given, hedges, samples, reader.names)
    if hedges and netting_sets:
        report.warnings.append(
            "SA-CVA sets all of the hedges against the chosen netting sets alone"
        )
    return replace(report.study(), other_inputs=sensitivities.stored if sensitivities else {})


def _without_kva(config: Config) -> Config:
    stated = config.settings.capital
    section = stated and stated.model_copy(update={"cost": None})
    return replace(config, settings=config.settings.model_copy(update={"capital": section}))


def _needs_model(netting_set: NettingSet) -> bool:
    """Tells whether SA-CCR needs a model: for today's value, or for the initial margin due."""
    margin = netting_set.csa.initial if netting_set.csa else None
    is_called = margin is not None and margin.collected.opening_balance is None
    return is_called or any(map(need_of_model, netting_set.trades))


@dataclass
class _Report:
    """Gathers the tables, totals and warnings of one measure after another."""

    job: Job
    warnings: list[str]
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)
    totals: dict[str, Row] = field(default_factory=dict)
    entries: dict[str, dict[str, Row]] = field(default_factory=dict)  # by netting set and measure
    charges: list[Charges] = field(default_factory=list)

    def _add_exposures(self, measure: str, entries: Mapping[NettingSet, Row]) -> None:
        exposures = {}
        for netting_set, entry in entries.items():
            self.entries.setdefault(netting_set.id, {})[measure] = entry
            figures: Mapping[str, Any] = entry
            exposures[netting_set] = Exposure(figures["ead"], figures["maturity"])
        self.charges.append(Charges.of(self.job.capital, measure, exposures))

    def add_sa_ccr(self) -> None:
        job = self.job
        found = {item: todays_sa_ccr(job, item) for item in job.netting_sets}
        for item, figures in found.items():
            self.warnings += variation_margin_warnings(item, job.market, figures.value)
        self.tables |= default_risk.sa_ccr_tables(found, job.market.currency)
        entries = {item: default_risk.sa_ccr_entry(each) for item, each in found.items()}
        self._add_exposures("sa_ccr", entries)
        if capped := sum(each.ead < each.ead_before_cap for each in found.values()):
            self.notes.append(
                f"SA-CCR caps {counted(capped, 'netting set')} at the unmargined EAD."
            )
        self.notes.append("SA-CCR's figures for each trade are in the table trades.")

    def shifts(self, floored: Job, *, is_required: bool) -> RegulatoryShifts | None:
        """Returns SA-CVA's shifts. If one admits no curve, the other measures can go on."""
        shifts = RegulatoryShifts(floored)
        if not shifts.faults:
            return shifts
        faults = [f"there is no SA-CVA, since {fault}" for fault in shifts.faults]
        if is_required:
            raise InputError(*faults)
        self.warnings += faults
        return None

    def add_simulation(
        self,
        runs: RegulatoryRuns,
        executor: Executor,
        progress: Callable[[int, int], None] | None,
        *,
        is_reported: bool,
    ) -> None:
        found = {}
        for result in runs.results(executor, progress):
            self.warnings += result.warnings
            if is_reported:
                found[result.netting_set] = default_risk.ModelledSet.of(runs.job, result)
                self.warnings += default_risk.late_exposure_warnings(result)
        if is_reported:
            self.warnings += default_risk.coarse_step_warnings(runs.job)
            self.tables["imm"] = default_risk.internal_model_table(found, self.job.market.currency)
            self._add_exposures("imm", {item: each.entry() for item, each in found.items()})
        pairs = zip(self.job.netting_sets, runs.job.netting_sets, strict=True)
        if count := sum(booked is not floored for booked, floored in pairs):
            self.notes.append(
                f"The simulation lifts the MPOR of {counted(count, 'netting set')} to its floor."
            )

    def add_counterparties(self, *, ba_cva: bool) -> None:
        if not self.charges:
            return
        self.tables["counterparties"] = counterparty_table(self.charges, ba_cva=ba_cva)
        for charges in self.charges:
            self.totals[charges.measure] = charges.default_risk()
            if ba_cva:
                name = "ba_cva_imm" if charges.measure == "imm" else "ba_cva"
                self.totals[name] = self._cva_total(charges.ba_cva())
        used = {name: self.job.capital.counterparty(name) for name in self.charges[0].eads}
        if tied := {
            item.counterparty for item in self.job.netting_sets if self.job.wrong_way(item)
        }:
            self.warnings.append(
                f"EAD leaves out the wrong-way risk of {', '.join(sorted(tied)):.300}; the rules "
                "treat specific wrong-way risk apart"
            )
        self.warnings += (
            default_warnings(used) if ba_cva else default_warnings(used, ["risk_weight"])
        )

    def _cva_total(self, capital: float) -> Row:
        return {"rwa": self.job.capital.parameters.assets_per_capital * capital, "capital": capital}

    def add_sa_cva(
        self,
        sensitivities: Mapping[RiskFactor, float],
        hedges: Mapping[RiskFactor, float],
        samples: Mapping[RiskFactor, Samples],
        names: Mapping[str, Counterparty],
    ) -> None:
        """Adds SA-CVA. ``samples`` are those of the sensitivities, if they were simulated."""
        aggregate = functools.partial(
            sa_cva, hedges=hedges, names=names, parameters=self.job.capital.parameters
        )
        found = aggregate(sensitivities)
        errors = {factor: each.estimate().error for factor, each in samples.items()}
        error = None
        if samples:
            sums, counts = zip(
                *((each.sums, each.counts) for each in samples.values()), strict=True
            )
            error = jackknife_error(
                lambda means: aggregate(dict(zip(samples, means, strict=True))).capital,
                Samples(np.array(sums), counts[0]),
            )
            self.notes.append(f"SA-CVA has a standard error of {money(error)}.")
        self.tables |= sa_cva_tables(found, errors, names)
        classes = {str(name): capital for name, capital in found.classes.items()}
        self.totals["sa_cva"] = {**self._cva_total(found.capital), "capital_se": error, **classes}
        own, hedged = (
            {item.name: names[item.name] for item in each if item.risk_class == "credit_delta"}
            for each in (sensitivities, hedges)
        )
        self.warnings += default_warnings(own | hedged, ["sector", "grade"])
        if hedges and found.capital > (bare := aggregate(sensitivities, hedges={}).capital):
            self.warnings.append(
                f"the hedges raise SA-CVA from {money(bare)} to {money(found.capital)}; check "
                "their signs and sizes, as a hedge offsets CVA if it has the same sign"
            )
        if others := [name for name in hedged if name not in own]:
            self.warnings.append(
                f"CVA has no sensitivity to the spread of {', '.join(others):.300}, so those "
                "hedges count as other names"
            )

    def study(self) -> Study:
        market = self.job.market
        totals = {name: self.totals[name] for name in _TOTALS if name in self.totals}
        amounts = columns("ead rwa capital", "currency")
        rows = [
            {"measure": _TOTALS[name], **{item.name: total.get(item.name) for item in amounts}}
            for name, total in totals.items()
        ]
        title = f"Capital on {market.today}, in {market.currency}"
        tables = {**self.tables, "totals": Rows([*columns("measure"), *amounts], rows, title)}
        headline = {
            "valuation_date": str(market.today),
            "currency": market.currency,
            "netting_sets": [
                {"id": item.id, "counterparty": item.counterparty, **self.entries.get(item.id, {})}
                for item in self.job.netting_sets
            ],
            "total": totals,
        }
        notes = self.notes
        if len(rows) > 1:
            notes = ["The measures of one risk are alternatives; do not add them.", *notes]
        return Study("capital", tables, headline, notes, warnings=[*dict.fromkeys(self.warnings)])
