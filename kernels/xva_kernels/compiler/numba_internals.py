"""Two short cuts through Numba's private interfaces, for quicker loading and compiling.

They are used only with the version of Numba that they were written for. Any other version takes the
ordinary, slower way.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_KNOWN_NUMBA = numba.version_info.short == (0, 68)


def load_cached(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Gives ``dispatcher`` its cached machine code, and returns whether there was any.

    Numba's own loading first imports its whole compiler, which takes a third of a short run.
    Reading needs no lock: Numba renames each file into place.
    """
    if not _KNOWN_NUMBA:
        return False
    with global_compiler_lock:
        rtsys.initialize(dispatcher.targetctx)
        found = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    if found is not None:
        dispatcher.add_overload(found)
        dispatcher.disable_compile()
    return found is not None


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """A code library that is only ever linked into others, and so skips its own final passes."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextlib.contextmanager
def finishing_only(kernel_name: str) -> Iterator[None]:
    """Has Numba optimise and emit machine code only for the named kernel, with its parts linked.

    Numba would do both for every part, and again for each caller of it, and three more times to
    wrap a parallel loop. That is half of the time that compiling takes.
    """
    if not _KNOWN_NUMBA:
        yield
        return
    context = cpu_target.target_context
    codegen = context.codegen()

    def create_library(name: str, **options: Any) -> Any:
        return (JITCodeLibrary if name == kernel_name else _Part)(codegen, name, **options)

    def set_env(name: str, environment: Any) -> None:
        if codegen._engine.get_global_value_address(name):
            type(codegen).set_env(codegen, name, environment)

    with global_compiler_lock:
        rtsys.initialize(context)
        context.refresh()
        codegen.create_library = create_library
        codegen.set_env = set_env
        try:
            yield
        finally:
            del codegen.create_library, codegen.set_env
