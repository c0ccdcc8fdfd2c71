"""Curves from deposit, FRA, OIS and swap quotes. QuantLib does the work."""

import itertools
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.inputs.units import LARGEST_RATE
from xva_cli.market.calendars import ROLLS, adjust, quantlib_calendar
from xva_cli.market.curves import Curve
from xva_cli.market.day_counts import DAY_COUNTS
from xva_cli.market.indices import Index
from xva_cli.market.pillars import Pillar, Pillars, same_day
from xva_cli.periods import DAYS_PER_YEAR, Period
from xva_kernels.compiler.forks import fork_safe_lock

TOLERANCE = 1e-10  # on every quote, as a rate

_MODEL_TIME = DAY_COUNTS["ACT/365F"]

# QuantLib has one evaluation date for the whole process, so threads take turns.
_evaluation_date_lock = fork_safe_lock()


def bootstrap_curve(today: date, index: Index, quotes: Pillars, discount: Curve | None) -> Curve:
    """Bootstraps the curve of ``index`` on which every quote is at par, linear in the zero rate.

    Flows are discounted on ``discount``, or without one on the curve itself. Each quote puts a
    pillar on its last date.
    """
    with _evaluation_date_lock, ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        handle = _handle(discount, origin)
        pairs = [(quote, _helper(quote, today, index, handle)) for quote in quotes.items]
        pairs.sort(key=lambda pair: pair[1].pillarDate().serialNumber())
        for (first, earlier), (second, later) in itertools.pairwise(pairs):
            if earlier.pillarDate() == later.pillarDate():
                raise InputError(same_day(first, second))
        helpers = [helper for _, helper in pairs]
        if curve := _solve(helpers, origin, index.currency):
            return curve
        # A quote leaves the curve before it alone, so the first to fail is the one at fault.
        counts = range(1, len(pairs))
        failing = (count for count in counts if not _solve(helpers[:count], origin, index.currency))
        quote = pairs[next(failing, len(pairs)) - 1][0]
    raise InputError(
        f"the quote {quote.label}, {quote.value:.4%}, does not fit the shorter ones: no forward "
        f"rate within ±{LARGEST_RATE:.0%} reprices it; check its value and unit, and theirs"
    )


def _solve(helpers: Sequence[Any], origin: Any, currency: str) -> Curve | None:
    """Returns the curve that QuantLib bootstraps from the rate helpers, or None if it fails.

    It also fails if a quote does not reprice within TOLERANCE, or a forward rate is implausible.
    """
    try:
        solved = ql.PiecewiseLinearZero(origin, helpers, _MODEL_TIME, ql.IterativeBootstrap(1e-14))
        nodes = solved.nodes()[1:]
        misses = [helper.quoteError() for helper in helpers]
    except RuntimeError:
        return None
    days = np.array([day - origin for day, _ in nodes], np.int64)
    curve = Curve(currency, days, np.array([rate for _, rate in nodes]))
    edges = np.append(0, days)
    forwards = np.diff(curve.log_discount(edges)) * DAYS_PER_YEAR / np.diff(edges)
    fits = np.abs(misses).max() <= TOLERANCE and np.abs(forwards).max() <= LARGEST_RATE
    return curve if fits else None


def _handle(curve: Curve | None, origin: Any) -> Any:
    """Returns the curve as a QuantLib handle, which is empty for None."""
    if curve is None:
        return ql.YieldTermStructureHandle()
    # A pillar at each far end keeps the zero rate flat outside ours, as `Curve` does.
    days = np.unique(np.minimum([0, *curve.days, 10**6], ql.Date.maxDate() - origin))
    rates = np.interp(days, curve.days, curve.zero_rates).tolist()
    dates = [origin + int(day) for day in days]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, _MODEL_TIME))


def _helper(quote: Pillar, today: date, index: Index, discount: Any) -> Any:
    """Builds QuantLib's rate helper for one quote, on the conventions of ``index``."""
    allowed = ("deposit", "fra", "swap") if index.tenor else ("deposit", "ois")
    if quote.instrument not in allowed:
        kind = f"a {index.tenor}" if index.tenor else "an overnight"
        raise InputError(
            f"{quote.label}: the curve has the conventions of {index.name}, {kind} index, which "
            f"takes {', '.join(allowed)} quotes; market.indices ties an index to a curve"
        )
    start, end = today + timedelta(quote.start), today + timedelta(quote.day)
    first, last = (adjust(day, index.calendar, index.roll) for day in (start, end))
    if not today <= first < last:
        raise InputError(
            f"{quote.label} runs from {first} to {last}, but a quote must start on or after the "
            "valuation date, and end after it starts"
        )
    calendar = quantlib_calendar(index.calendar)
    day_count = DAY_COUNTS[index.day_count]
    rate = ql.makeQuoteHandle(quote.value)
    roll = ROLLS[index.roll]
    dates = [ql.Date.from_date(day) for day in (start, end)]
    fixed_day_count = DAY_COUNTS[index.fixed_day_count]
    try:
        if quote.instrument == "ois":
            # Rolling back from 28 February would miss a start on the 29th.
            leap = (start.month, start.day, end.month, end.day) == (2, 29, 2, 28)
            return ql.OISRateHelper.forDates(
                *dates,
                rate,
                ql.OvernightIndex("quoted", 0, ql.Currency(), calendar, day_count),
                discount,
                telescopicValueDates=True,
                paymentFrequency=_frequency(index.fixed_frequency),
                endOfMonth=False,
                rule=ql.DateGeneration.Forward if leap else ql.DateGeneration.Backward,
                convention=roll,
                fixedDayCount=fixed_day_count,
            )
        # With no fixing lag, a quote that starts today needs no past fixing.
        tenor = ql.Period(str(index.floating_frequency))
        term = ql.IborIndex("quoted", tenor, 0, ql.Currency(), calendar, roll, False, day_count)
        if quote.instrument == "swap":
            return ql.SwapRateHelper.forDates(
                rate,
                *dates,
                calendar,
                _frequency(index.fixed_frequency),
                roll,
                fixed_day_count,
                term,
                discountingCurve=discount,
                withIndexedCoupons=False,
            )
        rolled = [ql.Date.from_date(day) for day in (first, last)]
        return ql.FraRateHelper.forDates(rate, *rolled, term, useIndexedCoupon=False)
    except RuntimeError:
        raise InputError(
            f"{quote.label} has no valid schedule from {start} to {end} on the conventions of "
            f"{index.name}"
        ) from None


def _frequency(period: Period) -> int:
    return int(ql.Period(str(period)).frequency())
