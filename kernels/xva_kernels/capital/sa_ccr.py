"""The capital kernel: SA-CCR on every date and path, and the capital that it requires.

`xva_cli.basel.sa_ccr` has the same formulas for one day. Collateral is what the date's own margin
call leaves, since the add-on stands for the margin period of risk.
"""

import math
from typing import NamedTuple

from xva_kernels.adjoint.allocation import covered_share
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Record
from xva_kernels.capital.options import OPTION_ROWS, decide_option, scale_by_delta
from xva_kernels.capital.records import (
    BUCKETS,
    CAPITAL,
    EAD,
    MARGINED,
    RATIO,
    UNMARGINED,
    AgedBook,
    CapitalSlopes,
    Rules,
)
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.currencies.records import Timelines
from xva_kernels.exposure.collateral import (
    NET_VM,
    VM_COLLECTED,
    Collateral,
    call_initial_margin,
    call_variation_margin,
    open_balances,
)
from xva_kernels.exposure.profiles import deflator_of
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import exp, positive_part
from xva_kernels.simd.packs import (
    WIDTH,
    Pack,
    add_to,
    broadcast,
    empty_rows,
    lane_of,
    load,
    packs,
    store,
    where,
)
from xva_kernels.valuation.linear import fill
from xva_kernels.valuation.records import COLLECTED, VALUE

_TINY = 1e-100  # keeps a quotient finite where nothing is held
_ROUNDING = 1e-9  # of the value, by which V - C may miss the threshold that it equals


class _Work(NamedTuple):
    """One date's figures on a block. For slopes, each but the factors turns into its own slope."""

    totals: Floats  # (sets, 2 · BUCKETS, BLOCK): each column's sum in each bucket
    add_ons: Floats  # (2, BLOCK): with and without margining
    factors: Floats  # (positions, BLOCK) for slopes, and else one row that all share
    balances: Floats
    scratch: Floats


@parallel_kernel
def project_capital(
    book: AgedBook,
    rules: Rules,
    collateral: Collateral,
    timelines: Timelines,
    states: Floats,
    values: Floats,
    margins: Floats,
    weights: Floats,
    choices: Floats,
    sums: Floats,
    slopes: CapitalSlopes,
) -> None:
    """Fills ``sums`` (blocks, dates, 2 · schemes, PARTIAL_SUMS) with deflated EAD and capital.

    ``collateral`` has a call on each date but today. ``choices`` (blocks, rights, BLOCK) must hold
    those of any Bermudans, and gets the others. The other arrays are those of `expose_paths`.
    """
    for block in prange(len(values)):
        given = values[block], margins[block], weights[block], choices[block]
        _project_block(
            book, rules, collateral, timelines, states, integer(block), given, sums[block], slopes
        )


@task
def _project_block(
    book: AgedBook,
    rules: Rules,
    collateral: Collateral,
    timelines: Timelines,
    states: Floats,
    block: int,
    given: tuple[Floats, Floats, Floats, Floats],
    sums: Floats,
    slopes: CapitalSlopes,
) -> None:
    sets = len(book.sets)
    work = _Work(
        empty_rows(sets * 2 * BUCKETS).reshape(sets, 2 * BUCKETS, BLOCK),
        empty_rows(integer(2)),
        empty_rows(max(len(book.positions) if len(slopes.weights) else 0, 1)),
        empty_rows(integer(3)),
        empty_rows(integer(OPTION_ROWS)),
    )
    sums[:] = 0.0
    _walk(book, rules, collateral, timelines, states, block, given, work, sums, slopes)


