"""The memory that a netting set takes, and the groups of netting sets that fit in it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from xva_cli.engine.grid import build_grid, last_exposure_day
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.bermudans import table_bytes
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.requests import CubeKind
from xva_cli.margin.csa import schemes_of
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Integers
from xva_kernels.exposure.histogram import BINS
from xva_kernels.exposure.profiles import CUBE_COUNTS, SUM_COUNTS

# The plans and sums of a group of netting sets take at most this much, in at most so many sets.
# More would save little: sharing among n sets spares all but 1/n of the time for paths.
GROUP_BYTES, GROUP_SETS = 384 << 20, 32
SLAB_BYTES = 100 << 20  # of a group's shared states, unless one block for each thread takes more
SLAB_BLOCKS = 4  # for each thread; more would only crowd the processor's caches
# Allocation keeps at most this much of a block's SIMM risks, and values any later days again.
RISK_BYTES = 160 << 20

# Rounded from our own measurements.
_OPTION_BYTES = 1e3  # for each date, which errs on the safe side
_AGED_BYTES = 30  # under KVA, for each date of each option and each FX trade
# With several currencies: each one's tables by lag, and what a day takes for each currency's
# series, for its projections under initial margin, and for each pair that trades link.
_BYTES_PER_CURRENCY = 20e6
_SERIES_BYTES, _PROJECTION_BYTES, _PAIR_BYTES = 1500, 3000, 200
# What allocation takes on a day: for a block's slopes, for its risks in each currency, and for the
# sums of SIMM's gradient in each currency.
_SLOPE_BYTES, _DAILY_RISK_BYTES, _MOMENT_BYTES = 8e3, 50e3, 15e3


def cube_layers(netting_set: NettingSet, cube: CubeKind) -> int:
    own = CUBE_COUNTS[len(schemes_of(netting_set.csa))]
    return int({"none": 0, "netting_set": own, "trade": own + len(netting_set.trades)}[cube])


def cube_bytes(job: Job, netting_set: NettingSet, cube: CubeKind, paths: int) -> int:
    """Returns an upper bound on the size of a netting set's cubes for so many paths."""
    return 8 * cube_layers(netting_set, cube) * most_dates(job, netting_set) * paths


def most_dates(job: Job, netting_set: NettingSet) -> int:
    """Returns an upper bound on the number of dates in the netting set's grid."""
    end = last_exposure_day(netting_set, job.market)
    steps = math.ceil(end / (job.simulation.step.years * 250))
    jumps = len(netting_set.payment_days) + len(netting_set.event_days)
    first_days = math.ceil(netting_set.csa.margin_period.years * 400) if netting_set.csa else 0
    if any(trade.fx for trade in netting_set.trades):  # the days that follow each FX reset
        jumps *= 2 + math.ceil(job.simulation.step.years * 12)
    per_jump = {"standard": 0, "joint": 1, "bracketed": 4}[job.simulation.grid]
    return min(end + 1, steps + per_jump * jumps + first_days + 12)


def held_bytes(job: Job, netting_set: NettingSet) -> int:
    """Returns a generous estimate of the memory that a netting set's plan and sums take."""
    dates = most_dates(job, netting_set)
    plan = _joint_plan_bytes(job, netting_set, 2 * dates) if job.foreign else 0
    last = netting_set.payment_days.max(initial=0)
    plan += _bermudan_bytes(netting_set, np.linspace(0, last, 2 * dates, dtype=np.int64))
    options = sum(len(part.options) for trade in netting_set.trades for part in trade.parts)
    plan += _allocation_bytes(job, netting_set, dates)[1]
    plan += _capital_bytes(job, netting_set, dates)[1]
    return round(plan + dates * (_sums_bytes_per_date(netting_set) + _OPTION_BYTES * options))


def _sums_bytes_per_date(netting_set: NettingSet) -> int:
    sums: int = SUM_COUNTS[len(schemes_of(netting_set.csa))]
    return 2 * 8 * sums * PARTIAL_SUMS + 4 * BINS


