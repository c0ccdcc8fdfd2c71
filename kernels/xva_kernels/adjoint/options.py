"""What European rate options add to the adjoint: their prices, and the boundary of exercise.

A path that is on the point of exercise has the same value either way, but not the same exposure
afterwards. A change in the underlying moves some paths across, and each brings that difference.
"""

import numpy as np

from xva_kernels.adjoint.claims import (
    PARTS,
    Paths,
    add_to_groups,
    add_weighted,
    fill_claim,
    fill_fixing,
    is_used,
)
from xva_kernels.adjoint.exposure import Integrals, balance_of, call_rows, counts
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Record, Records, record
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.conversions import timeline_of
from xva_kernels.currencies.records import Timelines
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import positive_part
from xva_kernels.simd.packs import add_to, any_lane, broadcast, empty_rows, load, packs, store
from xva_kernels.swaption.integral import fill_time_values
from xva_kernels.valuation.linear import fill, fill_underlying, open_ledger
from xva_kernels.valuation.options import OptionWork, load_bonds, option_work, set_loadings
from xva_kernels.valuation.records import VALUE, Book

# An option whose underlying is the claims ``begin`` to ``end``, from value row ``first`` on.
# Its exercise is in row ``held``. Paths whose underlying is within ``width`` of zero count as on
# the boundary, and the result goes to row ``seed`` of the slopes.
BOUNDARY = record("begin end first held seed", "width")

# A bond's coefficient is bumped by this share of the payoff's deviation. More would show the
# option's convexity, and less the integral's own error.
_BUMP = 1e-4


@parallel_kernel
def value_underlyings(
    book: Book, timelines: Timelines, currency: int, states: Floats, first: int, out: Floats
) -> None:
    """Fills ``out`` (blocks, rows, BLOCK) from row ``first`` with each underlying at expiry."""
    for block in prange(len(out)):
        _value_underlyings(book, timelines, currency, states[currency, block], out[block, first:])


@task
def _value_underlyings(
    book: Book, timelines: Timelines, currency: int, states: Floats, out: Floats
) -> None:
    timeline = timeline_of(timelines, currency)
    ledger = open_ledger(integer(1), integer(0), integer(1), integer(0))
    for number in range(len(book.options)):
        option = book.options[number]
        row = timeline.rows[option.expiry]
        fill_underlying(book, option, row, timeline, states, ledger, out[number : number + 1])


@parallel_kernel
def weigh_options(
    book: Book, timelines: Timelines, currency: int, paths: Paths, out: Floats
) -> None:
    """Adds to ``out`` (terms, figures, groups) the derivatives of one unit of each option.

    They are in the value today of each bond, at its first term's place. An option with a basis has
    them in its basis bonds, at its first places.
    """
    for part in prange(PARTS):
        _weigh_part(book, integer(part), timelines, currency, paths, out)


@task
def _weigh_part(
    book: Book, part: int, timelines: Timelines, currency: int, paths: Paths, out: Floats
) -> None:
    work = option_work(book.widest_option, 1 + book.widest_option)
    for number in range(part, len(book.options), PARTS):
        option = book.options[number]
        sums = np.zeros((option.end - option.begin, out.shape[1], PARTIAL_SUMS))
        for block in range(len(paths.slopes)):
            _weigh_option(book, option, block, timelines, currency, paths, work, sums)
        for place in range(len(sums)):
            add_to_groups(sums[place], paths.groups, out[option.begin + place])


@step
def _weigh_option(
    book: Book,
    option: Record,
    block: int,
    timelines: Timelines,
    currency: int,
    paths: Paths,
    work: OptionWork,
    sums: Floats,
) -> None:
    """Takes each bond's derivative from the integral, as a tiny bump of its coefficient."""
    timeline = timeline_of(timelines, currency)
    states = paths.states[currency, block]
    for row in range(len(timeline.days)):
        day = timeline.days[row]
        if day.day >= option.expiry:
            break
        if day.value_row < 0 or not is_used(paths, block, day.value_row):
            continue
        count = load_bonds(book, option, row, timeline, states, integer(1), work)
        variance = book.variances[option.variance + day.value_row]
        flows, results = work.flows[:count], work.results[: 1 + count]
        set_loadings(flows, work.loadings, variance, 1.0, 1.0)
        bump = _BUMP * _deviation(flows, work.coefficients)
        for j in range(count):
            work.spans[1 + j, 0], work.spans[1 + j, 1] = j, j + 1
            for other in range(count):
                work.coefficients[other, 1 + j] = bump if other == j else 0.0
        rule, lanes = integer(variance.rule), integer(BLOCK)
        fill_time_values(
            flows, work.coefficients, work.spans, rule, lanes, work.integral[0], results
        )
        for j in range(count):
            for lane in packs():
                price = price_of(paths.states, (currency, block, row), lane)
                store(results, 1 + j, lane, price * (1 / bump) * load(results, 1 + j, lane))
            slopes = paths.slopes[block, day.value_row]
            add_weighted(slopes, results[1 + j], sums[work.loadings[j].place])


