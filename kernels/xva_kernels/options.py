"""Value, deltas and vega of an option before its expiry, on a block of paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.black import VEGA, fill_vega_risk
from xva_kernels.bonds import fill_bond, gather_bond, tenor_share
from xva_kernels.elementary import positive_part
from xva_kernels.jit import integer, step, task
from xva_kernels.layout import LANES, Book, Clock, Floats, Record, Records, Simm, record
from xva_kernels.swaption import FLOW, INTEGRAL_WORK, fill_time_values

_LOADING = record(floats="x y")


class OptionWork(NamedTuple):
    flows: Records
    loadings: Records
    coefficients: Floats
    results: Floats
    annuity: Floats
    integral: Records
    vega: Records


@task
def option_work(widest: int, rows: int) -> OptionWork:
    """Room for options of up to ``widest`` bonds, with ``rows`` rows of value and bumps."""
    return OptionWork(
        np.empty(widest, FLOW),
        np.empty(widest, _LOADING),
        np.empty((widest, rows)),
        np.empty((rows, LANES)),
        np.empty(LANES),
        np.empty(1, INTEGRAL_WORK),
        np.empty(1, VEGA),
    )


@step
def add_option(
    book: Book,
    option: Record,
    row: int,
    clock: Clock,
    simm: Simm,
    states: Floats,
    work: OptionWork,
    rows: Floats,
    vegas: Floats,
) -> None:
    """Add the option's value to ``rows``; if they have room for bumps, also those and its vega."""
    day = clock.days[row]
    outlook = book.outlooks[option.outlook + day.value_row]
    count = _load_bonds(book.terms, option, row, clock, states, len(rows), work)
    integral, vega = work.integral[0], work.vega[0]
    for shocked in range(2 if len(rows) > 1 else 1):
        shock_x, shock_y = (simm.shock_x, simm.shock_y) if shocked else (1.0, 1.0)
        for j in range(count):
            on_x = shock_x * (work.loadings[j].x - work.loadings[0].x)
            on_y = shock_y * (work.loadings[j].y - work.loadings[0].y)
            work.flows[j].first = on_x * outlook.factor_xx + on_y * outlook.factor_yx
            work.flows[j].second = on_y * outlook.factor_yy
        results = work.results[: 1 if shocked else len(rows)]
        rule, lanes = integer(outlook.rule), results.shape[1]
        fill_time_values(work.flows[:count], work.coefficients, rule, lanes, integral, results)
        if not shocked:
            _add_results(option.quantity, integral, results, rows)
        if len(rows) > 1:
            prices = vega.shocked_price if shocked else vega.price
            for lane in range(LANES):
                prices[lane] = results[0, lane] / work.annuity[lane]
    if len(rows) > 1:
        _add_vega(option, clock.lags[option.expiry - day.day], simm.black_shift, work, vegas)


@step
def _load_bonds(
    terms: Records,
    option: Record,
    row: int,
    clock: Clock,
    states: Floats,
    rows: int,
    work: OptionWork,
) -> int:
    """Fill the bonds, their coefficients and loadings, and the annuity. Returns how many."""
    count, position, end = 0, integer(option.begin), integer(option.end)
    for lane in range(LANES):
        work.annuity[lane] = 0.0
    while position < end:
        term, coefficients = terms[position], work.coefficients[count, :rows]
        position, alive, annuity, _ = gather_bond(
            terms, position, end, clock.days[row].day, clock.lags, coefficients
        )
        if not alive:
            continue
        bond, loading = work.flows[count].bond, work.loadings[count]
        fill_bond(term, row, clock, states, bond[:])
        if annuity != 0.0 and rows > 1:
            for lane in range(LANES):
                work.annuity[lane] += annuity * bond[lane]
        if option.compounded:  # the outlook is then that of the rate's integral over the period
            loading.x = loading.y = 0.0 if term.running or term.bond < option.expiry else 1.0
        else:
            lag = clock.lags[term.bond - option.expiry]
            loading.x, loading.y = lag.loading_x, lag.loading_y
        count += 1
    return count


@step
def _add_results(quantity: float, integral: Record, results: Floats, rows: Floats) -> None:
    for lane in range(LANES):
        price = positive_part(integral.intrinsic[lane]) + positive_part(results[0, lane])
        rows[0, lane] += quantity * price
    for row in range(1, len(rows)):
        for lane in range(LANES):
            rows[row, lane] += quantity * results[row, lane]


@step
def _add_vega(option: Record, lag: Record, shift: float, work: OptionWork, vegas: Floats) -> None:
    """Share the vega risk between the two SIMM expiries around the option's own."""
    vega, intrinsic = work.vega[0], work.integral[0].intrinsic
    strike, side = option.strike, option.side
    for lane in range(LANES):
        vega.forward[lane] = strike + side * intrinsic[lane] / work.annuity[lane]
    fill_vega_risk(vega, strike, shift)
    for tenor in range(lag.bucket, lag.bucket + 2):
        weight = option.quantity * tenor_share(lag, tenor)
        for lane in range(LANES):
            vegas[tenor, lane] += weight * work.annuity[lane] * vega.risk[lane]
