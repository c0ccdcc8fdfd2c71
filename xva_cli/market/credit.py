"""Survival curves with piecewise-flat hazard rates."""

import functools
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.errors import InputError
from xva_cli.market.curves import Curve
from xva_cli.market.periods import DAYS_PER_YEAR, Period
from xva_cli.market.pillars import Pillars
from xva_cli.market.solver import find_root
from xva_kernels.layout import Floats, Integers

_HIGHEST_HAZARD = 100.0


@dataclass(frozen=True, eq=False)
class Credit:
    """Each hazard rate holds up to its day, and the last one continues."""

    days: Integers
    hazard_rates: Floats
    recovery: float

    def survival(self, days: ArrayLike) -> Floats:
        edges = np.concatenate([[0], self.days[:-1], [10**6]])
        totals = np.concatenate([[0], np.cumsum(self.hazard_rates * np.diff(edges))])
        return np.asarray(np.exp(-np.interp(np.asarray(days), edges, totals) / DAYS_PER_YEAR))


@dataclass(frozen=True)
class CreditDefaultSwap:
    """Protection from today to a day, against a quarterly ACT/360 premium.

    Default falls in the middle of a period, and the premium accrued by then is paid.
    """

    today: date
    maturity: int
    discount: Curve

    @functools.cached_property
    def _periods(self) -> tuple[Integers, Floats, Floats]:
        quarters = _quarter_days(self.today, self.maturity // 89 + 1)
        edges = np.append(quarters[quarters < self.maturity], self.maturity)
        middles = 0.5 * (edges[1:] + edges[:-1])
        return edges, self.discount.discount(edges[1:]), self.discount.discount(middles)

    def par_spread(self, credit: Credit) -> float:
        edges, at_end, at_middle = self._periods
        survival = credit.survival(edges)
        default = (survival[:-1] - survival[1:]) * at_middle
        premium = (edges[1:] - edges[:-1]) @ (survival[1:] * at_end + 0.5 * default) / 360
        return float((1 - credit.recovery) * default.sum() / premium)


@functools.lru_cache(maxsize=256)
def _quarter_days(today: date, count: int) -> Integers:
    return np.array([(Period(3 * n, "M").after(today) - today).days for n in range(count + 1)])


def credit_from_hazards(hazards: Pillars, recovery: float) -> Credit:
    for pillar in hazards.items:
        if not 0 <= pillar.value <= _HIGHEST_HAZARD:
            raise InputError(
                f"the hazard rate at {pillar.label}, {pillar.value:g}, is not between 0 and "
                f"{_HIGHEST_HAZARD:g}"
            )
    return Credit(hazards.days, hazards.values, recovery)


def bootstrap_credit(today: date, discount: Curve, spreads: Pillars, recovery: float) -> Credit:
    """The curve on which every CDS is at par."""
    days = spreads.days
    if days[0] == 0:
        raise InputError("a CDS cannot mature on the valuation date")
    hazards: list[float] = []

    def gap(swap: CreditDefaultSwap, spread: float, hazard: float) -> float:
        trial = Credit(days[: len(hazards) + 1], np.array([*hazards, hazard]), recovery)
        return swap.par_spread(trial) - spread

    for pillar in spreads.items:
        swap = CreditDefaultSwap(today, pillar.day, discount)
        miss = functools.cache(functools.partial(gap, swap, pillar.value))
        hazard = find_root(miss, 0.0, 1.0)
        hazard = find_root(miss, 1.0, _HIGHEST_HAZARD) if hazard is None else hazard
        if hazard is None:
            cause = "a negative hazard rate" if miss(0.0) > 0 else "more than certain default"
            raise InputError(
                f"the CDS spread at {pillar.label}, {pillar.value * 1e4:g}bp, implies {cause}"
            )
        hazards.append(hazard)
    return Credit(days, np.array(hazards), recovery)
