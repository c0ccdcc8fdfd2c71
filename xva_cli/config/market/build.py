"""Builds the curves, credit, fixings and funding that the `market` section describes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from xva_cli.config.market.calendars import build_calendars
from xva_cli.config.market.credit_curves import with_credits
from xva_cli.config.market.credit_names import CreditNames
from xva_cli.config.market.curve_set import with_curves
from xva_cli.config.market.indices import build_indices, convention_warnings, with_curve_indices
from xva_cli.config.market.reader import MarketReader
from xva_cli.config.market.sections import MarketSection
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.market.curves import Curve
from xva_cli.market.market import Funding, Market, usd_per_unit


def build_market(
    section: MarketSection,
    today: date,
    currency: str,
    files: InputFiles,
    faults: Faults,
    names: CreditNames | None = None,
) -> Market:
    """Builds as much of the market as it can, and records the rest in ``faults``.

    ``names`` says which credit names are in use. By default those of `market.credit` are.
    """
    calendars, notes = build_calendars(section.calendars or {}, files, faults)
    reader = MarketReader(section, today, currency, files, notes, calendars=calendars)
    with faults.at("market", "as_of"):
        reader.check_date(section.as_of, "the market data")
    indices = build_indices(section.indices, calendars, faults)
    with faults.at("market", "discount_curve"):
        if section.discount_curve not in section.curves:
            raise InputError(unknown("curve", section.discount_curve, section.curves))
    # A curve that fails leaves a flat stand-in, so that the rest can still be checked.
    stand_ins = dict.fromkeys([*section.curves, section.discount_curve], Curve.flat(currency))
    market = Market(
        today, currency, section.discount_curve, stand_ins, indices, calendars=calendars
    )
    market, notes = with_curve_indices(market, section.indices)
    reader.warnings += notes
    market = with_curves(market, reader, faults)
    reader.warnings += convention_warnings(market)

    market = with_credits(market, names or CreditNames(section), reader, faults)
    fixings = {}
    spreads = {}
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
