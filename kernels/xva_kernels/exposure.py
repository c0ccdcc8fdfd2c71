"""Collateral, exposure, and their sums over paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.elementary import exp, positive_part
from xva_kernels.jit import inline, parallel_kernel, prange, step, task
from xva_kernels.layout import COLUMNS, INTEGRAL, LANES, Floats, Record, Records, X, Y, record
from xva_kernels.packs import WIDTH, Pack, add_to, load, packs, prefetch, spread, store, where
from xva_kernels.valuation import COLLECTED, DUE, POSTED, VALUE

# An exposure date. It sees the collateral of margin call number ``call`` (-1: the opening
# balances), and the flows due from value row ``unpaid_row`` on are still owed. The deflator is
# exp(level + on_x · x + on_y · y + on_integral · ∫(x + y)). Exposure without collateral counts
# while the set is ``alive``, and exposure with collateral while it is ``margined``.
EXPOSURE_DATE = record(
    "state_row value_row unpaid_row call alive margined", "level on_x on_y on_integral"
)

# A margin call. Since the call before, a balance has grown by exp(level + on_x · x + on_y · y),
# at the state in row ``previous_row``.
CALL = record("value_row margin_row previous_row", "level on_x on_y")

# The rows of the sums. All are deflated. A run fills as many as its CSA needs.
SUMS = (
    "deflator", "value", "due", "epe_none", "ene_none",
    "vm", "epe_vm", "ene_vm",
    "im_collected", "im_posted", "epe_vm_im", "ene_vm_im",
)  # fmt: skip
# The rows of the cube, not deflated, and how many of each there are per number of schemes.
CUBES = ("exposure", "deflator", "value", "vm", "im_collected", "im_posted")
SUM_COUNTS = (0, 5, 8, 12)
CUBE_COUNTS = (0, 3, 4, 6)

# One party's terms for one kind of margin. ``opening`` is what it has given at the start,
# unless that is ``called`` on today's figures.
TERMS = record("called", "threshold transfer opening")
# Rows of the terms: what the counterparty gives us, and what we give.
VM_COLLECTED, VM_POSTED, IM_COLLECTED, IM_POSTED = range(4)
# A block's balances are IM, in the rows COLLECTED and POSTED, and then net VM.
_VM = 2


class Collateral(NamedTuple):
    """A netting set's margin terms. ``schemes`` is 1 without a CSA, 2 with VM and 3 with IM too."""

    dates: Records
    calls: Records
    schemes: int
    terms: Records
    independent_amount: float
    only_we_pay: bool  # of the flows in the margin period, only those due to us stay owed
    im_transfer_on_level: bool  # the paper's rule: IM is held in full if it exceeds the minimum


@parallel_kernel
def expose_paths(
    collateral: Collateral,
    states: Floats,
    values: Floats,
    margins: Floats,
    weights: Floats,
    sums: Floats,
    cube: Floats,
) -> None:
    """Fill ``sums`` (blocks, dates, SUMS, COLUMNS) over the paths whose weight is 1.

    ``weights`` is (blocks, LANES). ``cube`` is (CUBES, dates, blocks · LANES), or its first row.
    """
    for block in prange(len(states)):
        _expose_block(
            collateral,
            states[block],
            values[block],
            margins[block],
            weights[block],
            sums[block],
            cube,
            block * LANES,
        )


@task
def _expose_block(
    collateral: Collateral,
    states: Floats,
    values: Floats,
    margins: Floats,
    weights: Floats,
    sums: Floats,
    cube: Floats,
    first_path: int,
) -> None:
    balances = np.empty((3, LANES))
    _open_balances(collateral, values, margins, balances)
    settled = -1
    for index in range(len(collateral.dates)):
        following = min(index + 1, len(collateral.dates) - 1)
        prefetch(states[collateral.dates[following].state_row, INTEGRAL])
        prefetch(values[collateral.dates[following].value_row])
        prefetch(sums[following])
        while settled < collateral.dates[index].call:
            settled += 1
            call = collateral.calls[settled]
            _call_variation_margin(collateral, call, states, values, balances[_VM])
            if collateral.schemes > 2:
                _call_initial_margin(collateral, margins[call.margin_row], balances)
        given = (states, values, weights, balances)
        _expose_date(collateral, index, given, sums[index], cube, first_path)


@step
def _open_balances(
    collateral: Collateral, values: Floats, margins: Floats, balances: Floats
) -> None:
    """Start from the stated balances, or from what is due on today's value and SIMM (row 0)."""
    theirs, ours = collateral.terms[VM_COLLECTED], collateral.terms[VM_POSTED]
    for lane in packs():
        balance = spread(theirs.opening - ours.opening)
        if theirs.called:
            held, posted = _variation_margin_due(collateral, load(values, 0, VALUE, lane))
            balance = held - posted
        store(balances, _VM, lane, balance)
        for side in range(2):
            terms = collateral.terms[IM_COLLECTED + side]
            balance = spread(terms.opening)
            if terms.called:
                balance = positive_part(load(margins, 0, side, lane) - terms.threshold)
            store(balances, side, lane, balance)


