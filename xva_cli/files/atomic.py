"""Files that appear whole or not at all, and that one process writes at a time."""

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

WORKING_FILES = ("checkpoint", "next", "partial")  # a checkpoint never outlives its draft

_tidying: list[Callable[[], None]] = []


def beside(target: Path, kind: str) -> Path:
    """A hidden working file. Its name is fixed, so the next run finds what a dead one left."""
    return target.with_name(f".{target.name}.{kind}")


def remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def tidied_by(step: Callable[[], None]) -> Iterator[None]:
    """Take ``step`` when the block ends, or when `tidy_up` is called within it."""
    _tidying.append(step)
    try:
        yield
    finally:
        _tidying.remove(step)
        step()


def tidy_up() -> None:
    """For a process that is about to end without unwinding."""
    while _tidying:
        _tidying.pop()()


def check_outputs(*targets: Path) -> None:
    """Refuse to write ``targets`` if they, or the working files beside them, are inputs."""
    kinds = ("lock", *WORKING_FILES)
    guard.check(*targets, *(beside(path, kind) for path in targets if path.name for kind in kinds))


@contextlib.contextmanager
def locked(target: Path) -> Iterator[bool]:
    """Keep other runs from ``target``. The lock is the system's, so it ends with the process.

    Yields False on a disk that has no locks. A marker file would not do instead, because one that
    a killed run left could not be told from that of a live run on another machine.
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
    """Report a full or failing disk in plain words."""
    try:
        yield
    except OSError as error:
        raise XvaError(
            f"cannot write {target}: {error.strerror or error}; any earlier file is untouched"
        ) from None


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a temporary path beside ``target``; on success, sync it and rename it into place."""
    check_outputs(target)
    with locked(target) as exclusive, writing_to(target):
        temporary = beside(target, "partial" if exclusive else uuid.uuid4().hex[:8])
        with tidied_by(lambda: remove(temporary)):
            remove(temporary)
            create_like(temporary, target)
            yield temporary
            publish(temporary, target)


def publish(finished: Path, target: Path) -> None:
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
