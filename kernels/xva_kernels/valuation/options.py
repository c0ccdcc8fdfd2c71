"""Value, deltas and vega of an option before its expiry, on a block of paths."""

import math
from typing import NamedTuple

import numpy as np

from xva_kernels.arrays import BLOCK, SIMM_TENOR_COUNT, Floats, Integers, Record, Records, record
from xva_kernels.compiler.jit import inline, integer, step, task
from xva_kernels.simd.elementary import positive_part
from xva_kernels.simd.packs import (
    WIDTH,
    add_to,
    broadcast,
    broadcast_wide,
    load,
    load_wide,
    packs,
    store,
    where,
    wide_packs,
)
from xva_kernels.swaption.black import vega_risk
from xva_kernels.swaption.flow_sums import FLOW, INTEGRAL_WORK
from xva_kernels.swaption.integral import fill_time_values
from xva_kernels.valuation.bonds import (
    bonds_of_row,
    fill_bond,
    fill_exponential,
    gather_bond,
    log_bond_level,
    state_row,
)
from xva_kernels.valuation.records import Book, Simm, Timeline

# In a book with series, an option so many deviations from the money has no time value after
# today. That is wrong by less than 6e-8 of a deviation.
DECIDED = 5.0

# ``place`` is that of a bond's first term among the option's, or its number in a basis.
_LOADING = record("place", "x y annuity")


class OptionWork(NamedTuple):
    """Scratch arrays for valuing one option at a time."""

    flows: Records
    loadings: Records
    coefficients: Floats
    spans: Integers
    results: Floats
    shocked: Floats
    integral: Records
    lanes: Integers  # the paths that need the integral


@task
def option_work(widest: int, rows: int) -> OptionWork:
    """Allocates room for options of up to ``widest`` bonds, and ``rows`` of value and bumps."""
    return OptionWork(
        np.empty(widest, FLOW),
        np.empty(widest, _LOADING),
        np.empty((widest + 1, rows)),
        np.empty((rows, 2), np.int64),
        np.empty((rows, BLOCK)),
        np.empty((1, BLOCK)),
        np.empty(1, INTEGRAL_WORK),
        np.empty(BLOCK, np.int64),
    )


@step
def add_option(
    book: Book,
    option: Record,
    row: int,
    timeline: Timeline,
    simm: Simm,
    states: Floats,
    work: OptionWork,
    rows: Floats,
    vegas: Floats,
) -> None:
    """Adds an option's value to ``rows``, by the swaption integral.

    If ``rows`` has room for bumps, it adds those too, and the option's vega risk to ``vegas``. Vega
    needs a second integral, with σ and η shocked and the path's curves held fixed.
    """
    day = timeline.days[row]
    variance = book.variances[option.variance + day.value_row]
    count = load_bonds(book, option, row, timeline, states, len(rows), work)
    for bump in range(1, len(rows)):
        work.spans[bump, 0], work.spans[bump, 1] = bonds_of_row(work.coefficients, count, bump)
    flows = work.flows[:count]
    rule = integer(variance.rule)
    lanes = integer(BLOCK)
    selects = len(book.schedule) > 0 and day.day > 0 and not option.compounded
    if selects:
        set_loadings(flows, work.loadings, variance, 1.0, 1.0)
        lanes = _add_decided(option.quantity, flows, work, rows)
    for shocked in range(1 if len(rows) > 1 else 0, -1, -1):
        shock_x, shock_y = (simm.shock_x, simm.shock_y) if shocked else (1.0, 1.0)
        set_loadings(flows, work.loadings, variance, shock_x, shock_y)
        results = work.shocked if shocked else work.results[: len(rows)]
        fill_time_values(
            flows, work.coefficients, work.spans, rule, lanes, work.integral[0], results
        )
    _finish(option, count, lanes, simm.black_shift, work, len(rows) > 1)
    for target in range(len(rows)):
        if target == 0 or work.spans[target, 1]:
            _add_lanes(option.quantity, work.results[target], work.lanes, lanes, rows[target])
    if len(rows) > 1:
        tenor, share = vega_tenor(timeline.lags[option.expiry - day.day])
        _add_lanes(1.0 - share, work.shocked[0], work.lanes, lanes, vegas[tenor])
        _add_lanes(share, work.shocked[0], work.lanes, lanes, vegas[tenor + 1])


@inline
def set_loadings(
    flows: Records, loadings: Records, variance: Record, shock_x: float, shock_y: float
) -> None:
    for j in range(len(flows)):
        on_x, on_y = shock_x * loadings[j].x, shock_y * loadings[j].y
        flows[j].first = on_x * variance.factor_xx + on_y * variance.factor_yx
        flows[j].second = on_y * variance.factor_yy