@step
def _walk(
    book: AgedBook,
    rules: Rules,
    collateral: Collateral,
    timelines: Timelines,
    states: Floats,
    block: int,
    given: tuple[Floats, Floats, Floats, Floats],
    work: _Work,
    sums: Floats,
    slopes: CapitalSlopes,
) -> None:
    """Takes one block through the dates. ``given`` is (values, margins, weights, choices)."""
    values, margins, _, choices = given
    for option in book.options:
        if option.choice >= 0:
            choice = choices[option.choice]
            decide_option(option, book.terms, block, timelines, states, work.scratch, choice)
    open_balances(collateral, states, block, values, margins, work.balances)
    for index in range(book.dates):
        date = collateral.dates[index]
        if date.call >= 0 and collateral.schemes > 1:
            call = collateral.calls[date.call]
            call_variation_margin(collateral, call, states, block, values, work.balances[NET_VM])
            if collateral.schemes > 2:
                simm = margins[call.margin_row]
                call_initial_margin(collateral, call, states, block, simm, work.balances)
        at = block, integer(date.state_row)
        _fill_add_ons(book, rules, index, at, timelines, states, choices, work)
        _add_capital(rules, collateral, date, at, states, given, work, sums[index])
        if len(slopes.weights):
            _add_slopes(rules, collateral, index, at, states, given, work, slopes)
            _weigh_positions(book, rules, index, work, slopes.amounts[block])


@step
def _fill_add_ons(
    book: AgedBook,
    rules: Rules,
    index: int,
    at: tuple[int, int],
    timelines: Timelines,
    states: Floats,
    choices: Floats,
    work: _Work,
) -> None:
    """Sums the positions of date number ``index`` by hedging set, and those into the add-ons."""
    fill(work.add_ons, 0.0)
    for number in range(len(book.sets)):
        group, totals = book.sets[number], work.totals[number]
        is_maturity = number == len(book.sets) - 1
        if index >= group.dates and not is_maturity:
            continue
        fill(totals, 0.0)
        for place in range(group.begin, group.end):
            position = book.positions[place]
            if position.begin <= index < position.end:
                amounts = book.amounts[position.amounts + index - position.begin]
                factor = work.factors[min(place, len(work.factors) - 1)]
                _fill_factor(position, amounts[RATIO], at, states, choices, factor)
                if position.option >= 0:
                    option = book.options[position.option]
                    years = (option.expiry - timelines.days[0, at[1]].day) / rules.days_per_year
                    given = book.terms, at, timelines, states, work.scratch, factor
                    scale_by_delta(option, years, *given)
                first, second = amounts[MARGINED], amounts[UNMARGINED]
                row = integer(position.bucket)
                for lane in packs():
                    size = load(factor, lane)
                    add_to(totals, row, lane, first * size)
                    add_to(totals, BUCKETS + row, lane, second * size)
        for column in range(MARGINED if rules.is_margined else UNMARGINED, 2 * (not is_maturity)):
            for lane in packs():
                size = _effective_notional(rules, totals, column * BUCKETS, lane)[0]
                add_to(work.add_ons, column, lane, group.factor * size)


@inline
def _fill_factor(
    position: Record,
    ratio: float,
    at: tuple[int, int],
    states: Floats,
    choices: Floats,
    factor: Floats,
) -> None:
    """Fills ``factor`` with a position's price, where its condition holds."""
    currency, other = integer(position.currency), integer(position.other)
    choice, first, last = integer(position.choice), float(position.first), float(position.last)
    for lane in packs():
        price = price_of(states, (currency, at[0], at[1]), lane)
        if other >= 0:
            price = max(price, ratio * price_of(states, (other, at[0], at[1]), lane))
        if choice >= 0:
            chosen = load(choices, choice, lane)
            price = where((chosen >= first) & (chosen <= last), price, 0.0)
        store(factor, lane, price)


@inline
def _effective_notional(
    rules: Rules, totals: Floats, row: int, lane: int
) -> tuple[Pack, Pack, Pack, Pack]:
    """Returns √(D·ρ·D) for the buckets D from ``row`` on, and then the entries of ρ·D."""
    near, far = rules.adjacent_correlation, rules.distant_correlation
    short, middle = load(totals, row, lane), load(totals, row + 1, lane)
    long = load(totals, row + 2, lane)
    first = short + near * middle + far * long
    second = middle + near * (short + long)
    third = long + near * middle + far * short
    size = math.sqrt(positive_part(short * first + middle * second + long * third))
    return size, first, second, third


