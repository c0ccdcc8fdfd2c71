"""FX forwards, FX options and cross-currency swaps as positions of SA-CCR.

Each takes the run's market. A pair is turned the way that the market quotes it, so that the way in
which a trade was booked changes nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from xva_cli.basel.positions import Condition, Description, Notional, Position, PriceOption
from xva_cli.basel.rate_positions import caplets, notional_of
from xva_cli.market.market import Market
from xva_cli.trades.cross_currency import CurrencyLeg
from xva_cli.trades.fx_products import Deal
from xva_cli.trades.options import leg_limits

# Of two currencies, the market prices the one that ranks lower. Any other has rank 0.
_RANKS = {"EUR": -7, "GBP": -6, "AUD": -5, "NZD": -4, "USD": -3, "CAD": -2, "CHF": -1, "JPY": 1}


def forward(deal: Deal, market: Market, fixing: date | None = None) -> Description:
    """Describes an exchange until its delivery, or a non-deliverable one until its ``fixing``."""
    position = _exchange(_as_quoted(deal), market)
    return Description.of(replace(position, last=market.day(fixing) - 1) if fixing else position)


def option(deal: Deal, expiry: date, sign: int, market: Market, *, cash: bool) -> Description:
    """Describes the right to ``deal``, which we hold if ``sign`` is 1, and what it delivers."""
    deal = _as_quoted(deal)
    exchange = _exchange(deal, market)
    day = market.day(expiry)
    right = PriceOption(deal.domestic, exchange.sign, day, deal.rate, deal.foreign, exchange.end)
    held = replace(exchange, sign=sign, last=day, option=right)
    if cash:
        return Description.of(replace(held, maturity=day, last=day - 1))
    delivered = replace(exchange, sign=sign * exchange.sign)
    return Description.of(held, delivered.during(day + 1, None, Condition(right, 0, 0)))


def cross_currency_swap(
    legs: Sequence[CurrencyLeg], resets: Sequence[bool], market: Market, break_date: date | None
) -> Description:
    """Describes a swap of two legs as one exchange, with any caplets and floorlets inside it.

    A leg that ``resets`` follows the other, which then gives the notional in any currency.
    """
    pair = _quoted_order(*(item.currency for item in legs))
    priced = next(leg for currency, leg in legs if currency == pair[0])
    ends = {name: market.day(min(leg.last_payment(), break_date or date.max)) for name, leg in legs}
    notionals = [notional_of(leg, currency, market) for currency, leg in legs]
    counted = [notionals[resets.index(False)]] if any(resets) else _foreign(notionals, market)
    found = Description()
    if live := tuple(item for item in counted if ends[item.currency] >= 0):
        last, sign = max(ends[item.currency] for item in live), 1 if priced.notional > 0 else -1
        found = Description.of(Position("fx", "".join(pair), live, sign, 0, last, last, last))
    for currency, leg in legs:
        home = market.in_currency(currency)
        found = found.plus(caplets(leg_limits(leg, home).options, home))
    return found


def _quoted_order(*currencies: str) -> list[str]:
    return sorted(currencies, key=lambda name: (_RANKS.get(name, 0), name))


def _as_quoted(deal: Deal) -> Deal:
    return deal.priced_in(_quoted_order(deal.foreign, deal.domestic)[1])


def _foreign(notionals: Sequence[Notional], market: Market) -> tuple[Notional, ...]:
    return tuple(item for item in notionals if item.currency != market.currency)


def _exchange(deal: Deal, market: Market) -> Position:
    day = market.day(deal.delivery)
    amounts = (deal.foreign, deal.amount), (deal.domestic, deal.cost)
    notionals = _foreign([Notional.constant(*amount, 0, day) for amount in amounts], market)
    sign = 1 if deal.amount > 0 else -1
    return Position("fx", deal.foreign + deal.domestic, notionals, sign, 0, day, day, day)
