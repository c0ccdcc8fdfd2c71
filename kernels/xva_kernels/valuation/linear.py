"""Linear flows along a block of paths: bonds, coupons that have fixed, and exercised options."""

from typing import NamedTuple

import numpy as np

from xva_kernels.arrays import Floats, Record, Records, X, Y, record
from xva_kernels.compiler.jit import inline, integer, step, task
from xva_kernels.simd.elementary import small_exp
from xva_kernels.simd.packs import (
    add_to,
    broadcast_wide,
    empty_rows,
    load,
    load_wide,
    packs,
    store,
    where,
    wide_packs,
)
from xva_kernels.valuation.bonds import (
    add_products,
    fill_bond,
    fill_exponential,
    fill_growth,
    first_alive,
    gather_bond,
    log_bond_level,
    state_row,
)
from xva_kernels.valuation.records import OWN, Book, Timeline

# Over so few days a bond changes by less than 1% unless |x| + |y| exceeds 90%.
NEAR_DAYS = 4
_BONDS_AT_ONCE = 16  # they stay in the first-level cache

# An open payment has fixed, and is paid ``days`` ahead. If it is ``near`` the one before, its bond
# is that one's times exp(level - on_x · x - on_y · y). One that is ``due`` changes hands today.
_OPEN_PAYMENT = record("days slot near due", "level on_x on_y")


class Ledger(NamedTuple):
    """What a block of paths remembers from day to day: exercises and fixed amounts.

    Those are the first two fields. The others are scratch arrays for one day.
    """

    exercised: Floats  # (quantities, BLOCK): what each path holds; see `Book`
    amounts: Floats  # (slots, BLOCK): payments that have fixed, as present values today
    due: Floats  # (1, BLOCK): the part of the value that is paid on the day
    coefficients: Floats
    bonds: Floats
    open_payments: Records
    discounts: Floats


@task
def open_ledger(held: int, slots: int, rows: int, basis: int) -> Ledger:
    """Allocates a ledger for ``held`` quantities, ``rows`` of value and bumps, and basis bonds."""
    ledger = Ledger(
        empty_rows(held),
        empty_rows(slots),
        empty_rows(integer(1)),
        np.empty((_BONDS_AT_ONCE, rows)),
        empty_rows(max(_BONDS_AT_ONCE, basis)),
        np.empty(slots, _OPEN_PAYMENT),
        empty_rows(slots),
    )
    fill(ledger.exercised, 1.0)
    fill(ledger.amounts, 0.0)
    return ledger


@inline
def fill(rows: Floats, value: float) -> None:
    for row in range(len(rows)):
        for lane in wide_packs():
            store(rows, row, lane, broadcast_wide(value))


