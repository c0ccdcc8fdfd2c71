"""Expected exposure of one swap under shifted SABR, as a co-terminal swaption for each date.

The swaption's floating leg is every coupon not yet paid, so its rate is a plain swap rate. What
the fixed leg has accrued before those coupons goes into the strike.
"""

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.market import Market
from xva_cli.models.black import black_time_value
from xva_cli.models.bonds import coupon_values, net
from xva_cli.models.sabr import SabrSurface, sabr_volatility
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Flows
from xva_kernels.arrays import Floats, Integers, Records

# A coupon's weight is its notional, up to a ratio of day counts.
_SAME_NOTIONAL = 0.06
# A coupon's index period may end a few days before or after the next one starts.
_SLACK_DAYS = 7


def swap_coupons(flows: Flows, surface: SabrSurface) -> Records:
    """Returns the netted floating coupons in order of date.

    Raises InputError unless they are those of one swap of constant notional, on the smiles' curve.
    """
    curve = surface.index.curve
    if others := [name for name, leg in flows.floating.items() if name != curve and len(leg)]:
        raise InputError(f"coupons on the curve {others[0]}: the smiles are on {curve}")
    if curve not in flows.floating:
        return np.zeros(0)
    coupons = net(flows.floating[curve], ("weight",))
    coupons = coupons[coupons["weight"] != 0]
    chained = np.abs(coupons["start"][1:] - coupons["end"][:-1]) <= _SLACK_DAYS
    level = np.abs(coupons["weight"] / coupons["weight"][:1] - 1) <= _SAME_NOTIONAL
    if not (chained.all() and level.all()):
        raise InputError("trades that do not add up to one swap of constant notional; use g2-strip")
    return np.asarray(coupons)


def sabr_exposure(
    flows: Flows, values: Floats, market: Market, surface: SabrSurface, days: Integers
) -> Floats:
    """Returns the discounted expected positive exposure on each of ``days``, under SABR.

    ``values`` are today's values of the flows that remain on those days. The exposure is their
    positive part plus the annuity times Black's time value, at Hagan's volatility.
    """
    coupons = swap_coupons(flows, surface)
    exposure = np.maximum(values, 0)
    if len(coupons) == 0:
        return np.asarray(exposure)
    live = days <= coupons["pay"][-1]
    days = days[live]
    side = np.sign(coupons["weight"][0])
    first = np.searchsorted(coupons["pay"], days)
    grown, offset = coupon_values(coupons, surface.index.curve, market)
    tails = _tail_sums(_annuities(coupons, market, surface))
    annuity = tails[first]
    forward = side * _tail_sums(grown - offset)[first] / annuity + surface.shift
    if forward.min() <= 0:
        raise InputError(
            f"sabr.shift of {surface.shift:g} is too small for a forward swap rate of "
            f"{forward.min() - surface.shift:.4f}"
        )
    strike = forward - side * values[live] / annuity

    # A coupon stops moving when it fixes, so the rate's variance grows more slowly from then on.
    # An overnight coupon gathers the variance of a term coupon that fixes a third of the way in.
    third = (2 * coupons["start"] + coupons["end"]) / 3
    fixings = np.where(coupons["compounded"] == 1, third, coupons["fixing"])
    intervals = np.diff(np.minimum(days[:, None], fixings), prepend=0)
    moving_years = (np.minimum(tails / annuity[:, None], 1) ** 2 * intervals).sum(1) / DAYS_PER_YEAR
    years = days / DAYS_PER_YEAR
    tenors = (coupons["end"][-1] - days) / DAYS_PER_YEAR
    parameters = surface.parameters(years, tenors)
    volatility = sabr_volatility(forward, np.maximum(strike, 1e-8), years, surface.beta, parameters)
    exposure[live] += annuity * black_time_value(forward, strike, volatility * moving_years**0.5)
    return np.asarray(exposure)


def _annuities(coupons: Records, market: Market, surface: SabrSurface) -> Floats:
    """Returns each period's share of the annuity, on the fixed leg that the smiles assume."""
    index = surface.index
    last = coupons["pay"][-1]
    accruals = [
        year_fraction(market.date(start), market.date(end), index.fixed_day_count)
        for start, end in coupons[["start", "end"]].tolist()
    ]
    period = index.fixed_frequency.years * 365.25
    paid = last - np.floor((last - coupons["pay"] + _SLACK_DAYS) / period) * period
    return np.asarray(np.abs(coupons["weight"]) * accruals * market.discount.discount(paid))


def _tail_sums(amounts: Floats) -> Floats:
    """Returns, for each position, the sum of the amounts from there to the end."""
    return np.cumsum(amounts[::-1])[::-1]
