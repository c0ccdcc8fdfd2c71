"""Builds the curves, credit, fixings and funding that the `market` section describes."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import date

from xva_cli.config.market.curve_set import with_curves
from xva_cli.config.market.reader import MarketReader
from xva_cli.config.market.sections import IndexSection, MarketSection
from xva_cli.errors import InputError, unknown, within
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.market.building import build_credit
from xva_cli.market.curves import Curve
from xva_cli.market.indices import PRESETS, Index
from xva_cli.market.market import Funding, Market, usd_per_unit


def build_market(
    section: MarketSection, today: date, currency: str, files: InputFiles, faults: Faults
) -> Market:
    """Builds as much of the market as it can, and records the rest in ``faults``."""
    reader = MarketReader(section, today, currency, files)
    indices = dict(PRESETS)
    with faults.at("market", "as_of"):
        reader.check_date(section.as_of, "the market data")
    for name, overrides in section.indices.items():
        with faults.at("market", "indices", name):
            indices[name] = _index(name, overrides)
    with faults.at("market", "discount_curve"):
        if section.discount_curve not in section.curves:
            raise InputError(unknown("curve", section.discount_curve, section.curves))
    # A curve that fails leaves a flat stand-in, so that the rest can still be checked.
    stand_ins = dict.fromkeys([*section.curves, section.discount_curve], Curve.flat(currency))
    market = Market(today, currency, section.discount_curve, stand_ins, indices)
    market = with_curves(market, reader, faults)

    credits = {}
    credit_pillars = {}
    fixings = {}
    spreads = {}
    for name, credit in section.credit.items():
        with faults.at("market", "credit", name):
            pillars = reader.credit(name, credit)
            with within(credit.file or ("rows" if credit.rows else "spread")):
                credits[name] = build_credit(market, pillars, credit.recovery)
            credit_pillars[name] = pillars
    for name, history in section.fixings.items():
        with faults.at("market", "fixings", name):
            if name not in indices:
                raise InputError(unknown("index", name, indices))
            index = indices[name]
            is_built = index.curve in market.curve_pillars and index.currency == currency
            curve = market.curves[index.curve] if is_built else None
            fixings[name] = reader.fixings(history, index, curve)
    for side, source in section.funding or ():
        with faults.at("market", "funding", side):
            if source is not None:
                spreads[side] = reader.funding(side, source)
    with faults.at("market", "fx"):
        reader.warnings += _check_fx(section.fx, currency)
    borrowing = spreads.get("borrowing")
    return replace(
        market,
        credits=credits,
        credit_pillars=credit_pillars,
        fixings=fixings,
        funding=Funding(borrowing, spreads.get("lending", borrowing)) if borrowing else None,
        usd_per_unit=usd_per_unit(currency, section.fx),
        allow_stale=section.allow_stale,
        warnings=tuple(dict.fromkeys(reader.warnings)),
    )


def _check_fx(quotes: Mapping[str, float], currency: str) -> list[str]:
    """Returns a warning about unused FX rates, and refuses a pair that contradicts its inverse."""
    direct = f"{currency}USD"
    inverse = f"USD{currency}"
    used = (direct, inverse) if currency != "USD" else ()
    is_quoted_twice = bool(used) and direct in quotes and inverse in quotes
    if is_quoted_twice and not math.isclose(quotes[direct] * quotes[inverse], 1, rel_tol=0.01):
        raise InputError(f"{direct} and {inverse} contradict each other; keep one")
    if unused := [pair for pair in quotes if pair not in used]:
        need = f"only {direct} or {inverse}" if used else "no exchange rate"
        return [f"market.fx: {', '.join(unused)} has no effect; a run in {currency} needs {need}"]
    return []


def _index(name: str, section: IndexSection) -> Index:
    """Returns an index's preset with the section's keys laid over it."""
    preset = section.preset or name
    if preset not in PRESETS:
        hint = "" if section.preset else "; an index of your own needs the key preset"
        raise InputError(unknown("index preset", preset, PRESETS) + hint)
    given = {field.name: getattr(section, field.name, None) for field in fields(Index)}
    changes = {key: value for key, value in given.items() if value is not None}
    for key in ("tenor", "fixed_frequency"):
        if key in changes and changes[key].unit == "BD":
            raise InputError(f"{key} cannot be in business days")
    if section.fixing_days and not (section.tenor or PRESETS[preset].tenor):
        raise InputError(
            "fixing_days has no effect on an overnight index, whose rate fixes on the day that it "
            "accrues; the market's term for observing it earlier is lookback_days, which is not "
            "supported yet"
        )
    if section.tenor and not section.simm_subcurve:
        months = section.tenor.years * 12
        nearest = min((1, 3, 6, 12), key=lambda standard: abs(standard - months))
        changes["simm_subcurve"] = f"Libor{nearest}m"
    return replace(PRESETS[preset], **{"name": name, "curve": name, **changes})
