"""QuantLib's bootstrap of plain quotes, linear in the zero rate.

It is compiled, and so faster than the general one in `bootstrap`, which does all that it cannot.
"""

from datetime import date, timedelta
from typing import Any

import numpy as np
import QuantLib as ql  # noqa: N813

from xva_cli.market.calendars import ROLLS, adjust, quantlib_calendar
from xva_cli.market.curves import Curve
from xva_cli.market.day_counts import DAY_COUNTS
from xva_cli.market.indices import Index
from xva_cli.market.pillars import SWAPS, Pillar, Pillars
from xva_kernels.compiler.forks import fork_safe_lock

TOLERANCE = 1e-10  # on every quote, as a rate

_MODEL_TIME = DAY_COUNTS["ACT/365F"]

# QuantLib has one evaluation date for the whole process, so threads take turns.
_evaluation_date_lock = fork_safe_lock()


def plain_curve(today: date, index: Index, quotes: Pillars, discount: Curve | None) -> Curve | None:
    """Returns the curve that reprices the quotes within TOLERANCE, or None if QuantLib cannot."""
    if not _is_plain(index, quotes, discount) or _ends_short(quotes, today):
        return None
    with _evaluation_date_lock, ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        handle = _handle(discount, origin)
        try:
            helpers = [_helper(quote, today, index, handle) for quote in quotes.items]
            accuracy = ql.IterativeBootstrap(1e-14)
            solved = ql.PiecewiseLinearZero(origin, helpers, _MODEL_TIME, accuracy)
            nodes = solved.nodes()[1:]
            misses = [helper.quoteError() for helper in helpers]
        except RuntimeError:  # as for a frequency that it has no name for, such as 28D
            return None
    days = np.array([day - origin for day, _ in nodes], np.int64)
    curve = Curve(index.currency, days, np.array([rate for _, rate in nodes]))
    return curve if np.abs(misses).max() <= TOLERANCE else None


def _is_plain(index: Index, quotes: Pillars, discount: Curve | None) -> bool:
    """Returns whether `_helper` and `_handle` express every term of the quotes and curves."""
    return (
        not (index.payment_lag or index.end_of_month or index.single_payment_up_to)
        and index.schedule_calendar == index.calendar
        and all(quote.instrument in ("deposit", "fra", "ois", "swap") for quote in quotes.items)
        and quotes.interpolation == "linear_zero"
        and (discount is None or discount.interpolation == "linear_zero")
    )


def _ends_short(quotes: Pillars, today: date) -> bool:
    """Returns whether a swap ends on the last day of a month too short for the day of its start.

    QuantLib would count its dates back from there, and a trade counts them from its start.
    """
    for quote in quotes.items:
        start, end = today + timedelta(quote.start), today + timedelta(quote.day)
        if quote.instrument in SWAPS and end.day < start.day and (end + timedelta(1)).day == 1:
            return True
    return False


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
    start, end = today + timedelta(quote.start), today + timedelta(quote.day)
    calendar = quantlib_calendar(index.calendar)
    day_count = DAY_COUNTS[index.day_count]
    rate = ql.makeQuoteHandle(quote.value)
    roll = ROLLS[index.roll]
    dates = [ql.Date.from_date(day) for day in (start, end)]
    fixed_day_count = DAY_COUNTS[index.fixed_day_count]
    fixed_frequency = ql.Period(str(index.fixed_frequency)).frequency()
    if quote.instrument == "ois":
        return ql.OISRateHelper.forDates(
            *dates,
            rate,
            ql.OvernightIndex("quoted", 0, ql.Currency(), calendar, day_count),
            discount,
            telescopicValueDates=True,
            paymentFrequency=fixed_frequency,
            endOfMonth=False,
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
            fixed_frequency,
            roll,
            fixed_day_count,
            term,
            discountingCurve=discount,
            withIndexedCoupons=False,
        )
    rolled = [ql.Date.from_date(adjust(day, index.calendar, index.roll)) for day in (start, end)]
    return ql.FraRateHelper.forDates(rate, *rolled, term, useIndexedCoupon=False)
