"""A run, and its result file."""

import copy
import logging
import operator
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from xva_cli.api import arguments
from xva_cli.api.arguments import FilePath, Progress, as_path, as_text, public
from xva_cli.api.config import AnyConfig, loaded_afresh
from xva_cli.errors import InputError, unknown
from xva_cli.files.text import printable
from xva_cli.results.credit_text import limit_faults
from xva_cli.results.export import table_rows
from xva_cli.results.reader import ResultFile
from xva_cli.results.summary_text import summary_table


class Result:
    """An open result file, from `run` or `open_result`. Close it, or use it in a `with` block."""

    @public
    def __init__(self, file: ResultFile) -> None:
        if not isinstance(file, ResultFile):
            raise InputError("a Result comes from run, or from open_result with a path")
        self._file = file

    def __repr__(self) -> str:
        return f"{summary_table(self._file.summary)}\n{printable(f'Stored in {self.path}')}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @public
    def close(self) -> None:
        self._file.close()

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def netting_sets(self) -> list[str]:
        """Returns the ids of the netting sets that were valued."""
        return list(self._file.entries)

    @public
    def summary(self) -> dict[str, Any]:
        """Returns the document that `xva run --json` prints, as a copy that you may change."""
        return {**copy.deepcopy(self._file.summary), "output": str(self.path)}

    @public
    def table(self, name: str, netting_set: str | None = None) -> list[dict[str, Any]]:
        """Returns the rows of one of `xva export`'s tables. An empty cell is None."""
        chosen = [] if netting_set is None else [as_text("netting_set", netting_set)]
        columns, rows = table_rows(self._file, as_text("name", name), chosen)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    @public
    def dates(self, netting_set: str) -> NDArray[Any]:
        """Returns the netting set's exposure dates, as ``datetime64[D]``."""
        return self._file.netting_set(as_text("netting_set", netting_set)).dates()

    @public
    def cube(self, netting_set: str, name: str, paths: slice = slice(None)) -> NDArray[Any]:
        """Returns a stored cube of simulated values, not discounted, for the chosen ``paths``.

        Its shape is (dates, paths), or (trades, dates, paths) for the cube ``trade_value``.
        """
        stored = self._file.netting_set(as_text("netting_set", netting_set))
        if as_text("name", name) not in stored.cubes():
            raise InputError(
                f"{self.path}: netting set {netting_set!r}: "
                f"{unknown('cube', name, stored.cubes())} (output.cube says which are stored)"
            )
        return stored.read(f"cube/{name}", (..., _rising(paths)))


def _rising(paths: Any) -> slice:
    given = arguments.as_type("paths", paths, slice, "a slice, such as slice(0, 100)")
    try:
        bounds = (given.start, given.stop, given.step)
        chosen = slice(*(None if each is None else operator.index(each) for each in bounds))
    except TypeError:
        raise InputError("paths should be a slice of whole numbers") from None
    if chosen.step is not None and chosen.step < 1:
        raise InputError("paths can only be read in rising order")
    return chosen


@public
def run(
    config: AnyConfig,
    output: FilePath | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Values the config as `xva run` does, and returns the open result file.

    The file is ``output``, or else the config's own. ``progress`` is called with the number of
    paths just finished, and the number in the whole run.
    """
    from xva_cli.batch.run import run_batch
    from xva_cli.engine.simulate.threads import computing_on

    count, listener = arguments.as_threads(threads), arguments.as_progress(progress)
    loaded = loaded_afresh(config)
    path = loaded.output_path if output is None else as_path("output", output)
    with computing_on(count):
        summary = run_batch(loaded, path, listener)
    for text in limit_faults(summary):
        logging.getLogger("xva").warning(text)
    return open_result(summary["output"])


@public
def open_result(path: FilePath) -> Result:
    """Opens a result file that `run` or `xva run` wrote."""
    return Result(ResultFile(as_path("path", path)))
