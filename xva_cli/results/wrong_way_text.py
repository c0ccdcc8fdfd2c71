"""The table of a run's summary that sets CVA with wrong-way risk beside CVA without it."""

from collections.abc import Mapping
from typing import Any

from xva_cli.files.text import fitted_table, money, wrapped

_KEYS = ("cva_without_wrong_way", "wrong_way_effect", "wrong_way_effect_se", "cva")
_NOTE = (
    "Every CVA shown elsewhere includes this effect. DVA, funding and PFE have none: they are not "
    "conditional on the counterparty's default."
)


def wrong_way_table(summary: Mapping[str, Any], most: int | None) -> str:
    """Returns the book's row and those of the counterparties, or of the ``most`` affected."""
    stated = summary.get("wrong_way", {})
    entries = [entry for entry in summary["counterparties"] if entry["id"] in stated]
    if not entries:
        return ""
    shown = sorted(entries, key=lambda entry: -abs(entry["wrong_way_effect"]))[:most]
    rows = [
        [entry["id"], _in_words(stated[entry["id"]]), *(money(entry[key]) for key in _KEYS)]
        for entry in shown
    ]
    if len(shown) < len(entries):
        rows.append([f"({len(entries) - len(shown):,} others)", *[""] * (1 + len(_KEYS))])
    if len(summary["counterparties"]) > 1:
        rows.append(["(whole book)", "", *(money(summary["total"][key]) for key in _KEYS)])
    headers = ["Wrong-way risk", "Terms", "CVA without", "Effect", "+/-", "CVA"]
    return f"{fitted_table(headers, rows, 2)}\n{wrapped([_NOTE])}"


def _in_words(terms: Mapping[str, Any]) -> str:
    parts = []
    if terms["correlation"] or not terms["jump"]:
        parts.append(f"{terms['correlation']:g} with {terms['factor']}")
    if terms["jump"]:
        parts.append(f"{terms['jump_currency']} {100 * terms['jump']:+g}%")
    return ", ".join(parts)
