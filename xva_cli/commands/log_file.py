"""`--log-file`: a log that is written only once its file is known not to be an input."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

from xva_cli.errors import InputError
from xva_cli.files.atomic import remove, tidied_by
from xva_cli.files.guard import Guard

_LOG_LINE = re.compile(
    rb'(?m)^(\{"time": ")?\d{4}-\d\d-\d\dT[\d:+-]+( |", "level": ")(info|warning|error)[:"]'
)
_HDF5_SIGNATURE = b"\x89HDF"
_HEAD_BYTES = 1 << 16  # a wrapper script may have written the first lines


class LogFile(logging.Handler):
    """Appends lines to a file, but holds them back while the file might be an input.

    A file that is empty or has our log lines near its start cannot be one. Any other has to wait
    until the command knows all of its inputs, which a faulty config may prevent.
    """

    def __init__(self, path: Path, guard: Guard) -> None:
        super().__init__()
        self.path = path
        self._guard = guard
        self._held: list[str] = []
        self._created = not os.path.lexists(path)
        head = _head(path)
        if head and head.startswith(_HDF5_SIGNATURE):
            raise InputError(f"cannot write the log {path}: it is an HDF5 file")
        self._is_log = head is not None and bool(not head or _LOG_LINE.search(head))
        try:
            self._stream = path.open("a", encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            raise InputError(f"cannot write the log {path}: {error.strerror}") from None
        guard.log = path

    def emit(self, record: logging.LogRecord) -> None:
        self._held.append(f"{self.format(record)}\n")
        self.flush()

    def flush(self) -> None:
        guard = self._guard
        if not self._held or guard.log_refused or not (self._is_log or guard.all_inputs_known):
            return
        lines = self._held
        self._held = []
        with contextlib.suppress(OSError):  # a full disk must not bury the run's own error
            self._stream.writelines(lines)
            self._stream.flush()

    def finish(self) -> None:
        """Closes the log. It removes a refused file that it created, or reports unwritten lines."""
        self.flush()
        unwritten = self._held
        self._held = []
        with contextlib.suppress(OSError):
            self._stream.close()
        if self._guard.log_refused:
            if self._created:
                remove(self.path)
        elif unwritten:
            logging.getLogger("xva").error(
                "the log %s is left as it was: it may be an input, and does not look like a log",
                self.path,
            )


@contextlib.contextmanager
def logging_to(handler: LogFile) -> Iterator[None]:
    """Sends the log to ``handler`` during the block, and finishes it even after a signal."""
    log = logging.getLogger("xva")

    def finish() -> None:
        log.removeHandler(handler)
        handler.finish()

    log.addHandler(handler)
    with tidied_by(finish):
        yield


def _head(path: Path) -> bytes | None:
    """Returns a regular file's first bytes: empty for a pipe or a device, None if unreadable."""
    if not os.path.isfile(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:
        return None
