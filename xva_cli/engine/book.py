"""A netting set's trades as the flat arrays that the valuation kernel walks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xva_cli.engine.outlooks import option_outlooks
from xva_cli.market.market import Market
from xva_cli.models.bonds import BondOption, bond_terms, coupon_values, curve_names, net
from xva_cli.models.g2 import G2
from xva_cli.trades.flows import Flows, Option, Trade, join_records
from xva_kernels.layout import FIXING, OPTION, OUTLOOK, PAYMENT, Book, Integers, Records


@dataclass(frozen=True, eq=False)
class NettedTrades:
    """Trades added up: one set of flows, and one position in each distinct option."""

    flows: Flows
    options: tuple[Option, ...]
    curves: tuple[str, ...]  # the discount curve, then the forward curves in use

    @classmethod
    def of(cls, trades: Sequence[Trade], market: Market) -> "NettedTrades":
        flows = Flows.join(trade.flows for trade in trades)
        positions: dict[tuple[object, ...], list[Option]] = {}
        for trade in trades:
            for option in trade.options:
                positions.setdefault(_identity(option), []).append(option)
        options = tuple(
            replace(same[0], quantity=math.fsum(option.quantity for option in same))
            for _, same in sorted(positions.items(), key=lambda item: item[0])
        )
        used = {market.discount_curve, *flows.floating}
        used.update(curve for option in options for curve in option.underlying.floating)
        return cls(flows, options, tuple(name for name in curve_names(market) if name in used))

    def event_days(self) -> Integers:
        """The days on which a path decides something: fixings and expiries."""
        fixings = [option.underlying.fixing_days() for option in self.options]
        expiries = np.array([option.expiry for option in self.options], np.int64)
        return np.concatenate([self.flows.fixing_days(), expiries, *fixings])


def _identity(option: Option) -> tuple[object, ...]:
    floating = sorted(option.underlying.floating.items())
    return (
        option.expiry,
        option.strike,
        tuple(option.underlying.known.tolist()),
        tuple((curve, tuple(flows.tolist())) for curve, flows in floating),
    )


def build_book(trades: NettedTrades, market: Market, model: G2, value_days: Integers) -> Book:
    terms = [bond_terms(trades.flows, market, trades.curves)]
    fixings = [_fixings(trades.flows, market, -1)]
    options, outlooks = np.zeros(len(trades.options), OPTION), [np.zeros(0, OUTLOOK)]
    next_term, next_outlook, widest = len(terms[0]), 0, 0
    for number, option in enumerate(trades.options):
        terms.append(bond_terms(option.underlying, market, trades.curves))
        fixings.append(_fixings(option.underlying, market, number))
        bonds = BondOption.from_terms(option.expiry, terms[-1])
        outlooks.append(option_outlooks(bonds, model, value_days[value_days < option.expiry]))
        span = (next_term, next_term + len(terms[-1]))
        side = -np.sign(option.underlying.known["accrual"].sum())
        options[number] = (option.expiry, *span, next_outlook, option.quantity, option.strike, side)
        next_term, next_outlook = span[1], next_outlook + len(outlooks[-1])
        widest = max(widest, len(bonds.values))

    all_fixings = net(join_records(fixings), ("scale", "offset"))
    payments, slots = _payments(all_fixings)
    all_fixings["payment"] = np.searchsorted(payments["day"], all_fixings["payment"])
    return Book(
        join_records(terms),
        len(terms[0]),
        all_fixings,
        payments,
        slots,
        options,
        join_records(outlooks),
        widest,
    )


def _fixings(flows: Flows, market: Market, option: int) -> Records:
    """Until payments are numbered, ``payment`` holds the day."""
    parts = [np.zeros(0, FIXING)]
    for curve, coupons in flows.floating.items():
        fixings = np.zeros(len(coupons), FIXING)
        fixings["day"], fixings["payment"] = coupons["fixing"], coupons["pay"]
        fixings["start"], fixings["end"] = coupons["start"], coupons["end"]
        fixings["scale"], fixings["offset"] = coupon_values(coupons, curve, market)
        fixings["option"] = option
        parts.append(fixings)
    return join_records(parts)


def _payments(fixings: Records) -> tuple[Records, int]:
    """The days on which fixed coupons fall due. They take turns in a ring of slots."""
    days, firsts = np.unique(fixings["payment"], return_index=True)
    payments = np.zeros(len(days), PAYMENT)
    payments["day"], payments["opened"] = days, fixings["day"][firsts]
    numbers = np.arange(len(days))
    unpaid_when_opened = np.searchsorted(days, payments["opened"])
    slots = int((numbers - unpaid_when_opened).max(initial=0)) + 1
    payments["slot"] = numbers % slots
    return payments, slots
