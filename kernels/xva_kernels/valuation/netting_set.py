"""The valuation kernel: a netting set's value and initial margin along blocks of paths."""

import numpy as np

from xva_kernels.arrays import (
    INTEGRAL,
    SIMM_TENOR_COUNT,
    Floats,
    Integers,
    Record,
    Records,
    Singles,
)
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.simd.packs import empty_rows, load_wide, prefetch, store, wide_packs
from xva_kernels.valuation.bonds import state_row
from xva_kernels.valuation.linear import (
    Ledger,
    clear_payments,
    fill,
    open_ledger,
)
from xva_kernels.valuation.positions import (
    Work,
    add_positions,
    exercise_options,
    fix_coupons,
    open_work,
)
from xva_kernels.valuation.records import (
    COLLECTED,
    DUE,
    POSTED,
    VALUE,
    BondProxies,
    Book,
    Simm,
    Timeline,
)
from xva_kernels.valuation.simm import MARGINS, add_shares, fill_margins
from xva_kernels.valuation.table_records import Tables


@parallel_kernel
def value_paths(
    book: Book,
    proxies: BondProxies,
    tables: Tables,
    timeline: Timeline,
    simm: Simm,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
    gradient: Singles,
    first: int,
) -> None:
    """Values a netting set on every day and path of ``states`` (blocks, days, 3, BLOCK).

    Fills ``values`` (blocks, value rows, 2, BLOCK) with the value and the part of it paid that
    day, and ``margins`` (blocks, margin rows, 2, BLOCK) with SIMM to collect and to post.
    ``risks`` (blocks, n, deltas + SIMM_TENOR_COUNT, BLOCK) gets the sensitivities of n margin rows,
    from number ``first`` on.

    If ``gradient`` (blocks, n, 2, risks, BLOCK) has rows, it is that of a netting set's SIMM on
    those days. ``margins`` then gets the book's contributions to that SIMM, and no risks are kept.
    """
    for block in prange(len(states)):
        _value_block(
            book,
            proxies,
            tables,
            timeline,
            simm,
            states[block],
            values[block],
            margins[block],
            risks[block],
            gradient[block],
            first,
        )


@task
def _value_block(
    book: Book,
    proxies: BondProxies,
    tables: Tables,
    timeline: Timeline,
    simm: Simm,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
    gradient: Singles,
    first: int,
) -> None:
    deltas = len(simm.delta_sum)
    ledger = open_ledger(book.quantities, book.slots, 1 + deltas, len(proxies.basis))
    work = open_work(tables, book.widest_option, 1 + deltas, integer(1))
    scratch = (
        empty_rows(1 + deltas + SIMM_TENOR_COUNT),  # the value, the deltas, the vegas
        np.empty(1, MARGINS),
        np.empty(deltas + SIMM_TENOR_COUNT, np.int64),
    )
    outputs = values, margins, risks, gradient
    _walk(book, proxies, tables, timeline, simm, states, ledger, work, scratch, outputs, first)


@step
def _walk(
    book: Book,
    proxies: BondProxies,
    tables: Tables,
    timeline: Timeline,
    simm: Simm,
    states: Floats,
    ledger: Ledger,
    work: Work,
    scratch: tuple[Floats, Records, Integers],
    outputs: tuple[Floats, Floats, Floats, Singles],
    first: int,
) -> None:
    """Walks one block through the days: payments, exercise, valuation, SIMM, and then fixings."""
    figures, parts, used = scratch
    values, margins, risks, gradient = outputs
    deltas = len(simm.delta_sum)
    vegas = figures[1 + deltas :]
    has_vega = True  # whether ``vegas`` holds anything but zeros
    fixing = payment = proxy = integer(0)  # the next of each, as all three are sorted by day
    for row in range(len(timeline.days)):
        day = timeline.days[row]
        margined = day.margin_row >= 0
        prefetch(states[state_row(timeline, min(row + 2, len(timeline.days) - 1))][:INTEGRAL])
        payment = clear_payments(book, payment, day.day, ledger)
        exercise_options(book, tables, row, timeline, states, ledger, figures[:1])

        if day.value_row >= 0:
            rows = figures[: 1 + deltas if margined else 1]
            fill(rows, 0.0)
            fill(ledger.due, 0.0)
            if margined and has_vega:
                fill(vegas, 0.0)
                has_vega = False
            proxy, has_options = add_positions(
                book,
                proxies,
                tables,
                (integer(0), payment, proxy),
                row,
                timeline,
                simm,
                states,
                ledger,
                work,
                rows,
                vegas,
            )
            has_vega |= has_options and margined
            copy(rows[:1], values[day.value_row, VALUE:])
            copy(ledger.due, values[day.value_row, DUE:])

        kept = day.margin_row - first
        if margined and len(gradient):
            fill(margins[day.margin_row], 0.0)
            add_shares(gradient[kept], integer(0), figures[1:], used, margins[day.margin_row])
        elif margined:
            fill_margins(
                simm, figures[1 : 1 + deltas], vegas[: SIMM_TENOR_COUNT * has_vega], used, parts[0]
            )
            _store_margins(parts[0], margins[day.margin_row])
            if 0 <= kept < len(risks):
                copy(figures[1:], risks[kept])

        fixing = fix_coupons(book, fixing, row, timeline, states, ledger)


@inline
def copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for lane in wide_packs():
            store(target, row, lane, load_wide(source, row, lane))


@step
def _store_margins(parts: Record, margins: Floats) -> None:
    """Adds up SIMM's delta, vega and curvature margins, to collect and to post."""
    for lane in wide_packs():
        shared = load_wide(parts.delta, lane) + load_wide(parts.vega, lane)
        store(margins, COLLECTED, lane, shared + load_wide(parts.curvature_collected, lane))
        store(margins, POSTED, lane, shared + load_wide(parts.curvature_posted, lane))
