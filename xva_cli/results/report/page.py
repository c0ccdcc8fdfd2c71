"""A result as one HTML page. The page's script draws everything from the data embedded here."""

import base64
import hashlib
import html
import json
import string
import zlib
from collections.abc import Collection
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from xva_cli.errors import InputError
from xva_cli.files.atomic import replacing
from xva_cli.results.credit_text import limit_faults
from xva_cli.results.reader import Array, ResultFile, StoredSet
from xva_cli.results.summary_text import headline

_MOST_TRADES = 10
_MOST_SPIKES = 5
_MOST_CONFIG_LINES = 2000
# Bits kept of a float32's 23: charts need three digits of a profile, and fewer of its error.
_EXACT, _PROFILE_BITS, _ERROR_BITS = 23, 11, 5
_MARGINS = ("expected_vm", "expected_im_collected", "expected_im_posted")
_DRAWN = ("epe", "ene", "ead", "capital", *_MARGINS)
_SCRIPTS = ("tables", "charts", "data", "counterparties", "sets", "page")


def write_report(file: ResultFile, path: Path) -> None:
    page = _page(file)
    try:
        with replacing(path) as temporary:
            temporary.write_bytes(page.encode())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _page(file: ResultFile) -> str:
    def asset(name: str) -> str:
        return resources.files("xva_cli.results.report").joinpath(name).read_text("utf-8")

    script = "\n".join(asset(f"report.{part}.js") for part in _SCRIPTS)
    data = json.dumps(_report_data(file), separators=(",", ":"), allow_nan=False)
    return string.Template(asset("report.html")).substitute(
        title=html.escape(f"XVA on {file.summary['valuation_date']}"),
        style=asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),  # so that no id can close the element
    )


def _report_data(file: ResultFile) -> dict[str, Any]:
    alone = {item["id"] for item in file.summary["counterparties"] if item["netting_sets"] == 1}
    sets = [_netting_set(stored, alone) for stored in file.netting_sets()]
    trades = [{**trade, "netting_set": item["id"]} for item in sets for trade in item["top_trades"]]
    lines = file.config().splitlines()
    if (more := len(lines) - _MOST_CONFIG_LINES) > 0:
        lines[_MOST_CONFIG_LINES:] = [f"# and {more:,} more lines, in /inputs/config of the result"]
    return {
        **file.summary,
        "netting_sets": sets,
        "counterparties": [_counterparty(file, entry) for entry in file.summary["counterparties"]],
        "breaches": limit_faults(file.summary),
        "headline": headline(file.summary),
        "adjustments": file.adjustments,
        "top_trades": _largest(trades),
        "file": file.path.name,
        "attributes": {key: str(value) for key, value in file.attributes.items()},
        "config": "\n".join(lines),
        "input_files": [
            {"name": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
            for name, content in file.input_files().items()
        ],
    }


def _counterparty(file: ResultFile, entry: dict[str, Any]) -> dict[str, Any]:
    """Returns a counterparty's entry, with the profile of any sum over several netting sets."""
    stored = file.counterparty(entry["id"]) if entry["netting_sets"] > 1 else None
    if stored is None:
        return entry
    series = {"day": (stored.days, _EXACT), "expected_exposure": (stored.expected, _PROFILE_BITS)}
    series |= {f"pfe {level}": (values, _PROFILE_BITS) for level, values in stored.pfe.items()}
    packed = _pack(list(series.values()))
    return {**entry, "dates": len(stored.days), "series": list(series), "packed": packed}


def _netting_set(stored: StoredSet, alone: Collection[str]) -> dict[str, Any]:
    """Returns a set's entry and profiles. Those serve its counterparty too, if it is ``alone``."""
    days = stored.read("date")
    series = {"day": (days, _EXACT)}
    for name in (name for name in _DRAWN if name in stored):
        means = stored.read(name)
        if means.ndim == 1:
            series[name] = (means, _PROFILE_BITS)
            continue
        errors = stored.read(f"{name}_se")
        for scheme, mean, error in zip(stored.schemes, means, errors, strict=True):
            series[f"{name} {scheme}"] = (mean, _PROFILE_BITS)
            series[f"{name} {scheme} se"] = (np.nan_to_num(error), _ERROR_BITS)
    series |= {f"pfe {level}": (values, _PROFILE_BITS) for level, values in stored.pfe().items()}
    name = stored.entry["counterparty"]
    if name in alone and (own := stored.file.counterparty(name)):
        series["expected_exposure"] = (own.expected, _PROFILE_BITS)
    entry = {key: value for key, value in stored.entry.items() if key != "allocation"}
    if "spike" in stored:
        flags = stored.read("spike")
        series["spike"] = (flags, _EXACT)
        entry["spikes"] = _spikes(stored, days, flags, series[f"epe {entry['scheme']}"][0])
    if "allocation" in stored.entry:
        trades = stored.entry["allocation"]
    else:
        values = zip(stored.read("trade"), stored.read("trade_npv").tolist(), strict=True)
        trades = [{"id": name, "npv": value} for name, value in values]
    packed = _pack(list(series.values()))
    return {**entry, "top_trades": _largest(trades), "series": list(series), "packed": packed}


def _largest(trades: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Returns the largest trades: by share of CVA if the run allocated it, or else by NPV."""
    return sorted(trades, key=lambda trade: -abs(trade.get("cva", trade["npv"])))[:_MOST_TRADES]


def _spikes(stored: StoredSet, days: Array, flags: Array, epe: Array) -> dict[str, Any]:
    """Returns the number of exposure spikes, their CVA, and those that cost the most CVA.

    Each unbroken run of flagged dates is one spike.
    """
    at_default = stored.read("epe_at_default")[-1] if "epe_at_default" in stored else epe
    costs = stored.read("weight")[0] * at_default
    edges = np.flatnonzero(np.diff(flags, prepend=0, append=0)).reshape(-1, 2)
    spikes = [
        {
            "first": int(days[start]),
            "last": int(days[stop - 1]),
            "epe": float(epe[start:stop].max()),
            "before": float(epe[max(start - 1, 0)]),
            "cva": float(costs[start:stop].sum()),
        }
        for start, stop in edges
    ]
    return {
        "count": len(spikes),
        "cva": float(costs @ flags),
        "largest": sorted(spikes, key=lambda spike: spike["cva"])[:_MOST_SPIKES],
    }


def _pack(series: list[tuple[Array, int]]) -> str:
    """Packs series for the page as float32, each rounded to its bits, deflated and in base 64.

    The bytes are shuffled so that like ones lie side by side, which deflates well.
    """
    words = []
    for values, bits in series:
        largest = np.finfo(np.float32).max / 2
        unit = 1 << (_EXACT - bits)
        word = np.clip(values.astype(float), -largest, largest).astype("<f4").view("<u4")
        words.append((word + unit // 2) // unit * unit)
    planes = np.concatenate(words).astype("<u4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()
