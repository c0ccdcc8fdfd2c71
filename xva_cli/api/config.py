"""A config, from a YAML file or from dicts and rows."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from xva_cli.api.arguments import FilePath, as_names, as_path, as_text, public, wrong
from xva_cli.errors import InputError
from xva_cli.files.text import counted, printable
from xva_cli.inputs.python_values import PythonInput

if TYPE_CHECKING:
    from xva_cli.config import load

Overrides: TypeAlias = Mapping[str, Any] | str | Iterable[str]

_UNNAMED = "settings"  # a config that is no file, in messages and in its result's default name


class Config:
    """A config whose keys and values are valid. Make one with `load_config`."""

    @public
    def __init__(self, loaded: "load.Config") -> None:
        from xva_cli.config import load

        if not isinstance(loaded, load.Config):
            raise InputError("a Config comes from load_config, which takes a path or a dict")
        self._loaded = loaded

    def __repr__(self) -> str:
        settings = self._loaded.settings
        method = f"{settings.simulation.paths:,} paths"
        parts = [
            f"{settings.valuation_date} in {', '.join(settings.currency_names)}",
            counted(len(settings.netting_sets), "netting set"),
            method if settings.method == "monte-carlo" else settings.method,
        ]
        return printable(f"<Config {self._loaded.document.name}: {'; '.join(parts)}>")

    @property
    def valuation_date(self) -> date:
        return self._loaded.settings.valuation_date

    @public
    def override(self, *assignments: Overrides) -> "Config":
        """Returns a copy with overrides: ``"simulation.seed=2"`` or ``{"simulation.seed": 2}``."""
        given = PythonInput()
        texts = [text for each in assignments for text in _assignments(each, given)]
        return Config(self._loaded.override(*texts, tables=given.tables))

    @public
    def to_yaml(self) -> str:
        """Returns the settings as YAML, with defaults filled in."""
        return self._loaded.resolved()


AnyConfig: TypeAlias = Config | FilePath | Mapping[str, Any]


@public
def load_config(
    path: FilePath | Mapping[str, Any],
    overrides: Overrides = (),
    *,
    as_of: date | str | None = None,
) -> Config:
    """Reads a YAML config, or takes its keys from a dict, in which rows can stand for a file.

    ``overrides`` are as for --set, and ``as_of`` as for --as-of. The data files that the config
    names are read when it is valued, each time afresh.
    """
    from xva_cli.config import load
    from xva_cli.inputs.document import Document
    from xva_cli.inputs.files import InputFiles

    if not isinstance(path, str | os.PathLike | Mapping):
        raise wrong("a config", "a path or a dict", path)
    if not isinstance(as_of, date | np.datetime64 | str | None):
        raise wrong("as_of", "a date or text", as_of)
    given = PythonInput()
    root = given.node(path) if isinstance(path, Mapping) else None
    texts = _assignments(overrides, given)
    day = given.node(as_of, ("as_of",))
    if root is None:
        file = as_path("path", path).absolute()
        return Config(load.load_config(file, texts, as_of=day, tables=given.tables))
    files = InputFiles(Path.cwd()).with_tables(given.tables)
    return Config(load.load_document(Document(_UNNAMED, root), files, texts, as_of=day))


def _assignments(overrides: Overrides, given: PythonInput) -> list[str]:
    if isinstance(overrides, Mapping):
        pairs = overrides.items()
        return [given.assignment(as_text("an override's key", key), item) for key, item in pairs]
    if not isinstance(overrides, Iterable):
        raise wrong("overrides", "a dict, or texts like dotted.key=value", overrides)
    return as_names("overrides", overrides)


def loaded_afresh(config: AnyConfig) -> "load.Config":
    """Returns the inner config. It remembers the files that it reads, so each use needs its own."""
    if isinstance(config, Config):
        return config._loaded.afresh()
    if not isinstance(config, str | os.PathLike | Mapping):
        raise wrong("config", "a Config, a path or a dict", config)
    return load_config(config)._loaded
