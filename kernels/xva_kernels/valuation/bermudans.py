"""Bermudan options on a block of paths: exercise, value and risks, read off their tables.

The value is cubic in both directions of the state and in time, and the risks are linear.
`xva_cli.engine.plan.bermudans` fills the tables.
"""

import math

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import BLOCK, SIMM_TENOR_COUNT, Floats, Integers, Record, Records, X, Y
from xva_kernels.compiler.intrinsics import make_load
from xva_kernels.compiler.jit import inline, integer, kernel, step
from xva_kernels.simd.packs import add_to, convert, lane_of, load, packs, store, where
from xva_kernels.swaption.resampling import cubic_stencil
from xva_kernels.valuation.bonds import fill_exponential, gather_bond, state_row
from xva_kernels.valuation.linear import Ledger, fill, fill_underlying, settle_in_cash
from xva_kernels.valuation.records import Book, Timeline
from xva_kernels.valuation.table_records import RISK_WIDTH, Tables

_load_stencil, _load_risks = make_load(4), make_load(RISK_WIDTH)
_FACTOR = 0  # the row of the ledger's scratch that holds the discount factor where a path is alive


@step
def exercise_bermudans(
    book: Book,
    tables: Tables,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    value: Floats,
) -> None:
    """Exercises on the paths where the underlying is worth more than holding on.

    ``value`` (1, BLOCK) is scratch.
    """
    for number in range(len(book.bermudans)):
        option = book.bermudans[number]
        if timeline.days[row].day > option.last:
            continue
        reading = tables.readings[option.readings + row]
        if reading.exercise < 0:
            continue
        right = book.exercises[option.exercises + reading.exercise]
        alive, held = ledger.exercised[option.alive], ledger.exercised[right.held]
        fill_underlying(book, right, row, timeline, states, ledger, value)
        holding = ledger.bonds[1:2]
        fill(holding, 0.0)
        if reading.period >= 0:
            _add_value(
                tables,
                reading,
                states[state_row(timeline, row)],
                alive,
                1.0,
                ledger.bonds,
                holding[0],
            )
        for lane in packs():
            taken = where(load(value, 0, lane) > load(holding, 0, lane), load(alive, lane), 0.0)
            store(alive, lane, load(alive, lane) - taken)
            exercised = taken if right.payment >= 0 else 1.0 - load(alive, lane)
            store(held, lane, option.quantity * exercised)
        if right.payment >= 0:
            settle_in_cash(book, integer(right.payment), held, value, row, timeline, states, ledger)


@step
def add_bermudans(
    options: Records,
    tables: Tables,
    row: int,
    today: int,
    state: Floats,
    ledger: Ledger,
    scratch: NDArray[np.float32],
    rows: Floats,
    vegas: Floats,
) -> bool:
    """Adds the Bermudans' value and any risks, where they are alive. Returns whether any can be."""
    any_alive = False
    for number in range(len(options)):
        option = options[number]
        if today >= option.last:
            continue
        any_alive = True
        reading = tables.readings[option.readings + row]
        alive = ledger.exercised[option.alive]
        _add_value(tables, reading, state, alive, option.quantity, ledger.bonds, rows[0])
        if len(rows) > 1 and today > 0:
            _add_risks(tables, reading, state, ledger.bonds[_FACTOR], scratch, rows, vegas)
        for risk in range(1, len(rows) + SIMM_TENOR_COUNT if len(rows) > 1 and today == 0 else 0):
            target = rows[risk] if risk < len(rows) else vegas[risk - len(rows)]
            amount = option.quantity * tables.doubles[option.today + risk]
            for lane in packs():
                add_to(target, lane, amount * load(alive, lane))
    return any_alive


@inline
def _places(mapping: Floats, reading: Record, state: Floats, lane: int) -> tuple[float, float]:
    x = reading.decay_x * state[X, lane] + reading.shift_x
    y = reading.decay_y * state[Y, lane] + reading.shift_y
    return (
        mapping[0, 0] + mapping[0, 1] * x + mapping[0, 2] * y,
        mapping[1, 0] + mapping[1, 1] * x + mapping[1, 2] * y,
    )


