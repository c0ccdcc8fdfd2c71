"""Signs that a trade's rates or amounts are in another unit or currency than they seem."""

from collections.abc import Iterator

from xva_cli.config.portfolio.fx_trades import FxTrade
from xva_cli.config.portfolio.trade_bases import WithLegs
from xva_cli.config.portfolio.trade_file import Signs
from xva_cli.config.portfolio.trades import AnyTrade
from xva_cli.inputs.sections import Section
from xva_cli.inputs.tables.number_cells import check_currency_signs
from xva_cli.inputs.units import LARGEST_RATE, Unit
from xva_cli.market.market import Market
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import TradeWarning

_LARGEST_USUAL_SPREAD = 0.05
# A step or a limit is easily left without the unit of the rate beside it, so those are lower.
_USUAL_LIMITS = {
    **dict.fromkeys(
        ("fixed_rate", "strike", "spread", "pay_spread", "receive_spread"), LARGEST_RATE
    ),
    **dict.fromkeys(("rate_steps", "spread_steps", "floor", "fixings"), 0.08),
    "cap": 0.15,
}


def check_signs(terms: AnyTrade, signs: Signs, market: Market) -> None:
    """Refuses an amount that is marked with the sign of another currency than its own."""
    for key, marks in signs:
        currency = terms.amount_currency(key, market)
        check_currency_signs(marks, currency, key if market.currencies else "the run")


def rate_warnings(terms: AnyTrade, unit: Unit | None, market: Market) -> Iterator[TradeWarning]:
    """Doubts a trade's interest rates. ``unit`` is the key of the file that holds it."""
    sections = _with_markets(terms, market)
    if unit not in (None, "decimal"):
        for section, home in sections:
            yield from _unit_warnings(section, unit, home)
    for section, home in sections:
        yield from _high_rate_warnings(section, home)


def _with_markets(terms: AnyTrade, market: Market) -> list[tuple[Section, Market]]:
    """Returns each section that may state interest rates, with the market of their currency."""
    if terms.type == "cross_currency_swap":
        homes = [market.in_currency(name) for name in terms.currency_pair(market)]
        highest = max(homes, key=_rate_level)
        return [(terms, highest), *zip(terms.leg_sections(), homes, strict=True)]
    if market.currencies and isinstance(terms, FxTrade):
        return []
    home = terms.own_market(market)
    legs = terms.leg_sections() if isinstance(terms, WithLegs) else ()
    return [(section, home) for section in (terms, *legs) if section]


def _unit_warnings(section: Section, unit: Unit, market: Market) -> Iterator[TradeWarning]:
    """Doubts the rates that a file's `unit` has scaled, since its columns may differ in unit."""
    level = _zero_rate(market, 10)
    for key, rate in section:
        if rate is None:
            continue
        too_small = key in ("fixed_rate", "strike") and 0 < abs(rate) < level / 50
        if too_small or (key.endswith("spread") and abs(rate) > _LARGEST_USUAL_SPREAD):
            yield TradeWarning(
                "unit",
                f"its {key} reads as {100 * rate:.4g}%; unit: {unit} applies to every "
                f"column of rates, so if they differ, name each one's unit, as in {key}_pct",
            )


def _high_rate_warnings(section: Section, market: Market) -> Iterator[TradeWarning]:
    """Doubts each rate that is above the usual for its key, and over three times the market's."""
    for key in sorted(section.model_fields_set & _USUAL_LIMITS.keys()):
        value = getattr(section, key) or 0.0
        rate = max(value.values()) if isinstance(value, dict) else value
        if rate > _USUAL_LIMITS[key] and rate > 3 * (level := _rate_level(market)):
            text = f"its {key} reads as {rate:.0%}, where rates are near {level:.0%}"
            yield TradeWarning("high rate", f"{text}; check its unit")


def _rate_level(market: Market) -> float:
    return max(_zero_rate(market, 1), _zero_rate(market, 10))


def _zero_rate(market: Market, years: int) -> float:
    return -float(market.discount.log_discount(years * DAYS_PER_YEAR)) / years
