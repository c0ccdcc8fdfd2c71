"""QuantLib's calendars under our names: a country's code, and a suffix for a further market."""

import functools
from collections.abc import Callable
from typing import Any

import QuantLib as ql  # noqa: N813

_ONE_MARKET = {
    "TARGET": ql.TARGET,
    "WEEKENDS": ql.WeekendsOnly,
    "NONE": ql.NullCalendar,
    "AR": ql.Argentina,
    "BW": ql.Botswana,
    "CH": ql.Switzerland,
    "CL": ql.Chile,
    "CZ": ql.CzechRepublic,
    "DK": ql.Denmark,
    "FI": ql.Finland,
    "HK": ql.HongKong,
    "HR": ql.Croatia,
    "HU": ql.Hungary,
    "IN": ql.India,
    "IS": ql.Iceland,
    "JP": ql.Japan,
    "ME": ql.Montenegro,
    "MK": ql.NorthMacedonia,
    "MT": ql.Malta,
    "MX": ql.Mexico,
    "MY": ql.Malaysia,
    "NO": ql.Norway,
    "PH": ql.Philippines,
    "RS": ql.Serbia,
    "SA": ql.SaudiArabia,
    "SE": ql.Sweden,
    "SG": ql.Singapore,
    "SI": ql.Slovenia,
    "SK": ql.Slovakia,
    "TH": ql.Thailand,
    "TR": ql.Turkey,
    "TW": ql.Taiwan,
    "UA": ql.Ukraine,
    "UZ": ql.Uzbekistan,
    "ZA": ql.SouthAfrica,
}
# The bare code is the market nearest to the banks' days, which is not always QuantLib's default.
_SEVERAL_MARKETS = {
    ql.Australia: {"AU": "Settlement", "AU_ASX": "ASX"},
    ql.Austria: {"AT": "Settlement", "AT_EXCHANGE": "Exchange"},
    ql.Brazil: {"BR": "Settlement", "BR_EXCHANGE": "Exchange"},
    ql.Canada: {"CA": "Settlement", "CA_TSX": "TSX"},
    ql.China: {"CN": "IB", "CN_SSE": "SSE"},
    ql.France: {"FR": "Settlement", "FR_EXCHANGE": "Exchange"},
    ql.Germany: {
        "DE": "Settlement",
        "DE_EUREX": "Eurex",
        "DE_FRANKFURT": "FrankfurtStockExchange",
        "DE_XETRA": "Xetra",
    },
    ql.Indonesia: {"ID": "BEJ", "ID_JSX": "JSX"},
    ql.Israel: {"IL": "Settlement", "IL_SHIR": "SHIR", "IL_TASE": "TASE", "IL_TELBOR": "Telbor"},
    ql.Italy: {"IT": "Settlement", "IT_EXCHANGE": "Exchange"},
    ql.NewZealand: {"NZ": "Wellington", "NZ_AUCKLAND": "Auckland"},
    ql.Poland: {"PL": "Settlement", "PL_WSE": "WSE"},
    ql.Romania: {"RO": "Public", "RO_BVB": "BVB"},
    ql.Russia: {"RU": "Settlement", "RU_MOEX": "MOEX"},
    ql.SouthKorea: {"KR": "Settlement", "KR_KRX": "KRX"},
    ql.UnitedKingdom: {"UK": "Exchange", "UK_METALS": "Metals", "UK_SETTLEMENT": "Settlement"},
    ql.UnitedStates: {
        "US": "FederalReserve",
        "SOFR": "SOFR",
        "US_GOVERNMENT_BOND": "GovernmentBond",
        "US_LIBOR": "LiborImpact",
        "US_NERC": "NERC",
        "US_NYSE": "NYSE",
        "US_SETTLEMENT": "Settlement",
    },
}

CALENDARS: dict[str, Callable[[], Any]] = _ONE_MARKET | {
    name: functools.partial(country, getattr(country, market))
    for country, markets in _SEVERAL_MARKETS.items()
    for name, market in markets.items()
}

# The last year for which QuantLib 1.44 lists a country's lunar or announced holidays.
LISTED_UNTIL = {
    "CN": 2026, "HK": 2026, "ID": 2026, "IL": 2050, "IN": 2026, "KR": 2050, "MK": 2039,
    "MY": 2027, "NZ": 2052, "PH": 2026, "RU": 2020, "SA": 2029, "SG": 2027, "TH": 2025,
    "TR": 2034, "TW": 2026, "UZ": 2039,
}  # fmt: skip
