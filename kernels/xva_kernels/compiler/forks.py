"""Makes forks safe, and notices one after which parallel kernels cannot run.

GNU OpenMP's threads do not survive a fork, and Numba kills a child that asks for them. This module
does not import Numba, so that it can be watching before anything has started those threads.
"""

import contextlib
import os
import sys
import threading

_threads_lost = False


def fork_safe_lock() -> contextlib.AbstractContextManager[bool]:
    """Returns a lock that a fork waits for, so that no child inherits it from a lost thread."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock


def threads_lost() -> bool:
    """Returns whether this process was forked from one in which Numba had started GNU OpenMP."""
    return _threads_lost


def _note_fork() -> None:
    global _threads_lost
    # Numba raises ValueError until its threads start, and lacks the function while it loads.
    with contextlib.suppress(KeyError, AttributeError, ValueError):
        _threads_lost = sys.modules["numba"].threading_layer() == "omp"


if sys.platform == "linux":
    os.register_at_fork(after_in_child=_note_fork)
