"""Value, deltas and vega of an option before its expiry, on a block of paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.black import VEGA, fill_vega_risk
from xva_kernels.bonds import fill_bond, gather_bond, log_bond_level, tenor_share
from xva_kernels.elementary import positive_part
from xva_kernels.jit import integer, step, task
from xva_kernels.layout import LANES, Floats, Record, Records, Simm, record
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
    option: Record,
    outlook: Record,
    terms: Records,
    day: Record,
    lags: Records,
    state: Floats,
    work: OptionWork,
    rows: Floats,
) -> int:
    """Add the option's value and bumps to ``rows``. Returns its number of bonds."""
    count, position = 0, integer(option.begin)
    for lane in range(LANES):
        work.annuity[lane] = 0.0
    while position < option.end:
        maturity = terms[position].bond
        position, annuity, _ = gather_bond(
            terms,
            position,
            integer(option.end),
            day.day,
            lags,
            work.coefficients[count, : len(rows)],
        )
        lag, bond = lags[maturity - day.day], work.flows[count].bond
        fill_bond(log_bond_level(day, lag), lag.loading_x, lag.loading_y, state, bond)
        if annuity != 0.0 and len(rows) > 1:
            for lane in range(LANES):
                work.annuity[lane] += annuity * bond[lane]
        at_expiry = lags[maturity - option.expiry]
        work.loadings[count].x, work.loadings[count].y = at_expiry.loading_x, at_expiry.loading_y
        count += 1

    integral, results = work.integral[0], work.results[: len(rows)]
    _integrate(work, count, outlook, (1.0, 1.0), results)
    for lane in range(LANES):
        price = positive_part(integral.intrinsic[lane]) + positive_part(results[0, lane])
        rows[0, lane] += option.quantity * price
    for row in range(1, len(rows)):
        for lane in range(LANES):
            rows[row, lane] += option.quantity * results[row, lane]
    return count


@step
def add_vega(
    option: Record,
    outlook: Record,
    count: int,
    to_expiry: Record,
    simm: Simm,
    work: OptionWork,
    vegas: Floats,
) -> None:
    """Add the vega risk of the option just valued to the two SIMM expiries around its own."""
    vega, integral, results = work.vega[0], work.integral[0], work.results[:1]
    for lane in range(LANES):
        annuity = work.annuity[lane]
        vega.forward[lane] = option.strike + option.side * integral.intrinsic[lane] / annuity
        vega.price[lane] = results[0, lane] / annuity
    _integrate(work, count, outlook, (simm.shock_x, simm.shock_y), results)
    for lane in range(LANES):
        vega.shocked_price[lane] = results[0, lane] / work.annuity[lane]
    fill_vega_risk(vega, option.strike, simm.black_shift)
    for tenor in range(to_expiry.bucket, to_expiry.bucket + 2):
        weight = option.quantity * tenor_share(to_expiry, tenor)
        for lane in range(LANES):
            vegas[tenor, lane] += weight * work.annuity[lane] * vega.risk[lane]


@step
def _integrate(
    work: OptionWork, count: int, outlook: Record, shock: tuple[float, float], results: Floats
) -> None:
    for j in range(count):
        on_x = shock[0] * (work.loadings[j].x - work.loadings[0].x)
        on_y = shock[1] * (work.loadings[j].y - work.loadings[0].y)
        work.flows[j].first = on_x * outlook.factor_xx + on_y * outlook.factor_yx
        work.flows[j].second = on_y * outlook.factor_yy
    rule, lanes = integer(outlook.rule), results.shape[1]
    fill_time_values(work.flows[:count], work.coefficients, rule, lanes, work.integral[0], results)
