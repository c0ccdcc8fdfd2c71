"""What the engine is asked to value."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from xva_cli.basel.terms import CapitalTerms
from xva_cli.margin.csa import Csa
from xva_cli.market.market import Market
from xva_cli.market.wrong_way import WrongWay
from xva_cli.models.calibration import Fit
from xva_cli.models.fx_calibration import FxFit
from xva_cli.models.g2 import G2
from xva_cli.models.joint import Correlations, CurrencyModel, JointModel
from xva_cli.models.sabr import SabrSurface
from xva_cli.periods import Period
from xva_cli.trades.flows import Flows, Trade, due_days
from xva_kernels.arrays import Integers, Records

GridKind: TypeAlias = Literal["bracketed", "joint", "standard"]
Measure: TypeAlias = Literal["risk-neutral", "terminal", "published"]
Method: TypeAlias = Literal["monte-carlo", "g2-strip", "sabr-strip"]
Sampler: TypeAlias = Literal["sobol", "antithetic"]

# Payments are negligible if each is below one unit of currency, and also below this
# share of the netting set's largest amount, since a test book may have notionals of one.
_NEGLIGIBLE_SHARE = 1e-4


@dataclass(frozen=True)
class Simulation:
    """The Monte Carlo settings, and the grid of exposure dates."""

    paths: int
    seed: int
    step: Period
    grid: GridKind
    measure: Measure
    sampler: Sampler
    interpolate_options: bool = True


class Tenor(NamedTuple):
    """The last day of a bucket, and the period or date that names it."""

    day: int
    name: str


class Limit(NamedTuple):
    """The most PFE after the tenor before, in the run's currency. No tenor means all later days."""

    tenor: Tenor | None
    amount: float


class Limits(NamedTuple):
    """The quantile of PFE that is limited, and each counterparty's limits by rising tenor."""

    quantile: float
    by_counterparty: Mapping[str, tuple[Limit, ...]]


@dataclass(frozen=True)
class Figures:
    """What is reported beside CVA and DVA, and how those are defined."""

    default_risk: Literal["bilateral", "unilateral"] = "bilateral"
    pfe_quantiles: tuple[float, ...] = (0.95,)
    allocation: bool = False
    counterparty_pfe: bool = True
    pfe_tenors: tuple[Period, ...] = (Period(3, "M"), *(Period(n, "Y") for n in (1, 2, 5, 10)))
    total_benefit: Literal["dva", "fba", "none"] = "dva"  # which of the two a total counts


@dataclass(frozen=True, eq=False)
class NettingSet:
    """The trades with one counterparty that net on default, and their CSA if they have one."""

    id: str
    counterparty: str
    trades: tuple[Trade, ...]
    csa: Csa | None = None
    warnings: tuple[str, ...] = ()  # doubts about its input, each a complete message
    former_collateral: str | None = None  # discounts it still, after a study took its CSA away

    @property
    def collateral_currency(self) -> str | None:
        """Returns the currency of the cash that sets its discounting; None for the run's."""
        return self.csa.collateral_currency if self.csa else self.former_collateral

    @functools.cached_property
    def payment_days(self) -> Integers:
        """Returns the days with a payment that is not negligible. They shape and end the grid.

        A left-over cent would otherwise keep margin balances in place until it is paid.
        """
        counts = _day_counts(trade.payment_days() for trade in self.trades)
        np.subtract.at(counts, due_days(self.negligible_payments), 1)
        return np.flatnonzero(counts)

    @functools.cached_property
    def event_days(self) -> Integers:
        """Returns the distinct days on which any of its trades fixes or expires."""
        return np.flatnonzero(_day_counts(trade.event_days() for trade in self.trades))

    @functools.cached_property
    def negligible_payments(self) -> Records:
        """Returns the known flows too small for grid dates of their own. They are still valued."""
        flows = Flows.join(trade.flows for trade in self.trades)
        sizes = np.abs(flows.known["amount"])
        amounts = [sizes, *(coupons["weight"] for coupons in flows.floating.values())]
        amounts += [[option.quantity for trade in self.trades for option in trade.rate_options]]
        if self.csa:
            amounts += [[side.opening_balance or 0.0 for side in self.csa.obligations]]
            amounts += [[self.csa.variation.independent_amount]]
        limit = min(1.0, _NEGLIGIBLE_SHARE * np.abs(np.concatenate(amounts)).max(initial=0))
        if self.csa and self.csa.rules == "paper":
            limit = 0.0
        return np.asarray(flows.known[sizes < limit])

    @functools.cached_property
    def live_trade_count(self) -> int:
        return sum(not trade.matured for trade in self.trades)

    def currencies(self, run_currency: str) -> set[str]:
        """Returns the currencies of its trades."""
        return set[str]().union(*(trade.currencies(run_currency) for trade in self.trades))

    def has_fx_risk(self, run_currency: str) -> bool:
        """Tells whether its value or its SIMM involves any other currency than the run's."""
        named = self.currencies(run_currency)
        if self.csa and self.csa.initial:
            others = self.csa.initial.calculation_currency, self.csa.collateral_currency
            named.update(filter(None, others))
        return any(trade.fx for trade in self.trades) or not named <= {run_currency}


