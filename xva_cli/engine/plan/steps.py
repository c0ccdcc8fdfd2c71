"""Optional steps after the exposure kernel, each of which adds named profiles to a set's sums."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from xva_kernels.arrays import Floats


class ChunkArrays(NamedTuple):
    """What the three kernels have left of a chunk. ``values`` has only the chunk's blocks."""

    states: Floats  # (currencies, blocks, days, state, BLOCK)
    values: Floats  # (blocks, value rows, figures, BLOCK)
    margins: Floats  # (blocks, margin rows, 2, BLOCK)
    weights: Floats  # (blocks, BLOCK): 1 for a path that counts, else 0
    cube: Floats  # (CUBES, dates, blocks · BLOCK), or only its first row


# Overwrites its second argument (blocks, dates, names, PARTIAL_SUMS) with deflated sums over the
# chunk's paths whose weight is 1. Path p goes to partial sum p % PARTIAL_SUMS.
ProfileFiller: TypeAlias = Callable[[ChunkArrays, Floats], None]


class ProfileStep(Protocol):
    """The plan of one such step. It travels to a cluster's workers, so it keeps no paths."""

    @property
    def names(self) -> tuple[str, ...]:
        """Returns the names of its profiles, which differ from those in `SUMS`."""

    def filler(self, blocks: int) -> ProfileFiller:
        """Returns the step for one workspace, with any scratch arrays for so many blocks."""
