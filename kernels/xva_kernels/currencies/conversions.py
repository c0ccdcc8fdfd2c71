"""Flows whose amounts depend on an exchange rate that fixes later: resets, and FX exercises."""

from xva_kernels.arrays import Floats, Record, X, Y
from xva_kernels.compiler.jit import inline, integer, step
from xva_kernels.currencies.records import (
    AT_PRICE,
    DOMESTIC_X,
    DOMESTIC_Y,
    FOREIGN_X,
    FOREIGN_Y,
    IF_EXERCISED,
    LOG_PRICE,
    Figures,
    FxBook,
    Timelines,
)
from xva_kernels.paths.prices import price_of, units_of
from xva_kernels.simd.elementary import LOG2_E, exp2, positive_part
from xva_kernels.simd.packs import add_to, load, packs, store, where
from xva_kernels.valuation.bonds import add_products, gather_bond, log_bond_level
from xva_kernels.valuation.linear import Ledger, fill
from xva_kernels.valuation.records import Timeline


@inline
def timeline_of(timelines: Timelines, currency: int) -> Timeline:
    return Timeline(
        timelines.days[currency], timelines.rows, timelines.lags[currency], timelines.tenors
    )


@step
def _fill_exponential(
    level: float, on: tuple[float, float, float, float], pair: tuple[Floats, Floats], out: Floats
) -> None:
    """Fills ``out`` with exp(level - on · (x, y, x, y)), for the states of a pair of currencies."""
    foreign, domestic = pair
    level = LOG2_E * level
    first, second, third, fourth = LOG2_E * on[0], LOG2_E * on[1], LOG2_E * on[2], LOG2_E * on[3]
    for lane in packs():
        exponent = level - first * load(foreign, X, lane) - second * load(foreign, Y, lane)
        exponent = exponent - third * load(domestic, X, lane) - fourth * load(domestic, Y, lane)
        store(out, lane, exp2(exponent))


@inline
def fill_forward(
    pair: tuple[int, int],
    value_day: int,
    carry: float,
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    out: Floats,
) -> None:
    """Fills ``out`` with a pair's forward price for ``value_day``, on the (block, day) ``at``.

    ``carry`` is today's forward price over today's price.
    """
    (foreign, domestic), (block, row) = pair, at
    lag = value_day - timelines.days[0, row].day
    theirs, ours = timelines.lags[foreign, lag], timelines.lags[domestic, lag]
    level = log_bond_level(timelines.days[foreign, row], theirs)
    level -= log_bond_level(timelines.days[domestic, row], ours)
    on = (theirs.loading_x, theirs.loading_y, -ours.loading_x, -ours.loading_y)
    _fill_exponential(level, on, (states[foreign, block, row], states[domestic, block, row]), out)
    for lane in packs():
        forward = carry * load(out, lane) * price_of(states, (foreign, block, row), lane)
        store(out, lane, units_of(forward, states, (domestic, block, row), lane))


@step
def fix_price(
    fixing: Record, block: int, row: int, timelines: Timelines, states: Floats, held: Floats
) -> None:
    """Fills ``held`` with the quantity that an FX fixing or exercise delivers on each path."""
    pair = integer(fixing.foreign), integer(fixing.domestic)
    fill_forward(pair, fixing.value_day, fixing.carry, (block, row), timelines, states, held)
    for lane in packs():
        amount = load(held, lane)
        if fixing.kind != AT_PRICE:
            amount = positive_part(fixing.side * (amount - fixing.strike))
        if fixing.kind == IF_EXERCISED:
            amount = where(amount > 0.0, 1.0, amount)
        store(held, lane, fixing.quantity * amount)


