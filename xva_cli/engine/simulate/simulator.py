"""One netting set's part in a simulation: its plan, and what is kept of each chunk."""

from xva_cli.engine.adjustments import integrals
from xva_cli.engine.plan.netting_set import Plan, SimulatedDays
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.allocation import Allocation
from xva_cli.engine.simulate.arena import Arena
from xva_cli.engine.simulate.requests import CubeListener, CubeSlice, SimulationRequest
from xva_cli.engine.simulate.segments import SEGMENT
from xva_cli.engine.simulate.spot_check import checked_plan
from xva_cli.engine.simulate.states import SharedStates
from xva_cli.engine.simulate.trade_values import TradeValues, trade_cube
from xva_cli.engine.simulate.workspace import SimulatedChunk, Workspace, blocks_per_chunk
from xva_cli.engine.simulate.wrong_way_allocation import WrongWayAllocation
from xva_cli.margin.csa import schemes_of


class Simulator:
    """Simulates one netting set from its precomputed plan."""

    def __init__(self, request: SimulationRequest, days: SimulatedDays) -> None:
        job, netting_set = request.job, request.netting_set
        self.cubes = request.cubes
        self.sampler = job.simulation.sampler
        self.plan = checked_plan(job, netting_set, days)
        self.allocation = None
        self.trades = None
        self._reader: Plan | None = None  # reads its group's states in place
        if job.figures.allocation and netting_set.trades:
            own_scheme = schemes_of(netting_set.csa)[-1]
            figures = integrals(job, netting_set, self.plan.grid)[own_scheme]
            kind = WrongWayAllocation if job.wrong_way(netting_set) else Allocation
            self.allocation = kind(job, netting_set, self.plan, figures)
        if request.cubes == "trade":
            self.trades = TradeValues(netting_set.trades, self.plan)

    def empty_sums(self, arena: Arena | None = None) -> PathAccumulator:
        return PathAccumulator.empty(self.plan, self.sampler, arena)

    def workspace(
        self, paths: int, shared: SharedStates | None, old: Workspace | None, arena: Arena
    ) -> Workspace:
        """Returns a workspace for up to ``paths`` at once: the ``old`` one, if that is enough."""
        blocks = blocks_per_chunk(self.plan, paths, sharing=shared is not None)
        if self.allocation:  # its slopes and risks take far more room than the values
            blocks = blocks_per_chunk(self.plan, min(paths, SEGMENT))
        if old and len(old.weights) >= blocks:
            return old
        arena.reset()
        if self.allocation:
            days = self.allocation.risk_days
            return Workspace(self.plan, blocks, cubes=True, risks=days, shared=shared, arena=arena)
        if shared and not self.trades:
            self._reader = self._reader or shared.in_place(self.plan)
        reader = self._reader
        cubes, in_place = self.cubes != "none", reader is not None
        return Workspace(
            reader or self.plan, blocks, cubes=cubes, shared=shared, in_place=in_place, arena=arena
        )

    def add(self, chunk: SimulatedChunk, sums: PathAccumulator, on_cubes: CubeListener) -> None:
        """Adds a chunk to the sums, and passes its cubes to ``on_cubes``."""
        sums.add(chunk, self.allocation)
        for number, (values, _) in enumerate(self.trades(chunk) if self.trades else ()):
            cube = {"trade_value": trade_cube(chunk, values)}
            on_cubes(CubeSlice(self.plan.grid, chunk.paths, cube, number))
        cubes = chunk.cubes if self.cubes != "none" else {}
        on_cubes(CubeSlice(self.plan.grid, chunk.paths, cubes))
