"""One path, revalued in full from its curves: every coupon, under every bump."""

import itertools

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from tests.twins import model as g2

TENOR_YEARS = np.array([14 / 365, 1 / 12, 0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30])


def triangle(tenor, days):
    return np.interp(np.asarray(days) / 365, TENOR_YEARS, np.eye(12)[tenor])


class Path:
    """``states`` maps a day to (x, y, ∫(x + y)). A bump is (curve name, tenor number)."""

    def __init__(self, job, states):
        self.market, self.model, self.states = job.market, job.model, states

    def bond(self, curve, day, maturity, bump=None):
        price = g2.bond(self.model, self.market.curves[curve], day, maturity, *self.states[day][:2])
        if bump and bump[0] == curve:
            price *= np.exp(-1e-4 * triangle(bump[1], maturity - day) * (maturity - day) / 365)
        return float(price)

    def discount(self, day, maturity, bump=None):
        return self.bond(self.market.discount_curve, day, maturity, bump)

    def account(self, curve, day):
        drift = g2.variance(self.model, 0, day) / 2 - self.market.curves[curve].log_discount(day)
        return float(np.exp(self.states[day][2] + drift))

    def growth(self, curve, coupon, day, bump):
        fixing, start, end, _, _, compounded, _ = coupon
        if compounded and day > start:
            so_far = self.account(curve, min(day, end)) / self.account(curve, start)
            return so_far / self.bond(curve, day, end, bump) if day < end else so_far
        day, bump = (day, bump) if day <= fixing else (fixing, None)
        return self.bond(curve, day, start, bump) / self.bond(curve, day, end, bump)

    def pieces(self, flows, day, bump=None):
        """(the day whose bond it moves with, value) for each part of each unpaid flow."""
        found = [
            (pay, amount * self.discount(day, pay, bump))
            for pay, early, amount, _ in flows.known.tolist()
            if pay - early >= day
        ]
        for curve, coupons in flows.floating.items():
            for coupon in coupons.tolist():
                _, start, end, pay, early, _, weight = coupon
                if pay - early >= day:
                    worth = weight * self.discount(day, pay, bump)
                    found += [(start, worth * self.growth(curve, coupon, day, bump)), (end, -worth)]
        return found

    def linear(self, flows, day, bump=None):
        return sum(value for _, value in self.pieces(flows, day, bump))

    def price(self, option, day, bump=None, model=None):
        """One unit of an option before its expiry. ``model`` shocks only the volatility to come."""
        model, expiry = model or self.model, option.expiry
        pieces = self.pieces(option.underlying, day, bump)
        days, places = np.unique([when for when, _ in pieces], return_inverse=True)
        values = np.bincount(places, [value for _, value in pieces])
        if days[0] < expiry:  # on one overnight coupon: the noise is ∫(x + y) over its period

            def effect(u):
                whole, before = g2.effects(model, expiry)[2](u), g2.effects(model, days[0])[2](u)
                return tuple(p - q * (u < days[0]) for p, q in zip(whole, before, strict=True))

            edges = sorted({day, max(day, int(days[0])), expiry})
            spread = sum(
                g2.product(model, s, e, effect, effect) for s, e in itertools.pairwise(edges)
            )
            loadings = np.outer(days < expiry, [np.sqrt(spread), 0])
        else:
            loadings = np.column_stack([g2.loading(z, days - expiry) for z in (model.a, model.b)])
            loadings = -loadings @ g2.root(g2.covariance(model, day, expiry)[:2, :2])
        return g2.positive_mean(values * np.exp(-(loadings**2).sum(axis=1) / 2), loadings, 3)

    def option(self, option, day, bump=None):
        if day < option.expiry:
            return self.price(option, day, bump)
        at_expiry = self.linear(option.underlying, option.expiry)
        if at_expiry <= 0 or (option.cash_day is not None and day > option.cash_day):
            return 0.0
        if option.cash_day is None:
            return self.linear(option.underlying, day, bump)
        cash = at_expiry / self.discount(option.expiry, option.cash_day)
        return cash * self.discount(day, option.cash_day, bump)

    def value(self, trades, day, bump=None):
        return sum(
            self.linear(trade.flows, day, bump)
            + sum(option.quantity * self.option(option, day, bump) for option in trade.options)
            for trade in trades
        )

    def deltas(self, trades, day, curves):
        base = self.value(trades, day)
        return np.array(
            [[self.value(trades, day, (curve, k)) - base for k in range(12)] for curve in curves]
        )

    def vegas(self, trades, day, shocked, shift):
        vegas = np.zeros(12)
        for option in (item for trade in trades for item in trade.options if day < item.expiry):
            known = option.underlying.known
            signed = sum(row["accrual"] * self.discount(day, int(row["pay"])) for row in known)
            forward = option.strike - self.linear(option.underlying, day) / signed
            prices = [self.price(option, day, model=model) for model in (self.model, shocked)]
            low, high = (
                implied_deviation(
                    price / abs(signed), forward + shift, option.strike + shift, -np.sign(signed)
                )
                for price in prices
            )
            risk = low * (prices[1] - prices[0]) / (high - low) if high != low else 0.0
            vegas += [option.quantity * risk * triangle(k, option.expiry - day) for k in range(12)]
        return vegas


def black(deviation, forward, strike, side):
    upper = np.log(forward / strike) / deviation + deviation / 2
    return side * (forward * norm.cdf(side * upper) - strike * norm.cdf(side * (upper - deviation)))


def implied_deviation(price, forward, strike, side):
    if price <= black(1e-9, forward, strike, side) + 1e-13:
        return 0.0
    return brentq(lambda s: black(s, forward, strike, side) - price, 1e-9, 50, xtol=1e-15)
