"""Atomic writes and locks: a file appears whole or not at all, and has one writer at a time."""

import contextlib
import functools
import logging
import os
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from xva_cli.errors import InputError, LockedError, XvaError
from xva_cli.files import guard
from xva_cli.files.permissions import copy_permissions, create_like
from xva_kernels.compiler.locks import has_locks

# In the order of removal, so that a checkpoint never outlives its partial file.
WORKING_FILES = ("checkpoint", "next", "partial")

_tidying: list[Callable[[], None]] = []


def beside(target: Path, kind: str) -> Path:
    """Returns the path of a hidden working file of ``target``, such as `.out.h5.partial`.

    The name is fixed, so that the next run finds what a killed one left.
    """
    return target.with_name(f".{target.name}.{kind}")


def remove(*paths: Path) -> None:
    """Removes the files, and ignores any that is missing or cannot be removed."""
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def tidied_by(step: Callable[[], None]) -> Iterator[None]:
    """Runs the clean-up ``step`` when the block ends, or when `tidy_up` is called within it."""
    _tidying.append(step)
    try:
        yield
    finally:
        _tidying.remove(step)
        step()


def tidy_up() -> None:
    """Runs every pending clean-up step, for a process about to end without unwinding its stack."""
    while _tidying:
        _tidying.pop()()


def check_outputs(*targets: Path) -> None:
    """Raises an InputError if any of ``targets``, or a working file beside one, is an input."""
    kinds = ("lock", *WORKING_FILES)
    guard.check(*targets, *(beside(path, kind) for path in targets if path.name for kind in kinds))


@contextlib.contextmanager
def locked(target: Path) -> Iterator[bool]:
    """Locks ``target`` against other runs. The system releases the lock when the process ends.

    Yields False on a disk that has no locks. A marker file would not do instead, because one that a
    killed run left could not be told from that of a live run on another machine.
    """
    with contextlib.ExitStack() as stack:
        try:
            if target.is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            if target.exists() and not target.is_file():
                raise InputError(f"cannot write {target}: it is not a regular file")
            if exclusive := has_locks(target.parent):
                stack.enter_context(_lock(target))
            else:
                _warn_of_no_locks(target.parent)
        except OSError as error:
            raise InputError(f"cannot write in {target.parent}: {error.strerror}") from None
        yield exclusive


@contextlib.contextmanager
def _lock(target: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    path = beside(target, "lock")
    with contextlib.ExitStack() as stack:
        try:
            seen = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
            stack.callback(os.close, seen)
            stack.enter_context(FileLock(path, timeout=0))
            # A holder removes the file as it leaves, and a lock on a removed file excludes nobody.
            if not (path.exists() and os.path.samestat(os.fstat(seen), path.stat())):
                raise Timeout(str(path))
        except Timeout:
            raise LockedError(f"another run is writing {target}") from None
        with tidied_by(lambda: remove(path)):
            yield


@functools.cache  # once for each folder
def _warn_of_no_locks(folder: Path) -> None:
    logging.getLogger("xva").warning(
        "The disk of %s has no file locks, so start only one run at a time on each output", folder
    )


@contextlib.contextmanager
def writing_to(target: Path) -> Iterator[None]:
    """Turns an OSError in the block, as from a full or failing disk, into a plain message."""
    try:
        yield
    except OSError as error:
        raise XvaError(
            f"cannot write {target}: {error.strerror or error}; any earlier file is untouched"
        ) from None


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a temporary path beside ``target``; on success, syncs it and renames it into place."""
    check_outputs(target)
    with locked(target) as exclusive, writing_to(target):
        temporary = beside(target, "partial" if exclusive else uuid.uuid4().hex[:8])
        with tidied_by(lambda: remove(temporary)):
            remove(temporary)
            create_like(temporary, target)
            yield temporary
            publish(temporary, target)


def publish(finished: Path, target: Path) -> None:
    """Syncs ``finished`` to the disk and renames it over ``target``, whose permissions it takes."""
    _sync(finished, os.O_RDWR)
    copy_permissions(target, finished)
    finished.replace(target)
    with contextlib.suppress(OSError):  # not every system can sync a folder
        _sync(target.parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
