"""Cross-currency swaps as a config describes them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Literal, Self, get_args

from pydantic import model_validator

from xva_cli.basel import fx_positions
from xva_cli.basel.positions import Description
from xva_cli.config.fields import BusinessDays, Currency
from xva_cli.config.portfolio.fx_trades import FxTrade
from xva_cli.config.portfolio.leg_builder import LegBuilder, LegOutline
from xva_cli.config.portfolio.leg_terms import RatedLegSection
from xva_cli.config.portfolio.trade_bases import SwapTrade
from xva_cli.config.portfolio.unsupported import index_currency, supported_index
from xva_cli.errors import InputError
from xva_cli.market.fx_dates import pair_calendar, spot_date
from xva_cli.market.market import Market
from xva_cli.periods import Period
from xva_cli.trades.cross_currency import CurrencyLeg, constant_notional_swap, resetting_swap
from xva_cli.trades.flows import Trade, TradeWarning
from xva_cli.trades.fx_parts import FxParts
from xva_cli.trades.fx_products import Deal, rate_warnings, todays_fixing_warnings
from xva_cli.trades.index_rates import fixing_date
from xva_cli.trades.legs import Exchange, Leg

_USUAL_FREQUENCY = Period(3, "M")  # of a leg on an overnight index


class CurrencyLegSection(RatedLegSection):
    """A leg of a cross-currency swap. With `resets`, its notional follows the other leg's."""

    currency: Currency | None = None
    resets: bool | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.index is None and self.currency is None:
            raise InputError("a fixed leg needs a currency")
        if self.notional is None and not self.resets:
            raise InputError("give the leg's notional")
        if self.resets and self.notional_steps:
            raise InputError("a leg that resets follows the other leg's notional_steps")
        return self


