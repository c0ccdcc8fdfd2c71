"""Value and initial margin of a netting set along blocks of paths."""

import numpy as np

from xva_kernels.jit import integer, parallel_kernel, prange, step, task
from xva_kernels.layout import INTEGRAL, LANES, TENORS, Book, Clock, Floats, Record, Simm, Summaries
from xva_kernels.linear import (
    add_payments,
    add_terms,
    exercise,
    fill,
    fix,
    open_ledger,
)
from xva_kernels.options import add_option, option_work
from xva_kernels.packs import load_wide, prefetch, store, wide_packs
from xva_kernels.simm import MARGINS, fill_margins
from xva_kernels.summaries import add_summary

# Rows of the values, and of the initial margins.
VALUE, DUE = range(2)
COLLECTED, POSTED = range(2)


@parallel_kernel
def value_paths(
    book: Book,
    summaries: Summaries,
    clock: Clock,
    simm: Simm,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
) -> None:
    """Walk each block of ``states`` (blocks, days, 3, LANES) forward in time.

    Fills ``values`` (blocks, value rows, 2, LANES) with the value and the part of it paid that
    day, and ``margins`` (blocks, margin rows, 2, LANES) with SIMM to collect and to post.
    ``risks`` (blocks, n, deltas + TENORS, LANES) gets the sensitivities of the first n margin rows.
    """
    for block in prange(len(states)):
        _value_block(
            book, summaries, clock, simm, states[block], values[block], margins[block], risks[block]
        )


@task
def _value_block(
    book: Book,
    summaries: Summaries,
    clock: Clock,
    simm: Simm,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
) -> None:
    deltas = len(simm.delta_sum)
    figures = np.empty((1 + deltas + TENORS, LANES))  # the value, the deltas, the vegas
    ledger = open_ledger(book, 1 + deltas, len(summaries.basis))
    work = option_work(book.widest_option, 1 + deltas)
    parts, used = np.empty(1, MARGINS), np.empty(deltas + TENORS, np.int64)
    vegas, everywhere, entries = figures[1 + deltas :], integer(-1), summaries.entries

    has_vega = True  # whether ``vegas`` holds anything but zeros
    fixing = payment = summary = integer(0)
    for row in range(len(clock.days)):
        day = clock.days[row]
        prefetch(states[min(row + 2, len(states) - 1), :INTEGRAL])
        while payment < len(book.payments) and book.payments[payment].day < day.day:
            slot = book.payments[payment].slot
            fill(ledger.amounts[slot : slot + 1], 0.0)
            payment += 1
        for number in range(len(book.options)):
            if book.options[number].expiry == day.day:
                exercise(book, number, row, clock, states, ledger, figures[:1])

        if day.value_row >= 0:
            rows = figures[: 1 + deltas if day.margin_row >= 0 else 1]
            fill(rows, 0.0)
            fill(ledger.due, 0.0)
            if day.margin_row >= 0 and has_vega:
                fill(vegas, 0.0)
                has_vega = False
            if book.running_end > book.bonds_end:
                span = (book.bonds_end, book.running_end, book.running_end, everywhere)
                add_terms(book.terms, span, row, clock, states, ledger, rows)
            add_payments(book, payment, row, clock, states, ledger, rows)
            for number in range(everywhere, len(book.options)):  # the set's own bonds come first
                begin, end = integer(0), book.bonds_end
                if number >= 0:
                    option = book.options[number]
                    begin, end = integer(option.begin), integer(option.end)
                    if day.day < option.expiry:
                        add_option(book, option, row, clock, simm, states, work, rows, vegas)
                        has_vega |= day.margin_row >= 0
                    if day.day < option.expiry or option.payment >= 0:
                        continue
                direct_end = end
                if summary < len(entries):
                    entry = entries[summary]
                    if entry.row == row and entry.option == number:
                        add_summary(summaries, entry, clock.lags, states[row], ledger, rows)
                        summary, direct_end = summary + 1, integer(entry.direct_end)
                        end = direct_end if entry.projection >= 0 or len(rows) == 1 else end
                span = (begin, direct_end, end, number)
                add_terms(book.terms, span, row, clock, states, ledger, rows)
            _copy(rows[:1], values[day.value_row, VALUE:])
            _copy(ledger.due, values[day.value_row, DUE:])

        if day.margin_row >= 0:
            fill_margins(simm, figures[1 : 1 + deltas], vegas[: TENORS * has_vega], used, parts[0])
            _store_margins(parts[0], margins[day.margin_row])
            if day.margin_row < len(risks):
                _copy(figures[1:], risks[day.margin_row])

        # After the valuation: a coupon still has delta on its fixing day.
        while fixing < len(book.fixings) and book.fixings[fixing].day == day.day:
            fix(book, book.fixings[fixing], row, clock, states, ledger)
            fixing += 1


@step
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for lane in wide_packs():
            store(target, row, lane, load_wide(source, row, lane))


@step
def _store_margins(parts: Record, margins: Floats) -> None:
    for lane in wide_packs():
        shared = load_wide(parts.delta, lane) + load_wide(parts.vega, lane)
        store(margins, COLLECTED, lane, shared + load_wide(parts.curvature_collected, lane))
        store(margins, POSTED, lane, shared + load_wide(parts.curvature_posted, lane))
