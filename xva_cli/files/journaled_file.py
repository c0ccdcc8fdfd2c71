"""The file that HDF5 writes through, so that neither a full disk nor a kill can hurt it.

HDF5 may crash once a write has failed, and its file is sound only just after a flush. So some
writes are held back in memory, as pages: all of them after a failure, which HDF5 never hears of,
and those that would change what was there at the last checkpoint. The rest, which is nearly all of
a cube, goes straight to its final place.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from xva_cli.files.checksums import CHECKED_BYTES, block_count, checksum, trailer

PAGE = 4096


class JournaledFile:
    """A binary file for h5py that can be recovered as it was at the last checkpoint.

    ``held`` is the journal: the pages that have changed in memory but not yet on the disk.
    """

    def __init__(self, path: Path) -> None:
        self.size = 0
        self.held: dict[int, bytearray] = {}  # by page number
        self._path = path
        self._checksums: dict[int, int] = {}  # by block, until that block is written again
        self._file = path.open("r+b", buffering=0)
        self._status = os.fstat(self._file.fileno())
        self._position = 0
        self._frozen = 0  # writes below this offset are held
        self._error: OSError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def check(self) -> None:
        """Raises the error of any write that has failed so far."""
        if self._error:
            raise self._error

    def sync(self) -> None:
        """Syncs the file, so that the disk, ``size`` and ``held`` together give its content."""
        self.check()
        if os.fstat(self._file.fileno()).st_size < self.size:
            self._file.truncate(self.size)
        os.fsync(self._file.fileno())

    def settle(self) -> None:
        """Writes the held pages, and from now on holds any write to the present content."""
        self.check()
        for number, page in self.held.items():
            self._put(number * PAGE, memoryview(page))
        self.held = {}
        self._file.truncate(self.size)
        self._frozen = -(-self.size // PAGE) * PAGE

    def is_in_place(self) -> bool:
        """Returns whether the path still leads to this file.

        On a disk without locks, another process may have removed it.
        """
        try:
            return os.path.samestat(self._status, self._path.stat())
        except OSError:
            return False

    def checksums(self) -> list[int]:
        """Returns the CRC-32 of each block as it is now. Only changed blocks are read again."""
        buffer = memoryview(bytearray(CHECKED_BYTES))
        numbers = range(block_count(self.size))
        for number in numbers:
            if number not in self._checksums:
                block = buffer[: self.size - self.seek(number * CHECKED_BYTES)]
                self.readinto(block)
                self._checksums[number] = checksum(block)
        return [self._checksums[number] for number in numbers]

    def append_checksums(self) -> None:
        """Appends the trailer of checksums. Call it last, once HDF5 has closed the file."""
        ending = trailer(self.checksums(), self.size)
        self.seek(0, os.SEEK_END)
        self.write(ending)

    def _forget_checksums(self, start: int, stop: int) -> None:
        for number in range(start // CHECKED_BYTES, block_count(stop)):
            self._checksums.pop(number, None)

    # What follows is the interface of a binary file, which h5py calls.

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int) -> int:
        self._forget_checksums(*sorted((size, self.size)))
        self.size = size
        return size

    def flush(self) -> None:
        pass

    def read(self, size: int) -> bytes:
        self.readinto(buffer := bytearray(size))
        return bytes(buffer)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start = self._position
        self._get(start, view)
        for number, in_page, in_view in _pieces(start, len(view)) if self.held else ():
            if number in self.held:
                view[in_view] = self.held[number][in_page]
        self._position += len(view)
        return len(view)

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        start = self._position
        self._forget_checksums(min(start, self.size), start + len(view))
        frozen = max(self._frozen - start, 0)
        if frozen < len(view):
            try:
                self._put(start + frozen, view[frozen:])
            except OSError as error:
                # Without its traceback, which would keep a view of HDF5's buffer.
                self._error = OSError(error.errno, error.strerror)
                self._frozen = frozen = sys.maxsize
        if frozen:
            self._hold(start, view[:frozen])
        self._position += len(view)
        self.size = max(self.size, self._position)
        return len(view)

    def _hold(self, start: int, view: memoryview) -> None:
        for number, in_page, in_view in _pieces(start, len(view)):
            if number not in self.held:
                self.held[number] = bytearray(PAGE)
                self._get(number * PAGE, memoryview(self.held[number]))
            self.held[number][in_page] = view[in_view]

    def _get(self, start: int, view: memoryview) -> None:
        self._file.seek(start)
        while view and (count := self._file.readinto(view)):
            view = view[count:]
        view[:] = bytes(len(view))

    def _put(self, start: int, view: memoryview) -> None:
        self._file.seek(start)
        while view:
            view = view[self._file.write(view) :]


def _pieces(start: int, length: int) -> Iterator[tuple[int, slice, slice]]:
    """Yields each page that a range of bytes touches.

    With the page's number comes their overlap, as a slice of the page and as one of the range.
    """
    for number in range(start // PAGE, -(-(start + length) // PAGE)):
        origin = number * PAGE
        low = max(start, origin)
        high = min(start + length, origin + PAGE)
        yield number, slice(low - origin, high - origin), slice(low - start, high - start)
