"""Exact G2++ paths by a Brownian bridge, which bisects a fixed binary tree over days.

A node is a stretch of days, and is named after the day that splits it. It inherits three standard
normals, which give the increment of (x, y, ∫(x + y)) over the whole stretch. It draws three more,
and an orthogonal matrix turns the six into the normals of its two halves. Only the ancestors of
wanted days are visited, and a day's state always comes from the same operations. So a path does not
depend on the grid. `xva_cli.engine.plan.brownian_bridge` computes the matrices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import BLOCK, INTEGRAL, Floats, Record, Records, X, Y, record
from xva_kernels.compiler.jit import inline, parallel_kernel, prange, step, task
from xva_kernels.paths.draws import DRAWS, draw_pseudorandom, draw_sobol, start_block
from xva_kernels.simd.packs import Pack, broadcast_wide, convert, load_wide, store, wide_packs

# A slot keeps a node's normals and state for the nodes below it. A top node spans 2**TOP_LEVEL
# days. Top nodes follow one another and use the last two slots in turn; any other node uses the
# slot of its level.
TOP_LEVEL = 12
SLOTS = TOP_LEVEL + 2

# A node, in the order of visiting. It reads its normals from half ``half`` of slot ``parent`` and
# the state at its start from slot ``origin``. ``output`` is the row of its day, or -1. Its draws
# come from the Sobol dimensions ``first``, ``second`` and ``third``, or from a hash if they are -1.
# ``split`` is its row of SPLIT, and ``needs_right`` says that a node in its right half is visited.
VISIT = record("day split slot parent half origin needs_right output first second third")

# ``rotation`` turns (inherited, fresh) normals into (left, right) ones. The state after the left
# half is decay · start + factor · left.
SPLIT = record(floats="decay_x decay_y integral_x integral_y", rotation=(6, 6), factor=(3, 3))

# A node's normals are single precision, as its draws are. States add up in double.
_SLOT = np.dtype([("normals", np.float32, (6, BLOCK)), ("state", np.float64, (3, BLOCK))])


class BrownianBridge(NamedTuple):
    """The nodes to visit for a set of days, how each one splits, and the source of the draws."""

    visits: Records
    splits: Records
    means: Floats  # (days, 3): what the measure adds to the risk-neutral state
    directions: NDArray[np.uint32]
    seed: int
    antithetic: bool


@parallel_kernel
def simulate_paths(bridge: BrownianBridge, first_block: int, states: Floats) -> None:
    """Fills ``states`` (blocks, days, 3, BLOCK) with x, y and ∫(x + y). Row 0 is today.

    The paths are those of consecutive blocks, from block number ``first_block`` on.
    """
    for block in prange(len(states)):
        _simulate_block(bridge, first_block + block, states[block])


@task
def _simulate_block(bridge: BrownianBridge, block: int, states: Floats) -> None:
    draws = np.zeros(1, DRAWS)
    slots = np.zeros(SLOTS, _SLOT)
    start_block(draws[0], bridge.seed, block, bridge.antithetic)
    _walk(bridge, draws, slots, states)


@step
def _walk(bridge: BrownianBridge, generator: Records, slots: Records, states: Floats) -> None:
    """Visits the nodes depth first, and stores the state of each wanted day."""
    draws = generator[0]
    for row in range(3):
        for lane in wide_packs():
            store(states, 0, row, lane, broadcast_wide(0.0))
    for index in range(len(bridge.visits)):
        visit = bridge.visits[index]
        if visit.first < 0:
            draw_pseudorandom(draws, visit.day)
        else:
            for row, dimension in enumerate((visit.first, visit.second, visit.third)):
                draw_sobol(draws, row, dimension, bridge.directions)
        split = bridge.splits[visit.split]
        slot = slots[visit.slot]
        _rotate(split, slots[visit.parent], visit.half, draws, slot, 3 + 3 * visit.needs_right)
        if visit.needs_right or visit.output >= 0 or visit.slot >= TOP_LEVEL:
            _advance(split, slots[visit.origin], slot)
        if visit.output >= 0:
            for row in range(3):
                mean = bridge.means[visit.output, row]
                for lane in wide_packs():
                    store(states, visit.output, row, lane, load_wide(slot.state, row, lane) + mean)


@step
def _rotate(
    split: Record, parent: Record, half: int, draws: Record, slot: Record, rows: int
) -> None:
    """Turns a node's inherited and fresh normals into those of its left half, or of both halves."""
    for row in range(rows):
        weights = split.rotation[row]
        w0, w1, w2, w3, w4, w5 = (
            weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]
        )  # fmt: skip
        for lane in wide_packs():
            normal = (
                w0 * load_wide(parent.normals, 3 * half, lane)
                + w1 * load_wide(parent.normals, 3 * half + 1, lane)
                + w2 * load_wide(parent.normals, 3 * half + 2, lane)
                + w3 * load_wide(draws.normals, lane)
                + w4 * load_wide(draws.normals, BLOCK + lane)
                + w5 * load_wide(draws.normals, 2 * BLOCK + lane)
            )
            store(slot.normals, row, lane, normal)


@inline
def _shock(split: Record, slot: Record, row: int, lane: int) -> Pack:
    """Returns the random part of one state variable's move over the node's left half."""
    shock = (
        split.factor[row, 0] * load_wide(slot.normals, 0, lane)
        + split.factor[row, 1] * load_wide(slot.normals, 1, lane)
        + split.factor[row, 2] * load_wide(slot.normals, 2, lane)
    )
    return convert(shock, np.float64)


@step
def _advance(split: Record, origin: Record, slot: Record) -> None:
    """Moves the state from a node's first day to its midpoint, by the exact Gaussian transition."""
    for lane in wide_packs():
        x = _shock(split, slot, X, lane) + split.decay_x * load_wide(origin.state, X, lane)
        store(slot.state, X, lane, x)
        y = _shock(split, slot, Y, lane) + split.decay_y * load_wide(origin.state, Y, lane)
        store(slot.state, Y, lane, y)
        integral = _shock(split, slot, INTEGRAL, lane) + load_wide(origin.state, INTEGRAL, lane)
        integral += split.integral_x * load_wide(origin.state, X, lane)
        integral += split.integral_y * load_wide(origin.state, Y, lane)
        store(slot.state, INTEGRAL, lane, integral)
