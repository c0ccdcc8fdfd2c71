"""FX forwards, swaps and options."""

from datetime import date

from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.option_data import add_premiums, read_option
from xva_cli.importers.ore.values import optional, positive, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import adjust
from xva_cli.periods import Period

_AS_STATED = (0, "NONE", "unadjusted")
_option_type = values.one_of({"Call": "call", "C": "call", "Put": "put", "P": "put"})


def _read_amounts(data: Element, trade: ConvertedTrade, prefix: str = "") -> Terms:
    """Returns what is bought and what is sold, under the keys of a forward."""
    terms: Terms = {}
    for key, tag in (("buy", f"{prefix}Bought"), ("sell", f"{prefix}Sold")):
        terms[f"{key}_currency"] = trade.currency(data, f"{tag}Currency")
        terms[f"{key}_amount"] = required(data, f"{tag}Amount", positive)
    trade.fx_rates[_pair(terms)] = _rate(terms)
    return terms


def _pair(amounts: Terms) -> str:
    return str(amounts["buy_currency"] + amounts["sell_currency"])


def _rate(amounts: Terms) -> float:
    return float(amounts["sell_amount"] / amounts["buy_amount"])


def _forward(amounts: Terms, delivery: date, calendar: str = "NONE") -> Terms:
    return {"type": "fx_forward", **amounts, "delivery": delivery, "calendar": calendar}


def _pair_calendar(amounts: Terms, trade: ConvertedTrade) -> str:
    """Returns the business days of both currencies, which ORE's conventions have by default."""
    currencies = (amounts["buy_currency"], amounts["sell_currency"])
    names = dict.fromkeys(conventions.CALENDARS.get(name, "WEEKENDS") for name in currencies)
    trade.calendars.update(names)
    return "+".join(names)


def read_fx_forward(data: Element, trade: ConvertedTrade) -> None:
    """Converts FxForwardData. One that is settled in cash fixes on its ValueDate."""
    amounts = _read_amounts(data, trade)
    day = required(data, "ValueDate", values.day)
    trade.dates.append(day)
    is_cash = optional(data, "Settlement", values.is_cash)
    settling = data.find("SettlementData")
    pair = {amounts["buy_currency"], amounts["sell_currency"]}
    has_index = bool(settling and trade.fx_index(settling, pair))
    currency = optional(settling, "Currency", values.currency) or amounts["sell_currency"]
    calendar = _pair_calendar(amounts, trade)
    usual = (trade.spot_days, calendar, "following") if is_cash and has_index else _AS_STATED
    paid = _payment_day(settling, day, usual)
    if not is_cash:
        trade.due.add(paid or adjust(day, calendar, "following"))
        trade.parts.append(_forward(amounts, paid or day, "NONE" if paid else calendar))
        return
    paid = paid or conventions.shifted(day, Period(usual[0], "D"), *usual[1:])
    fixing = adjust(day, calendar, "preceding") if has_index and paid > day else day
    trade.due.add(paid)
    if fixing < paid:
        trade.notes.append("we value the convexity of paying after its fixing, and ORE does not")
    settled = {"settlement_currency": currency, "fixing_date": fixing}
    trade.parts.append(_forward(amounts, paid) | settled)


def _payment_day(settling: Element | None, day: date, usual: tuple[int, str, str]) -> date | None:
    """Returns any stated day of payment. Rules default to the ``usual`` lag, calendar and roll."""
    if settling is None:
        return None
    if stated := optional(settling, "Date", values.day):
        if stated < day:
            raise settling.child("Date").fault("it is before the ValueDate")
        settling.skip("Rules")
        return stated
    if (rules := settling.find("Rules")) is None:
        return None
    lag = optional(rules, "PaymentLag", values.day_count_of)
    calendar = optional(rules, "PaymentCalendar", conventions.calendar) or usual[1]
    roll = optional(rules, "PaymentConvention", conventions.roll) or usual[2]
    return conventions.shifted(day, Period(usual[0] if lag is None else lag, "D"), calendar, roll)


def read_fx_swap(data: Element, trade: ConvertedTrade) -> None:
    """Converts FxSwapData. One that is settled in cash becomes two non-deliverable forwards."""
    near = _read_amounts(data, trade, "Near")
    far = {
        "buy_currency": near["sell_currency"],
        "buy_amount": required(data, "FarBoughtAmount", positive),
        "sell_currency": near["buy_currency"],
        "sell_amount": required(data, "FarSoldAmount", positive),
    }
    days = [required(data, tag, values.day) for tag in ("NearDate", "FarDate")]
    trade.dates.append(days[0])
    trade.due.update(days)
    if optional(data, "Settlement", values.is_cash):
        for amounts, day in zip((near, far), days, strict=True):
            settled = {"settlement_currency": near["sell_currency"], "fixing_date": day}
            trade.parts.append(_forward(amounts, day) | settled)
        return
    terms: Terms = {"type": "fx_swap", "pair": _pair(near), "side": "buy_sell", "calendar": "NONE"}
    terms |= {"notional": near["buy_amount"], "near_date": days[0], "near_rate": _rate(near)}
    terms |= {"far_notional": far["sell_amount"], "far_date": days[1], "far_rate": 1 / _rate(far)}
    trade.parts.append(terms)


def read_fx_option(data: Element, trade: ConvertedTrade) -> None:
    """Converts FxOptionData. A call buys the BoughtAmount, and a put sells it."""
    option = read_option(data, trade)
    if len(option.notices) > 1 or option.element.find("NoticePeriod"):
        raise option.element.fault("an FX option is supported with one exercise and no notice")
    amounts = _read_amounts(data, trade)
    trade.fx_index(data, {amounts["buy_currency"], amounts["sell_currency"]})
    (expiry,) = option.notices
    terms = {
        "type": "fx_option",
        "position": option.position,
        "option": required(option.element, "OptionType", _option_type),
        "pair": _pair(amounts),
        "notional": amounts["buy_amount"],
        "strike": _rate(amounts),
        "expiry": expiry,
        "delivery": option.payments[0] if option.payments else expiry,
        "calendar": "NONE",
    }
    if option.is_cash:
        terms["settlement"] = "cash"
        if option.exercised_on:
            raise option.element.child("ExerciseData").fault("the FX fixing decides a cash option")
    elif option.exercised_on:
        terms["exercised"] = True
        option.element.child("ExerciseData").skip("Price")  # the strike is paid, whatever it was
    else:
        trade.undecided.append((expiry, terms))
    trade.parts.append(terms)
    add_premiums(option.element, terms, trade, None, is_long=option.is_long)
