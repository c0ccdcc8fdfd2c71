"""How far a coupon that paths take to be linear in growth is from its exact amount.

Each path's rates are written down as fixings. The exact amount is that of the coupon once it has
fixed on them, which test_legs.py compares with QuantLib. docs/legs.md quotes the figures.
"""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.stats import norm, qmc

from tests.support import ROOT
from tests.trades import cases
from tests.trades.cases import MODEL, NOTIONAL, TRADE
from tests.trades.leg_cases import floating, legs
from tests.trades.test_warnings import warnings_of
from tests.twins import model as g2
from tests.twins.instruments import desk
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.models.bonds import present_values
from xva_cli.trades.index_rates import deposit_dates

PATHS = 400
# The row in the manual, the coupon's end, and its terms. Each starts ten years from today.
COUPONS = {
    "3M, lookback of 5 days": ("3M", floating("ESTR", lookback_days=5)),
    "3M, lookback of 5 days with observation shift": (
        "3M",
        floating("ESTR", lookback_days=5, observation_shift=True),
    ),
    "3M, lockout of 4 days": ("3M", floating("ESTR", lockout_days=4)),
    "3M, arithmetic average": ("3M", floating("ESTR", averaging="arithmetic")),
    "1Y, arithmetic average": ("1Y", floating("ESTR", averaging="arithmetic")),
    "6M, compounding a 3M index": ("6M", floating("EURIBOR3M", frequency="6M")),
    "5Y zero-coupon, compounding a 3M index": ("5Y", floating("EURIBOR3M", zero_coupon=True)),
}


class Path:
    """Daily x and y from ``first``, as moves away from today's forward rates."""

    def __init__(self, market, first, count, random):
        self.market, self.first = market, first
        day = market.day(first)
        state = g2.root(g2.covariance(MODEL, 0, day)[:2, :2]) @ random.standard_normal(2)
        daily = g2.root(g2.covariance(MODEL, day, day + 1)[:2, :2])
        decay = np.exp(-np.array([MODEL.a, MODEL.b]) / 365)
        states = []
        for shock in random.standard_normal((count, 2)) @ daily.T:
            states.append(state)
            state = decay * state + shock
        self.states = np.array(states)
        self.integral = np.concatenate([[0], self.states.sum(axis=1).cumsum() / 365])

    def growth(self, curve, fixing, start, end, compounded):
        forward = self.market.curves[curve].log_discount([self.market.day(d) for d in (start, end)])
        if compounded:
            move = np.diff(self.integral[[(day - self.first).days for day in (start, end)]])[0]
        else:
            lags = np.array([(start - fixing).days, (end - fixing).days])
            loadings = [np.diff(g2.loading(speed, lags))[0] for speed in (MODEL.a, MODEL.b)]
            move = self.states[(fixing - self.first).days] @ loadings
        return np.exp(forward[0] - forward[1] + move)

    def fixing(self, index, day):
        if index.tenor:
            start, end = deposit_dates(index, day)
        else:
            start, end = day, add_business_days(day, 1, index.calendar)
        growth = self.growth(index.curve, day, start, end, index.tenor is None)
        return (growth - 1) * 360 / (end - start).days


class Fixings(dict):
    """A path's fixings, each worked out when it is asked for."""

    def __init__(self, path, index):
        self.path, self.index = path, index

    def get(self, day):
        return self.path.fixing(self.index, day)


def errors(tenor, terms):
    """The path's amount less the exact one, in basis points of notional."""
    market = cases.market()
    section = TRADE.validate_python(legs(terms, start="2035-06-18", tenor=tenor))
    (leg,) = section.all_legs(market)
    (coupon,) = leg.coupons(market)
    first = adjust(coupon.start - timedelta(14), "TARGET", "following")
    random = np.random.default_rng(1)
    for _ in range(PATHS):
        path = Path(market, first, (coupon.pay - first).days + 10, random)
        paid = coupon.known
        for part in coupon.projections:
            paid += part.weight * (path.growth(*part[:5]) - 1)
        later = replace(
            market, today=coupon.pay, fixings={leg.index.name: Fixings(path, leg.index)}
        )
        (exact,) = leg.coupons(later)
        assert not exact.projections
        yield 1e4 * (paid - exact.known) / NOTIONAL


def stated(row):
    manual = (ROOT / "docs" / "legs.md").read_text()
    figures = re.search(rf"^\| {row} \| (\S+) \| (\S+) \|$", manual, re.MULTILINE).groups()
    return pytest.approx(list(map(float, figures)), abs=0.0051)


@pytest.mark.parametrize("row", COUPONS)
def test_the_manual_states_the_error_of_each_coupon(row):
    found = np.array(list(errors(*COUPONS[row])))
    assert [found.mean(), np.sqrt((found**2).mean())] == stated(row)


SWAPTIONS = {
    "1Y into 10Y": ("2026-06-15", "10Y", 0.031),
    "1Y into 1Y": ("2026-06-15", "1Y", 0.0195),
    "1M into 1Y": ("2025-07-14", "1Y", 0.019),
}


def early_fixing_excess(terms, market):
    """Our price less that with the first rate fixed on its own day, by Sobol points.

    Both come from the state on the fixing day and the shocks after it, in the expiry's measure.
    """
    with desk(market) as quantlib:
        swap = quantlib.swap(terms)
        first = ql.as_floating_rate_coupon(swap.leg(1)[0])
        fixing, expiry = (
            first.fixingDate() - quantlib.today,
            quantlib.expiry(terms) - quantlib.today,
        )
        bonds = [
            (when, sign * value)
            for number, sign in ((1, 1), (0, -1))
            for coupon in swap.leg(number)
            for when, value in quantlib.bonds(coupon)
        ]
    days, values = np.array(bonds).T
    speeds = np.array([MODEL.a, MODEL.b])
    loadings = np.column_stack([g2.loading(speed, days - expiry) for speed in speeds])
    decay = np.exp(-speeds * (expiry - fixing) / 365)[:, None]
    before = decay * g2.root(g2.covariance(MODEL, 0, fixing)[:2, :2])
    after = g2.root(g2.covariance(MODEL, fixing, expiry)[:2, :2])
    ours = -loadings @ np.hstack([before, after])
    exact = ours.copy()
    exact[0, 2:] = exact[1, 2:]  # once it has fixed, the coupon moves with the bond of its end
    # Unscrambled, and at the middle of their cells, the points are the same in every SciPy.
    shocks = norm.ppf(qmc.Sobol(4, scramble=False).random_base2(16) + 2.0**-17)
    late, early = (
        np.maximum(np.exp(shocks @ on.T - (on**2).sum(axis=1) / 2) @ values, 0).mean()
        for on in (ours, exact)
    )
    return late - early


@pytest.mark.parametrize("row", SWAPTIONS)
def test_the_manual_states_the_error_of_a_swaption_that_starts_on_its_expiry(row):
    expiry, tenor, strike = SWAPTIONS[row]
    terms = cases.swaption(expiry=expiry, start=expiry, tenor=tenor, strike=strike)
    market = cases.market()
    excess = early_fixing_excess(terms, market)
    (price,) = present_values([cases.resolve(terms, market)], market, MODEL)
    assert [1e4 * excess / NOTIONAL, 100 * excess / price] == stated(row)
    assert bool(warnings_of(terms)) == (excess > 0.01 * price)
