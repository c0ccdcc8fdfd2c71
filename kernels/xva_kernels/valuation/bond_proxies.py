"""Proxies for a day's bonds, which keep the cost of a path from growing with the book.

The bonds' value is a Taylor series in x and y. For their bumps, and for the value where no series
will do, they are projected on a few basis bonds, whose exponentials serve all rows.
"""

import numpy as np

from xva_kernels.arrays import BLOCK, Floats, Integers, Record, Records, X, Y
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.simd.elementary import exp
from xva_kernels.simd.packs import (
    SERIES_WIDTH,
    WIDTH,
    add_to,
    broadcast_for_series,
    empty_rows,
    load,
    load_for_series,
    packs_of,
)
from xva_kernels.valuation.bonds import (
    add_products,
    fill_exponential,
    first_alive,
    gather_bond,
    log_bond_level,
    state_row,
)
from xva_kernels.valuation.linear import Ledger, add_terms
from xva_kernels.valuation.records import OWN, BondProxies, Book, Timeline

# Rows of ``waiting``, which collects bonds until they fill a pack and are expanded together: the
# coefficient, the log of the bond at x = y = 0, and -B_x and -B_y.
_VALUE, _LEVEL, _ON_X, _ON_Y = range(4)
_PARTS = 64  # the shares in which threads take the days


