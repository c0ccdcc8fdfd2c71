"""A table that is given to a command or a function, and not named in the config."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.tables.keyed_columns import KeyedTable
from xva_cli.inputs.tables.source import TableSource


class GivenTable(NamedTuple):
    """How to read the table, the reader of its file, and the ``option`` that named it."""

    option: str
    source: KeyedTable
    files: InputFiles

    @classmethod
    def from_option(
        cls, option: str, path: Path | str, settings: Iterable[str] = ()
    ) -> "GivenTable":
        """Returns the table in a file, with its `--table` KEY=VALUE ``settings``."""
        source = KeyedTable(**dict(TableSource.from_option(path, settings)))
        return cls(option, source, InputFiles(Path()))

    @property
    def stored(self) -> dict[str, bytes]:
        """Returns what was read, under the name that a study's file records it by."""
        return {f"{self.option} {name}": content for name, content in self.files.contents.items()}
