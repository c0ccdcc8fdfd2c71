"""Where compiled kernels are kept.

Numba only notices a change in the file that holds a kernel, not in the files it calls. So the
folder is named after every kernel source, and an edit anywhere starts a fresh one.

The cache holds machine code and pickles, so a folder that another user can write to is never used.
"""

import contextlib
import hashlib
import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

log = logging.getLogger("xva.kernels")

_SOURCE_SUFFIXES = (".py", ".txt", ".yaml")
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_OTHERS_ENTER = stat.S_IXGRP | stat.S_IXOTH


def source_digest(folder: Path = Path(__file__).parents[1]) -> str:
    """Returns a short hash of the code and data under ``folder``, with their relative paths."""
    sources = {
        path.relative_to(folder).as_posix(): path
        for path in folder.rglob("*")
        if path.suffix in _SOURCE_SUFFIXES and path.is_file()
    }
    digest = hashlib.sha256()
    for name in sorted(sources):
        digest.update(os.fsencode(name) + b"\0" + sources[name].read_bytes() + b"\0")
    return digest.hexdigest()[:16]


def cache_folder() -> Path | None:
    """Returns the first usable cache folder for these kernel sources, or None if there is none."""
    name = source_digest()
    for root in _roots():
        folder = Path(os.path.realpath(root), name)
        try:
            if not (exposed := _open_to_others(folder)):
                _create_privately(folder)
                exposed = _open_to_others(folder)  # someone else may have created it first
            if exposed:
                log.warning(
                    "The kernel cache %s is not used, since others can write to %s", root, exposed
                )
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def make_private(folder: Path) -> None:
    """Removes other users' permissions, which the umask may give, from the cached files."""
    for path in folder.rglob("*"):
        with contextlib.suppress(OSError):
            path.chmod(path.stat().st_mode & stat.S_IRWXU)


def _roots() -> Iterator[Path]:
    """Yields the places where a cache may be kept, in order of preference."""
    for variable, child in (
        ("XVA_CACHE_DIR", ""),
        ("NUMBA_CACHE_DIR", "xva"),
        ("XDG_CACHE_HOME", "xva"),
        ("HOME", ".cache/xva"),
        ("LOCALAPPDATA", "xva"),
    ):
        if parent := os.environ.get(variable):
            yield Path(parent, child)
    if hasattr(os, "getuid"):
        try:
            temporary = tempfile.gettempdir()
        except OSError:
            return
        yield Path(temporary, f"xva-cache-{os.getuid()}")


def _create_privately(folder: Path) -> None:
    for path in (*reversed(folder.parents), folder):
        if not path.is_dir():
            path.mkdir(mode=stat.S_IRWXU, exist_ok=True)


def _open_to_others(folder: Path) -> Path | None:
    """Returns a path through which another user could plant code in ``folder``, or None."""
    if not hasattr(os, "getuid"):
        return None
    for path, status in _existing(*folder.parent.parents):
        # Here anyone could swap the cache for another, unless the sticky bit forbids it.
        if status.st_mode & stat.S_IWOTH and not status.st_mode & stat.S_ISVTX:
            return path
    for path, status in _existing(folder.parent, folder):
        if _is_foreign(status) or status.st_mode & _OTHERS_WRITE:
            return path
    # What lies in a closed folder is out of reach, even before `make_private` has come to it.
    reachable = folder.is_dir() and folder.stat().st_mode & _OTHERS_ENTER
    for path, status in _existing(*folder.rglob("*")):
        if _is_foreign(status) or (reachable and status.st_mode & _OTHERS_WRITE):
            return path
    return None


def _existing(*paths: Path) -> Iterator[tuple[Path, os.stat_result]]:
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            yield path, path.lstat()


def _is_foreign(status: os.stat_result) -> bool:
    return status.st_uid not in (0, os.getuid())
