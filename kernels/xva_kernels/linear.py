"""Linear flows along a block of paths: bonds, coupons that have fixed, and exercised options."""

from typing import NamedTuple

import numpy as np

from xva_kernels.bonds import (
    add_multiples,
    add_products,
    discount_bump,
    fill_bond,
    fill_exponential,
    fill_growth,
    first_alive,
    gather_bond,
    log_bond_level,
)
from xva_kernels.elementary import small_expm1
from xva_kernels.jit import inline, integer, step, task
from xva_kernels.layout import LANES, Book, Clock, Floats, Record, X, Y

# Over so few days a bond changes by less than 1% unless |x| + |y| exceeds 90%.
_NEAR_DAYS = 4


class Ledger(NamedTuple):
    """What a block of paths carries from day to day, then scratch."""

    exercised: Floats  # (options + 1, LANES): the quantity delivered; the last row is all ones
    amounts: Floats  # (slots, LANES): payments that have fixed, as present values today
    due: Floats  # (1, LANES): the part of the value that is paid on the day
    coefficients: Floats
    bonds: Floats


@task
def open_ledger(book: Book, rows: int) -> Ledger:
    ledger = Ledger(
        np.empty((len(book.options) + 1, LANES)),
        np.empty((book.slots, LANES)),
        np.empty((1, LANES)),
        np.empty(rows),
        np.empty((max(1, len(book.basis)), LANES)),
    )
    fill(ledger.exercised, 1.0)
    fill(ledger.amounts, 0.0)
    return ledger


@step
def fill(rows: Floats, value: float) -> None:
    for row in range(len(rows)):
        for lane in range(LANES):
            rows[row, lane] = value


@step
def add_terms(
    book: Book,
    span: tuple[int, int, int],
    row: int,
    clock: Clock,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> None:
    """Add the terms (begin, end) on the paths where an option was exercised (-1: on all)."""
    begin, end, option = span
    today, terms = clock.days[row].day, book.terms
    coefficients, bond = ledger.coefficients[: len(rows)], ledger.bonds[0]
    position = first_alive(terms, begin, end, today)
    while position < end:
        term = terms[position]
        position, alive, _, due = gather_bond(terms, position, end, today, clock.lags, coefficients)
        if not alive:
            continue
        fill_bond(term, row, clock, states, bond)
        if option >= 0:
            for lane in range(LANES):
                bond[lane] *= ledger.exercised[option, lane]
        add_multiples(coefficients, bond, rows)
        if due != 0.0:
            for lane in range(LANES):
                ledger.due[0, lane] += due * bond[lane]


@step
def add_projection(
    book: Book, row: int, clock: Clock, states: Floats, ledger: Ledger, rows: Floats
) -> None:
    """Add all bonds that mature after the day, through their projection."""
    for k in range(len(book.basis)):
        lag = clock.lags[book.basis[k]]
        fill_exponential(0.0, lag.loading_x, lag.loading_y, states[row], ledger.bonds[k])
    add_products(book.projected[clock.days[row].value_row], ledger.bonds, rows)


@step
def add_payments(
    book: Book, first: int, row: int, clock: Clock, states: Floats, ledger: Ledger, rows: Floats
) -> None:
    """Add the amounts that have fixed and are not yet paid; ``first`` is the next payment."""
    day, bond = clock.days[row], ledger.bonds[0]
    x, y = states[row, X], states[row, Y]
    reached, level, on_x, on_y = -_NEAR_DAYS - 1, 0.0, 0.0, 0.0
    for number in range(first, min(first + book.slots, len(book.payments))):
        payment = book.payments[number]
        if payment.opened >= day.day:
            continue
        lag, amounts = clock.lags[payment.day - day.day], ledger.amounts[payment.slot]
        rise, more_x, more_y = -level, lag.loading_x - on_x, lag.loading_y - on_y
        level, on_x, on_y = log_bond_level(day, lag), lag.loading_x, lag.loading_y
        if payment.day - reached > _NEAR_DAYS:
            fill_exponential(level, on_x, on_y, states[row], bond)
        else:  # a large book pays on most days, and a short series gets from one to the next
            rise += level
            for lane in range(LANES):
                change = small_expm1(rise - more_x * x[lane] - more_y * y[lane])
                bond[lane] += bond[lane] * change
        reached = payment.day
        _add_product(1.0, amounts, bond, rows[0])
        if len(rows) > 1:
            for tenor in range(lag.bucket, lag.bucket + 2):
                _add_product(discount_bump(lag, tenor), amounts, bond, rows[1 + tenor])
        if payment.day == day.day:
            _add_product(1.0, amounts, bond, ledger.due[0])


@inline
def _add_product(factor: float, first: Floats, second: Floats, total: Floats) -> None:
    for lane in range(LANES):
        total[lane] += factor * first[lane] * second[lane]


@step
def fix(book: Book, fixing: Record, row: int, clock: Clock, states: Floats, ledger: Ledger) -> None:
    day, growth = clock.days[row], ledger.bonds[0]
    if fixing.compounded:
        fill_growth(0.0, fixing.start, row, clock, states, growth)
    else:
        start, end = clock.lags[fixing.start - day.day], clock.lags[fixing.end - day.day]
        level = log_bond_level(day, start) - log_bond_level(day, end)
        on_x, on_y = start.loading_x - end.loading_x, start.loading_y - end.loading_y
        fill_exponential(level, on_x, on_y, states[row], growth)
    amounts = ledger.amounts[book.payments[fixing.payment].slot]
    held, scale, offset = ledger.exercised[fixing.option], fixing.scale, fixing.offset
    for lane in range(LANES):
        amounts[lane] += held[lane] * (scale * growth[lane] - offset)


@step
def exercise(
    book: Book, number: int, row: int, clock: Clock, states: Floats, ledger: Ledger, value: Floats
) -> None:
    """Deliver an option's terms, or fix its cash, where its ``value`` (1, LANES) is positive."""
    option, day = book.options[number], clock.days[row]
    fill(value, 0.0)
    span = (integer(option.begin), integer(option.end), integer(-1))
    add_terms(book, span, row, clock, states, ledger, value)
    held = ledger.exercised[number]
    for lane in range(LANES):
        held[lane] = 0.0 if value[0, lane] <= 0.0 else option.quantity
    if option.payment >= 0:
        payment, bond = book.payments[option.payment], ledger.bonds[0]
        lag, amounts = clock.lags[payment.day - day.day], ledger.amounts[payment.slot]
        fill_exponential(log_bond_level(day, lag), lag.loading_x, lag.loading_y, states[row], bond)
        for lane in range(LANES):
            amounts[lane] += held[lane] * value[0, lane] / bond[lane]
