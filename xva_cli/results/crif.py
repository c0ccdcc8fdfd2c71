"""Writing sensitivities as a CRIF file, and showing the margin that one gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from xva_cli.margin.crif import SIDES, CrifRow, Margin, simm_margin
from xva_cli.margin.simm import SimmParameters
from xva_cli.results.study import Column, Rows
from xva_cli.results.text import money, text_table

_HEADER = (
    "TradeID", "PortfolioID", "ProductClass", "RiskType", "Qualifier", "Bucket", "Label1", "Label2",
    "Amount", "AmountCurrency", "AmountUSD",
)  # fmt: skip


def write_crif(path: Path, rows: Iterable[CrifRow], parameters: SimmParameters) -> None:
    """Amounts are written in full, so the file gives back the same margin."""
    records = (
        (
            row.trade,
            row.portfolio,
            row.product_class,
            row.risk_type,
            row.currency,
            parameters.bucket(row.currency) if row.risk_type == "Risk_IRCurve" else "",
            str(row.tenor).lower(),
            row.subcurve,
            float(row.amount),
            row.amount_currency,
            float(row.amount_usd),
        )
        for row in rows
    )
    cells = [dict(zip(_HEADER, record, strict=True)) for record in records]
    Rows([Column(name) for name in _HEADER], cells).write_csv(path)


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
