"""Day counts by name. The arithmetic is QuantLib's."""

import functools
from datetime import date
from typing import Any

import QuantLib as ql  # noqa: N813

from xva_cli.market.calendars import to_quantlib

DAY_COUNTS: dict[str, Any] = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


@functools.lru_cache(maxsize=1 << 17)
def year_fraction(start: date, end: date, day_count: str) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(to_quantlib(start), to_quantlib(end)))
