"""Everything that is known on the valuation date."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.errors import InputError, unknown
from xva_cli.market.calendar_names import resolve_calendar
from xva_cli.market.credit import Credit
from xva_cli.market.currencies import Currency, crossed_prices, outside_run
from xva_cli.market.curves import Curve, ShiftedCurve
from xva_cli.market.indices import Index, overnight_index
from xva_cli.market.pillars import Pillars
from xva_cli.market.wrong_way import WrongWay
from xva_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Funding:
    """Our spreads over the discount curve, as continuously compounded zero rates."""

    borrowing: Curve
    lending: Curve


@dataclass(frozen=True)
class Proxy:
    """The terms of a name with no CDS: the quoted ``curve`` it follows, and a spread over it."""

    curve: str
    spread: float
    recovery: float


@dataclass(frozen=True, eq=False)
class Market:
    """The curves, indices, credit curves and past fixings on the valuation date.

    It discounts in one ``currency``. In a run with several, it holds the curves of all, and
    `in_currency` returns the same market as any other of them sees it.
    """

    today: date
    currency: str
    discount_curve: str
    curves: Mapping[str, Curve]
    indices: Mapping[str, Index]
    credits: Mapping[str, Credit] = field(default_factory=dict)
    fixings: Mapping[str, Mapping[date, float]] = field(default_factory=dict)
    usd_per_unit: float | None = None
    funding: Funding | None = None
    curve_pillars: Mapping[str, Pillars] = field(default_factory=dict)  # what each was built from
    credit_pillars: Mapping[str, Pillars] = field(default_factory=dict)
    credit_proxies: Mapping[str, Proxy] = field(default_factory=dict)  # these have no pillars
    allow_stale: bool = False
    warnings: tuple[str, ...] = ()
    calendars: Mapping[str, str] = field(default_factory=dict)  # the user's, by upper-case name
    curve_indices: Mapping[str, Index] = field(default_factory=dict)  # see `index_of_curve`
    currencies: Mapping[str, Currency] = field(default_factory=dict)  # all of several, or none
    fx_fixings: Mapping[str, Mapping[date, float]] = field(default_factory=dict)  # by pair
    wrong_ways: Mapping[str, WrongWay] = field(default_factory=dict)  # by credit name

    @property
    def discount(self) -> Curve:
        return self.curves[self.discount_curve]

    @property
    def calendar(self) -> str:
        """Returns the calendar for business days that belong to no trade."""
        return self.index_of_curve(self.discount_curve).calendar

    @functools.cached_property
    def _views(self) -> dict[tuple[str, str], "Market"]:
        """Keeps the markets derived from this one, since caches know a market by its identity."""
        return {}

    def in_currency(self, currency: str) -> "Market":
        """Returns the market that discounts in ``currency``, which must be one of the run's."""
        if currency == self.currency:
            return self
        if currency not in self.currencies:
            raise InputError(outside_run(currency, self.currencies or [self.currency]))
        if ("in", currency) not in self._views:
            usd = self.usd_per_unit
            self._views["in", currency] = replace(
                self,
                currency=currency,
                discount_curve=self.currencies[currency].discount_curve,
                usd_per_unit=usd and usd * self.fx_rate(currency),
            )
        return self._views["in", currency]

    def under_collateral(self, cash: str | None = None) -> "Market":
        """Returns the run's market as it discounts trades whose collateral is in ``cash``.

        That currency discounts on its overnight curve. Every other discount curve moves by the
        same factor, so FX forwards stay. It is also kept apart from the curves that project, so
        that a bump of it alone is one of the cross-currency basis.
        """
        cash = cash or self.currency
        if not self.currencies:
            return self.in_currency(cash)
        if ("under", cash) not in self._views:
            self._views["under", cash] = self._under_collateral(cash)
        return self._views["under", cash]

    def _under_collateral(self, cash: str) -> "Market":
        implied = self.in_currency(cash).discount_curve
        overnight = self.currencies[cash].overnight_curve
        if overnight is None:
            raise InputError(
                f"collateral in {cash} earns its overnight rate, and the market has no such "
                f"curve; add it, and name it in currencies.{cash}.overnight_curve"
            )
        projecting = {index.curve for index in self.indices.values()}
        curves = dict(self.curves)
        indices = dict(self.curve_indices)
        currencies = {}
        for name, terms in self.currencies.items():
            discount = overnight if name == cash else terms.discount_curve
            if name != cash and (overnight != implied or discount in projecting):
                curve = curves[discount]
                if overnight != implied:
                    curve = ShiftedCurve.of(curve, curves[overnight], curves[implied])
                index = self.in_currency(name).index_of_curve(discount)
                discount = f"{name} under {cash} collateral"
                curves[discount] = curve
                indices[discount] = replace(index, curve=discount)
            currencies[name] = replace(terms, discount_curve=discount)
        return replace(
            self,
            discount_curve=currencies[self.currency].discount_curve,
            curves=curves,
            curve_indices=indices,
            currencies=currencies,
        )

    def fx_rate(self, currency: str) -> float:
        """Returns the price of one ``currency`` in this market's, for delivery today."""
        if currency == self.currency:
            return 1.0
        return self._price_today(currency) / self._price_today(self.currency)

    def _price_today(self, currency: str) -> float:
        """Discounts a currency's spot price from its spot date. The run's currency is the first."""
        terms = self.currencies[currency]
        against = self.currencies[terms.through or next(iter(self.currencies))]
        ours, theirs = (self.curves[item.discount_curve] for item in (against, terms))
        price = terms.spot * float(ours.discount(terms.spot_day) / theirs.discount(terms.spot_day))
        return price * self._price_today(terms.through) / against.spot if terms.through else price

    def fx_forward(self, currency: str, days: ArrayLike) -> Floats:
        """Returns the price of one ``currency`` in this market's, for delivery on ``days``."""
        theirs = self.in_currency(currency).discount
        carry = np.exp(theirs.log_discount(days) - self.discount.log_discount(days))
        return np.asarray(self.fx_rate(currency) * carry)

    def quoted_name(self, name: str) -> str:
        """Returns the credit name whose pillars give ``name`` its curve: itself, or its proxy."""
        return self.credit_proxies[name].curve if name in self.credit_proxies else name

    def day(self, when: date) -> int:
        """Returns the number of calendar days from today to ``when``."""
        return (when - self.today).days

    def date(self, day: int) -> date:
        return self.today + timedelta(int(day))

    def calendar_named(self, name: str) -> str:
        """Returns the calendar that a trade names, as the functions of `calendars` take it.

        Raises InputError if the name, or a part of it, is neither built in nor the user's.
        """
        return resolve_calendar(name, self.calendars)

    def index(self, name: str) -> Index:
        """Returns the index ``name``. Raises InputError unless this market can project it."""
        if name not in self.indices:
            raise InputError(unknown("index", name, self.indices))
        index = self.indices[name]
        self.check_currency(index)
        if index.curve not in self.curves:
            raise InputError(
                f"index {name} has no curve; add market.curves.{index.curve}, or name another "
                f"in market.indices.{name}.curve"
            )
        return index

    def check_currency(self, index: Index) -> None:
        """Refuses an index of another currency than this market's."""
        if index.currency == self.currency:
            return
        reason = f"one in {self.currency} is needed here"
        if index.currency not in self.currencies:
            reason = outside_run(index.currency, self.currencies or [self.currency])
        raise InputError(f"{index.name} is a {index.currency} index, but {reason}")

    def index_of_curve(self, curve: str) -> Index:
        """Returns the index whose swaps quote a curve; an overnight index if there is none.

        ``curve_indices`` holds the curves for which the config overrules the choice by name.
        """
        if curve in self.curve_indices:
            return self.curve_indices[curve]
        users = [index for index in self.indices.values() if index.curve == curve]
        namesakes = [index for index in users if index.name == curve]
        run = next(iter(self.currencies), self.currency)
        if run != self.currency:  # every foreign curve is listed, so this one is the run's
            return self.in_currency(run).index_of_curve(curve)
        if namesakes or (users and curve != self.discount_curve):
            return (namesakes or users)[0]
        usual = overnight_index(self.currency)
        swaps = next((index for index in users if index.tenor is None), usual)
        return replace(
            usual,
            curve=curve,
            calendar=self.calendar_named(usual.calendar),
            payment_lag=swaps.payment_lag,
            end_of_month=swaps.end_of_month,
            swap_calendar=swaps.swap_calendar,
        )


def usd_per_unit(currency: str, quotes: Mapping[str, float]) -> float | None:
    """Returns the USD value of one unit of currency from quotes such as EURUSD, or None."""
    found = crossed_prices(quotes, "USD").get(currency)
    return found.price if found else None
