"""Where paths are simulated: in this process, unless a backend is put in its place."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from xva_cli.engine.adjustments import integrals
from xva_cli.engine.allocation import Contributions
from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan import plan_netting_set
from xva_cli.engine.simulate import SimulatedChunk, Workspace, blocks_per_chunk
from xva_cli.engine.totals import PathAccumulator
from xva_cli.engine.trade_values import TradeValues, trade_cube
from xva_cli.margin.csa import schemes_of
from xva_kernels.arrays import Floats

CubeKind: TypeAlias = Literal["netting_set", "trade", "none"]


@dataclass(frozen=True, eq=False)
class CubeSlice:
    """Some paths' cubes (dates, paths), if any were asked for: a netting set's or a trade's."""

    grid: Grid
    paths: range
    cubes: dict[str, Floats]
    trade: int | None = None


Listener: TypeAlias = Callable[[CubeSlice], None]


@dataclass(frozen=True, eq=False)
class SimulationRequest:
    """A netting set to simulate over consecutive ranges of paths."""

    job: Job
    netting_set: NettingSet
    ranges: Sequence[range]
    cubes: CubeKind = "none"


class Simulator:
    """A planned order."""

    def __init__(self, order: SimulationRequest) -> None:
        job, netting_set = order.job, order.netting_set
        self.cubes, self.sampler = order.cubes, job.simulation.sampler
        self.plan = plan_netting_set(job, netting_set)
        self.allocated, self.trades = None, None
        if job.figures.allocation and netting_set.trades:
            own_scheme = schemes_of(netting_set.csa)[-1]
            self.allocated = integrals(job, netting_set, self.plan.grid)[own_scheme]
        if self.allocated or order.cubes == "trade":
            margins = any(item.profile == "im_posted" for item in (self.allocated or {}).values())
            self.trades = TradeValues(job, netting_set, self.plan, margins=margins)

    def run(self, ranges: Sequence[range], listener: Listener) -> Iterator[PathAccumulator]:
        """The running totals after each range of paths."""
        totals, cubes = PathAccumulator.empty(self.plan, self.sampler), self.cubes != "none"
        blocks = blocks_per_chunk(self.plan, max(map(len, ranges)))
        workspace = Workspace(self.plan, blocks, cubes=cubes or self.allocated is not None)
        for paths in ranges:
            for wave in workspace.chunks(paths):
                totals.add(wave, self._value_trades(wave, listener))
                listener(CubeSlice(self.plan.grid, wave.paths, wave.cubes if cubes else {}))
            totals.close()
            yield totals

    def _value_trades(self, wave: SimulatedChunk, listener: Listener) -> Floats | None:
        """Pass on each trade's cube, and return its shares, where either is wanted."""
        contributions = Contributions(wave, self.allocated) if self.allocated else None
        shares = []
        for number, (values, margins) in enumerate(self.trades(wave) if self.trades else ()):
            if contributions:
                shares.append(contributions.of(values, margins))
            if self.cubes == "trade":
                cube = {"trade_value": trade_cube(wave, values)}
                listener(CubeSlice(self.plan.grid, wave.paths, cube, number))
        return np.stack(shares, axis=1) if shares else None


# An outcome runs when it is asked: it tells the listener of each slab, and yields the grid and the
# running totals after each of the order's ranges. A backend yields one outcome per order, in turn.
Outcome: TypeAlias = Callable[[Listener], Iterator[tuple[Grid, PathAccumulator]]]
Backend: TypeAlias = Callable[[Sequence[SimulationRequest]], Iterator[Outcome]]


def in_process(orders: Sequence[SimulationRequest]) -> Iterator[Outcome]:
    for order in orders:

        def outcome(
            listener: Listener, order: SimulationRequest = order
        ) -> Iterator[tuple[Grid, PathAccumulator]]:
            simulator = Simulator(order)
            for totals in simulator.run(order.ranges, listener):
                yield simulator.plan.grid, totals

        yield outcome


_backend: ContextVar[Backend] = ContextVar("backend", default=in_process)


def execute(orders: Sequence[SimulationRequest]) -> Iterator[Outcome]:
    return _backend.get()(orders)


def runs_in_process() -> bool:
    return _backend.get() is in_process


@contextlib.contextmanager
def using_backend(backend: Backend) -> Iterator[None]:
    token = _backend.set(backend)
    try:
        yield
    finally:
        _backend.reset(token)
