"""Rate indices, with the conventions of the swaps that trade on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from importlib import resources
from typing import Any

import yaml

from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.schedules import ScheduleRule
from xva_cli.periods import Period

_ROLLED = timedelta(4)  # how far a month-end rule or a holiday moves an end


@dataclass(frozen=True)
class Index:
    """A rate index, the curve that projects it, and the conventions of its standard swap."""

    name: str
    currency: str
    curve: str
    tenor: Period | None  # None for an overnight rate, which is compounded
    calendar: str
    day_count: str
    fixing_days: int  # business days from a fixing to the start of its period
    settlement_days: int  # business days from a swaption's expiry to the start of its swap
    fixed_frequency: Period
    fixed_day_count: str
    simm_subcurve: str
    roll: str = "modified_following"
    payment_lag: int = 0  # business days from the end of a swap's period to its payment
    end_of_month: bool = False  # whether swaps from a month's end roll on month ends
    swap_calendar: str | None = None  # for swaps' dates, where it is not that of the fixings
    spot_days: int = 0  # a term rate's swaps start this many business days on, if not fixing_days
    single_payment_up_to: Period | None = None  # the market's swaps this short have one period
    agreed_fixings: tuple[tuple[date, float], ...] = ()  # one leg's, in place of the market's

    @property
    def schedule_calendar(self) -> str:
        return self.swap_calendar or self.calendar

    @property
    def floating_frequency(self) -> Period:
        return self.tenor or self.fixed_frequency

    def schedule_rule(self, frequency: Period, start: date, end: date) -> ScheduleRule:
        """Returns the rule of a leg of its standard swap between these dates."""
        once = self.single_payment_up_to
        if once and frequency.years < once.years and end <= once.after(start) + _ROLLED:
            frequency = once
        calendar = self.schedule_calendar
        return ScheduleRule(frequency, calendar, self.roll, end_of_month=self.end_of_month)

    def spot_date(self, today: date) -> date:
        """Returns the start of a swap traded today. Its first term rate never fixes in the past."""
        if self.tenor is None:
            return self.settlement_date(today)
        fixing = add_business_days(today, 0, self.calendar)
        return self._start_after(fixing, max(self.fixing_days, self.spot_days))

    def settlement_date(self, expiry: date) -> date:
        """Returns the start of the swap that a swaption of this expiry delivers."""
        return self._start_after(expiry, self.settlement_days)

    def _start_after(self, day: date, lag: int) -> date:
        """Counts a lag on the fixing calendar, and rolls forward to a business day of the swaps."""
        start = add_business_days(day, lag, self.calendar)
        return adjust(start, self.schedule_calendar, "following")


def nearest_subcurve(tenor: Period | None) -> str:
    """Returns the sub-curve of SIMM for a rate of this tenor, or for an overnight rate."""
    if tenor is None:
        return "OIS"
    months = tenor.years * 12
    return f"Libor{min((1, 3, 6, 12), key=lambda standard: abs(standard - months))}m"


def _family(entry: dict[str, Any]) -> Iterator[Index]:
    """Yields the indices of one entry of the presets file: one for each tenor, or one overnight."""
    terms = {key: value for key, value in entry.items() if key not in ("name", "tenors", "source")}
    for key in terms.keys() & {"fixing_days", "settlement_days", "spot_days", "payment_lag"}:
        terms[key] = int(terms[key])
    for key in terms.keys() & {"fixed_frequency", "single_payment_up_to"}:
        terms[key] = Period.parse(terms[key])
    terms.setdefault("fixing_days", 0)
    for suffix in entry.get("tenors", [""]):
        name = entry["name"] + suffix
        tenor = Period.parse(suffix) if suffix else None
        yield Index(name, curve=name, tenor=tenor, simm_subcurve=nearest_subcurve(tenor), **terms)


def _read_presets() -> dict[str, Index]:
    text = resources.files(__package__).joinpath("index_presets.yaml").read_bytes()
    entries = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    return {index.name: index for entry in entries for index in _family(entry)}


PRESETS = _read_presets()

# Adding a currency here would move the figures of every config with an unnamed curve in it.
_DEFAULT_OVERNIGHT = {"EUR": "ESTR", "USD": "SOFR", "GBP": "SONIA"}


def overnight_index(currency: str) -> Index:
    """Returns the conventions of a curve of no index: ESTR's, SOFR's, SONIA's, or plain ones."""
    if currency in _DEFAULT_OVERNIGHT:
        return PRESETS[_DEFAULT_OVERNIGHT[currency]]
    return Index(
        "OIS",
        currency,
        "OIS",
        None,
        "WEEKENDS",
        "ACT/365F",
        0,
        2,
        Period(1, "Y"),
        "ACT/365F",
        "OIS",
    )
