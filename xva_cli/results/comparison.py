"""Compares the figures of a result with those of its rerun.

The same program on the same kind of processor repeats its figures. Elsewhere, a fused multiply-add
rounds the single-precision random numbers differently. Each path then moves in its seventh digit,
which takes a few paths across a minimum transfer, an exercise boundary or a bin of PFE's histogram.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xva_cli.results.reader import ADJUSTMENTS, Array, ResultFile, StoredExposure, StoredSet

_SLICE_BYTES = 32 << 20
# A path that changes bins can move these by any amount, so only the same machine repeats them.
_FRAGILE = {"pfe_se", "peak_pfe_se", "peak_pfe_date", "eepe_se", "date", "within_noise", "exact"}


@dataclass(frozen=True)
class Tolerance:
    """How far a rerun's figure may differ: by the sum of the first three allowances."""

    of_largest: float  # a share of the largest figure in its array
    of_error: float = 0.0  # a share of its standard error
    of_pfe: float = 0.0  # a share of a PFE
    of_paths: float = 0.0  # the share of a cube's paths that may move by more


SAME_MACHINE = Tolerance(1e-9)
OTHER_MACHINE = Tolerance(1e-5, of_error=0.05, of_pfe=1 / 64, of_paths=0.01)


@dataclass
class Comparison:
    """The differences found so far between a result and its rerun, under one tolerance."""

    tolerance: Tolerance
    figures: int = 0
    largest_gap: float = 0.0  # as a share of the largest figure in its array
    differences: list[str] = field(default_factory=list)

    def add(self, name: str, stored: Any, repeated: Any, error: float | Array = 0.0) -> None:
        """Compares a figure or an array, whose standard error is ``error`` if it has one."""
        old, new = np.asarray(stored), np.asarray(repeated)
        if old.shape != new.shape or old.dtype.kind != "f" or new.dtype.kind != "f":
            if not np.array_equal(old, new):
                self.differences.append(f"{name}: stored {stored!s:.60}, now {repeated!s:.60}")
            return
        excess = self._excess(old, new) - self.tolerance.of_error * np.nan_to_num(error)
        self._note(name, old, new, excess)

    def add_pfe(self, name: str, stored: Any, repeated: Any, error: float) -> None:
        """Compares PFE, allowing a share of its size and of the EEPE's standard ``error``."""
        old, new = np.asarray(stored, float), np.asarray(repeated, float)
        allowed = self.tolerance.of_pfe * np.nan_to_num(new) + self.tolerance.of_error * error
        self._note(name, old, new, self._excess(old, new) - allowed)

    def add_cube(self, name: str, slices: Iterator[tuple[Array, Array]], paths: int) -> None:
        """Compares a cube slice by slice, allowing a share of its paths to differ."""
        spare_paths = math.ceil(self.tolerance.of_paths * paths)
        for old, new in slices:
            excess = self._excess(old, new)
            spare_paths -= int((excess > 0).reshape(-1, old.shape[-1]).any(axis=0).sum())
            if spare_paths < 0:
                self._note(name, old, new, excess)
                return

    def _excess(self, old: Array, new: Array) -> Array:
        """Returns how far each gap exceeds its allowed share of the array's largest figure."""
        self.figures += old.size
        if np.array_equal(old, new, equal_nan=True):  # an error is NaN if paths are too few
            return np.zeros(old.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            gaps = np.where(np.isnan(old) & np.isnan(new), 0, np.abs(old - new))
        gaps = np.nan_to_num(gaps, nan=math.inf, posinf=math.inf)
        # Amounts below one unit of currency are not held to as many digits of their own.
        largest = np.abs(np.nan_to_num(new)).max(initial=1.0)
        self.largest_gap = max(self.largest_gap, float(gaps.max() / largest))
        return np.asarray(gaps - self.tolerance.of_largest * largest)

    def _note(self, name: str, old: Array, new: Array, excess: Array) -> None:
        if (excess > 0).any():
            worst = excess.argmax()
            self.differences.append(f"{name}: stored {old.flat[worst]}, now {new.flat[worst]}")


def same_machine(stored: ResultFile, repeated: ResultFile) -> bool:
    """Returns whether both are known to come from one kind of processor and the same software."""
    keys = ["processor", *(key for key in stored.attributes if key.endswith("_version"))]
    return "processor" in stored.attributes and all(
        stored.attributes[key] == repeated.attributes.get(key) for key in keys
    )


def compare(stored: ResultFile, repeated: ResultFile, *, cubes: bool) -> Comparison:
    """Compares every figure of the stored result with the rerun's, which may have more."""
    comparison = Comparison(SAME_MACHINE if same_machine(stored, repeated) else OTHER_MACHINE)
    for key in ("counterparties", "total", "limits"):
        _compare_summary(comparison, key, stored.summary.get(key), repeated.summary.get(key), {})
    for entry in stored.summary["counterparties"]:
        if entry["netting_sets"] > 1 and (old_sum := stored.counterparty(entry["id"])):
            _compare_counterparty(comparison, entry, old_sum, repeated.counterparty(entry["id"]))
    comparison.add("netting_sets", list(stored.entries), list(repeated.entries))
    for name in stored.entries:
        if name in repeated.entries:
            old, new = stored.netting_set(name), repeated.netting_set(name)
            _compare_netting_set(comparison, old, new, cubes=cubes)
    return comparison


def _compare_summary(
    comparison: Comparison, name: str, old: Any, new: Any, errors: Mapping[str, float]
) -> None:
    """Compares a part of the two summaries, recursively.

    ``errors`` are the standard errors of the nearest enclosing entry, by the name of their figure.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        stated = {key: value for key, value in old.items() if not isinstance(value, dict)}
        own = {key[:-3]: value or 0.0 for key, value in stated.items() if key.endswith("_se")}
        errors = {**errors, **own}
        for key, value in old.items():
            if key in _FRAGILE and comparison.tolerance != SAME_MACHINE:
                continue
            if key == "peak_pfe" and list(value) == list(new.get(key, ())):
                peaks = (list(value.values()), list(new[key].values()))
                comparison.add_pfe(f"{name}.{key}", *peaks, errors["eepe"])
            elif key in ("pfe", "use") and value and new.get(key):
                comparison.add_pfe(f"{name}.{key}", value, new[key], 0.0)
            elif isinstance(value, float):
                error = errors.get("eepe" if key == "peak_ee" else key.removesuffix("_se"), 0.0)
                comparison.add(f"{name}.{key}", value, new.get(key), error)
            else:
                _compare_summary(comparison, f"{name}.{key}", value, new.get(key), errors)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, (one, other) in enumerate(zip(old, new, strict=True)):
            label = one.get("id", number) if isinstance(one, dict) else number
            _compare_summary(comparison, f"{name}.{label}", one, other, errors)
    elif isinstance(old, list) and isinstance(new, list):
        comparison.add(name, f"{len(old)} entries", f"{len(new)} entries")
    else:
        comparison.add(name, old, new)


def _compare_counterparty(
    comparison: Comparison,
    entry: Mapping[str, Any],
    old: StoredExposure,
    new: StoredExposure | None,
) -> None:
    """Compares the profiles of a sum on its exact days, since rounding may choose other days."""
    name = f"/counterparties/{entry['id']}"
    if new is None or not np.array_equal(old.days[old.exact], new.days[new.exact]):
        comparison.differences.append(f"{name}: its dates differ")
        return
    error = entry["eepe_se"] or 0.0
    for level in old.pfe.keys() & new.pfe.keys():
        profiles = old.pfe[level][old.exact], new.pfe[level][new.exact]
        comparison.add_pfe(f"{name}/pfe", *profiles, error)


def _compare_netting_set(
    comparison: Comparison, old: StoredSet, new: StoredSet, *, cubes: bool
) -> None:
    errors = _standard_errors(old)
    own_error = float(errors["eepe"])
    summary_name = f"netting_sets.{old.id}"
    _compare_summary(comparison, summary_name, old.entry, new.entry, {"eepe": own_error})
    new_shapes = new.shapes()
    for key, shape in old.shapes().items():
        name = f"/netting_sets/{old.id}/{key}"
        if key.startswith("cube/") and not cubes:
            continue
        if new_shapes.get(key) != shape:
            comparison.add(name, f"of shape {shape}", str(new_shapes.get(key, "absent")))
        elif key.startswith("cube/") and len(shape) > 1:
            comparison.add_cube(name, _cube_slices(old, new, key, shape), shape[-1])
        elif key in _FRAGILE - {"date"} and comparison.tolerance != SAME_MACHINE:
            continue
        elif key == "pfe":
            comparison.add_pfe(name, old.read(key), new.read(key), own_error)
        else:
            error = errors.get(key.removesuffix("_se"), 0.0)
            comparison.add(name, old.read(key), new.read(key), error)


def _standard_errors(stored: StoredSet) -> dict[str, Array]:
    """Returns the standard error by which each dataset is judged.

    A profile takes its largest over the dates. A figure without an error of its own takes that of
    the figure from which it is derived.
    """
    errors = {}
    for name in (key[:-3] for key in stored.shapes() if key.endswith("_se")):
        error = np.nan_to_num(stored.read(f"{name}_se"))
        if name in ADJUSTMENTS:
            errors[name] = error
            errors[f"trade_{name}"] = error[-1]  # the set's own scheme is the last
        else:
            errors[name] = error.max(axis=-1, keepdims=True)
    errors["eepe"] = errors["effective_ee"] = errors["epe"][-1, 0]
    own = np.array([errors[name][-1] for name in stored.read("adjustment")])
    errors["group_sum"] = own[:, None] * stored.read("group_paths").sum()
    return errors


def _cube_slices(
    old: StoredSet, new: StoredSet, key: str, shape: tuple[int, ...]
) -> Iterator[tuple[Array, Array]]:
    """Yields the same slices of paths from both cubes, each small enough for memory."""
    step = max(1, _SLICE_BYTES // max(1, 8 * math.prod(shape[:-1])))
    for start in range(0, shape[-1], step):
        place = (..., slice(start, start + step))
        yield old.read(key, place), new.read(key, place)
