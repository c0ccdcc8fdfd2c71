"""Shifts of a market at given tenors, wherever the pillars of its curves lie.

A shift is whole at its own tenor, and falls in a straight line to zero at the tenors beside it.
It is flat before the first tenor and after the last, so the shifts add up to a parallel one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xva_cli.market.building import (
    build_credit,
    spread_pillars,
    with_credit_pillars,
    with_usd_price,
)
from xva_cli.market.credit import Credit, CreditDefaultSwap, is_standard_tenor, standard_maturity
from xva_cli.market.curves import Curve, ShiftedCurve
from xva_cli.market.market import Market, Proxy
from xva_cli.market.pillars import Pillar, Pillars
from xva_cli.market.proxies import proxy_spreads
from xva_cli.market.standard_cds import StandardCds
from xva_cli.periods import Period

_SAME_PILLAR = 14  # days within which a quoted CDS stands for a tenor


def shift_zero_rates(
    market: Market, currency: str, tenors: Sequence[Period], sizes: Sequence[float]
) -> Market:
    """Adds ``sizes`` at ``tenors`` to the continuous zero rates of all curves of a currency.

    Other currencies' curves and all CDS quotes are held. The curves no longer match their pillars.
    """
    days = np.array([market.day(tenor.after(market.today)) for tenor in tenors])
    shift = Curve(currency, days, np.array(sizes, float))
    curves = {
        name: ShiftedCurve.of(curve, shift, Curve.flat(currency))
        for name, curve in market.curves.items()
        if curve.currency == currency
    }
    market = replace(market, curves={**market.curves, **curves})
    if market.discount_curve in curves:
        market = with_credit_pillars(market, market.credit_pillars)
    return with_usd_price(market)


def spreads_with_tenors(market: Market, name: str, tenors: Sequence[Period]) -> Pillars:
    """Returns par CDS spreads that give a name's own curve, and include each of the tenors."""
    credit = market.credits[name]
    proxy = market.credit_proxies.get(name)
    if proxy or market.credit_pillars[name].kind == "hazard rate":
        pillars = proxy_spreads(market, proxy or Proxy(name, 0.0, credit.recovery))
    else:
        pillars = spread_pillars(market, name)
    is_standard = pillars.kind == "standard CDS spread"
    added = []
    for tenor in tenors:
        rolls = is_standard and is_standard_tenor(tenor)
        day = market.day(
            standard_maturity(market.today, tenor) if rolls else tenor.after(market.today)
        )
        if any(
            item.years == tenor.years or abs(item.day - day) < _SAME_PILLAR
            for item in pillars.items
        ):
            continue
        if is_standard:
            swap = StandardCds(market.today, day, market.discount)
            spread = swap.par_spread(credit.survival(swap.days), credit.recovery)
        else:
            spread = CreditDefaultSwap(market.today, day, market.discount).par_spread(credit)
        added.append(Pillar(str(tenor), day, spread))
    return Pillars.of(pillars.kind, [*pillars.items, *added])


def shift_spreads(
    market: Market, name: str, spreads: Pillars, tenors: Sequence[Period], sizes: Sequence[float]
) -> Credit:
    """Returns a name's curve, built from its ``spreads`` plus ``sizes`` at ``tenors``."""
    years = [tenor.years for tenor in tenors]
    items = tuple(
        replace(item, value=item.value + float(np.interp(item.years, years, sizes)))
        for item in spreads.items
    )
    return build_credit(market, replace(spreads, items=items), market.credits[name].recovery)
