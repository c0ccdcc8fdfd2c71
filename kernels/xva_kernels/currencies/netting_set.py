"""The valuation kernel for several currencies: value and initial margin along blocks of paths.

On each day, every book is valued in its own currency by the steps of `valuation.netting_set`. The
positions in two currencies follow, and then all is converted at the path's prices.
"""

import numpy as np

from xva_kernels.arrays import (
    BLOCK,
    SIMM_TENOR_COUNT,
    Floats,
    Integers,
    Record,
    Records,
    Singles,
)
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.conversions import (
    add_conversions,
    fix_price,
    timeline_of,
)
from xva_kernels.currencies.fx_options import add_fx_options
from xva_kernels.currencies.records import Books, Figures, FxBook, JointSimm, Timelines
from xva_kernels.currencies.simm import BUCKET, CLASS_ROWS, fill_joint_margins
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.packs import broadcast, empty_rows, load, packs, prefetch, store
from xva_kernels.valuation.linear import Ledger, clear_payments, fill, open_ledger
from xva_kernels.valuation.netting_set import copy
from xva_kernels.valuation.positions import (
    Work,
    add_positions,
    exercise_options,
    fix_coupons,
    open_work,
)
from xva_kernels.valuation.records import DUE, OWED, VALUE, BondProxies, Book, Simm
from xva_kernels.valuation.simm import add_shares
from xva_kernels.valuation.table_records import Tables

# Each book's next payment, proxy and fixing.
_PAYMENT, _PROXY, _FIXING = range(3)


@parallel_kernel
def value_joint_paths(
    entries: Records,
    book: Book,
    proxies: BondProxies,
    tables: Tables,
    fx: FxBook,
    timelines: Timelines,
    rates: Simm,
    simm: JointSimm,
    days: int,
    states: Floats,
    values: Floats,
    margins: Floats,
    risks: Floats,
    gradient: Singles,
    first: int,
) -> None:
    """Values a set on the first ``days`` of ``states`` (currencies, blocks, days, 4, BLOCK).

    The first three arguments are the fields of `Books`, which a parallel loop cannot take whole.
    ``rates`` is any one currency's SIMM, for the shocks that define vega.

    It fills ``values`` and ``margins`` as `value_paths` does, in the run's currency. If ``values``
    has rows from OWED on, those get the amount that is paid in each currency. The rows of ``risks``
    are each currency's deltas and vegas, the FX deltas, the basis deltas and each pair's vegas.
    In a ``gradient``, the rows of the basis deltas hold the derivatives in each currency's value.
    """
    for block in prange(len(values)):
        outputs = (values[block], margins[block], risks[block], gradient[block])
        books = Books(entries, book, proxies)
        _value_block(
            books, tables, fx, timelines, rates, simm, days, first, integer(block), states, outputs
        )


@task
def _value_block(
    books: Books,
    tables: Tables,
    fx: FxBook,
    timelines: Timelines,
    rates: Simm,
    simm: JointSimm,
    days: int,
    first: int,
    block: int,
    states: Floats,
    outputs: tuple[Floats, Floats, Floats, Singles],
) -> None:
    currencies = len(simm.currencies)
    rows = 1 + simm.delta_forms.shape[1]
    figures = Figures(
        empty_rows(currencies * rows).reshape(currencies, rows, BLOCK),
        empty_rows(currencies).reshape(currencies, 1, BLOCK),
        empty_rows(currencies).reshape(currencies, 1, BLOCK),
        empty_rows(currencies * SIMM_TENOR_COUNT).reshape(currencies, SIMM_TENOR_COUNT, BLOCK),
        np.ones(currencies, np.int64),
        empty_rows(integer(1)),
        empty_rows(currencies),
        empty_rows(currencies),
        empty_rows(len(simm.pairs) * SIMM_TENOR_COUNT).reshape(
            len(simm.pairs), SIMM_TENOR_COUNT, BLOCK
        ),
    )
    last = books.entries[-1]
    quantities = integer(last.first_held + last.quantities)
    slots = integer(last.first_slot + last.slots)
    ledger = open_ledger(quantities, slots, rows, books.proxies.basis.shape[1])
    work = open_work(tables, books.book.widest_option, rows, len(books.entries))
    cursors = np.zeros((len(books.entries), 3), np.int64)
    bumps = empty_rows(rows)
    scratch = (
        np.empty(2 * max(currencies, len(simm.pairs)), BUCKET),
        np.empty(rows + SIMM_TENOR_COUNT, np.int64),
        empty_rows(integer(2 * CLASS_ROWS)).reshape(2, CLASS_ROWS, BLOCK),
    )
    given = books, tables, fx, timelines, rates, simm
    _walk(
        given, (days, first, block), states, ledger, work, figures, cursors, bumps, scratch, outputs
    )


