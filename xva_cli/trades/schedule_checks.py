"""Signs that a trade's legs do not have the dates that its confirmation gives them."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from xva_cli.market.calendars import adjust
from xva_cli.market.schedules import is_whole, rolls_on_month_ends, schedule
from xva_cli.trades.flows import TradeWarning
from xva_cli.trades.legs import Leg

_FEW_DAYS = 7
_SHORTEST_PERIOD_YEARS = 28 / 365  # beside a shorter one, a stub of a few days is no surprise
_WEDNESDAY = 2


def imm_warning(legs: Sequence[Leg]) -> TradeWarning | None:
    """Returns a warning if a leg runs between two IMM dates but does not roll on them.

    Such a trade usually rolls on third Wednesdays, which no schedule here does.
    """
    for leg in legs:
        edges = (leg.start, leg.end)
        if not leg.rule.frequency.months or any(day != _third_wednesday(day) for day in edges):
            continue
        # Outside the quarterly months, a whole number of periods is more likely a coincidence.
        if any(day.month % 3 for day in edges) and is_whole(*edges, leg.rule.frequency):
            continue
        for day in leg.dates()[1:-1]:
            expected = adjust(_third_wednesday(day), leg.rule.calendar, leg.rule.roll)
            if day != expected:
                return TradeWarning(
                    "IMM dates",
                    f"it starts and ends on IMM dates, but does not roll on third Wednesdays: a "
                    f"period ends on {day}, not on {expected}; if it should, book each period as "
                    "a trade of its own, with stub: long_front",
                )
    return None


def _third_wednesday(day: date) -> date:
    earliest = day.replace(day=15)
    return earliest + timedelta((_WEDNESDAY - earliest.weekday()) % 7)


def stub_warning(legs: Sequence[Leg]) -> TradeWarning | None:
    """Returns a warning if a leg misses a whole number of periods by a few days.

    The legs are those that state no stub. Their dates may have been given already rolled to
    business days.
    """
    suspects = [
        leg
        for leg in legs
        if leg.rule.frequency.years >= _SHORTEST_PERIOD_YEARS and not _is_regular(leg)
    ]
    for leg in suspects:
        readings = list(_unadjusted_dates(leg))
        if any(schedule(*meant, leg.rule) != leg.dates() for meant in readings):
            advice = ", or ".join(_changes(leg, meant) for meant in readings)
            return TradeWarning(
                "adjusted dates",
                f"{leg.start} to {leg.end} looks already rolled to business days, which moves the "
                f"coupon dates; write {advice}, or give stub if one is meant",
            )
    for leg in suspects:
        first, second, *rest = leg.dates()
        if rest and (second - first).days <= _FEW_DAYS:
            return TradeWarning(
                "short stub",
                f"its first period is a stub of a few days, from {first} to {second}; if it should "
                f"roll from its start, write end: {_whole_end(leg, leg.start)}, or give stub if "
                "one is meant",
            )
    return None


def _period_count(leg: Leg) -> int:
    return round((leg.end - leg.start).days / 365.25 / leg.rule.frequency.years)


def _whole_end(leg: Leg, start: date) -> date:
    """Returns the end that the leg would have from ``start``, with a whole number of periods."""
    return (leg.rule.frequency * _period_count(leg)).after(start)


def _is_regular(leg: Leg) -> bool:
    """Returns whether whole periods lead from the start to the end, or back from the end."""
    counted_back = (leg.rule.frequency * -_period_count(leg)).after(leg.end)
    return _whole_end(leg, leg.start) == leg.end or counted_back == leg.start


def _unadjusted_dates(leg: Leg) -> Iterator[tuple[date, date]]:
    """Yields each start and end that are whole periods apart, and that roll to the leg's own."""
    if abs((_whole_end(leg, leg.start) - leg.end).days) > _FEW_DAYS or not _period_count(leg):
        return
    for shift in sorted(range(-_FEW_DAYS, _FEW_DAYS + 1), key=abs):
        start = leg.start + timedelta(shift)
        end = _whole_end(leg, start)
        if _may_stand_for(leg.start, start, leg) and _may_stand_for(leg.end, end, leg):
            yield start, end


def _changes(leg: Leg, meant: tuple[date, date]) -> str:
    keys = zip(("start", "end"), meant, (leg.start, leg.end), strict=True)
    return " and ".join(f"{key}: {new}" for key, new, old in keys if new != old)


def _may_stand_for(stated: date, meant: date, leg: Leg) -> bool:
    return stated in (meant, adjust(meant, leg.rule.calendar, leg.rule.roll))


def idle_term_warnings(legs: Sequence[Leg]) -> Iterator[TradeWarning]:
    """Yields a warning for each stub, end-of-month rule or notional step that has no effect.

    Such a term asks for something that the trade's dates rule out.
    """
    stubbed = [leg for leg in legs if leg.rule.stub != "short_front"]
    if stubbed and all(is_whole(leg.start, leg.end, leg.rule.frequency) for leg in stubbed):
        yield TradeWarning(
            "idle stub",
            f"stub: {stubbed[0].rule.stub} has no effect, as {legs[0].start} to {legs[0].end} is a "
            "whole number of periods",
        )
    month_end = [leg for leg in legs if leg.rule.end_of_month]
    if month_end and not any(
        rolls_on_month_ends(leg.start, leg.end, leg.rule) for leg in month_end
    ):
        yield TradeWarning(
            "idle end_of_month",
            "end_of_month has no effect, as its periods do not count in months from a month's "
            "last business day",
        )
    if legs[0].steps:
        yield from _idle_notionals(legs)


def _idle_notionals(legs: Sequence[Leg]) -> Iterator[TradeWarning]:
    """Yields a warning if no period starts while the notional, or a step of it, is in force."""
    used = set()  # 0 is the trade's own notional, and the steps count from 1
    for leg in legs:
        days = [adjust(day, leg.rule.calendar, leg.rule.roll) for day, _ in leg.steps]
        used |= {bisect.bisect(days, start) for start in leg.dates()[:-1]}
    steps = legs[0].steps
    if 0 not in used and steps[min(used) - 1][1] != 1:
        day = steps[min(used) - 1][0]
        yield TradeWarning(
            "idle notional",
            f"notional has no effect, as the step on {day} replaces it from the first period",
        )
    shares = itertools.pairwise([1.0, *(share for _, share in steps)])
    for number, (before, after) in enumerate(shares, 1):
        if number not in used and before != after:
            yield TradeWarning(
                "idle step",
                f"the notional step on {steps[number - 1][0]} has no effect, as no period starts "
                "between it and the next step or the end",
            )
            return
