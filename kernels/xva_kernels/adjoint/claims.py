"""Claims: what a unit of today's value in one flow is worth on each day and path of its life.

A netting set's value is linear in its flows' values today. An adjustment's derivative in one of
them is the sum, over paths and valued days, of its claim times the slope from `adjoint.exposure`.
"""

import math
from typing import NamedTuple

import numpy as np

from xva_kernels.arrays import FX, INTEGRAL, PARTIAL_SUMS, Floats, Integers, Record, Records, record
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.conversions import fill_unfixed_bond, forward_variance, timeline_of
from xva_kernels.currencies.records import Timelines
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import exp, log, normal
from xva_kernels.simd.packs import (
    WIDTH,
    Pack,
    add_to,
    broadcast,
    broadcast_wide,
    empty_rows,
    lane_of,
    load,
    load_wide,
    packs,
    prefetch,
    store,
    wide_packs,
)
from xva_kernels.valuation.bonds import fill_exponential, fill_growth, log_bond_level
from xva_kernels.valuation.linear import fill

# The kinds of claim, each in its ``currency``:
#   BOND      the bond that matures on day ``bond``
#   RUNNING   the bank account since day ``start``
#   UNFIXED   a bond times a price of the ``other`` currency, which fixes for the day ``start``
#   OPTIONAL  a bond times the chance that an FX option on it and on the other's bond is exercised
#   MOMENT    exp(-B·X) for the lag ``bond``, on which many bonds are projected
BOND, RUNNING, UNFIXED, OPTIONAL, MOMENT = range(5)

# A claim counts on the slopes' rows ``begin`` to ``end``, at the price of currency ``priced``, and
# in the quantity of row ``held``. If it has a ``fixing`` day, it is multiplied by the value then of
# the bond ``start``, or of the bank account since that day if it ``compounds``, over that of the
# bond ``until``. An option has its ``side``, its ``variance`` from today and the ``ratio`` of its
# two amounts.
CLAIM = record(
    "held currency kind priced other pair bond start until fixing compounds begin end",
    "side ratio variance",
)
PARTS = 64  # the shares in which threads take the work
_TOGETHER = 16  # neighbouring claims read the same rows


class Paths(NamedTuple):
    """A chunk of paths, as the adjoint reads it."""

    states: Floats  # (currencies, blocks, days, 3 or 4, BLOCK)
    held: Floats  # (blocks, quantities, BLOCK)
    slopes: Floats  # (blocks, rows, figures, BLOCK)
    rows: Integers  # each row of the slopes' place among the simulated days
    groups: Integers  # by partial sum
    used: Integers = np.zeros((0, 0), np.int64)  # (blocks, rows): 0 where all slopes are; or empty


@inline
def is_used(paths: Paths, block: int, row: int) -> bool:
    return len(paths.used) == 0 or paths.used[block, row] != 0


@step
def fill_claim(
    claim: Record, row: int, block: int, timelines: Timelines, states: Floats, out: Floats
) -> None:
    """Fills ``out[0]`` with the claim on a simulated day, without its quantity and its fixing.

    ``out[1]`` is scratch.
    """
    currency = integer(claim.currency)
    if claim.kind == RUNNING:
        day = timelines.days[currency, row]
        own = timeline_of(timelines, currency)
        fill_growth(-day.log_discount, claim.start, row, own, states[currency, block], out[0])
    elif claim.kind == UNFIXED:
        pair = (integer(claim.other), currency, integer(claim.pair))
        days = (integer(claim.start), integer(claim.bond))
        fill_unfixed_bond(pair, days, (block, row), timelines, states, out[0])
    else:
        _fill_bond(claim, row, block, timelines, states, out[0])
    _times_price(claim, row, block, states, out[0])
    if claim.kind == OPTIONAL:
        _times_chance(claim, row, block, timelines, states, out)


@inline
def _fill_bond(
    claim: Record, row: int, block: int, timelines: Timelines, states: Floats, out: Floats
) -> None:
    day = timelines.days[claim.currency, row]
    is_bond = claim.kind != MOMENT
    lag = timelines.lags[claim.currency, claim.bond - is_bond * day.day]
    level = log_bond_level(day, lag) if is_bond else 0.0
    fill_exponential(level, lag.loading_x, lag.loading_y, states[claim.currency, block, row], out)


@inline
def _times_price(claim: Record, row: int, block: int, states: Floats, out: Floats) -> None:
    for lane in wide_packs() if claim.priced else range(0):
        store(
            out, lane, load_wide(states, claim.priced, block, row, FX, lane) * load_wide(out, lane)
        )


