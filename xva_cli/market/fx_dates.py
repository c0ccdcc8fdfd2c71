"""The business days of currency pairs, their spot dates, and the rates that fix on them."""

from datetime import date, timedelta

from xva_cli.errors import MissingFixingError
from xva_cli.market.calendars import add_business_days, adjust, advance
from xva_cli.market.currencies import Currency, crossed_prices, usual_spot_days
from xva_cli.market.market import Market
from xva_cli.periods import Period

# Against these, a US holiday does not count as the day between trade and spot.
_COUNTING_US_HOLIDAYS = {"ARS", "CLP", "MXN"}


def pair_calendar(market: Market, first: str, second: str) -> str:
    """Returns the calendar of the days on which both currencies can be paid."""
    return _joined(*(_payment_calendar(market, name) for name in sorted((first, second))))


def delivery_calendar(market: Market, first: str, second: str) -> str:
    """Returns the calendar of a pair's quoted dates. Even a cross avoids US holidays."""
    calendar = pair_calendar(market, first, second)
    if calendar == "NONE":
        return calendar
    if "USD" in market.currencies:
        return _joined(calendar, _payment_calendar(market, "USD"))
    return _joined(calendar, market.calendar_named("US"))


def spot_date(market: Market, first: str, second: str, traded: date) -> date:
    """Returns the date of delivery for a pair's spot rate, or its fixing, of the day ``traded``.

    Each currency but USD counts the days on its own calendar. The later date rolls forward to one
    of the `delivery_calendar`.
    """
    delivery = delivery_calendar(market, first, second)
    lag = _spot_days(market, first, second)
    if not lag:
        return traded
    pair = {first, second}
    counting = pair if pair & _COUNTING_US_HOLIDAYS or lag > 2 else pair - {"USD"}
    ends = (add_business_days(traded, lag, _payment_calendar(market, name)) for name in counting)
    return adjust(max(ends), delivery, "following")


def option_dates(market: Market, first: str, second: str, tenor: Period) -> tuple[date, date]:
    """Returns the expiry and the delivery of an option that is quoted today for a ``tenor``.

    Days and weeks lead from today to the expiry. Months lead from the spot date to the delivery,
    and the expiry is the last business day whose spot date is no later.
    """
    calendar = pair_calendar(market, first, second)
    if not tenor.months:
        expiry = adjust(advance(market.today, tenor, calendar), calendar, "following")
        return expiry, spot_date(market, first, second, expiry)
    paying = delivery_calendar(market, first, second)
    spot = spot_date(market, first, second, market.today)
    delivery = adjust(advance(spot, tenor, paying, end_of_month=True), paying, "modified_following")
    expiry = delivery
    while spot_date(market, first, second, expiry) > delivery:
        expiry = adjust(expiry - timedelta(1), calendar, "preceding")
    return expiry, delivery


def spot_quotes(market: Market, first: str, second: str) -> list[Currency]:
    """Returns the currencies whose quoted prices lead from one of a pair to the other."""
    run = next(iter(market.currencies))

    def route(name: str) -> set[str]:
        return set() if name == run else {name} | route(market.currencies[name].through or run)

    return [market.currencies[name] for name in sorted(route(first) ^ route(second))]


def fx_fixing(market: Market, foreign: str, domestic: str, day: date) -> float:
    """Returns the price of one ``foreign`` in ``domestic`` that fixes on ``day``.

    It is the pair's fixing in either order, or a cross of that day's fixings. One that is still to
    come, as today's may be, is the forward for its spot date.
    """
    if day <= market.today and (price := given_fx_fixing(market, foreign, domestic, day)):
        return price
    if day < market.today:
        fault = missing_fx_fixing(market, foreign, domestic, day)
        raise MissingFixingError(fault, foreign + domestic, day)
    delivery = market.day(spot_date(market, foreign, domestic, day))
    return float(market.in_currency(domestic).fx_forward(foreign, delivery))


def given_fx_fixing(market: Market, foreign: str, domestic: str, day: date) -> float | None:
    """Returns the price of `fx_fixing` if the market's fixings hold it."""
    fixed = {pair: rates[day] for pair, rates in market.fx_fixings.items() if day in rates}
    found = crossed_prices(fixed, domestic, ["USD"]).get(foreign)
    return found.price if found else None


def missing_fx_fixing(market: Market, foreign: str, domestic: str, day: date) -> str:
    """Says that a fixing is missing, and names its pair as the market's fixings do."""
    pair = domestic + foreign if domestic + foreign in market.fx_fixings else foreign + domestic
    is_cross = bool(market.fx_fixings) and pair not in market.fx_fixings
    text = f"the {pair} fixing of {day} is missing from market.fx_fixings"
    return text + ", and no cross of that day's fixings gives it" * is_cross


def _spot_days(market: Market, first: str, second: str) -> int:
    """Returns the lag of a pair's own quote. A cross has the longest of those that make it."""
    lags = [terms.spot_days for terms in spot_quotes(market, first, second)]
    if len(lags) > 1 and usual_spot_days(first, second) == 1:
        return min(max(lags), 1)
    return max(lags, default=0)


def _payment_calendar(market: Market, currency: str) -> str:
    calendar = market.in_currency(currency).calendar
    if market.index_of_curve(market.currencies[currency].discount_curve).name not in market.indices:
        # The curve has no index, and so no holidays; any index of the currency has them.
        own = (index.calendar for index in market.indices.values() if index.currency == currency)
        calendar = next(own, calendar)
    # SOFR does not fix on Good Friday, but dollars are paid.
    return market.calendar_named("US") if calendar == "SOFR" else calendar


def _joined(*calendars: str) -> str:
    return "+".join(dict.fromkeys(part for name in calendars for part in name.split("+")))
