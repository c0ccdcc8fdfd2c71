"""The sums, path by path, of the positive exposures of a group's netting sets over one slab."""

import threading
from collections.abc import Sequence

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.plan.summed_days import summed_rows
from xva_cli.engine.simulate.arena import Arena
from xva_cli.engine.simulate.requests import CubeListener, CubeSlice, Requests, SimulationRequest
from xva_cli.engine.simulate.states import blocks_of
from xva_cli.engine.simulate.workspace import SimulatedChunk
from xva_kernels.arrays import BLOCK, Integers
from xva_kernels.exposure.summed import add_exposures


def summed_bytes(requests: Requests) -> int:
    """Returns the size of one block of all the sums that these requests add to."""
    sizes = {item.name: len(item.days) for request in requests for item in request.sums}
    return 8 * BLOCK * sum(sizes.values())


class SlabSums:
    """Adds each chunk of a group's netting sets to the sums that their requests name."""

    def __init__(self, requests: Requests, blocks: int, arena: Arena) -> None:
        self._owners: dict[str, int] = {}  # the member whose listener is handed each sum
        self._days: dict[str, Integers] = {}
        for number, request in enumerate(requests):
            for name, days in request.sums:
                self._owners.setdefault(name, number)
                self._days[name] = days
        self._sums = {
            name: arena.empty(blocks, len(days), BLOCK) for name, days in self._days.items()
        }
        self._locks = {name: threading.Lock() for name in self._days}
        self._rows: dict[tuple[SimulationRequest, str], Integers] = {}
        self._paths = range(0)

    def begin(self, paths: range) -> None:
        """Starts the slab of these paths."""
        self._paths = paths
        for sums in self._sums.values():
            sums[: len(blocks_of(paths))] = 0.0

    def add(self, request: SimulationRequest, chunk: SimulatedChunk) -> None:
        """Adds one netting set's chunk. Any thread may call it."""
        first = chunk.blocks.start - self._paths.start // BLOCK
        for name, days in request.sums:
            if (request, name) not in self._rows:
                grid = chunk.workspace.plan.grid
                self._rows[request, name] = summed_rows(request.job, grid, days)
            sums = self._sums[name][first : first + len(chunk.blocks)]
            with self._locks[name]:
                add_exposures(chunk.workspace.cube[0], self._rows[request, name], sums)

    def hand_over(self, listeners: Sequence[CubeListener]) -> None:
        """Passes each finished sum to the listener of the first netting set in it."""
        for name, days in self._days.items():
            grid = Grid(days, np.full(len(days), -1), False, int(days[-1]))
            cubes = {name: self._sums[name][: len(blocks_of(self._paths))]}
            listeners[self._owners[name]](CubeSlice(grid, self._paths, cubes, summed=True))
