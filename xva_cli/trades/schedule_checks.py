"""Signs that a trade's legs do not have the dates that its confirmation gives them."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from xva_cli.market.calendars import adjust
from xva_cli.market.schedules import is_whole, on_roll_day, schedule
from xva_cli.trades.flows import TradeWarning
from xva_cli.trades.legs import Leg

_FEW_DAYS = 7
_SHORTEST_PERIOD_YEARS = 28 / 365  # beside a shorter one, a stub of a few days is no surprise


def imm_warning(legs: Sequence[Leg]) -> TradeWarning | None:
    """Returns a warning if a leg runs between two IMM dates but does not roll on them.

    Such a trade usually rolls on third Wednesdays.
    """
    for leg in legs:
        if leg.rule.states_its_dates:
            continue
        edges = (leg.start, leg.end)
        if not leg.rule.frequency.months or any(day != on_roll_day(day, "imm") for day in edges):
            continue
        # Outside the quarterly months, a whole number of periods is more likely a coincidence.
        if any(day.month % 3 for day in edges) and is_whole(*edges, leg.rule.frequency):
            continue
        for day in leg.dates()[1:-1]:
            expected = adjust(on_roll_day(day, "imm"), leg.rule.calendar, leg.rule.roll)
            if day != expected:
                return TradeWarning(
                    "IMM dates",
                    f"it starts and ends on IMM dates, but does not roll on third Wednesdays: a "
                    f"period ends on {day}, not on {expected}; if it should, give roll_day: imm",
                )
    return None


def stub_warning(legs: Sequence[Leg]) -> TradeWarning | None:
    """Returns a warning if a leg misses a whole number of periods by a few days.

    The legs are those that state no stub. Their dates may have been given already rolled to
    business days.
    """
    suspects = [
        leg
        for leg in legs
        if leg.rule.frequency.years >= _SHORTEST_PERIOD_YEARS
        and not (leg.zero_coupon or leg.rule.states_its_dates or _is_regular(leg))
    ]
    for leg in suspects:
        readings = list(_unadjusted_dates(leg))
        if any(schedule(*meant, leg.rule).dates != leg.dates() for meant in readings):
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
    return next(filter(None, map(_off_roll_day, legs)), None)


def odd_length_warning(legs: Sequence[Leg]) -> TradeWarning | None:
    """Returns a warning if a length in months leaves a stub beside periods of four weeks or more.

    The legs state no stub. A market with such periods counts a swap's length in them too.
    """
    for leg in legs:
        frequency = leg.rule.frequency
        if frequency.months or frequency.years < _SHORTEST_PERIOD_YEARS or leg.zero_coupon:
            continue
        if (count := _period_count(leg)) and not _is_regular(leg):
            return TradeWarning(
                "odd length",
                f"its length is no whole number of periods of {frequency}, which leaves a stub; "
                f"for {count} periods write tenor: {frequency * count}, or give stub if one is "
                "meant",
            )
    return None


def _off_roll_day(leg: Leg) -> TradeWarning | None:
    """Returns a warning if a leg misses its roll day by a few days, and does not say so."""
    rule = leg.rule
    dates, front_stub, back_stub = leg.schedule()
    for edge, neighbour, implied in (
        (dates[0], dates[1], front_stub and not rule.first_regular_date),
        (dates[-1], dates[-2], back_stub and not rule.last_regular_date),
    ):
        if rule.roll_day and implied and abs((neighbour - edge).days) <= _FEW_DAYS:
            return TradeWarning(
                "short stub",
                f"{edge} is not on roll_day {rule.roll_day}, which leaves a stub of a few days; "
                "correct the date, or give stub if one is meant",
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
