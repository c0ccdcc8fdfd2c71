"""ORE's built-in rate indices, each as one of our presets or as an index that the config defines.

The calendars, day counts and fixing days are those that ORE 1.8.17 gives for these names.
"""

import functools
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.importers.ore import values
from xva_cli.market.indices import PRESETS
from xva_cli.periods import Period


class _Family(NamedTuple):
    calendar: str
    day_count: str
    fixing_days: int
    ours: str = ""  # the name of our preset, without its tenor


_360, _365 = "ACT/360", "ACT/365F"
_OVERNIGHT = {
    "EUR-ESTER": _Family("TARGET", _360, 0, "ESTR"),
    "EUR-EONIA": _Family("TARGET", _360, 0, "EONIA"),
    "USD-SOFR": _Family("SOFR", _360, 0, "SOFR"),
    "USD-FedFunds": _Family("US", _360, 0, "FEDFUNDS"),
    "GBP-SONIA": _Family("UK", _365, 0, "SONIA"),
    "JPY-TONAR": _Family("JP", _365, 0, "TONA"),
    "CHF-SARON": _Family("CH", _360, 0, "SARON"),
    "CHF-TOIS": _Family("CH", _360, 1),
    "AUD-AONIA": _Family("AU", _365, 0, "AONIA"),
    "CAD-CORRA": _Family("CA", _365, 0, "CORRA"),
    "CLP-CAMARA": _Family("CL", _360, 2),
    "DKK-DKKOIS": _Family("DK", _360, 1),
    "DKK-CITA": _Family("DK", _360, 1),
    "HKD-HONIA": _Family("HK", _365, 0, "HONIA"),
    "INR-MIBOROIS": _Family("IN", _365, 0),
    "NOK-NOWA": _Family("NO", _365, 0, "NOWA"),  # ORE's ACT/ACT ICMA counts a night as 1/365
    "NZD-OCR": _Family("NZ", _365, 0, "NZIONA"),
    "PLN-POLONIA": _Family("PL", _365, 1),
    "SEK-SIOR": _Family("SE", _360, 1),
    "SEK-STINA": _Family("SE", _360, 1),
    "SGD-SORA": _Family("SG", _365, 0, "SORA"),
    "THB-THOR": _Family("TH", _365, 0),
}
_TERM = {
    "EUR-EURIBOR": _Family("TARGET", _360, 2, "EURIBOR"),
    "EUR-EURIBOR365": _Family("TARGET", _365, 2),
    **{
        f"{currency}-LIBOR": _Family("UK", _360, 2)
        for currency in ("USD", "JPY", "CHF", "AUD", "DKK", "SEK")
    },
    "GBP-LIBOR": _Family("UK", _365, 0),
    "CAD-LIBOR": _Family("UK", _365, 0),
    "USD-SOFR": _Family("SOFR", _360, 2, "TERMSOFR"),
    "GBP-SONIA": _Family("UK", _360, 2),
    "JPY-TONAR": _Family("JP", _365, 2),
    "CAD-CORRA": _Family("CA", _365, 2),
    "AUD-BBSW": _Family("AU", _365, 0, "BBSW"),
    "CAD-CDOR": _Family("CA", _365, 0),
    "CNH-HIBOR": _Family("HK", _360, 0),
    "CNH-SHIBOR": _Family("HK", _360, 0),
    "CNY-SHIBOR": _Family("CN", _360, 1),
    "CZK-PRIBOR": _Family("CZ", _360, 2, "PRIBOR"),
    "DKK-CIBOR": _Family("DK", _360, 2, "CIBOR"),
    "HKD-HIBOR": _Family("HK", _365, 0, "HIBOR"),
    "HUF-BUBOR": _Family("HU", _360, 2, "BUBOR"),
    "IDR-JIBOR": _Family("ID", _360, 2),
    "ILS-TELBOR": _Family("IL_TELBOR", _360, 2),
    "INR-MIFOR": _Family("IN", _365, 2),
    "JPY-EYTIBOR": _Family("JP", _360, 2),
    "JPY-TIBOR": _Family("JP", _365, 2, "TIBOR"),
    "KRW-CD": _Family("KR", _365, 1),
    "KRW-KORIBOR": _Family("KR", _365, 1),
    "MXN-TIIE": _Family("MX", _360, 1, "TIIE"),
    "MYR-KLIBOR": _Family("MY", _365, 0),
    "NOK-NIBOR": _Family("NO", _360, 2, "NIBOR"),
    "NZD-BKBM": _Family("NZ", "ACT/ACT", 2),
    "PHP-PHIREF": _Family("PH", _360, 1),
    "PLN-WIBOR": _Family("PL", _365, 2, "WIBOR"),
    "RON-ROBOR": _Family("RO_BVB", _360, 2),
    "RUB-MOSPRIME": _Family("RU", "ACT/ACT", 1),
    "SAR-SAIBOR": _Family("SA", _360, 2),
    "SEK-STIBOR": _Family("SE", _360, 2, "STIBOR"),
    "SGD-SIBOR": _Family("SG", _365, 2),
    "SGD-SOR": _Family("SG", _365, 2),
    "THB-BIBOR": _Family("TH", _365, 2),
    "THB-THBFIX": _Family("TH", _365, 2),
    "TRY-TRLIBOR": _Family("TR", _360, 0),
    "TWD-TAIBOR": _Family("TW", _365, 2),
    "USD-AMBOR": _Family("US_SETTLEMENT", _360, 2),
    "ZAR-JIBAR": _Family("ZA", _365, 0, "JIBAR"),
}
_SAME_TENOR = {"1Y": "12M", "4W": "28D", "7D": "1W", "14D": "2W"}