def in_groups(sizes: Sequence[int], most_bytes: int) -> Iterator[slice]:
    """Cuts netting sets of these sizes into consecutive groups. A large one stays alone."""
    first = held = 0
    for number, size in enumerate(sizes):
        if number > first and (held + size > most_bytes or number - first == GROUP_SETS):
            yield slice(first, number)
            first, held = number, 0
        held += size
    if sizes:
        yield slice(first, len(sizes))


def memory_for(groups: int) -> GroupMemory:
    """Returns the memory that so many groups use in turn. One alone has nothing to reuse."""
    slabs = 2 * SLAB_BYTES  # of states, and of sums by counterparty
    return GroupMemory(slabs, GROUP_BYTES) if groups > 1 else GroupMemory()


def set_bytes(job: Job, netting_set: NettingSet) -> tuple[int, int]:
    """Returns the memory of one block of a netting set's paths, and that of its sums and plan."""
    grid = build_grid(netting_set, job.market, job.simulation)
    schemes = len(schemes_of(netting_set.csa))
    valued = np.union1d(grid.days, grid.call_days)
    days = len(valued)
    dates = len(grid.days)
    states = 4 * len(job.simulated_currencies(netting_set)) if job.foreign else 3
    block = 8 * BLOCK * ((states + 2) * days + (2 + CUBE_COUNTS[schemes]) * dates)
    block += 8 * dates * SUM_COUNTS[schemes] * PARTIAL_SUMS
    if (terms := job.wrong_way(netting_set)) and terms.jump:
        block *= 4  # the paths on both sides of the jump, and those again side by side
    plan = round(_joint_plan_bytes(job, netting_set, days)) if job.foreign else 0
    plan += _bermudan_bytes(netting_set, valued)
    slopes, moments = _allocation_bytes(job, netting_set, dates)
    sums, aged = _capital_bytes(job, netting_set, dates)
    return block + slopes + sums, plan + moments + aged + dates * _sums_bytes_per_date(netting_set)


def _capital_bytes(job: Job, netting_set: NettingSet, dates: int) -> tuple[int, int]:
    """Returns the rough memory that any KVA takes for one block, and for its sums and amounts."""
    if job.capital.cost is None:
        return 0, 0
    sums = 8 * dates * 2 * len(schemes_of(netting_set.csa)) * PARTIAL_SUMS
    apart = sum(len(trade.rate_options) + bool(trade.fx) for trade in netting_set.trades)
    return sums, 2 * sums + round(_AGED_BYTES * dates * apart)


def _allocation_bytes(job: Job, netting_set: NettingSet, dates: int) -> tuple[int, int]:
    """Returns the rough memory that any allocation takes for one block, and for its sums."""
    if not job.figures.allocation:
        return 0, 0
    margined = bool(netting_set.csa and netting_set.csa.initial)
    count = margined * dates * len(netting_set.currencies(job.market.currency))
    risks = min(_DAILY_RISK_BYTES * count, RISK_BYTES)
    return round(_SLOPE_BYTES * dates + risks), round(_MOMENT_BYTES * count)


def _joint_plan_bytes(job: Job, netting_set: NettingSet, days: int) -> float:
    """Returns the rough size of a netting set's plan in a run with several currencies."""
    count = len(netting_set.currencies(job.market.currency))
    margined = bool(netting_set.csa and netting_set.csa.initial)
    pairs = {frozenset(trade.fx.currencies) for trade in netting_set.trades if trade.fx}
    daily = count * (_SERIES_BYTES + margined * _PROJECTION_BYTES) + _PAIR_BYTES * len(pairs)
    return count * _BYTES_PER_CURRENCY + days * daily


def _bermudan_bytes(netting_set: NettingSet, days: Integers) -> int:
    """Returns the rough size of the tables of a netting set's Bermudans."""
    margined = bool(netting_set.csa and netting_set.csa.initial)
    return sum(
        table_bytes(item.expiries, int((days <= item.expiries[-1]).sum()), margined=margined)
        for trade in netting_set.trades
        for part in trade.parts
        for item in part.bermudans
    )
