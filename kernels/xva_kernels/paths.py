"""Exact G2++ paths, by bisecting a fixed tree over days.

A node is named after the day that splits it. It inherits three normals that give its increment,
draws three more, and rotates the six into the normals of its two halves. Only the ancestors of
wanted days are visited, and a day's state always comes from the same operations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_kernels.draws import (
    DRAWS,
    draw_pseudorandom,
    draw_sobol,
    start_block,
    words_to_normals,
)
from xva_kernels.jit import parallel_kernel, prange, step, task
from xva_kernels.layout import INTEGRAL, LANES, Floats, Record, Records, X, Y, record

# A top node spans 2**TOP_LEVEL days. Top nodes follow one another and use the last two slots in
# turn; any other node uses the slot of its level.
TOP_LEVEL = 12
SLOTS = TOP_LEVEL + 2

# A node, in the order of visiting. It reads its normals from half ``half`` of slot ``parent`` and
# the state at its start from slot ``origin``. ``output`` is the row of its day, or -1. Its draws
# come from the Sobol dimensions ``first``, ``second`` and ``third``, or from a hash if they are -1.
VISIT = record("day split slot parent half origin needs_right output first second third")

# ``rotation`` turns (inherited, fresh) normals into (left, right) ones. The state after the left
# half is decay · start + factor · left.
SPLIT = record(floats="decay_x decay_y integral_x integral_y", rotation=(6, 6), factor=(3, 3))

_SLOT = record(normals=(6 * LANES,), state=(3, LANES))


class Tree(NamedTuple):
    visits: Records
    splits: Records
    means: Floats  # (days, 3): what the measure adds to the risk-neutral state
    directions: NDArray[np.uint32]
    seed: int
    antithetic: bool


@parallel_kernel
def simulate_paths(tree: Tree, first_block: int, states: Floats) -> None:
    """Fill ``states`` (blocks, days, 3, LANES) with x, y and ∫(x + y). Row 0 is today."""
    for block in prange(len(states)):
        _simulate_block(tree, first_block + block, states[block])


@task
def _simulate_block(tree: Tree, block: int, states: Floats) -> None:
    draws = np.zeros(1, DRAWS)
    slots = np.zeros(SLOTS, _SLOT)
    start_block(draws[0], tree.seed, block, tree.antithetic)
    _walk(tree, draws, slots, states)


@step
def _walk(tree: Tree, generator: Records, slots: Records, states: Floats) -> None:
    draws = generator[0]
    for row in range(3):
        for lane in range(LANES):
            states[0, row, lane] = 0.0
    for index in range(len(tree.visits)):
        visit = tree.visits[index]
        if visit.first < 0:
            draw_pseudorandom(draws, visit.day)
        else:
            for row, dimension in enumerate((visit.first, visit.second, visit.third)):
                draw_sobol(draws, row, dimension, tree.directions)
        words_to_normals(draws)
        split, slot = tree.splits[visit.split], slots[visit.slot]
        for half in range(1 + visit.needs_right):
            _rotate(split, slots[visit.parent], visit.half, draws, slot, half)
        _advance(split, slots[visit.origin], slot)
        if visit.output >= 0:
            for row in range(3):
                mean = tree.means[visit.output, row]
                for lane in range(LANES):
                    states[visit.output, row, lane] = slot.state[row, lane] + mean


@step
def _rotate(
    split: Record, parent: Record, source: int, draws: Record, slot: Record, half: int
) -> None:
    inherited = 3 * LANES if source else 0
    for row in range(3):
        target = (3 + row if half else row) * LANES
        weights = split.rotation[3 * half + row]
        w0, w1, w2, w3, w4, w5 = (
            weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]
        )  # fmt: skip
        for lane in range(LANES):
            slot.normals[target + lane] = (
                w0 * parent.normals[inherited + lane]
                + w1 * parent.normals[inherited + LANES + lane]
                + w2 * parent.normals[inherited + 2 * LANES + lane]
                + w3 * draws.normals[lane]
                + w4 * draws.normals[LANES + lane]
                + w5 * draws.normals[2 * LANES + lane]
            )


@step
def _advance(split: Record, origin: Record, slot: Record) -> None:
    for row in range(3):
        from_x = (split.decay_x, 0.0, split.integral_x)[row]
        from_y = (0.0, split.decay_y, split.integral_y)[row]
        from_integral = 1.0 if row == INTEGRAL else 0.0
        w0, w1, w2 = split.factor[row, 0], split.factor[row, 1], split.factor[row, 2]
        for lane in range(LANES):
            slot.state[row, lane] = (
                from_x * origin.state[X, lane]
                + from_y * origin.state[Y, lane]
                + from_integral * origin.state[INTEGRAL, lane]
                + w0 * slot.normals[lane]
                + w1 * slot.normals[LANES + lane]
                + w2 * slot.normals[2 * LANES + lane]
            )