@step
def _walk(
    given: tuple[Books, Tables, FxBook, Timelines, Simm, JointSimm],
    numbers: tuple[int, int, int],
    states: Floats,
    ledger: Ledger,
    work: Work,
    figures: Figures,
    cursors: Integers,
    bumps: Floats,
    scratch: tuple[Records, Integers, Floats],
    outputs: tuple[Floats, Floats, Floats, Singles],
) -> None:
    """Walks one block through the days: FX fixings, the books, the pairs, and then SIMM."""
    books, tables, fx, timelines, rates, simm = given
    days, first, block = numbers
    values, margins, risks, gradient = outputs
    fixing = 0
    for row in range(days):
        day = timelines.days[0, row]
        at = (block, row)
        while fixing < len(fx.fixings) and fx.fixings[fixing].day == day.day:
            held = ledger.exercised[fx.fixings[fixing].held]
            fix_price(fx.fixings[fixing], block, row, timelines, states, held)
            fixing += 1
        _walk_books(
            books, tables, cursors, at, timelines, rates, simm, states, ledger, work, figures
        )
        if day.value_row >= 0:
            _add_pairs(fx, at, timelines, simm, states, ledger, bumps, figures)
            _store_values(figures, at, states, values[day.value_row])
        kept = day.margin_row - first
        if day.margin_row >= 0 and len(gradient):
            _store_shares(simm, figures, gradient[kept], scratch[1], margins[day.margin_row])
        elif day.margin_row >= 0:
            fill_joint_margins(simm, figures, states, at, scratch, margins[day.margin_row])
            if 0 <= kept < len(risks):
                _store_risks(simm, figures, risks[kept])


@step
def _walk_books(
    books: Books,
    tables: Tables,
    cursors: Integers,
    at: tuple[int, int],
    timelines: Timelines,
    rates: Simm,
    simm: JointSimm,
    all_states: Floats,
    all_ledgers: Ledger,
    work: Work,
    figures: Figures,
) -> None:
    """Takes each book through one day: payments, exercise, valuation, and then fixings."""
    block, row = at
    for number in range(len(books.entries)):
        entry = books.entries[number]
        currency = integer(entry.currency)
        timeline = timeline_of(timelines, currency)
        day = timeline.days[row]
        states = all_states[currency, block]
        book = _book_of(books.book, number, entry)
        ledger = _ledger_of(all_ledgers, entry, figures.due[currency])
        cursor = cursors[number]
        is_alive = day.day <= entry.last
        if is_alive:
            prefetch(states[min(row + 2, len(states) - 1)])
            cursor[_PAYMENT] = clear_payments(book, cursor[_PAYMENT], day.day, ledger)
            exercise_options(book, tables, row, timeline, states, ledger, figures.options)

        margined = day.margin_row >= 0
        vegas = figures.vegas[currency]
        rows = figures.rows[currency, : 1 + simm.currencies[currency].deltas if margined else 1]
        if entry.exempt:
            rows = figures.exempt[currency]
        elif day.value_row >= 0:
            fill(rows, 0.0)
            fill(figures.exempt[currency], 0.0)
            fill(ledger.due, 0.0)
            if margined and figures.has_vega[currency]:
                fill(vegas, 0.0)
                figures.has_vega[currency] = 0
        if is_alive and day.value_row >= 0:
            proxies = _proxies_of(books.proxies, number, entry)
            numbers = (number, cursor[_PAYMENT], cursor[_PROXY])
            cursor[_PROXY], has_options = add_positions(
                book,
                proxies,
                tables,
                numbers,
                row,
                timeline,
                rates,
                states,
                ledger,
                work,
                rows,
                vegas,
            )
            figures.has_vega[currency] |= has_options and margined
        cursor[_FIXING] = fix_coupons(book, cursor[_FIXING], row, timeline, states, ledger)


@inline
def _book_of(stack: Book, number: int, entry: Record) -> Book:
    return Book(
        stack.terms[number],
        integer(entry.bonds_end),
        integer(entry.running_end),
        stack.fixings[number][: entry.fixings],
        stack.payments[number][: entry.payments],
        integer(entry.slots),
        stack.options[number][: entry.options],
        stack.variances[number],
        stack.option_bases[number],
        stack.option_weights[number],
        stack.widest_option,
        stack.deliveries[number][: entry.deliveries],
        integer(entry.quantities),
        stack.bermudans[number][: entry.bermudans],
        stack.exercises[number],
        stack.schedule[number][: entry.schedule],
    )


