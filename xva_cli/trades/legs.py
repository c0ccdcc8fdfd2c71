"""Fixed and floating legs."""

import itertools
from dataclasses import dataclass
from datetime import date

from xva_cli.errors import InputError
from xva_cli.market.calendars import (
    ScheduleRule,
    add_business_days,
    adjust,
    schedule,
    year_fraction,
)
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.coupons import Coupon, floating_part


@dataclass(frozen=True)
class Leg:
    """Coupons that we receive on a positive notional. With an index, ``rate`` is the spread.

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

    def coupons(self, market: Market) -> list[Coupon]:
        """Those that are not yet paid."""
        index, calendar, coupons = self.index, self.rule.calendar, []
        steps = [(adjust(day, calendar, self.rule.roll), share) for day, share in self.steps]
        for start, end in itertools.pairwise(schedule(self.start, self.end, self.rule)):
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
            if rest and pay < rest.fixing:
                raise InputError(f"a coupon is paid on {pay}, before {index.name} has fixed for it")
            coupons.append(
                Coupon(index.name, pay, amount + known, start, end, notional, accrual, fixing, rest)
            )
        return coupons
