"""LegData: a fixed or floating leg with a value for each period, and our terms for it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.amortization import amortized
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.floating_rates import rate_notes, rate_terms
from xva_cli.importers.ore.indices import OreIndex
from xva_cli.importers.ore.schedules import OreSchedule, by_period, read_schedule
from xva_cli.importers.ore.values import flag, optional, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.day_counts import year_fraction

_EXCHANGES = {
    "initial": "NotionalInitialExchange",
    "steps": "NotionalAmortizingExchange",
    "final": "NotionalFinalExchange",
}
_SHARED_KEYS = ("start", "end", "dates", "calendar", "roll", "payment_lag")
_is_compounded = values.one_of({"Compounded": True, "Simple": False})


@dataclass(frozen=True)
class OreLeg:
    """A leg. Each list has a value for each period, or is empty if the leg has no such term."""

    element: Element
    currency: str
    is_paid: bool
    schedule: OreSchedule
    notionals: list[float]
    rates: list[float]  # fixed rates, or spreads
    own: Terms  # our terms that do not change from period to period
    exchanges: tuple[str, ...] = ()
    index: OreIndex | None = None
    by_run: dict[str, list[float]] = field(default_factory=dict)  # terms for which we have no steps
    has_sub_periods: bool = False
    is_naked: bool = False  # it pays its cap and floor alone

    def cut(self, first: int, stop: int | None = None) -> "OreLeg":
        """Returns a range of the periods."""
        stop = len(self.notionals) if stop is None else stop
        return replace(
            self,
            schedule=self.schedule.cut(first, stop),
            notionals=self.notionals[first:stop],
            rates=self.rates[first:stop],
            by_run={key: listed[first:stop] for key, listed in self.by_run.items()},
        )

    def runs(self) -> list["OreLeg"]:
        """Returns the leg in pieces, each of which has one gearing, one cap and one floor."""
        rows = list(zip(*self.by_run.values(), strict=True))
        changes = [place for place in range(1, len(rows)) if rows[place] != rows[place - 1]]
        edges = [0, *changes, len(self.notionals)]
        pieces = [self.cut(first, stop) for first, stop in itertools.pairwise(edges)]
        return [piece for piece in pieces if any(piece.notionals)] or pieces[:1]

    @property
    def is_one_run(self) -> bool:
        return all(len(set(listed)) == 1 for listed in self.by_run.values())

    def terms(self) -> Terms:
        """Returns our terms of the leg, but for its side and its exchanges."""
        if not self.is_one_run:
            raise self.element.fault("a gearing, cap or floor that changes is not supported here")
        if min(self.notionals) < 0 or max(self.notionals) == 0:
            raise self.element.fault("its notional is zero throughout, or below zero")
        if self.notionals[0] == 0:
            if self.exchanges:
                raise self.element.fault("exchanging a notional that starts at 0 is not supported")
            return self.cut(next(at for at, size in enumerate(self.notionals) if size)).terms()
        starts = self.schedule.dates[:-1]
        terms: Terms = {"index": self.index.name} if self.index else {"fixed_rate": self.rates[0]}
        if self.index and self.rates[0]:
            terms["spread"] = self.rates[0]
        terms["notional"] = self.notionals[0]
        terms |= self._schedule_terms() | self.own
        terms |= {key: listed[0] for key, listed in self.by_run.items()}
        if terms.get("gearing") == 1:
            del terms["gearing"]
        stepped = {"notional": self.notionals, "spread" if self.index else "rate": self.rates}
        for key, listed in stepped.items():
            if steps := dict(_steps(starts, listed)):
                terms[f"{key}_steps"] = steps
        return terms

    def _schedule_terms(self) -> Terms:
        periods = self.schedule
        tenor = self.index and self.index.tenor
        if self.has_sub_periods and len(periods.dates) == 2:
            return periods.listed() | {"roll": periods.inner_roll(), "zero_coupon": True}
        counted = periods.counted()
        if self.has_sub_periods:
            if counted is None:
                raise self.element.fault("sub-periods are supported only on a regular schedule")
            return counted
        is_at_tenor = not tenor or (periods.rule and periods.rule.tenor.years == tenor.years)
        if counted and is_at_tenor and not self.own.get("zero_coupon"):
            return counted
        if self.own["day_count"] == "ACT/ACT ICMA":
            raise self.element.fault("ACT/ACT ICMA is supported only on a regular schedule")
        return periods.listed()


def _steps(starts: Sequence[date], listed: Sequence[float]) -> Iterator[tuple[date, float]]:
    for start, (before, after) in zip(starts[1:], itertools.pairwise(listed), strict=True):
        if after != before:
            yield start, after


def shared_terms(legs: Sequence[Terms], *, with_notional: bool = True) -> Terms:
    """Takes out of the legs' terms those that all have alike, to be stated on the trade."""
    first = legs[0]
    groups = [(key,) for key in _SHARED_KEYS] + [("notional", "notional_steps")] * with_notional
    shared = {
        key: first[key]
        for keys in groups
        if all(leg.get(key) == first.get(key) for leg in legs for key in keys)
        for key in keys
        if key in first
    }
    for leg, key in itertools.product(legs, shared):
        del leg[key]
    return shared


