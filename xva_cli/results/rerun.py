"""Repeating a run from the inputs in its result file, and comparing the figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from xva_cli.config.document import Document, Faults
from xva_cli.config.files import InputFiles
from xva_cli.config.load import Config
from xva_cli.config.yaml_reader import read_yaml
from xva_cli.errors import InputError
from xva_cli.results.reader import ResultFile

# Of an array's largest figure. Processors differ in their last bits, by far less than this.
TOLERANCE = 1e-9

_FIGURES = ("netting_sets", "counterparties", "total")
_SLAB_BYTES = 32 << 20


class _StoredFiles(InputFiles):
    def read(self, name: str) -> bytes:
        if name not in self.contents:
            raise InputError(f"the result holds no copy of {name}")
        return self.contents[name]


def stored_config(result: ResultFile, *, cubes: bool) -> Config:
    """The run's config. It reads nothing from the disk, and names no file to write."""
    name = f"{result.path}/inputs/config"
    document = Document(name, read_yaml(result.config(), name))
    cube = document.get(["output", "cube"]) if cubes else "none"
    if isinstance(document.root, dict):
        document = document.with_values({("output",): {"cube": cube}})
    config = Config.from_document(document, _StoredFiles(Path(), result.input_files()))
    # What is stored of a netting set that failed need not be all of it, so it fails again.
    faults = Faults(document)
    for number, section in enumerate(config.settings.netting_sets):
        if section.id in result.failed:
            error = f"netting set {section.id!r} failed in the original run"
            faults.note(("netting_sets", number, "trades"), error)
    return Config(document, config.settings, config.files, faults)


@dataclass
class Comparison:
    figures: int = 0
    largest_gap: float = 0.0  # as a share of the largest figure in its array
    differences: list[str] = field(default_factory=list)

    def add(self, name: str, stored: Any, repeated: Any) -> None:
        old, new = np.asarray(stored), np.asarray(repeated)
        if old.shape != new.shape or old.dtype.kind != "f" or new.dtype.kind != "f":
            if not np.array_equal(old, new):
                self.differences.append(f"{name}: stored {stored!s:.60}, now {repeated!s:.60}")
            return
        self.figures += old.size
        if np.array_equal(old, new, equal_nan=True):  # an error is NaN if paths are too few
            return
        with np.errstate(invalid="ignore", over="ignore"):
            gaps = np.where(np.isnan(old) & np.isnan(new), 0, np.abs(old - new))
        gaps = np.nan_to_num(gaps, nan=math.inf, posinf=math.inf)
        # Amounts below one unit of currency are not held to nine digits of their own.
        gap = float(gaps.max() / np.abs(np.nan_to_num(new)).max(initial=1.0))
        self.largest_gap = max(self.largest_gap, gap)
        if gap > TOLERANCE:
            worst = gaps.argmax()
            self.differences.append(f"{name}: stored {old.flat[worst]}, now {new.flat[worst]}")


def compare(stored: ResultFile, repeated: ResultFile, *, cubes: bool) -> Comparison:
    """Every figure that the stored file has. A later release may have added others."""
    comparison = Comparison()
    for key in _FIGURES:
        for name, old, new in _pairs(key, stored.summary.get(key), repeated.summary[key]):
            comparison.add(name, old, new)
    with stored.reading(), h5py.File(stored.path, locking=False) as old_file:  # noqa: SIM117
        with h5py.File(repeated.path, locking=False) as new_file:
            for name, old, new in _arrays(old_file["netting_sets"], new_file, cubes):
                comparison.add(name, old, new)
    comparison.differences = list(dict.fromkeys(comparison.differences))
    return comparison


def _pairs(name: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from _pairs(f"{name}.{key}", old[key], new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, (one, other) in enumerate(zip(old, new, strict=True)):
            label = one.get("id", number) if isinstance(one, dict) else number
            yield from _pairs(f"{name}.{label}", one, other)
    elif isinstance(old, list) and isinstance(new, list):
        yield name, f"{len(old)} entries", f"{len(new)} entries"
    else:
        yield name, old, new


def _arrays(group: Any, new_file: Any, cubes: bool) -> Iterator[tuple[str, Any, Any]]:
    for key, old in group.items():
        if isinstance(old, h5py.Group):
            if cubes or key != "cube" or group.name == "/netting_sets":
                yield from _arrays(old, new_file, cubes)
        elif (new := new_file.get(old.name)) is None or new.shape != old.shape:
            yield old.name, f"of shape {old.shape}", "absent" if new is None else new.shape
        elif old.nbytes <= _SLAB_BYTES:
            yield old.name, old[()], new[()]
        else:
            step = max(1, _SLAB_BYTES * old.shape[-1] // old.nbytes)
            for start in range(0, old.shape[-1], step):
                yield old.name, old[..., start : start + step], new[..., start : start + step]
