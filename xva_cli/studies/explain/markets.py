"""The markets between two runs'. Each has the old run's conventions, curves and currencies."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

from xva_cli.errors import InputError
from xva_cli.market.building import (
    build_order,
    needed_curves,
    with_credit_pillars,
    with_curve,
    with_usd_price,
)
from xva_cli.market.calendars import add_business_days, is_open
from xva_cli.market.currencies import crossed_prices
from xva_cli.market.curves import Curve
from xva_cli.market.day_counts import year_fraction
from xva_cli.market.fx_dates import fx_fixing, spot_date
from xva_cli.market.indices import Index
from xva_cli.market.market import Funding, Market
from xva_cli.market.pillars import Pillar, Pillars
from xva_cli.market.wrong_way import WrongWay
from xva_cli.trades.index_rates import deposit_dates

_Fixings = Mapping[str, Mapping[date, float]]

_TENOR_DAYS = 4  # by which the length of one tenor differs between dates


def on_new_date(old: Market, new: Market) -> Market:
    """Returns the old quotes on the new date, with the fixings between as the old market implied.

    A curve whose pillars the new market lacks keeps its zero rates by time to maturity.
    """
    if new.today == old.today:
        return old
    days = [old.date(day) for day in range(old.day(new.today))]
    market = replace(
        old,
        today=new.today,
        allow_stale=True,
        fixings=_merged(_implied_fixings(old, days), old.fixings),
        fx_fixings=_merged(_implied_fx_fixings(old, days), old.fx_fixings),
    )
    currencies = dict(old.currencies)
    for name, terms in list(currencies.items())[1:]:
        delivery = spot_date(market, name, terms.through or old.currency, new.today)
        currencies[name] = replace(terms, spot_day=market.day(delivery))
    curves = {}
    for name, pillars in old.curve_pillars.items():
        if redated := _redated(pillars, new.curve_pillars.get(name)):
            curves[name] = redated
        elif not _is_quoted_in_fx(pillars):
            curves[name] = _zero_rates(old.curves[name])
    credits = {
        name: _redated(pillars, new.credit_pillars.get(name)) or pillars
        for name, pillars in old.credit_pillars.items()
    }
    funding = old.funding
    if funding and new.funding:
        slack = len(days) + _TENOR_DAYS
        funding = Funding(
            _redated_curve(funding.borrowing, new.funding.borrowing, slack),
            _redated_curve(funding.lending, new.funding.lending, slack),
        )
    market = replace(market, currencies=currencies, credit_pillars=credits, funding=funding)
    return _rebuilt(market, {**old.curve_pillars, **curves}, old.curves)


def _implied_fixings(market: Market, days: Collection[date]) -> _Fixings:
    return {
        name: {day: _forward(index, day, market) for day in days if is_open(day, index.calendar)}
        for name, index in market.indices.items()
        if index.curve in market.curves
    }


def _forward(index: Index, fixing: date, market: Market) -> float:
    if index.tenor:
        start, end = deposit_dates(index, fixing)
    else:
        start, end = fixing, add_business_days(fixing, 1, index.calendar)
    first, last = market.curves[index.curve].discount([market.day(start), market.day(end)])
    return float(first / last - 1) / year_fraction(start, end, index.day_count)


def _implied_fx_fixings(market: Market, days: Collection[date]) -> _Fixings:
    run = market.currency
    return {
        name + run: {day: fx_fixing(market, name, run, day) for day in days}
        for name in list(market.currencies)[1:]
    }


def _merged(first: _Fixings, second: _Fixings) -> _Fixings:
    """Returns the fixings of both, and those of the ``second`` where both have one."""
    return {name: {**first.get(name, {}), **second.get(name, {})} for name in {**first, **second}}


def _redated(old: Pillars, new: Pillars | None) -> Pillars | None:
    """Returns the old values on the new pillars' dates, or None unless each has its namesake."""
    if new is None or new.kind != old.kind:
        return None
    later = {item.label: item for item in new.items}
    if len(later) < len(new.items) or any(item.label not in later for item in old.items):
        return None
    items = (
        replace(item, day=later[item.label].day, start=later[item.label].start)
        for item in old.items
    )
    return replace(old, items=tuple(sorted(items, key=lambda item: item.day)))


def _redated_curve(old: Curve, new: Curve, slack: int) -> Curve:
    is_alike = len(old.days) == len(new.days) and abs(old.days - new.days).max() <= slack
    return replace(old, days=new.days) if is_alike else old


def _zero_rates(curve: Curve) -> Pillars:
    pairs = zip(curve.days.tolist(), curve.zero_rates.tolist(), strict=True)
    items = tuple(Pillar(f"{day}D", day, rate) for day, rate in pairs)
    return Pillars("zero rate", items, curve.interpolation)


def _is_quoted_in_fx(pillars: Pillars) -> bool:
    return any(item.cross for item in pillars.items)


