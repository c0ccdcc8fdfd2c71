"""The public Python interface, which `xva_cli` exports and docs/python.md describes.

Its modules import the engine only within functions, since opening a result must not load it.
"""

from xva_cli.api.config import Config, load_config
from xva_cli.api.result import Result, open_result, run
from xva_cli.api.studies import Study, capital, price, sensitivities, what_if

__all__ = [
    "Config",
    "Result",
    "Study",
    "capital",
    "load_config",
    "open_result",
    "price",
    "run",
    "sensitivities",
    "what_if",
]
