"""Reads and validates a config file with its overrides. `config.job` then reads its data files."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from xva_cli.config.dated import valued_on, with_dates
from xva_cli.config.settings import Settings
from xva_cli.config.stand_ins import validate_leniently
from xva_cli.files import guard
from xva_cli.files.named import named_files
from xva_cli.inputs.document import Document
from xva_cli.inputs.extends import extended
from xva_cli.inputs.faults import Fault, Faults
from xva_cli.inputs.files import InputFiles, decode, read_file
from xva_cli.inputs.sections import validate
from xva_cli.inputs.yaml_reader import read_yaml


@dataclass(frozen=True)
class Config:
    """A config whose keys and values are valid. Its data files are read when a job is built.

    If it was loaded leniently, ``settings`` has stand-ins for the faulty parts (see `stand_ins`),
    and ``faults`` says what was wrong with them. A job can then be built only from the netting sets
    that those faults leave untouched.
    """

    document: Document
    settings: Settings
    files: InputFiles
    faults: Faults | None = None
    named_paths: tuple[Path, ...] = ()  # the input files that it names, read or not

    @classmethod
    def from_document(
        cls, document: Document, files: InputFiles, faults: Faults | None = None
    ) -> "Config":
        """Validates a document, with the dates filled into its file names.

        Given ``faults``, it is lenient: it adds to them, and puts stand-ins for the faulty parts.
        """
        dated = with_dates(document, files)
        named = tuple(map(files.path, named_files(dated.root)))
        guard.protect(*named)
        if faults is None:
            return cls(document, validate(Settings, dated), files, None, named)
        faults = replace(faults, document=dated)
        return cls(document, validate_leniently(faults), files, faults, named)

    def override(self, *assignments: str) -> "Config":
        """Returns a copy with `dotted.key=value` assignments applied."""
        return Config.from_document(_overridden(self.document, assignments), self.files)

    @property
    def output_path(self) -> Path:
        """Returns the result file's path, with any `{date}` in it not yet filled in."""
        return self.files.path(self.settings.output.file or f"{Path(self.document.name).stem}.h5")

    def resolved(self) -> str:
        """Returns the settings as YAML, with overrides applied and defaults filled in."""
        absent = set() if self.settings.netting_sets else {"netting_sets"}
        plain = self.settings.model_dump(mode="json", exclude_none=True, exclude=absent)
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return str(yaml.dump(plain, Dumper=dumper, sort_keys=False, allow_unicode=True))


def _overridden(document: Document, assignments: Iterable[str]) -> Document:
    for assignment in assignments:
        document = document.override(assignment)
    return document


def load_config(
    path: Path | str,
    overrides: Iterable[str] = (),
    *,
    as_of: str | None = None,
    lenient: bool = False,
) -> Config:
    """Reads and validates a config file, with what it `extends` and any --set ``overrides``.

    ``as_of`` is a date, `today` or `previous`, and replaces the valuation date. If ``lenient``,
    faults are kept in the config where possible, so that those of its data can be shown too.
    """
    name = str(Path(path))
    duplicates = list[str]()
    root = read_yaml(decode(read_file(Path(path)), name), name, duplicates if lenient else None)
    files = InputFiles(Path(path).parent)
    document = _overridden(extended(Document(name, root), files), overrides)
    if as_of is not None:
        document = valued_on(as_of, document, files)
    faults = Faults(document, [Fault(text) for text in duplicates]) if lenient else None
    config = Config.from_document(document, files, faults)
    guard.current().all_inputs_known = not (config.faults and config.faults.records)
    return config
