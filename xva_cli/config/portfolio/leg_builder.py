"""Lays the terms of a trade, and then those of a leg, over the standard leg of an index."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from xva_cli.config.portfolio.leg_terms import LegSection, LegTerms, date_after, start_date
from xva_cli.config.portfolio.unsupported import supported_index
from xva_cli.errors import InputError
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.schedules import ScheduleRule, is_about, on_roll_day
from xva_cli.periods import Period
from xva_cli.trades.compounding import Observation
from xva_cli.trades.legs import Leg, Steps
from xva_cli.trades.products import fixed_leg, floating_leg

_SPAN_KEYS = frozenset(["start", "tenor", "end", "dates"])
_KEYS = frozenset(LegSection.model_fields) - {"start", "tenor", "end", "notional"}
_PLAIN_KEYS = frozenset(["day_count", "payment_lag", "payment_roll", "zero_coupon"])
_RULE_KEYS = frozenset(field.name for field in fields(ScheduleRule))
_OBSERVATION_KEYS = frozenset(field.name for field in fields(Observation))

# The kinds of leg that a key applies to, where that is not all. A compounded leg is one on a term
# index that resets more often than it pays.
_FLOATING = ("overnight", "term", "compounded")
_KINDS = {
    "rate_steps": ("fixed",),
    **dict.fromkeys(("spread_steps", "gearing", "cap", "floor", "fixings"), _FLOATING),
    **dict.fromkeys(("lookback_days", "lockout_days", "observation_shift"), ("overnight",)),
    **dict.fromkeys(("averaging", "compounding"), ("overnight", "compounded")),
    "fixing_days": ("term", "compounded"),
    "stub_indices": ("term",),
}
_KIND_NAMES: dict[tuple[str, ...], str] = {
    ("fixed",): "a fixed leg (a floating one takes spread_steps)",
    _FLOATING: "a floating leg",
    ("overnight",): "a leg on an overnight index (a term index takes fixing_days)",
    ("overnight", "compounded"): "a leg with several fixings in each period",
    ("term", "compounded"): "a leg on a term index (an overnight one takes lookback_days)",
    ("term",): "a leg on a term index that pays at the index's tenor",
}
# These values change nothing, so a table may state them in every row.
_NEUTRAL = {"gearing": 1, "fixing_days": 0, "stub_indices": (), **vars(Observation())}


@dataclass(slots=True)
class LegOutline:
    """What a product says of one leg: whose conventions it has, its sign, its rate or spread."""

    index: Index
    floating: bool
    sign: int
    rate: float
    own: LegSection | None


@dataclass(frozen=True)
class LegBuilder:
    """Builds a trade's legs. Periods count from ``traded`` and ``spot``, on ``index``'s days."""

    trade: LegTerms
    index: Index
    traded: date
    spot: date
    market: Market

    def legs(self, outlines: Sequence[LegOutline]) -> list[Leg]:
        shared = self.trade.stated(_KEYS)
        legs = [self._leg(outline, shared) for outline in outlines]
        if shared:
            _refuse_unused(shared, legs, "the trade has none")
        return legs

    def span(self, own: LegSection | None = None) -> tuple[date, date]:
        """Returns the trade's start and end, or a leg's where it states either."""
        terms = self.trade
        if own and (dated := own.stated(_SPAN_KEYS)):
            terms = self._with_own_dates(own, dated)
        if terms.dates:
            return terms.dates[0], terms.dates[-1]
        until = terms.tenor or terms.end
        if until is None:
            raise InputError("give one of tenor, end and dates, on the trade or on each leg")
        calendar = self.index.schedule_calendar
        if terms.calendar:
            calendar = self.market.calendar_named(terms.calendar)
        start = start_date(terms.start, self.traded, self.spot, calendar)
        if terms.roll_day and isinstance(until, Period) and until.months:
            return start, on_roll_day(until.after(start), terms.roll_day)
        month_end = self.index.end_of_month if terms.end_of_month is None else terms.end_of_month
        return start, date_after(until, start, calendar, end_of_month=month_end)

    def _with_own_dates(self, own: LegSection, dated: Mapping[str, Any]) -> LegTerms:
        inherited: dict[str, Any] = {"dates": None}
        if self.trade.dates:
            inherited |= {"start": self.trade.dates[0], "end": self.trade.dates[-1]}
        if dated.keys() - {"start"}:
            inherited |= {"tenor": None, "end": None}
        return self.trade.model_copy(
            update=inherited | own.stated(frozenset(LegTerms.model_fields))
        )

    def _leg(self, outline: LegOutline, shared: Mapping[str, Any]) -> Leg:
        own = outline.own
        notional = (own and own.notional) or self.trade.notional
        if notional is None:
            raise InputError("give a notional, on the trade or on each leg")
        standard = floating_leg if outline.floating else fixed_leg
        leg = standard(outline.index, self.span(own), outline.sign * notional, outline.rate)
        if not shared and own is None:
            return leg
        stated = own.stated(_KEYS) if own else {}
        terms = {**shared, **stated}
        if own and own.stated(_SPAN_KEYS) and not own.dates:
            terms.pop("dates", None)
        if own and own.notional and not own.notional_steps and self.trade.notional_steps:
            raise InputError("a leg with its own notional needs its own notional_steps")
        leg = self._with_schedule(leg, terms)
        _refuse_unused(stated, [leg], "this leg is not one")
        kind = _kind(leg)
        terms = {key: value for key, value in terms.items() if kind in _KINDS.get(key, (kind,))}
        return self._with_amounts(leg, terms)

    def _with_schedule(self, leg: Leg, terms: Mapping[str, Any]) -> Leg:
        _check_schedule(leg, terms)
        rule = {key: terms[key] for key in _RULE_KEYS & terms.keys()}
        if "calendar" in rule:
            rule["calendar"] = self.market.calendar_named(rule["calendar"])
        plain = {key: terms[key] for key in _PLAIN_KEYS & terms.keys()}
        if "payment_calendar" in terms:
            plain["payment_calendar"] = self.market.calendar_named(terms["payment_calendar"])
        return replace(leg, rule=replace(leg.rule, **rule), **plain)

    def _with_amounts(self, leg: Leg, terms: Mapping[str, Any]) -> Leg:
        changes = {
            key: terms[key] for key in ("gearing", "cap", "floor", "fixing_days") if key in terms
        }
        if steps := terms.get("notional_steps"):
            dated = _steps("notional", steps, leg)
            changes["steps"] = tuple((day, size / abs(leg.notional)) for day, size in dated)
        for name in ("rate", "spread"):
            if steps := terms.get(f"{name}_steps"):
                changes["rate_steps"] = _steps(name, steps, leg)
        if exchanges := terms.get("notional_exchange"):
            changes["exchanges"] = frozenset(exchanges)
        if names := terms.get("stub_indices"):
            changes["stub_indices"] = tuple(self._stub_index(name, leg) for name in names)
        if observation := {key: terms[key] for key in _OBSERVATION_KEYS & terms.keys()}:
            changes["observation"] = Observation(**observation)
        if leg.index and (fixings := terms.get("fixings")):
            changes["index"] = replace(leg.index, agreed_fixings=tuple(sorted(fixings.items())))
        if not changes:
            return leg
        leg = replace(leg, **changes)
        _check_amounts(leg)
        return leg

    def _stub_index(self, name: str, leg: Leg) -> Index:
        currency = leg.index.currency if leg.index else self.market.currency
        index = supported_index(name, self.market.in_currency(currency))
        if index.tenor is None:
            raise InputError(f"stub_indices takes term indices, and {name} is an overnight one")
        return index


def _kind(leg: Leg) -> str:
    if leg.index is None:
        return "fixed"
    if leg.index.tenor is None:
        return "overnight"
    return "compounded" if leg.resets_within_periods else "term"


def _refuse_unused(terms: Mapping[str, Any], legs: Sequence[Leg], lack: str) -> None:
    """Raises InputError if one of the terms applies to none of the legs."""
    for key in sorted(terms.keys() & _KINDS.keys()):
        if terms[key] != _NEUTRAL.get(key) and not any(_kind(leg) in _KINDS[key] for leg in legs):
            raise InputError(f"{key} applies to {_KIND_NAMES[_KINDS[key]]}, and {lack}")


def _steps(name: str, steps: Mapping[date | Period, float], leg: Leg) -> Steps:
    """Returns the steps in order of date. A period counts from the leg's start."""
    if leg.zero_coupon:
        raise InputError(f"a zero-coupon leg has one period, so it takes no {name}_steps")
    dated = {date_after(when, leg.start, leg.rule.calendar): size for when, size in steps.items()}
    if len(dated) < len(steps):
        raise InputError(f"two of the {name}_steps fall on the same date")
    if (last := max(dated)) >= leg.end:
        raise InputError(f"the {name} step on {last} is not before the end, {leg.end}")
    if roll_day := leg.rule.roll_day:  # or a step after whole years could miss its period
        months = {when for when in steps if isinstance(when, Period) and when.months}
        for day in [when.after(leg.start) for when in months]:
            dated[on_roll_day(day, roll_day)] = dated.pop(day)
    return tuple(sorted(dated.items()))


