"""Which bumps affect a netting set."""

from dataclasses import dataclass

import numpy as np

from xva_cli.config.portfolio.fx_trades import FxTrade
from xva_cli.engine.job import Job, NettingSet
from xva_cli.margin.risk_factors import BUMPED_TENORS, bumped_tenor_count
from xva_cli.market.building import moved_curves
from xva_cli.market.market import Market
from xva_cli.studies.sensitivities.bumps import Bump
from xva_cli.trades.flows import Flows

# A bootstrap repeats itself only to its solver's accuracy. A real change is far larger: 1bp moves
# even a one-day discount factor by 3e-7.
SOLVER_NOISE = 1e-11
_SPOT_AND_ROLL = 15  # days by which a quoted swap can outlast its tenor


@dataclass(frozen=True)
class MarketDependencies:
    """The curves, currencies, credit names and horizon on which a netting set's figures depend.

    A bump outside them changes nothing, and needs no revaluation.
    """

    curves: frozenset[str]
    last_rate_day: int
    parties: tuple[str, ...]
    names: frozenset[str]  # the parties, and their proxies
    last_payment: int
    simulated: tuple[str, ...]  # currencies
    last_volatility_day: int
    priced: frozenset[str]  # currencies
    has_simm: bool
    conditioned_on: str | None  # the counterparty, if wrong-way risk ties exposure to its default

    @classmethod
    def of(cls, job: Job, netting_set: NettingSet, last_payment: int) -> "MarketDependencies":
        market = job.market
        trades = netting_set.trades
        flows = Flows.join(part for trade in trades for _, _, part in trade.all_flows())
        last = max(flows.last_rate_day(), last_payment)
        # After a break, the volatility up to a later reset still sets that reset's convexity.
        resets = [item.fixing for trade in trades if trade.fx for item in trade.fx.conversions]
        if any(trade.fx for trade in trades):  # a rate that fixes is for delivery on a spot date
            last += _SPOT_AND_ROLL
        margin = netting_set.csa.initial if netting_set.csa else None
        if margin and margin.delta == "par":  # par deltas come from swaps of every bumped tenor
            longest = BUMPED_TENORS[bumped_tenor_count(margin, last) - 1]
            last = max(last, market.day(longest.after(market.today)) + _SPOT_AND_ROLL)
        priced = _priced_currencies(job, netting_set)
        curves = {market.in_currency(name).discount_curve for name in priced} | {*flows.floating}
        if cash := market.currencies.get(netting_set.collateral_currency or market.currency):
            curves |= {cash.discount_curve, cash.overnight_curve or cash.discount_curve}
        parties = tuple(dict.fromkeys([job.own_credit, netting_set.counterparty]))
        names = frozenset([*parties, *map(market.quoted_name, parties)])
        return cls(
            frozenset(curves),
            last,
            parties,
            names,
            last_payment,
            job.simulated_currencies(netting_set),
            max([last_payment, *resets]),
            frozenset(priced),
            margin is not None,
            netting_set.counterparty if job.wrong_way(netting_set) else None,
        )

    def exposure_moves(self, base: Job, bump: Bump) -> bool:
        """Returns whether the bump changes the exposure, which must then be simulated again."""
        if bump.risk in ("vega", "fx-vega"):
            return bump.currency in self.simulated and bump.since < self.last_volatility_day
        if bump.job is None:
            moved = moved_curves(base.market, bump.curve) if bump.risk == "delta" else []
            return bool(self.curves.intersection(moved)) and bump.since < self.last_rate_day
        days = np.arange(self.last_rate_day + 1)
        old = base.market
        new = bump.job.market
        if self.conditioned_on and self._survival_moves(old, new, self.conditioned_on):
            return True
        return self._prices_move(old, new) or any(
            np.abs(new.curves[name].log_discount(days) - old.curves[name].log_discount(days)).max()
            > SOLVER_NOISE
            for name in self.curves
            if new.curves[name] is not old.curves[name]
        )

    def _prices_move(self, old: Market, new: Market) -> bool:
        if self.has_simm and new.usd_per_unit != old.usd_per_unit:  # its thresholds are in USD
            return True
        return any(
            abs(new.fx_rate(name) / old.fx_rate(name) - 1) > SOLVER_NOISE for name in self.priced
        )

    def credit_moves(self, base: Job, bump: Bump) -> bool:
        """Returns whether the bump changes either party's survival up to the last payment."""
        if bump.job is None:
            return bump.risk == "cs01" and bump.since < self.last_payment
        return any(self._survival_moves(base.market, bump.job.market, name) for name in self.names)

    def _survival_moves(self, old: Market, new: Market, name: str) -> bool:
        days = np.arange(self.last_payment + 1)
        change = new.credits[name].survival(days) - old.credits[name].survival(days)
        return bool(np.abs(change).max() > SOLVER_NOISE)


def _priced_currencies(job: Job, netting_set: NettingSet) -> set[str]:
    """Returns the currencies whose prices today the netting set may read, even if not simulated."""
    names = set(job.simulated_currencies(netting_set))
    for trade in netting_set.trades:
        if isinstance(trade.terms, FxTrade) and not trade.matured:
            names.update(trade.terms.currency_pair(job.market))
    if netting_set.csa and netting_set.csa.balance_currency:
        names.add(netting_set.csa.balance_currency)
    return names
