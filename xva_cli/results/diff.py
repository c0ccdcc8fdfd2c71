"""What moved between two results, how much of that is Monte Carlo noise, and what else changed."""

import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xva_cli.errors import InputError
from xva_cli.results.credit_text import limit_entries
from xva_cli.results.model_parameters import spot_rates, used_parameters
from xva_cli.results.reader import ADJUSTMENTS, Array, ResultFile

# Below this share of a figure, a move is rounding in the last bits.
_ROUNDING = 1e-12
_CREDIT_YEARS = 5.0


@dataclass(frozen=True)
class Threshold:
    """A size of move: an amount, a percentage of the old figure, or a multiple of the noise."""

    size: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Threshold":
        """Parses a --threshold such as 50000, 5% or 3se."""
        if match := re.fullmatch(r"\s*((?:\d[\d_]*\.?\d*|\.\d+)(?:e\d{1,2})?)\s*(%|se|)\s*", text):
            return cls(float(match[1].replace("_", "")), match[2])
        raise InputError(f"--threshold {text!r:.60} should read like 50000, 5% or 3se")

    def exceeded_by(self, move: Mapping[str, Any]) -> bool:
        scale = {"": 1.0, "%": abs(move["old"]) / 100, "se": move["noise"] or 0.0}[self.unit]
        return bool(abs(move["move"]) > self.size * scale)


def check_comparable(old: ResultFile, new: ResultFile) -> None:
    """Refuses two results whose figures cannot be subtracted."""
    if old.summary["currency"] != new.summary["currency"]:
        currencies = " and ".join(file.summary["currency"] for file in (old, new))
        raise InputError(f"{old.path} and {new.path} are in different currencies, {currencies}")


def compare(old: ResultFile, new: ResultFile, thresholds: Sequence[Threshold]) -> dict[str, Any]:
    """Compares two results, and returns the document that `xva diff --json` prints."""
    check_comparable(old, new)
    failed = old.failed | new.failed
    ids = [name for name in new.entries | old.entries if name not in failed]
    names = [name for name in ADJUSTMENTS if name in old.adjustments + new.adjustments]
    paired = _draws(old) == _draws(new)
    before, after = (_RunFigures(file, ids) for file in (old, new))

    def moves(members: Sequence[int]) -> dict[str, Any]:
        found = {}
        for name in ("npv", *names):
            move = _move(before.total(name, members), after.total(name, members), paired)
            judged = thresholds and name != "npv"
            move["breach"] = bool(judged and all(item.exceeded_by(move) for item in thresholds))
            found[name] = move
        return found

    was, now = _settings(old), _settings(new)
    netting_sets = []
    for number, name in enumerate(ids):
        status = "kept" if name in old.entries else "added"
        netting_sets.append(
            {
                "id": name,
                "counterparty": (new.entries.get(name) or old.entries[name])["counterparty"],
                "status": status if name in new.entries else "removed",
                "moves": moves([number]),
            }
        )
    return {
        "old": _identity(old),
        "new": _identity(new),
        "currency": new.summary["currency"],
        "common_paths": paired,
        "netting_sets": netting_sets,
        "counterparties": list(_credit_changes(old, new)),
        "total": moves(range(len(ids))),
        "trades": _trade_changes(old, new),
        "model": list(_changes(used_parameters(old, was), used_parameters(new, now))),
        "fx": list(_changes(spot_rates(old), spot_rates(new))),
        "credit": list(_changes(_credit_levels(old), _credit_levels(new))),
        "settings": list(_changes(was, now)),
        "files": _file_changes(old.input_files(), new.input_files()),
        "versions": list(_changes(_versions(old), _versions(new))),
    }


def group_residuals(sums: Array, counts: Array) -> Array:
    """Returns the residuals of `_RunFigures`, from sums over groups of paths on the last axis."""
    groups = np.count_nonzero(counts)
    paths = counts.sum()
    factor = math.sqrt(groups / (groups - 1)) if groups > 1 else math.nan
    centred = sums - sums.sum(axis=-1, keepdims=True) / paths * counts
    return np.asarray(factor * centred / paths)


class _RunFigures:
    """One run's figures, each with a residual for every group of paths.

    A residual is the group's sum less its share of the total, scaled so that the squares add up to
    the variance of the estimate. Netting sets share their paths, and so do runs of one seed, so
    residuals are added and subtracted before they are squared.
    """

    def __init__(self, file: ResultFile, ids: Sequence[str]) -> None:
        self.entries = [file.entries.get(name, {}) for name in ids]
        self.residuals: list[dict[str, Array]] = [{} for _ in ids]
        if file.summary["method"] != "monte-carlo":
            return
        for name, residuals in zip(ids, self.residuals, strict=True):
            if name in file.entries:
                stored = file.netting_set(name)
                sums, counts = stored.read("group_sum"), stored.read("group_paths")
                found = group_residuals(sums, counts)
                residuals.update(zip(stored.read("adjustment"), found, strict=True))

    def total(self, name: str, members: Sequence[int]) -> tuple[float, Array]:
        """Returns a figure and its residuals, summed over netting sets. An absent one is zero."""
        figure = math.fsum(self.entries[member].get(name, 0.0) for member in members)
        return figure, np.asarray(sum(self.residuals[member].get(name, 0.0) for member in members))


