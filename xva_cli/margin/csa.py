"""The terms of a credit support annex. Amounts are in the run's currency."""

from dataclasses import dataclass
from typing import Literal

from xva_cli.margin.simm import SimmParameters
from xva_cli.market.periods import Period

SCHEMES = ("none", "vm", "vm_im")


@dataclass(frozen=True)
class Obligation:
    """What one party must give. An infinite threshold means that it never does."""

    threshold: float = 0.0
    minimum_transfer: float = 0.0
    opening_balance: float = 0.0  # what it has given on the valuation date


@dataclass(frozen=True)
class VariationMargin:
    collected: Obligation = Obligation()
    posted: Obligation = Obligation()
    independent_amount: float = 0.0  # positive if it is due to us


@dataclass(frozen=True)
class InitialMargin:
    parameters: SimmParameters
    delta: Literal["par", "zero"] = "par"
    collected: Obligation = Obligation()
    posted: Obligation = Obligation()
    sigma_shock: float = 0.01
    eta_shock: float = 0.04
    black_shift: float = 0.06


@dataclass(frozen=True)
class Csa:
    margin_period: Period
    variation: VariationMargin
    initial: InitialMargin | None = None
    flows_withheld: bool = False  # during the margin period of risk


def schemes_of(csa: Csa | None) -> tuple[str, ...]:
    """The collateral schemes that one pass yields. The last is the CSA's own."""
    return SCHEMES[: 1 if csa is None else 2 if csa.initial is None else 3]
