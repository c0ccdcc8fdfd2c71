"""Loads, stores and loops over packs: everything that a kernel needs beside arithmetic.

An index names a pack's first lane. Arrays must be contiguous along that last axis, and nothing
checks that a pack fits.
"""

from typing import Any

import numpy as np

from xva_kernels.arrays import BLOCK, Floats
from xva_kernels.compiler.intrinsics import (
    Pack,
    any_lane,
    convert,
    lane_of,
    make_broadcast,
    make_lane_numbers,
    make_load,
    make_store,
    opaque,
    polynomial,
    prefetch_line,
    reinterpret,
    where,
)
from xva_kernels.compiler.jit import has_wide_registers, inline, task

__all__ = [
    "EXP_WIDTH",
    "SERIES_WIDTH",
    "WIDE",
    "WIDTH",
    "Pack",
    "add_to",
    "any_lane",
    "broadcast",
    "broadcast_for_series",
    "broadcast_wide",
    "convert",
    "empty_rows",
    "lane_numbers",
    "lane_of",
    "load",
    "load_block",
    "load_for_exp",
    "load_for_series",
    "load_wide",
    "packs",
    "packs_of",
    "polynomial",
    "prefetch",
    "reinterpret",
    "store",
    "where",
    "wide_packs",
]


# The paths in a pack: enough independent work to keep a processor busy, and little enough to stay
# in its registers. Wide packs suit single precision, and sums that need nothing else in registers.
WIDTH = 8
WIDE = 32
# The busiest loops take as many paths as this processor's registers hold. Their lanes never mix, so
# no figure depends on it.
EXP_WIDTH, SERIES_WIDTH = (32, 64) if has_wide_registers() else (WIDTH, WIDE)

load, load_wide = make_load(WIDTH), make_load(WIDE)  # (array, indices...)
load_for_exp, load_for_series = make_load(EXP_WIDTH), make_load(SERIES_WIDTH)
broadcast_for_series = make_broadcast(SERIES_WIDTH)
load_block = make_load(BLOCK)  # for long sums in single precision
store, add_to = make_store(adds=False), make_store(adds=True)  # (array, indices..., pack)
broadcast, broadcast_wide = make_broadcast(WIDTH), make_broadcast(WIDE)  # one number in every lane
lane_numbers = make_lane_numbers(WIDTH)  # 0, 1, 2, ...


@inline
def packs_of(width: int) -> range:
    """Returns the first lane of each pack of ``width`` paths in a block.

    The bound is opaque because unrolled loops of packs would crowd the instruction cache.
    """
    return range(0, opaque(BLOCK), width)


@inline
def packs() -> range:
    """Returns the first lane of each pack in a block."""
    return range(0, opaque(BLOCK), WIDTH)


@inline
def wide_packs() -> range:
    """Returns the first lane of each wide pack in a block."""
    return range(0, opaque(BLOCK), WIDE)


@task
def empty_rows(count: int) -> Floats:
    """Allocates (count, BLOCK) on a cache line, so that no pack straddles two."""
    room = np.empty(count * BLOCK + WIDTH)
    first = -np.int64(room.ctypes.data) % 64 // 8
    return room[first : first + count * BLOCK].reshape(count, BLOCK)


@inline
def prefetch(array: Any) -> None:
    """Starts to bring a contiguous array into the processor's cache, for use a little later."""
    for offset in range(0, array.size * array.itemsize, 64):
        prefetch_line(array, offset)