def read_leg(element: Element, trade: ConvertedTrade, *, resets: bool = False) -> OreLeg:
    """Reads a leg. One that ``resets`` may state no notional."""
    kind = required(element, "LegType", str)
    if kind not in ("Fixed", "Floating", "ZeroCouponFixed"):
        raise element.fault(f"a leg of type {kind:.60} is not supported")
    if element.find("Indexings"):
        raise element.child("Indexings").fault("a notional that follows an index is not supported")
    currency = trade.currency(element)
    periods = read_schedule(element.child("ScheduleData"))
    if len(periods.dates) < 2:
        raise element.fault("its schedule has no period")
    trade.dates.append(periods.dates[0])
    trade.calendars.update(periods.calendar.split("+"))
    data = element.child(f"{kind}LegData")
    index = trade.index(data, currency) if kind == "Floating" else None
    day_count = required(element, "DayCounter", conventions.day_count)
    values.refuse_if(element, "StrictNotionalDates", "a change of notional within a period")
    notionals = by_period(element, "Notional", periods)
    rates = by_period(data, "Spread" if index else "Rate", periods)
    if not (notionals or resets) or not (rates or index):
        raise element.fault(f"it has no {'Rate' if notionals else 'Notional'}")
    if day_count == "30E/360 ISDA" and (periods.dates[-1] + timedelta(1)).timetuple()[1:3] == (
        3,
        1,
    ):
        trade.notes.append("ORE counts its last day, the end of February, as the 30th; we do not")
    count = len(periods.dates) - 1
    leg = OreLeg(
        element,
        currency,
        values.is_set(element, "Payer", if_absent=True),
        periods,
        notionals or [1.0] * count,
        rates or [0.0] * count,
        {"day_count": day_count},
        _exchanges(element.child("Notionals")),
        index,
    )
    if index:
        leg = _floating(leg, index, data, trade)
    elif kind == "ZeroCouponFixed":
        leg = _zero_coupon(leg, data)
    leg = replace(leg, own=leg.own | _payment_terms(leg, trade))
    if element.find("Amortizations"):
        fractions = (
            year_fraction(*edges, day_count) for edges in itertools.pairwise(periods.dates)
        )
        interest = None if index else [r * time for r, time in zip(rates, fractions, strict=True)]
        leg = replace(
            leg, notionals=amortized(element, leg.notionals, periods.dates[:-1], interest)
        )
    return leg


def _exchanges(notionals: Element) -> tuple[str, ...]:
    """Returns a leg's exchanges. Under Exchanges, ORE makes the first and the last by default."""
    element = notionals.find("Exchanges")
    if element is None and not notionals.has("Exchanges"):
        return ()
    element = element or next(child for child in notionals.children if child.tag == "Exchanges")
    return tuple(
        name
        for name, tag in _EXCHANGES.items()
        if values.is_set(element, tag, if_absent=name != "steps")
    )


