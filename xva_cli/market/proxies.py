"""The credit of a name that has no CDS: another name's par spreads, plus a spread."""

import functools
from collections.abc import Iterable
from dataclasses import replace

from xva_cli.errors import within
from xva_cli.market.credit import Credit, CreditDefaultSwap, bootstrap_credit
from xva_cli.market.market import Market, Proxy
from xva_cli.market.pillars import Pillar, Pillars


def proxy_spreads(market: Market, proxy: Proxy) -> Pillars:
    """Returns the par CDS spreads at the pillars of the proxy's curve, plus the spread over it."""
    quotes = market.credit_pillars[proxy.curve]
    credit = market.credits[proxy.curve]
    pillars = []
    for pillar in quotes.items:
        if quotes.kind == "CDS spread":
            par = pillar.value
        elif pillar.day > 0:
            par = CreditDefaultSwap(market.today, pillar.day, market.discount).par_spread(credit)
        else:
            continue  # a hazard rate that ends today has no CDS
        pillars.append(Pillar(pillar.label, pillar.day, par + proxy.spread))
    return Pillars.of("CDS spread", pillars)


def proxy_credit(market: Market, proxy: Proxy) -> Credit:
    """Bootstraps a survival curve from `proxy_spreads`, at the name's own recovery."""
    spreads = proxy_spreads(market, proxy)
    return bootstrap_credit(market.today, market.discount, spreads, proxy.recovery)


def with_followers(market: Market, curves: Iterable[str]) -> Market:
    """Returns the market with every name rebuilt whose proxy is one of these credit curves."""
    moved = set(curves)
    build = functools.cache(functools.partial(proxy_credit, market))  # many share their terms
    credits = dict(market.credits)
    for name, proxy in market.credit_proxies.items():
        if proxy.curve in moved:
            with within(name):
                credits[name] = build(proxy)
    return replace(market, credits=credits)


def bump_proxy_spread(market: Market, name: str, size: float) -> Market:
    """Returns the market with one name's spread over its proxy moved."""
    proxy = market.credit_proxies[name]
    proxy = replace(proxy, spread=proxy.spread + size)
    return replace(
        market,
        credits={**market.credits, name: proxy_credit(market, proxy)},
        credit_proxies={**market.credit_proxies, name: proxy},
    )
