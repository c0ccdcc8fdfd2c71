"""Everything that the capital kernel needs for one netting set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xva_cli.basel import sa_ccr
from xva_cli.basel.margining import margining_of
from xva_cli.basel.positions import Description, describe
from xva_cli.engine.grid import distinct_days
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.aged_book import AgedTrades, Ageing
from xva_cli.engine.plan.book import Holdings, build_book, terms_of
from xva_cli.engine.plan.collateral import plan_collateral
from xva_cli.engine.plan.interpolation import tabulate
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.timeline import valued_days
from xva_cli.errors import within
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Bermudan, Trade
from xva_kernels.arrays import Integers
from xva_kernels.capital.records import Rules
from xva_kernels.currencies.records import Timelines
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.valuation.records import Book, Timeline
from xva_kernels.valuation.table_records import Tables


class BermudanBook(NamedTuple):
    """One currency's Bermudans, whose choices start in row ``first``, and their days' ``rows``."""

    book: Book
    tables: Tables
    timeline: Timeline
    rows: Integers
    currency: int
    first: int


@dataclass(frozen=True, eq=False)
class CapitalPlan:
    """A netting set's aged trades, the rules for its capital, and its collateral on each date."""

    trades: AgedTrades
    rules: Rules
    collateral: Collateral
    timelines: Timelines
    bermudans: Sequence[BermudanBook]

    @classmethod
    def of(cls, job: Job, netting_set: NettingSet, plan: Plan) -> "CapitalPlan":
        parameters, grid = job.capital.parameters, plan.grid
        margining = margining_of(netting_set.csa, netting_set.live_trade_count, parameters)
        factor = sa_ccr.margined_factor(margining.mpor_days, parameters) if margining else 0.0
        described = [describe(trade, job.market) for trade in netting_set.trades]
        _check_shifts(job, netting_set, described)
        ageing = Ageing(described, grid.days[grid.days <= grid.last_payment], factor, parameters)
        books, rows = _bermudan_books(netting_set, plan)
        rates = [setting.rates for setting in plan.positions.settings]
        return cls(
            AgedTrades.of(ageing, rates, job.capital, rows),
            _rules(job, netting_set, is_margined=margining is not None),
            _called_on_each_date(job, netting_set, plan),
            plan.positions.timelines,
            books,
        )


def _check_shifts(job: Job, netting_set: NettingSet, described: Sequence[Description]) -> None:
    """Refuses a stated shift that leaves any option's strike or today's forward at or below 0."""
    market = job.market_of(netting_set)
    for trade, (positions, _) in zip(netting_set.trades, described, strict=True):
        for option in (item.option for item in positions):
            if option and (shift := option.shift(job.capital)) != "eu":
                with within(f"netting set {netting_set.id!r}: trade {trade.id!r}"):
                    sa_ccr.check_shift(option.forward(market), option.strike, shift)


def _rules(job: Job, netting_set: NettingSet, *, is_margined: bool) -> Rules:
    capital, parameters = job.capital, job.capital.parameters
    party, basic = capital.counterparty(netting_set.counterparty), parameters.ba_cva
    share = {"standalone": 1.0, "marginal": basic.correlation, "none": 0.0}[capital.cva_capital]
    return Rules(
        float(parameters.sa_ccr.alpha),
        float(parameters.sa_ccr.multiplier_floor),
        float(parameters.sa_ccr.adjacent_correlation),
        float(parameters.sa_ccr.distant_correlation),
        is_margined,
        float(capital.ratio * party.risk_weight),
        share * basic.scalar * party.cva_weight(parameters) / basic.alpha,
        float(basic.discount_rate),
        float(basic.least_maturity),
        DAYS_PER_YEAR,
    )


def _called_on_each_date(job: Job, netting_set: NettingSet, plan: Plan) -> Collateral:
    """Returns the set's collateral with a call on each date after today, on that date's value.

    SIMM is known on the days of the usual calls alone, so each call takes the latest.
    """
    if netting_set.csa is None:
        return plan.collateral
    days, market = plan.timeline.days, job.market_of(netting_set)
    grid = replace(plan.grid, call_days=np.where(plan.grid.days > 0, plan.grid.days, -1))
    markets = [market.in_currency(name) for name in plan.currencies]
    numbers = days["day"].astype(np.int64)
    covariances = [
        job.joint_model[name].rates.state_covariance(numbers) for name in plan.currencies
    ]
    collateral = plan_collateral(job, netting_set.csa, grid, days, markets, covariances)
    calls = collateral.calls
    calls["margin_row"] = np.maximum.accumulate(days["margin_row"])[calls["state_row"]]
    return collateral


def _bermudan_books(
    netting_set: NettingSet, plan: Plan
) -> tuple[list[BermudanBook], dict[Bermudan, int]]:
    """Returns the Bermudans as books on the plan's own tables, and each one's row of choices."""
    held, books, rows = plan.positions, list[BermudanBook](), dict[Bermudan, int]()
    first = 0
    for number, setting in enumerate(held.settings):
        own = [
            item
            for trade in netting_set.trades
            if (trade.currency or plan.currencies[0]) == setting.rates.currency
            for item in trade.bermudans
        ]
        if not own:
            continue
        holdings, timeline = Holdings([Trade("", bermudans=tuple(own))]), setting.timeline
        book = build_book(holdings, setting.rates, valued_days(timeline.days))
        book = tabulate(book, holdings, setting, held.builder, 0.0)
        places = {terms_of(item): row for row, item in enumerate(holdings.bermudans, first)}
        rows |= {item: places[terms_of(item)] for item in own}
        days = distinct_days(*(item.expiries for item in own))
        books.append(BermudanBook(book, held.tables, timeline, timeline.rows[days], number, first))
        first += len(places)
    return books, rows