@step
def _times_chance(
    claim: Record, row: int, block: int, timelines: Timelines, states: Floats, out: Floats
) -> None:
    """Multiplies one amount of an FX option by its probability in Black's formula."""
    other = integer(claim.other)
    day = timelines.days[other, row]
    ours = timelines.lags[claim.currency, claim.bond - day.day]
    theirs = timelines.lags[other, claim.bond - day.day]
    level = log_bond_level(day, theirs)
    fill_exponential(level, theirs.loading_x, theirs.loading_y, states[other, block, row], out[1])
    # ``until`` tells whether this is the amount in the pair's foreign currency.
    foreign, domestic = (ours, theirs) if claim.until else (theirs, ours)
    passed = forward_variance(timelines.covariances[claim.pair, row], foreign, domestic)
    deviation = math.sqrt(max(claim.variance - passed, 1e-24))
    for lane in packs():
        against = load(out, 1, lane) * price_of(states, (other, block, row), lane)
        upper = log(claim.ratio * load(out, 0, lane) / against) / deviation + 0.5 * deviation
        store(out, 0, lane, load(out, 0, lane) * normal(claim.side * upper)[0])


@step
def fill_fixing(
    claim: Record, block: int, timelines: Timelines, states: Floats, out: Floats
) -> None:
    """Fills ``out[0]`` with what the claim's fixing multiplies it by. ``out[1]`` is scratch."""
    if claim.fixing < 0:
        fill(out[:1], 1.0)
        return
    timeline = timeline_of(timelines, integer(claim.currency))
    own = states[claim.currency, block]
    row = timeline.rows[claim.fixing]
    day = timeline.days[row]
    end = timeline.lags[claim.until - day.day]
    level, on_x, on_y = -log_bond_level(day, end), -end.loading_x, -end.loading_y
    if not claim.compounds:
        start = timeline.lags[claim.start - day.day]
        level += log_bond_level(day, start)
        on_x, on_y = on_x + start.loading_x, on_y + start.loading_y
    fill_exponential(level, on_x, on_y, own[row], out[0])
    if claim.compounds:
        fill_growth(-day.log_discount, claim.start, row, timeline, own, out[1])
        for lane in packs():
            store(out, 0, lane, load(out, 0, lane) * load(out, 1, lane))


@inline
def add_weighted(slopes: Floats, amounts: Floats, sums: Floats) -> None:
    """Adds slopes (figures, BLOCK) times ``amounts`` to partial sums (figures, PARTIAL_SUMS)."""
    for figure in range(len(sums)):
        total = load_wide(sums, figure, 0)
        for lane in wide_packs():
            total += load_wide(slopes, figure, lane) * load_wide(amounts, lane)
        store(sums, figure, 0, total)


@inline
def add_to_groups(sums: Floats, groups: Integers, out: Floats) -> None:
    """Moves partial sums (figures, PARTIAL_SUMS) into ``out`` (figures, groups)."""
    half = PARTIAL_SUMS // 2
    for figure in range(len(sums)):
        if groups[half] == 0:  # as with Sobol's scrambles, which repeat
            for part in range(0, half, WIDTH):
                add_to(
                    out, figure, part, load(sums, figure, part) + load(sums, figure, half + part)
                )
        else:
            for part in range(PARTIAL_SUMS):
                out[figure, groups[part]] += sums[figure, part]
        store(sums, figure, 0, broadcast_wide(0.0))


@inline
def total_of(pack: Pack) -> float:
    """Returns the sum of a pack's lanes."""
    total = 0.0
    for lane in range(WIDTH):
        total += lane_of(pack, lane)
    return total


@inline
def _add_to_total(sums: Floats, out: Floats) -> None:
    """Moves partial sums (figures, PARTIAL_SUMS) into ``out`` (figures, 1)."""
    for figure in range(len(sums)):
        total = broadcast(0.0)
        for part in range(0, PARTIAL_SUMS, WIDTH):
            total += load(sums, figure, part)
            store(sums, figure, part, broadcast(0.0))
        out[figure, 0] += total_of(total)


@parallel_kernel
def weigh_claims(claims: Records, timelines: Timelines, paths: Paths, out: Floats) -> None:
    """Adds each claim's derivatives to ``out`` (claims, figures, groups).

    A single group is added to block by block, so its bits do not depend on the size of a chunk.
    """
    for part in prange(PARTS):
        _weigh_part(claims, integer(part), timelines, paths, out)