@inline
def _exposure(rules: Rules, uncovered: Pack, least: Pack, add_on: Pack) -> tuple[Pack, Pack, Pack]:
    """Returns RC + multiplier · add-on, and that product's slopes in V - C and in the add-on."""
    floor = rules.multiplier_floor
    exponent = min(uncovered, 0.0) / (2 * (1 - floor) * max(add_on, _TINY))
    power = exp(exponent)
    multiplier = floor + (1 - floor) * power
    total = max(uncovered, least) + multiplier * add_on
    on_add_on = multiplier - (1 - floor) * power * exponent
    return total, where(uncovered < 0.0, 0.5 * power, 0.0), on_add_on


@inline
def _collateral(
    collateral: Collateral, scheme: int, at: tuple[int, int], states: Floats, work: _Work, lane: int
) -> tuple[Pack, Pack, Pack]:
    """Returns a scheme's variation and initial margin, and max(threshold + MTA - NICA, 0)."""
    variation = initial = least = broadcast(0.0)
    if scheme > 0:
        cash = price_of(states, (collateral.cash, at[0], at[1]), lane)
        variation = cash * load(work.balances, NET_VM, lane)
        if scheme > 1:
            initial = cash * load(work.balances, COLLECTED, lane)
        terms = collateral.terms[VM_COLLECTED]
        uncalled = terms.threshold + terms.transfer - collateral.independent_amount
        unit = price_of(states, (collateral.currency, at[0], at[1]), lane)
        least = positive_part(unit * uncalled - initial)
    return variation, initial, least


@inline
def _capital_per_exposure(rules: Rules, lives: Floats, lane: int) -> tuple[Pack, Pack, Pack]:
    """Returns the capital for a unit of EAD, its slope in the maturity, and the maturity."""
    maturity = load(lives, BUCKETS, lane) / max(load(lives, 0, lane), _TINY)
    discount = exp(-rules.discount_rate * max(maturity, rules.least_maturity))
    weight = rules.default_weight + rules.cva_weight / rules.discount_rate * (1.0 - discount)
    slope = where(maturity > rules.least_maturity, rules.cva_weight * discount, 0.0)
    return weight, slope, maturity


@step
def _add_capital(
    rules: Rules,
    collateral: Collateral,
    date: Record,
    at: tuple[int, int],
    states: Floats,
    given: tuple[Floats, Floats, Floats, Floats],
    work: _Work,
    sums: Floats,
) -> None:
    """Adds each scheme's deflated EAD and capital on one date to ``sums``."""
    values, _, weights, _ = given
    state, lives = states[0, at[0], at[1]], work.totals[len(work.totals) - 1]
    for lane in packs():
        weight = rules.alpha * load(weights, lane) * deflator_of(date, state, lane)
        capital = _capital_per_exposure(rules, lives, lane)[0]
        value = load(values, date.value_row, VALUE, lane)
        for scheme in range(collateral.schemes):
            variation, initial, least = _collateral(collateral, scheme, at, states, work, lane)
            uncovered = value - variation - initial
            add_on = load(work.add_ons, UNMARGINED, lane)
            total = _exposure(rules, uncovered, broadcast(0.0), add_on)[0]
            if scheme > 0 and rules.is_margined:
                add_on = load(work.add_ons, MARGINED, lane)
                total = min(total, _exposure(rules, uncovered, least, add_on)[0])
            add_to(sums, 2 * scheme + EAD, lane % PARTIAL_SUMS, weight * total)
            add_to(sums, 2 * scheme + CAPITAL, lane % PARTIAL_SUMS, weight * total * capital)


