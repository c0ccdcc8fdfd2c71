"""Caps, floors and collars: CapFloorData, and the legs of a swap that are naked options."""

from dataclasses import replace

from xva_cli.importers.ore import values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.legs import OreLeg, read_leg, shared_terms
from xva_cli.importers.ore.option_data import add_premiums, position
from xva_cli.importers.ore.schedules import by_period
from xva_cli.inputs.xml_reader import Element

_LIMITS = ("cap", "floor")


def read_cap(data: Element, trade: ConvertedTrade) -> None:
    """Converts CapFloorData. Its leg's Payer has no effect, and a long collar buys the cap."""
    leg = read_leg(data.child("LegData"), trade)
    if leg.index is None or leg.by_run.keys() & _LIMITS:
        raise leg.element.fault("it should be a floating leg with no cap or floor of its own")
    strikes = {
        key: found for key in _LIMITS if (found := by_period(data, key.title(), leg.schedule))
    }
    if not strikes:
        raise data.fault("it needs Caps or Floors")
    is_long = values.required(data, "LongShort", values.is_long)
    trade.parts += (parts := _options(replace(leg, by_run=leg.by_run | strikes), is_long=is_long))
    add_premiums(data, parts[0], trade, leg.currency, is_long=is_long)


def naked_options(leg: OreLeg) -> list[Terms]:
    """Returns the options of such a leg. Its receiver holds them, but has sold a collar's cap."""
    is_collar = leg.by_run.keys() >= set(_LIMITS)
    return _options(leg, is_long=leg.is_paid if is_collar else not leg.is_paid)


def _options(leg: OreLeg, *, is_long: bool) -> list[Terms]:
    """Returns one trade for each run of periods with the same strikes."""
    if leg.exchanges:
        raise leg.element.fault("an exchange of notional in a cap or floor is not supported")
    if any(gearing < 0 for gearing in leg.by_run.get("gearing", ())):
        raise leg.element.fault("a cap or floor by itself is not supported with a gearing below 0")
    # Our caps have no spread, so it comes off the strikes.
    strikes = {
        key: [round(level - spread, 14) for level, spread in zip(listed, leg.rates, strict=True)]
        for key, listed in leg.by_run.items()
        if key in _LIMITS
    }
    bare = replace(leg, rates=[0.0] * len(leg.rates), by_run=leg.by_run | strikes)
    trades = []
    for run in bare.runs():
        own = run.terms()
        limits = {key: own.pop(key) for key in _LIMITS if key in own}
        kind = "collar"
        if len(limits) == 1:
            kind, strike = limits.popitem()
            limits = {"strike": strike}
        terms = {"type": kind, "position": position(is_long=is_long), "index": own.pop("index")}
        trades.append(terms | limits | shared_terms([own]) | {"floating_leg": own})
    return trades
