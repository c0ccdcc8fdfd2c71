"""A netting set's paths in stages, after any of which a simulation can stop and later go on."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xva_cli.engine.statistics import BATCH, Totals
from xva_kernels.jit import current_threads
from xva_kernels.tally import Tally

_MOST_STAGES = 32  # each sets up its workspace anew


def stages(paths: int, done: int = 0) -> list[range]:
    """The paths after the first ``done``, in whole batches, so that no figure depends on them.

    A continued simulation starts with a single batch. Merging the saved totals into that one gives
    the same bits as merging it into them, and the later batches then follow in their usual order.
    """
    size = BATCH * max(current_threads(), -(-paths // (BATCH * _MOST_STAGES)))
    cuts = range(done + (BATCH if done else size), paths, size)
    return [range(*pair) for pair in itertools.pairwise([done, *cuts, paths])]


class SavedTotals(Totals):
    """The totals of whole batches, to and from plain arrays. They are fit only to be merged."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.sums, self.counts = arrays["sums"], arrays["counts"]
        self.shares = arrays["shares"] if arrays["shares"].ndim else 0.0
        self._tally = Tally(np.empty((0, 0)), arrays["bins"], arrays["extremes"])

    @staticmethod
    def arrays(totals: Totals) -> dict[str, NDArray[Any]]:
        assert totals._tally is not None
        return {
            "sums": totals.sums,
            "counts": totals.counts,
            "shares": np.asarray(totals.shares),
            "bins": totals._tally.bins,
            "extremes": totals._tally.extremes,
        }
