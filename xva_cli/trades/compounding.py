"""A period's rate from many fixings, where that is not plain overnight compounding.

Today's amount is exact: every fixing to come is projected on its own. On paths the amount is linear
in the bank account's growth over the days that are yet to fix, with the exact amount's level and
its slope in a parallel move of rates. docs/legs.md gives the size of what that leaves out.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from xva_cli.errors import InputError
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.coupons import Coupon, Projection
from xva_cli.trades.index_rates import Interest, deposit_dates, fixing_date, published_fixing
from xva_kernels.arrays import Floats

Averaging: TypeAlias = Literal["compounded", "arithmetic"]
Compounding: TypeAlias = Literal["spread_exclusive", "flat", "straight"]


@dataclass(frozen=True)
class Observation:
    """Which fixings make up a period's rate, and how they combine. Days are business days."""

    lookback_days: int = 0
    lockout_days: int = 0
    observation_shift: bool = False
    averaging: Averaging = "compounded"
    compounding: Compounding = "spread_exclusive"


class _Resets(NamedTuple):
    """A period's fixings, each with the deposit that it is the rate of and the time it earns."""

    fixings: Sequence[date]
    deposits: Sequence[tuple[date, date]]
    accruals: Sequence[float]


def observed_overnight_interest(
    index: Index,
    period: tuple[date, date],
    size: float,
    spread: float,
    observation: Observation,
    market: Market,
) -> Interest:
    """Returns ``size`` times an overnight rate with a lookback, a lockout or averaging.

    The result includes any interest on the ``spread``, but not the spread itself.
    """
    resets = _overnight_resets(index, *period, observation)
    rate, slopes = _rate_and_slopes(index, resets, spread, observation, market)
    if len(slopes) == 0:
        return Interest(resets.fixings[-1], size * rate)
    start = resets.fixings[-len(slopes)]
    end = min(resets.deposits[-1][1], period[1])
    growth = _matched(Projection(index.curve, end, start, end, True, 1.0), slopes.sum(), market)
    known = rate - growth.amount(market)
    return Interest(resets.fixings[-1], size * known, (growth.scaled(size),))


def without_lag_convexity(coupon: Coupon, market: Market) -> Coupon:
    """Returns an overnight coupon of the same value, which is a martingale until it is paid.

    After a lookback a coupon waits for days, and today's value has no convexity for that wait.
    Paths must have none either, so the coupon grows until it is paid, less the growth of the wait.
    """
    if not coupon.projections or coupon.projections[0].end >= coupon.pay:
        return coupon
    (observed,) = coupon.projections
    whole = observed._replace(fixing=coupon.pay, end=coupon.pay)
    wait = whole._replace(start=observed.end)
    # The growth at today's forward rates, until the wait and during it.
    before, during = (1 + part._replace(weight=1.0).amount(market) for part in (observed, wait))
    projections = (whole.scaled(1 / during), wait.scaled(-before / during))
    return coupon.projected_by(projections, market)


def compounded_term_interest(
    index: Index,
    edges: Sequence[date],
    lag: int,
    pay: date,
    size: float,
    spread: float,
    observation: Observation,
    market: Market,
) -> Interest:
    """Returns ``size`` times a term rate that resets on each of ``edges`` but the last.

    The bank account alone would have no duration within a reset period. So each period adds its
    term coupon and takes away its overnight one. That pair is worth nothing until the rate fixes.
    """
    periods = list(itertools.pairwise(edges))
    fixings = [fixing_date(start, index.calendar, lag) for start, _ in periods]
    resets = _Resets(
        fixings,
        [deposit_dates(index, fixing) for fixing in fixings],
        [year_fraction(*period, index.day_count) for period in periods],
    )
    rate, slopes = _rate_and_slopes(index, resets, spread, observation, market)
    first = len(periods) - len(slopes)
    terms = [
        _matched(Projection(index.curve, fixing, *period, False, 1.0), slope, market)
        for fixing, period, slope in zip(fixings[first:], periods[first:], slopes, strict=True)
    ]
    projections = terms  # with one fixing to come, the amount is linear in it
    if len(terms) > 1:
        whole = Projection(index.curve, edges[-1], edges[first], edges[-1], True, 1.0)
        projections = [_matched(whole, slopes.sum(), market)]
        for term in terms:
            # Settled at its own end, the pair has no convexity.
            settled = pay if term.end == edges[-1] else term.end
            paid, early = market.discount.discount([market.day(pay), market.day(settled)])
            early_term = term.scaled(float(paid / early))._replace(pay=settled)
            overnight = early_term.scaled(-1.0)._replace(fixing=term.end, compounded=True)
            projections += [early_term, overnight]
    known = rate - sum(part.amount(market) for part in projections)
    return Interest(fixings[-1], size * known, tuple(part.scaled(size) for part in projections))


