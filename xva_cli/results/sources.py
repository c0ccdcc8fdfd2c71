"""Keeps the inputs of a result from being overwritten by a command that reads the result."""

import functools
import os
import re
from pathlib import Path, PurePath

from xva_cli.files import guard
from xva_cli.files.named import named_files
from xva_cli.results.export import is_exported_table
from xva_cli.results.reader import ResultFile

# Every config has one of these keys at its top level, whether it is written as YAML or as JSON.
_CONFIG_KEY = re.compile(
    rb'^(\xef\xbb\xbf)?((extends|market)|[ \t{]*"(extends|market)") *:', re.MULTILINE
)
_HEAD_BYTES = 1 << 20


def protect_sources(result: ResultFile) -> None:
    """Protects the result, and its inputs both where they were and where they may be now."""
    sources = _Sources(result)
    guard.protect(result.path, reason="it is the result file itself")
    guard.protect(*sources.recorded, reason=f"it is an input of {result.path}")
    guard.protect_like(
        sources.may_include,
        f"it looks like an input of {result.path}; write elsewhere, or remove it if it is not",
    )


class _Sources:
    """Recognises the input files of a result by their content, name or likely place.

    The result or its inputs may have moved, and older results do not say where they were.
    """

    def __init__(self, result: ResultFile) -> None:
        self.result = result
        self.original_folder, self.recorded = result.locations()

    def may_include(self, path: Path) -> bool:
        """Returns whether the file at ``path`` may be one of the result's inputs."""
        try:
            if not (size := path.stat().st_size):
                return False
            if any(len(copy) == size and copy == path.read_bytes() for copy in self._copies):
                return True
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
        except OSError:
            head = b""
        if is_exported_table(head):  # an earlier export is called trades.csv too
            return False
        if b"\0" not in head and _CONFIG_KEY.search(head):
            return True
        if path.name in {name.name for name in self._lost_names}:
            return True
        return any(place.is_file() and place.samefile(path) for place in self._likely_places())

    @functools.cached_property
    def _copies(self) -> list[bytes]:
        return list(self.result.input_files().values())

    @functools.cached_property
    def _lost_names(self) -> set[PurePath]:
        """Returns the names of the inputs that are not where the result says."""
        lost: set[PurePath] = {path for path in self.recorded if not os.path.isfile(path)}
        if self.original_folder is None:
            names = [*self.result.input_files(), *named_files(self.result.settings())]
            lost.update(map(PurePath, names))
        return lost

    def _likely_places(self) -> list[Path]:
        """Returns where the inputs would be if they were moved or copied with the result."""
        folder = Path(os.path.realpath(self.result.path)).parent
        places = [base / name for base in (folder, Path()) for name in self._lost_names]
        if self.original_folder:
            places += [
                folder / os.path.relpath(path, self.original_folder)
                for path in self.recorded
                if path.drive == self.original_folder.drive
            ]
        return [place for place in places if os.path.exists(place)]