@step
def add_conversions(
    fx: FxBook,
    number: int,
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    ledger: Ledger,
    bumps: Floats,
    figures: Figures,
) -> None:
    """Adds the conversions of pair ``number`` that have not fixed, on the (block, day) ``at``.

    They count as amounts in the foreign currency. ``bumps`` is scratch for the value and any bumps
    of the domestic curves.
    """
    block, row = at
    pair = fx.pairs[number]
    foreign, domestic = integer(pair.foreign), integer(pair.domestic)
    timeline = timeline_of(timelines, domestic)
    day = timeline.days[row]
    if pair.conversions_begin == pair.conversions_end:
        return
    if fx.conversions[pair.conversions_end - 1].fixing <= day.day:
        return
    fill(bumps, 0.0)
    count = integer(0)
    for place in range(pair.conversions_end - 1, pair.conversions_begin - 1, -1):
        conversion = fx.conversions[place]
        if conversion.fixing <= day.day:
            break
        theirs = timelines.lags[foreign, conversion.value_day - day.day]
        ours = timeline.lags[conversion.value_day - day.day]
        position = integer(conversion.begin)
        while position < conversion.end:
            days = (integer(conversion.value_day), integer(fx.terms[position].bond))
            coefficients = ledger.coefficients[count, : len(bumps)]
            position, alive, _, due = gather_bond(
                fx.terms, position, integer(conversion.end), day.day, timeline, coefficients
            )
            if not alive:
                continue
            bond = ledger.bonds[count]
            fill_unfixed_bond((foreign, domestic, number), days, at, timelines, states, bond)
            if due != 0.0:
                _add_multiple(due, bond, figures.due[foreign, 0])
            for side in range(2 if len(bumps) > 1 else 0):
                change = coefficients[0] * theirs.discount_change[side]
                _add_multiple(change, bond, figures.rows[foreign, 1 + theirs.bucket + side])
                bumped = coefficients[0] + coefficients[1 + ours.bucket + side]
                coefficients[1 + ours.bucket + side] += bumped * ours.inverse_change[side]
            count += 1
            if count == len(ledger.coefficients):
                add_products(ledger.coefficients, ledger.bonds, count, bumps)
                count = integer(0)
    add_products(ledger.coefficients, ledger.bonds, count, bumps)

    for lane in packs():
        add_to(figures.rows, foreign, 0, lane, load(bumps, 0, lane))
        price = price_of(states, (foreign, block, row), lane)
        price = units_of(price, states, (domestic, block, row), lane)
        for bump in range(1, len(bumps)):
            add_to(figures.rows, domestic, bump, lane, price * load(bumps, bump, lane))


@inline
def fill_unfixed_bond(
    pair: tuple[int, int, int],
    days: tuple[int, int],
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    out: Floats,
) -> None:
    """Fills ``out`` with the factor on today's value of a term that an unfixed price multiplies.

    ``pair`` is the foreign and the domestic currency, and the pair's number. With ``days`` the
    value day v and the maturity T of the domestic bond, the factor is

        bond_f(t, v) · bond_d(t, T) / bond_d(t, v) · exp(-Cov(ln F(t, v), ln P(t, T) / P(t, v))),

    where the last part takes out the convexity that has passed.
    """
    foreign, domestic, number = pair
    block, row = at
    day = timelines.days[domestic, row]
    theirs = timelines.lags[foreign, days[0] - day.day]
    ours = timelines.lags[domestic, days[0] - day.day]
    lag = timelines.lags[domestic, days[1] - day.day]
    covariance = timelines.covariances[number, row]
    on_x, on_y = lag.loading_x - ours.loading_x, lag.loading_y - ours.loading_y
    level = log_bond_level(timelines.days[foreign, row], theirs) - log_bond_level(day, ours)
    level += log_bond_level(day, lag) + on_x * _with_forward(covariance[DOMESTIC_X], theirs, ours)
    level += on_y * _with_forward(covariance[DOMESTIC_Y], theirs, ours)
    both = (states[foreign, block, row], states[domestic, block, row])
    _fill_exponential(level, (theirs.loading_x, theirs.loading_y, on_x, on_y), both, out)


@inline
def _with_forward(covariances: Floats, theirs: Record, ours: Record) -> float:
    """Returns a variable's covariance with the log FX forward of a lag, from its row of them."""
    result: float = (
        covariances[LOG_PRICE]
        - theirs.loading_x * covariances[FOREIGN_X]
        - theirs.loading_y * covariances[FOREIGN_Y]
        + ours.loading_x * covariances[DOMESTIC_X]
        + ours.loading_y * covariances[DOMESTIC_Y]
    )
    return result


@inline
def forward_variance(covariance: Floats, theirs: Record, ours: Record) -> float:
    """Returns the variance so far of the log FX forward of a lag, from the pair's covariance."""
    result: float = (
        _with_forward(covariance[LOG_PRICE], theirs, ours)
        - theirs.loading_x * _with_forward(covariance[FOREIGN_X], theirs, ours)
        - theirs.loading_y * _with_forward(covariance[FOREIGN_Y], theirs, ours)
        + ours.loading_x * _with_forward(covariance[DOMESTIC_X], theirs, ours)
        + ours.loading_y * _with_forward(covariance[DOMESTIC_Y], theirs, ours)
    )
    return result


@inline
def _add_multiple(factor: float, source: Floats, target: Floats) -> None:
    for lane in packs():
        add_to(target, lane, factor * load(source, lane))
