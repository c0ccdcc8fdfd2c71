"""The terms of a credit support annex. Amounts are in its own currency."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

from xva_cli.margin.simm import SimmParameters
from xva_cli.periods import Period

SCHEMES = ("none", "vm", "vm_im")
_DAILY = Period(1, "BD")

# Who goes on paying trade flows in the margin period of risk: both sides, neither, or only we.
FlowsInMarginPeriod: TypeAlias = Literal["paid", "withheld", "prudent"]
# The paper ends exposure on the last payment, and tests IM's minimum transfer on the level.
Rules: TypeAlias = Literal["standard", "paper"]


@dataclass(frozen=True)
class Obligation:
    """The terms on which one party gives collateral. With an infinite threshold it never does.

    ``opening_balance`` is what it has given on the valuation date. None means what is due then.
    """

    threshold: float = 0.0
    minimum_transfer: float = 0.0
    opening_balance: float | None = 0.0

    def due(self, amount: float) -> float:
        """Returns the collateral that the party owes against ``amount``."""
        return max(amount - self.threshold, 0.0)


@dataclass(frozen=True)
class VariationMargin:
    """The terms of variation margin (VM), for what we collect and for what we post."""

    collected: Obligation = Obligation()
    posted: Obligation = Obligation()
    independent_amount: float = 0.0  # positive if it is due to us

    def due(self, value: float) -> float:
        """Returns the balance that a netting set's value calls for; negative if we post it."""
        covered = value + self.independent_amount
        return self.collected.due(covered) - self.posted.due(-covered)


@dataclass(frozen=True)
class InitialMargin:
    """The terms of initial margin (IM) under ISDA SIMM, and how its sensitivities are taken.

    ``delta`` chooses par-rate or zero-rate deltas. For vega, σ and η rise by the relative shocks,
    and prices are turned into Black volatilities at the shift ``black_shift``. The FX delta of
    the ``calculation_currency`` is no risk; None stands for the run's currency.
    """

    parameters: SimmParameters
    delta: Literal["par", "zero"] = "par"
    collected: Obligation = Obligation()
    posted: Obligation = Obligation()
    sigma_shock: float = 0.01
    eta_shock: float = 0.04
    black_shift: float = 0.06
    calculation_currency: str | None = None


_Margin = TypeVar("_Margin", VariationMargin, InitialMargin)


def _balances_times(margin: _Margin, factor: float) -> _Margin:
    collected, posted = (
        replace(side, opening_balance=side.opening_balance and factor * side.opening_balance)
        for side in (margin.collected, margin.posted)
    )
    return replace(margin, collected=collected, posted=posted)


@dataclass(frozen=True)
class Csa:
    """A credit support annex: the margin period of risk, and the terms of VM and of any IM.

    Its amounts are stated in ``currency``, and collateral is cash in ``collateral_currency``. None
    stands for the run's currency. Opening balances were converted from any ``balance_currency``.
    """

    margin_period: Period
    variation: VariationMargin
    initial: InitialMargin | None = None
    flows_in_margin_period: FlowsInMarginPeriod = "paid"
    rules: Rules = "standard"
    currency: str | None = None
    collateral_currency: str | None = None
    balance_currency: str | None = None
    # These three only lengthen the least margin period that the capital rules allow.
    call_frequency: Period = _DAILY
    illiquid: bool = False
    disputes: bool = False

    def with_balances_times(self, factor: float) -> "Csa":
        """Returns the CSA with each stated opening balance multiplied by ``factor``."""
        initial = self.initial and _balances_times(self.initial, factor)
        return replace(self, variation=_balances_times(self.variation, factor), initial=initial)

    @property
    def obligations(self) -> tuple[Obligation, ...]:
        """Returns the terms of VM collected and posted, then of IM, which are blank without IM."""
        initial = self.initial or VariationMargin()
        return self.variation.collected, self.variation.posted, initial.collected, initial.posted


def schemes_of(csa: Csa | None) -> tuple[str, ...]:
    """Returns the collateral schemes that one pass over the paths values.

    They are "none", then "vm" and "vm_im" as far as the CSA has them. The last is the CSA's own.
    """
    return SCHEMES[: 1 if csa is None else 2 if csa.initial is None else 3]
