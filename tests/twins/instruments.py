"""Trades as QuantLib's own instruments, on its own schedules and indices.

Conventions are stated here again, so that nothing is taken from the code under test.
"""

import contextlib
from datetime import date

import numpy as np
import QuantLib as ql  # noqa: N813

from tests.twins import model as g2

_BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
# The index, the fixed leg's day count, and the business days to spot.
INDICES = {
    "EURIBOR3M": (ql.Euribor3M, _BOND_BASIS, 2),
    "EURIBOR6M": (ql.Euribor6M, _BOND_BASIS, 2),
    "ESTR": (ql.Estr, ql.Actual360(), 2),
    "EONIA": (ql.Eonia, ql.Actual360(), 2),
    "SOFR": (ql.Sofr, ql.Actual360(), 2),
    "SONIA": (ql.Sonia, ql.Actual365Fixed(), 0),
}
ROLLS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
CALENDARS = {"TARGET": ql.TARGET(), "UK": ql.UnitedKingdom(ql.UnitedKingdom.Exchange)}
_DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": _BOND_BASIS,
}
_SIGNS = {"payer": 1, "receiver": -1, "long": 1, "short": -1, "cap": 1, "floor": -1}


def day(when):
    return ql.Date.from_date(date.fromisoformat(str(when)))


def schedule(start, end, period, calendar, roll, stub="short_front", end_of_month=False):
    back = stub.endswith("back")
    rule = ql.DateGeneration.Forward if back else ql.DateGeneration.Backward
    terms = (start, end, period, calendar, roll, roll, rule, end_of_month)
    if stub.startswith("long"):  # QuantLib is told the regular date next to a long stub
        plain = ql.Schedule(start, end, period, ql.NullCalendar(), roll, roll, rule, end_of_month)
        dates = plain.dates()
        if len(dates) == 3 and not plain.isRegular(2 if back else 1):
            return ql.Schedule([calendar.adjust(edge, roll) for edge in (start, end)])
        if len(dates) > 3 and not plain.isRegular(len(dates) - 1 if back else 1):
            return ql.Schedule(*terms, *((ql.Date(), dates[-3]) if back else (dates[2],)))
    return ql.Schedule(*terms)


@contextlib.contextmanager
def desk(market):
    with ql.SavedSettings():
        settings = ql.Settings.instance()
        settings.evaluationDate = day(market.today)
        settings.includeReferenceDateEvents = settings.includeTodaysCashFlows = True
        try:
            yield Desk(market)
        finally:
            ql.IndexManager.instance().clearHistories()


