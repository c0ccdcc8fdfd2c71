"""What all of our HDF5 files share: a header, the inputs, and labelled datasets."""

import contextlib
import platform
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from xva_cli import __version__
from xva_cli.config.load import Config
from xva_cli.results.atomic import replacing

FORMAT_VERSION = 1

_LIBRARIES = ("numba", "numpy", "scipy", "QuantLib", "h5py")


@contextlib.contextmanager
def create_file(path: Path, kind: str, config: Config) -> Iterator[Any]:
    """A new file of one kind, which takes its name only once it is complete."""
    # HDF5's own lock fails on network drives, and nobody else knows the temporary name.
    with replacing(path) as temporary, h5py.File(temporary, "w", locking=False) as file:
        file.attrs.update(
            format=f"xva-{kind}",
            format_version=FORMAT_VERSION,
            xva_version=__version__,
            python_version=platform.python_version(),
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            valuation_date=str(config.settings.valuation_date),
            currency=config.settings.currency,
            **{f"{name.lower()}_version": metadata.version(name) for name in _LIBRARIES},
        )
        yield file
        _write_inputs(file.create_group("inputs"), config)


def _write_inputs(group: Any, config: Config) -> None:
    group["config"] = config.resolved()
    files = group.create_group("files")
    for name, content in config.files.contents.items():
        # One group each, so that xarray does not take files of one size for one dimension.
        entry = files.create_group(link_name(name))
        entry.attrs["name"] = name
        entry["content"] = np.frombuffer(content, np.uint8)


def link_name(name: str) -> str:
    """``name`` as one HDF5 link: %, / and a leading dot are percent-encoded."""
    return re.sub(r"[%/]|^\.", lambda match: f"%{ord(match[0]):02X}", name)


def add_scale(group: Any, name: str, values: ArrayLike | Sequence[str], **attributes: str) -> Any:
    """A coordinate, under the name of its dimension."""
    scale = _create(group, name, values)
    scale.make_scale(name)
    scale.attrs.update(attributes)
    return scale


def add_dates(group: Any, days: ArrayLike, today: date, name: str = "date") -> Any:
    return add_scale(group, name, days, units=f"days since {today}", calendar="proleptic_gregorian")


def add_dataset(
    group: Any, name: str, values: ArrayLike | Sequence[str], scales: Sequence[Any], units: str = ""
) -> Any:
    return label(_create(group, name, values), scales, units)


def label(dataset: Any, scales: Sequence[Any], units: str) -> Any:
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)
    if units:
        dataset.attrs["units"] = units
    return dataset


def _create(group: Any, name: str, values: ArrayLike | Sequence[str]) -> Any:
    array = np.asarray(values)
    if array.dtype.kind == "U":
        return group.create_dataset(name, data=array.astype(object), dtype=h5py.string_dtype())
    return group.create_dataset(name, data=array)
