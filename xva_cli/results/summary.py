"""A run's headline figures: the document that `--json` prints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from xva_cli.engine.job import Job
from xva_cli.engine.measures import PUBLISHED_WARNING
from xva_cli.engine.run import NettingSetResult
from xva_cli.engine.statistics import Samples
from xva_cli.results.calibration import model_summary


def figures(samples: Mapping[str, Samples]) -> dict[str, float | None]:
    """Each mean, and its standard error under `_se`: null if there are too few paths to tell."""
    flat: dict[str, float | None] = {}
    for name, sample in samples.items():
        estimate = sample.estimate()
        flat[name] = estimate.mean
        flat[f"{name}_se"] = estimate.error if math.isfinite(estimate.error) else None
    return flat


def summarise_netting_set(result: NettingSetResult) -> dict[str, Any]:
    schemes = {scheme: figures(samples) for scheme, samples in result.adjustments.items()}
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
        "peak_pfe": {str(level): float(profile.max()) for level, profile in result.pfe.items()},
        "schemes": schemes,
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


def job_warnings(job: Job) -> list[str]:
    return [PUBLISHED_WARNING] * (job.simulation.measure == "published") + [*job.market.warnings]


class Summary:
    """Gathers a run's netting sets as they finish."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.entries: list[dict[str, Any]] = []
        self.own: list[Mapping[str, Samples]] = []

    def add(self, result: NettingSetResult) -> None:
        self.entries.append(summarise_netting_set(result))
        self.own.append(result.adjustments[result.own_scheme])

    def _total(self, members: Sequence[int]) -> dict[str, Any]:
        """Netting sets share their paths, so a total's error comes from the sum on each path."""
        sums: dict[str, Samples] = {}
        for member in members:
            for name, sample in self.own[member].items():
                sums[name] = sums[name] + sample if name in sums else sample
        npv = math.fsum(self.entries[member]["npv"] for member in members)
        return {"netting_sets": len(members), "npv": npv, **figures(sums)}

    def document(self) -> dict[str, Any]:
        job, simulation = self.job, self.job.simulation
        members: dict[str, list[int]] = {}
        for number, entry in enumerate(self.entries):
            members.setdefault(entry["counterparty"], []).append(number)
        return {
            "valuation_date": str(job.market.today),
            "currency": job.market.currency,
            "method": job.method,
            "simulation": {**vars(simulation), "step": str(simulation.step)},
            "default_risk": job.figures.default_risk,
            "arbitrage_free": simulation.measure != "published",
            "warnings": job_warnings(job),
            **model_summary(job),
            "netting_sets": self.entries,
            "counterparties": [{"id": name, **self._total(own)} for name, own in members.items()],
            "total": self._total(range(len(self.entries))),
        }
