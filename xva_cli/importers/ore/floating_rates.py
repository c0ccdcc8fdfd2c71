"""The part of FloatingLegData that says how an index's fixings become a period's rate."""

from collections.abc import Iterator, Sequence
from datetime import date

from xva_cli.importers.ore import values
from xva_cli.importers.ore.conversion import Terms
from xva_cli.importers.ore.indices import OreIndex
from xva_cli.importers.ore.values import day_count_of, flag, optional
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import add_business_days


def rate_terms(data: Element, index: OreIndex, *, has_sub_periods: bool) -> Terms:
    """Returns our terms for the leg's fixings, and for their compounding or averaging."""
    data.skip("TelescopicValueDates")  # it only speeds up ORE's projection
    terms = _term_rate(data, index) if index.tenor else _overnight_rate(data, index)
    is_averaged = optional(data, "IsAveraged", flag)
    includes_spread = optional(data, "IncludeSpread", flag)
    if has_sub_periods or not index.tenor:
        if is_averaged:
            terms["averaging"] = "arithmetic"
        elif includes_spread or has_sub_periods:
            terms["compounding"] = "straight" if includes_spread else "spread_exclusive"
    fixings = {}
    for item in values.items(data, "HistoricalFixings", "Fixing"):
        day = values.parsed(item, values.day, item.attribute("fixingDate"))
        fixings[our_fixing_date(day, index)] = values.parsed(item, values.number)
    return terms | ({"fixings": fixings} if fixings else {})


def rate_notes(
    terms: Terms, index: OreIndex, dates: Sequence[date], *, has_spread: bool
) -> Iterator[str]:
    """Yields the ways in which ORE works out such a rate otherwise, over these period ``dates``."""
    if index.tenor:
        if "averaging" in terms or "compounding" in terms:
            yield "ORE counts its sub-periods back from each payment, and we from its own dates"
    elif "averaging" in terms:
        yield "ORE approximates its average of overnight rates, and we do not"
    elif "compounding" in terms and has_spread:
        yield "ORE approximates the interest on its compounded spread, and we do not"
    if terms.get("observation_shift") and "averaging" not in terms:
        days = -terms["lookback_days"]
        if len({day - add_business_days(day, days, index.calendar) for day in dates}) > 1:
            yield "ORE pays interest for the days that it observes, and we for the period's days"


def our_fixing_date(day: date, index: OreIndex) -> date:
    """Returns the date of one of ORE's fixings here: an overnight one has that of its night."""
    if index.tenor or not index.fixing_days:
        return day
    return add_business_days(day, index.fixing_days, index.calendar)


def _term_rate(data: Element, index: OreIndex) -> Terms:
    values.refuse_if(data, "IsInArrears", "a term rate that fixes at the end of its period")
    data.skip(
        "Lookback", "ObservationShift", "RateCutoff"
    )  # ORE applies them to overnight rates alone
    lag = optional(data, "FixingDays", day_count_of)
    return {} if lag in (None, index.fixing_days) else {"fixing_days": lag}


def _overnight_rate(data: Element, index: OreIndex) -> Terms:
    if optional(data, "IsInArrears", flag) is False:
        raise data.child("IsInArrears").fault(
            "false has the overnight rate of the period before paid, which is not supported"
        )
    stated = optional(data, "FixingDays", day_count_of)
    lag = 0 if stated is None else stated - index.fixing_days
    if lag < 0:
        raise data.child("FixingDays").fault(
            f"fewer than the index's own {index.fixing_days} are not supported"
        )
    shift = optional(data, "Lookback", day_count_of)
    if shift and lag:
        raise data.child("Lookback").fault("it is not supported together with FixingDays")
    is_shifted = optional(data, "ObservationShift", flag) is not False
    terms = {
        "lookback_days": shift or lag,
        "observation_shift": bool(shift) and is_shifted,
        "lockout_days": optional(data, "RateCutoff", day_count_of),
    }
    return {key: value for key, value in terms.items() if value}
