"""A job under a scenario's shocks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from xva_cli.config.scenarios import (
    CreditShock,
    FxVolatilityShock,
    RatesShock,
    RelativeShock,
    Scenario,
)
from xva_cli.engine.job import Job
from xva_cli.errors import InputError, unknown, within
from xva_cli.margin.risk_factors import BASIS_POINT
from xva_cli.market.building import (
    build_order,
    bump_fx,
    needed_curves,
    spread_pillars,
    with_credit_pillars,
    with_curve,
    with_usd_price,
)
from xva_cli.market.market import Market
from xva_cli.market.pillars import FX_QUOTES, Pillar, Pillars
from xva_cli.market.proxies import bump_proxy_spread
from xva_cli.models.joint import JointModel
from xva_cli.periods import Period


def shocked(job: Job, scenario: Scenario) -> Job:
    """Returns the job under the scenario, with no model fitted again. Raises InputError."""
    market = job.market
    model = job.joint_model
    with within("rates"):
        market = _shift_rates(market, scenario.rates)
    with within("fx"):
        for shock in scenario.fx:
            for name in [shock.currency] if shock.currency else _foreign(model):
                market = bump_fx(market, name, shock.relative_pct / 100)
    with within("rate_volatility"):
        for shock in scenario.rate_volatility:
            if job.method == "sabr-strip":
                raise InputError("the method sabr-strip takes no volatility from the model")
            model = _scale_rate_volatility(model, shock)
    with within("fx_volatility"):
        for change in scenario.fx_volatility:
            model = _move_fx_volatility(model, change)
    with within("credit"):
        for widening in scenario.credit:
            market = _move_credit(market, widening)
    return replace(job.with_model(model), market=market)


def _known(kind: str, name: str | None, names: Iterable[str]) -> list[str]:
    """Returns the one name, or all if there is none."""
    known = list(names)
    if name and name not in known:
        raise InputError(unknown(kind, name, known))
    return [name] if name else known


def _foreign(model: JointModel) -> tuple[str, ...]:
    if len(model.names) == 1:
        raise InputError(f"the run is in {model.names[0]} alone, so it has no exchange rate")
    return model.names[1:]


def _shift_at(shift_bp: float | Mapping[Period, float], pillar: Pillar) -> float:
    """Returns a shift as a decimal: linear between its tenors, and flat beyond them."""
    if not isinstance(shift_bp, Mapping):
        return shift_bp * BASIS_POINT
    years, sizes = zip(*sorted((key.years, size) for key, size in shift_bp.items()), strict=True)
    return float(np.interp(pillar.years, years, sizes)) * BASIS_POINT


def _moved(pillars: Pillars, change: Callable[[Pillar], float]) -> Pillars:
    items = (replace(item, value=item.value + change(item)) for item in pillars.items)
    return replace(pillars, items=tuple(items))


def _direction(shock: RatesShock, curve: str, currency: str, pillar: Pillar) -> int:
    """Returns 1 or -1 for the way in which a shock moves a pillar's value, and 0 if it is held.

    A named curve rises with the shock, on whichever leg a spread is quoted. When a whole currency
    moves, spreads are held, and FX forwards follow the difference of the two currencies' rates.
    """
    if shock.curve:
        falls = pillar.basis and pillar.basis.spread_on_own_leg != bool(pillar.cross)
        return 0 if shock.curve != curve else -1 if falls else 1
    own = shock.currency in (None, currency)
    if pillar.cross and pillar.instrument in FX_QUOTES:
        return own - (shock.currency in (None, pillar.cross.currency))
    return int(own and not pillar.basis)


def _shift_rates(market: Market, shocks: Sequence[RatesShock]) -> Market:
    """Adds all the shifts to the curves' inputs, and rebuilds whatever rests on those."""
    if not shocks:
        return market
    for shock in shocks:
        _known("curve", shock.curve, market.curve_pillars)
        _known("currency", shock.currency, market.currencies or [market.currency])
    moved = set[str]()
    for name in build_order(market.curve_pillars, market):
        before = pillars = market.curve_pillars[name]
        for shock in shocks:
            pillars = _shifted(pillars, shock, name, market.curves[name].currency)
        if pillars != before or moved & needed_curves(name, pillars, market):
            with within(name):
                market = with_curve(market, name, pillars)
            moved.add(name)
    if market.discount_curve in moved:
        market = with_credit_pillars(market, market.credit_pillars)
    return with_usd_price(market)


def _shifted(pillars: Pillars, shock: RatesShock, curve: str, currency: str) -> Pillars:
    return _moved(
        pillars,
        lambda item: _direction(shock, curve, currency, item) * _shift_at(shock.shift_bp, item),
    )


def _scale_rate_volatility(model: JointModel, shock: RelativeShock) -> JointModel:
    factor = 1 + shock.relative_pct / 100
    for name in _known("currency", shock.currency, model.names):
        model = model.with_currency(model[name].with_rates_times(factor))
    return model


def _move_fx_volatility(model: JointModel, shock: FxVolatilityShock) -> JointModel:
    factor = 1 + (shock.relative_pct or 0.0) / 100
    shift = (shock.shift_points or 0.0) / 100
    for name in _known("foreign currency", shock.currency, _foreign(model)):
        steps = tuple((day, factor * level + shift) for day, level in model[name].fx_volatility)
        if (lowest := min(level for _, level in steps)) < 0:
            raise InputError(f"the volatility of {name} would be {lowest:.2%}")
        model = model.with_currency(replace(model[name], fx_volatility=steps))
    return model


def _move_credit(market: Market, shock: CreditShock) -> Market:
    """Moves quoted spreads, which any names with a proxy follow."""
    _known("credit name", shock.name, market.credits)
    if shock.name in market.credit_proxies:
        assert shock.name
        if not isinstance(shock.shift_bp, float):
            raise InputError(
                f"{shock.name} has no quotes, so it takes one shift_bp for all tenors; or name its "
                f"proxy, {market.quoted_name(shock.name)}"
            )
        with within(shock.name):
            return bump_proxy_spread(market, shock.name, shock.shift_bp * BASIS_POINT)
    if shock.relative_pct and not shock.name:
        factor = 1 + shock.relative_pct / 100
        proxies = market.credit_proxies.items()
        scaled = {name: replace(proxy, spread=factor * proxy.spread) for name, proxy in proxies}
        market = replace(market, credit_proxies=scaled)
    names = [name for name in market.credit_pillars if shock.name in (None, name)]
    return with_credit_pillars(market, {name: _widened(market, name, shock) for name in names})


def _widened(market: Market, name: str, shock: CreditShock) -> Pillars:
    pillars = spread_pillars(market, name)
    if (shift := shock.shift_bp) is None:
        return _moved(pillars, lambda item: item.value * (shock.relative_pct or 0.0) / 100)
    # A spread is about the hazard rate times the loss, so one scenario means the same for all.
    loss = 1 - market.credits[name].recovery if pillars.kind == "hazard rate" else 1.0
    return _moved(pillars, lambda item: _shift_at(shift, item) / loss)
