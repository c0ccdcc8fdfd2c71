"""What the engine is asked to value."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from xva_cli.margin.csa import Csa
from xva_cli.market.market import Market
from xva_cli.market.periods import Period
from xva_cli.models.calibration import Fit
from xva_cli.models.g2 import G2
from xva_cli.models.sabr import SabrSurface
from xva_cli.trades.flows import Trade
from xva_kernels.layout import Integers

GridKind: TypeAlias = Literal["bracketed", "joint", "standard"]
Measure: TypeAlias = Literal["risk-neutral", "terminal", "published"]
Method: TypeAlias = Literal["monte-carlo", "g2-strip", "sabr-strip"]
Sampler: TypeAlias = Literal["sobol", "antithetic"]


@dataclass(frozen=True)
class Simulation:
    paths: int
    seed: int
    step: Period
    grid: GridKind
    measure: Measure
    sampler: Sampler


@dataclass(frozen=True)
class Figures:
    """What is reported beside CVA and DVA, and how those are defined."""

    default_risk: Literal["bilateral", "unilateral"] = "bilateral"
    pfe_quantiles: tuple[float, ...] = (0.95,)
    allocation: bool = False


@dataclass(frozen=True, eq=False)
class NettingSet:
    id: str
    counterparty: str
    trades: tuple[Trade, ...]
    csa: Csa | None = None
    warnings: tuple[str, ...] = ()  # doubts about its input, each a complete message

    @functools.cached_property
    def payment_days(self) -> Integers:
        return _union(trade.payment_days() for trade in self.trades)

    @functools.cached_property
    def event_days(self) -> Integers:
        return _union(trade.event_days() for trade in self.trades)


def _union(days: Iterable[Integers]) -> Integers:
    return np.flatnonzero(np.bincount(np.concatenate([np.zeros(0, np.int64), *days])))


@dataclass(frozen=True, eq=False)
class Job:
    market: Market
    model: G2
    simulation: Simulation
    own_credit: str
    netting_sets: tuple[NettingSet, ...]
    method: Method = "monte-carlo"
    fit: Fit | None = None  # if the model was calibrated for this job
    smiles: SabrSurface | None = None  # for the SABR strip
    figures: Figures = Figures()
