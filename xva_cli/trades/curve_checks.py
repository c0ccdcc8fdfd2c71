"""Warns of a trade that runs past the last pillar of a curve that values it."""

from collections.abc import Iterator

from xva_cli.market.market import Market
from xva_cli.trades.flows import Trade, TradeWarning

# A spot lag, a holiday and a payment lag can take a trade this far past a pillar of its own tenor.
_ROLL_DAYS = 14


def curve_warnings(trade: Trade, market: Market) -> Iterator[TradeWarning]:
    """Yields a warning for each curve that ends before the trade does.

    A curve of one pillar is meant to be flat, and gets none.
    """
    for name, needed in _last_days(trade, market.discount_curve).items():
        pillars = market.curves[name].days
        if len(pillars) > 1 and needed > pillars[-1] + _ROLL_DAYS:
            held = "forward" if market.curves[name].interpolation == "flat_forward" else "zero"
            yield TradeWarning(
                f"beyond {name}",
                f"it runs to {market.date(needed)}, but the last pillar of curve {name} is on "
                f"{market.date(pillars[-1])}, and the {held} rate is held flat from there; "
                "add longer pillars",
            )


def _last_days(trade: Trade, discount_curve: str) -> dict[str, int]:
    """Returns the last day on which the trade reads each curve."""
    parts = [trade.flows]
    if trade.options:  # of a cap's options, the one that expires last also ends last
        parts.append(max(trade.options, key=lambda option: option.expiry).underlying)
    last: dict[str, int] = {}
    for flows in parts:
        reads = [(discount_curve, flows.known["pay"])]
        for name, coupons in flows.floating.items():
            # A FRA has its start and end exchanged.
            reads += [(name, coupons["start"]), (name, coupons["end"])]
            reads.append((discount_curve, coupons["pay"]))
        for name, days in reads:
            last[name] = max([last.get(name, 0), *days.tolist()])
    return last
