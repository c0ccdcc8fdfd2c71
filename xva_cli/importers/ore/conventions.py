"""ORE's names of calendars, day counts and roll conventions, and what each is called here.

The calendars and day counts were compared with those that ORE 1.8.17 gives for these names.
"""

import re
from datetime import date

from xva_cli.errors import InputError
from xva_cli.importers.ore.values import one_of
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.periods import Period


def _by_ore_name(table: dict[str, str]) -> dict[str, str]:
    return {name: ours for ours, names in table.items() for name in names.split("|")}


CALENDARS = _by_ore_name({
    "TARGET": "TARGET|TGT|EUTA|EUR",
    "WEEKENDS": "WeekendsOnly|weekends only|UNMAPPED|AOA|BGN|CLF|ETB|GEL|GHS|HRK|KES|KZT|LKR|MAD|"
    "MXV|NGN|PKR|RSD|TND|UGX|UYU|VND|XOF|ZMW",
    "NONE": "NullCalendar|Null",
    "US": "US-FED|Federal Reserve Bankwire System",
    "SOFR": "US-SOFR|SOFR fixing calendar",
    "US_SETTLEMENT": "US|USA|USD|USNY|NYB|US-SET|US settlement",
    "US_GOVERNMENT_BOND": "US-GOV|US government bond market",
    "US_LIBOR": "US with Libor impact",
    "US_NERC": "US-NERC",
    "US_NYSE": "US-NYSE|XNYS|New York stock exchange",
    "UK": "UK|GB|GBR|GBP|GBLO|LNB|XLON|XLME|UK settlement|London stock exchange",
    "AR": "AR|ARG|ARS", "AT": "AT|AUT|Austria", "AU": "AU|AUS|AUD|SYB|Australia", "AU_ASX": "XASX",
    "BR": "BR|BRA|BRL", "BR_EXCHANGE": "BVMF", "BW": "BW|BWA|BWP",
    "CA": "CA|CAN|CAD|CATO|TRB|Canada", "CA_TSX": "XTSE", "CH": "CH|CHE|CHF|CHZU|ZUB|Switzerland",
    "CL": "CL|CHL|CLP", "CN": "CN-IB", "CN_SSE": "CN|CHN|CNH|CNY|XSHG", "CZ": "CZ|CZE|CZK",
    "DE": "DE|DEU|FRA", "DE_EUREX": "ECAG", "DE_XETRA": "XETR|XFRA", "DK": "DK|DNK|DKK|DEN|Denmark",
    "FI": "FI|FIN", "FR": "FR", "HK": "HK|HKG|HKD", "HU": "HU|HUN|HUF", "ID": "ID|IDN|IDR|XJKT",
    "IL": "IL|ISR|ILS|XTAE", "IL_TELBOR": "Telbor", "IN": "IN|IND|INR", "IS": "IS|ISL|ISK",
    "IT": "IT|ITA", "IT_EXCHANGE": "XMIL", "JP": "JP|JPN|JPY|JPTO|TKB|Japan", "KR": "KR|KOR|KRW",
    "KR_KRX": "XKRX", "MX": "MX|MEX|MXN", "MY": "MY|MYS|MYR", "NO": "NO|NOR|NOK|Norway",
    "NZ": "NZ|NZL|NZD", "PH": "PH|PHL|PHP", "PL": "PL|POL|PLN", "RO_BVB": "RO|ROU|RON",
    "RU": "RU|RUS|RUB", "SA": "SAU|SAR", "SE": "SE|SWE|SEK|SEST|SS|Sweden", "SG": "SG|SGP|SGD",
    "TH": "TH|THA|THB", "TR": "TR|TUR|TRY|TRIS", "TW": "TW|TWN|TWD", "UA": "UA|UKR|UAH",
    "ZA": "ZA|ZAF|ZAR|SA",
})  # fmt: skip
# Between 2013 and 2069, ORE's holidays differ from ours on at least one day.
DIFFERING_CALENDARS = frozenset(
    ["FR", "HK", "ID", "IN", "IT", "KR", "KR_KRX", "MY", "PH", "SA", "SG", "TH", "ZA"]
)

day_count = one_of(_by_ore_name({
    "ACT/360": "A360|ACT/360|Actual/360",
    "ACT/365F": "A365|A365F|ACT/365|ACT/365.FIXED|Actual/365 (Fixed)",
    "30U/360": "T360|30/360|30/360 US|30/360 (US)|30U/360|30US/360",
    "30/360": "30/360 (Bond Basis)",
    "30E/360": "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA",
    "30E/360 ISDA": "30E/360E|30E/360.ISDA|30E/360 ISDA|30/360 German|30/360 (German)",
    "ACT/ACT": "ACT|ACT/ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)",
    "ACT/ACT ICMA": "ActActISMA|ACT/ACT.ISMA|Actual/Actual (ISMA)|ActualActual (ISMA)|"
    "ActActICMA|ACT/ACT.ICMA|Actual/Actual (ICMA)|ActualActual (ICMA)",
}))  # fmt: skip

roll = one_of(_by_ore_name({
    "following": "F|Following",
    "modified_following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
    "preceding": "P|Preceding",
    "unadjusted": "U|Unadjusted|INDIFF|NONE|NotApplicable",
}))  # fmt: skip


def calendar(text: str) -> str:
    """Parses the name of a calendar, or several that commas join."""
    names = [part.strip() for part in re.split(r"[,()]", text.removeprefix("JoinHolidays"))]
    for name in filter(None, names):
        if name not in CALENDARS:
            raise InputError(f"the calendar {name!r:.60} is not supported")
    found = dict.fromkeys(CALENDARS[name] for name in names if name)
    if not found:
        raise InputError(f"{text!r:.60} names no calendar")
    return "+".join(found)


def shifted(day: date, shift: Period, on_calendar: str, convention: str) -> date:
    """Returns ``day`` moved as ORE moves it: a period in days counts business days."""
    if shift.unit == "D" and shift.length:
        return add_business_days(day, shift.length, on_calendar)
    return adjust(shift.after(day), on_calendar, convention)
