"""Linear flows along a block of paths: bonds, coupons that have fixed, and exercised options."""

from typing import NamedTuple

import numpy as np

from xva_kernels.bonds import (
    add_products,
    fill_bond,
    fill_exponential,
    fill_growth,
    first_alive,
    gather_bond,
    log_bond_level,
)
from xva_kernels.elementary import small_exp
from xva_kernels.jit import integer, step, task
from xva_kernels.layout import LANES, Book, Clock, Floats, Record, Records, X, Y, record
from xva_kernels.packs import (
    add_to,
    load,
    load_wide,
    packs,
    spread_wide,
    store,
    where,
    wide_packs,
)

# Over so few days a bond changes by less than 1% unless |x| + |y| exceeds 90%.
NEAR_DAYS = 4
_BONDS_AT_ONCE = 16  # they stay in the first-level cache

# An open payment, ``days`` ahead. If it is ``near`` the one before, its bond is that one's times
# exp(level - on_x · x - on_y · y).
_STOP = record("days slot near", "level on_x on_y")


class Ledger(NamedTuple):
    """What a block of paths carries from day to day, then scratch."""

    exercised: Floats  # (options + 1, LANES): the quantity delivered; the last row is all ones
    amounts: Floats  # (slots, LANES): payments that have fixed, as present values today
    due: Floats  # (1, LANES): the part of the value that is paid on the day
    coefficients: Floats
    bonds: Floats
    stops: Records
    discounts: Floats


@task
def open_ledger(book: Book, rows: int, basis: int) -> Ledger:
    ledger = Ledger(
        np.empty((len(book.options) + 1, LANES)),
        np.empty((book.slots, LANES)),
        np.empty((1, LANES)),
        np.empty((_BONDS_AT_ONCE, rows)),
        np.empty((max(_BONDS_AT_ONCE, basis), LANES)),
        np.empty(book.slots, _STOP),
        np.empty((book.slots, LANES)),
    )
    fill(ledger.exercised, 1.0)
    fill(ledger.amounts, 0.0)
    return ledger


@step
def fill(rows: Floats, value: float) -> None:
    for row in range(len(rows)):
        for lane in wide_packs():
            store(rows, row, lane, spread_wide(value))


@step
def add_terms(
    terms: Records,
    span: tuple[int, int, int, int],
    row: int,
    clock: Clock,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> None:
    """Add the terms of (begin, bumps_only, end, option) where it was exercised (-1: everywhere).

    The terms from ``bumps_only`` on leave the value in row 0 alone.
    """
    begin, bumps_only, end, option = span
    today, count = clock.days[row].day, integer(0)
    position = first_alive(terms, begin, end, today)
    while position < end:
        term, coefficients = terms[position], ledger.coefficients[count, : len(rows)]
        position, alive, _, due = gather_bond(terms, position, end, today, clock, coefficients)
        if alive:
            if position > bumps_only:
                coefficients[0] = 0.0
            bond = ledger.bonds[count]
            fill_bond(term, row, clock, states, bond)
            if option >= 0:
                for lane in packs():
                    store(bond, lane, load(bond, lane) * load(ledger.exercised, option, lane))
            if due != 0.0:
                for lane in packs():
                    add_to(ledger.due, 0, lane, due * load(bond, lane))
            count += 1
        if count == _BONDS_AT_ONCE or position == end:
            add_products(ledger.coefficients, ledger.bonds, count, rows)
            count = integer(0)


@step
def add_payments(
    book: Book, first: int, row: int, clock: Clock, states: Floats, ledger: Ledger, rows: Floats
) -> None:
    """Add the amounts that have fixed and are not yet paid; ``first`` is the next payment."""
    day, state, count = clock.days[row], states[row], 0
    reached, level, on_x, on_y = -NEAR_DAYS - 1, 0.0, 0.0, 0.0
    for number in range(first, min(first + book.slots, len(book.payments))):
        payment, stop = book.payments[number], ledger.stops[count]
        if payment.opened >= day.day:
            continue
        # A large book pays on most days, and a short series gets from one to the next.
        stop.near, reached = payment.day - reached <= NEAR_DAYS, payment.day
        stop.slot, stop.days = payment.slot, payment.day - day.day
        lag = clock.lags[stop.days]
        stop.level, stop.on_x, stop.on_y = -level, lag.loading_x - on_x, lag.loading_y - on_y
        level, on_x, on_y = log_bond_level(day, lag), lag.loading_x, lag.loading_y
        stop.level += level
        if not stop.near:
            fill_exponential(level, on_x, on_y, state, ledger.discounts[stop.slot])
        count += 1

    for lane in wide_packs():
        bond = total = spread_wide(0.0)
        for number in range(count):
            stop = ledger.stops[number]
            if stop.near:
                change = stop.level - stop.on_x * load_wide(state, X, lane)
                bond *= small_exp(change - stop.on_y * load_wide(state, Y, lane))
            else:
                bond = load_wide(ledger.discounts, stop.slot, lane)
            amount = load_wide(ledger.amounts, stop.slot, lane)
            total += amount * bond
            if len(rows) > 1:
                lag = clock.lags[stop.days]
                add_to(rows, 1 + lag.bucket, lane, lag.fall[0] * (amount * bond))
                add_to(rows, 2 + lag.bucket, lane, lag.fall[1] * (amount * bond))
            if stop.days == 0:
                add_to(ledger.due, 0, lane, amount * bond)
        add_to(rows, 0, lane, total)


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
    for lane in packs():
        add_to(amounts, lane, load(held, lane) * (scale * load(growth, lane) - offset))


@step
def exercise(
    book: Book, number: int, row: int, clock: Clock, states: Floats, ledger: Ledger, value: Floats
) -> None:
    """Deliver an option's terms, or fix its cash, where its ``value`` (1, LANES) is positive."""
    option, day = book.options[number], clock.days[row]
    fill(value, 0.0)
    span = (integer(option.begin), integer(option.end), integer(option.end), integer(-1))
    add_terms(book.terms, span, row, clock, states, ledger, value)
    held = ledger.exercised[number]
    for lane in packs():
        store(held, lane, where(load(value, 0, lane) <= 0.0, 0.0, option.quantity))
    if option.payment >= 0:
        payment, bond = book.payments[option.payment], ledger.bonds[0]
        lag, amounts = clock.lags[payment.day - day.day], ledger.amounts[payment.slot]
        fill_exponential(log_bond_level(day, lag), lag.loading_x, lag.loading_y, states[row], bond)
        for lane in packs():
            add_to(amounts, lane, load(held, lane) * load(value, 0, lane) / load(bond, lane))