@inline
def _proxies_of(stack: BondProxies, number: int, entry: Record) -> BondProxies:
    return BondProxies(
        stack.entries[number][: entry.entries],
        stack.shapes[number],
        stack.series[number],
        stack.basis[number][: entry.basis],
        stack.projected[number],
    )


@inline
def _ledger_of(shared: Ledger, entry: Record, due: Floats) -> Ledger:
    """Returns a book's own rows of the ledger, with the scratch arrays that all books share."""
    return Ledger(
        shared.exercised[entry.first_held : entry.first_held + entry.quantities],
        shared.amounts[entry.first_slot : entry.first_slot + entry.slots],
        due,
        shared.coefficients,
        shared.bonds,
        shared.open_payments,
        shared.discounts,
    )


@step
def _add_pairs(
    fx: FxBook,
    at: tuple[int, int],
    timelines: Timelines,
    simm: JointSimm,
    states: Floats,
    ledger: Ledger,
    bumps: Floats,
    figures: Figures,
) -> None:
    """Adds every pair's conversions and options to the day's figures."""
    margined = timelines.days[0, at[1]].margin_row >= 0
    fill(figures.options, 0.0)
    if margined:
        fill(figures.fx_deltas, 0.0)
        for pair in range(len(figures.fx_vegas)):
            fill(figures.fx_vegas[pair], 0.0)
    for number in range(len(fx.pairs)):
        rows = 1 + simm.currencies[fx.pairs[number].domestic].deltas if margined else 1
        add_conversions(fx, number, at, timelines, states, ledger, bumps[:rows], figures)
        add_fx_options(fx, number, at, timelines, states, ledger.bonds, figures)


@step
def _store_values(figures: Figures, at: tuple[int, int], states: Floats, out: Floats) -> None:
    """Stores the value and the amount due, each summed over the currencies at their prices."""
    for lane in packs():
        value = load(figures.options, 0, lane)
        due = broadcast(0.0)
        for currency in range(len(figures.rows)):
            price = price_of(states, (currency, at[0], at[1]), lane)
            own = load(figures.rows, currency, 0, lane) + load(figures.exempt, currency, 0, lane)
            value += price * own
            due += price * load(figures.due, currency, 0, lane)
        store(out, VALUE, lane, value)
        store(out, DUE, lane, due)
    for currency in range(len(out) - OWED):
        copy(figures.due[currency], out[OWED + currency :])


@step
def _store_shares(
    simm: JointSimm, figures: Figures, gradient: Singles, used: Integers, out: Floats
) -> None:
    """Fills ``out`` with the figures' contributions to the SIMM that has this ``gradient``."""
    fill(out, 0.0)
    row, count = integer(0), len(simm.currencies)
    for currency in range(count):
        deltas = integer(simm.currencies[currency].deltas)
        add_shares(gradient, row, figures.rows[currency, 1 : 1 + deltas], used, out)
        if figures.has_vega[currency]:
            add_shares(gradient, row + deltas, figures.vegas[currency], used, out)
        row += deltas + SIMM_TENOR_COUNT
    for currency in range(count):
        add_shares(gradient, row + currency, figures.fx_deltas[currency : currency + 1], used, out)
        add_shares(gradient, row + count + currency, figures.rows[currency, :1], used, out)
    row += 2 * count
    for pair in range(len(figures.fx_vegas)):
        add_shares(gradient, row + pair * SIMM_TENOR_COUNT, figures.fx_vegas[pair], used, out)


@step
def _store_risks(simm: JointSimm, figures: Figures, out: Floats) -> None:
    row = 0
    for currency in range(len(simm.currencies)):
        deltas = simm.currencies[currency].deltas
        copy(figures.rows[currency, 1 : 1 + deltas], out[row:])
        copy(figures.vegas[currency], out[row + deltas :])
        row += deltas + SIMM_TENOR_COUNT
    copy(figures.fx_deltas, out[row:])
    copy(figures.basis, out[row + len(figures.basis) :])
    row += 2 * len(figures.basis)
    for pair in range(len(figures.fx_vegas)):
        copy(figures.fx_vegas[pair], out[row + pair * SIMM_TENOR_COUNT :])
