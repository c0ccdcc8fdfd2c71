"""Fixed and floating legs."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.schedules import ScheduleRule, schedule
from xva_cli.trades.coupons import Coupon, floating_part, to_flows
from xva_cli.trades.flows import Flows
from xva_kernels.arrays import Records


@dataclass(frozen=True)
class Leg:
    """A leg, whose coupons we receive on a positive notional. With an index, ``rate`` is a spread.

    Each of ``steps`` is a date and the share of the notional for periods that start from then.
    """

    start: date
    end: date
    rule: ScheduleRule
    day_count: str
    notional: float
    rate: float = 0.0
    index: Index | None = None
    payment_lag: int = 0
    steps: tuple[tuple[date, float], ...] = ()

    def dates(self) -> Sequence[date]:
        return schedule(self.start, self.end, self.rule)

    def last_payment(self) -> date:
        return add_business_days(self.dates()[-1], self.payment_lag, self.rule.calendar)

    def coupons(self, market: Market) -> list[Coupon]:
        """Returns the coupons that are not yet paid."""
        index = self.index
        calendar = self.rule.calendar
        coupons = []
        steps = [(adjust(day, calendar, self.rule.roll), share) for day, share in self.steps]
        for start, end in itertools.pairwise(self.dates()):
            pay = add_business_days(end, self.payment_lag, calendar)
            if pay < market.today:
                continue
            notional = self.notional
            for day, share in steps:
                notional = self.notional * share if day <= start else notional
            accrual = year_fraction(start, end, self.day_count)
            amount = notional * accrual * self.rate
            if index is None:
                coupons.append(Coupon("fixed", pay, amount, start, end, notional, accrual))
                continue
            fixing, known, rest = floating_part(index, start, end, notional * accrual, market)
            coupons.append(
                Coupon(index.name, pay, amount + known, start, end, notional, accrual, fixing, rest)
            )
        return coupons

    def flows(self, market: Market) -> Iterator[Flows]:
        """Yields the coupons as flows. Legs that differ only in notional and rate share work."""
        if self.index:
            unit = _unit_flows(replace(self, notional=1.0, rate=0.0), market)
            floating = {
                curve: _scaled(flows, "weight", self.notional)
                for curve, flows in unit.floating.items()
            }
            yield Flows(_scaled(unit.known, "amount", self.notional), floating)
        if self.rate or not self.index:
            unit = _unit_flows(replace(self, notional=1.0, rate=0.0, index=None), market)
            known = _scaled(unit.known, "accrual", self.notional)
            known["amount"] = known["accrual"] * self.rate
            if self.index:  # a spread is no part of the fixed rate's annuity
                known["accrual"] = 0.0
            yield Flows(known)


@functools.lru_cache(maxsize=1 << 13)
def _unit_flows(leg: Leg, market: Market) -> Flows:
    """Returns the flows of a leg of unit notional, cached for the legs that scale them."""
    return to_flows(leg.coupons(market), market)


def _scaled(records: Records, name: str, factor: float) -> Records:
    scaled = records.copy()
    scaled[name] *= factor
    return scaled
