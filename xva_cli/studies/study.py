"""The outcome of any study, and the one way in which it is printed and stored."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xva_cli.batch.provenance import write_inputs
from xva_cli.config.load import Config
from xva_cli.files.atomic import check_outputs
from xva_cli.files.hdf5 import create_file
from xva_cli.files.plots import Drawing, save_plot
from xva_cli.files.rows import Rows, plain
from xva_cli.files.text import printable


@dataclass(frozen=True)
class Study:
    """The outcome of a study: its tables, plots, notes and warnings.

    ``headline`` holds the top-level fields of the JSON, and ``notes`` say them in words.

    Any ``failures`` make the command exit 3, after everything has been written. Each of
    ``other_files`` comes with the function that writes it.
    """

    kind: str
    tables: Mapping[str, Rows]
    headline: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    plots: Mapping[str, Drawing] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()
    other_files: Mapping[Path, Callable[[Path], None]] = field(default_factory=dict)
    other_inputs: Mapping[str, bytes] = field(default_factory=dict)  # not named in the config

    def text(self) -> str:
        lines = [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        closing = "\n".join(map(printable, lines))
        return "\n\n".join(filter(None, [*(rows.text() for rows in self.tables.values()), closing]))

    def document(self) -> dict[str, Any]:
        """Returns the document that `--json` prints."""
        tables = {name: list(table.rows) for name, table in self.tables.items()}
        extra = {"warnings": list(self.warnings), "failures": list(self.failures)}
        document: dict[str, Any] = plain({**self.headline, **tables, **extra})
        return document

    def write(self, folder: Path, config: Config) -> list[Path]:
        """Writes one HDF5 file, a CSV file per table and a PNG file per plot; returns their paths.

        All are named after the study's kind. ``other_files`` are written too, but not returned.
        """
        main = folder / f"{self.kind}.h5"
        tables = {folder / f"{self.kind}-{name}.csv": rows for name, rows in self.tables.items()}
        plots = self._plot_files(folder)
        check_outputs(main, *tables, *plots, *self.other_files)
        for path, write in self.other_files.items():
            write(path)
        settings = config.settings
        with create_file(main, self.kind, settings.valuation_date, settings.currency) as file:
            file["summary"] = json.dumps(plain(self.headline))
            file.attrs["warnings"] = "\n".join(self.warnings)
            for name, table in self.tables.items():
                table.write_hdf5(file.create_group(name), settings.currency)
            write_inputs(file, config, main, self.other_inputs)
        for path, table in tables.items():
            table.write_csv(path)
        for path, drawing in plots.items():
            save_plot(drawing, path, footer=" ".join(self.warnings))
        return [main, *tables, *plots]

    def _plot_files(self, folder: Path) -> dict[Path, Drawing]:
        files: dict[Path, Drawing] = {}
        for name, drawing in self.plots.items():
            stem = re.sub(r"[^\w.-]", "_", f"{self.kind}-{name}", flags=re.ASCII)[:150]
            # Names hold ids, which may differ only in what a file name cannot tell apart.
            while f"{stem}.png".lower() in (path.name.lower() for path in files):
                stem += "_"
            files[folder / f"{stem}.png"] = drawing
        return files
