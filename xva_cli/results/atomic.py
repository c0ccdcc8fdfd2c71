"""Files that appear whole or not at all, and that one process writes at a time."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from xva_cli.errors import InputError, LockedError, XvaError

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


@contextlib.contextmanager
def locked(target: Path) -> Iterator[None]:
    """Keep other runs from ``target``. The lock is the system's, so it ends with the process."""
    from filelock import FileLock, Timeout

    with contextlib.ExitStack() as stack:
        try:
            if target.is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            if target.exists() and not target.is_file():
                raise InputError(f"cannot write {target}: it is not a regular file")
            path = beside(target, "lock")
            seen = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
            stack.callback(os.close, seen)
            stack.enter_context(FileLock(path, timeout=0))
            # A holder removes the file as it leaves, and a lock on a removed file excludes nobody.
            if not (path.exists() and os.path.samestat(os.fstat(seen), path.stat())):
                raise Timeout(str(path))
        except Timeout:
            raise LockedError(f"another run is writing {target}") from None
        except OSError as error:
            raise InputError(f"cannot write in {target.parent}: {error.strerror}") from None
        with tidied_by(lambda: remove(path)):
            yield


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
    with locked(target), writing_to(target):
        temporary = beside(target, "partial")
        with tidied_by(lambda: remove(temporary)):
            remove(temporary)
            temporary.touch(exist_ok=False)
            yield temporary
            publish(temporary, target)


def publish(finished: Path, target: Path) -> None:
    _sync(finished, os.O_RDWR)
    finished.replace(target)
    with contextlib.suppress(OSError):  # not every system can sync a folder
        _sync(target.parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
