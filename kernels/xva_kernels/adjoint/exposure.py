"""The derivatives of adjustments with respect to a netting set's value on each day and path.

On a path, an adjustment is Σ weight · deflator · H over the dates on which the exposure H has its
sign. H is continuous in the values, so the mean of the paths' derivatives is the derivative of the
mean. There is no initial margin here, no minimum transfer, and no flow is withheld.
"""

from typing import NamedTuple

from xva_kernels.arrays import INTEGRAL, PARTIAL_SUMS, Floats, Record
from xva_kernels.compiler.jit import inline, integer, kernel, step
from xva_kernels.exposure.collateral import VM_COLLECTED, VM_POSTED, Collateral
from xva_kernels.exposure.profiles import deflator_of
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import positive_part
from xva_kernels.simd.packs import Pack, add_to, broadcast, load, packs, prefetch, store, where
from xva_kernels.valuation.linear import fill
from xva_kernels.valuation.records import VALUE

# What the derivatives by day are taken in: the logs of the run's discount factor, of the price of
# the collateral's currency, and of the price of the currency of the CSA's terms.
DISCOUNT, CASH_PRICE, TERMS_PRICE = range(3)


class Integrals(NamedTuple):
    """The adjustments: each one's weights (figures, dates), and the sign of its exposure."""

    weights: Floats
    signs: Floats


@inline
def call_rows(collateral: Collateral, date: Record) -> tuple[int, int]:
    """Returns the state row and the value row of the call that a date sees: today's, if none."""
    if date.call < 0:
        return integer(0), integer(0)
    call = collateral.calls[date.call]
    return integer(call.state_row), integer(call.value_row)


@inline
def balance_of(
    collateral: Collateral, date: Record, called: Pack, states: Floats, block: int, lane: int
) -> tuple[Pack, Pack]:
    """Returns the variation margin on a date, and its slope in the value ``called`` at the call."""
    if collateral.schemes == 1:
        return broadcast(0.0), broadcast(0.0)
    row = call_rows(collateral, date)[0]
    theirs, ours = collateral.terms[VM_COLLECTED], collateral.terms[VM_POSTED]
    unit = price_of(states, (collateral.currency, block, row), lane)
    growth = price_of(states, (collateral.cash, block, integer(date.state_row)), lane)
    growth /= price_of(states, (collateral.cash, block, row), lane)
    if date.call < 0 and not theirs.called:
        return growth * unit * (theirs.opening - ours.opening), broadcast(0.0)
    above = called - unit * (theirs.threshold - collateral.independent_amount)
    below = -called - unit * (ours.threshold + collateral.independent_amount)
    slope = where((above >= 0.0) | (below >= 0.0), growth, 0.0)
    return growth * (positive_part(above) - positive_part(below)), slope


@inline
def counts(collateral: Collateral, date: Record) -> bool:
    """Returns whether there is any exposure on the date."""
    return bool(date.margined if collateral.schemes > 1 else date.alive)


@kernel
def weigh_values(
    collateral: Collateral,
    integrals: Integrals,
    states: Floats,
    values: Floats,
    deflators: Floats,
    slopes: Floats,
    by_day: Floats,
) -> None:
    """Fills ``slopes`` (blocks, value rows, figures, BLOCK) with the derivatives in the values.

    ``deflators`` (blocks, dates, BLOCK) comes in with each path's weight, and is multiplied by the
    deflator. A block skips the dates on which its first path has no weight.
    ``by_day`` (3, days, figures, PARTIAL_SUMS) gets the derivatives in what the curves
    give directly, summed over paths. It counts every value as inversely proportional to P(0, t).
    """
    _weigh_dates(collateral, integrals, states, values, deflators, slopes, by_day)


@step
def _weigh_dates(
    collateral: Collateral,
    integrals: Integrals,
    states: Floats,
    values: Floats,
    deflators: Floats,
    slopes: Floats,
    by_day: Floats,
) -> None:
    cleared = 0  # a row is cleared just before it is needed, so that it is then in cache
    for index in range(len(collateral.dates)):
        date = collateral.dates[index]
        following = collateral.dates[min(index + 1, len(collateral.dates) - 1)]
        for block in range(len(values)):
            for row in range(cleared, date.value_row + 1):
                fill(slopes[block, row], 0.0)
            if counts(collateral, date) and deflators[block, index, 0] != 0.0:
                prefetch(states[0, block, following.state_row, INTEGRAL])
                prefetch(values[block, following.value_row, VALUE])
                given = (states, values[block], deflators[block, index])
                _weigh_date(collateral, integrals, index, block, given, slopes[block], by_day)
        cleared = date.value_row + 1


@inline
def _weigh_date(
    collateral: Collateral,
    integrals: Integrals,
    index: int,
    block: int,
    given: tuple[Floats, Floats, Floats],
    slopes: Floats,
    by_day: Floats,
) -> None:
    states, values, deflators = given
    date = collateral.dates[index]
    state = states[0, block, date.state_row]
    call_day, call_row = call_rows(collateral, date)
    for lane in packs():
        part = lane % PARTIAL_SUMS
        deflator = load(deflators, lane) * deflator_of(date, state, lane)
        store(deflators, lane, deflator)
        value, called = (
            load(values, date.value_row, VALUE, lane),
            load(values, call_row, VALUE, lane),
        )
        balance, slope = balance_of(collateral, date, called, states, block, lane)
        for figure in range(len(integrals.signs)):
            exposed = integrals.signs[figure] * (value - balance) > 0.0
            weight = where(exposed, integrals.weights[figure, index] * deflator, 0.0)
            add_to(slopes, date.value_row, figure, lane, weight)
            if collateral.schemes == 1:
                continue
            add_to(slopes, call_row, figure, lane, -weight * slope)
            held, covered = weight * balance, weight * slope * called
            add_to(by_day, DISCOUNT, date.state_row, figure, part, -held)
            add_to(by_day, DISCOUNT, call_day, figure, part, covered)
            if collateral.cash:
                add_to(by_day, CASH_PRICE, date.state_row, figure, part, -held)
                add_to(by_day, CASH_PRICE, call_day, figure, part, held)
            if collateral.currency:
                add_to(by_day, TERMS_PRICE, call_day, figure, part, covered - held)
