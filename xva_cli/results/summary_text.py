"""A run's summary as tables for a terminal."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from xva_cli.errors import first_few
from xva_cli.files.text import counted, fitted_table, money, text_table, wrapped
from xva_cli.files.warning_kinds import warning_lines
from xva_cli.results.credit_text import breach_notes, exposure_tables, limits_table, pfe_name
from xva_cli.results.reader import ADJUSTMENTS
from xva_cli.results.wrong_way_text import wrong_way_table

_SMALL_BOOK = 20  # up to this many netting sets, or counterparties, are all shown
_MOST_NAMED = 10
_MOST_FAULTS = 3  # of one failed netting set


def summary_table(summary: Mapping[str, Any], *, whole: bool = False) -> str:
    """Returns the book's figures, and then those of its counterparties and netting sets.

    Of a large book it shows only the largest of these, unless it is to be ``whole``.
    """
    entries = summary["netting_sets"]
    failed = summary.get("failed", ())
    warnings = summary["warnings"]
    names = [name for name in ADJUSTMENTS if name in summary["total"]]
    alerts = failure_notes(failed, whole=whole) + breach_notes(summary)
    most = None if whole else _MOST_NAMED
    if warnings:
        alerts.append(f"{counted(len(warnings), 'warning')}: see below the tables")
    closing = [
        *_matured(entries, whole),
        *_model_notes(summary),
        *warning_lines(warnings, "Warning", whole=whole),
        *failure_notes(failed)[:1],  # again, since the top may have scrolled away
        *breach_notes(summary),
        "Engine {engine_s:.2f} s, total {total_s:.2f} s".format_map(summary["timings"]),
    ]
    blocks = [
        wrapped([headline(summary)]),
        wrapped(alerts),
        _book(summary["total"], names),
        _counterparties(summary["counterparties"], names, whole) if len(entries) > 1 else "",
        exposure_tables(summary, most),
        limits_table(summary, most),
        _netting_sets(entries, names, whole) if entries else "",
        wrong_way_table(summary, most),
        _allocation(entries, names),
        wrapped(closing),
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


def failure_notes(
    failed: Sequence[Mapping[str, str]], where: str = "", *, whole: bool = False
) -> list[str]:
    """Returns lines that name the netting sets that a run left out, and why."""
    if not failed:
        return []
    count = counted(len(failed), "netting set")
    lines = [f"INCOMPLETE: the totals leave out {count} that failed{where}"]
    for item in failed if whole else failed[:_MOST_NAMED]:
        first, *others = item["error"].split("\n")
        if not whole and len(others) > _MOST_FAULTS:
            others[_MOST_FAULTS - 1 :] = [f"and {len(others) - _MOST_FAULTS + 1:,} more faults"]
        lines += [f"  {item['id']}: {first}", *(f"    {fault}" for fault in others)]
    if not whole and len(failed) > _MOST_NAMED:
        lines.append(f"  and {len(failed) - _MOST_NAMED:,} more, which `xva show --all` lists")
    return lines


def _book(total: Mapping[str, Any], names: list[str]) -> str:
    rows = [[name.upper(), money(total[name]), money(total[f"{name}_se"])] for name in names]
    return text_table(["Book", "Total", "+/-"], [["NPV", money(total["npv"]), ""], *rows])


def _largest(items: Sequence[Any], names: list[str], whole: bool) -> tuple[list[Any], list[Any]]:
    """Splits netting sets or counterparties into those to show and the others."""
    if whole or len(items) <= _SMALL_BOOK:
        return list(items), []
    ranked = sorted(items, key=lambda item: -max(abs(item[name]) for name in names))
    return ranked[:_MOST_NAMED], ranked[_MOST_NAMED:]


def _keys(names: list[str]) -> list[str]:
    """Returns the keys of a table's adjustments, with the standard errors of CVA and DVA."""
    return ["cva", "cva_se", "dva", "dva_se", *names[2:]]


def _sums(others: Sequence[Any], keys: list[str]) -> list[str]:
    """Returns cells that make the rows shown add up to the book. Standard errors do not add."""
    return [
        "" if key.endswith("_se") else money(math.fsum(item[key] for item in others))
        for key in keys
    ]


def _figures_table(labels: list[str], keys: list[str], rows: list[list[str]]) -> str:
    """Returns a table of figures, with those of funding apart if they do not fit beside it."""
    headers = [*labels, *("+/-" if key.endswith("_se") else key.upper() for key in keys)]
    return fitted_table(headers, rows, len(labels), [len(labels) + keys.index("dva_se") + 1])


