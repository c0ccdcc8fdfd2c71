"""A list of legs as QuantLib's own coupons, for the terms beyond a plain swap.

QuantLib has no flat compounding and no interpolated stub, and its compounded overnight spread is
lost on projected days. Those are written out here from their definitions, on QuantLib's fixings.
"""

import itertools

import QuantLib as ql  # noqa: N813

from tests.twins.instruments import INDICES, ROLLS, day

_DAY_COUNTS = {
    "ACT/360": lambda _: ql.Actual360(),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "30U/360": lambda _: ql.Thirty360(ql.Thirty360.USA),
    "30E/360 ISDA": lambda end: ql.Thirty360(ql.Thirty360.ISDA, end),
    "ACT/ACT ICMA": lambda _: ql.ActualActual(ql.ActualActual.ISMA),
}
_CALENDARS = {"JP": ql.Japan()}


def npv(desk, trade, model=None):
    usual = next((leg["index"] for leg in trade["legs"] if "index" in leg), "ESTR")
    total = 0.0
    for own in trade["legs"]:
        leg = _Leg(desk, trade | own, usual)
        value = ql.CashFlows.npv(leg.flows(), desk.discount, True) + leg.limits(model)
        total += value if own["side"] == "receive" else -value
    return total


class _Leg:
    def __init__(self, desk, terms, usual):
        self.desk, self.terms = desk, terms
        self.floating = "index" in terms
        self.index = desk.index(terms.get("index", usual))
        self.overnight = isinstance(self.index, ql.OvernightIndex)
        self.calendar = self.index.fixingCalendar()
        self.roll = ROLLS[terms.get("roll", "modified_following")]
        tenor = str(self.index.tenor()) if self.floating and not self.overnight else "1Y"
        self.frequency = ql.Period(terms.get("frequency", tenor))
        self.schedule = self._schedule(self.frequency)
        if terms.get("zero_coupon"):
            self.schedule = ql.Schedule([self.schedule.startDate(), self.schedule.endDate()])
        self.day_count = self.index.dayCounter() if self.floating else INDICES[usual][1]
        if "day_count" in terms:
            self.day_count = _DAY_COUNTS[terms["day_count"]](self.schedule.endDate())
        self.sizes = self._stepped(terms["notional"], "notional_steps")
        self.spreads = self._stepped(terms.get("spread", 0.0), "spread_steps")
        self.paying = {"paymentCalendar": self.calendar, "paymentLag": terms.get("payment_lag", 0)}
        if "payment_calendar" in terms:
            self.paying["paymentCalendar"] = _CALENDARS[terms["payment_calendar"]]
        self.payment_roll = ROLLS[terms.get("payment_roll", "following")]

    def _schedule(self, frequency):
        terms, calendar, roll = self.terms, self.calendar, self.roll
        if "dates" in terms:
            return ql.Schedule([calendar.adjust(day(when), roll) for when in terms["dates"]])
        rule = ql.DateGeneration.Backward
        if terms.get("roll_day") == "imm":
            rule = ql.DateGeneration.ThirdWednesday
        elif terms.get("stub") == "short_back":
            rule = ql.DateGeneration.Forward
        keys = ("first_regular_date", "last_regular_date")
        regular = [day(terms[key]) if key in terms else ql.Date() for key in keys]
        month_end = terms.get("end_of_month", False) or terms.get("roll_day") == 31
        span = day(terms["start"]), day(terms["end"])
        return ql.Schedule(*span, frequency, calendar, roll, roll, rule, month_end, *regular)

    def _stepped(self, first, key):
        steps = {ql.Date.minDate(): first}
        for when, value in self.terms.get(key, {}).items():
            steps[self.calendar.adjust(day(when), self.roll)] = value
        starts = self.schedule.dates()[:-1]
        return [steps[max(when for when in steps if when <= start)] for start in starts]

    def flows(self):
        coupons = list(self._coupons())
        if self.terms.get("notional_exchange"):
            coupons.append(ql.SimpleCashFlow(-self.sizes[0], self.schedule.startDate()))
            for coupon, size, after in zip(coupons, self.sizes, [*self.sizes[1:], 0], strict=False):
                coupons.append(ql.SimpleCashFlow(size - after, coupon.date()))
        return coupons

    def _coupons(self):
        terms = self.terms
        if not self.floating:
            rates = self._stepped(terms["fixed_rate"], "rate_steps")
            compounding = ql.Compounded if terms.get("zero_coupon") else ql.Simple
            given = (self.schedule, self.day_count, self.sizes, rates, self.payment_roll)
            return ql.FixedRateLeg(*given, compounding=compounding, **self.paying)
        given = (self.sizes, self.schedule, self.index, self.day_count, self.payment_roll)
        geared = {"gearings": [terms.get("gearing", 1.0)], "spreads": self.spreads, **self.paying}
        if self.overnight:
            coupons = ql.OvernightLeg(*given, **geared, **self._observation())
            return map(self._straight, coupons) if "compounding" in terms else coupons
        lag = terms.get("fixing_days", self.index.fixingDays())
        coupons = list(ql.IborLeg(*given, fixingDays=[lag], **geared))
        if terms.get("zero_coupon") or self.frequency != self.index.tenor():
            return [self._compounded(ql.as_floating_rate_coupon(one)) for one in coupons]
        for place in (0, -1) if "stub_indices" in terms else ():
            if not self.schedule.isRegular(place % len(coupons) + 1):
                coupons[place] = self._interpolated(ql.as_floating_rate_coupon(coupons[place]))
        return coupons

    def _observation(self):
        terms = self.terms
        keys = {
            "lockoutDays": terms.get("lockout_days", 0),
            "applyObservationShift": terms.get("observation_shift", False),
        }
        if "lookback_days" in terms:
            keys["lookbackDays"] = terms["lookback_days"]
        if terms.get("averaging") == "arithmetic":
            keys["averagingMethod"] = ql.RateAveraging.Simple
        return keys

    def _straight(self, flow):
        plain = ql.as_overnight_indexed_coupon(flow)
        growth = 1.0
        if plain.date() >= self.desk.today:
            for rate, accrual in zip(plain.indexFixings(), plain.dt(), strict=True):
                growth *= 1 + (rate + plain.spread()) * accrual
        return ql.SimpleCashFlow(plain.nominal() * (growth - 1), plain.date())

    def _compounded(self, plain):
        start, end = plain.accrualStartDate(), plain.accrualEndDate()
        resets = [when for when in self._schedule(self.index.tenor()) if start <= when <= end]
        method = self.terms.get("compounding", "spread_exclusive")
        if method == "flat":
            return self._flat(plain, resets)
        spreads = (0.0, plain.spread()) if method == "straight" else (plain.spread(), 0.0)
        given = (plain.date(), plain.nominal(), ql.Schedule(resets), plain.fixingDays(), self.index)
        coupon = ql.MultipleResetsCoupon(*given, plain.gearing(), *spreads)
        if self.terms.get("averaging") == "arithmetic":
            coupon.setPricer(ql.AveragingMultipleResetsPricer())
        else:
            coupon.setPricer(ql.CompoundingMultipleResetsPricer())
        return coupon

    def _flat(self, plain, resets):
        amount = 0.0
        for start, end in itertools.pairwise(resets if plain.date() >= self.desk.today else ()):
            rate = self.index.fixing(self.index.fixingDate(start))
            accrual = self.day_count.yearFraction(start, end)
            amount += (plain.nominal() * (rate + plain.spread()) + amount * rate) * accrual
        return ql.SimpleCashFlow(amount, plain.date())

    def _interpolated(self, plain):
        if plain.date() < self.desk.today:
            return plain
        start, fixing = plain.accrualStartDate(), plain.fixingDate()
        indices = [self.desk.index(name) for name in self.terms["stub_indices"]]
        rate = indices[0].fixing(fixing)
        if len(indices) == 2:
            short, long = (index.maturityDate(start) - start for index in indices)
            share = (plain.accrualDays() - short) / (long - short)
            rate += share * (indices[1].fixing(fixing) - rate)
        amount = plain.nominal() * plain.accrualPeriod() * (rate + plain.spread())
        return ql.SimpleCashFlow(amount, plain.date())

    def limits(self, model):
        """The receiver has sold a cap and bought a floor. Each is integrated by brute force."""
        total = 0.0
        for key, side in (("cap", 1), ("floor", -1)):
            if key in self.terms:
                spreads = self.spreads
                self.spreads = [spread - self.terms[key] for spread in spreads]
                total -= side * self.desk.optionlets(self._coupons(), side, self.index, model)
                self.spreads = spreads
        return total
