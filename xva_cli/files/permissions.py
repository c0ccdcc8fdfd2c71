"""Gives a new file the permissions of the one that it replaces."""

import contextlib
import os
import stat
import sys
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


def create_like(path: Path, model: Path) -> None:
    """Creates ``path`` as an empty file, with the permissions of ``model`` if that exists."""
    path.touch(exist_ok=False)
    copy_permissions(model, path, also=stat.S_IRUSR | stat.S_IWUSR)


def copy_permissions(model: Path, path: Path, also: int = 0) -> None:
    """Copies the mode, group, owner and access list, as far as the user and the disk allow."""
    try:
        status = model.stat()
    except OSError:
        return
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, -1, status.st_gid)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(path, _ACCESS_LIST, os.getxattr(model, _ACCESS_LIST))
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(status.st_mode) | also)
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, status.st_uid, -1)
