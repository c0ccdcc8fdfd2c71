"""Interest-rate curves. Days count from the valuation date."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.errors import InputError
from xva_cli.market.periods import DAYS_PER_YEAR
from xva_kernels.layout import Floats, Integers

LARGEST_RATE = 0.5  # anything beyond is taken for a percentage typed as a decimal


@dataclass(frozen=True, eq=False)
class Curve:
    """Continuously compounded ACT/365F zero rates: linear between pillars, flat outside them."""

    currency: str
    days: Integers
    zero_rates: Floats

    @classmethod
    def flat(cls, currency: str, rate: float = 0.0) -> "Curve":
        return cls(currency, np.array([1]), np.array([rate]))

    @classmethod
    def from_discount_factors(cls, currency: str, days: ArrayLike, factors: ArrayLike) -> "Curve":
        pillars, values = sort_pillars(days, factors)
        for day, factor in zip(pillars, values, strict=True):
            # The slack lets factors printed to four decimals through at the short end.
            if factor <= 0 or abs(np.log(factor)) > LARGEST_RATE * day / DAYS_PER_YEAR + 1e-4:
                raise InputError(
                    f"{factor:g} at day {day} is not a plausible discount factor: it means a zero "
                    f"rate beyond ±{LARGEST_RATE:.0%}"
                )
        future = pillars > 0
        if not future.any():
            raise InputError("a curve needs a pillar after the valuation date")
        rates = -np.log(values[future]) * DAYS_PER_YEAR / pillars[future]
        return cls(currency, pillars[future], rates)

    def log_discount(self, days: ArrayLike) -> Floats:
        times = np.asarray(days, float)
        return np.asarray(-np.interp(times, self.days, self.zero_rates) * times / DAYS_PER_YEAR)

    def discount(self, days: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.log_discount(days)))


def sort_pillars(days: ArrayLike, values: ArrayLike) -> tuple[Integers, Floats]:
    """Pillars in order of maturity, refusing repeated and past ones."""
    order = np.argsort(days, kind="stable")
    pillars = np.asarray(days, np.int64)[order]
    if len(pillars) == 0:
        raise InputError("there are no pillars")
    if pillars[0] < 0:
        raise InputError(f"a pillar lies {-pillars[0]} days before the valuation date")
    if len(repeated := pillars[1:][np.diff(pillars) == 0]):
        raise InputError(f"there are two pillars at day {repeated[0]}")
    return pillars, np.asarray(values, float)[order]
