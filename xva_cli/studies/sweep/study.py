"""A config valued at each value of some of its keys."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from xva_cli.batch.fitting import build_job
from xva_cli.batch.run import Progress
from xva_cli.batch.summary import job_warnings
from xva_cli.config.load import Config
from xva_cli.config.studies import SweepSection
from xva_cli.engine.job import Job
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import means_and_errors
from xva_cli.errors import InputError, within
from xva_cli.files.plots import Drawing
from xva_cli.files.rows import Rows, columns, grouped
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.runs import FIGURES, only, value
from xva_cli.studies.study import Study
from xva_cli.studies.sweep import plots as sweep_plots

_LABELS = "sweep netting_set scheme value"


@dataclass(frozen=True, eq=False)
class _Point:
    value: str
    job: Job
    result: NettingSetResult


def run_sweeps(
    config: Config,
    sweeps: Sequence[SweepSection],
    netting_sets: Sequence[str] = (),
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Values the config at each value of each sweep, and reports the change from the first."""
    if len({sweep.id for sweep in sweeps}) < len(sweeps):
        raise InputError(f"{config.document.describe(['studies', 'sweep'])}: two have the same id")
    base = only(build_job(config), netting_sets)
    # Every value is checked before any is simulated.
    plans = [(sweep, dict(_jobs(config, sweep, netting_sets))) for sweep in sweeps]
    total = sum(len(job.netting_sets) for _, jobs in plans for job in jobs.values())
    rows: list[dict[str, Any]] = []
    plots: dict[str, Drawing] = {}
    warnings: list[str] = []
    for sweep, jobs in plans:
        points: dict[str, list[_Point]] = {}
        for setting, job in jobs.items():
            warnings += [*job_warnings(job), *_new_csas(sweep, base, job)]
            for netting_set in job.netting_sets:
                point = _Point(setting, job, value(job, netting_set, executor))
                warnings += point.result.warnings
                points.setdefault(netting_set.id, []).append(point)
                if progress:
                    progress(1, total)
        for number, (name, series) in enumerate(points.items()):
            own = [{"sweep": sweep.id, "netting_set": name} | row for row in _rows(series)]
            rows += own
            if number < MOST_PLOTTED:
                plots |= _plots(sweep, name, own, series)
    # Other adjustments come and go with the settings that are swept.
    names = list(dict.fromkeys(key for row in rows for key in row if key not in _LABELS.split()))
    rows = [dict.fromkeys([*_LABELS.split(), *names]) | row for row in rows]
    table = Rows([*columns(_LABELS), *columns(" ".join(names), "currency")], rows)
    notes = [f"{sweep.id}: {' and '.join(sweep.keys)}" for sweep in sweeps]
    notes.append("A change is from the first value, and its standard error is on common paths.")
    headline = {"keys": {sweep.id: list(sweep.keys) for sweep in sweeps}}
    return Study("sweep", {"points": table}, headline, notes, plots, list(dict.fromkeys(warnings)))


def _jobs(
    config: Config, sweep: SweepSection, netting_sets: Sequence[str]
) -> Iterator[tuple[str, Job]]:
    for given in sweep.values:
        setting = "null" if given is None else given
        with within(f"sweep {sweep.id!r} at {setting}"):
            changed = config.override(*(f"{key}={setting}" for key in sweep.keys))
            job = only(build_job(changed), netting_sets)
        yield setting, job


def _new_csas(sweep: SweepSection, base: Job, job: Job) -> Iterator[str]:
    """Yields a warning for each netting set that the sweep gives a CSA or initial margin.

    A key under `netting_sets.*.csa` also reaches sets that have no such terms, and adds them.
    """
    before = {netting_set.id: netting_set.csa for netting_set in base.netting_sets}
    for netting_set in job.netting_sets:
        old = before.get(netting_set.id, netting_set.csa)
        new = netting_set.csa
        if new and (old is None or (new.initial and not old.initial)):
            added = "a CSA" if old is None else "initial margin"
            yield f"sweep {sweep.id!r} gives {netting_set.id!r} {added}, which it does not have"


def _rows(series: Sequence[_Point]) -> Iterator[dict[str, Any]]:
    for scheme in dict.fromkeys(name for point in series for name in point.result.adjustments):
        points = [point for point in series if scheme in point.result.adjustments]
        first = points[0]
        for point in points:
            samples = point.result.adjustments[scheme]
            row = {"scheme": scheme, "value": point.value, "npv": point.result.npv}
            row |= means_and_errors(samples)
            for name in FIGURES:
                now = samples[name]
                then = first.result.adjustments[scheme][name]
                row[f"{name}_change"] = now.estimate().mean - then.estimate().mean
                paired = _draws(point.job) == _draws(first.job)
                error = means_and_errors({name: now - then})[f"{name}_se"] if paired else None
                row[f"{name}_change_se"] = error
            yield row


def _draws(job: Job) -> tuple[object, ...]:
    """Returns the settings that two runs must share to be subtracted group by group of paths."""
    return job.method, job.simulation.paths, job.simulation.sampler


def _plots(
    sweep: SweepSection, name: str, rows: Sequence[dict[str, Any]], series: Sequence[_Point]
) -> dict[str, Drawing]:
    schemes = {scheme: own for (scheme,), own in grouped(rows, "scheme").items()}
    uncollateralised = schemes["none"][0]
    if len(schemes) > 1 and all(_unmoved(row, uncollateralised) for row in schemes["none"]):
        del schemes["none"]  # a CSA term is swept, so this line would be flat
    labels = sweep_plots.Labels(name, sweep.keys, series[0].job.market.currency)
    profiles = {
        scheme: {
            point.value: sweep_plots.Exposure(
                point.result.grid.days,
                point.result.profiles[f"epe_{scheme}"].mean,
                point.result.profiles[f"ene_{scheme}"].mean,
            )
            for point in series
            if scheme in point.result.adjustments
        }
        for scheme in schemes
    }
    return {
        f"{sweep.id}-{name}": functools.partial(
            sweep_plots.draw_sweep, labels, schemes, uncollateralised
        ),
        f"{sweep.id}-{name}-exposure": functools.partial(
            sweep_plots.draw_exposures, labels, profiles
        ),
    }


def _unmoved(row: dict[str, Any], first: dict[str, Any]) -> bool:
    # Not exactly: the margin period moves a few dates of the bracketed grid.
    return all(abs(row[name] - first[name]) <= 1e-4 * abs(first[name]) for name in FIGURES)
