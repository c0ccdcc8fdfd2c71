"""What every trade becomes: dated flows, and options on flows. Days count from today."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from xva_cli.market.market import Market
from xva_kernels.layout import Integers, Records, record

# A known amount. ``accrual`` is the change in the amount per unit of the fixed rate.
KNOWN = record("pay", "amount accrual")
# weight · (P(start) / P(end) - 1) on a forward curve, as it stands on the fixing day.
FLOATING = record("fixing start end pay", "weight")


@dataclass(frozen=True, eq=False)
class Flows:
    """Amounts that we receive; negative ones we pay. None was paid before today."""

    known: Records = field(default_factory=lambda: np.empty(0, KNOWN))
    floating: Mapping[str, Records] = field(default_factory=dict)  # by forward curve

    @classmethod
    def join(cls, parts: Iterable["Flows"]) -> "Flows":
        known, floating = [cls().known], dict[str, list[Records]]()
        for part in parts:
            known.append(part.known)
            for curve, flows in part.floating.items():
                floating.setdefault(curve, []).append(flows)
        return cls(
            join_records(known), {name: join_records(flows) for name, flows in floating.items()}
        )

    def payment_days(self) -> Integers:
        days = [self.known["pay"], *(flows["pay"] for flows in self.floating.values())]
        return np.concatenate(days, dtype=np.int64)

    def fixing_days(self) -> Integers:
        days = [np.empty(0, np.int64), *(flows["fixing"] for flows in self.floating.values())]
        return np.concatenate(days, dtype=np.int64)

    def present_value(self, market: Market) -> float:
        value = self.known["amount"] @ market.discount.discount(self.known["pay"])
        for name, flows in self.floating.items():
            curve = market.curves[name]
            rates = np.expm1(curve.log_discount(flows["start"]) - curve.log_discount(flows["end"]))
            value += (flows["weight"] * rates) @ market.discount.discount(flows["pay"])
        return float(value)

    def annuity(self, market: Market) -> float:
        """The change in present value per unit of the fixed rate."""
        return float(self.known["accrual"] @ market.discount.discount(self.known["pay"]))


def join_records(parts: list[Records]) -> Records:
    """Concatenate records of one type. As bytes, since NumPy would compare the types in Python."""
    raw = [np.ascontiguousarray(part).view(np.uint8) for part in parts]
    return np.concatenate(raw).view(parts[0].dtype)


@dataclass(frozen=True, eq=False)
class Option:
    """The right to take on ``underlying``, which is per unit of notional, on day ``expiry``."""

    expiry: int
    quantity: float  # negative if we sold it
    underlying: Flows
    strike: float


@dataclass(frozen=True, eq=False)
class Trade:
    id: str
    flows: Flows = field(default_factory=Flows)
    options: tuple[Option, ...] = ()

    def all_flows(self) -> list[Flows]:
        """Its own flows and those that it may come to have."""
        return [self.flows, *(option.underlying for option in self.options)]
