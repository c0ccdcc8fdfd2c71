"""Single payments with their terms: what a cash-flow listing shows, and what flows are made of."""

import math
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from xva_cli.market.market import Market
from xva_cli.trades.flows import FLOATING, KNOWN, Flows


class Projection(NamedTuple):
    """A part of a coupon that is yet to fix: weight · (P(start) / P(end) - 1) on a curve."""

    curve: str
    fixing: date
    start: date
    end: date
    compounded: bool
    weight: float
    pay: date | None = None  # where it is not the coupon's

    def amount(self, market: Market) -> float:
        """Returns what it pays if today's forward rates come true."""
        days = market.day(self.start), market.day(self.end)
        start, end = market.curves[self.curve].log_discount(days)
        return self.weight * math.expm1(start - end)

    def scaled(self, factor: float) -> "Projection":
        return self._replace(weight=self.weight * factor)


class Coupon(NamedTuple):
    """One payment on the date ``pay``: a ``known`` amount, plus any ``projections``.

    A positive amount comes to us.
    """

    leg: str
    pay: date
    known: float
    start: date | None = None
    end: date | None = None
    notional: float = 0.0
    accrual: float = 0.0  # in years
    fixing: date | None = None  # the last, if it has several
    projections: tuple[Projection, ...] = ()
    index_rate: float | None = None  # only where the amount is not notional · accrual · rate

    @property
    def size(self) -> float:
        """Returns the amount per unit of rate."""
        return self.notional * self.accrual

    def amount(self, market: Market) -> float:
        """Returns what it pays if today's forward rates come true."""
        return self.known + sum(part.amount(market) for part in self.projections)

    def projected_by(self, projections: tuple[Projection, ...], market: Market) -> "Coupon":
        """Returns the coupon with other projections, and the same amount at today's rates."""
        known = self.amount(market) - sum(part.amount(market) for part in projections)
        return self._replace(known=known, projections=projections)

    def scaled(self, factor: float) -> "Coupon":
        return self._replace(
            known=self.known * factor,
            notional=self.notional * factor,
            projections=tuple(part.scaled(factor) for part in self.projections),
        )


def to_flows(coupons: Iterable[Coupon], market: Market) -> Flows:
    """Converts the coupons that are not yet paid into flows. A payment due today counts."""
    today = market.today.toordinal()
    known = []
    floating = dict[str, list[tuple[int, int, int, int, int, bool, float]]]()
    for _, paid_on, amount, _, _, notional, accrual, fixed_on, projections, _ in coupons:
        pay = paid_on.toordinal() - today
        if pay < 0:
            continue
        if not projections or amount != 0.0:
            known.append((pay, 0, amount, notional * accrual if fixed_on is None else 0.0))
        for curve, fixing, start, end, compounded, weight, own_pay in projections:
            days = (fixing.toordinal() - today, start.toordinal() - today, end.toordinal() - today)
            paid = own_pay.toordinal() - today if own_pay else pay
            floating.setdefault(curve, []).append((*days, paid, 0, compounded, weight))
    return Flows(
        np.array(known, KNOWN), {name: np.array(rows, FLOATING) for name, rows in floating.items()}
    )
