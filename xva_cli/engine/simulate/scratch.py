"""Memory that one workspace after another uses, since fresh memory is slow on its first touch."""

import math

from xva_kernels.arrays import Floats, aligned


class Scratch:
    """Hands out uninitialised arrays by name. An array is void once its name is asked for again."""

    def __init__(self) -> None:
        self._rooms: dict[str, Floats] = {}

    def array(self, name: str, *shape: int) -> Floats:
        size = math.prod(shape)
        if name not in self._rooms:
            self._rooms[name] = aligned(size)
        elif len(self._rooms[name]) < size:
            self._rooms[name] = aligned(size + size // 4)  # so that it seldom grows again
        return self._rooms[name][:size].reshape(shape)
