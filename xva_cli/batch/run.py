"""A run from start to finish: value every netting set and write the result file."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy.ma  # noqa: F401  np.unique would import it on the engine's clock

from xva_cli.batch.checkpoint import Arrays, Checkpoints, identity, resumable
from xva_cli.batch.counterparties import Counterparties
from xva_cli.batch.crif import write_crif
from xva_cli.batch.fitting import JointFit, build_job, with_fitted_models
from xva_cli.batch.model_record import write_model, write_model_file
from xva_cli.batch.outputs import Destination, check_space, destinations
from xva_cli.batch.provenance import write_inputs, write_processor, write_terms
from xva_cli.batch.stopwatch import Stopwatch
from xva_cli.batch.summary import Summary, job_warnings
from xva_cli.batch.writer import NettingSetWriter, order_netting_sets, write_counterparty, write_run
from xva_cli.config.job import read_job
from xva_cli.config.load import Config
from xva_cli.engine.credit.profile import CreditProfile
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import build_result
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.simulate.group import Outcome
from xva_cli.engine.simulate.memory import memory_for
from xva_cli.engine.simulate.requests import CubeKind, CubeSlice, Requests, SimulationRequest
from xva_cli.engine.simulate.segments import checkpoint_ranges
from xva_cli.engine.valuation import accumulate_group
from xva_cli.errors import CheckError, InputError, XvaError
from xva_cli.files import guard
from xva_cli.files.hdf5 import filling, link_name

log = logging.getLogger("xva")

Progress = Callable[[int, int], None]  # paths just finished, and paths in the whole run


@guard.guarding()
def run_batch(
    config: Config,
    output: Path,
    progress: Progress | None = None,
    started: float | None = None,
    *,
    executor: Executor = IN_PROCESS,
    resume: bool = False,
    failures: list[XvaError] | None = None,
) -> dict[str, Any]:
    """Values every netting set, writes the result file, and returns the run's summary.

    ``started`` is the `time.perf_counter` that the total time counts from. Given a list of
    ``failures``, it keeps going past faulty netting sets and adds their errors to the list.
    """
    started = time.perf_counter() if started is None else started
    clock = Stopwatch()
    if failures is None:
        job = build_job(config)
        refused = dict[str, str]()
    else:
        job, refused = read_job(config, keep_going=True)
        job = with_fitted_models(config, job)
    for warning in job_warnings(job):
        log.warning(warning)
    with contextlib.ExitStack() as stack:
        with clock.paused():
            places = destinations(config, output)
            for place in places.values():
                place.make_folder()
            places["file"].remove_old_working_files()
            target = places["file"].path
            inputs = functools.cache(lambda: identity(config, job))
            checkpoints = stack.enter_context(resumable(target, inputs, resume=resume))
        counterparties = Counterparties(config, job, target.parent)
        scratch = counterparties.store_bytes(on_disk=True)
        check_space(config, job, target.parent, checkpoints.journal.size, scratch)
        collected = Summary(job, counterparties, crif="crif" in places)
        with contextlib.ExitStack() as opened:
            with clock.paused():
                today, currency = job.market.today, job.market.currency
                file = opened.enter_context(filling(checkpoints.journal, "result", today, currency))
                write_processor(file, local=executor.is_local, resumed=bool(checkpoints.state))
            batch = _Batch(job, executor, file, collected, checkpoints, clock, progress, failures)
            for name, error in refused.items():
                batch.fail(name, InputError(*error.splitlines()))
            batch.run(config.settings.output.cube)
            collected.sort()
            summary = collected.document()
            total = time.perf_counter() - started
            summary["timings"] = {"engine_s": clock.seconds, "total_s": total}
            order_netting_sets(file, [entry["id"] for entry in collected.entries])
            write_run(file, job, summary)
            write_model(file, job)
            write_inputs(file, config, target)
            write_terms(file, job)
        checkpoints.journal.check()
        _write_side_files(places, job, collected)
    for warning in counterparties.warnings():
        log.warning(warning)
    summary["timings"]["total_s"] = time.perf_counter() - started
    return {**summary, "output": str(target)}


def _write_side_files(places: dict[str, Destination], job: Job, collected: Summary) -> None:
    simm = {
        item.id: item.csa.initial.parameters
        for item in job.netting_sets
        if item.csa and item.csa.initial
    }
    if "crif" in places and simm:
        write_crif(places["crif"].path, collected.risks, next(iter(simm.values())), simm)
    if "model" in places and (job.fits or job.fx_fit):
        write_model_file(places["model"].path, JointFit.of(job), job.market)


@dataclass
class _Batch:
    """The loop of a run over its groups of netting sets, with checkpoints.

    After a resume, ``saved`` holds some netting sets' sums over the first ``done`` paths.
    """

    job: Job
    executor: Executor
    file: Any
    collected: Summary
    checkpoints: Checkpoints
    clock: Stopwatch
    progress: Progress | None
    failures: list[XvaError] | None
    done: int = 0
    saved: dict[str, Arrays] = field(default_factory=dict)

    @property
    def counterparties(self) -> Counterparties:
        return self.collected.counterparties

    def run(self, cube: CubeKind) -> None:
        groups = self._groups(self._pending(), cube)
        self.executor.expect(groups)
        memory = memory_for(len(groups))
        for group in groups:
            self._run_group(group, memory)
            if group is not groups[-1] and self.checkpoints.due:
                self._save(0, {})
        if self.failures and not self.collected.entries:
            faults = [fault for failure in self.failures for fault in failure.faults]
            raise type(self.failures[0])(*faults, "no netting set is sound, so nothing is written")

    def fail(self, name: str, error: XvaError) -> None:
        """Records a netting set as failed and drops its group, or raises without --keep-going."""
        if self.failures is None:
            raise error
        self.failures.append(error)
        self.collected.failed[name] = str(error)
        self.counterparties.fail(name)
        self.file.get("netting_sets", {}).pop(link_name(name), None)

    def _ranges(self, done: int) -> list[range]:
        """Returns the ranges of paths between checkpoints. An analytic strip takes one step."""
        paths = self.job.simulation.paths
        return (
            checkpoint_ranges(paths, done) if self.job.method == "monte-carlo" else [range(paths)]
        )

    def _groups(self, pending: Sequence[NettingSet], cube: CubeKind) -> list[Requests]:
        """Returns the groups to simulate. One that a checkpoint has interrupted stays whole."""
        rest, whole = self._ranges(self.done), self._ranges(0)
        begun, fresh = list[SimulationRequest](), list[SimulationRequest]()
        for item in pending:
            chosen, ranges = (begun, rest) if item.id in self.saved else (fresh, whole)
            sums = self.counterparties.sums_of(item)
            chosen.append(SimulationRequest(self.job, item, ranges, cube, sums))
        return [*([begun] if begun else []), *self.executor.groups(fresh)]

    def _pending(self) -> Sequence[NettingSet]:
        """Restores any checkpoint, and returns the netting sets that are still to be valued."""
        job = self.job
        state = self.checkpoints.state
        if not state:
            log.info("Valuing %d netting set(s) on %s", len(job.netting_sets), job.market.today)
            return self.counterparties.in_order()
        self.collected.restore(state["summary"])
        for name, error in state["failed"].items():
            if name not in self.collected.failed:
                self.fail(name, CheckError(error))
        self.done = state["paths"]
        with self.checkpoints.arrays() as arrays:
            for number, (name, keys) in enumerate(state["begun"].items()):
                self.saved[name] = {key: arrays[f"{key}_{number}"] for key in keys}
            self.counterparties.restore(state["counterparties"], arrays)
        past = {entry["id"] for entry in self.collected.entries} | state["failed"].keys()
        pending = [item for item in self.counterparties.in_order() if item.id not in past]
        count, begun = len(job.netting_sets) - len(pending), len(self.saved)
        following = f"the next {begun}" if begun > 1 else "the next"
        log.info("Resuming after %d netting set(s) and %d paths of %s", count, self.done, following)
        self._advance(count * job.simulation.paths + begun * self.done)
        return pending

    def _run_group(self, group: Requests, memory: GroupMemory) -> None:
        started = time.monotonic()
        names = [request.netting_set.id for request in group]
        with self.clock.paused():
            writers = [NettingSetWriter(self.file, self.job, each.netting_set) for each in group]
        listeners = [functools.partial(self._write_cubes, writer) for writer in writers]
        self.counterparties.begin(group)
        so_far = accumulate_group(group, self.executor, listeners, memory)
        ranges = group[0].ranges
        for paths, outcomes in zip(ranges, so_far, strict=True):
            sound = self._sound(names, outcomes)
            if paths is not ranges[-1] and self.checkpoints.due_for_work_since(started):
                self._save(paths.stop, {name: sums.arrays() for name, sums in sound.items()})
        for name, writer in zip(names, writers, strict=True):
            try:
                if name in sound:
                    self._finish(writer, sound[name])
            except (CheckError, InputError) as error:
                self.fail(name, error)

    def _sound(
        self, names: Sequence[str], outcomes: Sequence[Outcome]
    ) -> dict[str, PathAccumulator]:
        """Returns the sums by netting set, with any that were saved. Records the new failures."""
        sound = {}
        for name, outcome in zip(names, outcomes, strict=True):
            if isinstance(outcome, PathAccumulator):
                sound[name] = outcome
                if name in self.saved:
                    outcome.restore(self.saved.pop(name))
            elif name not in self.collected.failed:
                self.fail(name, outcome)
        return sound

    def _write_cubes(self, writer: NettingSetWriter, cube_slice: CubeSlice) -> None:
        if cube_slice.summed:
            self.counterparties.add_paths(cube_slice)
            return
        if cube_slice.cubes:  # without cubes, other threads may be at work, so the clock runs on
            with self.clock.paused():
                writer.write_cubes(cube_slice)
                self.checkpoints.journal.check()
        if cube_slice.trade is None:
            self._advance(len(cube_slice.paths))

    def _finish(self, writer: NettingSetWriter, sums: PathAccumulator) -> None:
        result = build_result(self.job, writer.netting_set, sums)
        self.collected.add(result)
        self.counterparties.add_set(result, self._write_counterparty)
        with self.clock.paused():
            writer.write_figures(result)
            self.checkpoints.journal.check()

    def _write_counterparty(self, name: str, profile: CreditProfile) -> None:
        with self.clock.paused():
            write_counterparty(self.file, self.job, name, profile)

    def _save(self, paths: int, begun: Mapping[str, Arrays]) -> None:
        """Takes a checkpoint, with the sums of the netting sets that have ``paths`` behind them."""
        with self.clock.paused():
            counterparties, summed = self.counterparties.state()
            state = {
                "counterparties": counterparties,
                "summary": self.collected.state(),
                "failed": self.collected.failed,
                "paths": paths,
                "begun": {name: list(sums) for name, sums in begun.items()},
            }
            arrays = {
                f"{key}_{number}": array
                for number, sums in enumerate(begun.values())
                for key, array in sums.items()
            }
            self.checkpoints.save(self.file, state, {**arrays, **summed})

    def _advance(self, paths: int) -> None:
        if self.progress:
            self.progress(paths, self.job.simulation.paths * len(self.job.netting_sets))
