"""What all of our HDF5 files share: a header, checksums, and labelled datasets."""

import contextlib
import functools
import platform
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t
from numpy.typing import ArrayLike

from xva_cli import __version__
from xva_cli.files import checksums
from xva_cli.files.atomic import replacing
from xva_cli.files.journaled_file import JournaledFile

FORMAT_VERSION = 1

_LIBRARIES = ("numba", "numpy", "scipy", "QuantLib", "h5py")
# The oldest HDF5 format whose structure carries checksums.
_HDF5_FORMAT = ("v108", "v108")
_TEXT = h5py.string_dtype()
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own marker


@contextlib.contextmanager
def create_file(path: Path, kind: str, today: date, currency: str) -> Iterator[Any]:
    """Yields a new HDF5 file of format `xva-KIND`, which takes its name only once complete."""
    with replacing(path) as temporary, JournaledFile(temporary) as journal:
        with filling(journal, kind, today, currency) as file:
            yield file
        journal.check()


@contextlib.contextmanager
def filling(journal: JournaledFile, kind: str, today: date, currency: str) -> Iterator[Any]:
    """Opens HDF5 on a new or resumed journaled file, writes the header, and yields the file.

    The checksums are appended once it is closed. HDF5 takes no lock of its own this way, which
    would fail on network drives.
    """
    with h5py.File(journal, "r+" if journal.size else "w", libver=_HDF5_FORMAT) as file:
        file.attrs.update(
            format=f"xva-{kind}",
            format_version=FORMAT_VERSION,
            checksums=checksums.METHOD,
            xva_version=__version__,
            python_version=platform.python_version(),
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            valuation_date=str(today),
            currency=currency,
            **{f"{name.lower()}_version": metadata.version(name) for name in _LIBRARIES},
        )
        yield file
    journal.append_checksums()


def link_name(name: str) -> str:
    """Returns ``name`` as one HDF5 link: %, / and a leading dot are percent-encoded."""
    return re.sub(r"[%/]|^\.", lambda match: f"%{ord(match[0]):02X}", name)


def texts(cells: Sequence[str]) -> Any:
    """Returns the cells as an array that HDF5 stores as text, even if it is empty."""
    return np.array(cells, _TEXT)


# A book has tens of thousands of small datasets. The calls below use h5py's low-level interface,
# which creates them in well under half the time.


def add_scale(group: Any, name: str, values: ArrayLike | Sequence[str], **attributes: str) -> Any:
    """Adds and returns an HDF5 dimension scale: the coordinates along the dimension ``name``."""
    scale = _create(group, name, values)
    h5ds.set_scale(scale, name.encode())
    for key, text in attributes.items():
        _set_text(scale, key, text)
    return h5py.Dataset(scale)


def add_dimension(group: Any, name: str, length: int) -> Any:
    """Adds and returns a dimension scale that has a length but no values, and takes no space."""
    scale = group.create_dataset(name, (length,), np.uint8)
    scale.make_scale(f"{_NO_COORDINATE}{length:10}")
    return scale


def add_dates(group: Any, days: ArrayLike, today: date) -> Any:
    """Adds and returns a dimension scale of dates, stored as days since ``today``."""
    return add_scale(
        group, "date", days, units=f"days since {today}", calendar="proleptic_gregorian"
    )


def add_dataset(
    group: Any, name: str, values: ArrayLike | Sequence[str], scales: Sequence[Any], units: str = ""
) -> None:
    """Adds a dataset with its units and with one of ``scales`` for each dimension."""
    label(_create(group, name, values), scales, units)


def label(dataset: Any, scales: Sequence[Any], units: str) -> None:
    """Attaches the units, and one scale for each dimension, to a dataset's low-level identifier."""
    for dimension, scale in enumerate(scales):
        h5ds.attach_scale(dataset, scale.id, dimension)
    if units:
        _set_text(dataset, "units", units)


def _create(group: Any, name: str, values: ArrayLike | Sequence[str]) -> Any:
    array = np.asarray(values, order="C")
    array = array.astype(_TEXT) if array.dtype.kind in "UO" else array
    stored, in_memory = _types(array.dtype)
    dataset = h5d.create(group.id, name.encode(), stored, _space(array.shape), _properties())
    dataset.write(h5s.ALL, h5s.ALL, array, in_memory)
    return dataset


def _set_text(dataset: Any, key: str, text: str) -> None:
    stored, in_memory = _types(_TEXT)
    h5a.create(dataset, key.encode(), stored, _space(())).write(np.array(text, _TEXT), in_memory)


@functools.cache
def _types(dtype: np.dtype[Any]) -> tuple[Any, Any]:
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)


@functools.lru_cache
def _space(shape: tuple[int, ...]) -> Any:
    return h5s.create_simple(shape)


@functools.cache
def _properties() -> Any:
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)
    return properties
