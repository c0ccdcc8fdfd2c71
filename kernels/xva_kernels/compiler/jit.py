"""The one place that decides how kernels are compiled, cached and threaded."""

import contextlib
import functools
import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from xva_kernels.compiler.cache import cache_folder, make_private
from xva_kernels.compiler.forks import fork_safe_lock
from xva_kernels.compiler.locks import has_locks
from xva_kernels.compiler.numba_internals import finishing_only, load_cached

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: the other fast-math flags reorder sums or assume away NaN and infinity.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
# Only kernels may call these parts: leaving out the entry points from Python saves compile time.
# They would inherit ``forceinline`` from an inline caller.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": False, **_OPTIONS}
_FOLDER = cache_folder()
_LOCK_TIMEOUT_SECONDS = 600

_numba_lock = fork_safe_lock()  # held while Numba's global state changes

log = logging.getLogger("xva.kernels")
# Numba compiles a function anew for each integer width and each literal; this makes them one type.
integer: Callable[[Any], int] = cast(Any, np.int64)
prange: Callable[[int], range] = cast(Any, numba.prange)


def inline(function: Function) -> Function:
    """Marks arithmetic that is merged into its caller, so that its packs stay in registers."""
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """Marks a part of a kernel that allocates nothing, and so needs no reference counting."""
    return cast(Function, numba.njit(_nrt=False, **_INTERNAL)(function))


def task(function: Function) -> Function:
    """Marks one thread's share of a kernel, which may allocate its own workspace, once."""
    return cast(Function, numba.njit(_nrt=True, **_INTERNAL)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Announces the first real compilation."""

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            kept = f"they are kept in {_FOLDER}" if _FOLDER else "no cache folder is writable"
            log.info("Compiling the kernels, which takes up to a minute; %s", kept)

    def on_end(self, _: object) -> None:
        pass


class _Preparation(threading.local):
    seconds = 0.0


_announcer = _Announcer()
_preparation = _Preparation()


def preparation_seconds() -> float:
    """Returns the time that this thread has spent compiling or loading kernels."""
    return _preparation.seconds


def count_preparation(seconds: float) -> None:
    """Adds time that this thread has waited for others to compile or load kernels."""
    _preparation.seconds += seconds


@contextlib.contextmanager
def _preparing() -> Iterator[None]:
    """Holds the lock on Numba's global state, and counts the time as preparation."""
    started = time.perf_counter()
    with _numba_lock:
        yield
    _preparation.seconds += time.perf_counter() - started


class Kernel(Generic[Parameters, Result]):
    """A compiled function that Python calls. It is prepared on first use, for one signature."""

    def __init__(self, function: Callable[Parameters, Result], *, threaded: bool) -> None:
        self.function = function
        self.options = {"parallel": threaded, "nogil": True, **_OPTIONS}
        self.dispatcher: Any = None

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if self.dispatcher is None:
            with _preparing(), event.install_listener("numba:compile", _announcer):
                if self.dispatcher is None:  # another thread may have been first
                    self.dispatcher = self._prepare(tuple(numba.typeof(value) for value in args))
        # Without OpenMP or TBB, Numba aborts the process if two threads enter its pool at once.
        exclusive = self.options["parallel"] and not runs_side_by_side()
        with _numba_lock if exclusive else contextlib.nullcontext():
            return cast(Result, self.dispatcher(*args, **kwargs))

    def _prepare(self, signature: tuple[Any, ...]) -> Any:
        """Returns Numba's dispatcher for the signature, from the cache or freshly compiled."""
        for _ in range(2 if _FOLDER else 0):  # the second time without the damaged entry
            try:
                with _using_folder():
                    dispatcher = numba.njit(cache=True, **self.options)(self.function)
                    if load_cached(dispatcher, signature):
                        return dispatcher
                    return self._compile_alone(signature)
            except Exception as error:  # a damaged cache fails in many ways; none may stop a run
                log.warning("The kernel cache in %s is unusable (%r); compiling", _FOLDER, error)
                for stale in Path(_FOLDER or "").glob(f"*/*.{self.function.__name__}-*"):
                    with contextlib.suppress(OSError):
                        stale.unlink()
        return self._compile(signature, cache=False)

    def _compile(self, signature: tuple[Any, ...], *, cache: bool) -> Any:
        with finishing_only(self.function.__qualname__):
            return numba.njit([signature], cache=cache, **self.options)(self.function)

    def _compile_alone(self, signature: tuple[Any, ...]) -> Any:
        """Compiles into the cache under a file lock, so a second process waits and loads it."""
        from filelock import FileLock

        assert _FOLDER
        with contextlib.ExitStack() as stack:
            stack.callback(make_private, _FOLDER)
            # Without a lock both compile, which is safe: Numba renames each file into place.
            if has_locks(_FOLDER):
                stack.enter_context(FileLock(_FOLDER / "lock", timeout=_LOCK_TIMEOUT_SECONDS))
            return self._compile(signature, cache=True)


def kernel(function: Callable[Parameters, Result]) -> Kernel[Parameters, Result]:
    """Marks a function that Python calls, and that runs on one thread."""
    return Kernel(function, threaded=False)


def parallel_kernel(function: Callable[Parameters, Result]) -> Kernel[Parameters, Result]:
    """Marks a function that Python calls, and whose `prange` loop runs on several threads."""
    return Kernel(function, threaded=True)


@contextlib.contextmanager
def _using_folder() -> Iterator[None]:
    """Points Numba's cache at our folder for a while, so other users of Numba keep their own."""
    config.reload_config()
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(_FOLDER)
    try:
        yield
    finally:
        config.CACHE_DIR = previous


def processor() -> str:
    """Returns the processor that the kernels are compiled for, with a hash of its features."""
    system, name, features = cpu_target.target_context.codegen().magic_tuple()
    return f"{system} {name} {hashlib.sha256(features.encode()).hexdigest()[:8]}"


def has_wide_registers() -> bool:
    """Tells whether the kernels are compiled for AVX-512, which has four times the room of AVX2."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return "+avx512f" in features


def runs_side_by_side() -> bool:
    """Returns whether several threads may be in parallel kernels at once."""
    return _threading_layer() != "workqueue"


def available_threads() -> int:
    """Returns the size of Numba's thread pool."""
    return int(config.NUMBA_NUM_THREADS)


def current_threads() -> int:
    """Returns how many threads a parallel kernel would use now."""
    with _preparing():  # the first call loads the thread pool
        return int(numba.get_num_threads())


@functools.cache
def _threading_layer() -> str:
    current_threads()
    return str(numba.threading_layer())


@contextlib.contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Runs parallel kernels on ``count`` threads, but on no more than there are."""
    previous = current_threads()
    numba.set_num_threads(min(count or previous, available_threads()))
    try:
        yield
    finally:
        numba.set_num_threads(previous)
