"""Accuracy against time: the frontier of settings, and the one that meets an accuracy target."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from xva_cli.batch.run import Progress
from xva_cli.batch.summary import job_warnings
from xva_cli.config.studies import BenchSection
from xva_cli.engine.job import Job
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.files.plots import Drawing
from xva_cli.files.rows import Column, Rows, columns, grouped, percent
from xva_cli.margin.csa import schemes_of
from xva_cli.studies.bench import plots as bench_plots
from xva_cli.studies.bench.runs import CONFIDENCE, Measurements, Record, measure
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.runs import FIGURES
from xva_cli.studies.study import Study
from xva_kernels.compiler.jit import current_threads

_CASE = ("netting_set", "scheme")
_SETTING = ("grid", "step", "sampler", "paths")
_SETTING_COLUMNS = [*columns("grid step sampler"), Column("paths", "1", ",")]
_OUTCOME_COLUMNS = [Column("error", "1", percent), Column("seconds", "s", ".3f")]
_AMOUNT_COLUMNS = columns("cva cva_se dva dva_se", "currency")


@dataclass(frozen=True)
class AccuracyTarget:
    """The largest relative error and the most seconds that a setting may have."""

    tolerance: float | None = None
    budget: float | None = None

    def choose(self, rows: Sequence[Record]) -> Record | None:
        """Returns the fastest row within the target, or None if there is none.

        With a budget alone, it returns the most accurate row within it.
        """
        allowed = [
            row
            for row in rows
            if row["error"] <= (self.tolerance or math.inf)
            and row["seconds"] <= (self.budget or math.inf)
        ]
        first, second = ("seconds", "error") if self.tolerance else ("error", "seconds")
        return min(allowed, key=lambda row: (row[first], row[second]), default=None)

    def __str__(self) -> str:
        parts = [f"an error of {percent(self.tolerance)}"] if self.tolerance else []
        return " and ".join(parts + ([f"{self.budget:g} s"] if self.budget else []))


def frontier(rows: Sequence[Record]) -> list[Record]:
    """Returns the Pareto frontier, fastest first: the rows unbeaten on both time and error."""
    best: list[Record] = []
    for row in sorted(rows, key=lambda row: (row["seconds"], row["error"])):
        if not best or row["error"] < best[-1]["error"]:
            best.append(row)
    return best


def run_bench(
    job: Job,
    section: BenchSection,
    target: AccuracyTarget,
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Measures every setting's error and time, and chooses the one that meets ``target``."""
    found = measure(job, section, progress, executor)
    own = {(item.id, schemes_of(item.csa)[-1]) for item in job.netting_sets}

    def on_own_terms(rows: Sequence[Record]) -> list[Record]:
        return [row for row in rows if (row["netting_set"], row["scheme"]) in own]

    # One `simulation` section serves the whole config: times add up, and the worst error counts.
    overall = frontier(
        [
            dict(zip(_SETTING, setting, strict=True))
            | {"error": max(row["error"] for row in rows)}
            | {"seconds": sum(row["seconds"] for row in rows)}
            for setting, rows in grouped(on_own_terms(found.runs), *_SETTING).items()
        ]
    )
    tables = _tables(found, on_own_terms(found.grids), overall)
    notes = [
        f"error: the grid error plus the Monte Carlo error at {CONFIDENCE:.0%} confidence, as a "
        "share of the reference; the worse of CVA and DVA.",
        f"seconds: engine time on {current_threads()} thread(s), without compilation.",
    ]
    choice = None
    failures = []
    if target.tolerance or target.budget:
        tables["choices"] = _choices(found.runs, target)
        if choice := target.choose(overall):
            flags = " ".join(f"--set simulation.{key}={choice[key]}" for key in _SETTING)
            best = "cheapest" if target.tolerance else "most accurate"
            notes += [f"The {best} setting within {target}: {_describe(choice)}", f"  {flags}"]
        else:
            failures.append(
                f"no setting of the sweep stays within {target}. The fastest is "
                f"{_describe(overall[0])}, and the most accurate is {_describe(overall[-1])}"
            )
    headline = {"reference_paths": found.reference_paths, "threads": current_threads()}
    return Study(
        "bench",
        tables,
        {**headline, **vars(target), "choice": choice},
        notes,
        _plots(job, found, target),
        job_warnings(job),
        failures,
    )


