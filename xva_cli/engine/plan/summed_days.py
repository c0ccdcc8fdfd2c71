"""The days on which a counterparty's netting sets are added, although their grids differ."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.engine.grid import Grid, build_grid, last_exposure_day, rows_of, step_days
from xva_cli.engine.job import Job, NettingSet
from xva_cli.market.market import Market
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Conversion, Flows, due_days
from xva_kernels.arrays import Floats, Integers

# The sets' own days that a sum may have beside the multiples of the step. Few sets get more, since
# one set's spike matters more to them, and a day costs less.
MOST_OWN_DAYS = 512
_MANY_SETS = 8

_FIRST_STRETCHES = (31, 92, 183)  # their last days; each later stretch is a year
_RATE_MOVE, _FX_MOVE = 0.01, 0.1  # roughly, in a year
_RESET_SHARE = 0.2  # a reset settles only the move since the last one


class SummedDays(NamedTuple):
    """The days of one sum of netting sets, and the name by which its parts are handed back."""

    name: str
    days: Integers


def summed_days(job: Job, netting_sets: Sequence[NettingSet]) -> Integers:
    """Returns the multiples of the step, the last day, and the sets' own days within a budget.

    If there are more of those, each stretch of time keeps an equal number: the days around its
    largest payments, since exposure peaks there.
    """
    end = max(last_exposure_day(item, job.market) for item in netting_sets)
    shared = np.union1d(step_days(job.simulation.step, job.market, end), [end])
    if job.simulation.grid == "standard":
        return shared
    is_own = np.zeros(end + 1, bool)
    sizes = np.zeros(end + 1)
    for item in netting_sets:
        grid = build_grid(item, job.market, job.simulation)
        is_own[grid.days] = True
        sizes[: grid.end + 1] += _jump_sizes(item, grid, job.market)
    is_own[shared] = False
    own = np.flatnonzero(is_own)
    own = own[np.argsort(-sizes[own], kind="stable")]
    budget = max(MOST_OWN_DAYS, MOST_OWN_DAYS * _MANY_SETS // len(netting_sets))
    return np.union1d(shared, own[np.argsort(_ranks(own), kind="stable")[:budget]])


def summed_rows(job: Job, grid: Grid, days: Integers) -> Integers:
    """Returns the row with which a netting set counts on each of ``days``, up to its last day.

    It is the nearest. A path is never interpolated: the mean of two margin periods varies less
    than either. Only a bracketed grid shows where a spike ends, so any other lends only its steps.
    """
    if grid.interpolated:
        return _nearest_rows(grid.days, days)
    lent = np.union1d(step_days(job.simulation.step, job.market, grid.end), [grid.end])
    rows = rows_of(days[days <= grid.end], grid.days)
    return np.where(rows < 0, np.searchsorted(grid.days, lent)[_nearest_rows(lent, days)], rows)


def _nearest_rows(own: Integers, days: Integers) -> Integers:
    return np.asarray(np.searchsorted(own[:-1] + own[1:], 2 * days[days <= own[-1]]))


def _ranks(days: Integers) -> Integers:
    """Returns how many of the ``days`` in the same stretch come before each one."""
    stretches = np.searchsorted(_FIRST_STRETCHES, days) + (days - 1) // int(DAYS_PER_YEAR)
    order = np.argsort(stretches, kind="stable")
    ranks = np.empty(len(days), np.int64)
    ranks[order] = np.arange(len(days)) - np.searchsorted(stretches[order], stretches[order])
    return ranks


def _jump_sizes(netting_set: NettingSet, grid: Grid, market: Market) -> Floats:
    """Returns roughly how far payments lift the set's exposure on each day. It only ranks days.

    Under a CSA, what we pay is exposed until the collateral has caught up. Without one, exposure
    is highest on the day of a receipt, and on the day after a payment.
    """
    received, doubt = _payments(netting_set, grid.end, market)
    paid = np.maximum(doubt - received, 0)
    if netting_set.csa is None:
        return np.asarray(np.maximum(doubt + received, 0) + np.append(0, paid[:-1]))
    before = np.append(0, np.cumsum(paid))
    unmargined = before[grid.days] - before[np.maximum(grid.call_days, 0)]
    return np.asarray(unmargined[_nearest_rows(grid.days, np.arange(grid.end + 1))])


def _payments(netting_set: NettingSet, end: int, market: Market) -> tuple[Floats, Floats]:
    """Returns each day's net receipt at forward rates, and by how much the market may move it.

    Every option on rates counts as exercised.
    """
    parts = defaultdict[tuple[str, float], list[Flows]](list)
    exchanged = np.zeros(end + 1)  # amounts that an FX fixing or an FX option decides
    received, floating, foreign = np.zeros((3, end + 1))

    def by_day(days: ArrayLike, amounts: ArrayLike) -> Floats:
        return np.asarray(np.bincount(days, amounts, end + 1)[: end + 1], float)

    for trade in netting_set.trades:
        for currency, holder, flows in trade.all_flows():
            if isinstance(holder, Conversion):
                parts[holder.foreign, 1.0].append(flows)
                amounts = market.fx_rate(holder.foreign) * np.abs(flows.known["amount"])
                exchanged += by_day(due_days(flows.known), _RESET_SHARE * amounts)
            else:
                parts[currency or market.currency, holder.quantity if holder else 1.0].append(flows)
        for option in trade.fx.options if trade.fx else ():
            exchanged += by_day(
                [option.delivery], [abs(option.quantity) * market.fx_rate(option.foreign)]
            )
    for (currency, quantity), held in parts.items():
        flows = Flows.join(held)
        scale = quantity * market.fx_rate(currency)
        amounts = by_day(due_days(flows.known), scale * flows.known["amount"])
        for name, coupons in flows.floating.items():
            start, stop, weights = coupons["start"], coupons["end"], scale * coupons["weight"]
            curve = market.curves[name]
            growth = np.expm1(curve.log_discount(start) - curve.log_discount(stop))
            amounts += by_day(due_days(coupons), weights * growth)
            floating += by_day(due_days(coupons), weights * (stop - start) / DAYS_PER_YEAR)
        received += amounts
        if currency != market.currency:
            foreign += amounts
    moves = _RATE_MOVE * np.abs(floating) + _FX_MOVE * (np.abs(foreign) + exchanged)
    return received, moves * np.sqrt(np.arange(end + 1) / DAYS_PER_YEAR)
