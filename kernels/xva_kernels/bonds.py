"""Linear flows as multiples of bonds, with their one-basis-point bumps.

A bumped curve changes a bond's coefficient and not its exponential, so all bumped values come
from the same exponentials. Row 0 of any result is the value. Row 1 + curve · TENORS + k is its
change when that curve's zero rates rise by a triangle of one basis point around tenor k.
"""

from xva_kernels.elementary import LOG2_E, exp, exp2, small_expm1
from xva_kernels.jit import inline, step
from xva_kernels.layout import INTEGRAL, LANES, TENORS, Clock, Floats, Record, Records, X, Y


@inline
def log_bond_level(day: Record, lag: Record) -> float:
    """The logarithm of the bond where x = y = 0."""
    on_x, on_y = lag.loading_x, lag.loading_y
    level: float = (
        -day.log_discount
        - on_x * (0.5 * on_x * day.variance_x + on_y * day.covariance + day.integral_x)
        - on_y * (0.5 * on_y * day.variance_y + day.integral_y)
    )
    return level


@step
def fill_exponential(level: float, on_x: float, on_y: float, state: Floats, out: Floats) -> None:
    level, on_x, on_y = LOG2_E * level, LOG2_E * on_x, LOG2_E * on_y
    for lane in range(LANES):
        out[lane] = exp2(level - on_x * state[X, lane] - on_y * state[Y, lane])


@step
def fill_growth(
    level: float, start: int, row: int, clock: Clock, states: Floats, out: Floats
) -> None:
    """The bank account's growth from day ``start`` to the day in ``row``, over today's forecast."""
    first = clock.rows[start]
    level += 0.5 * (clock.days[row].variance_integral - clock.days[first].variance_integral)
    now, then = states[row, INTEGRAL], states[first, INTEGRAL]
    for lane in range(LANES):
        out[lane] = exp(level + now[lane] - then[lane])


@step
def fill_bond(term: Record, row: int, clock: Clock, states: Floats, out: Floats) -> None:
    """What the term's value today is multiplied by, on each path, on the day in ``row``."""
    day = clock.days[row]
    if term.running:
        fill_growth(-day.log_discount, term.start, row, clock, states, out)
    else:
        lag = clock.lags[term.bond - day.day]
        fill_exponential(log_bond_level(day, lag), lag.loading_x, lag.loading_y, states[row], out)


@inline
def tenor_share(lag: Record, tenor: int) -> float:
    """How much of a lag belongs to a SIMM tenor."""
    share: float = lag.share
    if tenor == lag.bucket:
        return 1.0 - share
    return share if tenor == lag.bucket + 1 else 0.0


@step
def first_alive(terms: Records, begin: int, end: int, today: int) -> int:
    """The first of the terms ``begin`` to ``end`` whose bond has not matured."""
    while begin < end:
        middle = (begin + end) // 2
        if terms[middle].bond < today:
            begin = middle + 1
        else:
            end = middle
    return begin


@inline
def discount_bump(lag: Record, tenor: int) -> float:
    """The relative change in a discount factor when one tenor's zero rate is bumped."""
    return small_expm1(-lag.bump * tenor_share(lag, tenor))


@step
def _add_forward_bumps(term: Record, today: int, lags: Records, coefficients: Floats) -> None:
    start, end = lags[max(term.start - today, 0)], lags[term.end - today]
    pay = lags[term.pay - today]
    for tenor in range(min(start.bucket, end.bucket), max(start.bucket, end.bucket) + 2):
        move = end.bump * tenor_share(end, tenor) - start.bump * tenor_share(start, tenor)
        change = term.value * small_expm1(move)
        if term.curve == 0:  # one bump moves both the forward and the discount factor
            change *= 1.0 + discount_bump(pay, tenor)
        coefficients[1 + term.curve * TENORS + tenor] += change


@step
def gather_bond(
    terms: Records, position: int, end: int, today: int, lags: Records, coefficients: Floats
) -> tuple[int, bool, float, float]:
    """Net the living terms on the bond at ``position`` into ``coefficients``, one per row.

    Returns the position of the next bond, whether any term lives, the annuity, and the part that
    is paid today.
    """
    first, alive, annuity, due = terms[position], False, 0.0, 0.0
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
        if term.pay == today:
            due += term.value
        if len(coefficients) > 1:
            pay = lags[term.pay - today]
            for tenor in range(pay.bucket, pay.bucket + 2):
                coefficients[1 + tenor] += term.value * discount_bump(pay, tenor)
            if term.curve >= 0:
                _add_forward_bumps(term, today, lags, coefficients)
    return position, alive, annuity, due


@step
def add_multiples(coefficients: Floats, bond: Floats, rows: Floats) -> None:
    """rows[r] += coefficients[r] · bond."""
    for row in range(len(coefficients)):
        coefficient = coefficients[row]
        if coefficient != 0.0:
            for lane in range(LANES):
                rows[row, lane] += coefficient * bond[lane]


@step
def add_products(coefficients: Floats, bonds: Floats, rows: Floats) -> None:
    """rows += coefficientsᵀ · bonds, for a multiple of four bonds. Fours save loads and stores."""
    for row in range(len(rows)):
        target = rows[row]
        for k in range(0, len(bonds), 4):
            c0, c1 = coefficients[k, row], coefficients[k + 1, row]
            c2, c3 = coefficients[k + 2, row], coefficients[k + 3, row]
            if c0 != 0.0 or c1 != 0.0 or c2 != 0.0 or c3 != 0.0:
                b0, b1, b2, b3 = bonds[k], bonds[k + 1], bonds[k + 2], bonds[k + 3]
                for lane in range(LANES):
                    target[lane] += c0 * b0[lane] + c1 * b1[lane] + c2 * b2[lane] + c3 * b3[lane]
