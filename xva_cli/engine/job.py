"""What the engine is asked to value."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from xva_cli.margin.csa import Csa
from xva_cli.market.market import Market
from xva_cli.market.periods import Period
from xva_cli.models.calibration import Fit
from xva_cli.models.g2 import G2
from xva_cli.models.sabr import SabrSurface
from xva_cli.trades.flows import Trade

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


@dataclass(frozen=True, eq=False)
class NettingSet:
    id: str
    counterparty: str
    trades: tuple[Trade, ...]
    csa: Csa | None = None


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
