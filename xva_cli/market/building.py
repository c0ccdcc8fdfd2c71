"""From pillars to a market's curves: once for a run, and again for each bump."""

from dataclasses import replace

import numpy as np

from xva_cli.errors import InputError, within
from xva_cli.market.bootstrap import bootstrap_curve
from xva_cli.market.credit import Credit, bootstrap_credit, credit_from_hazards
from xva_cli.market.curves import Curve
from xva_cli.market.market import Market
from xva_cli.market.pillars import Pillars
from xva_cli.market.proxies import with_followers


def with_curve(market: Market, name: str, pillars: Pillars) -> Market:
    """Returns the market with the curve ``name`` built from zero rates or quotes.

    The discount curve must be built first, since the quotes of other curves need it.
    """
    if pillars.kind == "quote":
        index = market.index_of_curve(name)
        if index.currency != market.currency:
            raise InputError(
                f"{index.name} is a {index.currency} index, but the run is in {market.currency}"
            )
        discount = None if name == market.discount_curve else market.discount
        curve = bootstrap_curve(market.today, index, pillars, discount)
    else:
        annual = pillars.kind == "annual zero rate"
        rates = np.log1p(pillars.values) if annual else pillars.values
        curve = Curve(market.currency, pillars.days, rates)
    return replace(
        market,
        curves={**market.curves, name: curve},
        curve_pillars={**market.curve_pillars, name: pillars},
    )


def build_credit(market: Market, pillars: Pillars, recovery: float) -> Credit:
    """Builds a survival curve from hazard rates, or bootstraps it from CDS spreads."""
    if pillars.kind == "hazard rate":
        return credit_from_hazards(pillars, recovery)
    return bootstrap_credit(market.today, market.discount, pillars, recovery)


def bump_curve(market: Market, name: str, number: int, size: float) -> Market:
    """Returns the market with one pillar of a curve moved, and all that rests on it rebuilt."""
    market = with_curve(market, name, market.curve_pillars[name].bumped(number, size))
    if name != market.discount_curve:
        return market
    for other, pillars in market.curve_pillars.items():
        if other != name and pillars.kind == "quote":
            with within(other):
                market = with_curve(market, other, pillars)
    credits = {}
    for owner, pillars in market.credit_pillars.items():
        with within(owner):
            credits[owner] = build_credit(market, pillars, market.credits[owner].recovery)
    return with_followers(replace(market, credits={**market.credits, **credits}), credits)


def bump_credit(market: Market, name: str, number: int, size: float) -> Market:
    """Returns the market with one pillar of a name's credit curve moved, and its followers."""
    pillars = market.credit_pillars[name].bumped(number, size)
    market = replace(
        market,
        credits={
            **market.credits,
            name: build_credit(market, pillars, market.credits[name].recovery),
        },
        credit_pillars={**market.credit_pillars, name: pillars},
    )
    return with_followers(market, [name])