@step
def add_terms(
    terms: Records,
    span: tuple[int, int, int, int],
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> None:
    """Adds a range of terms to ``rows`` bond by bond, without any proxy.

    ``span`` is (begin, bumps_only, end, option). The terms ``begin`` to ``end`` count on the paths
    where that option was exercised, or on all if it is OWN. The terms from ``bumps_only`` on leave
    the value in row 0 alone, because a series has supplied it.
    """
    begin, bumps_only, end, option = span
    today = timeline.days[row].day
    count = integer(0)
    position = first_alive(terms, begin, end, today)
    while position < end:
        term = terms[position]
        coefficients = ledger.coefficients[count, : len(rows)]
        position, alive, _, due = gather_bond(terms, position, end, today, timeline, coefficients)
        if alive:
            if position > bumps_only:
                coefficients[0] = 0.0
            bond = ledger.bonds[count]
            fill_bond(term, row, timeline, states, bond)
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


@inline
def add_running_coupons(
    book: Book, row: int, timeline: Timeline, states: Floats, ledger: Ledger, rows: Floats
) -> None:
    """Adds the overnight coupons that are compounding, which grow with the bank account."""
    if book.running_end > book.bonds_end:
        span = (book.bonds_end, book.running_end, book.running_end, integer(OWN))
        add_terms(book.terms, span, row, timeline, states, ledger, rows)


@inline
def clear_payments(book: Book, first: int, today: int, ledger: Ledger) -> int:
    """Frees the slots of payments made before ``today``. Returns the next payment to be made."""
    while first < len(book.payments) and book.payments[first].due < today:
        slot = book.payments[first].slot
        fill(ledger.amounts[slot : slot + 1], 0.0)
        first += 1
    return first


@inline
def add_payments(
    book: Book,
    first: int,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    rows: Floats,
) -> None:
    """Adds to ``rows`` the discounted amounts that have fixed and are not yet paid.

    ``first`` numbers the next payment to be made.
    """
    day = timeline.days[row]
    state = states[state_row(timeline, row)]
    count = 0
    reached = -NEAR_DAYS - 1
    level = 0.0
    on_x = 0.0
    on_y = 0.0
    for number in range(first, min(first + book.slots, len(book.payments))):
        payment = book.payments[number]
        entry = ledger.open_payments[count]
        if payment.opened >= day.day:
            continue
        # A large book pays on most days, and a short series turns one day's bond into the next's.
        entry.near = abs(payment.day - reached) <= NEAR_DAYS
        reached = payment.day
        entry.slot = payment.slot
        entry.due = payment.due == day.day
        entry.days = payment.day - day.day
        lag = timeline.lags[entry.days]
        entry.level = -level
        entry.on_x = lag.loading_x - on_x
        entry.on_y = lag.loading_y - on_y
        level = log_bond_level(day, lag)
        on_x = lag.loading_x
        on_y = lag.loading_y
        entry.level += level
        if not entry.near:
            fill_exponential(level, on_x, on_y, state, ledger.discounts[entry.slot])
        count += 1

    for lane in wide_packs():
        bond = total = broadcast_wide(0.0)
        for number in range(count):
            entry = ledger.open_payments[number]
            if entry.near:
                change = entry.level - entry.on_x * load_wide(state, X, lane)
                bond *= small_exp(change - entry.on_y * load_wide(state, Y, lane))
            else:
                bond = load_wide(ledger.discounts, entry.slot, lane)
            amount = load_wide(ledger.amounts, entry.slot, lane)
            total += amount * bond
            if len(rows) > 1:
                lag = timeline.lags[entry.days]
                add_to(rows, 1 + lag.bucket, lane, lag.discount_change[0] * (amount * bond))
                add_to(rows, 2 + lag.bucket, lane, lag.discount_change[1] * (amount * bond))
            if entry.due:
                add_to(ledger.due, 0, lane, amount * bond)
        add_to(rows, 0, lane, total)


@inline
def fix_coupon(
    book: Book, fixing: Record, row: int, timeline: Timeline, states: Floats, ledger: Ledger
) -> None:
    """Fixes a floating coupon on each path's own state, and adds it to its payment."""
    day = timeline.days[row]
    growth = ledger.bonds[0]
    if fixing.compounded:
        fill_growth(0.0, fixing.start, row, timeline, states, growth)
    else:
        start, end = timeline.lags[fixing.start - day.day], timeline.lags[fixing.end - day.day]
        level = log_bond_level(day, start) - log_bond_level(day, end)
        on_x, on_y = start.loading_x - end.loading_x, start.loading_y - end.loading_y
        fill_exponential(level, on_x, on_y, states[state_row(timeline, row)], growth)
    amounts = ledger.amounts[book.payments[fixing.payment].slot]
    held = ledger.exercised[fixing.option]
    scale = fixing.scale
    offset = fixing.offset
    for lane in packs():
        add_to(amounts, lane, load(held, lane) * (scale * load(growth, lane) - offset))


@step
def exercise(
    book: Book,
    number: int,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    value: Floats,
) -> None:
    """Exercises option ``number`` on the paths where its underlying is worth more than 0.

    It delivers the option's terms, or fixes its cash settlement. ``value`` (1, BLOCK) is
    overwritten with the underlying's value.
    """
    option = book.options[number]
    fill_underlying(book, option, row, timeline, states, ledger, value)
    held = ledger.exercised[number]
    for lane in packs():
        store(held, lane, where(load(value, 0, lane) <= 0.0, 0.0, option.quantity))
    if option.payment >= 0:
        settle_in_cash(book, integer(option.payment), held, value, row, timeline, states, ledger)


@inline
def fill_underlying(
    book: Book,
    right: Record,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    value: Floats,
) -> None:
    """Fills ``value`` (1, BLOCK) with that of the terms that an exercise would deliver."""
    fill(value, 0.0)
    span = (integer(right.begin), integer(right.end), integer(right.end), integer(OWN))
    add_terms(book.terms, span, row, timeline, states, ledger, value)


@step
def settle_in_cash(
    book: Book,
    number: int,
    held: Floats,
    value: Floats,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
) -> None:
    """Adds to payment ``number`` the amount that is worth ``held`` times ``value`` on the day."""
    day = timeline.days[row]
    payment = book.payments[number]
    bond = ledger.bonds[0]
    lag = timeline.lags[payment.day - day.day]
    amounts = ledger.amounts[payment.slot]
    fill_exponential(
        log_bond_level(day, lag),
        lag.loading_x,
        lag.loading_y,
        states[state_row(timeline, row)],
        bond,
    )
    for lane in packs():
        add_to(amounts, lane, load(held, lane) * load(value, 0, lane) / load(bond, lane))
