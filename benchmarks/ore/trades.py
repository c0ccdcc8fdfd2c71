"""ORE's trades and netting sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from benchmarks.cases import (
    NOTIONAL,
    Trade,
)
from benchmarks.ore.elements import each, tag
from benchmarks.ore.market import IBOR, OIS

# Margin is only read on exposure dates, so calling on those dates equals calling daily.
CALL_FREQUENCY = "1M"


class Schedule(NamedTuple):
    start: date
    end: date
    tenor: str
    calendar: str = "TARGET"
    roll: str = "MF"


def leg_xml(
    payer: bool,
    currency: str,
    notionals: str,
    schedule: Schedule,
    day_count: str,
    rate: float | Mapping[str, object],
) -> str:
    """``rate`` is a fixed rate, or the fields of a floating one."""
    if isinstance(rate, Mapping):
        kind, fields = "Floating", rate
    else:
        kind, fields = "Fixed", {"Rates": each("Rate", rate)}
    rules = tag(
        "Rules",
        StartDate=schedule.start,
        EndDate=schedule.end,
        Tenor=schedule.tenor,
        Calendar=schedule.calendar,
        Convention=schedule.roll,
        TermConvention=schedule.roll,
        Rule="Forward",
    )
    return tag(
        "LegData",
        tag(f"{kind}LegData", **fields),
        LegType=kind,
        Payer=str(payer).lower(),
        Currency=currency,
        Notionals=notionals,
        DayCounter=day_count,
        PaymentConvention=schedule.roll,
        PaymentCalendar=schedule.calendar,
        ScheduleData=rules,
    )


def booked(number: int, kind: str, *data: str, netting_set: str = "SET") -> str:
    envelope = tag("Envelope", CounterParty="CPTY", NettingSetId=netting_set)
    return tag(f'Trade id="T{number}"', envelope, tag(f"{kind}Data", *data), TradeType=kind)


def trade_xml(number: int, trade: Trade, exercise_dates: Sequence[date], netting_set: str) -> str:
    size = "EUR", each("Notional", NOTIONAL)
    annual, half_yearly = (Schedule(trade.start, trade.end, tenor) for tenor in ("1Y", "6M"))
    legs = leg_xml(trade.payer, *size, annual, "30E/360", trade.rate)
    legs += leg_xml(not trade.payer, *size, half_yearly, "A360", {"Index": IBOR, "FixingDays": 2})
    if not exercise_dates:
        return booked(number, "Swap", legs, netting_set=netting_set)
    option = tag(
        "OptionData",
        LongShort="Long",
        Style="Bermudan" if trade.is_bermudan else "European",
        Settlement="Physical",
        PayOffAtExpiry="false",
        ExerciseDates=each("ExerciseDate", *exercise_dates),
    )
    return booked(number, "Swaption", legs, option, netting_set=netting_set)


def netting_xml(names: Sequence[str], with_vm: bool, with_im: bool) -> str:
    csa = tag(
        "CSADetails",
        Bilateral="Bilateral",
        CSACurrency="EUR",
        Index=OIS,
        ThresholdPay=0,
        ThresholdReceive=0,
        MinimumTransferAmountPay=0,
        MinimumTransferAmountReceive=0,
        IndependentAmount=each("IndependentAmountHeld", 0) + each("IndependentAmountType", "FIXED"),
        MarginingFrequency=each("CallFrequency", CALL_FREQUENCY)
        + each("PostFrequency", CALL_FREQUENCY),
        # The close-out grid sets the real lag. This field only keeps the account open after
        # maturity, and must span one call period for the last call to settle.
        MarginPeriodOfRisk=CALL_FREQUENCY,
        CollateralCompoundingSpreadReceive=0,
        CollateralCompoundingSpreadPay=0,
        EligibleCollaterals=tag("Currencies", Currency="EUR"),
        ApplyInitialMargin=str(with_im).lower(),
    )
    active = str(with_vm).lower()
    sets = (tag("NettingSet", csa, NettingSetId=name, ActiveCSAFlag=active) for name in names)
    return tag("NettingSetDefinitions", *sets)