def _rebuilt(market: Market, changed: Mapping[str, Pillars], built: Mapping[str, Curve]) -> Market:
    """Returns the market with these curves, and all that rests on them, built again.

    Quotes may need a curve or a currency that this market lacks. Their curve is then taken as it
    was ``built`` in their own market.
    """
    inputs = dict(market.curve_pillars)
    for name, pillars in changed.items():
        crossed = [item.cross for item in pillars.items if item.cross]
        named = {side for terms in crossed for side in (terms.currency, terms.collateral) if side}
        fits = named <= market.currencies.keys()
        fits = fits and needed_curves(name, pillars, market) <= inputs.keys()
        inputs[name] = pillars if fits else _zero_rates(built[name])
    try:
        order = build_order(inputs, market)
    except InputError:  # the two runs quote two curves against each other in opposite ways
        inputs |= {name: _zero_rates(built[name]) for name in changed}
        order = build_order(inputs, market)
    for name in order:
        try:
            market = with_curve(market, name, inputs[name])
        except InputError:
            curve = (built if name in changed else market.curves)[name]
            market = with_curve(market, name, _zero_rates(curve))
    return with_usd_price(with_credit_pillars(market, market.credit_pillars))


def with_fixings(market: Market, old: Market, new: Market) -> Market:
    """Returns the market with the fixings that the new run has. Any others stay as they are."""
    published = _merged(old.fx_fixings, new.fx_fixings)
    implied: dict[str, dict[date, float]] = {}
    for pair, rates in market.fx_fixings.items():
        for day in rates.keys() - published.get(pair, {}).keys():
            fixed = {key: known[day] for key, known in published.items() if day in known}
            if pair[:3] not in crossed_prices(fixed, market.currency):
                implied.setdefault(pair, {})[day] = rates[day]
    fixings = _merged(market.fixings, new.fixings)
    fx_fixings = _merged(implied, published)
    if (fixings, fx_fixings) == (market.fixings, market.fx_fixings):
        return market
    # A future that has started needs the fixings too.
    return _rebuilt(replace(market, fixings=fixings, fx_fixings=fx_fixings), {}, {})


def _new_pillars(market: Market, old: Market, new: Market, *, in_fx: bool) -> dict[str, Pillars]:
    """Returns the new inputs that differ, of the curves from FX quotes or of all the others."""
    return {
        name: pillars
        for name, pillars in new.curve_pillars.items()
        if name in old.curve_pillars
        and new.curves[name].currency == old.curves[name].currency
        and _is_quoted_in_fx(old.curve_pillars[name]) == in_fx
        and pillars != market.curve_pillars[name]
    }


def with_rates(market: Market, old: Market, new: Market) -> Market:
    """Returns the market with the new curves, but still with the old FX and CDS quotes."""
    changed = _new_pillars(market, old, new, in_fx=False)
    return _rebuilt(market, changed, new.curves) if changed else market


def with_fx(market: Market, old: Market, new: Market) -> Market:
    """Returns the market with the new spot rates, FX forwards and cross-currency basis."""
    changed = _new_pillars(market, old, new, in_fx=True)
    currencies = {
        name: replace(terms, spot=new.currencies.get(name, terms).spot)
        for name, terms in market.currencies.items()
    }
    usd = new.usd_per_unit or market.usd_per_unit
    if not changed and (currencies, usd) == (market.currencies, market.usd_per_unit):
        return market
    return _rebuilt(replace(market, currencies=currencies, usd_per_unit=usd), changed, new.curves)


def with_credit(market: Market, new: Market) -> Market:
    """Returns the market with the new quotes, recovery and proxy of each name that has them."""
    proxies = {
        name: item for name, item in market.credit_proxies.items() if name not in new.credits
    }
    taken = replace(
        market,
        credits={**market.credits, **new.credits},
        credit_proxies={**proxies, **new.credit_proxies},
        credit_pillars={},
    )
    return with_credit_pillars(taken, new.credit_pillars)


def with_wrong_ways(market: Market, new: Market) -> Market:
    """Returns the market with the new wrong-way risk of each name that the new run has.

    Terms in a currency that only the new run has must wait for the step that brings it.
    """
    terms = {name: item for name, item in market.wrong_ways.items() if name not in new.credits}
    for name, item in new.wrong_ways.items():
        if taken := item if _knows(market, item) else market.wrong_ways.get(name):
            terms[name] = taken
    return replace(market, wrong_ways=terms)


def with_former_names(new: Market, old: Market) -> Market:
    """Returns the new market, which also knows the credit names that only the old one has."""
    former = {
        name: item
        for name, item in old.wrong_ways.items()
        if name not in new.credits and _knows(new, item)
    }
    credits = {**old.credits, **new.credits}
    return replace(new, credits=credits, wrong_ways={**former, **new.wrong_ways})


def _knows(market: Market, terms: WrongWay) -> bool:
    named = {*terms.factor.currencies, terms.jump_currency or market.currency}
    return named <= {market.currency, *market.currencies}
