"""The simulation of a group of netting sets on paths that they share. One set is a group too.

The paths come in slabs. Each slab is simulated once, on the days of all the sets, and then every
set takes its own days out of it, chunk by chunk.
"""

import collections
import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from xva_cli.engine.grid import distinct_days
from xva_cli.engine.plan.netting_set import SimulatedDays, simulated_days
from xva_cli.engine.plan.paths import PathPlan
from xva_cli.engine.side_by_side import (
    Share,
    can_run_side_by_side,
    run_in_turn,
    run_side_by_side,
)
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.memory import SLAB_BLOCKS, SLAB_BYTES
from xva_cli.engine.simulate.requests import CubeListener, CubeSlice, SimulationRequest
from xva_cli.engine.simulate.simulator import Simulator
from xva_cli.engine.simulate.slab_sums import SlabSums, summed_bytes
from xva_cli.engine.simulate.states import SharedStates, blocks_of, states_shape
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.errors import CheckError, InputError, XvaError
from xva_kernels.arrays import BLOCK, Integers
from xva_kernels.compiler.jit import current_threads, using_threads

# A netting set's sums so far, or the error that has ended it. The others in its group go on.
Outcome: TypeAlias = PathAccumulator | XvaError


class _Member:
    """A netting set of a group. Its plan is made when it is first needed."""

    days: SimulatedDays

    def __init__(self, request: SimulationRequest) -> None:
        self.request = request
        self.error: XvaError | None = None
        self._simulator: Simulator | None = None
        with self.failing_alone():
            self.days = simulated_days(request.job, request.netting_set)

    @contextlib.contextmanager
    def failing_alone(self) -> Iterator[None]:
        try:
            yield
        except (CheckError, InputError) as error:
            self.error = error

    def simulator(self) -> Simulator:
        self._simulator = self._simulator or Simulator(self.request, self.days)
        return self._simulator


class _Progress:
    """One member's sums in one run of its group."""

    def __init__(
        self,
        member: _Member,
        shared: SharedStates | None,
        memory: GroupMemory,
        summed: SlabSums,
        *,
        alone: bool,
    ) -> None:
        self.member = member
        self.shared = shared
        self.memory = memory
        self.summed = summed
        self.alone = alone  # if so, its workspace may stay allocated
        self.sums: PathAccumulator | None = None
        self.workspace: Workspace | None = None

    def add(self, paths: range, on_cubes: CubeListener, share: Share) -> None:
        """Adds ``paths`` to the sums. The workspace grows with the ``share`` of the threads."""
        arena = self.memory.workspaces.pop()
        with self.member.failing_alone():
            while paths and (threads := share()):
                with using_threads(threads):
                    simulator = self.member.simulator()
                    self.sums = self.sums or simulator.empty_sums(self.memory.sums)
                    self.workspace = simulator.workspace(
                        len(paths), self.shared, self.workspace, arena
                    )
                    for chunk in self.workspace.chunks(paths, self.sums.open_segment):
                        simulator.add(chunk, self.sums, on_cubes)
                        self.summed.add(self.member.request, chunk)
                        paths = range(chunk.paths.stop, paths.stop)
                        if share() != threads:
                            break
        if not self.alone:
            self.workspace = None
        self.memory.workspaces.append(arena)

    def outcome(self) -> Outcome:
        if self.member.error:
            return self.member.error
        assert self.sums
        self.sums.close()
        return self.sums


class Group:
    """Netting sets of one job that are simulated together.

    Those that need the same currencies share their paths. A set without such a partner simulates
    its own.
    """

    def __init__(self, requests: Sequence[SimulationRequest]) -> None:
        job = requests[0].job
        self.cubes = any(request.cubes != "none" for request in requests)
        self.members = [_Member(request) for request in requests]
        wanted = collections.defaultdict[tuple[str, ...], list[Integers]](list)
        for member in self._sound():
            wanted[member.days.currencies].append(member.days.days)
        self.shared = {
            names: PathPlan.risk_neutral(job, names, distinct_days(*days))
            for names, days in wanted.items()
            if len(days) > 1
        }

    def _sound(self) -> list[_Member]:
        return [member for member in self.members if not member.error]

    def planned(self) -> "Group":
        """Plans every member now, so that the plans can travel to other processes."""
        for member in self._sound():
            with member.failing_alone():
                member.simulator()
        return self

    def run(
        self,
        ranges: Sequence[range],
        listeners: Sequence[CubeListener],
        memory: GroupMemory | None = None,
    ) -> Iterator[list[Outcome]]:
        """Yields each set's outcome after each range of paths. Its sums stay the same object.

        Each set has a listener, which is called on this thread. Nothing runs during a yield.
        """
        blocks = self._blocks_per_slab(max(len(blocks_of(paths)) for paths in ranges))
        memory = (memory or GroupMemory()).for_next_group(current_threads())
        shared = {
            names: SharedStates(plan, memory.states.empty(*states_shape(plan, blocks)))
            for names, plan in self.shared.items()
        }
        summed = SlabSums([member.request for member in self.members], blocks, memory.states)
        runs = [
            _Progress(
                member,
                None if member.error else shared.get(member.days.currencies),
                memory,
                summed,
                alone=len(self.members) == 1,
            )
            for member in self.members
        ]
        for paths in ranges:
            cuts = (BLOCK * block for block in blocks_of(paths)[blocks::blocks])
            for start, stop in itertools.pairwise([paths.start, *cuts, paths.stop]):
                for states in shared.values():
                    states.simulate(blocks_of(range(start, stop)))
                summed.begin(range(start, stop))
                self._add_slab(range(start, stop), runs, listeners)
                summed.hand_over(listeners)
            yield [run.outcome() for run in runs]

    def _blocks_per_slab(self, most: int) -> int:
        block_bytes = sum(BLOCK * plan.means.nbytes for plan in self.shared.values())
        block_bytes = max(block_bytes, summed_bytes([member.request for member in self.members]))
        threads = current_threads()
        if self.shared:
            most = min(most, threads * SLAB_BLOCKS)
        return min(most, threads * max(1, SLAB_BYTES // max(1, threads * block_bytes)))

    def _add_slab(
        self, paths: range, runs: Sequence[_Progress], listeners: Sequence[CubeListener]
    ) -> None:
        sound = [pair for pair in zip(runs, listeners, strict=True) if not pair[0].member.error]
        # A cube must be written before its next chunk is simulated, and by the calling thread.
        if self.cubes or not can_run_side_by_side(len(sound)):
            run_in_turn([functools.partial(run.add, paths, listener) for run, listener in sound])
            return
        waiting = [collections.deque[CubeSlice]() for _ in sound]

        def report() -> None:
            for (run, listener), slices in zip(sound, waiting, strict=True):
                with run.member.failing_alone():
                    while slices:
                        listener(slices.popleft())

        pairs = zip(sound, waiting, strict=True)
        tasks = [functools.partial(run.add, paths, slices.append) for (run, _), slices in pairs]
        run_side_by_side(tasks, report)
