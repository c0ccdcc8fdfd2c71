"""The public Python interface, which `xva_cli` exports and docs/python.md describes."""

import copy
import os
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import NDArray

from xva_cli.errors import InputError, unknown
from xva_cli.results.export import table_rows
from xva_cli.results.reader import ResultFile

if TYPE_CHECKING:  # opening a result must not load the engine
    from xva_cli.config import load


class Config:
    """A config whose keys and values are valid. Make one with `load_config`."""

    def __init__(self, loaded: "load.Config") -> None:
        self._loaded = loaded

    @property
    def valuation_date(self) -> date:
        return self._loaded.settings.valuation_date

    def override(self, *assignments: str) -> "Config":
        """Returns a copy with assignments applied as by --set, such as ``"simulation.seed=2"``."""
        return Config(self._loaded.override(*assignments))

    def to_yaml(self) -> str:
        """Returns the settings as YAML, with defaults filled in."""
        return self._loaded.resolved()


class Result:
    """An open result file, from `run` or `open_result`. Close it, or use it in a `with` block."""

    def __init__(self, file: ResultFile) -> None:
        self._file = file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def netting_sets(self) -> list[str]:
        """Returns the ids of the netting sets that were valued."""
        return list(self._file.entries)

    def summary(self) -> dict[str, Any]:
        """Returns the document that `xva run --json` prints, as a copy that you may change."""
        return {**copy.deepcopy(self._file.summary), "output": str(self.path)}

    def table(self, name: str, netting_set: str | None = None) -> list[dict[str, Any]]:
        """Returns the rows of one of `xva export`'s tables. An empty cell is None."""
        columns, rows = table_rows(self._file, name, [] if netting_set is None else [netting_set])
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def dates(self, netting_set: str) -> NDArray[Any]:
        """Returns the netting set's exposure dates, as ``datetime64[D]``."""
        return self._file.netting_set(netting_set).dates()

    def cube(self, netting_set: str, name: str, paths: slice = slice(None)) -> NDArray[Any]:
        """Returns a stored cube of simulated values, not discounted, for the chosen ``paths``.

        Its shape is (dates, paths), or (trades, dates, paths) for the cube ``trade_value``.
        """
        stored = self._file.netting_set(netting_set)
        if name not in stored.cubes():
            raise InputError(
                f"{self.path}: netting set {netting_set!r}: "
                f"{unknown('cube', name, stored.cubes())} (output.cube says which are stored)"
            )
        if paths.step is not None and paths.step < 1:
            raise InputError("paths can only be read in rising order")
        return stored.read(f"cube/{name}", (..., paths))


def load_config(
    path: str | os.PathLike[str], overrides: Iterable[str] = (), *, as_of: date | str | None = None
) -> Config:
    """Reads a YAML config, with ``overrides`` as for --set and ``as_of`` as for --as-of.

    The data files that it names are read by `run`, each time afresh.
    """
    from xva_cli.config import load

    assignments = [overrides] if isinstance(overrides, str) else overrides
    day = None if as_of is None else str(as_of)
    return Config(load.load_config(Path(path).absolute(), assignments, as_of=day))


def run(
    config: Config,
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Values the config as `xva run` does, and returns the open result file.

    The file is ``output``, or else the config's own. ``progress`` is called with the number of
    paths just finished, and the number in the whole run.
    """
    from xva_cli.batch.run import run_batch
    from xva_cli.engine.simulate.threads import computing_on

    if threads is not None and threads < 1:
        raise InputError(f"threads should be at least 1, not {threads}")
    # A config remembers the files that it has read, and a later run must see them afresh.
    loaded = config._loaded.afresh()
    path = loaded.output_path if output is None else Path(output)
    with computing_on(threads):
        summary = run_batch(loaded, path, progress)
    return open_result(summary["output"])


def open_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result file that `run` or `xva run` wrote."""
    return Result(ResultFile(Path(path)))
