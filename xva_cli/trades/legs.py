"""Fixed and floating legs."""

import itertools
from dataclasses import dataclass
from datetime import date

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.calendars import ScheduleRule, add_business_days, schedule, year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.flows import FLOATING, KNOWN, Flows


@dataclass(frozen=True)
class Leg:
    """Coupons that we receive on a positive notional. With an index, ``rate`` is the spread."""

    start: date
    end: date
    rule: ScheduleRule
    day_count: str
    notional: float
    rate: float = 0.0
    index: Index | None = None

    def flows(self, market: Market) -> Flows:
        known, floating = [], []
        for start, end in itertools.pairwise(schedule(self.start, self.end, self.rule)):
            pay = market.day(end)
            if pay < 0:
                continue
            accrual = self.notional * year_fraction(start, end, self.day_count)
            if self.index is None:
                known.append((pay, self.rate * accrual, accrual))
                continue
            fixing = add_business_days(start, -self.index.fixing_days, self.index.calendar)
            rate = _published_fixing(self.index, fixing, market)
            if rate is None:
                weight = accrual / year_fraction(start, end, self.index.day_count)
                floating.append((market.day(fixing), market.day(start), pay, pay, weight))
            else:
                known.append((pay, rate * accrual, 0.0))
        by_curve = {self.index.curve: np.array(floating, FLOATING)} if self.index else {}
        return Flows(np.array(known, KNOWN), by_curve)


def _published_fixing(index: Index, day: date, market: Market) -> float | None:
    """A past fixing must be given. Today's is used if it is given, and projected otherwise."""
    if day > market.today:
        return None
    rate = market.fixings.get(index.name, {}).get(day)
    if rate is None and day < market.today:
        raise InputError(f"the {index.name} fixing of {day} is missing from market.fixings")
    return rate