def _day_counts(days: Iterable[Integers]) -> Integers:
    return np.bincount(np.concatenate([np.zeros(0, np.int64), *days]))


@dataclass(frozen=True, eq=False)
class Job:
    """All that a run values, and how: the market, the model, the settings and the netting sets."""

    market: Market
    model: G2
    simulation: Simulation
    own_credit: str
    netting_sets: tuple[NettingSet, ...]
    method: Method = "monte-carlo"
    fit: Fit | None = None  # if the model was calibrated for this job
    smiles: SabrSurface | None = None  # for the SABR strip
    figures: Figures = Figures()
    foreign: tuple[CurrencyModel, ...] = ()  # the models of any other currencies
    correlations: Correlations = ()
    foreign_fits: Mapping[str, Fit] = field(default_factory=dict)  # by currency, as ``fit``
    fx_fit: FxFit | None = None  # if any FX volatility was fitted for this job
    capital: CapitalTerms = field(default_factory=CapitalTerms)
    limits: Limits | None = None

    @functools.cached_property
    def joint_model(self) -> JointModel:
        """Returns the model of all the run's currencies, which may be only one."""
        own = CurrencyModel(self.market.currency, self.model)
        return JointModel.of(own, self.foreign, self.correlations)

    @property
    def fits(self) -> dict[str, Fit]:
        """Returns the fit of each currency that was calibrated for this job."""
        return {**({self.market.currency: self.fit} if self.fit else {}), **self.foreign_fits}

    def with_model(self, model: JointModel) -> "Job":
        own, *foreign = model.currencies
        return replace(
            self, model=own.rates, foreign=tuple(foreign), correlations=model.correlations
        )

    def market_of(self, netting_set: NettingSet) -> Market:
        """Returns the market that discounts the netting set, which depends on its collateral."""
        return self.market.under_collateral(netting_set.collateral_currency)

    def simulated_currencies(self, netting_set: NettingSet) -> tuple[str, ...]:
        """Returns the run's currency, and those of the set's trades, CSA and wrong-way factor."""
        named = self._held_currencies(netting_set)
        if (terms := self.wrong_way(netting_set)) and terms.correlation:
            named.update(terms.factor.currencies)
        return tuple(name for name in self.joint_model.names if name in named)

    def wrong_way(self, netting_set: NettingSet) -> WrongWay | None:
        """Returns as much of its counterparty's wrong-way risk as the netting set can feel."""
        terms = self.market.wrong_ways.get(netting_set.counterparty)
        if terms is None:
            return None
        run, held = self.market.currency, self._held_currencies(netting_set)
        if all(terms.price_ratio(name, run) == 1 for name in held):
            terms = replace(terms, jump=0.0, jump_currency=None)
        return terms if terms.correlation or terms.jump else None

    def _held_currencies(self, netting_set: NettingSet) -> set[str]:
        run = self.market.currency
        named: set[str | None] = {run, *netting_set.currencies(run)}
        if csa := netting_set.csa:
            named |= {csa.currency, csa.collateral_currency}
            named.add(csa.initial.calculation_currency if csa.initial else None)
        return set(filter(None, named))
