"""The clock behind `engine_s`."""

import contextlib
import time
from collections.abc import Iterator

import numpy.ma  # noqa: F401  np.unique would import it on the engine's clock

from xva_kernels.compiler.jit import preparation_seconds


class Stopwatch:
    """Measures engine time, without compiling or loading kernels and without writing files."""

    def __init__(self) -> None:
        self._started = self._now()

    @staticmethod
    def _now() -> float:
        return time.perf_counter() - preparation_seconds()

    @property
    def seconds(self) -> float:
        return self._now() - self._started

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Leaves the time spent in the block out of the total."""
        stopped = self._now()
        try:
            yield
        finally:
            self._started += self._now() - stopped
