"""Each leg's conventions, as they stand once its own, its trade's and its index's are resolved."""

from collections.abc import Iterator
from typing import get_args

from xva_cli.config.portfolio.cross_currency_swaps import CrossCurrencySwapSection
from xva_cli.config.portfolio.trade_bases import WithLegs
from xva_cli.config.portfolio.trades import AnyTrade, FraSection
from xva_cli.files.rows import Column, Row, columns
from xva_cli.market.calendars import calendar_name
from xva_cli.market.market import Market
from xva_cli.market.schedules import counts_forward, rolls_on_month_ends
from xva_cli.trades.legs import Exchange, Leg


def convention_columns(*, several_currencies: bool = False) -> list[Column]:
    return [
        *columns(
            "netting_set trade leg currency" if several_currencies else "netting_set trade leg"
        ),
        *columns("start end frequency day_count calendar roll roll_day stub"),
        Column("payment_lag", "business days"),
        *columns("rate_setting notional_terms" if several_currencies else "rate_setting"),
    ]


def convention_rows(terms: AnyTrade, market: Market) -> Iterator[Row]:
    """Yields a row for each of a trade's legs, or those of its underlying. A fee has none."""
    home = terms.own_market(market)

    def row(leg: Leg, currency: str = home.currency, resets: str = "") -> Row:
        if not market.currencies:
            return _row(leg)
        exchanges = " ".join(name for name in get_args(Exchange) if name in leg.exchanges)
        notional = ", ".join(filter(None, [exchanges and f"exchanges {exchanges}", resets]))
        return {**_row(leg), "currency": currency, "notional_terms": notional or None}

    if isinstance(terms, CrossCurrencySwapSection):
        resets = f"resets with fx_fixing_days {terms.fx_fixing_days}"
        notes = [resets if own.resets else "" for own in terms.leg_sections()]
        yield from map(row, terms.all_legs(market), terms.currency_pair(market), notes)
    elif isinstance(terms, WithLegs):
        yield from map(row, terms.all_legs(home))
    elif isinstance(terms, FraSection):
        yield {**row(terms.period(home)), "frequency": "once", "roll_day": None, "stub": None}


def _row(leg: Leg) -> Row:
    rule = leg.rule
    dates, front_stub, back_stub = leg.schedule()
    stubs = [name for name, found in (("front", front_stub), ("back", back_stub)) if found]
    paid_on = f", pays on {calendar_name(leg.payment_calendar)}" if leg.payment_calendar else ""
    paid_by = "" if leg.payment_roll == "following" else f", pays {leg.payment_roll}"
    return {
        "leg": leg.index.name if leg.index else "fixed",
        "start": str(dates[0]),
        "end": str(dates[-1]),
        "frequency": "once" if leg.zero_coupon else "dates" if rule.dates else str(rule.frequency),
        "day_count": leg.day_count,
        "calendar": calendar_name(rule.calendar) + paid_on,
        "roll": rule.roll + paid_by,
        "roll_day": _roll_day(leg),
        "stub": " and ".join(stubs) or "none",
        "payment_lag": leg.payment_lag,
        "rate_setting": ", ".join(_rate_setting(leg)) or None,
    }


def _roll_day(leg: Leg) -> str | None:
    rule = leg.rule
    if rule.roll_day:
        return str(rule.roll_day)
    if rule.dates or leg.zero_coupon or not rule.frequency.months:
        return None
    first = rule.first_regular_date or leg.start
    last = rule.last_regular_date or leg.end
    if rolls_on_month_ends(first, last, rule):
        return "month-end"
    return str(first.day if counts_forward(first, last, rule) else last.day)


def _rate_setting(leg: Leg) -> Iterator[str]:
    """Yields the terms by which a floating leg's fixings become its rate."""
    if leg.index is None:
        return
    observation = leg.observation
    if leg.index.tenor:
        lag = leg.index.fixing_days if leg.fixing_days is None else leg.fixing_days
        yield f"fixing_days {lag}"
    if leg.index.tenor is None or leg.resets_within_periods:
        yield observation.averaging
    if observation.compounding != "spread_exclusive":
        yield observation.compounding
    if observation.lookback_days:
        yield f"lookback_days {observation.lookback_days}"
    if observation.observation_shift:
        yield "observation_shift"
    if observation.lockout_days:
        yield f"lockout_days {observation.lockout_days}"
    if leg.index.agreed_fixings:
        yield "own fixings"
    if leg.stub_indices:
        yield "stub on " + " and ".join(index.name for index in leg.stub_indices)