def _matched(unit: Projection, slope: float, market: Market) -> Projection:
    """Scales a projection of unit weight to this slope in a parallel move of the daily rate."""
    return unit.scaled(float(slope) / ((1 + unit.amount(market)) * (unit.end - unit.start).days))


@functools.lru_cache(maxsize=1 << 12)
def _overnight_resets(index: Index, start: date, end: date, observation: Observation) -> _Resets:
    calendar = index.calendar
    lookback = observation.lookback_days
    days = [adjust(start, calendar, "preceding")]
    while days[-1] < end:
        days.append(add_business_days(days[-1], 1, calendar))
    observed = [add_business_days(day, -lookback, calendar) for day in days] if lookback else days
    earning = observed if observation.observation_shift else [start, *days[1:-1], end]
    deposits = list(itertools.pairwise(observed))
    if locked := observation.lockout_days:
        if locked >= len(deposits):
            raise InputError(
                f"lockout_days is {locked}, but the period from {start} to {end} has only "
                f"{len(deposits)} business days"
            )
        deposits[-locked:] = [deposits[-locked - 1]] * locked
    return _Resets(
        [fixing for fixing, _ in deposits],
        deposits,
        [year_fraction(*edge, index.day_count) for edge in itertools.pairwise(earning)],
    )


def _rate_and_slopes(
    index: Index, resets: _Resets, spread: float, observation: Observation, market: Market
) -> tuple[float, Floats]:
    """Returns a period's rate less its spread, and a slope for each fixing that is yet to come.

    A slope is the derivative in the continuously compounded rate, per day, over that deposit.
    """
    published = []
    for fixing in resets.fixings:
        if (rate := published_fixing(index, fixing, market)) is None:
            break
        published.append(rate)
    deposits = resets.deposits[len(published) :]
    days = np.array([day.toordinal() for deposit in deposits for day in deposit], np.int64)
    starts, ends = (days - market.today.toordinal()).reshape(-1, 2).T
    curve = market.curves[index.curve]
    interest = np.expm1(curve.log_discount(starts) - curve.log_discount(ends))
    lengths = np.array([year_fraction(*deposit, index.day_count) for deposit in deposits])
    accruals = np.array(resets.accruals)
    rates = np.concatenate([published, interest / lengths])
    total, by_rate = _accumulated(rates, accruals, spread, observation)
    slopes = by_rate[len(published) :] * (1 + interest) * (ends - starts) / lengths
    return float(total / accruals.sum()) - spread, slopes / accruals.sum()


def _accumulated(
    rates: Floats, accruals: Floats, spread: float, observation: Observation
) -> tuple[float, Floats]:
    """Returns the interest on one unit with its spread, and its derivative in each rate.

    The spread earns no interest (spread_exclusive), the index alone (flat), or the index and the
    spread (straight), as the ISDA definitions have them.
    """
    if observation.averaging == "arithmetic":
        return float(accruals @ (rates + spread)), accruals
    method = observation.compounding
    factors = 1 + accruals * (rates + spread if method == "straight" else rates)
    later = np.append(np.cumprod(factors[:0:-1])[::-1], 1.0)  # the growth after each period
    # What each period adds to the amount, once it has grown to the end.
    added = accruals * (rates if method == "spread_exclusive" else rates + spread) * later
    earlier = np.cumsum(added) - added
    total = added.sum() + (spread * accruals.sum() if method == "spread_exclusive" else 0.0)
    return float(total), accruals * (later + earlier / factors)
