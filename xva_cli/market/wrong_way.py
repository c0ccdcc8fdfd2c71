"""How a counterparty's default depends on the market. docs/wrong-way.md has the model."""

from dataclasses import dataclass
from typing import NamedTuple

from xva_cli.periods import Period


class ZeroRate(NamedTuple):
    """A currency's zero rate of a constant tenor."""

    currency: str
    tenor: Period

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency,)

    def __str__(self) -> str:
        return f"{self.currency} {self.tenor}"


class FxRate(NamedTuple):
    """The price of one ``foreign`` in ``domestic``."""

    foreign: str
    domestic: str

    @property
    def currencies(self) -> tuple[str, ...]:
        return self.foreign, self.domestic

    def __str__(self) -> str:
        return self.foreign + self.domestic


@dataclass(frozen=True)
class WrongWay:
    """A Gaussian copula between the default time and a factor, and a currency's jump at default.

    With a ``correlation`` above 0, early default goes with a high ``factor``. At default, the value
    of ``jump_currency`` in every other currency is multiplied by 1 + ``jump``.
    """

    correlation: float
    factor: ZeroRate | FxRate
    jump: float = 0.0
    jump_currency: str | None = None

    def price_ratio(self, currency: str, run_currency: str) -> float:
        """Returns the factor by which default multiplies a currency's price in the run's."""
        ours, theirs = (
            1 + self.jump * (name == self.jump_currency) for name in (run_currency, currency)
        )
        return theirs / ours
