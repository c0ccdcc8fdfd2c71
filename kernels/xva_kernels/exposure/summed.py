"""Adds the positive exposures of a counterparty's netting sets, path by path.

Each is first rounded to a multiple of 1/256. Sums of such multiples are exact up to 2^45, or about
3.5e13, so they have the same bits in whatever order the netting sets come.
"""

from xva_kernels.arrays import BLOCK, Floats, Integers
from xva_kernels.compiler.jit import integer, parallel_kernel, prange, step
from xva_kernels.simd.elementary import positive_part
from xva_kernels.simd.packs import add_to, load, packs, prefetch

_ROUNDER = 2.0**44  # from here up, a double has no place finer than 1/256
_AHEAD = 4  # dates


@parallel_kernel
def add_exposures(exposures: Floats, rows: Integers, sums: Floats) -> None:
    """Adds ``exposures`` (own dates, blocks · BLOCK) to ``sums`` (blocks, dates, BLOCK).

    Date d takes the own date ``rows[d]``. Dates beyond the end of ``rows`` take nothing.
    """
    for block in prange(len(sums)):
        _add_block(exposures, rows, sums[block], integer(block) * BLOCK)


@step
def _add_block(exposures: Floats, rows: Integers, sums: Floats, first: int) -> None:
    for date in range(len(rows)):
        ahead = min(date + _AHEAD, len(rows) - 1)
        prefetch(exposures[rows[ahead], first : first + BLOCK])
        for lane in packs():
            exposure = positive_part(load(exposures, rows[date], first + lane))
            add_to(sums, date, lane, (exposure + _ROUNDER) - _ROUNDER)
