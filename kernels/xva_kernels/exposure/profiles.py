"""The exposure kernel: value less collateral on each date, and its deflated sums over paths."""

from collections import namedtuple
from typing import Any

from xva_kernels.arrays import BLOCK, INTEGRAL, PARTIAL_SUMS, Floats, Record, X, Y
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step, task
from xva_kernels.exposure.collateral import (
    NET_VM,
    Collateral,
    call_initial_margin,
    call_variation_margin,
    has_minimum_transfer,
    open_balances,
)
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import exp, positive_part
from xva_kernels.simd.packs import (
    WIDTH,
    Pack,
    add_to,
    broadcast,
    empty_rows,
    load,
    load_wide,
    packs,
    prefetch,
    store,
)
from xva_kernels.valuation.records import COLLECTED, DUE, OWED, POSTED, VALUE

# The rows of the sums. All are deflated.
SUMS = (
    "deflator", "value", "due", "epe_none", "ene_none",
    "vm", "epe_vm", "ene_vm",
    "im_collected", "im_posted", "epe_vm_im", "ene_vm_im",
)  # fmt: skip
# The rows of the cube, which are not deflated.
CUBES = ("exposure", "deflator", "value", "vm", "im_collected", "im_posted")

# Row numbers by name. Numba takes the fields of a named tuple as constants.
_SUM: Any = namedtuple("_SumRows", SUMS)(*range(len(SUMS)))
_CUBE: Any = namedtuple("_CubeRows", CUBES)(*range(len(CUBES)))

# How many of the rows are filled, by the number of collateral schemes.
SUM_COUNTS = {1: _SUM.vm, 2: _SUM.im_collected, 3: len(SUMS)}
CUBE_COUNTS = {1: _CUBE.vm, 2: _CUBE.im_collected, 3: len(CUBES)}


@parallel_kernel
def expose_paths(
    collateral: Collateral,
    states: Floats,
    values: Floats,
    margins: Floats,
    weights: Floats,
    sums: Floats,
    cube: Floats,
    parts: int,
) -> None:
    """Calls margin along each path, and computes the exposure on every date.

    ``states`` holds those of each currency. Adds to ``sums`` (dates, SUMS, PARTIAL_SUMS), block by
    block, deflated sums over the paths whose weight is 1, where ``weights`` is (blocks, BLOCK).
    Fills ``cube`` with each path's figures. It is (CUBES, dates, blocks · BLOCK), or only its first
    row. The dates are cut into ``parts`` for the threads, on which no figure depends.
    """
    count = len(collateral.dates)
    for part in prange(parts):
        dates = count * integer(part) // parts, count * (integer(part) + 1) // parts
        _expose_part(collateral, dates, (states, values, margins, weights), sums, cube)


@task
def _expose_part(
    collateral: Collateral,
    dates: tuple[int, int],
    chunk: tuple[Floats, Floats, Floats, Floats],
    sums: Floats,
    cube: Floats,
) -> None:
    blocks, rows = len(chunk[1]), sums.shape[1]
    balances = empty_rows(3 * blocks).reshape(blocks, 3, BLOCK)
    of_block = empty_rows(rows).reshape(-1, PARTIAL_SUMS)[:rows]
    _expose_dates(collateral, dates, chunk, balances, of_block, sums, cube)


@step
def _expose_dates(
    collateral: Collateral,
    dates: tuple[int, int],
    chunk: tuple[Floats, Floats, Floats, Floats],
    balances: Floats,
    of_block: Floats,
    sums: Floats,
    cube: Floats,
) -> None:
    """Takes all blocks through a range of dates, making the margin calls that each one sees."""
    states, values, margins, weights = chunk
    blocks = len(values)
    for block in range(blocks):
        open_balances(collateral, states, block, values[block], margins[block], balances[block])
    settled = -1
    if dates[0] < dates[1] and not has_minimum_transfer(collateral):
        settled = max(collateral.dates[dates[0]].call - 1, -1)  # earlier calls leave no trace
    for index in range(dates[0], dates[1]):
        following = collateral.dates[min(index + 1, len(collateral.dates) - 1)]
        prefetch(sums[min(index + 1, len(sums) - 1)])
        for block in range(blocks):
            prefetch(states[0, block, following.state_row, INTEGRAL])
            prefetch(values[block, following.value_row])
            if following.call >= 0:
                prefetch(values[block, collateral.calls[following.call].value_row, VALUE])
            own = balances[block]
            for number in range(settled + 1, collateral.dates[index].call + 1):
                call = collateral.calls[number]
                call_variation_margin(collateral, call, states, block, values[block], own[NET_VM])
                if collateral.schemes > 2:
                    simm = margins[block, call.margin_row]
                    call_initial_margin(collateral, call, states, block, simm, own)
            given = (states, values[block], weights[block], own)
            _expose_date(collateral, index, given, of_block, cube, block)
            for row in range(len(of_block)):
                add_to(sums, index, row, 0, load_wide(of_block, row, 0))
        settled = max(settled, collateral.dates[index].call)


