"""Segments: the fixed runs of paths that are summed by themselves, and then added in order.

Floating-point sums depend on their order. Segments fix that order, so figures have the same bits on
any number of threads, on a cluster, and after a resumed run.
"""

import itertools

from xva_kernels.arrays import BLOCK
from xva_kernels.compiler.jit import current_threads

SEGMENT = 16 * BLOCK  # paths

_MOST_CHECKPOINTS = 32


def segments(paths: range) -> list[range]:
    """Cuts ``paths`` at the multiples of the segment size."""
    cuts = range(paths.start // SEGMENT * SEGMENT + SEGMENT, paths.stop, SEGMENT)
    return [range(*pair) for pair in itertools.pairwise([paths.start, *cuts, paths.stop])]


def checkpoint_ranges(paths: int, done: int = 0) -> list[range]:
    """Returns the ranges of whole segments between checkpoints, for the paths after ``done``.

    A resumed simulation starts with a single segment. Merging the saved sums into that one gives
    the same bits as merging it into them, and the later segments then follow in their usual order.
    """
    size = SEGMENT * max(current_threads(), -(-paths // (SEGMENT * _MOST_CHECKPOINTS)))
    cuts = range(done + (SEGMENT if done else size), paths, size)
    return [range(*pair) for pair in itertools.pairwise([done, *cuts, paths])]
