"""Everything that the kernels need for one netting set, worked out before any path."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xva_cli.engine.grid import Grid, build_grid, distinct_days, rows_of
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.measures import state_means
from xva_cli.engine.plan.collateral import plan_collateral, unpaid_days
from xva_cli.engine.plan.paths import PathPlan
from xva_cli.engine.plan.positions import OneCurrency, Positions, SeveralCurrencies
from xva_cli.engine.plan.steps import ProfileStep
from xva_cli.engine.plan.timeline import Horizon
from xva_kernels.arrays import Integers, Records
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.paths.brownian_bridge import BrownianBridge
from xva_kernels.paths.joint_bridge import JointBridge
from xva_kernels.valuation.records import DAY, OWED, Timeline


@dataclass(frozen=True, eq=False)
class Plan:
    """The flat arrays for the three kernels: paths, valuation and exposure."""

    grid: Grid
    paths: PathPlan
    positions: Positions
    collateral: Collateral
    steps: tuple[ProfileStep, ...] = ()  # they run after the exposure kernel, in this order

    @property
    def further_names(self) -> tuple[str, ...]:
        """Returns the names of the profiles that its steps add."""
        return tuple(name for step in self.steps for name in step.names)

    @property
    def currencies(self) -> tuple[str, ...]:
        """Returns the currencies that are simulated, the run's first."""
        return self.paths.currencies

    @property
    def bridge(self) -> BrownianBridge | JointBridge:
        return self.paths.bridge

    @property
    def timeline(self) -> Timeline:
        """Returns the timeline of the run's currency."""
        return self.positions.timeline

    @functools.cached_property
    def value_rows(self) -> int:
        """Returns the number of days on which the netting set is valued."""
        return int(self.timeline.days["value_row"].max()) + 1

    @functools.cached_property
    def margin_rows(self) -> int:
        """Returns the number of days on which SIMM is computed."""
        return int(self.timeline.days["margin_row"].max()) + 1

    @property
    def state_size(self) -> int:
        """Returns the number of variables in a currency's state."""
        return int(self.paths.means.shape[-1])

    @functools.cached_property
    def value_size(self) -> int:
        """Returns the number of figures for a valued day. Withheld flows keep their currencies."""
        dates = self.collateral.dates
        withholds = bool((dates["unpaid_row"] < dates["value_row"]).any())
        several = isinstance(self.positions, SeveralCurrencies)
        return OWED + len(self.currencies) * (withholds and several)

    def reading_rows(self, rows: Integers) -> "Plan":
        """Returns a plan in one currency for states that hold its days in these ``rows``."""
        held = self.positions
        assert isinstance(held, OneCurrency)
        days, dates, calls = map(
            np.copy, (held.timeline.days, self.collateral.dates, self.collateral.calls)
        )
        days["skipped"] = rows - np.arange(len(rows))
        for records, name in (dates, "state_row"), (calls, "state_row"), (calls, "previous_row"):
            records[name] = rows[records[name]]
        setting = held.setting._replace(timeline=held.timeline._replace(days=days))
        collateral = self.collateral._replace(dates=dates, calls=calls)
        return replace(self, positions=replace(held, setting=setting), collateral=collateral)


class SimulatedDays(NamedTuple):
    """A netting set's grid, and the currencies and days that it needs of a path."""

    grid: Grid
    currencies: tuple[str, ...]
    days: Integers
    records: Records  # DAY records, with only their days and rows filled


def simulated_days(job: Job, netting_set: NettingSet) -> SimulatedDays:
    """Lays out a netting set's days, which is quick beside the rest of its plan.

    Paths are simulated on the days of valuation, fixing and expiry. The set is valued on the
    exposure dates, the call days and the days of withheld payments. SIMM is computed today and on
    the call days.
    """
    csa = netting_set.csa
    grid = build_grid(netting_set, job.market, job.simulation)
    call_days = distinct_days(grid.call_days[grid.call_days >= 0])
    value_days = distinct_days(grid.days, call_days, unpaid_days(netting_set, grid))
    days = distinct_days(value_days, netting_set.event_days)
    records = np.zeros(len(days), DAY)
    records["day"] = days
    records["value_row"] = rows_of(days, value_days)
    has_margin = csa and csa.initial
    records["margin_row"] = rows_of(days, distinct_days([0], call_days)) if has_margin else -1
    return SimulatedDays(grid, job.simulated_currencies(netting_set), days, records)


def plan_netting_set(
    job: Job,
    netting_set: NettingSet,
    tolerance_scale: float = 1.0,
    simulated: SimulatedDays | None = None,
) -> Plan:
    """Plans a netting set on the job's grid. Its `simulated_days` may be known already.

    ``tolerance_scale`` multiplies the tolerances of series and pools.
    """
    market = job.market_of(netting_set)
    model = job.joint_model
    csa = netting_set.csa
    grid, names, days, records = simulated or simulated_days(job, netting_set)
    covariances = [model[name].rates.state_covariance(days) for name in names]
    paths = PathPlan.risk_neutral(job, names, days)
    if not paths.is_joint:
        own = state_means(job.simulation.measure, job.model, days, covariances[0], grid.end)
        paths = replace(paths, means=own[None])
    means = paths.means
    scale = tolerance_scale if job.simulation.interpolate_options else 0.0
    horizon = Horizon(records, means, covariances, grid.last_payment, grid.end, scale)
    markets = [market.in_currency(name) for name in names]
    positions: Positions
    if netting_set.has_fx_risk(market.currency):
        positions = SeveralCurrencies.of(netting_set.trades, csa, markets, model, horizon)
    else:
        positions = OneCurrency.of(netting_set.trades, csa, market, model, horizon)
    collateral = plan_collateral(job, csa, grid, records, markets, covariances)
    return Plan(grid, paths, positions, collateral)