@inline
def _expose_date(
    collateral: Collateral,
    index: int,
    given: tuple[Floats, Floats, Floats, Floats],
    sums: Floats,
    cube: Floats,
    block: int,
) -> None:
    """Fills one date's sums and cube. ``given`` is (states, values, weights, balances).

    With V the value, U the flows still owed and C the variation margin, exposure is H = V + U - C.
    With initial margin it is max(H - collected, 0) + min(H + posted, 0). What is owed or
    held in another currency counts at the date's own price.
    """
    states, values, weights, balances = given
    date = collateral.dates[index]
    cubes = len(cube) > 1
    today = integer(date.state_row)
    state = states[0, block, today]
    first_owed = OWED if values.shape[1] > OWED else DUE
    # The compiler would read a record again after every store.
    alive, margined = float(date.alive), float(date.margined)
    exponent = date.level, date.on_x, date.on_y, date.on_integral
    own, unpaid = values[date.value_row], values[date.unpaid_row : date.value_row]
    for row in range(len(sums)):
        for part in range(0, PARTIAL_SUMS, WIDTH):
            store(sums, row, part, broadcast(0.0))
    for lane in packs():
        part = lane % PARTIAL_SUMS
        path = block * BLOCK + lane
        deflator = _deflator(exponent, state, lane)
        weight = load(weights, lane) * deflator
        value = load(own, VALUE, lane)
        exposure = alive * value
        add_to(sums, _SUM.deflator, part, weight)
        add_to(sums, _SUM.value, part, weight * value)
        add_to(sums, _SUM.due, part, weight * load(own, DUE, lane))
        add_to(sums, _SUM.epe_none, part, weight * positive_part(exposure))
        add_to(sums, _SUM.ene_none, part, -weight * positive_part(-exposure))
        if cubes:
            store(cube, _CUBE.deflator, index, path, deflator)
            store(cube, _CUBE.value, index, path, value)
        if collateral.schemes > 1:
            exposure = margined * value
            for row in range(len(unpaid)):
                for currency in range(values.shape[1] - first_owed):
                    owed = load(unpaid, row, first_owed + currency, lane)
                    owed *= price_of(states, (currency, block, today), lane)
                    exposure += margined * (positive_part(owed) if collateral.only_we_pay else owed)
            held = margined * price_of(states, (collateral.cash, block, today), lane)
            balance = held * load(balances, NET_VM, lane)
            exposure -= balance
            add_to(sums, _SUM.vm, part, weight * balance)
            add_to(sums, _SUM.epe_vm, part, weight * positive_part(exposure))
            add_to(sums, _SUM.ene_vm, part, -weight * positive_part(-exposure))
            if cubes:
                store(cube, _CUBE.vm, index, path, balance)
        if collateral.schemes > 2:
            held = margined * price_of(states, (collateral.cash, block, today), lane)
            collected = held * load(balances, COLLECTED, lane)
            posted = held * load(balances, POSTED, lane)
            gain = positive_part(exposure - collected)
            loss = -positive_part(-exposure - posted)
            exposure = gain + loss
            add_to(sums, _SUM.im_collected, part, weight * collected)
            add_to(sums, _SUM.im_posted, part, weight * posted)
            add_to(sums, _SUM.epe_vm_im, part, weight * gain)
            add_to(sums, _SUM.ene_vm_im, part, weight * loss)
            if cubes:
                store(cube, _CUBE.im_collected, index, path, collected)
                store(cube, _CUBE.im_posted, index, path, posted)
        store(cube, _CUBE.exposure, index, path, exposure)


@inline
def deflator_of(date: Record, state: Floats, lane: int) -> Pack:
    """Returns an exposure date's deflator, from the state of the run's currency."""
    return _deflator((date.level, date.on_x, date.on_y, date.on_integral), state, lane)


@inline
def _deflator(terms: tuple[float, float, float, float], state: Floats, lane: int) -> Pack:
    level, on_x, on_y, on_integral = terms
    exponent = level + on_integral * load(state, INTEGRAL, lane)
    if on_x != 0.0 or on_y != 0.0:  # most measures can leave these rows unread
        exponent += on_x * load(state, X, lane) + on_y * load(state, Y, lane)
    return exp(exponent)
