"""Collateral, exposure, and their sums over paths."""

from typing import NamedTuple

import numpy as np

from xva_kernels.elementary import exp, positive_part
from xva_kernels.jit import inline, parallel_kernel, prange, step, task
from xva_kernels.layout import COLUMNS, INTEGRAL, LANES, Floats, Record, Records, X, Y, record
from xva_kernels.valuation import COLLECTED, DUE, POSTED, VALUE

# An exposure date. It sees the collateral of margin call number ``call`` (-1: the opening
# balance). The deflator is exp(level + on_x · x + on_y · y + on_integral · ∫(x + y)).
EXPOSURE_DATE = record("state_row value_row call alive", "level on_x on_y on_integral")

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
CUBES = ("deflator", "value", "exposure", "vm", "im_collected", "im_posted")
SUM_COUNTS = (0, 5, 8, 12)
CUBE_COUNTS = (0, 3, 4, 6)

_WORK = record(
    weight=(LANES,),
    deflator=(LANES,),
    balance=(LANES,),
    exposure=(LANES,),
    figures=(len(SUMS), LANES),
)


class Collateral(NamedTuple):
    """A netting set's margin terms. ``schemes`` is 1 without a CSA, 2 with VM and 3 with IM too."""

    dates: Records
    calls: Records
    schemes: int
    vm_threshold: float
    vm_transfer: float
    im_threshold: float
    im_transfer: float
    opening_balance: float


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

    ``weights`` is (blocks, LANES). ``cube`` is (CUBES, dates, blocks · LANES), or has no rows.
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
    terms: Collateral,
    states: Floats,
    values: Floats,
    margins: Floats,
    weights: Floats,
    sums: Floats,
    cube: Floats,
    first_path: int,
) -> None:
    space = np.zeros(1, _WORK)
    for lane in range(LANES):
        space[0].weight[lane] = weights[lane]
        space[0].balance[lane] = terms.opening_balance
    settled = -1
    for index in range(len(terms.dates)):
        date, work = terms.dates[index], space[0]  # a record does not keep its array alive
        while settled < date.call:
            settled += 1
            _call_margin(terms, terms.calls[settled], states, values, work)
        _expose_date(terms, date, states[date.state_row], values[date.value_row], margins, work)
        _add_up(work, sums[index])
        if len(cube):
            _store(work, cube, index, first_path)


@step
def _call_margin(
    terms: Collateral, call: Record, states: Floats, values: Floats, work: Record
) -> None:
    value, threshold, transfer = (
        values[call.value_row, VALUE],
        terms.vm_threshold,
        terms.vm_transfer,
    )
    if transfer > 0.0:  # otherwise the call replaces the balance, interest and all
        state = states[call.previous_row]
        for lane in range(LANES):
            growth = call.level + call.on_x * state[X, lane] + call.on_y * state[Y, lane]
            work.balance[lane] *= exp(growth)
    for lane in range(LANES):
        held = _transfer(work.balance[lane], value[lane] - threshold, transfer)
        posted = _transfer(-work.balance[lane], -value[lane] - threshold, transfer)
        work.balance[lane] = held - posted


@inline
def _transfer(balance: float, wanted: float, minimum: float) -> float:
    """One party's collateral after a call: it moves only by more than the minimum transfer."""
    balance, wanted = positive_part(balance), positive_part(wanted)
    return balance if abs(wanted - balance) <= minimum else wanted


@step
def _expose_date(
    terms: Collateral, date: Record, state: Floats, value: Floats, margins: Floats, work: Record
) -> None:
    """Fill the figures, in the order of SUMS and not yet deflated, and the CSA's own exposure."""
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
    if terms.schemes < 2:
        return
    for lane in range(LANES):
        work.figures[5, lane] = balance = alive * work.balance[lane]
        work.exposure[lane] = exposure = work.exposure[lane] - balance
        work.figures[6, lane] = positive_part(exposure)
        work.figures[7, lane] = -positive_part(-exposure)
    if terms.schemes < 3:
        return
    if date.call >= 0:
        margin = margins[terms.calls[date.call].margin_row]
        threshold, transfer = terms.im_threshold, terms.im_transfer
        for lane in range(LANES):
            collected, posted = margin[COLLECTED, lane], margin[POSTED, lane]
            work.figures[8, lane] = alive * _transfer(0.0, collected - threshold, transfer)
            work.figures[9, lane] = alive * _transfer(0.0, posted - threshold, transfer)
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
        if row == 0 or row == 2:
            source = work.deflator if row == 0 else work.exposure
            for lane in range(LANES):
                target[lane] = source[lane]
        else:
            figure = (0, 1, 0, 5, 8, 9)[row]
            for lane in range(LANES):
                target[lane] = work.figures[figure, lane]
