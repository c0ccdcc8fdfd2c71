"""The files that a config names. Their bytes are kept, for the record in the result file."""

import logging
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Self

from xva_cli.errors import InputError
from xva_cli.files import guard

LARGEST_FILE = 256 << 20

_ENCODING_ADVICE = "save the file as UTF-8, or give a table its encoding, such as cp1250"


def read_file(path: Path) -> bytes:
    """Returns a file's bytes, and protects it as an input.

    It is read in pieces, so that an endless one is stopped at the size limit.
    """
    guard.protect(path)
    pieces: list[bytes] = []
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            while size <= LARGEST_FILE and (piece := file.read(1 << 20)):
                pieces.append(piece)
                size = max(size, (len(pieces) - 1 << 20) + len(piece))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if size > LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit of {LARGEST_FILE >> 20} MB")
    return b"".join(pieces)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Decodes a file in the encoding that it marks, or else in ``encoding``, or else as UTF-8.

    What is not UTF-8 is read as Windows-1252, with a warning. Code pages agree on digits and signs,
    so a wrong one can garble a name but not a figure.
    """
    stated = _marked_encoding(content) or encoding
    try:
        text = content.decode(stated or "utf-8")
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content[:start].count(b"\n") + 1
        fault = f"{name}:{line}: this is not {stated or 'UTF-8'} text"
        if stated or b"\0" in content:
            raise InputError(f"{fault}; save the file as UTF-8") from None
        text = content.decode("cp1252", "replace")
        # Some valid UTF-8 beside the fault means a damaged or mixed file, not a code page.
        if "\ufffd" in text or not content.decode("utf-8", "ignore").isascii():
            raise InputError(f"{fault}; {_ENCODING_ADVICE}") from None
        word = text[max(start - 15, 0) : start + 15]
        logging.getLogger("xva").warning(
            "%s, so it is read as Windows-1252: %r. If that is wrong, %s",
            fault,
            word,
            _ENCODING_ADVICE,
        )
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    # Joined files repeat the mark, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    """Returns the encoding shown by a byte-order mark or by UTF-16's zero bytes, if any."""
    for encoding in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    head = content[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


class InputFiles:
    """Reads files by the name that a config gives them, relative to ``folder``.

    Each is read once, so a result stores the very bytes that were valued. ``known`` contents are
    used in place of the disk. No caller can alter what another has read.
    """

    def __init__(self, folder: Path, known: Mapping[str, bytes] | None = None) -> None:
        self._folder = folder
        self._read = dict(known or {})
        self._tables: Mapping[str, bytes] = {}

    @property
    def contents(self) -> Mapping[str, bytes]:
        """Returns an immutable copy of the bytes that have been read so far, by file name."""
        return MappingProxyType(dict(self._read))

    def path(self, name: str) -> Path:
        return self._folder / name

    def read(self, name: str) -> bytes:
        if name not in self._read:
            self._read[name] = self._tables[name] if name in self._tables else self._load(name)
        return self._read[name]

    def copy(self, without: Collection[str] = ()) -> Self:
        """Returns a reader that starts with these contents, and does not share later reads.

        It reads afresh the files that it is made ``without``.
        """
        kept = {name: content for name, content in self._read.items() if name not in without}
        reader = type(self)(self._folder, kept)
        reader._tables = self._tables
        return reader

    def with_tables(self, tables: Mapping[str, bytes]) -> Self:
        """Returns a copy that also finds these ``tables``, which are on no disk."""
        reader = self.copy(without=tables)
        reader._tables = {**self._tables, **tables}
        return reader

    def _load(self, name: str) -> bytes:
        return read_file(self.path(name))
