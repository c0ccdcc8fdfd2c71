"""What every child process would otherwise load for itself, at a second each."""

from numba.core.registry import cpu_target

import tests.processes  # noqa: F401

cpu_target.target_context.refresh()
