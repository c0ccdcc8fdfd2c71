"""The margin period of risk that the capital rules allow."""

import math

from xva_cli.basel.parameters import Parameters
from xva_cli.margin.csa import Csa
from xva_cli.periods import Period


def business_days(period: Period, parameters: Parameters) -> int:
    """Returns a period in business days, at five to the week, and rounded up."""
    if period.months is not None:
        return math.ceil(period.months * parameters.business_days_per_year / 12)
    if period.unit == "D":
        return math.ceil(period.length * 5 / 7)
    return period.length * (5 if period.unit == "W" else 1)


def least_margin_period(csa: Csa, trade_count: int, parameters: Parameters) -> int:
    """Returns the supervisory floor on a netting set's MPOR, in business days (CRE52.50-51)."""
    floors = parameters.margin_period
    days = floors.daily_calls + business_days(csa.call_frequency, parameters) - 1
    if csa.illiquid or trade_count > floors.large_trade_count:
        days = max(days, floors.large_or_illiquid)
    return days * floors.dispute_multiple if csa.disputes else days


def floored_margin_period(csa: Csa, trade_count: int, parameters: Parameters) -> int:
    """Returns the CSA's own MPOR or else the floor, whichever is longer, in business days."""
    least = least_margin_period(csa, trade_count, parameters)
    return max(business_days(csa.margin_period, parameters), least)
