"""Swaps in one currency or in several, and forward rate agreements."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.caps import naked_options
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.cross_currency import cross_currency_swap, is_cross_currency_swap
from xva_cli.importers.ore.legs import OreLeg, read_leg, shared_terms
from xva_cli.importers.ore.values import optional, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import adjust, advance, is_open
from xva_cli.periods import Period


def read_swap(data: Element, trade: ConvertedTrade) -> None:
    """Converts SwapData into the shortest form that holds its legs."""
    elements = data.all("LegData")
    if not elements:
        raise data.fault("LegData is missing")
    listed = [item for item in elements if required(item, "LegType", str) == "Cashflow"]
    legs = [
        read_leg(item, trade, resets=bool(_fx_reset(item)))
        for item in elements
        if item not in listed
    ]
    swapped = [leg for leg in legs if not leg.is_naked]
    currencies = dict.fromkeys(leg.currency for leg in swapped)
    if optional(data, "Settlement", values.is_cash) and len(currencies) > 1:
        raise data.child("Settlement").fault("a non-deliverable swap is not supported")
    resets = [_fx_reset(leg.element) for leg in swapped]
    if any(resets) or is_cross_currency_swap(swapped):
        trade.parts.append(cross_currency_swap(swapped, resets, trade))
    else:
        for currency in currencies:
            trade.parts.append(_swap([leg for leg in swapped if leg.currency == currency]))
        if len(currencies) > 1:
            trade.notes.append(
                "it is booked as one trade in each currency, so initial margin counts its "
                "exchanges of notional"
            )
    for leg in legs:
        if leg.is_naked:
            trade.parts += naked_options(leg)
    for element in listed:
        _read_payments(element, trade)


def _fx_reset(leg: Element) -> Element | None:
    notionals = leg.find("Notionals")
    return notionals and notionals.find("FXReset")


def _read_payments(element: Element, trade: ConvertedTrade) -> None:
    """Converts a leg of type Cashflow into a fee for each amount."""
    sign = -1 if required(element, "Payer", values.flag) else 1
    currency = trade.currency(element)
    element.skip("DayCounter", "ScheduleData")
    if notionals := element.find("Notionals"):
        notionals.skip("Notional")
    calendar = optional(element, "PaymentCalendar", conventions.calendar) or "NONE"
    roll = optional(element, "PaymentConvention", conventions.roll) or "unadjusted"
    trade.calendars.update(calendar.split("+"))
    for item in values.items(element.child("CashflowData"), "Cashflow", "Amount"):
        day = values.parsed(item, values.day, item.attribute("date") or item.attribute("Date"))
        trade.add_payment(
            sign * values.parsed(item, values.number), currency, adjust(day, calendar, roll)
        )


def _swap(legs: Sequence[OreLeg]) -> Terms:
    if is_fixed_against_floating(legs):
        return {"type": "swap", **fixed_against_floating(legs, "fixed_rate")}
    pieces = [piece for leg in legs for piece in _pieces(leg)]
    listed = [{"side": "pay" if leg.is_paid else "receive", **_terms(leg)} for leg in pieces]
    return {"type": "legs", "currency": legs[0].currency, **shared_terms(listed), "legs": listed}


def _pieces(leg: OreLeg) -> list[OreLeg]:
    """Returns a leg as legs that we can state. Ours would delay exchanges by the payment lag."""
    if not leg.exchanges or (leg.is_one_run and not leg.own["payment_lag"]):
        return leg.runs()
    own = {key: value for key, value in leg.own.items() if key.startswith("payment_")}
    own |= {"day_count": "ACT/360", "payment_lag": 0}
    rates = [0.0] * len(leg.rates)
    principal = replace(leg, index=None, rates=rates, own=own, by_run={}, has_sub_periods=False)
    return [*replace(leg, exchanges=()).runs(), principal]


def _terms(leg: OreLeg) -> Terms:
    return leg.terms() | ({"notional_exchange": list(leg.exchanges)} if leg.exchanges else {})


def is_fixed_against_floating(legs: Sequence[OreLeg]) -> bool:
    """Returns whether the legs fit the keys that our swaps and swaptions share."""
    if len(legs) != 2 or any(_pieces(leg) != [leg] or leg.is_naked for leg in legs):
        return False
    one, other = legs
    is_opposed = one.is_paid != other.is_paid and bool(one.index) != bool(other.index)
    return is_opposed and one.currency == other.currency


def fixed_against_floating(legs: Sequence[OreLeg], rate_key: str) -> Terms:
    """Returns the keys of such a swap, with its fixed rate under ``rate_key``."""
    fixed_leg, floating_leg = sorted(legs, key=lambda leg: bool(leg.index))
    fixed, floating = _terms(fixed_leg), _terms(floating_leg)
    terms = {
        "side": "payer" if fixed_leg.is_paid else "receiver",
        "notional": fixed["notional"],
        "index": floating.pop("index"),
        rate_key: fixed.pop("fixed_rate"),
    }
    if "spread" in floating:
        terms["spread"] = floating.pop("spread")
    return terms | shared_terms([fixed, floating]) | {"fixed_leg": fixed, "floating_leg": floating}


def _tenor_end(start: date, tenor: Period, calendar: str) -> date:
    end = advance(start, tenor, calendar, end_of_month=True)
    return adjust(end, calendar, "modified_following" if tenor.months else "following")


def read_fra(data: Element, trade: ConvertedTrade) -> None:
    """Converts ForwardRateAgreementData. Its long side pays the fixed rate."""
    index = trade.index(data, trade.currency(data))
    terms = {
        "type": "fra",
        "side": "payer" if required(data, "LongShort", values.is_long) else "receiver",
        "notional": required(data, "Notional", values.positive),
        "index": index.name,
        "start": (start := required(data, "StartDate", values.day)),
        "end": (end := required(data, "EndDate", values.day)),
        "fixed_rate": required(data, "Strike", values.number),
    }
    trade.dates.append(start)
    if not is_open(start, index.calendar):
        trade.notes.append("ORE starts it on a holiday, and we on a business day")
    elif index.tenor and end != _tenor_end(start, index.tenor, index.calendar):
        trade.notes.append("ORE projects its rate over the index's tenor, and we over its dates")
    trade.due.add(start)
    trade.parts.append(terms)
