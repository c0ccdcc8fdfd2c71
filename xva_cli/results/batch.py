"""A run from start to finish: value every netting set and write the result file."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from xva_cli.config.load import Config, build_job
from xva_cli.engine.analytic import analytic_netting_set
from xva_cli.engine.execution import CubeKind, Slab
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.run import NettingSetResult, Valuer, value_netting_sets
from xva_cli.margin.crif import CrifRow
from xva_cli.results.calibration import write_model
from xva_cli.results.crif import crif_rows, write_crif
from xva_cli.results.hdf5 import create_file
from xva_cli.results.result_file import NettingSetWriter, write_run
from xva_cli.results.summary import Summary, job_warnings
from xva_kernels.jit import preparation_seconds

log = logging.getLogger("xva")

Progress = Callable[[int, int], None]  # paths just finished, and paths in the whole run


class Stopwatch:
    """Engine time: it stands still while kernels compile or load, and while files are written."""

    def __init__(self) -> None:
        self._started = self._now()

    @staticmethod
    def _now() -> float:
        return time.perf_counter() - preparation_seconds()

    @property
    def seconds(self) -> float:
        return self._now() - self._started

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        stopped = self._now()
        try:
            yield
        finally:
            self._started += self._now() - stopped


def run_batch(
    config: Config, output: Path, progress: Progress | None = None, started: float | None = None
) -> dict[str, Any]:
    """Returns the summary. ``started`` is the `time.perf_counter` that the total counts from."""
    started = time.perf_counter() if started is None else started
    clock = Stopwatch()
    job = build_job(config)
    for warning in job_warnings(job):
        log.warning(warning)
    with contextlib.ExitStack() as stack:
        with clock.paused():
            file = stack.enter_context(create_file(output, "result", config))
        crif, risks = config.settings.output.crif, list[CrifRow]()
        collected, cube = Summary(job), config.settings.output.cube
        for netting_set, value in zip(job.netting_sets, _valuers(job, cube), strict=True):
            result = _run_netting_set(job, netting_set, value, file, clock, progress)
            collected.add(result)
            risks += crif_rows(result, job.market) if crif else ()
        summary = collected.document()
        summary["timings"] = {"engine_s": clock.seconds, "total_s": time.perf_counter() - started}
        write_run(file, job, summary)
        write_model(file, job)
        if crif:
            margins = (item.csa.initial for item in job.netting_sets if item.csa)
            write_crif(config.files.path(crif), risks, next(filter(None, margins)).parameters)
    summary["timings"]["total_s"] = time.perf_counter() - started
    return {**summary, "output": str(output)}


def _valuers(job: Job, cube: CubeKind) -> Iterator[Valuer]:
    if job.method == "monte-carlo":
        return value_netting_sets(job, job.netting_sets, cube)
    return (lambda _: analytic_netting_set(job, item) for item in job.netting_sets)  # noqa: B023


def _run_netting_set(
    job: Job,
    netting_set: NettingSet,
    value: Valuer,
    file: Any,
    clock: Stopwatch,
    progress: Progress | None,
) -> NettingSetResult:
    with clock.paused():
        writer = NettingSetWriter(file, job, netting_set)

    def on_slab(slab: Slab) -> None:
        with clock.paused():
            writer.write_cubes(slab)
            if progress and slab.trade is None:
                progress(len(slab.paths), job.simulation.paths * len(job.netting_sets))

    result = value(on_slab)
    with clock.paused():
        writer.write_figures(result)
    return result
