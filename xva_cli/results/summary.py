"""A run's headline figures: the document that `--json` prints, and its table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from xva_cli.engine.job import Job
from xva_cli.engine.measures import PUBLISHED_WARNING
from xva_cli.engine.run import NettingSetResult
from xva_cli.engine.statistics import Samples
from xva_cli.results.calibration import fit_notes, model_summary
from xva_cli.results.text import money, text_table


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
    return {
        "id": result.netting_set.id,
        "counterparty": result.netting_set.counterparty,
        "trades": len(result.netting_set.trades),
        "dates": len(result.grid.days),
        "npv": result.npv,
        "scheme": result.own_scheme,
        **schemes[result.own_scheme],
        "schemes": schemes,
    }


def job_warnings(job: Job) -> list[str]:
    return [PUBLISHED_WARNING] if job.simulation.measure == "published" else []


def summarise_run(job: Job, netting_sets: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    simulation = job.simulation
    return {
        "valuation_date": str(job.market.today),
        "currency": job.market.currency,
        "method": job.method,
        "simulation": {**vars(simulation), "step": str(simulation.step)},
        "arbitrage_free": simulation.measure != "published",
        "warnings": job_warnings(job),
        **model_summary(job),
        "netting_sets": list(netting_sets),
    }


def summary_table(summary: Mapping[str, Any]) -> str:
    simulation, timings = summary["simulation"], summary["timings"]
    rows = []
    for entry in summary["netting_sets"]:
        lead = [entry["id"], entry["counterparty"]]
        for number, (scheme, values) in enumerate(entry["schemes"].items()):
            rows.append(
                [
                    *(lead if number == 0 else ["", ""]),
                    scheme + " *" * (scheme == entry["scheme"]),
                    money(entry["npv"]) if number == 0 else "",
                    *(money(values[key]) for key in ("cva", "cva_se", "dva", "dva_se")),
                ]
            )
    headers = ["Netting set", "Counterparty", "Collateral", "NPV", "CVA", "+/-", "DVA", "+/-"]
    method = summary["method"]
    if method == "monte-carlo":
        method = f"{simulation['paths']:,} {simulation['sampler']} paths"
    return "\n".join(
        [
            f"XVA on {summary['valuation_date']} in {summary['currency']}: "
            f"{method}, {simulation['step']} "
            f"{simulation['grid']} grid, {simulation['measure']} measure",
            "",
            text_table(headers, rows, left=3),
            "",
            "* the netting set's own terms; +/- one standard error",
            *(fit_notes(summary["calibration"]) if "calibration" in summary else []),
            *(f"Warning: {warning}" for warning in summary["warnings"]),
            f"Engine {timings['engine_s']:.2f} s, total {timings['total_s']:.2f} s",
        ]
    )