@step
def _add_value(
    tables: Tables,
    reading: Record,
    state: Floats,
    alive: Floats,
    quantity: float,
    scratch: Floats,
    out: Floats,
) -> None:
    """Adds the value of holding on to ``out``, and leaves its factor in ``scratch``."""
    period = tables.periods[reading.period]
    factor = scratch[_FACTOR]
    fill_exponential(reading.level, reading.on_x, reading.on_y, state, factor)
    size = integer(period.count_u) * period.count_v
    table = tables.singles[period.values + reading.anchor * size :]
    in_time = (reading.first, reading.second, reading.third, reading.fourth)
    for lane in range(BLOCK):
        factor[lane] *= quantity * alive[lane]
        if alive[lane] == 0.0:
            continue
        u, v = _places(period.value_map, reading, state, lane)
        first, along = cubic_stencil(u, integer(period.count_u))
        second, across = cubic_stencil(v, integer(period.count_v))
        total = 0.0 * _load_stencil(table, 0)
        for j in range(4):
            place = (second + j) * period.count_u + first
            line = in_time[0] * _load_stencil(table, place)
            for anchor in range(1, 4):
                line += in_time[anchor] * _load_stencil(table, place + anchor * size)
            total += across[j] * line
        value = 0.0
        for i in range(4):
            value += along[i] * lane_of(total, i)
        out[lane] += factor[lane] * max(value, 0.0)


@inline
def _cell(place: float, count: int) -> tuple[int, float]:
    place = min(max(place, 0.0), count - 1.0)
    node = min(integer(math.floor(place)), count - 2)
    return node, place - node


@inline
def _uneven_cell(
    place: float, places: NDArray[np.float32], steps: int, count: int
) -> tuple[int, float]:
    node, share = _cell(place, steps)
    return _cell(places[node] + share * (places[node + 1] - places[node]), count)


@step
def _add_risks(
    tables: Tables,
    reading: Record,
    state: Floats,
    factor: Floats,
    scratch: NDArray[np.float32],
    rows: Floats,
    vegas: Floats,
) -> None:
    """Adds the bumps and vegas. ``scratch`` has room for a table's width on each path."""
    period = tables.periods[reading.period]
    width = integer(period.width)
    line = width * period.risk_u
    size = line * period.risk_v
    table = tables.shorts[period.risks + reading.risk_anchor * size :]
    on_u, on_v = tables.singles[period.places :], tables.singles[period.places + period.even_u :]
    for lane in range(BLOCK):
        if factor[lane] == 0.0:  # whatever is left in the scratch is finite
            continue
        u, v = _places(period.risk_map, reading, state, lane)
        first, along = _uneven_cell(u, on_u, integer(period.even_u), integer(period.risk_u))
        second, across = _uneven_cell(v, on_v, integer(period.even_v), integer(period.risk_v))
        for part in range(0, width, RISK_WIDTH):
            total = 0.0 * _load_risks(scratch, 0)
            for corner in range(4):
                later, upper = corner >> 1, corner & 1
                place = later * size + (second + upper) * line + first * width + part
                left = convert(_load_risks(table, place), np.float32)
                right = convert(_load_risks(table, place + width), np.float32)
                weight = reading.share if later else 1.0 - reading.share
                weight *= across if upper else 1.0 - across
                total += weight * (left + along * (right - left))
            store(scratch, lane * width + part, total)
    for number in range(-1, width):  # the first risk is shared between two expiries
        column = max(number, 0)
        scale = tables.doubles[period.scales + column]
        if column:
            risk = tables.integers[period.rows + column - 1]
        else:
            risk = len(rows) + reading.tenor + number + 1
            scale *= 1.0 - reading.tenor_share if number else reading.tenor_share
        target = rows[risk] if risk < len(rows) else vegas[risk - len(rows)]
        for lane in range(BLOCK):
            target[lane] += scale * factor[lane] * scratch[lane * width + column]


@kernel
def bump_bonds(
    terms: Records, bounds: Integers, days: Integers, timeline: Timeline, out: Floats
) -> None:
    """Fills ``out`` (days, bonds, value and bumps). Bond j has the terms from ``bounds[j]`` on."""
    for row in range(len(days)):
        for bond in range(len(bounds) - 1):
            gather_bond(terms, bounds[bond], bounds[bond + 1], days[row], timeline, out[row, bond])