class CrossCurrencySwapSection(FxTrade, SwapTrade):
    """A swap of two legs in different currencies, which exchange their notionals."""

    second_keys = ("pay_leg",)

    type: Literal["cross_currency_swap"]
    receive_leg: CurrencyLegSection
    pay_leg: CurrencyLegSection
    fx_fixing_days: BusinessDays = 2

    @model_validator(mode="after")
    def _legs_agree(self) -> Self:
        if self.notional or self.notional_steps:
            raise InputError("its legs differ in currency, so give each its own notional and steps")
        if self.receive_leg.resets and self.pay_leg.resets:
            raise InputError("only one leg can reset, as it follows the other leg's notional")
        if len({self._exchanges(own) for own in self.leg_sections()}) > 1:
            raise InputError("notional_exchange differs between its legs; give it on the trade")
        for own in self.leg_sections():
            if own.index is None and not (own.day_count and self.has_periods(own)):
                raise InputError("a fixed leg needs frequency and day_count")
        return self

    def leg_sections(self) -> tuple[CurrencyLegSection, CurrencyLegSection]:
        return self.receive_leg, self.pay_leg

    def currency_pair(self, market: Market) -> tuple[str, str]:
        received, paid = (
            own.currency or index_currency(own.index or "", market) for own in self.leg_sections()
        )
        return received, paid

    def outlines(self, market: Market) -> list[LegOutline]:
        """Returns the legs, which have the business days of both currencies."""
        pair = self.currency_pair(market)
        calendar = pair_calendar(market, *pair)
        outlines = []
        for own, currency, sign in zip(self.leg_sections(), pair, (1, -1), strict=True):
            home = market.in_currency(currency)
            usual = home.index_of_curve(home.discount_curve)
            index = replace(
                supported_index(own.index, home) if own.index else usual,
                swap_calendar=calendar,
                fixed_frequency=_USUAL_FREQUENCY,
                single_payment_up_to=None,
            )
            sized = own if own.notional else own.model_copy(update={"notional": 1.0})
            outlines.append(LegOutline(index, own.index is not None, sign, own.rate, sized))
        if any(item.index.end_of_month for item in outlines):  # so that both legs keep one rule
            for item in outlines:
                item.index = replace(item.index, end_of_month=True)
        return outlines

    def builder(self, outlines: list[LegOutline], market: Market) -> LegBuilder:
        """Returns the builder of a swap that starts on the FX spot date, or its indices' later."""
        spots = [item.index.spot_date(market.today) for item in outlines if item.index.tenor]
        spot = max([spot_date(market, *self.currency_pair(market), market.today), *spots])
        return LegBuilder(self, outlines[0].index, market.today, spot, market)

    def all_legs(self, market: Market) -> list[Leg]:
        exchanges = self._exchanges(self.receive_leg)
        return [replace(leg, exchanges=exchanges) for leg in super().all_legs(market)]

    def own_legs(self, legs: list[Leg]) -> list[Leg]:
        return []

    def break_on(self, market: Market) -> date | None:
        return self.break_day(self.all_legs(market)) if self.break_date else None

    def fx_parts(self, market: Market) -> FxParts:
        legs = self.all_legs(market)
        if (day := self.break_day(legs)) and day < market.today:
            return FxParts()
        both = list(map(CurrencyLeg, self.currency_pair(market), legs))
        for place, own in enumerate(self.leg_sections()):
            if own.resets:
                _check_resets(legs[place], legs[1 - place])
                is_known = own.notional is not None
                return resetting_swap(
                    both[place],
                    both[1 - place],
                    self.fx_fixing_days,
                    market,
                    first_is_known=is_known,
                )
        return constant_notional_swap(both, market)

    def describe(self, trade: Trade, market: Market) -> Description:
        legs = list(map(CurrencyLeg, self.currency_pair(market), self.all_legs(market)))
        resets = [bool(own.resets) for own in self.leg_sections()]
        return fx_positions.cross_currency_swap(legs, resets, market, self.break_on(market))

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        yield from super().term_warnings(market)
        received, paid = legs = self.all_legs(market)
        resetting = [leg for leg, own in zip(legs, self.leg_sections(), strict=True) if own.resets]
        is_stated = all(own.notional for own in self.leg_sections())
        if is_stated and all(leg.dates()[1] >= market.today for leg in resetting):
            sizes = received.notional, -paid.notional
            deal = Deal(*self.currency_pair(market), *sizes, received.start)
            yield from rate_warnings("the ratio of its notionals", deal, market)
        # The first period has its notional, or without a dated start is struck at today's spot.
        skipped = 1 if is_stated or not isinstance(self.start, date) else 0
        for leg in resetting:
            starts = leg.dates()[skipped:-1]
            days = (fixing_date(day, leg.rule.calendar, self.fx_fixing_days) for day in starts)
            if market.today in days:
                yield from todays_fixing_warnings(*self.currency_pair(market), market)
        if is_stated and any(len(leg.dates()) == 2 for leg in resetting):
            yield TradeWarning("idle resets", "resets has no effect, as the leg has one period")
        if not resetting and bool(received.steps) != bool(paid.steps):
            text = "only one of its legs has notional_steps; check that the other needs none"
            yield TradeWarning("one leg steps", text)
        if received.exchanges == {"initial", "final"} and (received.steps or paid.steps):
            text = "its steps in notional are not paid; if they are, add steps to notional_exchange"
            yield TradeWarning("steps not exchanged", text)

    def _exchanges(self, own: CurrencyLegSection) -> frozenset[Exchange]:
        stated = (own.notional_exchange, self.notional_exchange, get_args(Exchange))
        return frozenset(next(names for names in stated if names is not None))


def _check_resets(leg: Leg, other: Leg) -> None:
    if leg.limited:
        raise InputError("a cap or floor on a leg that resets is not supported")
    if (leg.start, leg.end) != (other.start, other.end):
        raise InputError("a leg that resets needs the same start and end as the other leg")
    if leg.exchanges and "steps" not in leg.exchanges:
        raise InputError(
            "each reset pays the change in notional, so notional_exchange must include steps"
        )
