"""Value a job's netting sets, one after another."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.adjustments import adjustments
from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan import plan_netting_set, plan_trades
from xva_cli.engine.simulate import Wave, simulate
from xva_cli.engine.statistics import Estimate, Samples, Totals
from xva_cli.errors import CheckError
from xva_cli.margin.csa import schemes_of
from xva_cli.models.bonds import present_values
from xva_kernels.layout import Floats


@dataclass(frozen=True, eq=False)
class NettingSetResult:
    """Profiles are discounted means on the grid, named as in the result file."""

    netting_set: NettingSet
    grid: Grid
    trade_values: Floats
    adjustments: Mapping[str, Mapping[str, Samples]]  # by scheme, then name
    profiles: Mapping[str, Estimate[Floats]]

    @property
    def npv(self) -> float:
        return math.fsum(self.trade_values)

    @property
    def own_scheme(self) -> str:
        return schemes_of(self.netting_set.csa)[-1]


WaveListener = Callable[[Grid, Wave], None]


def value_netting_set(
    job: Job, netting_set: NettingSet, listener: WaveListener | None = None, *, cubes: bool = False
) -> NettingSetResult:
    """``listener`` sees each wave as it is done, with its cubes if they are asked for."""
    plan = plan_netting_set(job, netting_set)
    totals = Totals(plan, job.simulation.sampler)
    for wave in simulate(plan, range(job.simulation.paths), cubes=cubes):
        totals.add(wave)
        if listener:
            listener(plan.grid, wave)
    return summarise(job, netting_set, plan.grid, totals)


def summarise(job: Job, netting_set: NettingSet, grid: Grid, totals: Totals) -> NettingSetResult:
    trade_values = present_values(netting_set.trades, job.market, job.model)
    if not (np.isfinite(totals.sums).all() and np.isfinite(trade_values).all()):
        raise CheckError(
            f"netting set {netting_set.id!r}: the simulation gave figures that are not finite; "
            "check the model's volatilities and the trades' sizes"
        )
    samples = {name: totals[name] for name in totals.names}
    for scheme in schemes_of(netting_set.csa):
        samples[f"ee_{scheme}"] = samples[f"epe_{scheme}"] + samples[f"ene_{scheme}"]
    return NettingSetResult(
        netting_set,
        grid,
        trade_values,
        adjustments(job, netting_set, grid, totals),
        {name: sample.profile() for name, sample in samples.items()},
    )


def trade_cubes(job: Job, netting_set: NettingSet, grid: Grid) -> Iterator[tuple[int, Wave]]:
    """Each trade's number and its waves, valued alone on the netting set's paths and dates."""
    for number, trade in enumerate(netting_set.trades):
        plan = plan_trades(job, [trade], None, grid)
        for wave in simulate(plan, range(job.simulation.paths), cubes=True):
            yield number, wave
