"""Checksums on the bytes of a file, kept in a trailer after its content.

The trailer holds a CRC-32 for each block of the content, then the content's size, then a marker.
HDF5 ignores what follows its own data, so other programs read such a file as usual. We check each
block before HDF5 sees it, because damage to HDF5's own structures can crash it or make it loop.
"""

import functools
import os
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO, Self

CHECKED_BYTES = 1 << 16
METHOD = "crc32 of each 65536 bytes, in a trailer"

_MARKER = b"xva-sums"
_FOOTER = struct.Struct("<Q8s")
_CHECKSUM_BYTES = 4
_CACHED_BLOCKS = 64


class DamageError(OSError):
    """A file's bytes are not those that were written."""


def checksum(block: bytes | bytearray | memoryview) -> int:
    """Returns the CRC-32 of a block of bytes."""
    return zlib.crc32(block)


def block_count(size: int) -> int:
    return -(-size // CHECKED_BYTES)


def trailer(checksums: Sequence[int], size: int) -> bytes:
    """Returns the trailer for a content of ``size`` bytes whose blocks have these checksums."""
    return struct.pack(f"<{len(checksums)}I", *checksums) + _FOOTER.pack(size, _MARKER)


def append_trailer(stream: BinaryIO) -> None:
    """Appends the trailer of checksums to a file, which it reads back a block at a time."""
    stream.seek(0)
    blocks = iter(functools.partial(stream.read, CHECKED_BYTES), b"")
    checksums = [checksum(block) for block in blocks]
    stream.write(trailer(checksums, stream.tell()))


class CheckedFile:
    """A read-only binary file that checks each block against its CRC-32 before returning it.

    A damaged block raises DamageError. Only the blocks that are read are checked. A file without a
    trailer is read as it is, so a caller that expects checksums must call `require_checksums`.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        self._position = 0
        self._damage = ""
        self._block = functools.lru_cache(_CACHED_BLOCKS)(self._read_block)
        try:
            self.size, self._checksums = self._read_trailer()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()
        self._block.cache_clear()

    def require_checksums(self) -> None:
        if not self._checksums:
            raise DamageError("its checksums are gone, so it was cut short or edited")

    def check_blocks_read(self) -> None:
        """Raises any damage found so far, in case a library swallowed the first error."""
        if self._damage:
            raise DamageError(self._damage)

    def check_all_blocks(self) -> None:
        for number in range(len(self._checksums) // _CHECKSUM_BYTES):
            self._read_block(number)

    def _read_trailer(self) -> tuple[int, bytes]:
        """Returns the size of the content and its packed checksums, which are empty if absent."""
        length = os.fstat(self._file.fileno()).st_size
        if length < _FOOTER.size:
            return length, b""
        size, marker = _FOOTER.unpack(self._read_at(length - _FOOTER.size, _FOOTER.size))
        table_bytes = block_count(size) * _CHECKSUM_BYTES
        if marker != _MARKER or size + table_bytes + _FOOTER.size != length:
            return length, b""
        return size, self._read_at(size, table_bytes)

    def _read_block(self, number: int) -> bytes:
        start = number * CHECKED_BYTES
        stop = min(start + CHECKED_BYTES, self.size)
        block = self._read_at(start, stop - start)
        if len(block) < stop - start:
            self._damage = "it was cut short while it was open"
            raise DamageError(self._damage)
        if self._checksums:
            (expected,) = struct.unpack_from("<I", self._checksums, number * _CHECKSUM_BYTES)
            if checksum(block) != expected:
                self._damage = f"bytes {start:,} to {stop:,} do not match their checksum"
                raise DamageError(self._damage)
        return block

    def _read_at(self, start: int, count: int) -> bytes:
        if hasattr(os, "pread"):  # a forked child shares the file's position with its parent
            return os.pread(self._file.fileno(), count, start)
        self._file.seek(start)
        return self._file.read(count)

    # What follows is the interface of a binary file, which h5py and zipfile call.

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        buffer = bytearray(size if size >= 0 else max(self.size - self._position, 0))
        return bytes(buffer[: self.readinto(buffer)])

    def readinto(self, buffer: Any) -> int:
        done = 0
        # The view is released even on an error, whose traceback outlives HDF5's buffer.
        with memoryview(buffer).cast("B") as view:
            while done < len(view) and self._position < self.size:
                number, offset = divmod(self._position, CHECKED_BYTES)
                piece = self._block(number)[offset : offset + len(view) - done]
                view[done : done + len(piece)] = piece
                done += len(piece)
                self._position += len(piece)
        return done
