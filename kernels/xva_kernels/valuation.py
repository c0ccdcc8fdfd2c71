"""Value and initial margin of a netting set along blocks of paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.bonds import (
    add_discount_bumps,
    add_multiples,
    fill_bond,
    first_alive,
    gather_bond,
    log_bond_level,
)
from xva_kernels.jit import integer, parallel_kernel, prange, step, task
from xva_kernels.layout import LANES, TENORS, Book, Floats, Record, Records, Simm
from xva_kernels.options import OptionWork, add_option, add_vega, option_work
from xva_kernels.simm import MARGINS, fill_margins

# Rows of the values, and of the initial margins.
VALUE, DUE = range(2)
COLLECTED, POSTED = range(2)


class _Work(NamedTuple):
    rows: Floats  # the value, then the deltas
    vegas: Floats
    due: Floats
    coefficients: Floats
    bond: Floats
    exercised: Floats  # (options + 1, LANES); the last row is all ones
    amounts: Floats  # (slots, LANES): coupons that have fixed, as present values today


@parallel_kernel
def value_paths(
    book: Book,
    days: Records,
    lags: Records,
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
            book, days, lags, simm, states[block], values[block], margins[block], risks[block]
        )


@task
def _value_block(
    book: Book,
    days: Records,
    lags: Records,
    simm: Simm,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
) -> None:
    deltas = len(simm.delta_sum)
    work = _Work(
        np.empty((1 + deltas, LANES)),
        np.empty((TENORS, LANES)),
        np.empty((1, LANES)),
        np.empty(1 + deltas),
        np.empty(LANES),
        np.empty((len(book.options) + 1, LANES)),
        np.empty((book.slots, LANES)),
    )
    for_options = option_work(book.widest_option, 1 + deltas)
    parts, used = np.empty(1, MARGINS), np.empty(deltas + TENORS, np.int64)
    _fill(work.exercised, 1.0)
    _fill(work.amounts, 0.0)

    next_fixing = next_payment = integer(0)
    for index in range(len(days)):
        day, state = days[index], states[index]
        while next_payment < len(book.payments) and book.payments[next_payment].day < day.day:
            slot = book.payments[next_payment].slot
            _fill(work.amounts[slot : slot + 1], 0.0)
            next_payment += 1
        _exercise(book, day, lags, state, work)
        if day.value_row >= 0:
            rows = work.rows[: 1 + deltas if day.margin_row >= 0 else 1]
            _value_day(book, day, lags, simm, state, next_payment, work, for_options, rows)
            _copy(rows[:1], values[day.value_row, VALUE:])
            _copy(work.due, values[day.value_row, DUE:])
        if day.margin_row >= 0:
            fill_margins(simm, work.rows[1:], work.vegas, used, parts[0])
            _store_margins(parts[0], margins[day.margin_row])
            if day.margin_row < len(risks):
                _copy(work.rows[1:], risks[day.margin_row])
                _copy(work.vegas, risks[day.margin_row, deltas:])
        # After the valuation: a coupon still has delta on its fixing day.
        while next_fixing < len(book.fixings) and book.fixings[next_fixing].day == day.day:
            _fix(book, book.fixings[next_fixing], day, lags, state, work)
            next_fixing += 1


@step
def _fill(rows: Floats, value: float) -> None:
    for row in range(len(rows)):
        for lane in range(LANES):
            rows[row, lane] = value


@step
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for lane in range(LANES):
            target[row, lane] = source[row, lane]


@step
def _store_margins(parts: Record, margins: Floats) -> None:
    for lane in range(LANES):
        shared = parts.delta[lane] + parts.vega[lane]
        margins[COLLECTED, lane] = shared + parts.curvature_collected[lane]
        margins[POSTED, lane] = shared + parts.curvature_posted[lane]


@step
def _exercise(book: Book, day: Record, lags: Records, state: Floats, work: _Work) -> None:
    """Where an option expires today into something of positive value, note its quantity."""
    for number in range(len(book.options)):
        option = book.options[number]
        if option.expiry == day.day:
            _fill(work.rows[:1], 0.0)
            span = (integer(option.begin), integer(option.end), integer(-1))
            _add_terms(book.terms, span, day, lags, state, work, work.rows[:1])
            for lane in range(LANES):
                work.exercised[number, lane] = option.quantity if work.rows[0, lane] > 0.0 else 0.0


@step
def _value_day(
    book: Book,
    day: Record,
    lags: Records,
    simm: Simm,
    state: Floats,
    next_payment: int,
    work: _Work,
    for_options: OptionWork,
    rows: Floats,
) -> None:
    _fill(rows, 0.0)
    _fill(work.due, 0.0)
    if len(rows) > 1:
        _fill(work.vegas, 0.0)
    span = (integer(0), book.linear, integer(-1))
    _add_terms(book.terms, span, day, lags, state, work, rows)
    _add_payments(book, next_payment, day, lags, state, work, rows)
    for number in range(len(book.options)):
        option = book.options[number]
        if day.day >= option.expiry:
            span = (integer(option.begin), integer(option.end), integer(number))
            _add_terms(book.terms, span, day, lags, state, work, rows)
            continue
        outlook = book.outlooks[option.outlook + day.value_row]
        count = add_option(option, outlook, book.terms, day, lags, state, for_options, rows)
        if len(rows) > 1:
            to_expiry = lags[option.expiry - day.day]
            add_vega(option, outlook, count, to_expiry, simm, for_options, work.vegas)


@step
def _add_terms(
    terms: Records,
    span: tuple[int, int, int],
    day: Record,
    lags: Records,
    state: Floats,
    work: _Work,
    rows: Floats,
) -> None:
    """Add the terms (begin, end) on the paths where an option was exercised (-1: on all)."""
    begin, end, option = span
    coefficients, bond = work.coefficients[: len(rows)], work.bond
    position = first_alive(terms, begin, end, day.day)
    while position < end:
        lag = lags[terms[position].bond - day.day]
        position, _, due = gather_bond(terms, position, end, day.day, lags, coefficients)
        fill_bond(log_bond_level(day, lag), lag.loading_x, lag.loading_y, state, bond)
        if option >= 0:
            for lane in range(LANES):
                bond[lane] *= work.exercised[option, lane]
        add_multiples(coefficients, bond, rows)
        if due != 0.0:
            for lane in range(LANES):
                work.due[0, lane] += due * bond[lane]


@step
def _add_payments(
    book: Book, first: int, day: Record, lags: Records, state: Floats, work: _Work, rows: Floats
) -> None:
    """Add the coupons that have fixed and are not yet paid."""
    coefficients, bond = work.coefficients[: len(rows)], work.bond
    for number in range(first, min(first + book.slots, len(book.payments))):
        payment = book.payments[number]
        if payment.opened >= day.day:
            continue
        lag = lags[payment.day - day.day]
        fill_bond(log_bond_level(day, lag), lag.loading_x, lag.loading_y, state, bond)
        for lane in range(LANES):
            bond[lane] *= work.amounts[payment.slot, lane]
        for row in range(len(rows)):
            coefficients[row] = 0.0 if row else 1.0
        if len(rows) > 1:
            add_discount_bumps(1.0, lag, coefficients)
        add_multiples(coefficients, bond, rows)
        if payment.day == day.day:
            for lane in range(LANES):
                work.due[0, lane] += bond[lane]


@step
def _fix(
    book: Book, fixing: Record, day: Record, lags: Records, state: Floats, work: _Work
) -> None:
    start, end = lags[fixing.start - day.day], lags[fixing.end - day.day]
    level = log_bond_level(day, start) - log_bond_level(day, end)
    growth = work.bond
    fill_bond(
        level, start.loading_x - end.loading_x, start.loading_y - end.loading_y, state, growth
    )
    amounts, held = work.amounts[book.payments[fixing.payment].slot], work.exercised[fixing.option]
    for lane in range(LANES):
        amounts[lane] += held[lane] * (fixing.scale * growth[lane] - fixing.offset)
