"""A list of legs with each term beyond those of a plain swap, as a new and as a seasoned trade."""

from tests.trades.cases import NOTIONAL

_AGES = {
    "new": {"start": "2025-09-22", "end": "2028-09-22"},
    "seasoned": {"start": "2024-11-20", "end": "2027-11-20"},
}
_FIXED = {"side": "pay", "fixed_rate": 0.022}
_BROKEN = {"new": "2025-11-05", "seasoned": "2025-03-05"}


def legs(*listed, **shared):
    return {"id": "trade", "type": "legs", "notional": NOTIONAL, "legs": list(listed), **shared}


def floating(index="EURIBOR6M", **terms):
    return {"side": "receive", "index": index, **terms}


def _against_fixed(index, **terms):
    return [_FIXED, floating(index, **terms)]


_RATE_STEPS = {"2025-10-01": 0.026, "2026-11-01": 0.018}
_NOTIONAL_STEPS = {"2026-03-01": 6e7, "2027-01-01": 1.1e8}
_QUARTERLY = {"frequency": "3M", "spread": 0.004}
_HALF_YEARLY = {"frequency": "6M", "spread": 0.004}
_LEGS = {
    "lookback": _against_fixed("SOFR", lookback_days=5, **_QUARTERLY),
    "observation shift": _against_fixed("SOFR", lookback_days=2, observation_shift=True),
    "quarterly shift": _against_fixed(
        "ESTR", lookback_days=5, observation_shift=True, **_QUARTERLY
    ),
    "lockout": _against_fixed("SOFR", lockout_days=4, **_QUARTERLY),
    "lookback and lockout": _against_fixed("SONIA", lookback_days=5, lockout_days=2, payment_lag=2),
    "average": _against_fixed("SOFR", averaging="arithmetic", **_QUARTERLY),
    "compounded overnight spread": _against_fixed("ESTR", compounding="straight", spread=0.01),
    **{
        f"compounded {method}": _against_fixed("EURIBOR3M", compounding=method, **_HALF_YEARLY)
        for method in ("spread_exclusive", "flat", "straight")
    },
    "compounded yearly": _against_fixed("EURIBOR3M", frequency="1Y", payment_lag=2, gearing=1.5),
    "averaged term": _against_fixed("EURIBOR3M", frequency="1Y", averaging="arithmetic"),
    "zero-coupon term": [_FIXED | {"zero_coupon": True}, floating(zero_coupon=True)],
    "zero-coupon overnight": [_FIXED | {"zero_coupon": True}, floating("ESTR", zero_coupon=True)],
    "zero-coupon against coupons": [_FIXED | {"zero_coupon": True}, floating()],
    "stepped rate": [_FIXED | {"rate_steps": _RATE_STEPS}, floating()],
    "stepped spread": _against_fixed("ESTR", spread=0.001, spread_steps=_RATE_STEPS),
    "geared": _against_fixed("EURIBOR6M", gearing=0.67, spread=0.003),
    "inverse overnight": _against_fixed("SOFR", gearing=-2, spread=0.06),
    "fixes on its start": _against_fixed("EURIBOR3M", fixing_days=0),
    "fixes early": _against_fixed("EURIBOR3M", fixing_days=5),
    "own payment days": [
        _FIXED | {"roll": "unadjusted", "frequency": "6M", "payment_roll": "preceding"},
        floating("EURIBOR3M", payment_calendar="JP", payment_lag=2),
    ],
    "loan": [floating(spread=0.01, notional_exchange=True, notional_steps=_NOTIONAL_STEPS)],
    "one fixed leg": [_FIXED | {"frequency": "6M", "day_count": "30/360"}],
    "three legs": [
        _FIXED,
        floating(notional=4e7, end="2027-02-10"),
        floating("ESTR", notional=7e7, start="2026-01-12"),
    ],
}
_LIMITED_LEGS = {
    "floored": _against_fixed("EURIBOR6M", floor=0.022, spread=0.003),
    "collared and geared": _against_fixed("EURIBOR3M", cap=0.034, floor=0.025, gearing=1.4),
    "inverse with a floor": _against_fixed("EURIBOR6M", gearing=-1, spread=0.03, floor=0.008),
    "capped overnight": _against_fixed("SOFR", cap=0.024, spread_steps={"2026-03-01": 0.002}),
}


def _aged(products):
    return {
        f"{age} {name}": legs(*listed, **span)
        for name, listed in products.items()
        for age, span in _AGES.items()
    }


def _month_ends(day_count, start, **terms):
    fixed = _FIXED | {"frequency": "6M", "day_count": day_count, "roll": "unadjusted", **terms}
    return legs(fixed, floating(), start=start, end="2029-02-28", end_of_month=True)


def _swap(index="EURIBOR6M", fixed=(), **shared):
    return legs(_FIXED | dict(fixed), floating(index), **shared)


_ICMA = {"day_count": "ACT/ACT ICMA", "frequency": "6M"}
_BOTH = ["EURIBOR3M", "EURIBOR6M"]
_SCHEDULES = {
    "new IMM": _swap("EURIBOR3M", start="2025-09-17", end="2028-09-20", roll_day="imm"),
    "seasoned IMM": _swap("SOFR", start="2022-09-21", end="2027-09-15", roll_day="imm"),
    "new roll day": _swap(start="2026-02-28", end="2029-02-28", roll_day=31),
    "seasoned roll day": _swap("EURIBOR3M", start="2024-11-30", end="2027-11-30", roll_day=31),
}
for age, start in _BROKEN.items():
    regular = {"first_regular_date": "2026-03-20", "last_regular_date": "2028-03-20"}
    dates = [start, "2026-01-31", "2026-08-03", "2027-01-15", "2027-06-30"]
    front = {"start": start, "end": "2028-03-20" if age == "new" else "2027-07-21"}
    _SCHEDULES |= {
        f"{age} two stubs": _swap(start=start, end="2028-07-07", **regular),
        f"{age} explicit dates": _swap(dates=dates),
        f"{age} interpolated stub": legs(_FIXED, floating(stub_indices=_BOTH), **front),
        f"{age} stub on one index": legs(_FIXED, floating(stub_indices=_BOTH[:1]), **front),
        f"{age} interpolated back stub": legs(
            _FIXED,
            floating(stub_indices=_BOTH, spread=0.002),
            start=start,
            end="2028-03-20" if age == "new" else "2028-01-20",
            stub="short_back",
        ),
        f"{age} compounded with a stub": legs(
            _FIXED, floating("EURIBOR3M", frequency="6M"), **front
        ),
        f"{age} ICMA": _swap(fixed=_ICMA, **front),
        f"{age} ICMA with long stubs": _swap(fixed=_ICMA, start=start, end="2028-12-07", **regular),
    }
for day_count in ("30E/360 ISDA", "30U/360", "ACT/ACT ICMA"):
    _SCHEDULES[f"new {day_count}"] = _month_ends(day_count, "2026-02-28")
    _SCHEDULES[f"seasoned {day_count}"] = _month_ends(day_count, "2024-02-29")

LINEAR = _aged(_LEGS) | _SCHEDULES
LIMITED = _aged(_LIMITED_LEGS)
