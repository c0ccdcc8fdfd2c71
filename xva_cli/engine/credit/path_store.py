"""A figure for each date and path, kept in memory or, if there are too many, in a scratch file."""

import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from xva_kernels.arrays import BLOCK, Floats

MOST_BYTES = 128 << 20  # in memory

_PAGE_BYTES = 16 << 20


def store_bytes(dates: int, paths: int) -> int:
    return 8 * dates * BLOCK * -(-paths // BLOCK)


class PathStore:
    """Running sums (blocks, dates, BLOCK). A scratch file has no name, so none is left behind."""

    def __init__(self, dates: int, paths: int, folder: Path | None) -> None:
        self._dates = dates
        self._block_bytes = store_bytes(dates, BLOCK)
        self._file = None
        if store_bytes(dates, paths) > MOST_BYTES:
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        self._filled = 0  # blocks; the first touch of memory is slow, so it is not zeroed
        self._held = np.empty((0 if self._file else -(-paths // BLOCK), dates, BLOCK))

    def read(self, blocks: range) -> Floats:
        if self._file is None:
            return self._held[blocks.start : blocks.stop]
        sums = np.empty((len(blocks), self._dates, BLOCK))
        self._file.seek(blocks.start * self._block_bytes)
        self._file.readinto(sums.data)
        return sums

    def add(self, first: int, amounts: Floats) -> None:
        """Adds ``amounts`` (blocks, dates, BLOCK) from block ``first`` on, leaving no gap."""
        stop = first + len(amounts)
        if self._file:
            sums = amounts + self.read(range(first, stop)) if first < self._filled else amounts
            self._file.seek(first * self._block_bytes)
            self._file.write(sums.data)
        elif first < self._filled:
            self._held[first:stop] += amounts
        else:
            self._held[first:stop] = amounts
        self._filled = max(self._filled, stop)

    def pages(self) -> list["Page"]:
        """Returns all the sums in parts that are small enough for memory."""
        size = max(1, _PAGE_BYTES // self._block_bytes)
        blocks = range(self._filled)
        return [Page(self, blocks[first : first + size]) for first in blocks[::size]]


class Page:
    """Some blocks of a store, which are read only when NumPy asks for them."""

    def __init__(self, store: PathStore, blocks: range) -> None:
        self.store = store
        self.blocks = blocks

    def __array__(self, *_: Any, **__: Any) -> Floats:
        return self.store.read(self.blocks)