class Desk:
    def __init__(self, market):
        self.market, self.today, self._indices = market, day(market.today), {}
        self.discount = self.curve(market.discount_curve)

    def curve(self, name):
        curve = self.market.curves[name]
        dates = [self.today + days for days in (0, *curve.days.tolist())]
        rates = [float(curve.zero_rates[0]), *curve.zero_rates.tolist()]
        return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))

    def index(self, name):
        if name not in self._indices:
            index = self._indices[name] = INDICES[name][0](self.curve(name))
            history = [(ql.Date.from_date(d), r) for d, r in self.market.fixings[name].items()]
            valid = [pair for pair in history if index.isValidFixingDate(pair[0])]
            index.addFixings(*zip(*valid, strict=True))
        return self._indices[name]

    def expiry(self, terms):
        return self.index(terms["index"]).fixingCalendar().adjust(day(terms["expiry"]))

    def start(self, terms, name):
        calendar, given = self.index(name).fixingCalendar(), terms.get("start", "0M")
        traded = self.expiry(terms) if "expiry" in terms else self.today
        if name.startswith("EURIBOR"):  # as MakeVanillaSwap does, and MakeOIS does not
            traded = calendar.adjust(traded)
        spot = calendar.advance(traded, INDICES[name][2], ql.Days)
        return day(given) if "-" in given else spot + ql.Period(given)

    def leg(self, terms, key, name, rate):
        """``rate`` is the fixed leg's rate, or another's spread."""
        own, index, fixed = terms | terms.get(key, {}), self.index(name), key == "fixed_leg"
        overnight, start = isinstance(index, ql.OvernightIndex), self.start(terms, name)
        calendar = CALENDARS.get(own.get("calendar"), index.fixingCalendar())
        roll = ROLLS[own.get("roll", "modified_following")]
        dates = schedule(
            start,
            day(own["end"]) if "end" in own else start + ql.Period(own["tenor"]),
            ql.Period(own.get("frequency", "1Y" if fixed or overnight else str(index.tenor()))),
            calendar,
            roll,
            own.get("stub", "short_front"),
            own.get("end_of_month", False),
        )
        steps = {ql.Date.minDate(): terms["notional"]}
        steps |= {
            calendar.adjust(day(d), roll): n for d, n in own.get("notional_steps", {}).items()
        }
        sizes = [steps[max(d for d in steps if d <= first)] for first in dates.dates()[:-1]]
        count = INDICES[name][1] if fixed else index.dayCounter()
        count = _DAY_COUNTS.get(own.get("day_count"), count)
        paying = {"paymentCalendar": calendar, "paymentLag": own.get("payment_lag", 0)}
        if fixed:
            return ql.FixedRateLeg(dates, count, sizes, [rate], **paying)
        make = ql.OvernightLeg if overnight else ql.IborLeg
        return make(sizes, dates, index, count, spreads=[rate], **paying)

    def swap(self, terms):
        if terms["type"] == "basis_swap":
            legs = [
                self.leg(terms, f"{way}_leg", terms[f"{way}_index"], terms.get(f"{way}_spread", 0))
                for way in ("pay", "receive")
            ]
        else:
            legs = [
                self.leg(
                    terms, "fixed_leg", terms["index"], terms.get("fixed_rate", terms.get("strike"))
                ),
                self.leg(terms, "floating_leg", terms["index"], terms.get("spread", 0)),
            ][:: _SIGNS[terms["side"]]]
        swap = ql.Swap(*legs)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount))
        return swap

    def fra(self, terms):
        index = self.index(terms["index"])
        start = index.fixingCalendar().adjust(
            self.start(terms, terms["index"]), ql.ModifiedFollowing
        )
        end = day(terms["end"]) if "end" in terms else index.maturityDate(start)
        side = ql.Position.Long if terms["side"] == "payer" else ql.Position.Short
        rest = (side, terms["fixed_rate"], terms["notional"], self.discount)
        # Only this form reads a published fixing; only the other takes a broken period.
        dates = (start, end) if "end" in terms else (start,)
        return ql.ForwardRateAgreement(index, *dates, *rest)

    def extras(self, terms):
        calendar = self.index(self.market.discount_curve).fixingCalendar()
        signs = {"fee": 1, "premium": -_SIGNS[terms.get("position", "long")]}
        flows = [
            ql.SimpleCashFlow(sign * terms[key], calendar.adjust(day(terms[f"{key}_date"])))
            for key, sign in signs.items()
            if key in terms
        ]
        return ql.CashFlows.npv(flows, self.discount, True)

    def npv(self, terms, model=None):
        kind = terms["type"]
        if kind == "fee":
            value = 0.0
        elif kind == "fra":
            value = self.fra(terms).NPV()
        elif kind in ("cap", "floor"):
            value = self.cap(terms, model)
        elif "strike" in terms and not terms.get("exercised"):
            value = self.swaption(terms, model)
        else:
            value = self.swap(terms).NPV()
        return _SIGNS[terms.get("position", "long")] * value + self.extras(terms)

    def bonds(self, coupon):
        """(day, value today) of the bonds that make up a coupon, with a deterministic basis."""
        factor = self.discount.discount(coupon.date())
        value, pay = coupon.amount() * factor, coupon.date() - self.today
        if (floating := ql.as_floating_rate_coupon(coupon)) is None:
            return [(pay, value)]
        spread = floating.spread() * floating.accrualPeriod()
        size = floating.nominal() * factor * (floating.gearing() - spread)
        start, end = floating.accrualStartDate(), floating.accrualEndDate()
        # A payment lag is discounted at today's rate, which is the stated approximation.
        return [(start - self.today, value + size), (end - self.today, -size)]

    def option(self, model, expiry, bonds):
        """By brute-force integration over both factors at expiry."""
        days, values = np.array(bonds).T
        loadings = np.column_stack([g2.loading(z, days - expiry) for z in (model.a, model.b)])
        if expiry == 0:
            return max(values.sum(), 0)
        return _positive_mean(values, -loadings @ g2.root(g2.covariance(model, 0, expiry)[:2, :2]))

    def swaption(self, terms, model):
        """Cash at the collateralised price is worth what the swap is."""
        swap = self.swap(terms)
        bonds = [
            (when, sign * value)
            for number, sign in enumerate((-1, 1))
            for coupon in swap.leg(number)
            for when, value in self.bonds(coupon)
        ]
        return self.option(model, self.expiry(terms) - self.today, bonds)

    def cap(self, terms, model):
        coupons = self.leg(terms, "floating_leg", terms["index"], -terms["strike"])
        return self.optionlets(coupons, _SIGNS[terms["type"]], self.index(terms["index"]), model)

    def optionlets(self, coupons, side, index, model):
        """The positive part of ``side`` times each coupon."""
        total = 0.0
        for flow in coupons:
            if flow.date() < self.today:
                continue
            coupon = ql.as_floating_rate_coupon(flow)
            (start, long), (end, short) = [(when, side * v) for when, v in self.bonds(flow)]
            if isinstance(index, ql.OvernightIndex):
                unfixed = index.fixingCalendar().advance(index.timeSeries().dates()[-1], 1, ql.Days)
                first = max(start, unfixed - self.today)
                deviation = np.sqrt(_accrual_variance(model, first, end))
                total += _positive_mean(np.array([long, short]), np.diag([deviation, 0]))
            elif (expiry := coupon.fixingDate() - self.today) <= 0:
                total += max(long + short, 0)
            else:
                total += self.option(model, expiry, [(start, long), (end, short)])
        return total


def _positive_mean(values, loadings):
    return g2.positive_mean(values * np.exp(-(loadings**2).sum(axis=1) / 2), loadings, 3)


def _accrual_variance(model, start, end):
    """Of ∫(x + y) over a period: what the state at its start explains, and the noise after."""
    loadings = np.array([g2.loading(z, end - start) for z in (model.a, model.b)])
    before = loadings @ g2.covariance(model, 0, start)[:2, :2] @ loadings if start else 0.0
    return before + g2.variance(model, start, end)
