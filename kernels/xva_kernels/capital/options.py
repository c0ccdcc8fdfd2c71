"""Options on a block of paths: their supervisory deltas, and when they are exercised.

A right's choice on a path is the number of chances to exercise it that have been let pass.
"""

import math

from xva_kernels.arrays import BLOCK, Floats, Integers, Record, Records
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.conversions import fill_forward, timeline_of
from xva_kernels.currencies.records import Timelines
from xva_kernels.simd.elementary import log, normal
from xva_kernels.simd.packs import add_to, empty_rows, load, packs, store, where
from xva_kernels.valuation.bermudans import exercise_bermudans
from xva_kernels.valuation.bonds import fill_bond, first_alive, gather_bond
from xva_kernels.valuation.linear import fill, open_ledger
from xva_kernels.valuation.records import Book, Timeline
from xva_kernels.valuation.table_records import Tables

OPTION_ROWS = 4  # of scratch
_GAIN, _ANNUITY, _BOND, _COEFFICIENT = range(OPTION_ROWS)
_TINY = 1e-100


@step
def _fill_gain(
    option: Record,
    terms: Records,
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    scratch: Floats,
) -> None:
    """Fills a row of ``scratch`` with side · (forward - strike) on the (block, day) ``at``."""
    block, row = at
    gain, currency = scratch[_GAIN], integer(option.currency)
    if option.foreign >= 0:
        pair = integer(option.foreign), currency
        fill_forward(pair, integer(option.delivery), option.carry, at, timelines, states, gain)
        for lane in packs():
            store(gain, lane, option.side * (load(gain, lane) - option.strike))
        return
    timeline = timeline_of(timelines, currency)
    today, end = timeline.days[row].day, integer(option.end)
    value = scratch[_COEFFICIENT, :1]
    fill(scratch[:_BOND], 0.0)
    position = first_alive(terms, integer(option.begin), end, today)
    while position < end:
        term = terms[position]
        position, alive, annuity, _ = gather_bond(terms, position, end, today, timeline, value)
        if alive:
            fill_bond(term, row, timeline, states[currency, block], scratch[_BOND])
            amount = value[0]
            for lane in packs():
                bond = load(scratch, _BOND, lane)
                add_to(gain, lane, amount * bond)
                add_to(scratch, _ANNUITY, lane, annuity * bond)
    for lane in packs():
        store(gain, lane, load(gain, lane) / load(scratch, _ANNUITY, lane))


@inline
def decide_option(
    option: Record,
    terms: Records,
    block: int,
    timelines: Timelines,
    states: Floats,
    scratch: Floats,
    choice: Floats,
) -> None:
    """Fills ``choice`` with 0 where a European option is exercised, and with 1 elsewhere."""
    _fill_gain(option, terms, (block, timelines.rows[option.expiry]), timelines, states, scratch)
    for lane in packs():
        store(choice, lane, where(load(scratch, _GAIN, lane) > 0.0, 0.0, 1.0))


@step
def scale_by_delta(
    option: Record,
    years: float,
    terms: Records,
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    scratch: Floats,
    factor: Floats,
) -> None:
    """Multiplies ``factor`` by a bought option's delta, with so many ``years`` to its expiry.

    A shifted forward at or below 0 has the delta's limit: 0 for a call, and -1 for a put.
    """
    _fill_gain(option, terms, at, timelines, states, scratch)
    side, strike = option.side, option.strike
    if years <= 0:
        for lane in packs():
            delta = where(load(scratch, _GAIN, lane) > 0.0, side, 0.0)
            store(factor, lane, load(factor, lane) * delta)
        return
    deviation = option.volatility * math.sqrt(years)
    scale, level = side / deviation, side * deviation / 2
    for lane in packs():
        forward = strike + side * load(scratch, _GAIN, lane)
        shift = max(option.least - min(forward, strike), option.shift)
        ratio = max((forward + shift) / (strike + shift), _TINY)
        store(factor, lane, load(factor, lane) * side * normal(log(ratio) * scale + level)[0])


@parallel_kernel
def decide_bermudans(
    book: Book,
    tables: Tables,
    timeline: Timeline,
    rows: Integers,
    states: Floats,
    first: int,
    choices: Floats,
) -> None:
    """Fills ``choices`` (blocks, rights, BLOCK) from row ``first`` on, for a book's Bermudans.

    ``rows`` are the days of their exercises, on which they decide as the valuation does.
    """
    for block in prange(len(choices)):
        own = choices[block, first : first + len(book.bermudans)]
        _decide_block(book, tables, timeline, rows, states[block], own)


@task
def _decide_block(
    book: Book, tables: Tables, timeline: Timeline, rows: Integers, states: Floats, choices: Floats
) -> None:
    ledger = open_ledger(book.quantities, book.slots, integer(1), integer(0))
    value = empty_rows(integer(1))
    choices[:] = 0.0
    for row in rows:
        exercise_bermudans(book, tables, row, timeline, states, ledger, value)
        for number in range(len(book.bermudans)):
            option = book.bermudans[number]
            is_open = timeline.days[row].day <= option.last
            if is_open and tables.readings[option.readings + row].exercise >= 0:
                for lane in range(BLOCK):
                    choices[number, lane] += ledger.exercised[option.alive, lane]
