"""Memory that is used again and again, since fresh memory is slow on its first touch."""

import math
import threading

from xva_kernels.arrays import Floats, aligned

_LINE = 8  # floats in a cache line


class Arena:
    """Hands out consecutive parts of one buffer. It starts with ``size`` bytes.

    What does not fit gets memory of its own.
    """

    def __init__(self, size: int = 0) -> None:
        self._buffer = aligned(size // 8)  # untouched parts take no memory
        self._used = 0
        self._lock = threading.Lock()

    def reset(self) -> None:
        """Takes back all arrays. If they did not fit, it makes room for a third more."""
        if self._used > len(self._buffer):
            self._buffer = aligned(self._used * 4 // 3)
        self._used = 0

    def empty(self, *shape: int) -> Floats:
        """Returns an uninitialised array that starts on a cache line."""
        size = math.prod(shape)
        with self._lock:
            start = self._used
            self._used += -(-size // _LINE) * _LINE
        room = self._buffer[start : start + size]
        return room.reshape(shape) if len(room) == size else aligned(*shape)

    def zeros(self, *shape: int) -> Floats:
        array = self.empty(*shape)
        array.fill(0)
        return array


class GroupMemory:
    """The memory of one group of netting sets after another. A group voids the last one's sums.

    ``states`` and ``sums`` are the bytes to expect. Without those, sums get memory of their own.
    """

    def __init__(self, states: int = 0, sums: int = 0) -> None:
        self.states = Arena(states)
        self.sums = Arena(sums) if sums else None
        self.workspaces = list[Arena]()  # those that no thread is using

    def for_next_group(self, threads: int) -> "GroupMemory":
        self.states.reset()
        if self.sums:
            self.sums.reset()
        self.workspaces += [Arena() for _ in range(threads - len(self.workspaces))]
        return self
