"""Day counts by name. The arithmetic is QuantLib's."""

import functools
import itertools
from datetime import date
from typing import Any

import QuantLib as ql  # noqa: N813

from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust, advance, to_quantlib
from xva_cli.market.schedules import Schedule, ScheduleRule, on_roll_day

DAY_COUNTS: dict[str, Any] = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT ICMA": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "30E/360 ISDA": ql.Thirty360(ql.Thirty360.ISDA),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
}


@functools.lru_cache(maxsize=1 << 17)
def year_fraction(start: date, end: date, day_count: str) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(to_quantlib(start), to_quantlib(end)))


def accruals(periods: Schedule, rule: ScheduleRule, day_count: str) -> list[float]:
    """Returns the year fraction of each period. Two day counts depend on the whole schedule."""
    if day_count == "ACT/ACT ICMA":
        return _icma_accruals(periods, rule)
    edges = itertools.pairwise(periods.dates)
    if day_count == "30E/360 ISDA":  # February's last day counts as the 30th, except at maturity
        counter = ql.Thirty360(ql.Thirty360.ISDA, to_quantlib(periods.dates[-1]))
        return [float(counter.yearFraction(*map(to_quantlib, edge))) for edge in edges]
    return [year_fraction(start, end, day_count) for start, end in edges]


def _icma_accruals(periods: Schedule, rule: ScheduleRule) -> list[float]:
    """Returns 1/frequency for a regular period, and for a stub its share of the regular ones."""
    months = rule.frequency.months
    if not months:
        raise InputError(f"ACT/ACT ICMA needs a frequency in months or years, not {rule.frequency}")

    def regular_date(day: date, steps: int) -> date:
        step = rule.frequency * steps
        day = advance(day, step, rule.calendar, end_of_month=rule.end_of_month)
        if rule.roll_day:
            day = on_roll_day(day, rule.roll_day)
        return adjust(day, rule.calendar, rule.roll)

    def stub(*dates: date) -> float:
        return float(DAY_COUNTS["ACT/ACT ICMA"].yearFraction(*map(to_quantlib, dates)))

    dates = periods.dates
    fractions = [months / 12] * (len(dates) - 1)
    if periods.front_stub:
        fractions[0] = stub(dates[0], dates[1], regular_date(dates[1], -1), dates[1])
    if periods.back_stub:
        fractions[-1] = stub(dates[-2], dates[-1], dates[-2], regular_date(dates[-2], 1))
    return fractions
