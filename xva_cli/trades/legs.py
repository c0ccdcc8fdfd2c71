"""Fixed and floating legs."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, NamedTuple, TypeAlias

from xva_cli.errors import InputError
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.day_counts import accruals
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.schedules import Schedule, ScheduleRule, schedule
from xva_cli.periods import Period
from xva_cli.trades.compounding import (
    Observation,
    compounded_term_interest,
    observed_overnight_interest,
    without_lag_convexity,
)
from xva_cli.trades.coupons import Coupon, to_flows
from xva_cli.trades.flows import Flows
from xva_cli.trades.index_rates import (
    Interest,
    fixing_date,
    overnight_interest,
    stub_interest,
    term_interest,
)
from xva_kernels.arrays import Records

Exchange: TypeAlias = Literal["initial", "steps", "final"]
Steps: TypeAlias = tuple[tuple[date, float], ...]  # each holds for periods that start from its date

_PLAIN = Observation()
_SAME_RESET = timedelta(4)


class AccrualPeriod(NamedTuple):
    """One period of a leg, with the notional and the rate or spread that are in force."""

    start: date
    end: date
    pay: date
    notional: float
    accrual: float
    rate: float
    stub: bool


@dataclass(frozen=True)
class Leg:
    """A leg, whose coupons we receive on a positive notional. With an index, ``rate`` is a spread.

    A floating coupon's rate is gearing · index + spread, kept between ``floor`` and ``cap``.
    """

    start: date
    end: date
    rule: ScheduleRule
    day_count: str
    notional: float
    rate: float = 0.0
    index: Index | None = None
    payment_lag: int = 0
    steps: Steps = ()  # shares of the notional
    rate_steps: Steps = ()
    zero_coupon: bool = False
    exchanges: frozenset[Exchange] = frozenset()
    gearing: float = 1.0
    cap: float | None = None
    floor: float | None = None
    fixing_days: int | None = None  # where they are not the index's
    stub_indices: tuple[Index, ...] = ()
    observation: Observation = _PLAIN
    first_period: int = 0  # a part of a leg has its periods from this one, and before the next
    stop_period: int | None = None
    payment_calendar: str | None = None  # where it is not that of the periods
    payment_roll: str = "following"

    @functools.cached_property
    def resets_within_periods(self) -> bool:
        """Returns whether a coupon compounds or averages several fixings of a term index."""
        if self.index is None or self.index.tenor is None:
            return False
        return self.zero_coupon or self.rule.frequency.years > 1.5 * self.index.tenor.years

    @property
    def limited(self) -> bool:
        return self.cap is not None or self.floor is not None

    @property
    def linear_in_rate(self) -> bool:
        """Returns whether each coupon moves with ``rate`` by its notional times its accrual."""
        if self.rate_steps or self.limited:
            return False
        if self.index is None:
            return not self.zero_coupon
        return self.observation.compounding == "spread_exclusive"

    def schedule(self) -> Schedule:
        periods = schedule(self.start, self.end, self.rule)
        if self.zero_coupon:
            return Schedule((periods.dates[0], periods.dates[-1]), False, False)
        return periods

    def dates(self) -> Sequence[date]:
        stop = None if self.stop_period is None else self.stop_period + 1
        return self.schedule().dates[self.first_period : stop]

    def cut(self, first: int, stop: int | None = None) -> "Leg":
        """Returns a range of the whole leg's periods, each as it is in the whole."""
        return replace(self, first_period=first, stop_period=stop)

    def last_payment(self) -> date:
        return self.payment_day(self.dates()[-1], self.payment_lag)

    def payment_day(self, due: date, lag: int = 0) -> date:
        """Returns the day of a payment that follows ``due`` by ``lag`` business days."""
        calendar = self.payment_calendar or self.rule.calendar
        if lag:
            return add_business_days(due, lag, calendar)
        return adjust(due, calendar, self.payment_roll)

    def periods(self) -> list[AccrualPeriod]:
        """Returns all the periods, paid or not."""
        cut = self.schedule()
        held = slice(self.first_period, self.stop_period)
        starts = cut.dates[:-1][held]
        ends = cut.dates[1:][held]
        stubs = [False] * (len(cut.dates) - 1)
        stubs[-1] = cut.back_stub
        stubs[0] |= cut.front_stub
        if self.zero_coupon and self.day_count == "ACT/ACT ICMA":
            regular = schedule(self.start, self.end, self.rule)
            fractions = [sum(accruals(regular, self.rule, self.day_count))]
        else:
            fractions = accruals(cut, self.rule, self.day_count)
        notionals = [self.notional * share for share in self._in_force(self.steps, 1.0, starts)]
        rates = self._in_force(self.rate_steps, self.rate, starts)
        pays = [self.payment_day(end, self.payment_lag) for end in ends]
        fractions, stubs = fractions[held], stubs[held]
        return list(map(AccrualPeriod, starts, ends, pays, notionals, fractions, rates, stubs))

    def coupons(self, market: Market) -> list[Coupon]:
        """Returns the coupons and exchanges that are not yet paid, before any cap or floor."""
        periods = self.periods()
        coupons = [self.coupon(period, market) for period in periods if period.pay >= market.today]
        if self.index and self.index.tenor is None and self.observation != _PLAIN:
            coupons = [without_lag_convexity(coupon, market) for coupon in coupons]
        if self.exchanges and periods:
            coupons += [item for item in self.exchanged(periods) if item.pay >= market.today]
        return coupons

    def coupon(self, period: AccrualPeriod, market: Market) -> Coupon:
        start, end, pay, notional, accrual, rate, _ = period
        amount = notional * accrual * rate
        if self.index is None:
            if not self.zero_coupon:
                return Coupon("fixed", pay, amount, start, end, notional, accrual)
            if rate <= -1:
                raise InputError(f"a zero-coupon rate of {rate:.0%} cannot compound")
            amount = notional * ((1 + rate) ** accrual - 1)
            return Coupon("fixed", pay, amount, start, end, notional, accrual, index_rate=rate)
        fixing, known, projections = self._interest(self.index, period, market)
        return Coupon(
            self.index.name, pay, amount + known, start, end, notional, accrual, fixing, projections
        )

    def flows(self, market: Market) -> Iterator[Flows]:
        """Yields the coupons as flows. Legs that differ only in notional and rate share work."""
        if self.exchanges or self.zero_coupon or not self.linear_in_rate:
            yield to_flows(self.coupons(market), market)
            return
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

    def _in_force(self, steps: Steps, first: float, starts: Sequence[date]) -> list[float]:
        """Returns the stepped value for the period that begins on each of ``starts``."""
        values = [first] * len(starts)
        for day, value in steps:
            rolled = adjust(day, self.rule.calendar, self.rule.roll)
            values = [
                value if rolled <= start else old for start, old in zip(starts, values, strict=True)
            ]
        return values

    def _interest(self, index: Index, period: AccrualPeriod, market: Market) -> Interest:
        start, end, pay, notional, accrual, spread, stub = period
        size = notional * accrual * self.gearing
        if pay < end and (index.tenor is None or self.resets_within_periods):
            raise InputError(
                f"payment_roll would pay a coupon on {pay}, while its rate still accrues until "
                f"{end}; that is not supported"
            )
        if index.tenor is None:
            if self.observation == _PLAIN:
                return overnight_interest(index, start, end, size, market)
            return observed_overnight_interest(
                index, (start, end), size, spread, self.observation, market
            )
        lag = index.fixing_days if self.fixing_days is None else self.fixing_days
        if stub and self.stub_indices:
            fixing = fixing_date(start, index.calendar, lag)
            return stub_interest(self.stub_indices, fixing, (end - start).days, size, market)
        if self.resets_within_periods:
            edges = self._reset_dates(start, end, index.tenor)
            return compounded_term_interest(
                index, edges, lag, pay, size, spread, self.observation, market
            )
        return term_interest(index, start, end, size, lag, market)

    def _reset_dates(self, start: date, end: date, tenor: Period) -> list[date]:
        """Returns the edges of one period's resets, which follow the leg's rule at ``tenor``."""
        rule = replace(self.rule, frequency=tenor, dates=())
        spans = itertools.pairwise(self.rule.dates or (self.start, self.end))
        days = {day for span in spans for day in schedule(*span, rule).dates}
        # Near a month's end, counting by the tenor can miss a payment date by a day or two.
        paid = self.schedule().dates[1:-1]
        first = start + _SAME_RESET if start in paid else start
        last = end - _SAME_RESET if end in paid else end
        return [start, *sorted(day for day in days if first < day < last), end]

    def exchanged(self, periods: Sequence[AccrualPeriod]) -> Iterator[Coupon]:
        """Yields the exchanges of notional. Who receives the coupons lends it, and is repaid."""
        first = periods[0]
        if "initial" in self.exchanges:
            yield Coupon("notional", self.payment_day(first.start), -first.notional)
        if "steps" in self.exchanges:
            for before, after in itertools.pairwise(periods):
                if before.notional != after.notional:
                    yield Coupon("notional", before.pay, before.notional - after.notional)
        if "final" in self.exchanges:
            yield Coupon("notional", periods[-1].pay, periods[-1].notional)


@functools.lru_cache(maxsize=1 << 13)
def _unit_flows(leg: Leg, market: Market) -> Flows:
    """Returns the flows of a leg of unit notional, cached for the legs that scale them."""
    return to_flows(leg.coupons(market), market)


def _scaled(records: Records, name: str, factor: float) -> Records:
    scaled = records.copy()
    scaled[name] *= factor
    return scaled
