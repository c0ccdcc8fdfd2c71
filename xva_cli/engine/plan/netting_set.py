"""Everything that the kernels need for one netting set, worked out before any path."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.grid import Grid, build_grid, rows_of
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.measures import state_means
from xva_cli.engine.plan.bond_proxies import fit_bond_proxies
from xva_cli.engine.plan.book import build_book, curves_in_use
from xva_cli.engine.plan.brownian_bridge import build_bridge
from xva_cli.engine.plan.collateral import plan_collateral, unpaid_days
from xva_cli.margin.risk_factors import BASIS_POINT, bumped_tenor_count, simm_forms, tenor_split
from xva_cli.models.g2 import G2
from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import INTEGRAL, Floats, Integers, Records, X, Y
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.paths.brownian_bridge import BrownianBridge
from xva_kernels.valuation.records import DAY, LAG, BondProxies, Book, Simm, Timeline


@dataclass(frozen=True, eq=False)
class Plan:
    """The flat arrays for the three kernels: paths, valuation and exposure."""

    grid: Grid
    curves: tuple[str, ...]
    bridge: BrownianBridge
    timeline: Timeline
    book: Book
    proxies: BondProxies
    simm: Simm
    collateral: Collateral

    @property
    def value_rows(self) -> int:
        """Returns the number of days on which the netting set is valued."""
        return int(self.timeline.days["value_row"].max()) + 1

    @property
    def margin_rows(self) -> int:
        """Returns the number of days on which SIMM is computed."""
        return int(self.timeline.days["margin_row"].max()) + 1


def plan_netting_set(job: Job, netting_set: NettingSet) -> Plan:
    """Plans a netting set on the job's grid.

    Paths are simulated on the days of valuation, fixing and expiry. The set is valued on the
    exposure dates, the call days and the days of withheld payments. SIMM is computed today and on
    the call days.
    """
    market = job.market
    model = job.model
    csa = netting_set.csa
    trades = netting_set.trades
    grid = build_grid(netting_set, market, job.simulation)
    call_days = np.unique(grid.call_days[grid.call_days >= 0])
    value_days = np.unique(np.concatenate([grid.days, call_days, unpaid_days(netting_set, grid)]))
    days = np.union1d(value_days, netting_set.event_days)
    covariance = model.state_covariance(days)
    margin = csa.initial if csa else None
    records = _day_records(job, days, covariance)
    records["value_row"] = rows_of(days, value_days)
    records["margin_row"] = rows_of(days, np.union1d([0], call_days)) if margin else -1

    curves = curves_in_use(trades, market)
    book = build_book(trades, market, curves, model, value_days)
    longest = max(grid.end, *(int(book.terms[name].max(initial=0)) for name in ("bond", "pay")))
    # The swap of a cash-settled option runs on after the last payment, as does one with a break.
    beyond = book.terms["due"] < book.terms["pay"]
    beyond[book.running_end :] = True
    last_rate_day = int(book.terms["bond"][beyond].max(initial=grid.last_payment))
    tenors = bumped_tenor_count(margin, last_rate_day)
    lags = _lags(model, 2048 * math.ceil((longest + 1) / 2048), tenors)
    timeline = Timeline(records, np.searchsorted(days, np.arange(days[-1] + 1)), lags, tenors)
    simm = simm_forms(margin, market, curves, tenors)
    means = state_means(job.simulation.measure, model, days, covariance, grid.end)
    return Plan(
        grid,
        curves,
        build_bridge(model, job.simulation, days, means),
        timeline,
        book,
        fit_bond_proxies(book, timeline, model, means, 1 + len(simm.delta_sum)),
        simm,
        plan_collateral(job, csa, grid, records, covariance),
    )


def _day_records(job: Job, days: Integers, covariance: Floats) -> Records:
    """Returns a DAY record for each day, with ln P(0, t) and the covariance of the state."""
    records = np.zeros(len(days), DAY)
    records["day"] = days
    records["log_discount"] = job.market.discount.log_discount(days)
    for name, place in {
        "variance_x": (X, X),
        "variance_y": (Y, Y),
        "covariance": (X, Y),
        "integral_x": (X, INTEGRAL),
        "integral_y": (Y, INTEGRAL),
        "variance_integral": (INTEGRAL, INTEGRAL),
    }.items():
        records[name] = covariance[:, *place]
    return records


@functools.lru_cache(maxsize=8)
def _lags(model: G2, count: int, tenors: int) -> Records:
    """Tabulates, for each number of days to maturity, the loadings and the effect of bumps."""
    days = np.arange(count)
    lags = np.zeros(count, LAG)
    lags["loading_x"], lags["loading_y"] = model.loadings(days).T
    lags["bucket"], lags["share"] = tenor_split(days, tenors)
    moves = BASIS_POINT * days / DAYS_PER_YEAR * np.array([1 - lags["share"], lags["share"]])
    lags["discount_change"] = np.expm1(-moves).T
    lags["inverse_change"] = np.expm1(moves).T
    return lags
