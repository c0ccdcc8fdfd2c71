"""Finds out whether a disk has file locks. Some network and container disks have none."""

import errno
import sys
import tempfile
from pathlib import Path

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP}


def has_locks(folder: Path) -> bool:
    """Returns whether the disk of ``folder`` supports file locks.

    It tries to lock a temporary file of its own, so a refusal never means that the lock is taken.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return False
            raise
    return True