class OreIndex(NamedTuple):
    """An index of ORE, with the name that it has in the config."""

    name: str
    currency: str
    tenor: Period | None
    calendar: str
    day_count: str
    fixing_days: int  # of an overnight index: the days by which ORE dates its fixings earlier

    def section(self) -> dict[str, object]:
        """Returns its entry of `market.indices`, which is empty for a preset."""
        if self.name in PRESETS:
            return {}
        stated = {"currency": self.currency, "calendar": self.calendar, "day_count": self.day_count}
        if self.tenor is None:
            return {"preset": "ESTR", **stated, "fixed_day_count": self.day_count}
        lags = {"fixing_days": self.fixing_days, "settlement_days": self.fixing_days}
        preset = "EURIBOR6M" if self.tenor.months else "EURIBOR1W"
        return {"preset": preset, **stated, "tenor": str(self.tenor), **lags}


@functools.lru_cache(maxsize=1024)
def index(text: str) -> OreIndex:
    """Parses the name of an index, in any case."""
    stem, _, suffix = text.upper().rpartition("-")
    if "-" not in stem:
        stem, suffix = text.upper(), ""
    if stem == "USD-SIFMA":
        raise InputError("SIFMA's average of weekly rates is not supported")
    families = _OVERNIGHT if suffix in ("", "1D", "ON") else _TERM
    ore_name = next((name for name in families if name.upper() == stem), None)
    if ore_name is None:
        raise InputError(f"the index {text!r:.60} is not supported")
    calendar, day_count, fixing_days, ours = families[ore_name]
    if families is _OVERNIGHT:
        return OreIndex(ours or ore_name, stem[:3], None, calendar, day_count, fixing_days)
    tenor = values.period(_SAME_TENOR.get(suffix, suffix))
    if not 0 < tenor.years <= 1:
        raise InputError(f"the index {text!r:.60} should have a tenor of up to a year")
    name = f"{ours}{tenor}" if f"{ours}{tenor}" in PRESETS else f"{ore_name}-{tenor}"
    return OreIndex(name, stem[:3], tenor, calendar, day_count, fixing_days)


def known_index(text: str) -> OreIndex | None:
    """Returns the index that a row or a column of ORE's market data names, if it is one."""
    try:
        return index(text)
    except InputError:
        return None


def overnight_indices(currency: str) -> list[OreIndex]:
    """Returns a currency's overnight indices, the current one first."""
    return [index(name) for name in _OVERNIGHT if name.startswith(currency)]


def fx_pair(text: str) -> str:
    """Parses the name of an FX index, such as FX-ECB-EUR-USD, into its pair."""
    parts = text.split("-")
    if len(parts) != 4 or parts[0] != "FX":
        raise InputError(f"{text!r:.60} is not an FX index, such as FX-ECB-EUR-USD")
    return values.currency(parts[2]) + values.currency(parts[3])
