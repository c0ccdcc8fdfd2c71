"""Everything that the kernels need for one netting set, worked out before any path."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.book import NettedTrades, build_book
from xva_cli.engine.grid import Grid, build_grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.measures import log_bond, log_deflator, state_means
from xva_cli.engine.tree import build_tree
from xva_cli.margin.csa import Csa, InitialMargin, VariationMargin, schemes_of
from xva_cli.margin.risk_factors import BASIS_POINT, simm_forms, tenor_split
from xva_cli.market.periods import DAYS_PER_YEAR
from xva_cli.models.g2 import G2
from xva_cli.trades.flows import Trade
from xva_kernels.exposure import CALL, EXPOSURE_DATE, Collateral
from xva_kernels.layout import DAY, INTEGRAL, LAG, Book, Floats, Integers, Records, Simm, X, Y
from xva_kernels.paths import Tree


@dataclass(frozen=True, eq=False)
class Plan:
    grid: Grid
    curves: tuple[str, ...]
    tree: Tree
    days: Records
    lags: Records
    book: Book
    simm: Simm
    collateral: Collateral

    @property
    def value_rows(self) -> int:
        return int(self.days["value_row"].max()) + 1

    @property
    def margin_rows(self) -> int:
        return int(self.days["margin_row"].max()) + 1


def plan_netting_set(job: Job, netting_set: NettingSet) -> Plan:
    grid = build_grid(netting_set, job.market, job.simulation)
    return plan_trades(job, netting_set.trades, netting_set.csa, grid)


def plan_trades(job: Job, trades: Sequence[Trade], csa: Csa | None, grid: Grid) -> Plan:
    """Plan any trades on a given grid, which must reach their last payment."""
    market, model = job.market, job.model
    netted = NettedTrades.of(trades, market)
    call_days = np.unique(grid.call_days[grid.call_days >= 0]) if csa else np.zeros(0, np.int64)
    margin = csa.initial if csa else None
    value_days = np.union1d(grid.days, call_days)
    days = np.union1d(value_days, netted.event_days())
    covariance = model.state_covariance(days)

    records = np.zeros(len(days), DAY)
    records["day"], records["log_discount"] = days, market.discount.log_discount(days)
    records["value_row"] = _rows(days, value_days)
    records["margin_row"] = _rows(days, call_days) if margin else -1
    records["variance_x"], records["variance_y"] = covariance[:, X, X], covariance[:, Y, Y]
    records["covariance"] = covariance[:, X, Y]
    records["integral_x"] = covariance[:, X, INTEGRAL]
    records["integral_y"] = covariance[:, Y, INTEGRAL]

    book = build_book(netted, market, model, value_days)
    means = state_means(job.simulation.measure, model, days, covariance, grid.end)
    longest = max(grid.end, int(book.terms["bond"].max(initial=0)))
    return Plan(
        grid,
        netted.curves,
        build_tree(model, job.simulation, days, means),
        records,
        _lags(model, 2048 * math.ceil((longest + 1) / 2048)),
        book,
        simm_forms(margin, market, netted.curves),
        _collateral(job, csa, grid, call_days, records, covariance),
    )


def _rows(days: Integers, chosen: Integers) -> Integers:
    """Where each day stands among the chosen ones, or -1."""
    return np.where(np.isin(days, chosen), np.searchsorted(chosen, days), -1)


@functools.lru_cache(maxsize=8)
def _lags(model: G2, count: int) -> Records:
    days, lags = np.arange(count), np.zeros(count, LAG)
    lags["loading_x"], lags["loading_y"] = model.loadings(days).T
    lags["bucket"], lags["share"] = tenor_split(days)
    lags["bump"] = BASIS_POINT * days / DAYS_PER_YEAR
    return lags


def _collateral(
    job: Job, csa: Csa | None, grid: Grid, call_days: Integers, days: Records, covariance: Floats
) -> Collateral:
    model, curve = job.model, job.market.discount
    rows = np.searchsorted(days["day"], grid.days)
    dates = np.zeros(len(rows), EXPOSURE_DATE)
    dates["state_row"], dates["value_row"] = rows, days["value_row"][rows]
    dates["call"], dates["alive"] = _rows(grid.call_days, call_days), grid.days < grid.end
    dates["level"], dates["on_x"], dates["on_y"], dates["on_integral"] = log_deflator(
        job.simulation.measure, model, curve, grid.days, covariance[rows], grid.end
    ).T

    rows = np.searchsorted(days["day"], call_days)
    previous = np.concatenate([[0], rows])[:-1]
    calls = np.zeros(len(rows), CALL)
    calls["value_row"], calls["margin_row"] = days["value_row"][rows], days["margin_row"][rows]
    calls["previous_row"] = previous
    calls["level"], calls["on_x"], calls["on_y"] = -log_bond(
        model, curve, days["day"][previous], covariance[previous], call_days
    ).T

    variation = csa.variation if csa else VariationMargin()
    initial: InitialMargin | VariationMargin = (csa and csa.initial) or VariationMargin()
    return Collateral(
        dates,
        calls,
        len(schemes_of(csa)),
        float(variation.threshold),
        float(variation.minimum_transfer),
        float(initial.threshold),
        float(initial.minimum_transfer),
        0.0,
    )
