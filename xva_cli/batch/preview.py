"""`xva check`: a run's faults, warnings and size, found without simulating or writing."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xva_cli.batch.counterparties import Counterparties
from xva_cli.batch.fitting import JointFit, fit_joint
from xva_cli.batch.model_record import (
    dynamics_rows,
    dynamics_table,
    fx_rows,
    fx_table,
    short_rate_rows,
    short_rate_table,
    titled,
)
from xva_cli.batch.outputs import check_space, destinations, in_bytes
from xva_cli.batch.summary import job_warnings
from xva_cli.config.cva_sensitivities import SensitivityReader
from xva_cli.config.job import read_fit_inputs, read_job
from xva_cli.config.load import Config
from xva_cli.engine.csa_warnings import variation_margin_warnings
from xva_cli.engine.job import Job
from xva_cli.engine.size import memory_bytes, run_size
from xva_cli.errors import InputError
from xva_cli.inputs.faults import Fault, Faults
from xva_cli.market.market import Market
from xva_cli.models.prices import trade_values
from xva_kernels.compiler.jit import available_threads


def preview(config: Config, output: Path) -> dict[str, Any]:
    """Returns a run's size and warnings, or raises every fault of its inputs and outputs."""
    faults = Faults(config.document)
    try:
        job, _ = read_job(config)
        read_fit_inputs(config, job.market, faults, job.joint_model)
        reader = SensitivityReader.of(job)
        reader.hedges(config, faults)
    except InputError as error:
        faults.records += map(Fault, error.faults)
    with faults.at("output"):
        result = destinations(config, output)["file"]
    faults.check()
    counterparties = Counterparties(config, job, result.base)
    with faults.at("output"):
        check_space(config, job, result.base, scratch=counterparties.store_bytes(on_disk=True))
    faults.check()
    fit = fit_joint(config, job.market, job.joint_model)
    job = fit.into(job)
    failures = [f"the run will stop, as {text}" for text in fit.failures]
    warnings = job_warnings(job) + failures + _balance_warnings(job) + counterparties.warnings()
    warnings += reader.warnings
    memory = memory_bytes(job, available_threads()) + counterparties.store_bytes(on_disk=False)
    for warning in warnings:
        logging.getLogger("xva").warning(warning)
    return {
        "valuation_date": str(job.market.today),
        "netting_sets": len(job.netting_sets),
        "trades": sum(len(netting_set.trades) for netting_set in job.netting_sets),
        **vars(run_size(job, config.settings.output.cube)),
        "memory_bytes": memory,
        "output": str(result.path),
        "rate_dynamics": dynamics_rows(job.model),
        **(_currency_figures(fit, job.market) if job.foreign else {}),
        "warnings": warnings,
    }


def _currency_figures(fit: JointFit, market: Market) -> dict[str, Any]:
    foreign = fit.model.currencies[1:]
    return {
        "currency": market.currency,
        "currencies": {each.name: {"rate_dynamics": dynamics_rows(each.rates)} for each in foreign},
        "short_rate_correlations": short_rate_rows(fit.model),
        "fx_options": fx_rows(fit, market),
    }


def _balance_warnings(job: Job) -> list[str]:
    """Returns the warnings about opening variation margin that need no kernel.

    A run also checks initial margin, and netting sets that hold options on rates.
    """
    warnings = []
    for netting_set in job.netting_sets:
        trades = netting_set.trades
        if netting_set.csa and not any(part.rate_options for item in trades for part in item.parts):
            market = job.market_of(netting_set)
            npv = math.fsum(trade_values(trades, market, job.joint_model))
            warnings += variation_margin_warnings(netting_set, market, npv)
    return warnings


def preview_text(figures: Mapping[str, Any]) -> str:
    lines = {
        "Valuation date": figures["valuation_date"],
        "Netting sets": f"{figures['netting_sets']:,}",
        "Trades": f"{figures['trades']:,}",
        "Exposure dates": f"{figures['dates']:,}, over all netting sets",
        "Path-dates": f"{figures['path_dates']:,}",
        "Memory": f"about {in_bytes(round(figures['memory_bytes'], -7))}",
        "Cubes": in_bytes(figures["cube_bytes"]),
        "Result": f"{figures['output']}, about {in_bytes(figures['file_bytes'])}",
    }
    sizes = "\n".join(f"{label:<16}{text}" for label, text in lines.items())
    tables = [dynamics_table(figures["rate_dynamics"])]
    if "currencies" in figures:
        entries = {figures["currency"]: figures, **figures["currencies"]}
        tables = [
            *(titled(dynamics_table(entries[name]["rate_dynamics"]), name) for name in entries),
            short_rate_table(figures["short_rate_correlations"]),
            fx_table(figures["fx_options"]),
        ]
    return "\n\n".join(filter(None, [sizes, *(table.text() for table in tables)]))
