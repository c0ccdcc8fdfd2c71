"""A made-up market in each currency, and a trade of every kind on it."""

import functools
import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from pydantic import TypeAdapter

from xva_cli.config.portfolio.trades import TradeSection
from xva_cli.market import indices
from xva_cli.market.curves import Curve
from xva_cli.market.market import Market
from xva_cli.models.g2 import G2

_TWINNED = ("EURIBOR6M", "EURIBOR3M", "ESTR", "EONIA", "SOFR", "SONIA")  # in tests/twins
PRESETS = {name: indices.PRESETS[name] for name in _TWINNED}
MONDAY, SATURDAY = date(2025, 6, 16), date(2025, 6, 14)
NOTIONAL = 1e8
MODEL = G2(0.6, 0.008, 0.03, 0.009, -0.7, ((400, 0.9), (1500, 1.1)))
TRADE = TypeAdapter(TradeSection)

_DISCOUNTING = {"EUR": "ESTR", "USD": "SOFR", "GBP": "SONIA"}
_DAYS = np.array([1, 45, 200, 700, 1900, 4000, 25000])
_RATES = np.array([0.021, 0.0205, 0.018, 0.019, 0.023, 0.027, 0.024])


@functools.cache
def market(currency="EUR", today=MONDAY, *, fixed_today=False, history=400):
    """Each index has its own curve, and a fixing on each day of the history."""
    names = [name for name, index in PRESETS.items() if index.currency == currency]
    days = [today - timedelta(age) for age in range(0 if fixed_today else 1, history)]
    curves, fixings = {}, {}
    for number, name in enumerate(names):
        curves[name] = Curve(currency, _DAYS, _RATES * (1 + number / 20) - number / 2000)
        fixings[name] = {day: 0.03 + 0.004 * math.sin(day.toordinal() + number) for day in days}
    return Market(today, currency, _DISCOUNTING[currency], curves, PRESETS, fixings=fixings)


def market_of(terms, today=MONDAY, *, fixed_today=False):
    named = [part.get("index") or part.get("pay_index") for part in (terms, *terms.get("legs", ()))]
    index = next(filter(None, named), "ESTR")
    return market(PRESETS[index].currency, today, fixed_today=fixed_today)


def without_fixing(found, index, day):
    history = {when: rate for when, rate in found.fixings[index].items() if when != day}
    return replace(found, fixings={**found.fixings, index: history})


def resolve(terms, found):
    return TRADE.validate_python(terms).resolve(found)


def _trade(usual, **changes):
    terms = {"id": "trade", "notional": NOTIONAL, "index": "EURIBOR6M"} | usual | changes
    return {key: value for key, value in terms.items() if value is not None}


swap = functools.partial(_trade, {"type": "swap", "side": "payer", "fixed_rate": 0.022})
basis = functools.partial(_trade, {"type": "basis_swap", "index": None})
fra = functools.partial(_trade, {"type": "fra", "side": "payer", "fixed_rate": 0.017})
cap = functools.partial(_trade, {"type": "cap", "strike": 0.021})
swaption = functools.partial(
    _trade,
    {"type": "swaption", "side": "payer", "strike": 0.023, "expiry": "2026-06-15", "tenor": "3Y"},
)

