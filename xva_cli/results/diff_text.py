"""A comparison of two results, in words and tables for a terminal."""

from collections.abc import Mapping
from typing import Any

from xva_cli.files.text import fitted_table, money, wrapped
from xva_cli.files.warning_kinds import warning_lines
from xva_cli.results.change_text import change_listings
from xva_cli.results.credit_text import credit_changes
from xva_cli.results.summary_text import failure_notes

_MOST_LISTED = 10
_BEYOND_NOISE = 3  # standard errors


def diff_table(diff: Mapping[str, Any], *, whole: bool = False) -> str:
    """Returns the book's move, what changed, and then the netting sets that moved most.

    Long lists are cut short, unless it is to be ``whole``.
    """
    old, new = diff["old"], diff["new"]
    title = (
        f"From {old['file']} ({old['valuation_date']}) to {new['file']} "
        f"({new['valuation_date']}), in {diff['currency']}"
    )
    failures = []
    warnings = []
    for side in (old, new):
        failures += failure_notes(side["failed"], f" in {side['file']}", whole=whole)
        warnings += warning_lines(side["warnings"], f"Warning in {side['file']}", whole=whole)
    blocks = [
        wrapped([title]),
        wrapped(failures),
        _book(diff),
        *map(wrapped, change_listings(diff, None if whole else _MOST_LISTED)),
        credit_changes(diff["counterparties"], None if whole else _MOST_LISTED),
        _netting_sets(diff, whole),
        wrapped(warnings),
    ]
    return "\n\n".join(filter(None, blocks))


def breaches(diff: Mapping[str, Any]) -> list[str]:
    """Returns a message for each move over the thresholds, and for each failed netting set.

    A netting set without figures cannot pass.
    """
    owners = [(f"netting set {item['id']!r}", item["moves"]) for item in diff["netting_sets"]]
    return [
        f"netting set {item['id']!r} failed in {side['file']}, so its move is unknown"
        for side in (diff["old"], diff["new"])
        for item in side["failed"]
    ] + [
        f"{owner}: {name.upper()} moved by {money(move['move'])}, from {money(move['old'])}"
        for owner, moves in [("the book", diff["total"]), *owners]
        for name, move in moves.items()
        if move["breach"]
    ]


def _moves_table(label: str, rows: list[list[str]]) -> str:
    return fitted_table([label, "", "Old", "New", "Move", "%", "Noise", ""], rows, 2)


def _book(diff: Mapping[str, Any]) -> str:
    paths = "common" if diff["common_paths"] else "independent"
    lines = [
        _moves_table("", _rows("Book", diff["total"])),
        f"Noise is one standard error of the move, on {paths} paths",
        f"* over {_BEYOND_NOISE} times the noise; ! over the threshold",
    ]
    return "\n".join(lines)


def _netting_sets(diff: Mapping[str, Any], whole: bool) -> str:
    def size(item: Mapping[str, Any]) -> tuple[bool, float]:
        moves = [move for name, move in item["moves"].items() if name != "npv"]
        return any(move["breach"] for move in moves), max(abs(move["move"]) for move in moves)

    moved = [
        item
        for item in diff["netting_sets"]
        if item["status"] != "kept" or any(move["move"] for move in item["moves"].values())
    ]
    moved.sort(key=size, reverse=True)
    shown = moved if whole else moved[:_MOST_LISTED]
    rows = []
    for item in shown:
        status = "" if item["status"] == "kept" else f" ({item['status']})"
        rows += _rows(item["id"] + status, item["moves"])
    lines = [_moves_table("Netting set", rows)] if rows else []
    if more := len(moved) - len(shown):
        lines.append(f"and {more:,} more that moved, which --all lists")
    if still := len(diff["netting_sets"]) - len(moved):
        lines.append(f"{still:,} of {len(diff['netting_sets']):,} netting sets did not move")
    return "\n".join(lines)


def _rows(owner: str, moves: Mapping[str, Any]) -> list[list[str]]:
    rows: list[list[str]] = []
    for name, move in moves.items():
        old, change, noise = move["old"], move["move"], move["noise"]
        if rows and not old and not change:
            continue
        simulated = name != "npv"
        real = simulated and noise is not None and abs(change) > _BEYOND_NOISE * noise
        rows.append(
            [
                "" if rows else owner,
                name.upper(),
                *map(money, (old, move["new"], change)),
                f"{change / abs(old):+z,.1%}" if old else "",
                money(noise) if simulated else "",
                ("*" if real else "") + ("!" if move["breach"] else ""),
            ]
        )
    return rows
