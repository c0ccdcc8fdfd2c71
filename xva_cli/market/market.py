"""Everything that is known on the valuation date."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from xva_cli.errors import InputError, unknown
from xva_cli.market.calendar_names import resolve_calendar
from xva_cli.market.credit import Credit
from xva_cli.market.curves import Curve
from xva_cli.market.indices import Index, overnight_index
from xva_cli.market.pillars import Pillars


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
    """The curves, indices, credit curves and past fixings of one currency on the valuation date."""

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

    @property
    def discount(self) -> Curve:
        return self.curves[self.discount_curve]

    @property
    def calendar(self) -> str:
        """Returns the calendar for business days that belong to no trade."""
        return self.index_of_curve(self.discount_curve).calendar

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
        if index.currency != self.currency:
            raise InputError(
                f"{name} is a {index.currency} index, but the run is in {self.currency}"
            )
        if index.curve not in self.curves:
            raise InputError(
                f"index {name} has no curve; add market.curves.{index.curve}, or name another "
                f"in market.indices.{name}.curve"
            )
        return index

    def index_of_curve(self, curve: str) -> Index:
        """Returns the index whose swaps quote a curve; an overnight index if there is none.

        ``curve_indices`` holds the curves for which the config overrules the choice by name.
        """
        if curve in self.curve_indices:
            return self.curve_indices[curve]
        users = [index for index in self.indices.values() if index.curve == curve]
        namesakes = [index for index in users if index.name == curve]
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
    if currency == "USD":
        return 1.0
    if f"USD{currency}" in quotes:
        return 1 / quotes[f"USD{currency}"]
    return quotes.get(f"{currency}USD")
