"""The one entry to the engine. It values a netting set by the job's method."""

from collections.abc import Iterator, Sequence

from xva_cli.engine.analytic.strips import strip_profiles
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.simulate.group import Outcome
from xva_cli.engine.simulate.requests import CubeListener, Requests, SimulationRequest
from xva_cli.errors import CheckError, InputError


def accumulate(
    request: SimulationRequest,
    executor: Executor = IN_PROCESS,
    on_cubes: CubeListener = lambda _: None,
) -> Iterator[PathAccumulator]:
    """Yields the sums so far after each range of paths; `build_result` makes figures of them.

    A strip of options has no paths, so it yields its exact profiles for every range.
    """
    if request.job.method == "monte-carlo":
        yield from executor.simulate(request, on_cubes)
    else:
        yield from [strip_profiles(request.job, request.netting_set)] * len(request.ranges)


def accumulate_group(
    group: Requests, executor: Executor, listeners: Sequence[CubeListener], memory: GroupMemory
) -> Iterator[list[Outcome]]:
    """Does as `accumulate` for several netting sets. One that fails yields its error instead."""
    if group[0].job.method == "monte-carlo":
        return executor.simulate_group(group, listeners, memory)
    return iter([list(map(_strip, group))] * len(group[0].ranges))


def _strip(request: SimulationRequest) -> Outcome:
    try:
        return strip_profiles(request.job, request.netting_set)
    except (CheckError, InputError) as error:
        return error


def value_netting_set(
    job: Job, netting_set: NettingSet, executor: Executor = IN_PROCESS
) -> NettingSetResult:
    """Values the netting set on all of the job's paths, without cubes or checkpoints."""
    request = SimulationRequest(job, netting_set, [range(job.simulation.paths)])
    (sums,) = accumulate(request, executor)
    return build_result(job, netting_set, sums)
