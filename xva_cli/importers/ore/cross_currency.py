"""Swaps of two legs in different currencies, of which one may reset its notional."""

from collections.abc import Sequence
from typing import get_args

from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.legs import OreLeg, shared_terms
from xva_cli.importers.ore.values import optional, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.trades.index_rates import fixing_date
from xva_cli.trades.legs import Exchange


def _are_opposed(legs: Sequence[OreLeg]) -> bool:
    if len(legs) != 2 or not all(leg.is_one_run for leg in legs):
        return False
    return legs[0].is_paid != legs[1].is_paid and legs[0].currency != legs[1].currency


def _exchanges(legs: Sequence[OreLeg], *, resets: bool) -> list[str] | None:
    """Returns the exchanges that both legs make, or None if they differ."""
    ends = {frozenset(leg.exchanges) - {"steps"} for leg in legs}
    steps = {"steps" in leg.exchanges for leg in legs if len(set(leg.notionals)) > 1}
    if len(ends) > 1 or len(steps) > 1:
        return None
    made = ends.pop() | ({"steps"} if resets or True in steps else set())
    return [name for name in get_args(Exchange) if name in made]


def is_cross_currency_swap(legs: Sequence[OreLeg]) -> bool:
    """Returns whether legs that do not reset fit our type cross_currency_swap."""
    return _are_opposed(legs) and _exchanges(legs, resets=False) is not None


def cross_currency_swap(
    legs: Sequence[OreLeg], resets: Sequence[Element | None], trade: ConvertedTrade
) -> Terms:
    """Returns the swap's terms. ``resets`` holds each leg's FXReset, if it has one."""
    exchanges = _exchanges(legs, resets=any(resets))
    if not _are_opposed(legs) or exchanges is None:
        raise next(filter(None, resets)).fault(
            "it is supported only between one paid and one received leg in two currencies, which "
            "make the same exchanges"
        )
    terms: Terms = {"type": "cross_currency_swap", "notional_exchange": exchanges or False}
    listed = [{"currency": leg.currency, **leg.terms()} for leg in legs]
    for leg, other, own, reset in zip(legs, reversed(legs), listed, resets, strict=True):
        if reset:
            terms["fx_fixing_days"] = _fixing_days(reset, leg, other, trade)
            own["resets"] = True
            trade.notes.append("we value the convexity of its resets, and ORE does not")
            if not values.items(leg.element, "Notionals", "Notional"):
                del own["notional"]
    if all("notional" in own for own in listed):
        pair = legs[0].currency + legs[1].currency
        trade.fx_rates[pair] = listed[1]["notional"] / listed[0]["notional"]
    terms |= shared_terms(listed, with_notional=False)
    sides = ("pay_leg" if leg.is_paid else "receive_leg" for leg in legs)
    return terms | dict(zip(sides, listed, strict=True))


def _fixing_days(reset: Element, leg: OreLeg, other: OreLeg, trade: ConvertedTrade) -> int:
    """Returns the days by which a reset precedes its period, once it is known to follow `other`."""
    currency = required(reset, "ForeignCurrency", values.currency)
    amount = required(reset, "ForeignAmount", values.positive)
    if currency != other.currency or set(other.notionals) != {amount}:
        raise reset.fault("a reset to another amount than the other leg's is not supported")
    trade.fx_index(reset, {leg.currency, currency})
    stated = optional(reset, "FixingDays", values.day_count_of)
    days = trade.spot_days if stated is None else stated
    usual = leg.schedule.calendar
    calendar = optional(reset, "FixingCalendar", conventions.calendar) or usual
    starts = leg.schedule.dates[:-1]
    if any(fixing_date(day, calendar, days) != fixing_date(day, usual, days) for day in starts):
        trade.notes.append("its resets fix on the leg's own calendar, and not on FixingCalendar")
    return days
