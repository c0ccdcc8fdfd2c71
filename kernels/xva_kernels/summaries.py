"""A day's bonds at the cost of a few, so that a path's cost ignores the book's size.

Their value is a Taylor series in x and y. For their bumps, and for the value where no series will
do, they are projected on a few basis bonds, whose exponentials serve all rows.
"""

import numpy as np

from xva_kernels.bonds import (
    add_products,
    fill_exponential,
    first_alive,
    gather_bond,
    log_bond_level,
)
from xva_kernels.elementary import exp
from xva_kernels.jit import integer, parallel_kernel, prange, step, task
from xva_kernels.layout import Clock, Floats, Integers, Record, Records, Summaries, X, Y
from xva_kernels.linear import Ledger
from xva_kernels.packs import WIDTH, add_to, load, load_wide, spread_wide, wide_packs

# Rows of a pack of bonds that wait to be expanded.
_VALUE, _LEVEL, _ON_X, _ON_Y = range(4)


@step
def add_summary(
    summaries: Summaries, entry: Record, lags: Records, state: Floats, ledger: Ledger, rows: Floats
) -> None:
    if entry.projection >= 0:
        for k, days in enumerate(summaries.basis):
            fill_exponential(
                0.0, lags[days].loading_x, lags[days].loading_y, state, ledger.bonds[k]
            )
        add_products(
            summaries.projected[entry.projection], ledger.bonds, len(summaries.basis), rows
        )
    lengths, held = summaries.shapes[entry.shape], ledger.exercised[entry.option]
    if entry.shape >= 0:
        for lane in wide_packs():
            total, place, power = spread_wide(0.0), np.uint64(entry.place), 0
            while lengths[power]:
                inner = spread_wide(0.0)
                for _ in range(lengths[power]):
                    inner = inner * load_wide(state, Y, lane) + summaries.series[place]
                    place += np.uint64(1)
                total = total * load_wide(state, X, lane) + inner
                power += 1
            add_to(rows, 0, lane, load_wide(held, lane) * total)


@parallel_kernel
def fill_summaries(terms: Records, clock: Clock, weights: Floats, summaries: Summaries) -> None:
    """Fill the coefficients, which start as zeros, and each entry's ``direct_end``.

    ``weights`` (lags, basis) expresses exp(-B·X) of any lag in those of the basis.
    """
    count = len(summaries.entries)
    for turn in prange(count):
        # Early days hold the most bonds, so each thread gets days from both ends.
        half = integer(turn) // 2
        _summarise(terms, clock, weights, summaries, count - 1 - half if turn % 2 else half)


@task
def _summarise(terms: Records, clock: Clock, weights: Floats, out: Summaries, number: int) -> None:
    entry = out.entries[number]
    day, end, lengths = clock.days[entry.row], integer(entry.end), out.shapes[entry.shape]
    expands, projects, size = entry.shape >= 0, entry.projection >= 0, 0
    for length in lengths:
        size += length
    rows = out.projected.shape[2] if projects and day.margin_row >= 0 else 1
    coefficients, on_basis = np.empty(rows), np.empty((rows, len(out.basis)))
    by_power, waiting, count = np.empty((size, WIDTH)), np.empty((4, WIDTH)), integer(0)
    entry.direct_end = position = first_alive(terms, integer(entry.begin), end, day.day + 1)
    while position < end:
        if position == entry.direct_end:
            _clear(on_basis)
            _clear(by_power)
        days = terms[position].bond - day.day
        position, alive, _, due = gather_bond(terms, position, end, day.day, clock, coefficients)
        if due != 0.0:  # a FRA pays before its bond matures, and only direct valuation sees that
            entry.direct_end, alive, count = position, False, integer(0)
        lag = clock.lags[days]
        if alive and expands:
            waiting[_VALUE, count], coefficients[0] = coefficients[0], 0.0
            waiting[_LEVEL, count] = log_bond_level(day, lag)
            waiting[_ON_X, count], waiting[_ON_Y, count] = -lag.loading_x, -lag.loading_y
            count += 1
        if alive and projects:
            _project(coefficients, exp(log_bond_level(day, lag)), weights[days], on_basis)
        if count == WIDTH or (count and position == end):
            _expand(waiting, count, lengths, by_power)
            count = integer(0)
    if entry.direct_end < end:
        _store_series(by_power, lengths, out.series[entry.place :])
        for k in range(len(out.basis) if projects else 0):
            for row in range(rows):
                out.projected[entry.projection, k, row] = on_basis[row, k]


@step
def _clear(sums: Floats) -> None:
    for row in range(len(sums)):
        for column in range(sums.shape[1]):
            sums[row, column] = 0.0


@step
def _project(coefficients: Floats, level: float, weights: Floats, sums: Floats) -> None:
    for row in range(len(coefficients)):
        if coefficients[row] != 0.0:
            coefficient = level * coefficients[row]
            for k in range(len(weights)):
                sums[row, k] += coefficient * weights[k]


@step
def _expand(waiting: Floats, count: int, lengths: Integers, sums: Floats) -> None:
    """Add value · (-B_x)^m (-B_y)^n for all powers, with one bond in each of ``count`` lanes."""
    for lane in range(count, WIDTH):
        for row in range(len(waiting)):
            waiting[row, lane] = 0.0
    in_x, place = load(waiting, _VALUE, 0) * exp(load(waiting, _LEVEL, 0)), len(sums)
    for power in range(len(lengths) - 1, -1, -1):
        if lengths[power]:
            term = in_x
            for _ in range(lengths[power]):
                place -= 1
                add_to(sums, place, 0, term)
                term *= load(waiting, _ON_Y, 0)
            in_x *= load(waiting, _ON_X, 0)


@step
def _store_series(sums: Floats, lengths: Integers, series: Floats) -> None:
    """Add up the lanes, and divide by m! n!."""
    place, m, in_x = len(sums), 0, 1.0
    for power in range(len(lengths) - 1, -1, -1):
        if lengths[power]:
            factorials = in_x
            for n in range(lengths[power]):
                place, total = place - 1, 0.0
                for lane in range(WIDTH):
                    total += sums[place, lane]
                series[place] = total / factorials
                factorials *= n + 1
            m += 1
            in_x *= m
