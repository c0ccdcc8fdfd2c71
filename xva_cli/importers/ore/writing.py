"""The files of an imported book, as text."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import yaml

from xva_cli.files.text import spreadsheet_text
from xva_cli.importers.ore.conversion import Terms
from xva_cli.importers.ore.market import BookMarket, discount_curve
from xva_cli.importers.ore.netting import NettingSet
from xva_cli.importers.ore.portfolio import Refusal

CONFIG, TRADES, REPORT = "config.yaml", "trades.yaml", "import_report.csv"
CURVES, FIXINGS, FX_FIXINGS = "curves.csv", "fixings.csv", "fx_fixings.csv"
FILES = (CONFIG, TRADES, REPORT, CURVES, FIXINGS, FX_FIXINGS)

_OWN_NAME = "own"
_MADE_UP_MODEL = {"a": 0.5, "sigma": 0.005, "b": 0.03, "eta": 0.008, "rho": -0.5}
_MADE_UP_CREDIT = {"spread_bp": 100, "recovery": 0.4}
_MADE_UP_FX_VOLATILITY = 0.1
_HEADING = """\
# A book from ORE, written by `xva import ore`.
# What `placeholders` lists is made up or missing, and every run warns of it. Put each right, and
# then take it off the list.
"""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Writes every value out, where YAML would refer to an earlier one."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def as_yaml(content: Any) -> str:
    return yaml.dump(
        content,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def _as_csv(header: str, rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header.split())
    writer.writerows(rows)
    return text.getvalue()


def _source(*, is_made_up: bool) -> str:
    return "made up" if is_made_up else "ORE"


def market_files(market: BookMarket) -> dict[str, str]:
    """Returns the tables of curves and fixings. The last column says where each row is from."""

    def history(series: dict[str, dict[date, float]]) -> Iterable[Sequence[object]]:
        for name, rates in series.items():
            made_up = market.made_up_fixings.get(name, ())
            for day, rate in sorted(rates.items()):
                yield name, day, rate, _source(is_made_up=day in made_up)

    pillars = (
        (name, day, factor, _source(is_made_up=name in market.made_up_curves))
        for name, factors in market.curves.items()
        for day, factor in factors.items()
    )
    files = {CURVES: _as_csv("curve date discount_factor note", pillars)}
    if market.fixings:
        files[FIXINGS] = _as_csv("index date rate note", history(market.fixings))
    if market.fx_fixings:
        files[FX_FIXINGS] = _as_csv("pair date rate note", history(market.fx_fixings))
    return files


def config_file(market: BookMarket, sets: Sequence[NettingSet], placeholders: list[str]) -> str:
    """Returns the config, with a made-up model and made-up credit."""
    run, *others = market.currencies
    parties = dict.fromkeys(item.counterparty for item in sets)
    own = _OWN_NAME
    while own in parties:
        own += "_"
    curve = {"file": CURVES, "unit": "decimal", "interpolation": "flat_forward"}
    section: Terms = {
        "discount_curve": discount_curve(run),
        "curves": dict.fromkeys(market.curves, curve),
        "indices": {index.name: index.section() for index in market.indices},
        "fixings": {name: {"file": FIXINGS, "unit": "decimal"} for name in market.fixings},
        "fx": market.spots,
        "fx_fixings": {pair: {"file": FX_FIXINGS} for pair in market.fx_fixings},
        "credit": dict.fromkeys([own, *parties], _MADE_UP_CREDIT),
    }
    settings = {
        "valuation_date": market.today,
        "currency": run,
        "own_credit": own,
        "market": {key: value for key, value in section.items() if value},
        "model": _MADE_UP_MODEL,
        "currencies": {name: _currency_section(market, name) for name in others},
        "output": {"cube": "none"},
        "trades": {"file": TRADES},
        "netting_sets": [
            {"id": item.id, "counterparty": item.counterparty}
            | ({"csa": item.csa} if item.csa else {})
            for item in sets
        ],
    }
    listed = yaml.dump({"placeholders": placeholders}, allow_unicode=True, width=96)
    return _HEADING + listed + as_yaml({key: value for key, value in settings.items() if value})


def _currency_section(market: BookMarket, currency: str) -> Terms:
    return {
        "discount_curve": discount_curve(currency),
        "overnight_curve": market.overnight_curve(currency),
        "spot_days": market.spot_days,
        "model": _MADE_UP_MODEL,
        "fx_volatility": _MADE_UP_FX_VOLATILITY,
    }


def trade_file(sets: Sequence[NettingSet]) -> str:
    return as_yaml(
        [
            {"id": terms["id"], "netting_set": item.id, **terms}
            for item in sets
            for trade in item.trades
            for terms in trade.trades()
        ]
    )


def report_file(refused: Iterable[Refusal], notes: Iterable[tuple[str, str]]) -> str:
    """Returns the table of the trades that were refused, and of the notes on those imported."""
    rows = [(name, "refused", reason) for name, reason in refused]
    rows += [(name, "imported", note) for name, note in notes]
    return _as_csv("id outcome reason", ([*map(spreadsheet_text, row)] for row in rows))
