"""The terms of a credit support annex. Amounts are in the run's currency."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from xva_cli.margin.simm import SimmParameters
from xva_cli.periods import Period

SCHEMES = ("none", "vm", "vm_im")

# Who goes on paying trade flows in the margin period of risk: both sides, neither, or only we.
FlowsInMarginPeriod: TypeAlias = Literal["paid", "withheld", "prudent"]
# The paper ends exposure on the last payment, and tests IM's minimum transfer on the level.
Rules: TypeAlias = Literal["standard", "paper"]


@dataclass(frozen=True)
class Obligation:
    """What one party must give. An infinite threshold means that it never does.

    ``opening_balance`` is what it has given on the valuation date. None means what is due then.
    """

    threshold: float = 0.0
    minimum_transfer: float = 0.0
    opening_balance: float | None = 0.0

    def due(self, amount: float) -> float:
        """The collateral that the party owes against ``amount``."""
        return max(amount - self.threshold, 0.0)


@dataclass(frozen=True)
class VariationMargin:
    collected: Obligation = Obligation()
    posted: Obligation = Obligation()
    independent_amount: float = 0.0  # positive if it is due to us

    def due(self, value: float) -> float:
        """The balance that a netting set of this value calls for; negative if we post it."""
        covered = value + self.independent_amount
        return self.collected.due(covered) - self.posted.due(-covered)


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
    flows_in_margin_period: FlowsInMarginPeriod = "paid"
    rules: Rules = "standard"

    @property
    def obligations(self) -> tuple[Obligation, ...]:
        """VM collected and posted, then IM collected and posted, which are blank without IM."""
        initial = self.initial or VariationMargin()
        return self.variation.collected, self.variation.posted, initial.collected, initial.posted


def schemes_of(csa: Csa | None) -> tuple[str, ...]:
    """The collateral schemes that one pass yields. The last is the CSA's own."""
    return SCHEMES[: 1 if csa is None else 2 if csa.initial is None else 3]
