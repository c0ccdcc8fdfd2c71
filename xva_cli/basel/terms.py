"""A run's choices for capital and KVA."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from xva_cli.basel.counterparties import UNDESCRIBED, Counterparty, default_warnings
from xva_cli.basel.parameters import Parameters, shipped_parameters

# A counterparty's BA-CVA capital in KVA: as if it were alone, at the margin of a large book, or 0.
CvaCapital: TypeAlias = Literal["standalone", "marginal", "none"]
# What SA-CCR adds to a rate option's forward and strike: a number, or the EU's rule.
OptionShift: TypeAlias = float | Literal["eu"]


@dataclass(frozen=True)
class CapitalTerms:
    """The section `capital`, with each counterparty's regulatory terms.

    ``cost`` is the yearly cost of capital above the discount rate; without it there is no KVA.
    ``ratio`` is the capital held for each unit of risk-weighted assets.
    """

    cost: float | None = None
    ratio: float = 0.08
    cva_capital: CvaCapital = "standalone"
    option_shift: OptionShift = "eu"
    currency_shifts: Mapping[str, OptionShift] = field(default_factory=dict)
    alpha: float | None = None  # an own estimate, for the internal model alone
    own_parameters: Parameters | None = None
    counterparties: Mapping[str, Counterparty] = field(default_factory=dict)

    @property
    def parameters(self) -> Parameters:
        """Returns the supervisory parameters. The shipped ones are read on first use."""
        return self.own_parameters or shipped_parameters()

    def shift_of(self, currency: str) -> OptionShift:
        return self.currency_shifts.get(currency, self.option_shift)

    def counterparty(self, name: str) -> Counterparty:
        return self.counterparties.get(name, UNDESCRIBED)

    def kva_warnings(self, names: Iterable[str]) -> list[str]:
        """Returns warnings that name the counterparties whose KVA rests on default terms."""
        if self.cost is None:
            return []
        used = {name: self.counterparty(name) for name in names}
        if self.cva_capital == "none":
            return default_warnings(used, ["risk_weight"])
        return default_warnings(used)
