"""Swaptions and callable swaps."""

import bisect
from collections.abc import Sequence
from datetime import date

from xva_cli.importers.ore import values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.legs import OreLeg, read_leg
from xva_cli.importers.ore.option_data import OreOption, add_premiums, read_option
from xva_cli.importers.ore.swaps import fixed_against_floating, is_fixed_against_floating
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import adjust

_FEW_DAYS = 7
_METHODS = ("PhysicalOTC", "PhysicalCleared", "CollateralizedCashPrice")
_method = values.one_of({name: name for name in _METHODS})


def read_swaption(data: Element, trade: ConvertedTrade) -> None:
    """Converts SwaptionData, whose legs are as the long side would hold them."""
    legs = _read_legs(data, trade)
    option = read_option(data, trade)
    option.element.skip("OptionType")  # the legs say who pays
    method = values.optional(option.element, "SettlementMethod", _method)
    if option.is_cash and method is None and len(option.notices) == 1:
        trade.notes.append(
            "it names no SettlementMethod; we take the collateralised price, where ORE takes the "
            "par yield"
        )
    notices = _live_notices(option, legs)
    exercises: Terms = {"expiry": notices[0]}
    if len(notices) > 1:
        _check_periods(option, notices, legs)
        exercises |= {"exercise": "bermudan", "exercise_dates": notices}
    elif any(_first_period(leg, notices[0]) for leg in legs):
        legs = [leg.cut(_first_period(leg, notices[0])) for leg in legs]
        trade.notes.append("as in ORE, the periods that start before its expiry are left out")
    _check_payments(option, notices, legs[0], trade)
    terms = {"type": "swaption", "position": option.position, **exercises}
    terms |= {"settlement": "cash"} if option.is_cash else {}
    _add(terms | fixed_against_floating(legs, "strike"), option, legs, trade)


def read_callable_swap(data: Element, trade: ConvertedTrade) -> None:
    """Converts CallableSwapData. The long side of its option may cancel."""
    legs = _read_legs(data, trade)
    option = read_option(data, trade)
    option.element.skip("OptionType")
    if option.is_cash or option.payments:
        raise option.element.fault("settling a cancellation in cash is not supported")
    notices = _live_notices(option, legs)
    _check_periods(option, notices, legs)
    right = {
        "cancellable_by": "us" if option.is_long else "counterparty",
        "exercise_dates": notices,
    }
    _add(
        {"type": "swap", **right, **fixed_against_floating(legs, "fixed_rate")}, option, legs, trade
    )


def _read_legs(data: Element, trade: ConvertedTrade) -> list[OreLeg]:
    """Returns the fixed leg, and then the floating one."""
    legs = [read_leg(element, trade) for element in data.all("LegData")]
    if not is_fixed_against_floating(legs):
        raise data.fault(
            "an option is supported only on one fixed leg against one floating leg in its currency"
        )
    return sorted(legs, key=lambda leg: bool(leg.index))


def _add(terms: Terms, option: OreOption, legs: Sequence[OreLeg], trade: ConvertedTrade) -> None:
    assert legs[1].index
    if option.exercised_on is None:
        first = adjust(option.notices[0], legs[1].index.calendar, "following")
        trade.undecided.append((first, terms))
    elif "exercise_dates" in terms:
        terms["exercised_on"] = adjust(option.exercised_on, legs[1].index.calendar, "following")
    else:
        terms["exercised"] = True
    trade.parts.append(terms)
    add_premiums(option.element, terms, trade, legs[0].currency, is_long=option.is_long)


def _first_period(leg: OreLeg, notice: date) -> int:
    """Returns the first period that ORE exercises: each leg's next to start, by itself."""
    return bisect.bisect_left(leg.schedule.dates[:-1], notice)


def _live_notices(option: OreOption, legs: Sequence[OreLeg]) -> list[date]:
    """Returns the days of notice after which a period starts. ORE drops the others too."""
    lasts = [leg.schedule.dates[-2] for leg in legs]
    notices = [day for day in option.notices if day <= max(lasts)]
    if not notices or notices[-1] > min(lasts):
        raise option.element.fault(
            f"an exercise after {min(lasts)}, when one leg has no period left, is not supported"
        )
    return notices


def _check_periods(option: OreOption, notices: Sequence[date], legs: Sequence[OreLeg]) -> None:
    """Refuses an exercise for which ORE takes other periods than we would."""
    fixed, floating = legs
    for day in notices:
        start, theirs = (leg.schedule.dates[_first_period(leg, day)] for leg in legs)
        ours = min(floating.schedule.dates[:-1], key=lambda other: abs(other - start))
        rolled = adjust(day, fixed.schedule.calendar, fixed.schedule.roll)
        if ours != theirs or (rolled < day and rolled in fixed.schedule.dates):
            raise option.element.fault(
                f"the exercise on {day} takes the fixed leg from {start} and the floating leg "
                f"from {theirs}; among several exercises, each must precede a start of both legs"
            )


def _check_payments(
    option: OreOption, notices: Sequence[date], fixed: OreLeg, trade: ConvertedTrade
) -> None:
    """Refuses stated days of a cash settlement, unless they are within a few days of ours."""
    for day, paid in zip(notices, option.payments if option.is_cash else (), strict=False):
        start = fixed.schedule.dates[_first_period(fixed, day)]
        if abs((paid - start).days) > _FEW_DAYS:
            raise option.element.child("PaymentData").fault(
                f"cash on {paid} is not supported, as we pay it when the swap starts, on {start}"
            )
        if paid != start:
            trade.notes.append("its cash is paid when its swap starts, days from its PaymentData")