@inline
def add_bonds(
    book: Book,
    owner: int,
    proxies: BondProxies,
    proxy: int,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> int:
    """Adds to ``rows`` the netting set's bonds (OWN), or those that option ``owner`` delivered.

    ``proxy`` numbers the next unused proxy. If it is the one for this day and owner, it replaces
    most of the bonds, and only the rest are valued one by one. Returns the next unused proxy.
    """
    begin = integer(0)
    end = book.bonds_end
    if owner != OWN:
        begin, end = integer(book.options[owner].begin), integer(book.options[owner].end)
    direct_end = end
    if proxy < len(proxies.entries):
        entry = proxies.entries[proxy]
        if entry.row == row and entry.option == owner:
            _add_proxy(
                proxies, entry, timeline.lags, states[state_row(timeline, row)], ledger, rows
            )
            proxy += 1
            direct_end = integer(entry.direct_end)
            if entry.projection >= 0 or len(rows) == 1:  # no bump is left to add bond by bond
                end = direct_end
    if begin < end and book.terms[end - 1].bond >= timeline.days[row].day:
        add_terms(book.terms, (begin, direct_end, end, owner), row, timeline, states, ledger, rows)
    return proxy


@inline
def _add_proxy(
    proxies: BondProxies, entry: Record, lags: Records, state: Floats, ledger: Ledger, rows: Floats
) -> None:
    """Adds one proxy's projection and series to ``rows``, the series by Horner's rule."""
    if entry.projection >= 0:
        for k, days in enumerate(proxies.basis):
            fill_exponential(
                0.0, lags[days].loading_x, lags[days].loading_y, state, ledger.bonds[k]
            )
        add_products(proxies.projected[entry.projection], ledger.bonds, len(proxies.basis), rows)
    lengths = proxies.shapes[entry.shape]
    held = ledger.exercised[entry.option]
    if entry.shape >= 0:
        for lane in packs_of(SERIES_WIDTH):
            total = broadcast_for_series(0.0)
            place = np.uint64(entry.place)
            power = 0
            while lengths[power]:
                inner = broadcast_for_series(0.0)
                for _ in range(lengths[power]):
                    inner = inner * load_for_series(state, Y, lane) + proxies.series[place]
                    place += np.uint64(1)
                total = total * load_for_series(state, X, lane) + inner
                power += 1
            add_to(rows, 0, lane, load_for_series(held, lane) * total)


@parallel_kernel
def fill_proxies(terms: Records, timeline: Timeline, weights: Floats, proxies: BondProxies) -> None:
    """Fills the proxies' coefficients, which start as zeros, and each entry's ``direct_end``.

    ``weights`` (lags, basis) expresses exp(-B·X) of any lag in those of the basis bonds.
    """
    # Early days hold the most bonds, so each part takes days from all along.
    for part in prange(_PARTS):
        _fill_part(terms, timeline, weights, proxies, integer(part))


@task
def _fill_part(
    terms: Records, timeline: Timeline, weights: Floats, out: BondProxies, part: int
) -> None:
    rows, most = max(out.projected.shape[2], 1), 0
    for lengths in out.shapes:
        size = 0
        for length in lengths:
            size += length
        most = max(most, size)
    by_power = empty_rows(most * WIDTH // BLOCK + 1).reshape(-1, WIDTH)
    scratch = (np.empty(rows), np.empty((rows, len(out.basis))), by_power, np.empty((4, WIDTH)))
    for number in range(part, len(out.entries), _PARTS):
        _fill_proxy(terms, timeline, weights, out, number, scratch)


@step
def _fill_proxy(
    terms: Records,
    timeline: Timeline,
    weights: Floats,
    out: BondProxies,
    number: int,
    scratch: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """Sums one day's bonds into the coefficients of its series and of its projection.

    With c_j the value of bond j at x = y = 0, and B_j its loadings, the coefficient of x^m y^n is

        Σ c_j (-B_xj)^m (-B_yj)^n / (m! n!),

    and that of basis bond k is Σ c_j weights[lag_j, k], for the value and for each bump. If there
    is a series, the value is left out of the projection.
    """
    entry = out.entries[number]
    day = timeline.days[entry.row]
    end = integer(entry.end)
    lengths = out.shapes[entry.shape]
    expands = entry.shape >= 0
    projects = entry.projection >= 0
    size = 0
    for length in lengths:
        size += length
    rows = out.projected.shape[2] if projects and day.margin_row >= 0 else 1
    coefficients, on_basis = scratch[0][:rows], scratch[1][:rows]
    by_power, waiting = scratch[2][:size], scratch[3]
    count = integer(0)
    entry.direct_end = position = first_alive(terms, integer(entry.begin), end, day.day + 1)
    while position < end:
        if position == entry.direct_end:
            _clear(on_basis)
            _clear(by_power)
        days = terms[position].bond - day.day
        position, alive, _, due = gather_bond(terms, position, end, day.day, timeline, coefficients)
        if due != 0.0:  # a FRA or a break pays before maturity; only direct valuation sees that
            entry.direct_end = position
            alive = False
            count = integer(0)
        lag = timeline.lags[days]
        if alive and expands:
            waiting[_VALUE, count] = coefficients[0]
            coefficients[0] = 0.0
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
    """Adds one bond, worth ``level`` at x = y = 0, to the projection ``sums`` (rows, basis)."""
    for row in range(len(coefficients)):
        if coefficients[row] != 0.0:
            coefficient = level * coefficients[row]
            for k in range(len(weights)):
                sums[row, k] += coefficient * weights[k]


@step
def _expand(waiting: Floats, count: int, lengths: Integers, sums: Floats) -> None:
    """Adds value · (-B_x)^m (-B_y)^n to ``sums`` for each term x^m y^n of the Taylor series.

    The packs here hold ``count`` bonds, not paths. ``sums`` is (terms, WIDTH).
    """
    for lane in range(count, WIDTH):
        for row in range(len(waiting)):
            waiting[row, lane] = 0.0
    in_x = load(waiting, _VALUE, 0) * exp(load(waiting, _LEVEL, 0))
    place = len(sums)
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
    """Stores the Taylor coefficients: each term's sum over the pack of bonds, over m! n!."""
    place = len(sums)
    m = 0
    in_x = 1.0
    for power in range(len(lengths) - 1, -1, -1):
        if lengths[power]:
            factorials = in_x
            for n in range(lengths[power]):
                place = place - 1
                total = 0.0
                for lane in range(WIDTH):
                    total += sums[place, lane]
                series[place] = total / factorials
                factorials *= n + 1
            m += 1
            in_x *= m
