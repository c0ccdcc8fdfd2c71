"""The ways in which studies vary a job, and value it without allocation."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xva_cli.batch.stopwatch import Stopwatch
from xva_cli.config.studies import DAILY
from xva_cli.engine.analytic.strips import check_analytic
from xva_cli.engine.job import Job, Method, NettingSet, Simulation
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.simulate.requests import SimulationRequest
from xva_cli.engine.valuation import accumulate
from xva_cli.errors import InputError, unknown

FIGURES = ("cva", "dva")


@dataclass(frozen=True, eq=False)
class Reading:
    """The result after some number of paths, and the engine time of a run that stopped there."""

    result: NettingSetResult
    seconds: float


def value_at(
    job: Job, netting_set: NettingSet, counts: Iterable[int], executor: Executor = IN_PROCESS
) -> dict[int, Reading]:
    """Values a netting set at each path count, from one run: fewer paths are a prefix of more."""
    job = replace(job, figures=replace(job.figures, allocation=False))  # no study reports it
    stops = sorted(set(counts))
    ranges = [range(*pair) for pair in itertools.pairwise([0, *stops])]
    clock = Stopwatch()
    readings = {}
    so_far = accumulate(SimulationRequest(job, netting_set, ranges), executor)
    for count, sums in zip(stops, so_far, strict=True):
        with clock.paused():  # a longer run would not stop here to read off its figures
            readings[count] = Reading(build_result(job, netting_set, sums), clock.seconds)
    return readings


def value(job: Job, netting_set: NettingSet, executor: Executor = IN_PROCESS) -> NettingSetResult:
    """Values the netting set by the job's own method and path count."""
    paths = job.simulation.paths
    return value_at(job, netting_set, [paths], executor)[paths].result


def with_method(job: Job, method: Method) -> Job:
    """Returns the job under another method, without KVA. A strip is always risk-neutral."""
    changed = job if method == "monte-carlo" else with_simulation(job, measure="risk-neutral")
    return replace(changed, method=method, capital=replace(job.capital, cost=None))


def refusal(job: Job, netting_set: NettingSet) -> str | None:
    """Returns why the job's analytic strip cannot value this netting set, or None if it can."""
    try:
        check_analytic(job, netting_set)
    except InputError as error:
        return error.faults[0]
    return None


def with_simulation(job: Job, **changes: Any) -> Job:
    return replace(job, simulation=replace(job.simulation, **changes))


def canonical(simulation: Simulation) -> Simulation:
    """Returns the settings in a form that is equal for equal runs: all daily grids are one."""
    return replace(simulation, grid="standard") if simulation.step == DAILY else simulation


def under_scheme(netting_set: NettingSet, scheme: str) -> NettingSet:
    """Returns the netting set without the collateral that ``scheme`` leaves out.

    It is discounted as before, as are all schemes of one run.
    """
    if scheme == "none" or netting_set.csa is None:
        return replace(netting_set, csa=None, former_collateral=netting_set.collateral_currency)
    if scheme == "vm":
        return replace(netting_set, csa=replace(netting_set.csa, initial=None))
    return netting_set


def only(job: Job, ids: Sequence[str]) -> Job:
    """Returns the job with only these netting sets, or with all if ``ids`` is empty."""
    known = [netting_set.id for netting_set in job.netting_sets]
    if faults := [unknown("netting set", name, known) for name in ids if name not in known]:
        raise InputError(*(f"--netting-set: {fault}" for fault in faults))
    chosen = tuple(item for item in job.netting_sets if not ids or item.id in ids)
    return replace(job, netting_sets=chosen)


def with_names_in_use(job: Job) -> Job:
    """Returns the job without the credit pillars of other names, which need not be built again."""
    market = job.market
    names = dict.fromkeys([job.own_credit, *(item.counterparty for item in job.netting_sets)])
    pillars = {name: market.credit_pillars[name] for name in map(market.quoted_name, names)}
    proxies = {name: proxy for name, proxy in market.credit_proxies.items() if name in names}
    return replace(job, market=replace(market, credit_pillars=pillars, credit_proxies=proxies))


def without_extras(job: Job) -> Job:
    """Returns the job without allocation and PFE, and with only the credit names in use."""
    job = with_names_in_use(job)
    return replace(job, figures=replace(job.figures, allocation=False, pfe_quantiles=()))
