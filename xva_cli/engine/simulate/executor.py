"""Executors decide where paths are simulated. This one does it in the calling process."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.group import Group, Outcome
from xva_cli.engine.simulate.memory import GROUP_BYTES, held_bytes, in_groups
from xva_cli.engine.simulate.requests import CubeListener, Requests, SimulationRequest
from xva_cli.errors import XvaError

Returned = TypeVar("Returned")


class Executor:
    """Simulates on this process's threads. `cluster.ClusterExecutor` gives the same bits."""

    is_local = True  # whether every path is simulated on this machine's processor

    def groups(self, requests: Sequence[SimulationRequest]) -> list[Requests]:
        """Cuts requests that differ only in their netting sets into groups that fit in memory."""
        sizes = [held_bytes(request.job, request.netting_set) for request in requests]
        return [requests[part] for part in in_groups(sizes, GROUP_BYTES)]

    def expect(self, groups: Sequence[Requests]) -> None:
        """Announces the next groups in their order, so that a cluster can start on them early."""

    def simulate_group(
        self, group: Requests, listeners: Sequence[CubeListener], memory: GroupMemory | None = None
    ) -> Iterator[list[Outcome]]:
        """Yields each netting set's sums so far, or its error, after each range of paths."""
        return Group(group).run(group[0].ranges, listeners, memory)

    def simulate(
        self, request: SimulationRequest, on_cubes: CubeListener
    ) -> Iterator[PathAccumulator]:
        """Yields the sums so far of a netting set alone, or raises its error."""
        for (outcome,) in self.simulate_group([request], [on_cubes]):
            if isinstance(outcome, XvaError):
                raise outcome
            yield outcome

    def map(self, calls: Iterable[Callable[[], Returned]]) -> Iterator[Returned]:
        """Yields what each call returns, in order. A cluster runs each as one task."""
        return (call() for call in calls)


IN_PROCESS = Executor()
