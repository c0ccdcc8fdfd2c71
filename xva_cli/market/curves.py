"""Interest-rate curves. Days count from the valuation date."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve of continuously compounded ACT/365F zero rates.

    They are linear between the pillars, and flat outside them.
    """

    currency: str
    days: Integers
    zero_rates: Floats

    @classmethod
    def flat(cls, currency: str, rate: float = 0.0) -> "Curve":
        return cls(currency, np.array([1]), np.array([rate]))

    def log_discount(self, days: ArrayLike) -> Floats:
        times = np.asarray(days, float)
        return np.asarray(-np.interp(times, self.days, self.zero_rates) * times / DAYS_PER_YEAR)

    def discount(self, days: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_discount(days)))
