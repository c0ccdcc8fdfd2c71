"""A run from start to finish: value every netting set and write the result file."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy.ma  # noqa: F401  np.unique would import it on the engine's clock

from xva_cli.config.load import Config, build_job, fitted, read_job
from xva_cli.engine.analytic import analytic_netting_set
from xva_cli.engine.execution import CubeKind, CubeSlice, Outcome, SimulationRequest, execute
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.run import NettingSetResult, summarise
from xva_cli.engine.stages import stages
from xva_cli.engine.totals import PathAccumulator
from xva_cli.errors import CheckError, InputError, XvaError
from xva_cli.files import guard
from xva_cli.results.calibration import write_model, write_model_file
from xva_cli.results.checkpoint import Arrays, Checkpoints, identity, resumable
from xva_cli.results.crif import write_crif
from xva_cli.results.hdf5 import filling, link_name
from xva_cli.results.outputs import Destination, check_space, destinations
from xva_cli.results.provenance import write_inputs, write_processor, write_terms
from xva_cli.results.result_file import NettingSetWriter, write_run
from xva_cli.results.summary import Summary, job_warnings
from xva_kernels.compiler.jit import preparation_seconds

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


@guard.guarding()
def run_batch(
    config: Config,
    output: Path,
    progress: Progress | None = None,
    started: float | None = None,
    *,
    resume: bool = False,
    failures: list[XvaError] | None = None,
) -> dict[str, Any]:
    """Returns the summary. ``started`` is the `time.perf_counter` that the total counts from.

    Given a list of ``failures``, it keeps going past faulty netting sets and adds their errors.
    """
    started = time.perf_counter() if started is None else started
    clock = Stopwatch()
    if failures is None:
        job, refused = build_job(config), dict[str, str]()
    else:
        job, refused = read_job(config, keep_going=True)
        job = fitted(config, job)
    for warning in job_warnings(job):
        log.warning(warning)
    with contextlib.ExitStack() as stack:
        with clock.paused():
            places = destinations(config, output)
            for place in places.values():
                place.make_folder()
            places["file"].sweep()
            target, inputs = places["file"].path, functools.cache(lambda: identity(config, job))
            checkpoints = stack.enter_context(resumable(target, inputs, resume=resume))
        check_space(config, job, target.parent, checkpoints.draft.size)
        collected = Summary(job, crif="crif" in places)
        with contextlib.ExitStack() as opened:
            with clock.paused():
                today, currency = job.market.today, job.market.currency
                file = opened.enter_context(filling(checkpoints.draft, "result", today, currency))
                write_processor(file, resumed=bool(checkpoints.state))
            batch = _Batch(job, file, collected, checkpoints, clock, progress, failures)
            for name, error in refused.items():
                batch.fail(name, InputError(*error.splitlines()))
            batch.run(config.settings.output.cube)
            summary = collected.document()
            total = time.perf_counter() - started
            summary["timings"] = {"engine_s": clock.seconds, "total_s": total}
            write_run(file, job, summary)
            write_model(file, job)
            write_inputs(file, config, target)
            write_terms(file, config)
        checkpoints.draft.check()
        _write_side_files(places, job, collected)
    summary["timings"]["total_s"] = time.perf_counter() - started
    return {**summary, "output": str(target)}


def _write_side_files(places: dict[str, Destination], job: Job, collected: Summary) -> None:
    margins = [item.csa.initial for item in job.netting_sets if item.csa and item.csa.initial]
    if "crif" in places and margins:
        write_crif(places["crif"].path, collected.risks, margins[0].parameters)
    if "model" in places and job.fit:
        write_model_file(places["model"].path, job.fit, job.market)


@dataclass
class _Batch:
    """The loop over netting sets. ``done`` paths of the next one are in the ``saved`` totals."""

    job: Job
    file: Any
    collected: Summary
    checkpoints: Checkpoints
    clock: Stopwatch
    progress: Progress | None
    failures: list[XvaError] | None
    done: int = 0
    saved: PathAccumulator | None = None

    def run(self, cube: CubeKind) -> None:
        pending = self._pending()
        while pending:
            pending = self._run_until_failure(pending, cube)
        if self.failures and not self.collected.entries:
            faults = [fault for failure in self.failures for fault in failure.faults]
            raise type(self.failures[0])(*faults, "no netting set is sound, so nothing is written")

    def fail(self, name: str, error: XvaError) -> None:
        if self.failures is None:
            raise error
        self.failures.append(error)
        self.collected.failed[name] = str(error)
        self.file.get("netting_sets", {}).pop(link_name(name), None)

    def _pending(self) -> Sequence[NettingSet]:
        """The netting sets that are left after any checkpoint."""
        job, state = self.job, self.checkpoints.state
        if not state:
            log.info("Valuing %d netting set(s) on %s", len(job.netting_sets), job.market.today)
            return job.netting_sets
        self.collected.restore(state["summary"])
        for name, error in state["failed"].items():
            if name not in self.collected.failed:
                self.fail(name, CheckError(error))
        if state["paths"]:
            arrays: dict[str, Any] = dict(self.checkpoints.arrays)
            self.done, self.saved = (
                state["paths"],
                PathAccumulator(job.simulation.sampler, **arrays),
            )
        self.checkpoints.arrays = {}
        past = {entry["id"] for entry in self.collected.entries} | state["failed"].keys()
        pending = [item for item in job.netting_sets if item.id not in past]
        count = len(job.netting_sets) - len(pending)
        log.info("Resuming after %d netting set(s) and %d paths of the next", count, self.done)
        self._advance(count * job.simulation.paths + self.done)
        return pending

    def _run_until_failure(
        self, netting_sets: Sequence[NettingSet], cube: CubeKind
    ) -> Sequence[NettingSet]:
        """Returns those after a failure, which need new orders: a backend ends with its error."""
        paths = self.job.simulation.paths
        orders = [
            SimulationRequest(self.job, item, stages(paths, 0 if number else self.done), cube)
            for number, item in enumerate(netting_sets)
        ]
        for number, (order, outcome) in enumerate(zip(orders, execute(orders), strict=True), 1):
            try:
                self._run_netting_set(order, outcome)
            except (CheckError, InputError) as error:
                self.fail(order.netting_set.id, error)
                return netting_sets[number:]
            finally:
                self.done, self.saved = 0, None
            if number < len(orders) and self.checkpoints.due:
                self._save(0, {})
        return ()

    def _run_netting_set(self, order: SimulationRequest, outcome: Outcome) -> None:
        with self.clock.paused():
            writer = NettingSetWriter(self.file, self.job, order.netting_set)
        if self.job.method == "monte-carlo":
            result = self._simulate(order, outcome, writer)
        else:
            result = analytic_netting_set(self.job, order.netting_set)
        self.collected.add(result)
        with self.clock.paused():
            writer.write_figures(result)
            self.checkpoints.draft.check()

    def _simulate(
        self, order: SimulationRequest, outcome: Outcome, writer: NettingSetWriter
    ) -> NettingSetResult:
        def on_slab(slab: CubeSlice) -> None:
            with self.clock.paused():
                writer.write_cubes(slab)
                self.checkpoints.draft.check()
                if slab.trade is None:
                    self._advance(len(slab.paths))

        for paths, (grid, totals) in zip(order.ranges, outcome(on_slab), strict=True):  # noqa: B007
            if self.saved:
                totals.merge(self.saved)
                self.saved = None
            if paths.stop < self.job.simulation.paths and self.checkpoints.due:
                self._save(paths.stop, totals.arrays())
        return summarise(self.job, order.netting_set, grid, totals)

    def _save(self, paths: int, totals: Arrays) -> None:
        with self.clock.paused():
            summary, failed = self.collected.state(), self.collected.failed
            state = {"summary": summary, "failed": failed, "paths": paths}
            self.checkpoints.save(self.file, state, totals)

    def _advance(self, paths: int) -> None:
        if self.progress:
            self.progress(paths, self.job.simulation.paths * len(self.job.netting_sets))
