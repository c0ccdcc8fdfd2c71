"""The one way in which a result file is read. It needs neither the engine nor the kernels."""

import contextlib
import functools
import json
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias
from urllib.parse import unquote

import h5py
import numpy as np
import yaml
from numpy.typing import NDArray

from xva_cli.errors import InputError, unknown
from xva_cli.files.checksums import CheckedFile
from xva_cli.files.hdf5 import FORMAT_VERSION, link_name

Array: TypeAlias = NDArray[Any]

ADJUSTMENTS = ("cva", "dva", "fca", "fba", "mva", "kva")
WRONG_WAY = ("cva_without_wrong_way", "wrong_way_effect")  # the two parts of CVA
BY_SCHEME = ("ee", "epe", "ene", "ead", "capital")  # profiles; the last two come with KVA
CUBES = ("value", "exposure", "deflator", "vm", "im_collected", "im_posted")

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUMMARY_KEYS = {"valuation_date", "currency", "simulation", "netting_sets", "total", "warnings"}


class ResultFile:
    """An open result of `xva run`. Whatever is wrong with the file is an InputError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        opened = contextlib.ExitStack()
        # Closed at exit too: left open, HDF5 would call back into an interpreter that has gone.
        self._close = weakref.finalize(self, opened.close)
        try:
            self._bytes = opened.enter_context(_open_bytes(path))
            self._file = opened.enter_context(_open_hdf5(path, self._bytes))
            with self.reading():
                self.attributes = {key: _plain(value) for key, value in self._file.attrs.items()}
                _check_format(path, self.attributes)
                if "checksums" in self.attributes:
                    self._bytes.require_checksums()
                self.summary: dict[str, Any] = json.loads(self._file["summary"][()])
                if missing := _SUMMARY_KEYS - set(self.summary):
                    raise KeyError(f"the summary has no {min(missing)}")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._close()

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turns any sign of damage during the block into an InputError.

        HDF5 finds damage only in what it is asked for, and reports it in many ways.
        """
        if not self._file:
            raise InputError(f"{self.path} has been closed")
        try:
            yield
            self._bytes.check_blocks_read()
        except InputError:
            raise
        except (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{self.path} is damaged: {error}") from None

    def check_whole_file(self) -> None:
        """Checks every block against its CRC-32, where reading checks only the blocks it needs."""
        with self.reading():
            self._bytes.check_all_blocks()

    @functools.cached_property
    def entries(self) -> dict[str, dict[str, Any]]:
        """Returns the summary's entry for each netting set that was valued, by id."""
        return {entry["id"]: entry for entry in self.summary["netting_sets"]}

    @functools.cached_property
    def failed(self) -> dict[str, str]:
        """Returns the error of each netting set that was not valued, by id."""
        return {item["id"]: item["error"] for item in self.summary.get("failed", ())}

    @property
    def adjustments(self) -> list[str]:
        """Returns the names of the adjustments that the run reports."""
        return [name for name in ADJUSTMENTS if name in self.summary["total"]]

    def netting_set(self, name: str) -> "StoredSet":
        if name in self.failed:
            raise InputError(f"{self.path}: netting set {name!r} failed: {self.failed[name]}")
        if name not in self.entries:
            raise InputError(f"{self.path}: {unknown('netting set', name, self.entries)}")
        with self.reading():
            return StoredSet(self, self.entries[name], self._file["netting_sets"][link_name(name)])

    def netting_sets(self, names: Sequence[str] = ()) -> Iterator["StoredSet"]:
        """Returns the named netting sets, or else all that were valued."""
        return map(self.netting_set, dict.fromkeys(names) or self.entries)

    def counterparty(self, name: str) -> "StoredExposure | None":
        """Returns the profile of a counterparty, or None if the run gave it none."""
        sets = self._members.get(name, ())
        with self.reading():
            if group := self._file.get(f"counterparties/{link_name(name)}"):
                days, expected = group["date"][()], group["expected_exposure"][()]
                return StoredExposure(days, expected, group["exact"][()] == 1, *_pfe_of(group))
            if len(sets) != 1 or name in self._incomplete:
                return None
            group = self._file["netting_sets"][link_name(sets[0])]
            days, expected = group["date"][()], group["epe"][-1] / group["discount_factor"][()]
            return StoredExposure(days, expected, np.ones(len(days), bool), *_pfe_of(group))

    @functools.cached_property
    def _members(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for name, entry in self.entries.items():
            members.setdefault(entry["counterparty"], []).append(name)
        return members

    @functools.cached_property
    def _incomplete(self) -> set[str]:
        """Returns the counterparties that may lack a failed netting set."""
        entries = self.summary["counterparties"] if self.failed else ()
        return {entry["id"] for entry in entries if "peak_pfe" not in entry}

    def config(self) -> str:
        """Returns the run's settings as YAML, with defaults filled in."""
        with self.reading():
            return str(self._file["inputs/config"].asstr()[()])

    def settings(self) -> dict[str, Any]:
        """Returns the run's settings as dicts and lists."""
        return dict(yaml.load(self.config(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)))

    def locations(self) -> tuple[Path | None, list[Path]]:
        """Returns the folder that the result was written to and its inputs' paths, if recorded."""
        with self.reading():
            attributes = self._file["inputs"].attrs
            if "locations" not in attributes:
                return None, []
            stored = json.loads(attributes["locations"])
            return Path(stored["folder"]), [Path(name) for name in stored["inputs"]]

    def input_files(self) -> dict[str, bytes]:
        """Returns the stored bytes of each input file, by its name in the config."""
        with self.reading():
            entries = self._file["inputs/files"].values()
            return {entry.attrs["name"]: entry["content"][()].tobytes() for entry in entries}

    def credit_curves(self) -> dict[str, tuple[Array, Array, float]]:
        """Returns each credit name's pillars in years, their survival, and its recovery."""
        with self.reading():
            return {
                unquote(name): (
                    group["date"][()] / 365,
                    group["survival"][()],
                    float(group.attrs["recovery"]),
                )
                for name, group in self._file.get("market/credit", {}).items()
            }

    def trade_terms(self) -> dict[tuple[str, str], dict[str, Any]]:
        """Returns each trade's terms, by (netting set id, trade id)."""
        with self.reading():
            group = self._file["inputs/trades"]
            columns = (group[name].asstr()[()] for name in ("netting_set", "id", "terms"))
            rows = zip(*columns, strict=True)
            return {(owner, name): json.loads(terms) for owner, name, terms in rows}


class StoredExposure(NamedTuple):
    """A counterparty's profile on its days. PFE and its standard errors are by quantile."""

    days: Array
    expected: Array
    exact: Array
    pfe: dict[float, Array]
    pfe_errors: dict[float, Array]


def _pfe_of(group: Any) -> list[dict[float, Array]]:
    """Returns a group's PFE and its standard errors. Either is empty if the file lacks it."""
    return [
        dict(zip(group["quantile"][()].tolist(), group[key][()], strict=True))
        if key in group
        else {}
        for key in ("pfe", "pfe_se")
    ]


class StoredSet:
    """One netting set in a result file: its HDF5 group, and its ``entry`` in the summary."""

    def __init__(self, file: ResultFile, entry: dict[str, Any], group: Any) -> None:
        self.file = file
        self.entry = entry
        self._group = group
        self.id: str = entry["id"]
        self.schemes: list[str] = list(entry["schemes"])

    def __contains__(self, name: str) -> bool:
        with self.file.reading():
            return name in self._group

    def read(self, name: str, place: Any = ()) -> Array:
        """Reads a dataset, or the part of it at the index ``place``."""
        with self.file.reading():
            dataset = self._group[name]
            return np.asarray((dataset.asstr() if dataset.dtype.kind == "O" else dataset)[place])

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Returns the shape of each dataset, by its path within the group."""
        found = {}

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset):
                found[name] = item.shape

        with self.file.reading():
            self._group.visititems(note)
        return found

    def dates(self) -> Array:
        return np.asarray(np.datetime64(self.file.summary["valuation_date"]) + self.read("date"))

    def profiles(self) -> Iterator[tuple[str, str | None, Array, Array | None]]:
        """Yields each profile as (name, scheme or None, means by date, their errors or None)."""
        for name in filter(self.__contains__, (*BY_SCHEME, "epe_at_default")):
            by_scheme = zip(self.schemes, self.read(name), self.read(f"{name}_se"), strict=True)
            yield from ((name, *profile) for profile in by_scheme)
        for part in ("value", "flow", "vm", "im_collected", "im_posted", "deflator"):
            if (name := f"expected_{part}") in self:
                yield name, None, self.read(name), self.read(f"{name}_se")
        yield "effective_ee", self.entry["scheme"], self.read("effective_ee"), None
        yield "discount_factor", None, self.read("discount_factor"), None

    def pfe(self, *, errors: bool = False) -> dict[float, Array]:
        """Returns the PFE profile at each quantile, or else its standard ``errors``."""
        with self.file.reading():
            return _pfe_of(self._group)[errors]

    def cubes(self) -> list[str]:
        """Returns the names of the cubes that were stored."""
        return [name for name in (*CUBES, "trade_value") if f"cube/{name}" in self]


def _open_bytes(path: Path) -> CheckedFile:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a file")
        return CheckedFile(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _open_hdf5(path: Path, content: CheckedFile) -> Any:
    """Opens HDF5 on the checked bytes of a file.

    HDF5 never sees the path, so it takes no lock and cannot clash with the caller's h5py.
    """
    try:
        if (start := content.read(len(_SIGNATURE))) != _SIGNATURE:
            what = "not an HDF5 file" if start else "empty"
            raise InputError(f"{path} is {what}; give the .h5 file that `xva run` wrote")
        return h5py.File(content, "r")
    except (OSError, OverflowError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}") from None


def _check_format(path: Path, attributes: dict[str, Any]) -> None:
    kind = str(attributes.get("format"))
    version = attributes.get("format_version")
    if not kind.startswith("xva-") or not isinstance(version, int):
        raise InputError(f"{path} is an HDF5 file, but xva did not write it")
    if kind != "xva-result":
        raise InputError(f"{path} holds a study ({kind[4:]}), not the result of `xva run`")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from xva {attributes.get('xva_version')}; "
            f"this release reads up to version {FORMAT_VERSION}, so upgrade it"
        )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
