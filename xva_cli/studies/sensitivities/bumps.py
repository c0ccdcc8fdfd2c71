"""The bumped inputs behind each sensitivity, and which of them affect a netting set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from xva_cli.engine.job import Job, NettingSet
from xva_cli.errors import InputError
from xva_cli.margin.risk_factors import BASIS_POINT, BUMPED_TENORS, bumped_tenor_count
from xva_cli.market.building import bump_credit, bump_curve, moved_curves, spread_pillars
from xva_cli.market.market import Market
from xva_cli.market.pillars import Pillars
from xva_cli.market.proxies import bump_proxy_spread
from xva_cli.periods import DAYS_PER_YEAR, Period
from xva_cli.trades.flows import Flows

Risk: TypeAlias = Literal["cs01", "delta", "vega"]

VOLATILITY_BUMP = 0.01  # relative

# A bootstrap repeats itself only to its solver's accuracy. A real change is far larger: 1bp moves
# even a one-day discount factor by 3e-7.
_SOLVER_NOISE = 1e-11
_SPOT_AND_ROLL = 15  # days by which a quoted swap can outlast its tenor


@dataclass(frozen=True, eq=False)
class Bump:
    """One bumped input, and the job that is rebuilt on it.

    If the market cannot be rebuilt, ``job`` is None and ``fault`` says why. ``moved`` is the kind
    of figure that was bumped, such as a CDS spread.
    """

    risk: Risk
    curve: str
    pillar: str
    moved: str
    since: int  # the day of the pillar before; the bumped curve is unchanged up to there
    job: Job | None
    fault: str = ""


def _pillar_bumps(
    job: Job, risk: Risk, name: str, pillars: Pillars, move: Callable[..., Market]
) -> Iterator[Bump]:
    for number, pillar in enumerate(pillars.items):
        since = pillars.items[number - 1].day if number else 0
        bump = Bump(risk, name, pillar.label, pillars.kind, since, None)
        try:
            market = move(job.market, name, number, BASIS_POINT)
        except InputError as error:
            yield replace(bump, fault=str(error))
        else:
            yield replace(bump, job=replace(job, market=market))


def credit_bumps(job: Job, name: str) -> list[Bump]:
    """Returns a bump of +1bp for each spread or hazard rate of a name's credit curve."""
    return list(_pillar_bumps(job, "cs01", name, spread_pillars(job.market, name), bump_credit))


def proxy_bump(job: Job, name: str) -> Bump:
    """Returns a bump of +1bp in a name's spread over its proxy."""
    bump = Bump("cs01", name, "all", f"spread over {job.market.quoted_name(name)}", 0, None)
    try:
        market = bump_proxy_spread(job.market, name, BASIS_POINT)
    except InputError as error:
        return replace(bump, fault=str(error))
    return replace(bump, job=replace(job, market=market))


def rate_bumps(job: Job, name: str) -> list[Bump]:
    """Returns a bump of +1bp for each pillar of an interest-rate curve."""
    return list(_pillar_bumps(job, "delta", name, job.market.curve_pillars[name], bump_curve))


def volatility_bumps(job: Job) -> list[Bump]:
    """Returns a relative bump of each step of Γ, which scales both σ and η over that step."""
    steps = job.model.gamma or ((1, 1.0),)
    bumps = []
    for number, (day, multiplier) in enumerate(steps):
        since = steps[number - 1][0] if number else 0
        until = "end" if number == len(steps) - 1 else _day_label(job.market, day)
        gamma = (*steps[:number], (day, multiplier * (1 + VOLATILITY_BUMP)), *steps[number + 1 :])
        bumped = replace(job, model=replace(job.model, gamma=gamma))
        label = f"{_day_label(job.market, since)} to {until}"
        bumps.append(Bump("vega", "gamma", label, "multiplier", since, bumped))
    return bumps


def _day_label(market: Market, day: int) -> str:
    months = round(12 * day / DAYS_PER_YEAR)
    period = Period(months, "M") if months % 12 else Period(months // 12, "Y")
    return str(period if period.after(market.today) == market.date(day) else market.date(day))


@dataclass(frozen=True)
class MarketDependencies:
    """The curves, credit names and horizon on which a netting set's figures depend.

    A bump outside them changes nothing, and needs no revaluation.
    """

    curves: frozenset[str]
    last_rate_day: int
    names: frozenset[str]
    last_payment: int

    @classmethod
    def of(cls, job: Job, netting_set: NettingSet, last_payment: int) -> "MarketDependencies":
        market = job.market
        flows = Flows.join(
            part
            for trade in netting_set.trades
            for part in (trade.flows, *(option.underlying for option in trade.options))
        )
        last = max(flows.last_rate_day(), last_payment)
        margin = netting_set.csa.initial if netting_set.csa else None
        if margin and margin.delta == "par":  # par deltas come from swaps of every bumped tenor
            longest = BUMPED_TENORS[bumped_tenor_count(margin, last) - 1]
            last = max(last, market.day(longest.after(market.today)) + _SPOT_AND_ROLL)
        curves = frozenset([market.discount_curve, *flows.floating])
        parties = (job.own_credit, netting_set.counterparty)
        names = frozenset([*parties, *map(market.quoted_name, parties)])
        return cls(curves, last, names, last_payment)

    def exposure_moves(self, base: Job, bump: Bump) -> bool:
        """Returns whether the bump changes the exposure, which must then be simulated again."""
        if bump.risk == "vega":
            return bump.since < self.last_payment
        if bump.job is None:
            moved = moved_curves(base.market, bump.curve) if bump.risk == "delta" else []
            return bool(self.curves.intersection(moved)) and bump.since < self.last_rate_day
        days = np.arange(self.last_rate_day + 1)
        old = base.market
        new = bump.job.market
        return any(
            np.abs(new.curves[name].log_discount(days) - old.curves[name].log_discount(days)).max()
            > _SOLVER_NOISE
            for name in self.curves
            if new.curves[name] is not old.curves[name]
        )

    def credit_moves(self, base: Job, bump: Bump) -> bool:
        """Returns whether the bump changes either party's survival up to the last payment."""
        if bump.job is None:
            return bump.risk == "cs01" and bump.since < self.last_payment
        days = np.arange(self.last_payment + 1)
        old = base.market
        new = bump.job.market
        return any(
            np.abs(new.credits[name].survival(days) - old.credits[name].survival(days)).max()
            > _SOLVER_NOISE
            for name in self.names
        )