@step
def _add_decided(quantity: float, flows: Records, work: OptionWork, rows: Floats) -> int:
    """Adds the option on the paths where its exercise is as good as decided, without the integral.

    It moves the bonds of the other paths to the first lanes, lists those paths in ``work.lanes``,
    and returns their count. The payoff's deviation is bounded to second order in the loadings.
    Where a bump could cross the strike, as it can with little volatility, exercise is not decided.
    """
    bumped = 0.0
    for row in range(1, len(rows)):
        change = 0.0
        for j in range(work.spans[row, 0], work.spans[row, 1]):
            change += work.coefficients[j, row]
        bumped = max(bumped, abs(change))
    exercised, open_ = work.results[0], work.shocked[0]
    for lane in packs():
        value = first = second = curved = broadcast(0.0)
        for j in range(len(flows)):
            flow = flows[j]
            amount = work.coefficients[j, 0] * load(flow.bond, lane)
            value += amount
            first += flow.first * amount
            second += flow.second * amount
            curved += (flow.first * flow.first + flow.second * flow.second) * abs(amount)
        reach = DECIDED * (math.sqrt(first * first + second * second) + DECIDED * curved)
        reach += 2.0 * bumped * max(load(flows[0].bond, lane), load(flows[-1].bond, lane))
        store(exercised, lane, where(value > reach, quantity, broadcast(0.0)))
        store(open_, lane, where(abs(value) > reach, 0.0, broadcast(1.0)))
    count = 0
    for lane in range(BLOCK):
        work.lanes[count] = lane
        count += open_[lane] != 0.0
    for row in range(len(rows) if count < BLOCK else 0):
        begin, end = (work.spans[row, 0], work.spans[row, 1]) if row else (0, len(flows))
        for lane in wide_packs():
            total = broadcast_wide(0.0)
            for j in range(begin, end):
                total += work.coefficients[j, row] * load_wide(flows[j].bond, lane)
            add_to(rows, row, lane, total * load_wide(exercised, lane))
    for j in range(len(flows) if count < BLOCK else 0):
        bond = flows[j].bond
        for place in range(count):
            bond[place] = bond[work.lanes[place]]
    return count


@inline
def _add_lanes(weight: float, source: Floats, lanes: Integers, count: int, target: Floats) -> None:
    """Adds a multiple of the first ``count`` lanes of ``source`` to the paths that they hold."""
    if count == BLOCK:
        for lane in packs():
            add_to(target, lane, weight * load(source, lane))
    else:
        for place in range(count):
            target[lanes[place]] += weight * source[place]


@step
def load_bonds(
    book: Book,
    option: Record,
    row: int,
    timeline: Timeline,
    states: Floats,
    rows: int,
    work: OptionWork,
) -> int:
    """Fills ``work`` with the option's bonds, their coefficients and their loadings at expiry.

    If the option has a basis, its terms are projected on those bonds. Returns the number of bonds.
    """
    count = 0
    position = integer(option.begin)
    end = integer(option.end)
    day = timeline.days[row]
    size = integer(option.basis_size)
    for k in range(size):
        maturity = book.option_bases[option.basis + k]
        loading = work.loadings[k]
        lag, later = timeline.lags[maturity - day.day], timeline.lags[maturity - option.expiry]
        level = log_bond_level(day, lag)
        bond = work.flows[k].bond[:]
        fill_exponential(
            level, lag.loading_x, lag.loading_y, states[state_row(timeline, row)], bond
        )
        loading.x = later.loading_x
        loading.y = later.loading_y
        loading.annuity = 0.0
        loading.place = k
        for bump in range(rows):
            work.coefficients[k, bump] = 0.0
    while position < end:
        term, place = book.terms[position], position - option.begin
        coefficients = work.coefficients[size or count, :rows]
        position, alive, annuity, _ = gather_bond(
            book.terms, position, end, day.day, timeline, coefficients
        )
        if not alive:
            continue
        if size:
            weights = book.option_weights[option.weights + count * size :]
            for k in range(size):
                work.loadings[k].annuity += weights[k] * annuity
            for bump in range(rows):
                coefficient = coefficients[bump]
                for k in range(size if coefficient != 0.0 else 0):
                    work.coefficients[k, bump] += weights[k] * coefficient
        else:
            fill_bond(term, row, timeline, states, work.flows[count].bond[:])
            loading = work.loadings[count]
            lag = timeline.lags[max(term.bond - option.expiry, 0)]
            loading.x = lag.loading_x
            loading.y = lag.loading_y
            loading.annuity = annuity
            loading.place = place
            if option.compounded:  # the variance is then that of the rate's integral
                loading.x = loading.y = 0.0 if term.running or term.bond < option.expiry else 1.0
        count += 1
    return size or count


@inline
def vega_tenor(lag: Record) -> tuple[int, float]:
    """Returns the SIMM expiry below a lag, and the linear weight of the one above."""
    if lag.bucket > SIMM_TENOR_COUNT - 2:  # past 30 years, where only deltas have further tenors
        return integer(SIMM_TENOR_COUNT - 2), 1.0
    return integer(lag.bucket), lag.share


@step
def _finish(
    option: Record, count: int, lanes: int, shift: float, work: OptionWork, with_vega: bool
) -> None:
    """Turns the time value in ``work`` into the price, and the shocked one into the vega risk."""
    for lane in range(0, lanes, WIDTH):
        intrinsic = load(work.integral[0].intrinsic, lane)
        time_value = load(work.results, 0, lane)
        store(work.results, 0, lane, positive_part(intrinsic) + positive_part(time_value))
        if not with_vega:
            continue
        annuity = broadcast(0.0)
        for j in range(count):
            annuity += work.loadings[j].annuity * load(work.flows[j].bond, lane)
        unit = 1.0 / annuity
        forward = option.strike + option.side * unit * intrinsic
        price, shocked = unit * time_value, unit * load(work.shocked, 0, lane)
        hint = unit * load(work.integral[0].deviation, lane)
        risk = vega_risk(forward, price, shocked, hint, option.strike, shift)
        store(work.shocked, 0, lane, option.quantity * annuity * risk)
