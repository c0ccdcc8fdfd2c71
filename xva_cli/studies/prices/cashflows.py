"""A trade's payments, one row each. Their present values add up to its NPV."""

from collections.abc import Iterator, Sequence
from datetime import date

from xva_cli.config.portfolio.trades import AnyTrade
from xva_cli.files.rows import Cell, Column, Row, columns
from xva_cli.market.market import Market
from xva_cli.trades.coupons import Coupon

RATE = "z.4%"
CASHFLOW_COLUMNS = [
    *columns("netting_set trade leg status accrual_start accrual_end fixing_date pay_date"),
    Column("notional", "currency"),
    Column("accrual", "years", ".6f"),
    Column("rate", "1", RATE),
    Column("amount", "currency", "z,.2f"),
    Column("discount_factor", "1", ".8f"),
    Column("pv", "currency", "z,.2f"),
]


def cashflow_rows(terms: AnyTrade, option_values: Sequence[float], market: Market) -> Iterator[Row]:
    """Yields a row for each of a trade's coupons, options, premiums and fees.

    ``option_values`` are the present values of the trade's options, in their order.
    """
    coupons, options = terms.parts(market)
    yield from (_row(coupon, market) for coupon in coupons)
    for (_, coupon), value in zip(options, option_values, strict=True):
        yield _option_row(coupon, value, market)
    yield from (_row(coupon, market) for coupon in terms.extras(market))


def _row(coupon: Coupon, market: Market) -> dict[str, Cell]:
    amount = coupon.amount(market)
    factor = _discount_factor(coupon.pay, market)
    rate = coupon.index_rate
    if rate is None and coupon.size:
        rate = amount / coupon.size
    return {
        "leg": coupon.leg,
        "status": "projected" if coupon.projections else "fixed",
        "accrual_start": _text(coupon.start),
        "accrual_end": _text(coupon.end),
        "fixing_date": _text(coupon.fixing),
        "pay_date": str(coupon.pay),
        "notional": coupon.notional or None,
        "accrual": coupon.accrual or None,
        "rate": rate,
        "amount": amount,
        "discount_factor": factor,
        "pv": amount * factor,
    }


def _option_row(coupon: Coupon, value: float, market: Market) -> Row:
    """Returns an option's row, with its forward value as amount and its coupon's rate."""
    amount = value / _discount_factor(coupon.pay, market)
    return _row(coupon, market) | {"status": "option", "amount": amount, "pv": value}


def _discount_factor(day: date, market: Market) -> float:
    return float(market.discount.discount(market.day(day)))


def _text(day: date | None) -> str | None:
    return str(day) if day else None
