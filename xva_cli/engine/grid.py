"""The days on which a netting set's exposure is measured, and its margin called."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.engine.job import NettingSet, Simulation
from xva_cli.market.calendars import add_business_days, advance, business_days
from xva_cli.market.market import Market
from xva_cli.periods import DAYS_PER_YEAR, Period, days_to_months
from xva_kernels.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Grid:
    """A netting set's exposure dates, in days from today, and the margin call that each sees.

    ``days`` run from today to the last payment, and under a CSA on to the day when the collateral
    is back. ``call_days`` lie one margin period of risk before them. A call day is negative until
    one such period has passed, and without a CSA. If ``interpolated``, a profile is linear between
    the days, and is integrated daily.
    """

    days: Integers
    call_days: Integers
    interpolated: bool
    last_payment: int

    @property
    def end(self) -> int:
        return int(self.days[-1])

    @property
    def buckets(self) -> Integers:
        """Returns the edges of the buckets: the intervals over which a profile is integrated."""
        return np.arange(self.end + 1) if self.interpolated else self.days

    def to_grid_weights(self, masses: Floats) -> Floats:
        """Turns a mass for each bucket into a weight for each grid day.

        A bucket's mass counts at its end. On an interpolated grid it is shared linearly between the
        grid days on either side.
        """
        if not self.interpolated:
            return np.concatenate([[0.0], masses])
        ends = self.buckets[1:]
        after = np.searchsorted(self.days, ends)
        share = (ends - self.days[after - 1]) / (self.days[after] - self.days[after - 1])
        size = len(self.days)
        return np.asarray(
            np.bincount(after, masses * share, size)
            + np.bincount(after - 1, masses * (1 - share), size),
            float,
        )


def build_grid(netting_set: NettingSet, market: Market, simulation: Simulation) -> Grid:
    """Builds the netting set's standard, joint or bracketed grid, as docs/method.md defines them.

    All hold the multiples of the step. The joint grid is the paper's, and adds the day after each
    payment. The bracketed one adds both sides of every jump in value or in collateral.
    """
    payments = netting_set.payment_days
    last_payment = int(payments.max(initial=0))
    end = last_exposure_day(netting_set, market)
    period = netting_set.csa.margin_period if netting_set.csa else None
    parts = [step_days(simulation.step, market, end), np.array([last_payment, end])]
    if end > last_payment:
        parts.append(np.array([end - 1]))
    if simulation.grid == "joint":
        parts.append(payments + 1)
    elif simulation.grid == "bracketed":
        jumps = distinct_days(payments, netting_set.event_days)
        parts += [jumps, jumps + 1, np.array([1, last_payment - 1])]
        parts.append(_after_resets(netting_set, simulation.step))
        if period:
            # Collateral catches up with a jump one margin period later.
            calls = _call_days(np.arange(end + 1), period, market)
            caught_up = np.searchsorted(calls, jumps, side="right")
            first_held = np.searchsorted(calls, 0)
            parts += [caught_up - 1, caught_up, np.arange(first_held + 1)]
            # Initial margin jumps on the very day of such a decision, not on the day after.
            dropped = np.searchsorted(calls, _decisions(netting_set))
            parts += [dropped - 1, dropped]
    days = distinct_days(np.clip(np.concatenate(parts), 0, end))
    call_days = _call_days(days, period, market) if period else np.full(len(days), -1)
    return Grid(days, call_days, simulation.grid == "bracketed", last_payment)


def last_exposure_day(netting_set: NettingSet, market: Market) -> int:
    """Returns the day from which exposure is zero.

    Without a CSA, or under the paper's rules, that is the last payment. Otherwise it is the first
    day whose margin call comes after the last payment.
    """
    csa = netting_set.csa
    last_payment = int(netting_set.payment_days.max(initial=-1))
    if csa is None or csa.rules == "paper":
        return max(last_payment, 0)
    # Twice the period's nominal length, and a fortnight more, outlasts any run of holidays.
    reach = math.ceil(2 * DAYS_PER_YEAR * csa.margin_period.years) + 14
    days = last_payment + 1 + np.arange(reach)
    return int(days[np.argmax(_call_days(days, csa.margin_period, market) > last_payment)])


def step_days(step: Period, market: Market, end: int) -> Integers:
    """Returns the days of the multiples of ``step``, from today up to day ``end``."""
    if months := step.months:
        days = days_to_months(market.today, np.arange(0, end // 28 + 1, months))
        return days[days <= end]
    if step.unit != "BD":
        return np.arange(0, end + 1, market.day(step.after(market.today)))
    dates = itertools.accumulate(
        itertools.repeat(step),
        lambda day, period: advance(day, period, market.calendar),
        initial=market.today,
    )
    within = itertools.takewhile(lambda day: day <= end, map(market.day, dates))
    return np.fromiter(within, np.int64)


def _decisions(netting_set: NettingSet) -> Integers:
    """Returns the days of FX fixings, expiries and Bermudan exercises, if the set has IM."""
    if netting_set.csa is None or netting_set.csa.initial is None:
        return np.zeros(0, np.int64)
    held = [trade.fx for trade in netting_set.trades if trade.fx]
    days = [item.fixing for fx in held for item in fx.conversions]
    days += [item.expiry for fx in held for item in fx.options]
    days += [item.expiry for trade in netting_set.trades for item in trade.options]
    days += [
        day for trade in netting_set.trades for item in trade.bermudans for day in item.expiries
    ]
    return np.array(days, np.int64)


def _after_resets(netting_set: NettingSet, step: Period) -> Integers:
    """Returns the days 4, 16, 36, … after today and each FX reset, until they are a step apart.

    Exposure to FX grows like the square root of the time since then, so these days rise evenly.
    """
    held = [trade.fx for trade in netting_set.trades if trade.fx]
    resets = {item.fixing for fx in held for item in fx.conversions} | ({0} if held else set())
    offsets = np.arange(2, step.years * DAYS_PER_YEAR / 4 + 2, 2, dtype=np.int64) ** 2
    return np.add.outer(np.array(sorted(resets), np.int64), offsets).ravel()


def _call_days(days: Integers, period: Period, market: Market) -> Integers:
    """Returns the last day on which margin was exchanged, for a close-out on sorted ``days``."""
    if period.unit != "BD" or period.length == 0:
        return days - market.day(advance(market.today, period, market.calendar))
    first = market.day(add_business_days(market.date(days[0]), -period.length, market.calendar))
    open_days = business_days(market.today, first, int(days[-1]), market.calendar)
    return open_days[np.searchsorted(open_days, days) - period.length]


def distinct_days(*parts: ArrayLike) -> Integers:
    """Returns the days in any of the parts, in order. None may lie before today."""
    return np.flatnonzero(np.bincount(np.concatenate(parts)))


def rows_of(days: Integers, chosen: Integers) -> Integers:
    """Returns the position of each of ``days`` in the sorted ``chosen``, or -1 if it is absent."""
    rows = np.searchsorted(chosen, days)
    return np.where(np.searchsorted(chosen, days, side="right") > rows, rows, -1)