@inline
def _variation_margin_due(collateral: Collateral, value: Pack) -> tuple[Pack, Pack]:
    """What we should hold, and what we should have posted. At most one is above zero."""
    above = collateral.terms[VM_COLLECTED].threshold - collateral.independent_amount
    below = -collateral.terms[VM_POSTED].threshold - collateral.independent_amount
    return positive_part(value - above), positive_part(below - value)


@step
def _call_variation_margin(
    collateral: Collateral, call: Record, states: Floats, values: Floats, balances: Floats
) -> None:
    theirs, ours = collateral.terms[VM_COLLECTED], collateral.terms[VM_POSTED]
    state = states[call.previous_row]
    for lane in packs():
        held, posted = _variation_margin_due(collateral, load(values, call.value_row, VALUE, lane))
        if theirs.transfer > 0.0 or ours.transfer > 0.0:  # otherwise the old balance has no say
            exponent = call.on_x * load(state, X, lane) + call.on_y * load(state, Y, lane)
            balance = load(balances, lane) * exp(call.level + exponent)
            held = _transfer(positive_part(balance), held, theirs.transfer, ours.transfer)
            posted = _transfer(positive_part(-balance), posted, ours.transfer, theirs.transfer)
        store(balances, lane, held - posted)


@step
def _call_initial_margin(collateral: Collateral, simm: Floats, balances: Floats) -> None:
    """Move both balances towards ``simm`` (2, LANES) less the threshold. They earn no interest."""
    for side in range(2):
        giver = collateral.terms[IM_COLLECTED + side]
        taker = collateral.terms[IM_POSTED - side]
        for lane in packs():
            due = positive_part(load(simm, side, lane) - giver.threshold)
            if collateral.im_transfer_on_level:
                balance = where(due <= giver.transfer, 0.0, due)
            else:
                balance = _transfer(load(balances, side, lane), due, giver.transfer, taker.transfer)
            store(balances, side, lane, balance)


@inline
def _transfer(balance: Pack, wanted: Pack, to_deliver: float, to_return: float) -> Pack:
    """One party's collateral after a call. It moves only by more than the giver's minimum."""
    stays = (wanted - balance <= to_deliver) & (balance - wanted <= to_return)
    return where(stays, balance, wanted)


@step
def _expose_date(
    collateral: Collateral,
    index: int,
    given: tuple[Floats, Floats, Floats, Floats],
    sums: Floats,
    cube: Floats,
    first_path: int,
) -> None:
    """The numbered rows are those of SUMS and CUBES."""
    states, values, weights, balances = given
    date, cubes = collateral.dates[index], len(cube) > 1
    state = states[date.state_row]
    alive, margined = float(date.alive), float(date.margined)
    for row in range(len(sums)):
        for column in range(0, COLUMNS, WIDTH):
            store(sums, row, column, spread(0.0))
    for lane in packs():
        column, path = lane % COLUMNS, first_path + lane
        exponent = date.level + date.on_integral * load(state, INTEGRAL, lane)
        if date.on_x != 0.0 or date.on_y != 0.0:  # most measures can leave these rows unread
            exponent += date.on_x * load(state, X, lane) + date.on_y * load(state, Y, lane)
        deflator = exp(exponent)
        weight, value = load(weights, lane) * deflator, load(values, date.value_row, VALUE, lane)
        exposure = alive * value
        add_to(sums, 0, column, weight)
        add_to(sums, 1, column, weight * value)
        add_to(sums, 2, column, weight * load(values, date.value_row, DUE, lane))
        add_to(sums, 3, column, weight * positive_part(exposure))
        add_to(sums, 4, column, -weight * positive_part(-exposure))
        if cubes:
            store(cube, 1, index, path, deflator)
            store(cube, 2, index, path, value)
        if collateral.schemes > 1:
            exposure = margined * value
            for row in range(date.unpaid_row, date.value_row):
                owed = load(values, row, DUE, lane)
                exposure += margined * (positive_part(owed) if collateral.only_we_pay else owed)
            balance = margined * load(balances, _VM, lane)
            exposure -= balance
            add_to(sums, 5, column, weight * balance)
            add_to(sums, 6, column, weight * positive_part(exposure))
            add_to(sums, 7, column, -weight * positive_part(-exposure))
            if cubes:
                store(cube, 3, index, path, balance)
        if collateral.schemes > 2:
            collected = margined * load(balances, COLLECTED, lane)
            posted = margined * load(balances, POSTED, lane)
            gain, loss = positive_part(exposure - collected), -positive_part(-exposure - posted)
            exposure = gain + loss
            add_to(sums, 8, column, weight * collected)
            add_to(sums, 9, column, weight * posted)
            add_to(sums, 10, column, weight * gain)
            add_to(sums, 11, column, weight * loss)
            if cubes:
                store(cube, 4, index, path, collected)
                store(cube, 5, index, path, posted)
        store(cube, 0, index, path, exposure)