@step
def _add_slopes(
    rules: Rules,
    collateral: Collateral,
    index: int,
    at: tuple[int, int],
    states: Floats,
    given: tuple[Floats, Floats, Floats, Floats],
    work: _Work,
    slopes: CapitalSlopes,
) -> None:
    """Adds the slopes in value and SIMM, and turns the add-ons and the maturity into theirs."""
    values, margins, weights, _ = given
    date, scheme = collateral.dates[index], collateral.schemes - 1
    state, lives = states[0, at[0], at[1]], work.totals[len(work.totals) - 1]
    zero, one = broadcast(0.0), broadcast(1.0)
    for lane in packs():
        weight = rules.alpha * slopes.weights[index] * load(weights, lane)
        weight *= deflator_of(date, state, lane)
        value = load(values, date.value_row, VALUE, lane)
        variation, initial, least = _collateral(collateral, scheme, at, states, work, lane)
        uncovered = value - variation - initial
        add_on = load(work.add_ons, UNMARGINED, lane)
        total, on_value, on_unmargined = _exposure(rules, uncovered, zero, add_on)
        on_margined = floor = zero
        if rules.is_margined:
            found = _exposure(rules, uncovered, least, load(work.add_ons, MARGINED, lane))
            counts = found[0] < total
            total, on_value = min(total, found[0]), where(counts, found[1], on_value)
            on_margined = where(counts, found[2], 0.0)
            on_unmargined = where(counts, 0.0, on_unmargined)
            floor = where(counts, least, 0.0)
        is_replaced = uncovered - floor > _ROUNDING * abs(value)
        on_initial = -on_value - where(is_replaced | (floor > 0.0), 1.0, 0.0)
        on_value += where(is_replaced, 1.0, 0.0)

        capital, on_maturity, maturity = _capital_per_exposure(rules, lives, lane)
        on_maturity *= weight * total / max(load(lives, 0, lane), _TINY)
        store(lives, 0, lane, -maturity * on_maturity)
        store(lives, BUCKETS, lane, on_maturity)
        weight *= capital
        store(work.add_ons, MARGINED, lane, weight * on_margined)
        store(work.add_ons, UNMARGINED, lane, weight * on_unmargined)
        on_value *= weight * (1.0 - covered_share(variation, value, one))
        add_to(slopes.values, at[0], date.value_row, slopes.on_value, lane, on_value)
        if slopes.on_margin >= 0 and date.call >= 0:
            row = collateral.calls[date.call].margin_row
            on_initial *= weight * covered_share(initial, load(margins, row, COLLECTED, lane), one)
            add_to(slopes.margins, at[0], row, slopes.on_margin, lane, on_initial)


@step
def _weigh_positions(book: AgedBook, rules: Rules, index: int, work: _Work, out: Floats) -> None:
    """Fills ``out`` with the slopes in one date's amounts, after `_add_slopes`."""
    for number in range(len(book.sets)):
        group, totals = book.sets[number], work.totals[number]
        if index >= group.dates:
            continue
        for column in range(2 * (number < len(book.sets) - 1)):
            row = column * BUCKETS
            for lane in packs():
                size, first, second, third = _effective_notional(rules, totals, row, lane)
                slope = group.factor * load(work.add_ons, column, lane) / max(size, _TINY)
                slope = where(size > 0.0, slope, 0.0)
                store(totals, row, lane, slope * first)
                store(totals, row + 1, lane, slope * second)
                store(totals, row + 2, lane, slope * third)
        for place in range(group.begin, group.end):
            position = book.positions[place]
            for column in range(2 * (position.begin <= index < position.end)):
                row, total = column * BUCKETS + position.bucket, broadcast(0.0)
                for lane in packs():
                    total += load(totals, row, lane) * load(work.factors, place, lane)
                summed = 0.0
                for lane in range(WIDTH):
                    summed += lane_of(total, lane)
                out[position.amounts + index - position.begin, column] = summed
