"""Counterparty exposure and valuation adjustments for interest-rate and FX books."""

import importlib
from typing import TYPE_CHECKING

import xva_kernels.compiler.forks  # noqa: F401  it must be watching before the caller forks
from xva_cli.errors import CheckError, InputError, XvaError

__version__ = "0.4.0"
__all__ = [
    "CheckError",
    "Config",
    "InputError",
    "Result",
    "Study",
    "XvaError",
    "capital",
    "load_config",
    "open_result",
    "price",
    "run",
    "sensitivities",
    "what_if",
]

if TYPE_CHECKING:
    from xva_cli.api import (
        Config,
        Result,
        Study,
        capital,
        load_config,
        open_result,
        price,
        run,
        sensitivities,
        what_if,
    )
else:
    # The API is imported on first use, so that `xva --help` loads nothing heavy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("xva_cli.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