def _title(noun: str, others: Sequence[Any]) -> str:
    if not others:
        return ""
    count = _MOST_NAMED + len(others)
    return f"The {_MOST_NAMED} of {count:,} {noun} with the largest adjustment; --all lists all\n"


def _counterparties(totals: Sequence[Any], names: list[str], whole: bool) -> str:
    shown, others = _largest(totals, names, whole)
    keys = ["npv", *_keys(names)]
    rows = [[total["id"], *(money(total[key]) for key in keys)] for total in shown]
    if others:
        rows.append([f"({len(others):,} others)", *_sums(others, keys)])
    return _title("counterparties", others) + _figures_table(["Counterparty"], keys, rows)


def _netting_sets(entries: Sequence[Any], names: list[str], whole: bool) -> str:
    """Returns the sets' adjustments and their exposure. A large book shows own terms only."""
    shown, others = _largest(entries, names, whole)
    keys = _keys(names)
    rows = []
    for entry in shown:
        label = entry["id"]
        for scheme in [entry["scheme"]] if others else entry["schemes"]:
            marked = f"{scheme} *" if scheme == entry["scheme"] else scheme
            rows.append([label, marked, *(money(entry["schemes"][scheme][key]) for key in keys)])
            label = ""
    if others:
        rows.append([f"({len(others):,} others)", "", *_sums(others, keys)])
    table = _figures_table(["Netting set", "Collateral"], keys, rows)
    legend = "* the netting set's own terms; +/- one standard error"
    blocks = [f"{_title('netting sets', others)}{table}\n{legend}", _exposures(shown)]
    return "\n\n".join(filter(None, [*blocks, _csa_currencies(shown)]))


def _csa_currencies(entries: Sequence[Any]) -> str:
    """Returns the currencies of each CSA, which only a run in several currencies states."""
    keys = ["id", "csa_currency", "collateral_currency", "calculation_currency"]
    rows = [[entry.get(key, "") for key in keys] for entry in entries if "csa_currency" in entry]
    headers = ["Netting set", "CSA in", "Collateral in", "SIMM in"]
    return text_table(headers, rows, left=len(headers)) if rows else ""


def _exposures(entries: Sequence[Any]) -> str:
    levels = list(entries[0]["peak_pfe"])
    dated = levels[-1:] if "peak_pfe_date" in entries[0] else []  # older results have no dates
    rows = []
    for entry in entries:
        amounts = [entry["npv"], entry["eepe"], *(entry["peak_pfe"][level] for level in levels)]
        dates = [entry["peak_pfe_date"][level] or "" for level in dated]
        rows.append([entry["id"], entry["counterparty"], *map(money, amounts), *dates])
    peaks = [f"Peak {pfe_name(level)}" for level in levels]
    headers = ["Netting set", "Counterparty", "NPV", "EEPE", *peaks, *["On"] * len(dated)]
    return fitted_table(headers, rows, 2, range(4, 4 + len(levels)))


def _allocation(entries: Sequence[Any], names: list[str]) -> str:
    shares = [(entry["id"], share) for entry in entries for share in entry.get("allocation", ())]
    shares.sort(key=lambda item: -abs(item[1]["cva"]))
    rows = [
        [share["id"], owner, *(money(share[name]) for name in ["npv", *names])]
        for owner, share in shares[:_MOST_NAMED]
    ]
    headers = ["Largest shares of CVA", "Netting set", "NPV", *map(str.upper, names)]
    return fitted_table(headers, rows, 2, [headers.index("DVA") + 1]) if rows else ""


def _matured(entries: Sequence[Any], whole: bool) -> list[str]:
    ids = [name for entry in entries for name in entry["matured_trades"]]
    return [f"Matured: {first_few(ids, len(ids) if whole else _MOST_NAMED)}"] if ids else []


def _model_notes(summary: Mapping[str, Any]) -> list[str]:
    """Returns lines about each calibration, and about each other currency's price."""
    own = summary["currency"]
    others = summary.get("currencies", {})
    lines = []
    for name, entry in {own: summary, **others}.items():
        notes = fit_notes(entry["calibration"]) if "calibration" in entry else []
        lines += [f"{name}: {note}" if others else note for note in notes]
    fitted = Counter(row["pair"] for row in summary.get("fx_options", ()))
    for name, entry in others.items():
        steps = entry["fx_volatility"].values()
        span = " to ".join(dict.fromkeys(f"{step:.2%}" for step in (min(steps), max(steps))))
        source = f", fitted to {counted(count, 'quote')}" if (count := fitted[name + own]) else ""
        spot = f"{entry['spot']:.6g} ({own}{name} {1 / entry['spot']:.6g})"
        lines.append(f"{name}{own}: spot {spot}, volatility {span}{source}")
    return lines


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
