"""A run's headline figures: the document that `--json` prints."""

import json
import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xva_cli.batch.counterparties import Counterparties
from xva_cli.batch.crif import crif_rows
from xva_cli.batch.fitting import JointFit
from xva_cli.batch.model_record import model_summary
from xva_cli.engine.credit.profile import CreditProfile
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.measures import measure_warnings
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.statistics import Samples, means_and_errors, sum_by_name
from xva_cli.errors import CheckError
from xva_cli.margin.crif import CrifRow
from xva_cli.market.market import Market
from xva_cli.periods import Period


def summarise_netting_set(result: NettingSetResult, market: Market) -> dict[str, Any]:
    """Returns one netting set's entry in the run's summary."""
    schemes = {scheme: means_and_errors(result.reported(scheme)) for scheme in result.adjustments}
    trades = result.netting_set.trades
    entry: dict[str, Any] = {
        "id": result.netting_set.id,
        "counterparty": result.netting_set.counterparty,
        "trades": len(trades),
        "matured_trades": [trade.id for trade in trades if trade.matured],
        "dates": len(result.grid.days),
        "npv": result.npv,
        "scheme": result.own_scheme,
        **schemes[result.own_scheme],
        "eepe": result.eepe,
        "eepe_se": means_and_errors({"eepe": result.eepe_samples})["eepe_se"],
        **CreditProfile.of(result).peaks(market),
        "schemes": schemes,
        "warnings": list(result.warnings),
    }
    if result.today:
        entry["initial_margin"] = {
            "collected": result.today.collected,
            "posted": result.today.posted,
        }
    if result.allocation:
        columns = {"npv": result.trade_values, **result.allocation}
        entry["allocation"] = [
            {"id": trade.id, **{name: float(values[place]) for name, values in columns.items()}}
            for place, trade in enumerate(trades)
        ]
    return entry


def _csa_currencies(netting_set: NettingSet, market: Market) -> dict[str, str]:
    """Returns the currencies of a netting set's CSA, if the run has several."""
    csa = netting_set.csa
    if csa is None or not market.currencies:
        return {}
    stated = {"csa_currency": csa.currency, "collateral_currency": csa.collateral_currency}
    if csa.initial:
        stated["calculation_currency"] = csa.initial.calculation_currency
    return {key: currency or market.currency for key, currency in stated.items()}


def _wrong_way_terms(market: Market) -> dict[str, Any]:
    terms = {
        name: {**vars(item), "factor": str(item.factor)} for name, item in market.wrong_ways.items()
    }
    return {"wrong_way": terms} if terms else {}


def job_warnings(job: Job) -> list[str]:
    """Returns the warnings about a job's input that are known before it is simulated."""
    warnings = measure_warnings(job.simulation.measure) if job.method == "monte-carlo" else []
    warnings += job.market.warnings
    if job.method != "sabr-strip":
        warnings += JointFit.of(job).warnings
    elif job.fit:
        warnings += job.fit.warnings
    warnings += [text for netting_set in job.netting_sets for text in netting_set.warnings]
    return list(dict.fromkeys(warnings))  # several netting sets may share one


class Summary:
    """Builds a run's summary, and its CRIF rows, from the netting sets as they finish."""

    def __init__(self, job: Job, counterparties: Counterparties, *, crif: bool = False) -> None:
        self.job = job
        self.counterparties = counterparties
        self._crif = crif
        self.failed: dict[str, str] = {}  # the error of each netting set that has no figures
        self.risks: list[CrifRow] = []
        self.entries: list[dict[str, Any]] = []
        self.own: list[Mapping[str, Samples]] = []

    def add(self, result: NettingSetResult) -> None:
        """Adds a valued netting set, or raises a CheckError if a figure is not finite."""
        market = self.job.market
        entry = summarise_netting_set(result, market) | _csa_currencies(result.netting_set, market)
        try:
            json.dumps(entry, allow_nan=False)
        except ValueError:
            raise CheckError(f"netting set {entry['id']!r}: some figures are not finite") from None
        for warning in result.warnings:
            logging.getLogger("xva").warning(warning)
        self.entries.append(entry)
        self.own.append(result.reported(result.own_scheme))
        self.risks += crif_rows(result, self.job.market) if self._crif else ()

    def state(self) -> dict[str, Any]:
        """Returns the finished netting sets for a checkpoint, in JSON types that keep every bit."""
        own = [
            {name: [sample.sums.tolist(), sample.counts.tolist()] for name, sample in item.items()}
            for item in self.own
        ]
        risks = [{**vars(row), "tenor": row.tenor and str(row.tenor)} for row in self.risks]
        return {"entries": self.entries, "own": own, "risks": risks}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Takes back the netting sets that `state` saved."""
        self.entries = state["entries"]
        self.own = [
            {name: Samples(*map(np.array, parts)) for name, parts in item.items()}
            for item in state["own"]
        ]
        self.risks = [
            CrifRow(**{**row, "tenor": row["tenor"] and Period.parse(row["tenor"])})
            for row in state["risks"]
        ]

    def sort(self) -> None:
        """Puts the netting sets in the job's order, in which they need not have finished."""
        places = {item.id: place for place, item in enumerate(self.job.netting_sets)}
        pairs = sorted(zip(self.entries, self.own, strict=True), key=lambda x: places[x[0]["id"]])
        self.entries = [entry for entry, _ in pairs]
        self.own = [own for _, own in pairs]
        self.risks.sort(key=lambda row: places[row.portfolio])

    def _total(self, members: Sequence[int]) -> dict[str, Any]:
        """Returns the total NPV and adjustments of the netting sets at these positions.

        They share their paths, so a total's standard error comes from their sum on each path.
        """
        sums = sum_by_name(self.own[member] for member in members)
        npv = math.fsum(self.entries[member]["npv"] for member in members)
        return {"netting_sets": len(members), "npv": npv, **means_and_errors(sums)}

    def document(self) -> dict[str, Any]:
        """Returns the summary, with totals by counterparty and for the book, but no timings."""
        job = self.job
        simulation = self.job.simulation
        members: dict[str, list[int]] = {}
        for number, entry in enumerate(self.entries):
            members.setdefault(entry["counterparty"], []).append(number)
        warnings = job_warnings(job)
        warnings += [text for entry in self.entries for text in entry["warnings"]]
        if self.failed:
            warnings.append(f"the totals leave out {len(self.failed):,} netting set(s) that failed")
        warnings += self.counterparties.warnings()
        return {
            "valuation_date": str(job.market.today),
            "currency": job.market.currency,
            "method": job.method,
            "simulation": {**vars(simulation), "step": str(simulation.step)},
            "default_risk": job.figures.default_risk,
            "arbitrage_free": simulation.measure != "published",
            "warnings": warnings,
            **model_summary(job),
            **_wrong_way_terms(job.market),
            "netting_sets": self.entries,
            "failed": [{"id": name, "error": error} for name, error in self.failed.items()],
            "counterparties": [
                {"id": name, **self._total(own), **self.counterparties.entry(name)}
                for name, own in members.items()
            ],
            **self.counterparties.limits_document(),
            "total": self._total(range(len(self.entries))),
        }
