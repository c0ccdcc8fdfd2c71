"""The guard that keeps a command from writing to any of its inputs.

Whoever learns of an input calls `protect`. A command calls `check` on all of its outputs before it
writes the first, and every atomic write checks its own target again. Files are compared by device
and inode, so that no link and no spelling of a path hides one.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from xva_cli.errors import InputError


@dataclass
class Guard:
    """The inputs and the log file that one command, or one run from Python, knows of so far."""

    inputs: dict[Path, str] = field(default_factory=dict)  # each with why it may not be written
    # For inputs whose place is not known: a test of any existing file, with the same reason.
    likenesses: list[tuple[Callable[[Path], bool], str]] = field(default_factory=list)
    all_inputs_known: bool = False
    log: Path | None = None
    log_refused: bool = False

    def refuse_log(self, reason: str) -> InputError:
        """Marks the log file as not to be written, and returns the error to raise."""
        self.log_refused = True
        return InputError(f"cannot write the log {self.log}: {reason}")


_guard: ContextVar[Guard | None] = ContextVar("guard", default=None)


def current() -> Guard:
    """Returns the guard in force, or outside `guarding` a new one that is not remembered."""
    return _guard.get() or Guard()


@contextlib.contextmanager
def guarding() -> Iterator[Guard]:
    """Remembers inputs until the block ends. An inner block shares the guard of the outer one."""
    guard = current()
    token = _guard.set(guard)
    try:
        yield guard
    finally:
        _guard.reset(token)


def protect(*paths: Path, reason: str = "it is an input of this run") -> None:
    """Records ``paths`` as inputs. ``reason`` is shown to whoever tries to write one."""
    guard = current()
    for path in paths:
        guard.inputs[path.absolute()] = reason
        if guard.log and _same_file(guard.log, path):
            raise guard.refuse_log(reason)


def protect_like(is_input: Callable[[Path], bool], reason: str) -> None:
    """Protects every existing file for which ``is_input`` holds."""
    guard = current()
    guard.likenesses.append((is_input, reason))
    if guard.log and os.path.isfile(guard.log) and is_input(guard.log):
        raise guard.refuse_log(reason)


def check(*outputs: Path) -> None:
    """Raises an InputError that lists each output that is an input, or the log."""
    guard = current()
    faults = []
    for output in outputs:
        # Unlike the system, this finds the file behind `new/../name` before `new` is created.
        path = Path(os.path.realpath(output))
        if not os.path.isfile(path):
            continue
        if guard.log and _same_file(guard.log, path):
            raise guard.refuse_log("it is also an output of this command")
        if reason := _reason_to_keep(guard, path):
            faults.append(f"cannot write {output}: {reason}")
    if faults:
        raise InputError(*faults)


def existing_inputs() -> list[Path]:
    """Returns the protected paths that are regular files."""
    return [path for path in current().inputs if os.path.isfile(path)]


def _reason_to_keep(guard: Guard, path: Path) -> str | None:
    for source, reason in guard.inputs.items():
        if _same_file(path, source):
            return reason
    return next((reason for is_input, reason in guard.likenesses if is_input(path)), None)


def _same_file(one: Path, other: Path) -> bool:
    """Returns whether both paths lead to one regular file.

    Other kinds of file do not count: a terminal can well be both read and written.
    """
    try:
        return one.samefile(other) and one.is_file()
    except (OSError, ValueError):
        return False