def _describe(row: Record) -> str:
    return (
        f"{row['paths']:,} {row['sampler']} paths on the {row['step']} {row['grid']} grid "
        f"(error {percent(row['error'])}, {row['seconds']:.3f} s)"
    )


def _tables(found: Measurements, shown: list[Record], overall: list[Record]) -> dict[str, Rows]:
    case = columns(" ".join(_CASE))
    dates = Column("dates", "1", ",")

    def errors(*kinds: str) -> list[Column]:
        return [Column(f"{name}_{kind}", "1", percent) for name in FIGURES for kind in kinds]

    return {
        "reference": Rows(
            [*case, *_AMOUNT_COLUMNS],
            found.reference,
            f"Reference: daily grid, {found.reference_paths:,} paths",
        ),
        "grids": Rows(
            [
                *case,
                *columns("grid step"),
                dates,
                *columns("cva dva", "currency"),
                *errors("grid_error", "grid_error_se"),
            ],
            found.grids,
            "Grid error on the reference's paths, under each netting set's own terms",
            printed=shown,
        ),
        "runs": Rows(
            [
                *case,
                *_SETTING_COLUMNS,
                dates,
                *_AMOUNT_COLUMNS,
                *errors("grid_error", "mc_error"),
                *_OUTCOME_COLUMNS,
            ],
            found.runs,
            printed=(),
        ),
        "frontier": Rows(
            [*_SETTING_COLUMNS, *_OUTCOME_COLUMNS],
            overall,
            "Frontier: the total time and the worst error of all netting sets on their own terms",
        ),
    }


def _choices(runs: Sequence[Record], target: AccuracyTarget) -> Rows:
    keys = (*_SETTING, "error", "seconds")
    rows = []
    for case, candidates in grouped(runs, *_CASE).items():
        chosen = target.choose(candidates) or {}
        rows.append(dict(zip(_CASE, case, strict=True)) | {key: chosen.get(key) for key in keys})
    return Rows(
        [*columns(" ".join(_CASE)), *_SETTING_COLUMNS, *_OUTCOME_COLUMNS],
        rows,
        f"The choice within {target} for each netting set and scheme alone; blank if there is none",
    )


def _plots(job: Job, found: Measurements, target: AccuracyTarget) -> dict[str, Drawing]:
    reference, grids, runs = (
        grouped(rows, "netting_set") for rows in (found.reference, found.grids, found.runs)
    )
    plots: dict[str, Drawing] = {}
    for netting_set in job.netting_sets[:MOST_PLOTTED]:
        name = netting_set.id
        key = (netting_set.id,)
        fronts = {
            scheme: frontier(rows) for (scheme,), rows in grouped(runs[key], "scheme").items()
        }
        # Convergence in paths is shown on the config's own grid, or else on the finest.
        own = (job.simulation.grid, str(job.simulation.step))
        by_grid = grouped(runs[key], "grid", "step")
        along_paths = by_grid.get(own) or max(by_grid.values(), key=lambda rows: rows[0]["dates"])
        plots[f"paths-{name}"] = functools.partial(
            bench_plots.draw_paths, along_paths, reference[key], job.market.currency
        )
        plots[f"grids-{name}"] = functools.partial(bench_plots.draw_grids, grids[key])
        plots[f"frontier-{name}"] = functools.partial(
            bench_plots.draw_frontier, runs[key], fronts, target.tolerance, target.budget
        )
    return plots
