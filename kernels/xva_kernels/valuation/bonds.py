"""Linear flows as multiples of bonds, with their one-basis-point bumps.

A bumped curve changes a bond's coefficient and not its exponential, so all bumped values come
from the same exponentials. Row 0 of any result is the value. Row 1 + curve · tenors + k is its
change when that curve's zero rates rise by a triangle of one basis point around tenor k.
"""

from xva_kernels.arrays import INTEGRAL, Floats, Record, Records, X, Y
from xva_kernels.compiler.jit import inline, integer, step
from xva_kernels.simd.elementary import LOG2_E, exp2
from xva_kernels.simd.packs import (
    EXP_WIDTH,
    add_to,
    broadcast_wide,
    load,
    load_for_exp,
    load_wide,
    packs,
    packs_of,
    store,
    wide_packs,
)
from xva_kernels.valuation.records import Timeline


@inline
def state_row(timeline: Timeline, row: int) -> int:
    """Returns where the states hold the timeline's day number ``row``."""
    return row + integer(timeline.days[row].skipped)


@inline
def log_bond_level(day: Record, lag: Record) -> float:
    """Returns ln bond(t, T) at x = y = 0, which is -ln P(0, t) - B·Σ·B/2 - B·c.

    `xva_kernels.valuation.records` defines the notation.
    """
    on_x, on_y = lag.loading_x, lag.loading_y
    level: float = (
        -day.log_discount
        - on_x * (0.5 * on_x * day.variance_x + on_y * day.covariance + day.integral_x)
        - on_y * (0.5 * on_y * day.variance_y + day.integral_y)
    )
    return level


@step
def fill_exponential(level: float, on_x: float, on_y: float, state: Floats, out: Floats) -> None:
    """Fills ``out`` with exp(level - on_x · x - on_y · y) on each path."""
    level, on_x, on_y = LOG2_E * level, LOG2_E * on_x, LOG2_E * on_y
    for lane in packs_of(EXP_WIDTH):
        x, y = load_for_exp(state, X, lane), load_for_exp(state, Y, lane)
        store(out, lane, exp2(level - on_x * x - on_y * y))


@step
def fill_growth(
    level: float, start: int, row: int, timeline: Timeline, states: Floats, out: Floats
) -> None:
    """Fills ``out`` with the bank account's growth since day ``start``, over today's forecast.

    The result is multiplied by exp(``level``).
    """
    first = timeline.rows[start]
    level += 0.5 * (timeline.days[row].variance_integral - timeline.days[first].variance_integral)
    now, then = states[state_row(timeline, row)], states[state_row(timeline, first)]
    for lane in packs():
        accrued = load(now, INTEGRAL, lane) - load(then, INTEGRAL, lane)
        store(out, lane, exp2(LOG2_E * (level + accrued)))


@inline
def fill_bond(term: Record, row: int, timeline: Timeline, states: Floats, out: Floats) -> None:
    """Fills ``out`` with the factor from the term's value today to its value on day ``row``."""
    day = timeline.days[row]
    if term.running:
        fill_growth(-day.log_discount, term.start, row, timeline, states, out)
    else:
        lag = timeline.lags[term.bond - day.day]
        fill_exponential(
            log_bond_level(day, lag),
            lag.loading_x,
            lag.loading_y,
            states[state_row(timeline, row)],
            out,
        )


@step
def first_alive(terms: Records, begin: int, end: int, today: int) -> int:
    """Returns the first of the terms ``begin`` to ``end`` whose bond has not matured."""
    while begin < end:
        middle = (begin + end) // 2
        if terms[middle].bond < today:
            begin = middle + 1
        else:
            end = middle
    return begin


@inline
def _at_tenor(changes: Floats, bucket: int, tenor: int) -> float:
    """Returns a lag's relative change under the bump of ``tenor``; 0 unless it is adjacent."""
    return changes[tenor - bucket] if 0 <= tenor - bucket <= 1 else 0.0


@inline
def add_forward_bumps(term: Record, today: int, timeline: Timeline, coefficients: Floats) -> None:
    """Adds the changes in a coupon's P(start) / P(end) under each bump of its forward curve."""
    lags = timeline.lags
    start = lags[max(term.start - today, 0)]
    end = lags[term.end - today]
    pay = lags[term.pay - today]
    for tenor in range(min(start.bucket, end.bucket), max(start.bucket, end.bucket) + 2):
        discount_change = _at_tenor(start.discount_change, start.bucket, tenor)
        inverse_change = _at_tenor(end.inverse_change, end.bucket, tenor)
        change = term.value * (discount_change + inverse_change + discount_change * inverse_change)
        if term.curve == 0:  # one bump moves both the forward and the discount factor
            change *= 1.0 + _at_tenor(pay.discount_change, pay.bucket, tenor)
        coefficients[1 + term.curve * timeline.tenors + tenor] += change


@inline
def gather_bond(
    terms: Records, position: int, end: int, today: int, timeline: Timeline, coefficients: Floats
) -> tuple[int, bool, float, float]:
    """Nets the live terms that share the bond at ``position`` into ``coefficients`` (rows).

    Row 0 gets their value today, and the other rows its change under each bump. Returns the
    position of the next bond, whether any of the terms is alive, their annuity, and the part of
    their value that is paid on day ``today``.
    """
    first = terms[position]
    alive = False
    annuity = 0.0
    due = 0.0
    while position < end:
        term = terms[position]
        if term.bond != first.bond or term.running != first.running:
            break
        if term.running and term.start != first.start:
            break
        position += 1
        if term.last < today or (term.running and term.start >= today):
            continue
        if not alive:
            alive = True
            for row in range(len(coefficients)):
                coefficients[row] = 0.0
        coefficients[0] += term.value
        annuity += term.annuity
        if term.due == today:
            due += term.value
        if len(coefficients) > 1:
            pay = timeline.lags[term.pay - today]
            coefficients[1 + pay.bucket] += term.value * pay.discount_change[0]
            coefficients[2 + pay.bucket] += term.value * pay.discount_change[1]
            if term.curve >= 0:
                add_forward_bumps(term, today, timeline, coefficients)
    return position, alive, annuity, due


@inline
def bonds_of_row(coefficients: Floats, count: int, row: int) -> tuple[int, int]:
    """Returns the range of the first ``count`` bonds that a row depends on. A bump moves few."""
    first = 0
    while count > 0 and coefficients[count - 1, row] == 0.0:
        count -= 1
    while first < count and coefficients[first, row] == 0.0:
        first += 1
    return first, count


@step
def add_products(coefficients: Floats, bonds: Floats, count: int, rows: Floats) -> None:
    """Adds coefficientsᵀ · bonds to ``rows`` (rows, BLOCK), over the first ``count`` bonds."""
    for row in range(len(rows)):
        first, last = bonds_of_row(coefficients, count, row)
        if first < last:
            for lane in wide_packs():
                total = broadcast_wide(0.0)
                for k in range(first, last):
                    total += coefficients[k, row] * load_wide(bonds, k, lane)
                add_to(rows, row, lane, total)
