"""What an executor is asked to simulate, and the cubes that it hands back on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.summed_days import SummedDays
from xva_kernels.arrays import Floats

CubeKind: TypeAlias = Literal["netting_set", "trade", "none"]


@dataclass(frozen=True, eq=False)
class CubeSlice:
    """The cubes (dates, paths) of consecutive paths, by name; empty if none were asked for.

    A cube holds one figure on every date and path. These belong to the netting set, or to trade
    number ``trade``. The next chunk overwrites the arrays.

    If ``summed``, it holds one of the request's `sums` over the whole group instead, by its name
    and as (blocks, dates, BLOCK).
    """

    grid: Grid
    paths: range
    cubes: dict[str, Floats]
    trade: int | None = None
    summed: bool = False


CubeListener: TypeAlias = Callable[[CubeSlice], None]


@dataclass(frozen=True, eq=False)
class SimulationRequest:
    """A netting set to simulate over consecutive ranges of paths, and the cubes to hand back."""

    job: Job
    netting_set: NettingSet
    ranges: Sequence[range]
    cubes: CubeKind = "none"
    sums: tuple[SummedDays, ...] = ()  # that its positive exposure goes into, path by path


# The requests of a group, which differ only in their netting sets.
Requests: TypeAlias = Sequence[SimulationRequest]
