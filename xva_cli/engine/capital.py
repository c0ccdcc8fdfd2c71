"""A netting set's SA-CCR on the valuation date, which needs no simulation."""

import math
from dataclasses import replace

from xva_cli.basel.margining import margining_of
from xva_cli.basel.positions import describe, held_today
from xva_cli.basel.sa_ccr import Contract, SaCcr, exposure_at_default, weighted_maturity
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import plan_netting_set
from xva_cli.engine.simulate.accumulator import TodaysRisk
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.errors import within
from xva_cli.models.prices import trade_values
from xva_cli.periods import DAYS_PER_YEAR, Period


def todays_sa_ccr(job: Job, netting_set: NettingSet) -> SaCcr:
    """Returns the netting set's SA-CCR under its own CSA, in the run's currency."""
    market, parameters = job.market_of(netting_set), job.capital.parameters
    contracts = list[Contract]()
    lives = list[tuple[float, float]]()
    for trade in netting_set.trades:
        positions, own_lives = map(held_today, describe(trade, job.market))
        contracts += [item.todays_contract(trade.id, market, job.capital) for item in positions]
        lives += [
            (life.todays_notional(market), life.maturity / DAYS_PER_YEAR) for life in own_lives
        ]
    value = math.fsum(trade_values(netting_set.trades, market, job.joint_model))
    csa = netting_set.csa
    price = market.fx_rate((csa.currency if csa else None) or market.currency)
    margining = margining_of(csa, netting_set.live_trade_count, parameters, price)
    collateral, nica = _collateral(job, netting_set, value, price)
    with within(f"netting set {netting_set.id!r}"):
        found = exposure_at_default(contracts, parameters, value, collateral, nica, margining)
    return replace(found, maturity=weighted_maturity(lives))


def _collateral(
    job: Job, netting_set: NettingSet, value: float, price: float
) -> tuple[float, float]:
    """Returns C and NICA. ``price`` is that of the CSA's currency.

    The balance of variation margin includes the independent amount. Initial margin that we post is
    segregated, and so counts in neither.
    """
    csa = netting_set.csa
    if csa is None:
        return 0.0, 0.0
    margin = csa.variation
    held, posted = margin.collected.opening_balance, margin.posted.opening_balance
    balance = margin.due(value / price) if held is None or posted is None else held - posted
    initial = csa.initial.collected.opening_balance if csa.initial else 0.0
    if initial is None:
        assert csa.initial
        initial = csa.initial.collected.due(_todays_simm(job, netting_set) / price)
    return price * (balance + initial), price * (margin.independent_amount + initial)


def _todays_simm(job: Job, netting_set: NettingSet) -> float:
    """Returns the SIMM to collect today, from one block of paths on as few dates as can be."""
    simulation = replace(job.simulation, step=Period(100, "Y"), grid="standard")
    plan = plan_netting_set(replace(job, simulation=simulation), netting_set, 0.0)
    today = TodaysRisk.of(Workspace(plan, 1).run(range(1)))
    assert today
    return today.collected
