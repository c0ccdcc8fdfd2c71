"""Swaps of a fixed rate against an index, and the options to enter or to cancel one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from xva_cli.basel import rate_positions
from xva_cli.basel.positions import Description
from xva_cli.config.fields import Amount, Rate, When
from xva_cli.config.portfolio.exercise_terms import EXERCISE_KEYS, ExerciseTerms, still_open
from xva_cli.config.portfolio.leg_builder import LegBuilder, LegOutline
from xva_cli.config.portfolio.leg_terms import LegSection, date_after
from xva_cli.config.portfolio.trade_bases import (
    SIGNS,
    BaseTrade,
    OneNotional,
    OptionTrade,
    Positions,
    Side,
    StruckTrade,
    SwapTrade,
)
from xva_cli.config.portfolio.unsupported import supported_index
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name, require_one
from xva_cli.market.calendars import adjust
from xva_cli.market.market import Market
from xva_cli.periods import Period
from xva_cli.trades import bermudans, exercises, options, products
from xva_cli.trades.coupons import Coupon
from xva_cli.trades.exercises import Exercise
from xva_cli.trades.flows import Trade, TradeWarning
from xva_cli.trades.legs import Leg
from xva_cli.trades.options import Parts


class _FixedAgainstFloating(OneNotional):
    """The keys of a fixed leg against a floating one, which swaps and swaptions share."""

    side: Side
    index: Name
    spread: Rate = 0.0
    fixed_leg: LegSection | None = None
    floating_leg: LegSection | None = None

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return self.fixed_leg, self.floating_leg

    def _outlines(self, rate: float, market: Market) -> list[LegOutline]:
        index = supported_index(self.index, market)
        sign = SIGNS[self.side]
        return [
            LegOutline(index, False, -sign, rate, self.fixed_leg),
            LegOutline(index, True, sign, self.spread, self.floating_leg),
        ]


class SwapSection(ExerciseTerms, _FixedAgainstFloating, SwapTrade):
    """A swap of a fixed rate against an index, which one side may have the right to cancel.

    A `payer` pays the fixed rate.
    """

    quoted = "fixed_rate"

    type: Literal["swap"]
    fixed_rate: Rate
    cancellable_by: Literal["us", "counterparty"] | None = None
    cancellable_from: When | None = None
    exercised: bool | None = None

    @model_validator(mode="after")
    def _right_is_complete(self) -> Self:
        if self.cancellable_by is None:
            if key := self.first_stated(("cancellable_from", "exercised", *EXERCISE_KEYS)):
                raise InputError(f"{key} is for a cancellable swap; give cancellable_by")
            return self
        require_one(self, "cancellable_from", "exercise_dates")
        if self.break_date:
            raise InputError(
                "a break in a cancellable swap is not supported, as it would settle the right too"
            )
        return self

    def outlines(self, market: Market) -> list[LegOutline]:
        return self._outlines(self.fixed_rate, market)

    def exercises(self, market: Market) -> list[Exercise]:
        """Returns every chance to cancel, past or not."""
        legs = self.all_legs(market)
        if any(leg.limited for leg in legs):
            raise InputError("a cap or floor inside a cancellable swap is not supported")
        index = market.index(self.index)
        notice = self.notice or Period(index.settlement_days, "BD")
        if self.exercise_dates:
            first = exercises.on_day(self.exercise_dates[0], legs, index.calendar)
        else:
            assert self.cancellable_from
            day = date_after(self.cancellable_from, legs[0].start, legs[0].rule.calendar)
            start = exercises.start_about(day, legs[0])
            first = exercises.with_notice(start, notice, legs, index.calendar)
        return self.exercises_from(first, notice, legs, index.calendar)

    def parts(self, market: Market) -> Parts:
        if self.cancellable_by is None:
            return super().parts(market)
        legs, found = self.all_legs(market), self.exercises(market)
        if made := self.made(found, self.exercised, market):
            if made.day > market.today:
                raise InputError(f"exercised is given, but it can only be cancelled on {made.day}")
            legs = bermudans.legs_before(made, legs)
        elif left := still_open(found, self.exercised, market):
            sign = 1 if self.cancellable_by == "us" else -1
            return bermudans.cancellable(legs, left, self.notional, sign, market)
        return Parts(products.coupons_of(legs, market))

    def describe(self, trade: Trade, market: Market) -> Description:
        if self.cancellable_by is None:
            return super().describe(trade, market)
        market = self.own_market(market)
        legs, found = self.all_legs(market), self.exercises(market)
        if trade.rate_options:
            return rate_positions.cancellable(legs, trade.rate_options[0], found, market)
        made = self.made(found, self.exercised, market)
        return rate_positions.swap(bermudans.legs_before(made, legs) if made else legs, market)

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        yield from super().term_warnings(market)
        if self.cancellable_by:
            found = self.exercises(market)
            yield from self.exercise_warnings(found, self.exercised, market)
            for fee in (fee for fee in self.extras(market) if fee.pay >= found[0].day):
                text = f"its fee on {fee.pay} is paid whether or not the swap is cancelled"
                yield TradeWarning("fee after cancelling", text)

    def _positions(self, market: Market) -> Positions:
        if self.cancellable_by:
            return BaseTrade._positions(self, market)  # from its parts, without a swap's short cut
        return super()._positions(market)


class SwaptionSection(ExerciseTerms, _FixedAgainstFloating, OptionTrade, StruckTrade):
    """A European or Bermudan option on a swap, settled physically or in cash."""

    quoted = "strike"

    type: Literal["swaption"]
    expiry: When
    exercise: Literal["european", "bermudan"] | None = None
    settlement: Literal["physical", "cash"] = "physical"
    exercised: bool | None = None
    settlement_amount: Amount | None = None

    @model_validator(mode="after")
    def _amount_is_for_cash(self) -> Self:
        if self.settlement_amount and (self.settlement != "cash" or self.exercised is False):
            raise InputError("settlement_amount is for an exercised swaption with settlement: cash")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_exercise(self) -> Self:
        if self.exercise != "bermudan" and (key := self.first_stated(EXERCISE_KEYS)):
            raise InputError(f"{key} is for a swaption with exercise: bermudan")
        return self

    def outlines(self, market: Market) -> list[LegOutline]:
        return self._outlines(self.strike, market)

    def builder(self, outlines: list[LegOutline], market: Market) -> LegBuilder:
        """Returns the builder of the underlying swap, which counts its periods from the expiry."""
        index = outlines[0].index
        expiry = adjust(self._stated_expiry(market), index.calendar, "following")
        start = index.settlement_date(expiry)
        if self.notice:
            start = date_after(self.notice, expiry, index.calendar)
            start = adjust(start, index.schedule_calendar, "following")
        return LegBuilder(self, index, expiry, start, market)

    def exercises(self, market: Market) -> list[Exercise]:
        """Returns every exercise, past or not."""
        legs = self.all_legs(market)
        if any(leg.limited for leg in legs):
            raise InputError("a cap or floor inside a swaption's swap is not supported")
        first = Exercise(self._expiry(legs, market), legs)
        if self.exercise != "bermudan":
            return [first]
        index = market.index(self.index)
        if first.start < first.day:
            first = exercises.on_day(self._stated_expiry(market), legs, index.calendar)
        notice = Period(index.settlement_days, "BD")
        if index.settlement_date(first.day) != first.start:
            notice = exercises.notice_of(first, index.calendar)
        return self.exercises_from(first, notice, legs, index.calendar)

    def parts(self, market: Market) -> Parts:
        found = self.exercises(market)
        exercised = self._exercised
        made = self.made(found, exercised, market)
        sign = SIGNS[self.position]
        cash = self.settlement == "cash"
        left = [] if made else still_open(found, exercised, market)
        if left and (self.exercise == "bermudan" or exercised is None):
            return bermudans.swaption_on(left, self.notional, sign, market, cash=cash)
        expiry, legs = made or found[-1]
        if expiry > market.today:
            key = "settlement_amount" if self.exercised is None else "exercised"
            raise InputError(f"{key} is given, but the option only expires on {expiry}")
        last = options.cash_date(legs) if cash else max(leg.last_payment() for leg in legs)
        if exercised is False or last < market.today:
            return Parts()
        if cash:
            amount = self.settlement_amount
            if amount is None:
                amount = options.cash_estimate(legs, market)
            return Parts([Coupon("settlement", last, sign * amount)])
        if not made:
            advice = "true or false" if len(found) == 1 else "false, or exercised_on"
            raise InputError(f"it expired on {expiry}; give exercised: {advice}")
        return Parts(products.coupons_of(self._held(legs), market))

    def describe(self, trade: Trade, market: Market) -> Description:
        market = self.own_market(market)
        found = self.exercises(market)
        if trade.rate_options:
            return rate_positions.swaption(trade.rate_options[0], found, market)
        made = self.made(found, self._exercised, market)
        if made is None or self.settlement == "cash":
            return Description()
        return rate_positions.swap(self._held(made.legs), market)

    def _held(self, legs: Sequence[Leg]) -> list[Leg]:
        """Returns our side of the legs that an exercise has delivered."""
        return [replace(leg, notional=SIGNS[self.position] * leg.notional) for leg in legs]

    @property
    def _exercised(self) -> bool | None:
        """Returns whether it was exercised, which an agreed amount implies."""
        agreed = self.settlement == "cash" and self.settlement_amount is not None
        return True if agreed and self.exercised is None else self.exercised

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        yield from super().term_warnings(market)
        if self.exercise == "bermudan":
            yield from self._bermudan_warnings(market)
        elif self.start or self.dates or self.fixing_days or self.floating_leg:
            legs = self.all_legs(market)
            yield from options.early_fixing_warnings(legs[1], self._expiry(legs, market), market)
        if self.settlement == "cash" and self.settlement_amount is None:
            for coupon in self.parts(market).coupons:
                yield TradeWarning(
                    "cash estimate",
                    f"it has expired, and the {abs(coupon.known):,.0f} that is due on {coupon.pay} "
                    "is estimated from its swap's value today; give settlement_amount once it is "
                    "agreed",
                )

    def _bermudan_warnings(self, market: Market) -> Iterator[TradeWarning]:
        found = self.exercises(market)
        yield from self.exercise_warnings(found, self._exercised, market)
        first, *later = found
        if not (later or self.exercise_dates or self.last_exercise):
            text = f"exercise: bermudan has no effect, as no exercise follows that on {first.day}"
            yield TradeWarning("idle exercise", text)
        if self.notice and (self.start or self.dates):
            calendar = market.index(self.index).calendar
            meant = exercises.notice_day(first.start, self.notice, calendar)
            if meant != first.day:
                yield TradeWarning(
                    "first notice",
                    f"its first exercise is on the expiry, {first.day}, although a notice of "
                    f"{self.notice} would put it on {meant}",
                )

    def _stated_expiry(self, market: Market) -> date:
        return date_after(self.expiry, market.today, supported_index(self.index, market).calendar)

    def _expiry(self, legs: list[Leg], market: Market) -> date:
        """Returns the expiry on a business day. One on the swap's start rolls along with it."""
        stated = self._stated_expiry(market)
        expiry = adjust(stated, market.index(self.index).calendar, "following")
        return min(expiry, legs[0].dates()[0]) if stated == legs[0].start else expiry
