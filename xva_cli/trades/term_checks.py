"""Terms of a leg that have no effect on it, or that may not mean what was meant."""

import bisect
import itertools
from collections.abc import Iterator, Sequence

from xva_cli.market.calendars import adjust
from xva_cli.market.schedules import rolls_on_month_ends, schedule
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import TradeWarning
from xva_cli.trades.legs import Leg, Steps

_LONG_PERIOD_YEARS = 1.1  # a year, with room for rolled dates
_LONGEST_QUIET_WAIT = 5  # business days
_FEW_DAYS = 7
_BROKEN_SHARE = 0.4  # of an index's tenor; the next standard tenor is at least half of it away


def idle_term_warnings(legs: Sequence[Leg], month_end: Sequence[Leg]) -> Iterator[TradeWarning]:
    """Yields a warning for each term that asks for something that the trade's dates rule out.

    ``month_end`` are the legs that state the end-of-month rule.
    """
    stubbed = [leg for leg in legs if leg.rule.stub != "short_front"]
    if stubbed and not any(map(_has_stub, stubbed)):
        yield TradeWarning(
            "idle stub",
            f"stub: {stubbed[0].rule.stub} has no effect, as {legs[0].start} to {legs[0].end} is a "
            "whole number of periods",
        )
    interpolated = [leg for leg in legs if leg.stub_indices]
    if interpolated and not any(map(_has_stub, interpolated)):
        yield TradeWarning("idle stub_indices", "stub_indices has no effect, as there is no stub")
    if month_end and not any(map(_rolls_on_month_ends, month_end)):
        yield TradeWarning(
            "idle end_of_month",
            "end_of_month has no effect, as its periods do not count in months from a month's "
            "last business day",
        )
    for steps in dict.fromkeys(leg.steps for leg in legs if leg.steps):
        yield from _idle_steps("notional", 1.0, steps, [leg for leg in legs if leg.steps == steps])
    yield from itertools.islice((item for leg in legs for item in _late_steps(leg)), 1)
    for leg in legs:
        if leg.rate_steps:
            yield from _idle_steps(
                "spread" if leg.index else "rate", leg.rate, leg.rate_steps, [leg]
            )


def _late_steps(leg: Leg) -> Iterator[TradeWarning]:
    """Yields a warning for each step that misses the start of a period by a few days."""
    dates = leg.dates()
    for day, _ in (*leg.steps, *leg.rate_steps):
        rolled = adjust(day, leg.rule.calendar, leg.rule.roll)
        after = bisect.bisect_left(dates, rolled)
        if not 0 < after < len(dates):
            continue
        missed, following = dates[after - 1 : after + 1]
        if (rolled - missed).days <= min(_FEW_DAYS, (following - rolled).days):
            yield TradeWarning(
                "late step",
                f"the step on {day} misses the period that starts on {missed}, and waits until "
                f"{following}; give steps the unadjusted dates of their periods",
            )


def _has_stub(leg: Leg) -> bool:
    periods = schedule(leg.start, leg.end, leg.rule)
    return periods.front_stub or periods.back_stub


def _rolls_on_month_ends(leg: Leg) -> bool:
    rule = leg.rule
    span = (rule.first_regular_date or leg.start, rule.last_regular_date or leg.end)
    return rule.roll_day == 31 or rolls_on_month_ends(*span, rule)


def _idle_steps(
    name: str, first: float, steps: Steps, legs: Sequence[Leg]
) -> Iterator[TradeWarning]:
    """Yields a warning if no period starts while the ``first`` value, or a step, is in force."""
    used = set()  # 0 is the first value, and the steps count from 1
    for leg in legs:
        days = [adjust(day, leg.rule.calendar, leg.rule.roll) for day, _ in steps]
        used |= {bisect.bisect(days, start) for start in leg.dates()[:-1]}
    if 0 not in used and steps[min(used) - 1][1] != first:
        day = steps[min(used) - 1][0]
        yield TradeWarning(
            f"idle {name}",
            f"{name} has no effect, as the step on {day} replaces it from the first period",
        )
    values = itertools.pairwise([first, *(value for _, value in steps)])
    for number, (before, after) in enumerate(values, 1):
        if number not in used and before != after:
            yield TradeWarning(
                "idle step",
                f"the {name} step on {steps[number - 1][0]} has no effect, as no period starts "
                "between it and the next step or the end",
            )
            return


def interest_warnings(leg: Leg, *, states_compounding: bool) -> Iterator[TradeWarning]:
    """Yields the doubts about how a leg's interest builds up over its periods."""
    lengths = [(end - start).days / DAYS_PER_YEAR for start, end in itertools.pairwise(leg.dates())]
    long = max(lengths) > _LONG_PERIOD_YEARS and (
        leg.zero_coupon or leg.rule.dates or leg.rule.frequency.years > _LONG_PERIOD_YEARS
    )
    if long and leg.index is None and leg.rate and not leg.zero_coupon:
        yield TradeWarning(
            "simple interest",
            f"a fixed coupon pays simple interest for {max(lengths):.1f} years; if the rate "
            "compounds, give zero_coupon: true in place of the frequency",
        )
    if long and leg.observation.averaging == "arithmetic":
        yield TradeWarning(
            "long average",
            f"it averages rates over {max(lengths):.1f} years, and the convexity of an average, "
            "which is left out, grows with the square of its length",
        )
    compounds = leg.resets_within_periods and leg.observation.averaging == "compounded"
    if compounds and (leg.rate or leg.rate_steps) and not states_compounding:
        yield TradeWarning(
            "compounded spread",
            "its spread is taken to earn no interest while the index compounds; state "
            "compounding: spread_exclusive, flat or straight",
        )
    if leg.index and (leg.fixing_days or 0) > leg.index.fixing_days + _LONGEST_QUIET_WAIT:
        yield TradeWarning(
            "early fixing_days",
            f"its rates fix {leg.fixing_days} business days early, and today's value has no "
            "convexity for the longer wait until they are paid, although paths do",
        )
    if leg.rule.dates and leg.index and leg.index.tenor and not leg.resets_within_periods:
        tenor = leg.index.tenor
        broken = any(abs(length / tenor.years - 1) > _BROKEN_SHARE for length in lengths[1:-1])
        if broken or max(lengths) > 2 * tenor.years:  # even a long stub is under two periods
            yield TradeWarning(
                "broken period",
                f"its dates give periods far from {leg.index.name}'s tenor of {tenor}, and each is "
                "projected over its own length; to compound, give the leg's frequency",
            )