@inline
def _deviation(flows: Records, coefficients: Floats) -> float:
    """Returns roughly the payoff's deviation per unit of notional, and never quite zero."""
    total = first = second = 0.0
    for j in range(len(flows)):
        total += coefficients[j, 0]
        first += coefficients[j, 0] * flows[j].first
        second += coefficients[j, 0] * flows[j].second
    size: float = abs(first - total * flows[0].first) + abs(second - total * flows[0].second)
    return size + 1e-6


@parallel_kernel
def seed_boundaries(
    boundaries: Records,
    claims: Records,
    amounts: Floats,
    timelines: Timelines,
    collateral: Collateral,
    integrals: Integrals,
    paths: Paths,
    underlyings: Floats,
    values: Floats,
    deflators: Floats,
) -> None:
    """Fills each boundary's row of the slopes: the derivative in its underlying's value at expiry.

    That is the adjustments' gain from exercise, times a kernel around zero: Epanechnikov's of
    fourth order, 15/32 (1 - u²)(3 - 7u²), which the gain's curvature does not bias.
    ``amounts`` are the claims' values today, and ``underlyings`` is laid out as ``paths.held``.
    """
    blocks = len(values)
    for turn in prange(len(boundaries) * blocks):
        block, boundary = integer(turn) % blocks, boundaries[integer(turn) // blocks]
        given = (underlyings[block, boundary.held], values[block], deflators[block])
        _seed(boundary, claims, amounts, timelines, collateral, integrals, paths, block, given)


@task
def _seed(
    boundary: Record,
    claims: Records,
    amounts: Floats,
    timelines: Timelines,
    collateral: Collateral,
    integrals: Integrals,
    paths: Paths,
    block: int,
    given: tuple[Floats, Floats, Floats],
) -> None:
    delivered = empty_rows(len(given[1]))
    scratch = empty_rows(integer(4))
    for row in range(len(delivered)):
        for lane in packs() if is_used(paths, block, row) else range(0):
            store(delivered, row, lane, broadcast(0.0))
    last = 0
    for number in range(boundary.begin, boundary.end):
        claim = claims[number]
        last = max(last, claim.end)
        _add_claim(claim, amounts[number], block, timelines, paths, scratch, delivered)
    _fill_gain(boundary, last, collateral, integrals, paths, block, given, delivered)


@step
def _add_claim(
    claim: Record,
    amount: float,
    block: int,
    timelines: Timelines,
    paths: Paths,
    scratch: Floats,
    out: Floats,
) -> None:
    fill_fixing(claim, block, timelines, paths.states, scratch[2:])
    for row in range(claim.begin, claim.end):
        if not is_used(paths, block, row):
            continue
        fill_claim(claim, paths.rows[row], block, timelines, paths.states, scratch)
        for lane in packs():
            add_to(out, row, lane, amount * load(scratch, 0, lane) * load(scratch, 2, lane))


@step
def _fill_gain(
    boundary: Record,
    last: int,
    collateral: Collateral,
    integrals: Integrals,
    paths: Paths,
    block: int,
    given: tuple[Floats, Floats, Floats],
    delivered: Floats,
) -> None:
    """Compares the adjustments with and without the ``delivered`` values, up to row ``last``."""
    underlying, values, deflators = given
    out = paths.slopes[block, boundary.seed]
    fill(out, 0.0)
    for lane in packs():
        distance = load(underlying, lane) * (1.0 / boundary.width)
        inside = positive_part(1.0 - distance * distance)
        if not any_lane(inside > 0.0):
            continue
        density = (15 / 32 / boundary.width) * inside * (7.0 * inside - 4.0)
        held = load(paths.held, block, boundary.held, lane)
        for index in range(len(collateral.dates)):
            date = collateral.dates[index]
            row, call = date.value_row, call_rows(collateral, date)[1]
            if row < boundary.first or not (
                counts(collateral, date) and is_used(paths, block, row)
            ):
                continue
            if deflators[index, 0] == 0.0:  # another block has this date
                continue
            if row >= last and (collateral.schemes == 1 or call >= last):
                break
            weight = density * load(deflators, index, lane)
            for exercised in range(2):
                change = float(exercised) - held
                value = load(values, row, VALUE, lane) + change * load(delivered, row, lane)
                called = load(values, call, VALUE, lane) + change * load(delivered, call, lane)
                exposure = (
                    value - balance_of(collateral, date, called, paths.states, block, lane)[0]
                )
                for figure in range(len(out)):
                    sign = integrals.signs[figure]
                    factor = (2 * exercised - 1) * sign * integrals.weights[figure, index]
                    add_to(out, figure, lane, factor * weight * positive_part(sign * exposure))
