"""What linear flows contribute to adjustments through SIMM, without valuing any trade alone.

A flow's deltas are its value on the path times coefficients that all paths share. So its part in
SIMM is its claim times a few rows of SIMM's gradient, and many bonds can share a basis.
"""

from typing import NamedTuple

import numpy as np

from xva_kernels.adjoint.claims import PARTS, fill_claim, fill_fixing, total_of
from xva_kernels.adjoint.simm import Aggregation, GradientWork, fill_gradient, gradient_work
from xva_kernels.arrays import BLOCK, Floats, Integers, Record, Records, Singles, X, Y
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.conversions import timeline_of
from xva_kernels.currencies.records import Timelines
from xva_kernels.simd.elementary import exp
from xva_kernels.simd.packs import (
    WIDTH,
    add_to,
    broadcast,
    broadcast_wide,
    convert,
    empty_rows,
    load,
    load_wide,
    packs,
    prefetch,
    store,
    wide_packs,
)
from xva_kernels.valuation.bonds import add_forward_bumps, log_bond_level

TOGETHER = 4  # rows of the gradient whose moments are summed at once


class Linear(NamedTuple):
    """Flows, each as a claim that counts on some margin rows, and as the term that bumps move."""

    claims: Records
    terms: Records
    owners: Integers


class MarginDays(NamedTuple):
    """Where a netting set's margin rows and risks lie."""

    rows: Integers  # each margin row's place among the simulated days
    sides: Integers  # by figure
    # (currencies, bumps): the gradient's row for the value and each bump, in whole TOGETHER
    places: Integers
    slots: Integers  # by currency: its place among the moments, or -1
    loadings: Floats  # (slots, 2, basis): of the basis bonds, in whole packs


