"""Exposure to counterparties, and their use of limits, in words and tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from xva_cli.errors import first_few
from xva_cli.files.text import counted, fitted_table, money

STATUSES = {"within": "within", "breach": "BREACH", "no_limit": "no limit", "unknown": "UNKNOWN"}


def pfe_name(level: float | str) -> str:
    return f"PFE {100 * float(level):g}%"


def limit_entries(summary: Mapping[str, Any]) -> Sequence[Any]:
    """Returns each counterparty's use of limits. A run without limits has none."""
    return list(summary.get("limits", {}).get("counterparties", ()))


def highest_use(entry: Mapping[str, Any]) -> float:
    """Returns the largest share of a limit that is used. Any use of a limit of 0 is infinite."""
    uses = (row["use"] or (math.inf if row["breach"] else 0.0) for row in entry["buckets"])
    return max(uses, default=0.0)


def breach_message(name: str, row: Mapping[str, Any]) -> str:
    return (
        f"counterparty {name!r}, {row['bucket']}: PFE of {money(row['pfe'])} on {row['date']} "
        f"is over the limit of {money(row['limit'])}"
    )


def limit_faults(summary: Mapping[str, Any]) -> list[str]:
    """Returns a message for each breach, and for each counterparty that could not be checked."""
    entries = limit_entries(summary)
    return [
        breach_message(entry["id"], row)
        for entry in entries
        for row in entry["buckets"]
        if row["breach"]
    ] + [
        f"counterparty {entry['id']!r}: its use of limits is unknown, since a netting set failed"
        for entry in entries
        if entry["status"] == "unknown"
    ]


def breach_notes(summary: Mapping[str, Any]) -> list[str]:
    names = [entry["id"] for entry in limit_entries(summary) if entry["status"] == "breach"]
    return [f"LIMIT BREACH: {first_few(names)}"] if names else []


def exposure_tables(summary: Mapping[str, Any], most: int | None) -> str:
    """Returns the counterparties' peak PFE, and then by tenor unless only the ``most`` are shown.

    It is at the limits' quantile, or else at the highest.
    """
    entries = [entry for entry in summary["counterparties"] if entry.get("peak_pfe")]
    if not entries:
        return ""
    level = str(summary.get("limits", {}).get("quantile") or max(entries[0]["peak_pfe"], key=float))
    title = ""
    if most and len(entries) > 2 * most:
        title = f"The {most} of {len(entries):,} counterparties with the highest PFE"
        title += "; --all lists all\n"
        entries = sorted(entries, key=lambda entry: -entry["peak_pfe"][level])[:most]
    rows = [
        [
            entry["id"],
            *(money(entry[key]) for key in ("eepe", "eepe_se", "peak_ee")),
            *(money(entry[key][level]) for key in ("peak_pfe", "peak_pfe_se")),
            entry["peak_pfe_date"][level] or "",
        ]
        for entry in entries
    ]
    headers = ["Counterparty", "EEPE", "+/-", "Peak EE", f"Peak {pfe_name(level)}", "+/-", "On"]
    names = [row["bucket"] for row in max((entry["by_tenor"] for entry in entries), key=len)]
    by_tenor = [
        [entry["id"], *(money(row["peak_pfe"][level]) for row in entry["by_tenor"])]
        + [""] * (len(names) - len(entry["by_tenor"]))
        for entry in entries
    ]
    tables = [
        fitted_table(headers, rows, 1, [4]),
        fitted_table([f"Peak {pfe_name(level)}", *names], by_tenor, 1, range(2, len(names) + 1)),
    ]
    return title + tables[0] if title else "\n\n".join(tables)


def limits_table(summary: Mapping[str, Any], most: int | None) -> str:
    """Returns the use of each limit. Of many counterparties, the ``most`` used are shown."""
    entries = limit_entries(summary)
    if not entries:
        return ""
    tally = [
        f"{count:,} {word}"
        for status, word in STATUSES.items()
        if (count := sum(entry["status"] == status for entry in entries))
    ]
    title = f"Limits on {pfe_name(summary['limits']['quantile'])}: {', '.join(tally)}"
    if most and len(entries) > 2 * most:
        title += f". The {counted(most, 'name')} that use most; --all lists all"
        entries = sorted(entries, key=highest_use, reverse=True)[:most]
    rows = []
    for entry in entries:
        if not entry["buckets"]:
            rows.append([entry["id"], *[""] * 6, STATUSES[entry["status"]]])
        for number, row in enumerate(entry["buckets"]):
            rows.append(["" if number else entry["id"], *_limit_cells(row)])
    headers = ["Counterparty", "Tenors", "Limit", "Peak PFE", "+/-", "On", "Use", ""]
    lines = [title, fitted_table(headers, rows, 2, [6])]
    if any(row[-1].endswith("?") for row in rows):
        lines.append("? within 2 standard errors of the limit")
    return "\n".join(lines)


def _limit_cells(row: Mapping[str, Any]) -> list[str]:
    mark = "BREACH" if row["breach"] else ""
    return [
        row["bucket"],
        *(money(row[key]) for key in ("limit", "pfe", "pfe_se")),
        row["date"] or "",
        "" if row["use"] is None else f"{row['use']:,.1%}",
        f"{mark}?" if row["within_noise"] else mark,
    ]


def credit_changes(changes: Sequence[Mapping[str, Any]], most: int | None) -> str:
    """Returns the counterparties of a diff whose PFE or limits moved, with any breaches first."""
    ranked = []
    for change in changes:
        level = max(change["peak_pfe"], key=float, default=None)
        old, new = change["peak_pfe"][level].values() if level else (None, None)
        move = None if old is None or new is None else new - old
        uses = [_use_text(entry) for entry in change["limits"].values()]
        alarms = sum(use.startswith(("BREACH", "UNKNOWN")) for use in uses)
        if alarms or money(move or 0.0).strip("0.") or uses[0] != uses[1]:
            cells = [change["id"], pfe_name(level) if level else "", *map(money, (old, new, move))]
            ranked.append(((-alarms, -abs(move or 0.0)), [*cells, *uses]))
    rows = [row for _, row in sorted(ranked)]
    headers = ["Counterparty", "Peak", "Old", "New", "Move", "Old use", "New use"]
    count = len(headers) if any(any(row[5:]) for row in rows) else 5
    lines = [fitted_table(headers[:count], [row[:count] for row in rows[:most]], 2, [5])]
    if most and rows[most:]:
        lines.append(f"and {len(rows) - most:,} more that moved, which --all lists")
    return "\n".join(lines) if rows else ""


def _use_text(entry: Mapping[str, Any] | None) -> str:
    if entry is None:
        return ""
    use = highest_use(entry)
    share = f"{use:,.1%}" if entry["buckets"] and math.isfinite(use) else ""
    return share if entry["status"] == "within" else f"{STATUSES[entry['status']]} {share}".strip()