def _check_schedule(leg: Leg, terms: Mapping[str, Any]) -> None:
    counting = ("roll_day", "first_regular_date", "last_regular_date", "stub", "end_of_month")
    if "dates" in terms and (key := next((key for key in counting if terms.get(key)), None)):
        raise InputError(f"dates lists every period, so {key} has nothing to decide")
    if terms.get("end_of_month") and terms.get("roll_day") not in (None, 31):
        raise InputError(f"end_of_month contradicts roll_day {terms['roll_day']}")
    if (frequency := terms.get("frequency")) is None:
        if "dates" in terms and terms.get("day_count", leg.day_count) == "ACT/ACT ICMA":
            raise InputError("ACT/ACT ICMA counts in regular periods, so dates needs a frequency")
        return
    if frequency.unit == "BD":
        raise InputError("a leg's frequency cannot be in business days")
    for start, end in itertools.pairwise(terms.get("dates", ())[1:-1]):
        if not is_about(start, end, frequency):
            raise InputError(f"the dates {start} and {end} contradict a frequency of {frequency}")
    if terms.get("zero_coupon"):
        raise InputError("a zero-coupon leg pays once, so it takes no frequency")
    if leg.index and (tenor := leg.index.tenor):
        resets = frequency.years / tenor.years
        if abs(resets - round(resets)) > 1e-9:
            raise InputError(
                f"a leg on {leg.index.name} pays every {tenor}, or compounds over a multiple of "
                f"that, not every {frequency}"
            )


def _check_amounts(leg: Leg) -> None:
    observation = leg.observation
    if leg.gearing == 0:
        raise InputError("a gearing of 0 leaves no index; book a fixed leg")
    if leg.cap is not None and leg.floor is not None and leg.cap < leg.floor:
        raise InputError(f"the cap, {leg.cap:.4%}, is below the floor, {leg.floor:.4%}")
    if observation.observation_shift and not observation.lookback_days:
        raise InputError("observation_shift needs lookback_days, which says how far to shift")
    if observation.compounding != "spread_exclusive":
        if observation.averaging == "arithmetic":
            raise InputError("an arithmetic average does not compound; remove compounding")
        if leg.gearing != 1:
            raise InputError(f"gearing with {observation.compounding} compounding is not supported")
