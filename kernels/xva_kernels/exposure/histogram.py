"""A histogram of exposure, for its quantiles.

Quantiles from a histogram need no memory per path, and two histograms merge exactly. Its bins are
the leading bits of the exposure itself, so each is at most 1/64 of its value wide.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import Floats
from xva_kernels.compiler.jit import inline, integer, kernel, parallel_kernel, prange, step
from xva_kernels.simd.packs import (
    WIDTH,
    broadcast,
    convert,
    lane_numbers,
    lane_of,
    load,
    prefetch,
    reinterpret,
    where,
)

SMALLEST_EXPOSURE = 2.0**-4  # less counts as none

_SHIFT = 52 - 6  # keeps a double's exponent and 6 bits of its mantissa: 64 bins for each doubling
_SPARE = 8  # the lowest bins, which take the paths without exposure
_FIRST = (int(np.float64(SMALLEST_EXPOSURE).view(np.int64)) >> _SHIFT) - _SPARE
_ROW = 64  # bins that lie together
BINS = 56 * _ROW


class RunningSums(NamedTuple):
    """The arrays into which `accumulate_paths` adds."""

    bins: NDArray[np.int32]  # paths with positive exposure, as `empty_bins` lays them out
    extremes: Floats  # (dates, 2): the lowest and highest positive part


def empty_bins(dates: int) -> NDArray[np.int32]:
    """Returns zeros (doublings, dates, 64) that take memory only where they are used.

    A netting set's exposure keeps to a few doublings. NumPy's large pages would take it for all.
    """
    room = mmap.mmap(-1, max(4 * BINS * dates, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(room, np.int32, BINS * dates).reshape(BINS // _ROW, dates, _ROW)


@inline
def _count(bins: NDArray[np.int32], date: int, place: int) -> int:
    return integer(bins[place // _ROW, date, place % _ROW])


@inline
def _bin(exposure: float) -> int:
    return min(max((int(reinterpret(exposure, np.int64)) >> _SHIFT) - _FIRST, 0), BINS - 1)


@inline
def _lower_edge(place: int) -> float:
    return float(reinterpret((place + _FIRST) << _SHIFT, np.float64))


@parallel_kernel
def accumulate_paths(running: RunningSums, exposures: Floats, first: int, last: int) -> None:
    """Adds the paths ``first:last`` of ``exposures`` (dates, paths) to the histogram."""
    for date in prange(running.bins.shape[1]):
        prefetch(exposures[min(integer(date) + 1, len(exposures) - 1), first:last])
        _add_date(running, exposures[date], first, last, integer(date))


@step
def _add_date(running: RunningSums, exposures: Floats, first: int, last: int, date: int) -> None:
    bins = running.bins
    following = min(date + 1, bins.shape[1] - 1)
    # Most paths lie within eight halvings of the highest exposure so far.
    top = _bin(running.extremes[following, 1]) // _ROW
    for doubling in range(max(top - 7, 0), top + 1):
        prefetch(bins[doubling, following])
    extremes = running.extremes[date]
    lowest, highest = broadcast(extremes[0]), broadcast(extremes[1])
    for path in range(first - first % WIDTH, last, WIDTH):
        lanes = lane_numbers()
        counts = (lanes >= first - path) & (lanes < last - path)
        exposure = where(counts, max(broadcast(0.0), load(exposures, path)), 0.0)
        lowest = min(lowest, where(counts, exposure, np.inf))
        highest = max(highest, exposure)
        # Positive numbers sort as their bits do. Paths without exposure go to the spare bins in
        # turn, which needs no branch, and keeps their increments from waiting for one another.
        places = convert(reinterpret(exposure, np.uint64) >> _SHIFT, np.int32) - _FIRST
        places = min(max(places, lanes & (_SPARE - 1)), BINS - 1)
        for lane in range(WIDTH):
            place = np.uint32(lane_of(places, lane))
            bins[place // np.uint32(_ROW), date, place % np.uint32(_ROW)] += 1
    for lane in range(WIDTH):
        low, high = lane_of(lowest, lane), lane_of(highest, lane)
        extremes[0], extremes[1] = min(extremes[0], low), max(extremes[1], high)


@kernel
def fill_quantiles(running: RunningSums, paths: int, levels: Floats, out: Floats) -> None:
    """Fills ``out`` (levels, dates) with quantiles of the positive part of the exposure.

    Falling ``levels`` take only one pass down each date's bins.
    """
    bins = running.bins
    for date in range(bins.shape[1]):
        lowest = running.extremes[date, 0]
        highest = running.extremes[date, 1]
        top_bin = _bin(highest)
        place, above = top_bin, 0
        for number in range(len(levels)):
            # Linear between two ranks, as NumPy's default is. Ranks count down from the highest.
            rank = (1.0 - levels[number]) * (paths - 1)
            whole = math.floor(rank)
            if whole < above:
                place, above = top_bin, 0
            place, above = _find(bins, date, whole, place, above)
            upper = _ranked(bins, date, whole, (place, above), lowest, highest)
            following = min(whole + 1, paths - 1)
            lower = _ranked(
                bins, date, following, _find(bins, date, following, place, above), lowest, highest
            )
            out[number, date] = upper + (rank - whole) * (lower - upper)


@inline
def _find(bins: NDArray[np.int32], date: int, rank: int, place: int, above: int) -> tuple[int, int]:
    """Returns the bin of the path with ``rank`` paths above it, and the paths above that bin.

    The search goes down from bin ``place``, which has ``above`` paths above it.
    """
    while place >= _SPARE and above + _count(bins, date, place) <= rank:
        above += _count(bins, date, place)
        place -= 1
    return place, above


@inline
def _ranked(
    bins: NDArray[np.int32],
    date: int,
    rank: int,
    found: tuple[int, int],
    lowest: float,
    highest: float,
) -> float:
    """Returns the exposure with ``rank`` paths above it, taking a bin's paths as evenly spread."""
    place, above = found
    if place < _SPARE:
        return 0.0
    bottom: float = max(_lower_edge(place), lowest)
    top: float = highest if place == _bin(highest) else _lower_edge(place + 1)
    share: float = (rank - above + 0.5) / _count(bins, date, place)
    return highest if rank == 0 else top - (top - bottom) * share
