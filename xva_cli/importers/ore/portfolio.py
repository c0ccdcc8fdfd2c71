"""A portfolio file: each trade is converted whole, or refused with the reason."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.importers.ore import caps, fx_trades, swaps, swaptions, values
from xva_cli.importers.ore.conversion import ConvertedTrade
from xva_cli.importers.ore.netting import netting_set_id
from xva_cli.inputs.xml_reader import Element, read_xml

_READERS: dict[str, Callable[[Element, ConvertedTrade], None]] = {
    "Swap": swaps.read_swap,
    "CrossCurrencySwap": swaps.read_swap,
    "ForwardRateAgreement": swaps.read_fra,
    "CapFloor": caps.read_cap,
    "Swaption": swaptions.read_swaption,
    "CallableSwap": swaptions.read_callable_swap,
    "FxForward": fx_trades.read_fx_forward,
    "FxSwap": fx_trades.read_fx_swap,
    "FxOption": fx_trades.read_fx_option,
}
# ORE reads these of the AdditionalFields when it prices. All others are labels.
_PRICING_FIELDS = ("discount_curve", "security_spread")
_MOST_NAMED = 3


class Refusal(NamedTuple):
    id: str
    reason: str


def read_portfolio(path: Path, spot_days: int = 0) -> tuple[list[ConvertedTrade], list[Refusal]]:
    """Returns the trades that have terms of ours, and the refusals of the others."""
    root = read_xml(path, "Portfolio")
    if other := next((item for item in root.children if item.tag != "Trade"), None):
        raise InputError(f"{path}:{other.line}: a Portfolio holds trades, and no {other.tag:.60}")
    if not root.children:
        raise InputError(f"{path}: it holds no trade")
    converted = []
    refused = []
    lines: dict[str, int] = {}
    for element in root.children:
        trade = ConvertedTrade(element.attribute("id"), spot_days)
        try:
            values.parsed(element, values.name, trade.id)
            _convert(element, trade)
            ids = [terms["id"] for terms in trade.trades()]
            if taken := next((name for name in ids if name in lines), None):
                raise element.fault(f"the trade on line {lines[taken]} has the id {taken} too")
        except InputError as error:
            refused.append(Refusal(f"{trade.id:.200}", "; ".join(error.faults)))
        else:
            lines |= dict.fromkeys(ids, element.line)
            converted.append(trade)
    return converted, refused


def _convert(element: Element, trade: ConvertedTrade) -> None:
    kind = values.required(element, "TradeType", str)
    if kind not in _READERS:
        raise element.fault(f"the type {kind:.60} is not supported")
    _read_envelope(element.child("Envelope"), trade)
    _read_actions(element, trade)
    is_swap = _READERS[kind] is swaps.read_swap
    data = (is_swap and element.find("SwapData")) or element.child(f"{kind}Data")
    _READERS[kind](data, trade)
    if not trade.parts:
        raise data.fault("it holds no payment")
    if unread := list(element.unread()):
        paths = list(dict.fromkeys(path for _, path in unread))[:_MOST_NAMED]
        raise InputError(
            f"line {unread[0][0]}: {', '.join(paths)}: this is not supported, and may affect value"
        )


def _read_envelope(envelope: Element, trade: ConvertedTrade) -> None:
    trade.counterparty = values.required(envelope, "CounterParty", values.name)
    trade.netting_set = netting_set_id(envelope)
    for tag in _PRICING_FIELDS:
        for fields in envelope.all("AdditionalFields"):
            if found := fields.find(tag):
                raise found.fault("a trade's own discounting is not supported")
    envelope.skip("PortfolioIds", "AdditionalFields")


def _read_actions(element: Element, trade: ConvertedTrade) -> None:
    """Notes an optional break. ORE values a trade without it, unless a run is told otherwise."""
    for action in values.items(element, "TradeActions", "TradeAction"):
        values.required(action, "Type", values.one_of({"Break": True}))
        action.skip("Owner", "Schedule")
        trade.notes.append(
            "its right to break is taken not to be used; for a break that will be, give break_date"
        )
