"""A netting set's paths in stages, after any of which a simulation can stop and later go on."""

import itertools

from xva_cli.engine.totals import BATCH
from xva_kernels.compiler.jit import current_threads

_MOST_STAGES = 32


def stages(paths: int, done: int = 0) -> list[range]:
    """The paths after the first ``done``, in whole batches, so that no figure depends on them.

    A continued simulation starts with a single batch. Merging the saved totals into that one gives
    the same bits as merging it into them, and the later batches then follow in their usual order.
    """
    size = BATCH * max(current_threads(), -(-paths // (BATCH * _MOST_STAGES)))
    cuts = range(done + (BATCH if done else size), paths, size)
    return [range(*pair) for pair in itertools.pairwise([done, *cuts, paths])]
