"""One book on one day of a block of paths: exercise, valuation and fixings.

Each kind of position has one step, which adds its value and its bumps to the day's rows:

    add_running_coupons   overnight coupons within their period
    add_payments          amounts that have fixed on the path and are not yet paid
    add_bonds             all other linear flows, and a swap that an option has delivered
    add_deliveries        flows that a Bermudan or an FX fixing has delivered
    add_pool              all that has been delivered, where that is much
    add_option            a European option before its expiry
    add_series            many of those together
    add_bermudans         Bermudans that have not been exercised
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import BLOCK, SIMM_TENOR_COUNT, Floats
from xva_kernels.compiler.jit import inline, integer, task
from xva_kernels.valuation.bermudans import add_bermudans, exercise_bermudans
from xva_kernels.valuation.bond_proxies import add_bonds
from xva_kernels.valuation.bonds import state_row
from xva_kernels.valuation.deliveries import PoolWork, add_deliveries, add_pool, pool_work
from xva_kernels.valuation.linear import (
    Ledger,
    add_payments,
    add_running_coupons,
    exercise,
    fix_coupon,
)
from xva_kernels.valuation.option_series import SeriesWork, add_outside, add_series, series_work
from xva_kernels.valuation.options import OptionWork, add_option, option_work
from xva_kernels.valuation.records import OWN, BondProxies, Book, Simm, Timeline
from xva_kernels.valuation.table_records import RISK_WIDTH, Tables


class Work(NamedTuple):
    """The scratch arrays of all kinds of position."""

    option: OptionWork
    series: SeriesWork
    pool: PoolWork
    bermudan: NDArray[np.float32]


@task
def open_work(tables: Tables, widest: int, rows: int, books: int) -> Work:
    """Allocates for options of ``widest`` bonds, ``rows`` of value and bumps, and ``books``."""
    width = (rows + SIMM_TENOR_COUNT + RISK_WIDTH) * (len(tables.periods) > 0)
    return Work(
        option_work(widest, rows),
        series_work(tables, rows),
        pool_work(tables, books),
        np.zeros(BLOCK * width, np.float32),
    )


@inline
def exercise_options(
    book: Book,
    tables: Tables,
    row: int,
    timeline: Timeline,
    states: Floats,
    ledger: Ledger,
    scratch: Floats,
) -> None:
    """Decides on the options that can be exercised on the day. ``scratch`` is (1, BLOCK)."""
    for number in range(len(book.options)):
        if book.options[number].expiry == timeline.days[row].day:
            exercise(book, number, row, timeline, states, ledger, scratch)
    if len(book.bermudans):
        exercise_bermudans(book, tables, row, timeline, states, ledger, scratch)


@inline
def add_positions(
    book: Book,
    proxies: BondProxies,
    tables: Tables,
    numbers: tuple[int, int, int],
    row: int,
    timeline: Timeline,
    simm: Simm,
    states: Floats,
    ledger: Ledger,
    work: Work,
    rows: Floats,
    vegas: Floats,
) -> tuple[int, bool]:
    """Adds a book's value and any bumps to ``rows``, and with those its vega risk to ``vegas``.

    ``numbers`` are those of the book, of its next payment and of its next proxy. Returns the next
    proxy after the day, and whether any option has yet to expire.
    """
    own, payment, proxy = numbers
    day = timeline.days[row]
    add_running_coupons(book, row, timeline, states, ledger, rows)
    add_payments(book, payment, row, timeline, states, ledger, rows)
    proxy = add_bonds(book, integer(OWN), proxies, proxy, row, timeline, states, ledger, rows)
    series = pool = members = -1
    if len(book.schedule):
        series, pool = book.schedule[row].series, book.schedule[row].pool
    outside = has_options = False
    if series >= 0:
        entry = tables.series[series]
        members = entry.members
        outside = add_series(
            tables, entry, row, day, states[state_row(timeline, row)], work.series, rows, vegas
        )
    for number in range(len(book.options)):
        option = book.options[number]
        if day.day < option.expiry:
            has_options = True
            is_member = series >= 0 and tables.shorts[members + number] != 0
            if outside or not is_member:
                exact = work.series.exact
                into = (exact[: len(rows)], exact[len(rows) :]) if is_member else (rows, vegas)
                add_option(book, option, row, timeline, simm, states, work.option, into[0], into[1])
        elif option.payment < 0 and pool < 0 and day.day <= book.terms[option.end - 1].bond:
            # It has delivered its swap, where it was exercised.
            proxy = add_bonds(book, number, proxies, proxy, row, timeline, states, ledger, rows)
    if outside:
        add_outside(work.series, rows, vegas)
    if pool >= 0:
        add_pool(tables, tables.pools[pool], row, timeline, states, ledger, work.pool, own, rows)
    else:
        add_deliveries(book.deliveries, book.terms, row, timeline, states, ledger, rows)
    if len(book.bermudans):
        has_options |= add_bermudans(
            book.bermudans,
            tables,
            row,
            integer(day.day),
            states[state_row(timeline, row)],
            ledger,
            work.bermudan,
            rows,
            vegas,
        )
    return proxy, has_options


@inline
def fix_coupons(
    book: Book, fixing: int, row: int, timeline: Timeline, states: Floats, ledger: Ledger
) -> int:
    """Fixes the day's coupons, from number ``fixing`` on, and returns the number of the next.

    It follows the day's valuation, since a coupon still has delta on its fixing day.
    """
    while fixing < len(book.fixings) and book.fixings[fixing].day == timeline.days[row].day:
        fix_coupon(book, book.fixings[fixing], row, timeline, states, ledger)
        fixing += 1
    return fixing
