"""Reads and validates a config file with its overrides. `config.job` then reads its data files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from xva_cli.config.book_tables import BookTables, Written, with_tables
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

    Only the tables of netting sets and balances are read sooner, as they become its keys.

    If it was loaded leniently, ``settings`` has stand-ins for the faulty parts (see `stand_ins`),
    and ``faults`` says what was wrong with them. A job can then be built only from the netting sets
    that those faults leave untouched.
    """

    document: Document
    settings: Settings
    files: InputFiles
    written: Written
    tables: BookTables
    faults: Faults | None = None
    named_paths: tuple[Path, ...] = ()  # the input files that it names, read or not

    @classmethod
    def from_document(
        cls, document: Document | Written, files: InputFiles, faults: Faults | None = None
    ) -> "Config":
        """Validates a document, with the dates filled into its file names and its tables read.

        Given ``faults``, it is lenient: it adds to them, and puts stand-ins for the faulty parts.
        """
        written = document if isinstance(document, Written) else Written(document)
        dated = with_dates(written.document, files)
        named = _protected(dated, files)
        whole, tables = with_tables(replace(written, document=dated), files)
        if whole is not dated:  # a row or an override may name a file too
            whole = with_dates(whole, files)
            named += _protected(whole, files)
        if faults is None:
            return cls(whole, validate(Settings, whole), files, written, tables, None, named)
        faults = replace(faults, document=whole)
        return cls(whole, validate_leniently(faults), files, written, tables, faults, named)

    def override(self, *assignments: str, tables: Mapping[str, bytes] | None = None) -> "Config":
        """Returns a copy with `dotted.key=value` assignments, which may name these ``tables``."""
        files = self.files.with_tables(tables) if tables else self.files
        return Config.from_document(self.written.override(assignments), files)

    def afresh(self) -> "Config":
        """Returns a copy that reads its tables again, and does not share what it reads later."""
        files = self.files.copy(without=self.tables.names)
        if self.tables.names:
            return Config.from_document(self.written, files)
        return replace(self, files=files)

    @property
    def output_path(self) -> Path:
        """Returns the result file's path, with any `{date}` in it not yet filled in."""
        return self.files.path(self.settings.output.file or f"{Path(self.document.name).stem}.h5")

    def resolved(self) -> str:
        """Returns the settings as YAML, with overrides applied and defaults filled in."""
        settings = self.settings
        absent: dict[str, Any] = {} if settings.netting_sets else {"netting_sets": True}
        if settings.counterparties or settings.market.credit_curves:
            # The default recovery, once stated, would replace that of a table.
            entries = settings.market.credit.items()
            unstated = [name for name, item in entries if "recovery" not in item.model_fields_set]
            absent["market"] = {"credit": {name: {"recovery"} for name in unstated}}
        plain = settings.model_dump(mode="json", exclude_none=True, exclude=absent)
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return str(yaml.dump(plain, Dumper=dumper, sort_keys=False, allow_unicode=True))


def _protected(document: Document, files: InputFiles) -> tuple[Path, ...]:
    """Protects the input files that a document names, and returns their paths."""
    paths = tuple(map(files.path, named_files(document.root)))
    guard.protect(*paths)
    return paths


def load_config(
    path: Path | str,
    overrides: Iterable[str] = (),
    *,
    as_of: str | None = None,
    lenient: bool = False,
    tables: Mapping[str, bytes] | None = None,
) -> Config:
    """Reads and validates a config file, with what it `extends` and any --set ``overrides``.

    ``as_of`` is a date, `today` or `previous`, and replaces the valuation date. If ``lenient``,
    faults are kept in the config where possible, so that those of its data can be shown too.
    ``tables`` are files that are on no disk.
    """
    name = str(Path(path))
    duplicates = list[str]() if lenient else None
    root = read_yaml(decode(read_file(Path(path)), name), name, duplicates)
    files = InputFiles(Path(path).parent).with_tables(tables or {})
    return load_document(Document(name, root), files, overrides, as_of=as_of, found=duplicates)


def load_document(
    document: Document,
    files: InputFiles,
    overrides: Iterable[str] = (),
    *,
    as_of: str | None = None,
    found: list[str] | None = None,
) -> Config:
    """Does as `load_config` for parsed YAML. Given the faults ``found`` so far, it is lenient."""
    written = Written(extended(document, files)).override(overrides)
    if as_of is not None:
        written = replace(written, document=valued_on(as_of, written.document, files))
    faults = None if found is None else Faults(written.document, list(map(Fault, found)))
    config = Config.from_document(written, files, faults)
    is_faulty = (config.faults and config.faults.records) or config.tables.set_faults
    guard.current().all_inputs_known = not is_faulty
    return config
