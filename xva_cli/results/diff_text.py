"""A comparison of two results, in words and tables for a terminal."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xva_cli.files.text import money, text_table
from xva_cli.results.summary_text import failure_notes

_MOST_LISTED = 20
_BEYOND_NOISE = 3  # standard errors


def diff_table(diff: Mapping[str, Any]) -> str:
    old, new = diff["old"], diff["new"]
    blocks = [
        f"From {old['file']} ({old['valuation_date']}) to {new['file']} "
        f"({new['valuation_date']}), in {diff['currency']}",
        *(_failures(side) for side in (old, new)),
        _moves(diff),
        _listing("Trades", list(_trades(diff["trades"])), "No trade changed"),
        _listing("Inputs", list(_inputs(diff)), "No input changed"),
        "\n".join(
            f"Warning in {side['file']}: {text}" for side in (old, new) for text in side["warnings"]
        ),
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


def _failures(side: Mapping[str, Any]) -> str:
    return "\n".join(failure_notes(side["failed"], f" in {side['file']}"))


def _moves(diff: Mapping[str, Any]) -> str:
    def size(item: Mapping[str, Any]) -> tuple[bool, float]:
        moves = [move for name, move in item["moves"].items() if name != "npv"]
        return any(move["breach"] for move in moves), max(abs(move["move"]) for move in moves)

    moved = [
        item
        for item in diff["netting_sets"]
        if item["status"] != "kept" or any(move["move"] for move in item["moves"].values())
    ]
    moved.sort(key=size, reverse=True)
    rows = _rows("Book", diff["total"])
    for item in moved[:_MOST_LISTED]:
        status = "" if item["status"] == "kept" else f" ({item['status']})"
        rows += _rows(item["id"] + status, item["moves"])
    paths = "common" if diff["common_paths"] else "independent"
    lines = [
        text_table(["Netting set", "", "Old", "New", "Move", "%", "Noise", ""], rows, 2),
        f"Noise is one standard error of the move, on {paths} paths",
        f"* over {_BEYOND_NOISE} times the noise; ! over the threshold",
    ]
    if len(moved) > _MOST_LISTED:
        lines.append(f"{len(moved) - _MOST_LISTED:,} more netting sets moved; --json lists all")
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


def _trades(changes: Mapping[str, Any]) -> Iterator[str]:
    for status in ("amended", "added", "removed", "matured"):
        lines = []
        for trade in changes[status]:
            terms = "; ".join(map(_change, trade.get("changes", ())))
            lines.append(f"{status} {trade['id']} in {trade['netting_set']}: {terms}")
        yield from _shortened([line.removesuffix(": ") for line in lines], status)


def _inputs(diff: Mapping[str, Any]) -> Iterator[str]:
    yield from _shortened([_change(item) for item in diff["settings"]], "settings")
    yield from _shortened([f"{item['status']} {item['name']}" for item in diff["files"]], "files")
    yield from map(_change, diff["versions"])


def _change(change: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return "absent" if value is None else text if len(text) <= 80 else f"{text[:77]}..."

    return f"{change['key']} {shown(change['old'])} -> {shown(change['new'])}"


def _shortened(lines: list[str], kind: str) -> list[str]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"and {more:,} more {kind}"] if more > 0 else lines


def _listing(title: str, lines: Sequence[str], otherwise: str) -> str:
    return "\n  ".join([title, *lines]) if lines else otherwise
