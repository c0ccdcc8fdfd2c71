"""Collateral, exposure, and their sums over paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.elementary import exp, positive_part
from xva_kernels.jit import inline, parallel_kernel, prange, step, task
from xva_kernels.layout import COLUMNS, INTEGRAL, LANES, Floats, Record, Records, X, Y, record
from xva_kernels.valuation import COLLECTED, DUE, POSTED, VALUE

# An exposure date. It sees the collateral of margin call number ``call`` (-1: the opening
# balances), and the flows due from value row ``unpaid_row`` on are still owed. The deflator is
# exp(level + on_x · x + on_y · y + on_integral · ∫(x + y)).
EXPOSURE_DATE = record("state_row value_row unpaid_row call alive", "level on_x on_y on_integral")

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

_WORK = record(
    weight=(LANES,),
    deflator=(LANES,),
    balance=(LANES,),
    exposure=(LANES,),
    figures=(len(SUMS), LANES),
)


# One party's terms for one kind of margin. ``opening`` is what it has given at the start.
TERMS = record(floats="threshold transfer opening")
# Rows of the terms: what the counterparty gives us, and what we give.
VM_COLLECTED, VM_POSTED, IM_COLLECTED, IM_POSTED = range(4)


class Collateral(NamedTuple):
    """A netting set's margin terms. ``schemes`` is 1 without a CSA, 2 with VM and 3 with IM too."""

    dates: Records
    calls: Records
    schemes: int
    terms: Records
    independent_amount: float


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

    ``weights`` is (blocks, LANES). ``cube`` is (CUBES, dates, blocks · LANES), or its first rows.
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
    space, terms = np.zeros(1, _WORK), collateral.terms
    for lane in range(LANES):
        space[0].weight[lane] = weights[lane]
        space[0].balance[lane] = terms[VM_COLLECTED].opening - terms[VM_POSTED].opening
    settled = -1
    for index in range(len(collateral.dates)):
        date, work = collateral.dates[index], space[0]  # a record does not keep its array alive
        while settled < date.call:
            settled += 1
            _call_margin(collateral, collateral.calls[settled], states, values, work)
        _without_collateral(date, states[date.state_row], values[date.value_row], work)
        if collateral.schemes > 1:
            _with_variation_margin(date, values, work)
        if collateral.schemes > 2:
            _with_initial_margin(collateral, date, margins, work)
        _add_up(work, sums[index])
        _store(work, cube, index, first_path)


@step
def _call_margin(
    collateral: Collateral, call: Record, states: Floats, values: Floats, work: Record
) -> None:
    theirs, ours = collateral.terms[VM_COLLECTED], collateral.terms[VM_POSTED]
    their_minimum, our_minimum = theirs.transfer, ours.transfer
    if their_minimum > 0.0 or our_minimum > 0.0:  # otherwise the call replaces the whole balance
        state, level, on_x, on_y = states[call.previous_row], call.level, call.on_x, call.on_y
        for lane in range(LANES):
            work.balance[lane] *= exp(level + on_x * state[X, lane] + on_y * state[Y, lane])
    value = values[call.value_row, VALUE]
    above = theirs.threshold - collateral.independent_amount
    below = -ours.threshold - collateral.independent_amount
    for lane in range(LANES):
        held = _transfer(work.balance[lane], value[lane] - above, their_minimum, our_minimum)
        posted = _transfer(-work.balance[lane], below - value[lane], our_minimum, their_minimum)
        work.balance[lane] = held - posted


@inline
def _transfer(balance: float, wanted: float, to_deliver: float, to_return: float) -> float:
    """One party's collateral after a call. It moves only by more than the giver's minimum."""
    balance, wanted = positive_part(balance), positive_part(wanted)
    return balance if (wanted - balance <= to_deliver) & (balance - wanted <= to_return) else wanted


# The next three fill the figures in the order of SUMS, not yet deflated, and the latest exposure.


@step
def _without_collateral(date: Record, state: Floats, value: Floats, work: Record) -> None:
    alive = float(date.alive)
    level, on_x, on_y, on_integral = date.level, date.on_x, date.on_y, date.on_integral
    for lane in range(LANES):
        exponent = on_x * state[X, lane] + on_y * state[Y, lane]
        work.deflator[lane] = exp(level + exponent + on_integral * state[INTEGRAL, lane])
    for lane in range(LANES):
        work.figures[0, lane] = 1.0
        work.figures[1, lane] = value[VALUE, lane]
        work.figures[2, lane] = value[DUE, lane]
        work.exposure[lane] = exposure = alive * value[VALUE, lane]
        work.figures[3, lane] = positive_part(exposure)
        work.figures[4, lane] = -positive_part(-exposure)


@step
def _with_variation_margin(date: Record, values: Floats, work: Record) -> None:
    alive = float(date.alive)
    for row in range(date.unpaid_row, date.value_row):
        unpaid = values[row, DUE]
        for lane in range(LANES):
            work.exposure[lane] += alive * unpaid[lane]
    for lane in range(LANES):
        work.figures[5, lane] = balance = alive * work.balance[lane]
        work.exposure[lane] = exposure = work.exposure[lane] - balance
        work.figures[6, lane] = positive_part(exposure)
        work.figures[7, lane] = -positive_part(-exposure)


@step
def _with_initial_margin(
    collateral: Collateral, date: Record, margins: Floats, work: Record
) -> None:
    alive = float(date.alive)
    for side in (COLLECTED, POSTED):
        terms, held = collateral.terms[IM_COLLECTED + side], work.figures[8 + side]
        threshold, minimum = terms.threshold, terms.transfer
        if date.call < 0:
            for lane in range(LANES):
                held[lane] = alive * terms.opening
            continue
        margin = margins[collateral.calls[date.call].margin_row, side]
        for lane in range(LANES):
            held[lane] = alive * _transfer(0.0, margin[lane] - threshold, minimum, 0.0)
    for lane in range(LANES):
        work.figures[10, lane] = gain = positive_part(work.exposure[lane] - work.figures[8, lane])
        work.figures[11, lane] = loss = -positive_part(-work.exposure[lane] - work.figures[9, lane])
        work.exposure[lane] = gain + loss


@step
def _add_up(work: Record, sums: Floats) -> None:
    for row in range(len(sums)):
        for column in range(COLUMNS):
            total = 0.0
            for repeat in range(LANES // COLUMNS):
                lane = repeat * COLUMNS + column
                total += work.weight[lane] * work.deflator[lane] * work.figures[row, lane]
            sums[row, column] = total


@step
def _store(work: Record, cube: Floats, date: int, first_path: int) -> None:
    for row in range(len(cube)):
        target = cube[row, date, first_path:]
        if row < 2:
            source = work.deflator if row else work.exposure
            for lane in range(LANES):
                target[lane] = source[lane]
        else:
            figure = (0, 0, 1, 5, 8, 9)[row]
            for lane in range(LANES):
                target[lane] = work.figures[figure, lane]
