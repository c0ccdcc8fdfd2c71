"""A run's summary as tables for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from xva_cli.files.text import money, text_table
from xva_cli.results.reader import ADJUSTMENTS

_MOST_NAMED = 10
_MOST_WARNINGS = 30


def summary_table(summary: Mapping[str, Any]) -> str:
    entries, timings = summary["netting_sets"], summary["timings"]
    names = [name for name in ADJUSTMENTS if name in summary["total"]]
    keys = []
    for name in names:
        keys += [name, f"{name}_se"] if name in ("cva", "dva") else [name]
    headers = ["+/-" if key.endswith("_se") else key.upper() for key in keys]
    closing = [
        *_matured(entries),
        *_calibration(summary),
        *_warnings(summary["warnings"]),
        f"Engine {timings['engine_s']:.2f} s, total {timings['total_s']:.2f} s",
    ]
    blocks = [
        headline(summary),
        "\n".join(failure_notes(summary.get("failed", ()))),
        _netting_sets(entries, keys, headers) if entries else "",
        _totals(summary, keys, headers) if len(entries) > 1 else "",
        _limits(entries),
        _allocation(entries, names),
        "\n".join(closing),
    ]
    return "\n\n".join(filter(None, blocks))


def headline(summary: Mapping[str, Any]) -> str:
    """Returns the line that states a run's date, currency, method and grid."""
    simulation, method = summary["simulation"], summary["method"]
    if method == "monte-carlo":
        method = f"{simulation['paths']:,} {simulation['sampler']} paths"
    return (
        f"XVA on {summary['valuation_date']} in {summary['currency']}: {method}, "
        f"{simulation['step']} {simulation['grid']} grid, {simulation['measure']} measure, "
        f"{summary['default_risk']}"
    )


def failure_notes(failed: Sequence[Mapping[str, str]], where: str = "") -> list[str]:
    """Returns lines that name the netting sets that a run left out, and why."""
    if not failed:
        return []
    count = f"{len(failed):,} netting sets" if len(failed) > 1 else "1 netting set"
    named = failed[:_MOST_NAMED]
    lines = [f"  {item['id']}: {item['error']}".replace("\n", "\n    ") for item in named]
    more = [f"  and {len(failed) - _MOST_NAMED:,} more"] if len(failed) > _MOST_NAMED else []
    return [f"INCOMPLETE: the totals leave out {count} that failed{where}", *lines, *more]


def _warnings(warnings: Sequence[str]) -> list[str]:
    lines = [f"Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        lines.append(f"Warning: and {more:,} more, which `xva export --table warnings` lists")
    return lines


def _calibration(summary: Mapping[str, Any]) -> list[str]:
    if "calibration" not in summary:
        return []
    return fit_notes(summary["calibration"])


def _netting_sets(entries: Sequence[Any], keys: list[str], headers: list[str]) -> str:
    rows = []
    for entry in entries:
        lead = [entry["id"], entry["counterparty"], money(entry["npv"])]
        for scheme, values in entry["schemes"].items():
            marked = f"{scheme} *" if scheme == entry["scheme"] else scheme
            rows.append([*lead[:2], marked, lead[2], *(money(values[key]) for key in keys)])
            lead = ["", "", ""]
    table = text_table(["Netting set", "Counterparty", "Collateral", "NPV", *headers], rows, 3)
    return f"{table}\n* the netting set's own terms; +/- one standard error"


def _totals(summary: Mapping[str, Any], keys: list[str], headers: list[str]) -> str:
    totals = [*summary["counterparties"], {"id": "Book", **summary["total"]}]
    rows = [[total["id"], *(money(total[key]) for key in ["npv", *keys])] for total in totals]
    return text_table(["Total", "NPV", *headers], rows)


def _limits(entries: Sequence[Any]) -> str:
    levels = list(entries[0]["peak_pfe"]) if entries else []
    rows = [
        [entry["id"], money(entry["eepe"]), *(money(entry["peak_pfe"][level]) for level in levels)]
        for entry in entries
    ]
    peaks = [f"Peak PFE {100 * float(level):g}%" for level in levels]
    return text_table(["Netting set", "EEPE", *peaks], rows) if rows else ""


def _allocation(entries: Sequence[Any], names: list[str]) -> str:
    shares = [(entry["id"], share) for entry in entries for share in entry.get("allocation", ())]
    shares.sort(key=lambda item: -abs(item[1]["cva"]))
    rows = [
        [share["id"], owner, *(money(share[name]) for name in ["npv", *names])]
        for owner, share in shares[:_MOST_NAMED]
    ]
    headers = ["Largest shares of CVA", "Netting set", "NPV", *map(str.upper, names)]
    return text_table(headers, rows, 2) if rows else ""


def _matured(entries: Sequence[Any]) -> list[str]:
    ids = [name for entry in entries for name in entry["matured_trades"]]
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return [f"Matured: {', '.join(ids[:_MOST_NAMED])}{more}"] if ids else []


def fit_notes(figures: Mapping[str, Any]) -> list[str]:
    """Returns lines that state a calibration's parameters, errors and active bounds."""
    constants = ", ".join(
        f"{name} {figures[name]:.5g}" for name in ("a", "sigma", "b", "eta", "rho")
    )
    steps = f"gamma in {len(figures['gamma'])} steps" if figures["gamma"] else "flat volatility"
    error = figures["mean_vol_error_bp"]
    return [
        f"Calibrated to {figures['quote_count']} quotes: {constants}, {steps}",
        f"RMSRE {figures['rmsre']:.2%}"
        + ("" if error is None else f"; mean absolute error in normal volatility {error:.2f}bp"),
        *(f"{name} sits on its {side} bound" for name, side in figures["on_bounds"].items()),
    ]