@parallel_kernel
def weigh_margins(
    simm: Aggregation,
    linear: Linear,
    timelines: Timelines,
    days: MarginDays,
    states: Floats,
    slopes: Floats,
    first: int,
    risks: Floats,
    kept: int,
    gradient: Singles,
    moments: Floats,
    out: Floats,
) -> None:
    """Takes SIMM's gradient on the margin rows from ``first`` on, whose ``risks`` are given.

    ``slopes`` (blocks, margin rows, figures, BLOCK) weigh SIMM. It adds the flows' contributions to
    ``out`` (PARTS, owners, figures), and the gradient times each basis bond to ``moments`` (margin
    rows, slots, figures, bumps, basis). Blocks are added in order. The gradient is stored for the
    margin rows before ``kept``, and may take the very memory of the risks.
    """
    count = min(risks.shape[1], len(days.rows) - first)
    for part in prange(PARTS):
        # Neighbouring parts take distant days, since the early ones are the most work.
        place = integer(part) % 8 * (PARTS // 8) + integer(part) // 8
        span = (first + place * count // PARTS, first + (place + 1) * count // PARTS)
        given = (states, slopes, risks, gradient)
        _weigh_part(simm, linear, timelines, days, given, (first, kept), span, moments, out[part])


@task
def _weigh_part(
    simm: Aggregation,
    linear: Linear,
    timelines: Timelines,
    days: MarginDays,
    given: tuple[Floats, Floats, Floats, Singles],
    stored: tuple[int, int],
    span: tuple[int, int],
    moments: Floats,
    out: Floats,
) -> None:
    risks = given[2].shape[2]
    gradient = empty_rows(2 * risks + 2).reshape(2, risks + 1, BLOCK)
    gradient[:, -1] = 0.0  # for whatever is no risk
    chosen, count = np.empty(len(linear.claims), np.int64), 0
    for number in range(len(linear.claims)):
        chosen[count] = number
        count += linear.claims[number].begin < span[1] and linear.claims[number].end > span[0]
    bumps = days.places.shape[1]
    room = (empty_rows(integer(4)), np.zeros(bumps), np.empty(bumps, np.int64))
    parts = empty_rows(integer(2))
    parts[:] = 0.0
    bonds = (empty_rows(integer(WIDTH)).reshape(BLOCK, WIDTH), np.empty(BLOCK, np.int64))
    scratch = (gradient_work(simm), gradient, chosen[:count], room, parts, bonds)
    _weigh_rows(simm, linear, timelines, days, given, stored, span, scratch, moments, out)


@step
def _weigh_rows(
    simm: Aggregation,
    linear: Linear,
    timelines: Timelines,
    days: MarginDays,
    given: tuple[Floats, Floats, Floats, Singles],
    stored: tuple[int, int],
    span: tuple[int, int],
    scratch: tuple[
        GradientWork,
        Floats,
        Integers,
        tuple[Floats, Floats, Integers],
        Floats,
        tuple[Floats, Integers],
    ],
    moments: Floats,
    out: Floats,
) -> None:
    states, slopes, risks, singles = given
    first, kept = stored
    work, gradient, chosen, room, parts, bonds = scratch
    for block in range(len(slopes)):
        for row in range(span[0], span[1]):
            at, weights = (block, days.rows[row]), slopes[block, row]
            prefetch(risks[block, row - first])
            fill_gradient(simm, risks[block, row - first], states, at, work, gradient)
            if row < kept:
                _store_singles(gradient, singles[block, row - first])
            for currency in range(len(days.slots)):
                slot, state = days.slots[currency], states[currency, block, at[1]]
                if slot >= 0:
                    sums = moments[row, slot]
                    _add_moments(days, currency, state, weights, gradient, bonds, sums)
            owner = -1
            for number in chosen:
                if linear.claims[number].begin <= row < linear.claims[number].end:
                    if owner != linear.owners[number] and owner >= 0:
                        _move_parts(days, parts, weights, out[owner])
                    owner = linear.owners[number]
                    _add_flow(linear, number, timelines, days, states, at, gradient, room, parts)
            if owner >= 0:
                _move_parts(days, parts, weights, out[owner])


@step
def _store_singles(gradient: Floats, out: Singles) -> None:
    for side in range(2):
        for row in range(out.shape[1]):
            for lane in wide_packs():
                slope = convert(load_wide(gradient, side, row, lane), np.float32)
                store(out, side, row, lane, slope)


@inline
def _list_bumps(
    term: Record, today: int, timelines: Timelines, currency: int, changes: Floats, rows: Integers
) -> int:
    """Adds a term's value and bumps to ``changes``, lists their ``rows`` and returns the count."""
    pay = timelines.lags[currency, term.pay - today]
    rows[0], rows[1], rows[2] = 0, 1 + pay.bucket, 2 + pay.bucket
    changes[0] = term.value
    changes[1 + pay.bucket] = term.value * pay.discount_change[0]
    changes[2 + pay.bucket] = term.value * pay.discount_change[1]
    count = 3
    if term.curve >= 0:
        add_forward_bumps(term, today, timeline_of(timelines, currency), changes)
        start = timelines.lags[currency, max(term.start - today, 0)].bucket
        end = timelines.lags[currency, term.end - today].bucket
        for tenor in range(min(start, end), max(start, end) + 2):
            if term.curve > 0 or not 0 <= tenor - pay.bucket <= 1:
                rows[count] = 1 + term.curve * timelines.tenors + tenor
                count += 1
    return count


@step
def _add_flow(
    linear: Linear,
    number: int,
    timelines: Timelines,
    days: MarginDays,
    states: Floats,
    at: tuple[int, int],
    gradient: Floats,
    room: tuple[Floats, Floats, Integers],
    out: Floats,
) -> None:
    """Adds to ``out`` (2, BLOCK) one flow's part in SIMM on each side."""
    scratch, changes, all_rows = room
    claim, (block, row) = linear.claims[number], at
    currency, today = integer(claim.currency), integer(timelines.days[0, row].day)
    count = _list_bumps(linear.terms[number], today, timelines, currency, changes, all_rows)
    rows, places = all_rows[:count], days.places[currency]
    fill_claim(claim, row, block, timelines, states, scratch)
    fill_fixing(claim, block, timelines, states, scratch[2:])
    for side in range(2):
        for lane in wide_packs():
            total = broadcast_wide(0.0)
            for bump in rows:
                total += changes[bump] * load_wide(gradient, side, places[bump], lane)
            total *= load_wide(scratch, 0, lane)
            add_to(out, side, lane, total * load_wide(scratch, 2, lane))
    for bump in rows:
        changes[bump] = 0.0


@step
def _move_parts(days: MarginDays, parts: Floats, weights: Floats, out: Floats) -> None:
    """Adds an owner's weighted ``parts`` in SIMM to its figures, and clears them."""
    for figure in range(len(out)):
        total = broadcast(0.0)
        for lane in packs():
            total += load(weights, figure, lane) * load(parts, days.sides[figure], lane)
        out[figure] += total_of(total)
    for side in range(2):
        for lane in wide_packs():
            store(parts, side, lane, broadcast_wide(0.0))


@step
def _add_moments(
    days: MarginDays,
    currency: int,
    state: Floats,
    weights: Floats,
    gradient: Floats,
    room: tuple[Floats, Integers],
    out: Floats,
) -> None:
    """Adds to ``out`` (figures, bumps, basis). A pack holds basis bonds here, not paths.

    Few paths are exposed beyond their initial margin, and only those with a weight are visited.
    """
    bonds, lanes = room
    loadings, places = days.loadings[days.slots[currency]], days.places[currency]
    for figure in range(len(out)):
        slopes, count = gradient[days.sides[figure]], 0
        for lane in range(BLOCK):
            lanes[count] = lane
            count += weights[figure, lane] != 0.0
        for k in range(0, out.shape[2] if count else 0, WIDTH):
            for index in range(count):
                lane = lanes[index]
                exponent = load(loadings, X, k) * state[X, lane]
                exponent += load(loadings, Y, k) * state[Y, lane]
                store(bonds, index, 0, weights[figure, lane] * exp(-exponent))
            for bump in range(0, out.shape[1], TOGETHER):
                a, b = slopes[places[bump]], slopes[places[bump + 1]]
                c, d = slopes[places[bump + 2]], slopes[places[bump + 3]]
                first = second = third = fourth = broadcast(0.0)
                for index in range(count):
                    path, bond = np.uint64(lanes[index]), load(bonds, index, 0)
                    first, second = first + a[path] * bond, second + b[path] * bond
                    third, fourth = third + c[path] * bond, fourth + d[path] * bond
                add_to(out, figure, bump, k, first)
                add_to(out, figure, bump + 1, k, second)
                add_to(out, figure, bump + 2, k, third)
                add_to(out, figure, bump + 3, k, fourth)


@parallel_kernel
def project_margins(
    linear: Linear,
    timelines: Timelines,
    days: MarginDays,
    weights: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    """Adds to ``out`` what `weigh_margins` would for plain bonds, from its ``moments`` alone.

    ``weights`` (slots, lags, basis) project each bond on its currency's basis.
    """
    for part in prange(PARTS):
        _project_part(linear, integer(part), timelines, days, weights, moments, out[part])


@task
def _project_part(
    linear: Linear,
    part: int,
    timelines: Timelines,
    days: MarginDays,
    weights: Floats,
    moments: Floats,
    out: Floats,
) -> None:
    changes, bumps = np.zeros(moments.shape[3]), np.empty(moments.shape[3], np.int64)
    for row in range(part, len(moments), PARTS):
        for number in range(len(linear.claims)):
            claim = linear.claims[number]
            if not claim.begin <= row < claim.end:
                continue
            currency = integer(claim.currency)
            day, slot = timelines.days[currency, days.rows[row]], days.slots[currency]
            lag, term = claim.bond - day.day, linear.terms[number]
            count = _list_bumps(term, integer(day.day), timelines, currency, changes, bumps)
            level = exp(log_bond_level(day, timelines.lags[currency, lag]))
            for figure in range(out.shape[1]):
                sums, total = moments[row, slot, figure], broadcast(0.0)
                for k in range(0, moments.shape[4], WIDTH):
                    moment = broadcast(0.0)
                    for index in range(count):
                        moment += changes[bumps[index]] * load(sums, bumps[index], k)
                    total += moment * load(weights, slot, lag, k)
                out[linear.owners[number], figure] += level * total_of(total)
            for index in range(count):
                changes[bumps[index]] = 0.0