_STEPS = {"2025-09-20": 7e7, "2026-09-20": 1.2e8, "2027-09-20": 2e7}
_BROKEN = {"start": "2025-02-11", "end": "2028-11-23"}
_SWAP_TERMS = {
    "spot": {"tenor": "5Y"},
    "forward": {"start": "2027-03-20", "tenor": "30Y", "side": "receiver"},
    "seasoned": {"start": "2021-09-20", "tenor": "7Y"},
    "resets today": {"start": "2024-06-16", "tenor": "3Y"},
    "fixes today": {"start": "2024-06-18", "tenor": "3Y"},
    "amortising": {"start": "2024-09-20", "tenor": "4Y", "notional_steps": _STEPS},
    "spread": {"start": "2024-09-20", "tenor": "3Y", "spread": -0.0035},
    "short front": _BROKEN,
    "long front": _BROKEN | {"stub": "long_front"},
    "short back": _BROKEN | {"stub": "short_back"},
    "long back": _BROKEN | {"stub": "long_back"},
    "month-end": {"start": "2025-02-28", "end": "2029-02-28", "end_of_month": True},
    "payment lag": {"start": "2024-09-20", "tenor": "3Y", "payment_lag": 2},
    "ended but unpaid": {"start": "2023-06-12", "tenor": "2Y", "payment_lag": 5},
    "own conventions": {
        "start": "2024-11-30",
        "tenor": "4Y",
        "roll": "following",
        "fixed_leg": {"frequency": "3M", "day_count": "ACT/ACT", "roll": "unadjusted"},
        "floating_leg": {"day_count": "30/360", "payment_lag": 1},
    },
    "fee": {"tenor": "2Y", "fee": -250_000, "fee_date": "2025-12-25"},
}
SWAPS = {
    f"{index} {name}": swap(index=index, **terms)
    for index in PRESETS
    for name, terms in _SWAP_TERMS.items()
}
_SEASONED = {"start": "2024-10-31", "tenor": "4Y"}
OTHER_LINEAR = {
    "tenor basis": basis(
        pay_index="EURIBOR6M", receive_index="EURIBOR3M", receive_spread=0.0008, **_SEASONED
    ),
    "overnight basis": basis(
        pay_index="ESTR",
        receive_index="EURIBOR3M",
        pay_spread=0.0015,
        pay_leg={"frequency": "3M", "payment_lag": 1},
        **_SEASONED,
    ),
    "other calendar": swap(calendar="UK", start="2024-11-01", tenor="4Y", roll="preceding"),
    "fra": fra(start="2026-03-18"),
    "fra sold": fra(start="3M", side="receiver", index="EURIBOR3M"),
    "fra broken": fra(start="2025-11-03", end="2026-03-20"),
    "fra month-end": fra(start="2026-02-27"),
    "fra fixed": fra(start="2025-06-17"),
    "fra fixes today": fra(start="2025-06-18"),
    "fra settles today": fra(start="2025-06-16"),
    "fee": {"id": "trade", "type": "fee", "fee": 1e6, "fee_date": "2027-01-01"},
    "exercised": swaption(expiry="2025-01-14", exercised=True, position="short"),
}
CAPS = {
    "cap": cap(start="2025-09-22", tenor="2Y"),
    "late cap": cap(start="2035-09-24", tenor="1Y", strike=0.03),
    "seasoned floor": cap(type="floor", start="2024-10-15", tenor="2Y", strike=0.035),
    "sold amortising cap": cap(
        index="EURIBOR3M",
        position="short",
        start="2024-09-20",
        tenor="18M",
        notional_steps={"2025-09-20": 4e7},
        premium=90_000,
        premium_date="2025-07-05",
    ),
    "cap that fixes today": cap(tenor="1Y", strike=0.015),
    "overnight cap": cap(index="SOFR", start="2025-09-22", tenor="2Y"),
    "running overnight floor": cap(
        type="floor", index="ESTR", start="2024-12-02", tenor="2Y", strike=0.026
    ),
    "lagged cap": cap(index="SOFR", start="2025-03-17", tenor="2Y", payment_lag=2),
    "quarterly overnight cap": cap(
        index="SONIA", start="2025-05-06", tenor="1Y", floating_leg={"frequency": "3M"}
    ),
}
SWAPTIONS = {
    "payer": swaption(),
    "sold receiver": swaption(
        side="receiver", position="short", premium=8e5, premium_date="2026-06-17"
    ),
    "late swaption": swaption(expiry="2035-06-15", strike=0.03),
    "cash": swaption(settlement="cash", index="EURIBOR3M"),
    "midcurve": swaption(start="2027-06-17", settlement="cash"),
    "amortising with a spread": swaption(
        spread=0.004, strike=0.027, notional_steps={"2027-06-17": 5e7}
    ),
    "overnight": swaption(index="SOFR", side="receiver"),
    "lagged": swaption(index="ESTR", payment_lag=1),
    "overnight cash": swaption(index="SONIA", settlement="cash"),
    "expires on a Sunday": swaption(expiry="2026-06-14"),
    "overnight from its expiry": swaption(index="ESTR", start="2026-06-15"),
    "from its expiry": swaption(start="2026-06-15"),
    "expires today": swaption(expiry="2025-06-16", strike=0.015),
}