def _floating(leg: OreLeg, index: OreIndex, data: Element, trade: ConvertedTrade) -> OreLeg:
    listed = {
        tag.lower(): by_period(data, tag, leg.schedule) for tag in ("Gearing", "Cap", "Floor")
    }
    by_run = {key: figures for key, figures in listed.items() if figures}
    is_limited = bool(listed["cap"] or listed["floor"])
    has_sub_periods = bool(optional(data, "HasSubPeriods", flag) and index.tenor)
    if has_sub_periods and index.tenor and (rule := leg.schedule.rule):
        has_sub_periods = len(leg.notionals) == 1 or rule.tenor.years != index.tenor.years
    is_naked = values.is_set(data, "NakedOption", if_absent=False) and is_limited
    if index.tenor:
        data.skip("LocalCapFloor")
    else:
        values.refuse_if(data, "LocalCapFloor", "a limit on each day's rate")
    own = leg.own | rate_terms(data, index, has_sub_periods=has_sub_periods)
    trade.notes += rate_notes(own, index, leg.schedule.dates, has_spread=any(leg.rates))
    return replace(leg, own=own, by_run=by_run, has_sub_periods=has_sub_periods, is_naked=is_naked)


def _zero_coupon(leg: OreLeg, data: Element) -> OreLeg:
    if len(leg.notionals) > 1:
        raise data.fault("a zero-coupon leg of several periods is not supported")
    own = dict(leg.own)
    if optional(data, "Compounding", _is_compounded) is not False:
        own["zero_coupon"] = True
    if optional(data, "SubtractNotional", flag) is not False:
        return replace(leg, own=own)
    if "final" in leg.exchanges:
        raise data.fault("it would repay its notional twice, which is not supported")
    return replace(leg, own=own, exchanges=(*leg.exchanges, "final"))


def _exchange_dates(leg: OreLeg) -> list[date]:
    first, *inner, last = leg.schedule.dates
    by_name = {"initial": [first], "steps": inner, "final": [last]}
    return [day for name in leg.exchanges for day in by_name[name]]


def _payment_terms(leg: OreLeg, trade: ConvertedTrade) -> Terms:
    """Returns the payment lag, and the calendar and the roll of payments if they move any."""
    element = leg.element
    lag = optional(element, "PaymentLag", values.day_count_of) or 0
    if optional(element, "NotionalPaymentLag", values.day_count_of) and leg.exchanges:
        raise element.child("NotionalPaymentLag").fault("a late exchange is not supported")
    roll = optional(element, "PaymentConvention", conventions.roll) or "unadjusted"
    usual = leg.schedule.calendar
    index = leg.index
    is_compounded = index and not index.tenor and "averaging" not in leg.own
    stated = optional(element, "PaymentCalendar", conventions.calendar)
    calendar = stated or (index.calendar if index and is_compounded else usual)
    trade.calendars.update(calendar.split("+"))

    def payments(on_calendar: str, convention: str) -> list[date]:
        days = leg.schedule.dates
        rolled = [adjust(day, on_calendar, convention) for day in days]
        if not lag:
            return rolled
        return [rolled[0], *(add_business_days(day, lag, on_calendar) for day in days[1:])]

    rolled = (adjust(day, calendar, roll) for day in _exchange_dates(leg))
    if not stated and list(rolled) != _exchange_dates(leg):
        trade.notes.append("ORE exchanges a notional on a holiday, and we on a business day")
    paid = payments(calendar, roll)
    trade.due.update(paid if "initial" in leg.exchanges else paid[1:])
    terms: Terms = {"payment_lag": lag}
    if paid != payments(calendar, "following"):
        terms["payment_roll"] = roll
    if paid != payments(usual, roll):
        terms["payment_calendar"] = calendar
    return terms
