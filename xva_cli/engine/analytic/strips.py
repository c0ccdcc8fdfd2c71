"""XVA without simulation: each date's expected exposure is the price of an option.

A strip is the series of those options, one for each date, as in the paper's appendix "XVA
Analytical Formulas". It values only linear trades without collateral.
"""

from typing import Any

import numpy as np

from xva_cli.engine.analytic.g2 import LinearBook, g2_exposure
from xva_cli.engine.analytic.sabr import sabr_exposure, swap_coupons
from xva_cli.engine.grid import build_grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.errors import InputError, within
from xva_cli.models.sabr import SabrSurface
from xva_cli.trades.flows import Flows


def check_analytic(job: Job, netting_set: NettingSet) -> None:
    """Raises InputError, with every reason, if the job's strip cannot value the netting set."""
    reasons = []
    if job.foreign:
        reasons.append("several currencies: its options are on the rates of one")
    if job.simulation.measure == "published":
        reasons.append("the measure 'published': a strip of options is free of arbitrage")
    if job.figures.allocation:
        reasons.append("figures.allocation: the shares of trades come from paths")
    if job.wrong_way(netting_set):
        reasons.append(f"the wrong_way of {netting_set.counterparty}: its weights come from paths")
    if job.capital.cost is not None:
        reasons.append("capital.cost: KVA needs SA-CCR on each path")
    if netting_set.csa:
        reasons.append("a csa: collateral depends on the path")
    reasons += [
        f"trade {trade.id!r}: it holds an option"
        for trade in netting_set.trades
        if trade.rate_options
    ]
    reasons += [
        f"trade {trade.id!r}: it has a break"
        for trade in netting_set.trades
        if trade.flows.has_break
    ]
    if job.method == "sabr-strip" and not reasons:
        try:
            swap_coupons(Flows.join(trade.flows for trade in netting_set.trades), _smiles(job))
        except InputError as error:
            reasons += error.faults
    if reasons:
        raise InputError(*(f"method {job.method} cannot value {reason}" for reason in reasons))


def _smiles(job: Job) -> SabrSurface:
    if job.smiles is None:
        raise InputError("anything without smiles: the config needs a section sabr")
    return job.smiles


def strip_profiles(job: Job, netting_set: NettingSet) -> PathAccumulator:
    """Returns the profiles that Monte Carlo would converge to, by the job's G2++ or SABR strip."""
    with within(f"netting set {netting_set.id!r}"):
        check_analytic(job, netting_set)
    grid = build_grid(netting_set, job.market, job.simulation)
    flows = Flows.join(trade.flows for trade in netting_set.trades)
    book = LinearBook.of(flows, job.market)
    value = book.remaining(grid.days)
    alive = grid.days < grid.end
    if job.method == "sabr-strip":
        with within(f"netting set {netting_set.id!r}"):
            positive = sabr_exposure(flows, value, job.market, _smiles(job), grid.days)
    else:
        positive = g2_exposure(book, job.model, grid.days)
    profiles: dict[str, Any] = {
        "deflator": job.market.discount.discount(grid.days),
        "value": value,
        "due": book.due(grid.days),
        "epe_none": alive * positive,
        "ene_none": alive * np.minimum(value - positive, 0),
    }
    return PathAccumulator.exact(grid, profiles)
