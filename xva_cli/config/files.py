"""The files that a config names. Their bytes are kept, for the record in the result file."""

import codecs
import os
from dataclasses import dataclass, field
from pathlib import Path

from xva_cli.errors import InputError

LARGEST_FILE = 256 << 20


def read_file(path: Path) -> bytes:
    """The file's bytes, read in pieces so that an endless one is stopped at the limit."""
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


def decode(content: bytes, name: str) -> str:
    """UTF-8, or UTF-16 with its byte-order mark."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{name}:{line}: this is not UTF-8 text; save the file as UTF-8") from None


@dataclass(frozen=True)
class InputFiles:
    """Files by the name that the config gives them, relative to ``folder``."""

    folder: Path
    contents: dict[str, bytes] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self.folder / name

    def read(self, name: str) -> bytes:
        if name not in self.contents:
            self.contents[name] = read_file(self.path(name))
        return self.contents[name]
