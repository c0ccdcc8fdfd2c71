"""Rate indices, with the conventions of the swaps that trade on them."""

from dataclasses import dataclass, replace
from datetime import date

from xva_cli.market.calendars import add_business_days
from xva_cli.periods import Period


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

    @property
    def schedule_calendar(self) -> str:
        return self.swap_calendar or self.calendar

    @property
    def floating_frequency(self) -> Period:
        return self.tenor or self.fixed_frequency

    def spot_date(self, today: date) -> date:
        """Returns the start of a swap traded today. Its first term rate never fixes in the past."""
        if self.tenor is None:
            return add_business_days(today, self.settlement_days, self.calendar)
        fixing = add_business_days(today, 0, self.calendar)
        return add_business_days(fixing, self.fixing_days, self.calendar)


_YEAR = Period(1, "Y")
_EURIBOR = Index(
    "EURIBOR6M", "EUR", "EURIBOR6M", Period(6, "M"), "TARGET", "ACT/360", 2, 2, _YEAR, "30/360",
    "Libor6m",
)  # fmt: skip


def _overnight(name: str, currency: str, calendar: str, day_count: str, settlement: int) -> Index:
    return Index(
        name, currency, name, None, calendar, day_count, 0, settlement, _YEAR, day_count, "OIS"
    )


PRESETS = {
    index.name: index
    for index in (
        _EURIBOR,
        replace(
            _EURIBOR,
            name="EURIBOR3M",
            curve="EURIBOR3M",
            tenor=Period(3, "M"),
            simm_subcurve="Libor3m",
        ),
        _overnight("ESTR", "EUR", "TARGET", "ACT/360", 2),
        _overnight("EONIA", "EUR", "TARGET", "ACT/360", 2),
        _overnight("SOFR", "USD", "SOFR", "ACT/360", 2),
        _overnight("SONIA", "GBP", "UK", "ACT/365F", 0),
    )
}


def overnight_index(currency: str) -> Index:
    """Returns the currency's usual overnight index, or plain conventions if it has no preset."""
    for index in PRESETS.values():
        if index.currency == currency and index.tenor is None:
            return index
    return _overnight("OIS", currency, "WEEKENDS", "ACT/365F", 2)
