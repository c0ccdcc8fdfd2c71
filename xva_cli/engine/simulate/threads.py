"""The threads that a command or a run from Python computes on."""

from contextlib import AbstractContextManager

from xva_cli.errors import XvaError
from xva_kernels.compiler.forks import threads_lost
from xva_kernels.compiler.jit import using_threads


def computing_on(threads: int | None) -> AbstractContextManager[None]:
    """Returns a context that limits the kernels to ``threads``.

    Raises XvaError in a forked process in which they cannot run at all.
    """
    if threads_lost():
        raise XvaError(
            "xva cannot run in this process: it was forked after its parent had started Numba's "
            "OpenMP threads, which do not survive a fork. Start workers with "
            "multiprocessing.get_context('spawn'), or fork them before the first run"
        )
    return using_threads(threads)
