"""How each adjustment moves with credit spreads, rates, FX and volatility, on common paths."""

import collections
import functools
from collections.abc import Callable, Collection, Iterator, Sequence

from xva_cli.batch.fitting import build_job
from xva_cli.batch.summary import job_warnings
from xva_cli.config.load import Config
from xva_cli.engine.job import Job
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import means_and_errors
from xva_cli.errors import InputError, first_few
from xva_cli.files.rows import Row, Rows, columns, grouped
from xva_cli.studies.runs import only, without_extras
from xva_cli.studies.sensitivities import RISKS, jump_to_default
from xva_cli.studies.sensitivities.bumps import FX_VOLATILITY_BUMP, SPOT_BUMP, VOLATILITY_BUMP
from xva_cli.studies.sensitivities.plots import draw_ladders
from xva_cli.studies.sensitivities.revaluation import Method, Revaluation, Task, count_paths
from xva_cli.studies.sensitivities.tables import Tables
from xva_cli.studies.study import Study

_POINTS = f"{100 * FX_VOLATILITY_BUMP:g} point"
_MEANINGS = {
    "cs01": "one credit pillar rises by 1bp",
    "delta": "one curve pillar rises by 1bp",
    "vega": f"one step of gamma is multiplied by {1 + VOLATILITY_BUMP:g}",
    "fx-delta": f"one currency rises by {SPOT_BUMP:.0%} against all others, with curves held",
    "fx-vega": f"one step of an FX volatility rises by {_POINTS}",
    "quote-vega": f"one swaption's volatility is multiplied by {1 + VOLATILITY_BUMP:g}, refitted",
    "fx-quote-vega": f"one FX option's volatility rises by {_POINTS}, refitted",
    "funding": "one pillar of a funding spread rises by 1bp",
}
_MOST_NAMED = 5


def sensitivities_of(
    config: Config,
    risks: Collection[str] = (),
    netting_sets: Sequence[str] = (),
    progress: Callable[[int, int], None] | None = None,
    executor: Executor = IN_PROCESS,
    *,
    method: Method = "adjoint",
) -> Study:
    """Returns the study of a config, for these risks and netting sets or else for all."""
    job = only(build_job(config), netting_sets)
    return sensitivities_study(job, risks or RISKS, progress, executor, method=method)


def sensitivities_study(
    job: Job,
    risks: Collection[str],
    progress: Callable[[int, int], None] | None = None,
    executor: Executor = IN_PROCESS,
    *,
    method: Method = "adjoint",
) -> Study:
    """Computes ``risks`` on common random numbers: to first order, or by one-sided bumps.

    ``progress`` gets the paths just simulated, and those of all the runs that are needed.
    """
    _check(job, risks)
    job = without_extras(job)
    revaluation = Revaluation(job, risks, method)
    tasks = [revaluation.task(netting_set) for netting_set in job.netting_sets]
    paths = job.simulation.paths
    on_paths = count_paths(job, tasks, progress)
    collected = Tables(revaluation.ladders)
    defaults = jump_to_default.JumpToDefault(job.market)
    warnings = job_warnings(job) + revaluation.vega.warnings
    for result, changes in revaluation.run(tasks, executor, on_paths):
        collected.add(result.netting_set.id, result.adjustments[result.own_scheme], changes)
        defaults.add(result)
        warnings += result.warnings
    warnings += [
        f"no {bump.risk} for {bump.curve} at {bump.pillar}, since with the bump {bump.fault}"
        for bump in revaluation.faults
    ]

    currency = job.market.currency
    tables = collected.tables(currency)
    by_risk = {str(risk): rows for (risk,), rows in grouped(tables["book"].rows, "risk").items()}
    notes = [f"{risk}: the change when {_MEANINGS[risk]}." for risk in by_risk]
    if "quote-vega" in by_risk:
        tables["quote_vega"] = collected.by_expiry_and_tenor(revaluation.vega.terms)
    if "jtd" in risks:
        tables["jump_to_default"] = defaults.table()
        notes.append(jump_to_default.MEANING)
    tables["methods"] = _methods(tasks, method)
    notes += _method_notes(tasks, method)
    notes.append(
        f"_se is one standard error of the change, on {paths:,} common paths. "
        "Each netting set's own rows are in the files."
    )
    headline = {"valuation_date": str(job.market.today), "currency": currency, "paths": paths}
    plots = {
        risk: functools.partial(
            draw_ladders,
            rows,
            list(collected.base),
            f"Book {risk}: change when {_MEANINGS[risk]}",
            currency,
        )
        for risk, rows in by_risk.items()
    }
    headline |= {"method": method, "base": means_and_errors(collected.base)}
    return Study("sensitivities", tables, headline, notes, plots, warnings)


def _check(job: Job, risks: Collection[str]) -> None:
    """Refuses a job that has none of the risks."""
    if job.method != "monte-carlo":
        raise InputError(f"sensitivities are simulated, but the config's method is {job.method}")
    lacks = {}
    if not job.fits:
        lacks["quote-vega"] = "no model is calibrated in this run"
    if not job.fx_fit:
        lacks["fx-quote-vega"] = "no FX volatility is fitted in this run"
    if not job.market.funding:
        lacks["funding"] = "the config has no market.funding"
    if not job.foreign:
        alone = f"the run is in {job.market.currency} alone"
        lacks |= {risk: alone for risk in risks if risk.startswith("fx-")}
    if risks and all(risk in lacks for risk in risks):
        reasons = " and ".join(dict.fromkeys(lacks[risk] for risk in risks))
        raise InputError(f"{reasons}, so it has no {' or '.join(risks)}")


def _methods(tasks: Sequence[Task], method: Method) -> Rows:
    rows: list[Row] = [
        {
            "netting_set": task.netting_set.id,
            "method": "bump" if task.reason and not task.is_adjoint else method,
            "reason": task.reason,
            "runs": 1 + len(task.simulated),
        }
        for task in tasks
    ]
    return Rows([*columns("netting_set method reason"), *columns("runs", "1")], rows, printed=[])


def _method_notes(tasks: Sequence[Task], method: Method) -> Iterator[str]:
    if method == "bump":
        yield "CS01 and deltas are differences between full runs."
        return
    if count := sum(task.is_adjoint for task in tasks):
        yield f"Deltas of {count:,} of {len(tasks):,} netting set(s) are adjoint, to first order."
    names = collections.defaultdict(list)
    for task in (task for task in tasks if task.reason):
        names[task.reason].append(task.netting_set.id)
    for reason, ids in names.items():
        yield f"Bumps for {first_few(ids, _MOST_NAMED)}: {reason}."
