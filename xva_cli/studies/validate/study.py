"""Runs every check on a config, and judges them together at one false-alarm rate."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from xva_cli.batch.fitting import build_job, calibration_errors
from xva_cli.batch.run import Progress
from xva_cli.batch.summary import job_warnings
from xva_cli.config.job import fx_quotes
from xva_cli.config.load import Config
from xva_cli.engine.job import Job
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.files.rows import Column, Rows, columns
from xva_cli.files.text import money
from xva_cli.inputs.faults import Faults
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.runs import only, under_scheme, with_method, with_simulation
from xva_cli.studies.study import Study
from xva_cli.studies.validate import checks
from xva_cli.studies.validate.checks import FALSE_ALARM, Check, Skipped
from xva_cli.studies.validate.fx_checks import currency_checks, fx_volatility_checks
from xva_cli.studies.validate.plots import Gaps, draw_gaps
from xva_kernels.arrays import Floats

# With fewer, the mean of a group of paths is too far from normal for Student's t.
FEWEST_PATHS = 2048
_LARGEST_RMSRE = 0.05  # unless calibration.max_rmsre says otherwise

Record = dict[str, Any]


def _figure(number: float) -> str:
    return money(number) if abs(number) >= 1000 else f"{number:z.5g}"


_LABELS = columns("check subject status units at")
_FIGURES = columns("expected found gap limit", shown=_figure)


def run_validation(
    config: Config,
    netting_sets: Sequence[str] = (),
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Validates a config: its job, and its model's fit to any quotes of options."""
    job = only(build_job(config), netting_sets)
    fits = []
    for currency in job.joint_model.names:
        section = config.settings.model_terms(currency)[1].calibration
        largest = (section and section.max_rmsre) or _LARGEST_RMSRE
        fit = calibration_errors(config, job, currency)
        fits.append(checks.calibration_check(fit, largest, currency if job.foreign else "model"))
    faults = Faults(config.document)
    quotes, _ = fx_quotes(config, job.market, job.joint_model.names[1:], faults)
    faults.check()
    return validate_job(job, [*fits, *fx_volatility_checks(job, quotes)], progress, executor)


def validate_job(
    job: Job,
    others: Sequence[Check | Skipped] = (),
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Runs the credit, bond, FX and netting-set checks, and judges them along with ``others``."""
    # The bracketed grid holds every payment date, which the martingale check must see.
    paths = max(job.simulation.paths, FEWEST_PATHS)
    job = with_simulation(with_method(job, "monte-carlo"), grid="bracketed", paths=paths)
    outcomes = [*checks.credit_checks(job), *checks.copula_checks(job, executor)]
    job = replace(job, market=replace(job.market, wrong_ways={}))  # which a strip would refuse
    outcomes += [*others, *checks.bond_checks(job, executor)]
    outcomes += currency_checks(job, executor)
    for netting_set in job.netting_sets:
        outcomes += checks.netting_set_checks(job, under_scheme(netting_set, "none"), executor)
        if progress:
            progress(1, len(job.netting_sets))
    made = [outcome for outcome in outcomes if isinstance(outcome, Check)]
    skipped = [outcome for outcome in outcomes if isinstance(outcome, Skipped)]
    noisy = [check for check in made if check.errors is not None]
    count = sum(len(check.found) for check in noisy)
    critical = critical_value(count, min(check.groups for check in noisy))

    limits = {check: _limits(check, critical) for check in made}
    comparisons = {check: _comparisons(check, limits[check]) for check in made}
    worst = [max(rows, key=_severity) | {"count": len(rows)} for rows in comparisons.values()]
    failures = [_failure(row) for row in worst if row["status"] == "FAIL"]
    notes = [f"Skipped {item.name} for {item.subject}: {item.reason}" for item in skipped]
    notes += [
        f"{count:,} comparisons on {job.simulation.paths:,} paths may each be off by "
        f"{critical:.1f} standard errors, which puts false alarms at 1 run in "
        f"{1 / FALSE_ALARM:,.0f}.",
        f"{len(worst) - len(failures)} checks passed, {len(failures)} failed, "
        f"{len(skipped)} skipped.",
    ]
    tables = {
        "checks": Rows(
            [*_LABELS, Column("count", "1", ","), *_FIGURES],
            worst,
            "Each check, at the comparison that comes closest to its limit",
        ),
        "comparisons": Rows(
            [*_LABELS, *_FIGURES],
            [row for rows in comparisons.values() for row in rows],
            printed=(),
        ),
    }
    headline: Record = {"passed": not failures, "paths": job.simulation.paths}
    headline["critical_value"] = critical
    headline["skipped"] = [
        {"check": item.name, "subject": item.subject, "reason": item.reason} for item in skipped
    ]
    failed_first = sorted(zip(made, worst, strict=True), key=lambda pair: pair[1]["status"])
    gaps = [
        Gaps(
            f"{check.name}: {check.subject}",
            check.units,
            days,
            check.found - check.expected,
            limits[check],
        )
        for check, _ in failed_first
        if (days := check.days) is not None
    ]
    plots = {"gaps": functools.partial(draw_gaps, gaps[: MOST_PLOTTED + 2])}
    return Study("validation", tables, headline, notes, plots, job_warnings(job), failures)


def critical_value(comparisons: int, groups: int) -> float:
    """Returns how many standard errors a comparison may be off.

    It is the two-sided quantile of Student's t with Bonferroni's correction, which bounds the
    chance of any false alarm however the dates correlate.
    """
    return float(-stdtrit(groups - 1, FALSE_ALARM / comparisons / 2))


def _limits(check: Check, critical: float) -> Floats:
    noise = np.zeros(len(check.found)) if check.errors is None else critical * check.errors
    return np.asarray(np.maximum(noise, check.floor))


def _comparisons(check: Check, limits: Floats) -> list[Record]:
    labels = {"check": check.name, "subject": check.subject, "units": check.units}
    figures = zip(check.expected.tolist(), check.found.tolist(), limits.tolist(), strict=True)
    return [
        labels
        | {"at": place, "expected": expected, "found": found, "gap": found - expected}
        | {"limit": limit, "status": "pass" if abs(found - expected) <= limit else "FAIL"}
        for place, (expected, found, limit) in zip(check.places, figures, strict=True)
    ]


def _severity(row: Record) -> tuple[bool, float]:
    return row["status"] == "FAIL", abs(row["gap"]) / (row["limit"] or 1)


def _failure(row: Record) -> str:
    found, expected, limit = (_figure(row[key]) for key in ("found", "expected", "limit"))
    if row["check"] == "calibration":
        whose = "the model" if row["subject"] == "model" else f"the {row['subject']} model"
        return (
            f"calibration: {whose}'s RMSRE over {row['at']} is {found}, above the limit of "
            f"{limit}; recalibrate, or state what you accept in calibration.max_rmsre"
        )
    return (
        f"{row['check']}, {row['subject']}: at {row['at']} it is {found} where {expected} ± "
        f"{limit} ({row['units']}) is expected"
    )