@task
def _weigh_part(
    claims: Records, part: int, timelines: Timelines, paths: Paths, out: Floats
) -> None:
    sums = np.zeros((_TOGETHER, out.shape[1], PARTIAL_SUMS))
    _weigh_runs(claims, part, timelines, paths, sums, empty_rows(integer(2 + 2 * _TOGETHER)), out)


@step
def _weigh_runs(
    claims: Records,
    part: int,
    timelines: Timelines,
    paths: Paths,
    sums: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    for first in range(part * _TOGETHER, len(claims), PARTS * _TOGETHER):
        run = claims[first : first + _TOGETHER]
        prefetch(out[first : first + _TOGETHER])
        for block in range(len(paths.slopes)):
            _weigh(run, block, timelines, paths, scratch, sums)
            for number in range(len(run) if out.shape[2] == 1 else 0):
                _add_to_total(sums[number], out[first + number])
        for number in range(len(run) if out.shape[2] > 1 else 0):
            add_to_groups(sums[number], paths.groups, out[first + number])


@inline
def _weigh(
    run: Records, block: int, timelines: Timelines, paths: Paths, scratch: Floats, sums: Floats
) -> None:
    """Adds some claims on one block to their partial sums, reading each row only once."""
    begin, end = integer(len(paths.rows)), integer(0)
    for number in range(len(run)):
        claim = run[number]
        begin, end = min(begin, integer(claim.begin)), max(end, integer(claim.end))
        if claim.fixing >= 0 or claim.held:
            factor = scratch[2 + 2 * number :]
            fill_fixing(claim, block, timelines, paths.states, factor)
            for lane in wide_packs():
                quantity = load_wide(paths.held, block, claim.held, lane)
                store(factor, 0, lane, quantity * load_wide(factor, 0, lane))
    for row in range(begin, end):
        if not is_used(paths, block, row):
            continue
        following = min(row + 1, len(paths.rows) - 1)
        is_first = True
        for number in range(len(run)):
            claim = run[number]
            if not claim.begin <= row < claim.end:
                continue
            if is_first:
                prefetch(paths.states[claim.currency, block, paths.rows[following], :INTEGRAL])
                prefetch(paths.slopes[block, following])
                is_first = False
            if claim.kind in (BOND, MOMENT):  # most are, and a call is slow
                _fill_bond(claim, paths.rows[row], block, timelines, paths.states, scratch[0])
                _times_price(claim, paths.rows[row], block, paths.states, scratch[0])
            else:
                fill_claim(claim, paths.rows[row], block, timelines, paths.states, scratch)
            for lane in wide_packs() if claim.fixing >= 0 or claim.held else range(0):
                factor_now = load_wide(scratch, 2 + 2 * number, lane)
                store(scratch, 0, lane, load_wide(scratch, 0, lane) * factor_now)
            add_weighted(paths.slopes[block, row], scratch[0], sums[number])


@parallel_kernel
def weigh_from_moments(
    claims: Records,
    timelines: Timelines,
    rows: Integers,
    weights: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    """Fills ``out`` (claims, columns) for plain bonds of one currency, without any path.

    ``moments`` (rows, basis, columns) are the derivatives of MOMENT claims, and ``weights`` (lags,
    basis) project each bond on them. The columns, of figures and groups, fill whole wide packs.
    """
    parts = 2 * (len(claims) // 512 + 1)  # so that the sums of a part stay in cache
    for part in prange(parts):
        _project_part(claims, (integer(part), parts), timelines, rows, weights, moments, out)


@step
def _project_part(
    claims: Records,
    part: tuple[int, int],
    timelines: Timelines,
    rows: Integers,
    weights: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    # Rows come first, so that a row's moments stay in cache for all of these claims.
    for row in range(len(moments)):
        for number in range(part[0], len(claims), part[1]):
            claim = claims[number]
            if not claim.begin <= row < claim.end:
                continue
            day = timelines.days[claim.currency, rows[row]]
            lag = claim.bond - day.day
            level = exp(log_bond_level(day, timelines.lags[claim.currency, lag]))
            for column in range(0, out.shape[1], PARTIAL_SUMS):
                total = weights[lag, 0] * load_wide(moments, row, 0, column)
                for k in range(1, weights.shape[1]):
                    total += weights[lag, k] * load_wide(moments, row, k, column)
                add_to(out, number, column, level * total)
