"""Flows whose quantity differs between paths: those that exercises and FX fixings have delivered.

A few are valued one by one. Many are pooled: for a span of days, each path adds them up as
multiples of a few bonds. `xva_cli.engine.plan.pools` chooses the spans and the bonds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import BLOCK, Floats, Integers, Record, Records
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.simd.elementary import exp
from xva_kernels.simd.packs import (
    add_to,
    broadcast_wide,
    convert,
    load_block,
    load_wide,
    store,
    wide_packs,
)
from xva_kernels.valuation.bonds import fill_exponential, gather_bond, log_bond_level, state_row
from xva_kernels.valuation.linear import Ledger, add_terms
from xva_kernels.valuation.records import Timeline
from xva_kernels.valuation.table_records import Tables

MOST_POOL_BONDS = 64


class PoolWork(NamedTuple):
    """Each path's sums for the present pool, by book, and scratch for quantities and bonds."""

    values: Floats
    bumps: NDArray[np.float32]
    scratch: NDArray[np.float32]


@task
def pool_work(tables: Tables, books: int) -> PoolWork:
    bonds = MOST_POOL_BONDS * (len(tables.pools) > 0)
    return PoolWork(
        np.empty((books, bonds, BLOCK)),
        np.empty((books, tables.most_pooled, BLOCK), np.float32),
        np.empty((max(bonds, tables.most_holders), BLOCK), np.float32),
    )


@inline
def add_deliveries(
    deliveries: Records,
    terms: Records,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> None:
    """Adds the deliveries that are alive to ``rows``, bond by bond."""
    today = timeline.days[row].day
    for number in range(len(deliveries)):
        delivery = deliveries[number]
        if delivery.first <= today <= delivery.last:
            end = integer(delivery.end)
            span = (integer(delivery.begin), end, end, integer(delivery.held))
            add_terms(terms, span, row, timeline, states, ledger, rows)


@step
def add_pool(
    tables: Tables,
    pool: Record,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    work: PoolWork,
    book: int,
    rows: Floats,
) -> None:
    """Adds a pool's value and any bumps to ``rows``. Bumps are linear in time over its span."""
    near = tables.near[pool.near : pool.near_end]
    add_deliveries(near, tables.near_terms, row, timeline, states, ledger, rows)
    today = timeline.days[row].day
    values, bumps = work.values[book], work.bumps[book]
    if today == pool.first:
        _add_up(tables, pool, ledger.exercised, work.scratch, values, bumps)
    bond = ledger.bonds[0]
    for k in range(pool.size):
        _fill_basis_bond(pool, tables.integers[pool.basis + k], row, timeline, states, bond)
        for lane in wide_packs():
            add_to(rows, 0, lane, load_wide(values, k, lane) * load_wide(bond, lane))
    if len(rows) == 1:
        return
    for k in range(pool.bump_size):
        _fill_basis_bond(pool, tables.integers[pool.bump_basis + k], row, timeline, states, bond)
        store(work.scratch, k, 0, convert(load_block(bond, 0), np.float32))
    share = (today - pool.first) / (pool.last - pool.first)
    for number in range(pool.row_count):
        total = 0.0 * load_block(work.scratch, 0, 0)
        for k in range(pool.bump_size):
            first = 2 * number * pool.bump_size + k
            amount = (1.0 - share) * load_block(bumps, first, 0)
            amount += share * load_block(bumps, first + pool.bump_size, 0)
            total += amount * load_block(work.scratch, k, 0)
        add_to(rows, tables.integers[pool.rows + number], 0, convert(total, np.float64))


@inline
def _fill_basis_bond(
    pool: Record, after: int, row: int, timeline: Timeline, states: Floats, out: Floats
) -> None:
    """Fills ``out`` with the bond that is worth exp(-B·X) on the pool's last day."""
    day = timeline.days[row]
    lag = timeline.lags[pool.last + after - day.day]
    level = log_bond_level(day, lag)
    level -= log_bond_level(timeline.days[timeline.rows[pool.last]], timeline.lags[after])
    fill_exponential(level, lag.loading_x, lag.loading_y, states[state_row(timeline, row)], out)


@step
def _add_up(
    tables: Tables,
    pool: Record,
    quantities: Floats,
    singles: NDArray[np.float32],
    values: Floats,
    bumps: NDArray[np.float32],
) -> None:
    """Fills ``values`` and ``bumps`` with the holders' coefficients times their quantities."""
    held = tables.integers[pool.held : pool.held + pool.holders]
    for k in range(pool.size):
        coefficients = tables.doubles[pool.values + k * pool.holders :]
        for lane in wide_packs():
            total = broadcast_wide(0.0)
            for holder in range(len(held)):
                total += coefficients[holder] * load_wide(quantities, held[holder], lane)
            store(values, k, lane, total)
    for holder in range(len(held) if pool.row_count else 0):
        store(singles, holder, 0, convert(load_block(quantities, held[holder], 0), np.float32))
    for target in range(2 * pool.row_count * pool.bump_size):
        weights = tables.singles[pool.bumps + target * pool.holders :]
        summed = 0.0 * load_block(singles, 0, 0)
        for holder in range(len(held)):
            if weights[holder] != 0.0:
                summed += weights[holder] * load_block(singles, holder, 0)
        store(bumps, target, 0, summed)


@parallel_kernel
def project_terms(
    terms: Records, bounds: Integers, today: int, ends: Timeline, weights: Floats, out: Floats
) -> None:
    """Projects each holder's terms, as they stand on day ``today``, on a basis of bonds.

    Holder h has the terms from ``bounds[h]`` to the next. ``weights`` (lags, basis) hold on the
    last day of the timeline ``ends``. ``out`` (holders, value and bumps, basis) starts as zeros.
    """
    for holder in prange(len(out)):
        _project(terms[bounds[holder] : bounds[holder + 1]], today, ends, weights, out[holder])


@task
def _project(terms: Records, today: int, ends: Timeline, weights: Floats, out: Floats) -> None:
    last = ends.days[len(ends.days) - 1]
    coefficients = np.empty(len(out))
    position = integer(0)
    while position < len(terms):
        days = terms[position].bond - last.day
        position, _, _, _ = gather_bond(terms, position, len(terms), today, ends, coefficients)
        level = exp(log_bond_level(last, ends.lags[days]))
        for row in range(len(out)):
            if coefficients[row] != 0.0:
                for k in range(out.shape[1]):
                    out[row, k] += level * coefficients[row] * weights[days, k]
