"""The three kernels of a simulation, run over one chunk of paths at a time."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.positions import OneCurrency, Positions
from xva_cli.engine.plan.steps import ChunkArrays
from xva_cli.engine.simulate.arena import Arena
from xva_cli.engine.simulate.segments import segments
from xva_cli.engine.simulate.states import SharedStates, blocks_of, simulate_states, states_shape
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Singles, aligned
from xva_kernels.compiler.jit import current_threads
from xva_kernels.currencies.netting_set import value_joint_paths
from xva_kernels.exposure.profiles import CUBE_COUNTS, CUBES, SUM_COUNTS, expose_paths
from xva_kernels.valuation.netting_set import value_paths

# A thread takes as many blocks at once as fit in about this much memory, and at least one.
# With more, each kernel would find what the last one wrote gone from the processor's caches.
_BYTES_PER_THREAD = 2 << 20
# Sets that share paths crowd those caches anyway, and gain more from fewer calls to the kernels.
_SHARING_BYTES_PER_THREAD = 16 << 20


class Workspace:
    """The arrays for one chunk of paths. They set a run's memory, whatever its path count."""

    def __init__(
        self,
        plan: Plan,
        blocks: int,
        *,
        cubes: bool = False,
        risks: int = 1,
        shared: SharedStates | None = None,
        in_place: bool = False,
        arena: Arena | None = None,
    ) -> None:
        """Allocates room for ``blocks`` blocks, and for all the cubes if ``cubes`` is set.

        The sensitivities of the first ``risks`` margin days are kept. The first is today. States
        are simulated here, unless they are ``shared``. Those are copied, unless the plan reads
        them ``in_place``. The large arrays come from any ``arena``.
        """
        dates = len(plan.grid.days)
        schemes = plan.collateral.schemes
        self.plan = plan
        self._shared = shared if in_place else None
        own = functools.partial(simulate_states, plan.paths)
        self._fill_states = shared.source(plan.paths) if shared and not in_place else own
        array = arena.empty if arena else aligned
        self.states = array(*states_shape(plan.paths, 0 if in_place else blocks))
        self.values = array(blocks, plan.value_rows, plan.value_size, BLOCK)
        self.margins = array(blocks, plan.margin_rows, 2, BLOCK)
        self.risks = array(blocks, risks, plan.positions.risk_rows, BLOCK)
        self.weights = aligned(blocks, BLOCK)
        self.cube = array(CUBE_COUNTS[schemes] if cubes else 1, dates, blocks * BLOCK)
        self._fillers = [step.filler(blocks) for step in plan.steps]
        self.further = [aligned(blocks, dates, len(s.names), PARTIAL_SUMS) for s in plan.steps]

    def chunks(self, paths: range, sums: Callable[[], Floats]) -> Iterator["SimulatedChunk"]:
        """Simulates ``paths`` in order into ``sums()``. No chunk spans two segments."""
        size = self.weights.size
        for part in segments(paths):
            for start in range(part.start // BLOCK * BLOCK, part.stop, size):
                yield self.run(range(max(start, part.start), min(start + size, part.stop)), sums())

    def run(self, paths: range, sums: Floats | None = None) -> "SimulatedChunk":
        """Simulates the blocks that hold ``paths``, and adds those paths' profiles to ``sums``."""
        plan = self.plan
        chunk = SimulatedChunk(paths, self, np.zeros(sums_shape(plan)) if sums is None else sums)
        count = len(chunk.blocks)
        self.weights[:] = 0.0
        self.weights.reshape(-1)[chunk.lanes] = 1.0
        self.draw(chunk.blocks)
        states, values, margins = self.states, self.values[:count], self.margins[:count]
        value_positions(plan.positions, states, values, margins, self.risks)
        outputs = chunk.sums, self.cube, current_threads()
        expose_paths(plan.collateral, states, values, margins, self.weights, *outputs)
        for fill, further in zip(self._fillers, self.further, strict=True):
            fill(ChunkArrays(states, values, margins, self.weights, self.cube), further[:count])
        return chunk

    def draw(self, blocks: range) -> None:
        """Fills the states with the paths of these blocks."""
        if self._shared:
            self.states = self._shared.of(blocks)
        else:
            self._fill_states(blocks, self.states)


def sums_shape(plan: Plan) -> tuple[int, ...]:
    """Returns the shape of the sums of a plan's profiles: (dates, SUMS, PARTIAL_SUMS)."""
    return len(plan.grid.days), SUM_COUNTS[plan.collateral.schemes], PARTIAL_SUMS


def value_positions(
    held: Positions,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
    gradient: Singles | None = None,
    first: int = 0,
) -> None:
    """Runs the valuation kernel that suits the positions, on as many blocks as ``values`` has."""
    if gradient is None:
        gradient = np.empty((len(values), 0, 2, 0, BLOCK), np.float32)
    outputs = values, margins, risks, gradient, first
    if isinstance(held, OneCurrency):
        own = states[0, : len(values)]
        value_paths(
            held.book, held.proxies, held.tables, held.timeline, held.setting.simm, own, *outputs
        )
    else:
        entries, book, proxies = held.books
        given = held.tables, held.fx, held.timelines, held.settings[0].simm, held.simm, held.days
        value_joint_paths(entries, book, proxies, *given, states, *outputs)


@dataclass(frozen=True, eq=False)
class SimulatedChunk:
    """Consecutive paths that have just been simulated. The next chunk overwrites its arrays."""

    paths: range
    workspace: Workspace
    sums: Floats  # to which its profiles were added

    @property
    def blocks(self) -> range:
        """Returns the numbers of the blocks that hold its paths."""
        return blocks_of(self.paths)

    @property
    def lanes(self) -> slice:
        """Returns where its paths lie among those of its blocks."""
        skipped = self.paths.start % BLOCK
        return slice(skipped, skipped + len(self.paths))

    @property
    def cubes(self) -> dict[str, Floats]:
        """Returns the cubes (dates, paths) by name: exposure, and any others that are kept."""
        return dict(zip(CUBES, self.workspace.cube[:, :, self.lanes], strict=False))


def bytes_per_block(plan: Plan) -> int:
    """Returns the size of one block's states, values and margins."""
    rows = len(plan.currencies) * plan.state_size * len(plan.timeline.days)
    return 8 * BLOCK * (rows + plan.value_size * plan.value_rows + 2 * plan.margin_rows)


def blocks_per_chunk(plan: Plan, paths: int, *, sharing: bool = False) -> int:
    """Returns how many blocks to simulate at once, to stay in cache. No figure depends on it."""
    room = _SHARING_BYTES_PER_THREAD if sharing else _BYTES_PER_THREAD
    fitting = current_threads() * max(1, room // bytes_per_block(plan))
    return min(fitting, -(-paths // BLOCK))