def _move(old: tuple[float, Array], new: tuple[float, Array], paired: bool) -> dict[str, Any]:
    """Returns a figure's move and its standard error, on common paths if ``paired``."""
    (before, old_residuals), (after, new_residuals) = old, new
    if paired:
        noise = float(np.linalg.norm(new_residuals - old_residuals))
    else:
        noise = math.hypot(np.linalg.norm(old_residuals), np.linalg.norm(new_residuals))
    move = 0.0 if math.isclose(before, after, rel_tol=_ROUNDING) else after - before
    return {"old": before, "new": after, "move": move, "noise": None if noise != noise else noise}


def _credit_changes(old: ResultFile, new: ResultFile) -> Iterator[dict[str, Any]]:
    """Yields each counterparty's peak PFE and use of limits in both runs. None is unknown.

    A counterparty that a run does not have at all has a PFE of 0 there.
    """
    files = {"old": old, "new": new}
    totals = {key: {x["id"]: x for x in f.summary["counterparties"]} for key, f in files.items()}
    limits = {key: {x["id"]: x for x in limit_entries(f.summary)} for key, f in files.items()}
    for name in totals["new"] | totals["old"] | limits["new"] | limits["old"]:
        peaks = {key: found.get(name, {}).get("peak_pfe", {}) for key, found in totals.items()}
        absent = {key: 0.0 for key in files if name not in totals[key] and not files[key].failed}
        yield {
            "id": name,
            "peak_pfe": {
                level: {key: peaks[key].get(level, absent.get(key)) for key in files}
                for level in peaks["new"] | peaks["old"]
            },
            "limits": {key: found.get(name) for key, found in limits.items()},
        }


def _draws(file: ResultFile) -> tuple[Any, ...]:
    """Returns the settings that two runs must share to have common random numbers."""
    simulation = file.summary["simulation"]
    return file.summary["method"], simulation["seed"], simulation["sampler"]


def _identity(file: ResultFile) -> dict[str, Any]:
    kept = {key: file.summary.get(key, []) for key in ("valuation_date", "warnings", "failed")}
    return {"file": str(file.path), **kept}


def _trade_changes(old: ResultFile, new: ResultFile) -> dict[str, list[dict[str, Any]]]:
    """Returns the trades that were added, removed or amended, or that have matured.

    A failed netting set may have rows that could not be read, so its trades never count as removed.
    """
    was = old.trade_terms()
    now = new.trade_terms()
    amended = [key for key in now if key in was and was[key] != now[key]]
    return {
        "added": [_trade(*key) for key in now if key not in was and key[0] not in old.failed],
        "removed": [_trade(*key) for key in was if key not in now and key[0] not in new.failed],
        "amended": [
            {**_trade(*key), "changes": list(_changes(was[key], now[key]))} for key in amended
        ],
        "matured": _newly_matured(old, new),
    }


def _trade(netting_set: str, name: str) -> dict[str, Any]:
    return {"netting_set": netting_set, "id": name}


def _newly_matured(old: ResultFile, new: ResultFile) -> list[dict[str, Any]]:
    found = []
    for owner in (name for name in new.entries if name in old.entries):
        already = set(old.entries[owner]["matured_trades"])
        matured = new.entries[owner]["matured_trades"]
        found += [_trade(owner, name) for name in matured if name not in already]
    return found


def _settings(file: ResultFile) -> dict[str, Any]:
    """Returns a run's settings, with netting sets keyed by id and without their trades.

    `_trade_changes` compares the trades.
    """
    settings = file.settings()
    settings["netting_sets"] = {
        section["id"]: {key: value for key, value in section.items() if key not in ("id", "trades")}
        for section in settings["netting_sets"]
    }
    return settings


def _credit_levels(file: ResultFile) -> dict[str, dict[str, float]]:
    """Returns each name's recovery, and its mean hazard rate to five years times its loss."""
    levels = {}
    for name, (years, survival, recovery) in file.credit_curves().items():
        horizon = min(_CREDIT_YEARS, years[-1]) or _CREDIT_YEARS
        with np.errstate(divide="ignore"):
            hazard = np.interp(horizon, [0, *years], [0, *-np.log(survival)]) / horizon
        spread = min(1e4 * hazard * (1 - recovery), sys.float_info.max)
        levels[name] = {"spread_bp": round(float(spread), 2), "recovery": recovery}
    return levels


def _versions(file: ResultFile) -> dict[str, Any]:
    return {key: value for key, value in file.attributes.items() if key.endswith("_version")}


def _changes(old: Any, new: Any, *path: str) -> Iterator[dict[str, Any]]:
    """Yields the dotted keys at which two documents differ. An absent key has the value None."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), *path, str(key))
    elif old != new:
        yield {"key": ".".join(path), "old": old, "new": new}


def _file_changes(old: Mapping[str, bytes], new: Mapping[str, bytes]) -> list[dict[str, str]]:
    """Returns the input files that changed, were added or were removed, matched by name.

    A file that was only renamed, as dated files are, has not changed.
    """
    was, now = set(old.values()), set(new.values())
    statuses = {
        "changed": [name for name in new if name in old and old[name] != new[name]],
        "added": [name for name in new if name not in old and new[name] not in was],
        "removed": [name for name in old if name not in new and old[name] not in now],
    }
    return [{"name": name, "status": key} for key, names in statuses.items() for name in names]
