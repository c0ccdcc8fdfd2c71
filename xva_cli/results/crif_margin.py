"""The margin of a CRIF file, as `xva simm` prints it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from xva_cli.margin.crif import SIDES, CrifRow, Margin, simm_margin
from xva_cli.margin.simm import SimmParameters
from xva_cli.results.text import money, text_table


def _figures(margin: Margin) -> dict[str, float]:
    return {**asdict(margin), "total": margin.total}


def margin_document(
    rows: Sequence[CrifRow], parameters: SimmParameters
) -> Mapping[str, Mapping[str, float]]:
    return {side: _figures(simm_margin(rows, parameters, side)) for side in SIDES}


def margin_table(rows: Sequence[CrifRow], parameters: SimmParameters) -> str:
    """Each portfolio's margin, and their sum if there are several."""
    portfolios: dict[str, list[CrifRow]] = {}
    for row in rows:
        portfolios.setdefault(row.portfolio, []).append(row)
    parts = [*portfolios.items(), *([("(sum)", rows)] if len(portfolios) > 1 else [])]
    cells = [
        [name, side, *map(money, figures.values())]
        for name, part in parts
        for side, figures in margin_document(part, parameters).items()
    ]
    table = text_table(["portfolio", "side", *_figures(Margin())], cells, left=2)
    return f"SIMM {parameters.version}, interest-rate risk, in USD\n{table}"
