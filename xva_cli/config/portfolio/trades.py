"""The types of trade as a config describes them, and how each becomes coupons and options."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from xva_cli.basel import rate_positions
from xva_cli.basel.positions import Description
from xva_cli.config.fields import Calendar, Notional, Rate, When
from xva_cli.config.portfolio.cross_currency_swaps import CrossCurrencySwapSection
from xva_cli.config.portfolio.fx_trades import FxForwardSection, FxOptionSection, FxSwapSection
from xva_cli.config.portfolio.leg_builder import LegOutline
from xva_cli.config.portfolio.leg_terms import LegSection, ListedLegSection, date_after, start_date
from xva_cli.config.portfolio.swaps import SwapSection, SwaptionSection
from xva_cli.config.portfolio.trade_bases import (
    SIGNS,
    BaseTrade,
    OneNotional,
    OptionTrade,
    Side,
    StruckTrade,
    SwapTrade,
    payment,
)
from xva_cli.config.portfolio.unsupported import refuse_unsupported, supported_index
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name
from xva_cli.market.calendars import adjust
from xva_cli.market.market import Market
from xva_cli.trades import options, products
from xva_cli.trades.coupons import Coupon
from xva_cli.trades.flows import Trade, TradeWarning
from xva_cli.trades.legs import Leg
from xva_cli.trades.options import Parts

MOST_LEGS = 9


class FeeSection(BaseTrade):
    """A single payment on `fee_date`: received if `fee` is positive, and paid if negative."""

    type: Literal["fee"]
    calendar: Calendar | None = None

    @model_validator(mode="after")
    def _has_fee(self) -> Self:
        if self.fee is None:
            raise InputError("a trade of type fee needs the keys fee and fee_date")
        return self

    def describe(self, trade: Trade, market: Market) -> Description:
        return Description()

    def extras(self, market: Market) -> list[Coupon]:
        return payment("fee", self.fee, self.fee_date, market, self.calendar)


class LegsSection(SwapTrade):
    """The general form of a swap: a list of fixed and floating legs, each paid or received."""

    type: Literal["legs"]
    legs: Annotated[tuple[ListedLegSection, ...], Field(min_length=1, max_length=MOST_LEGS)]

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return self.legs

    def index_names(self) -> list[str]:
        return [leg.index for leg in self.legs if leg.index]

    def outlines(self, market: Market) -> list[LegOutline]:
        """Returns the legs. A fixed one has the conventions of the first floating leg's index."""
        indices = {leg.index: supported_index(leg.index, market) for leg in self.legs if leg.index}
        usual = next(iter(indices.values()), None) or market.index_of_curve(market.discount_curve)
        for leg in () if indices else self.legs:
            if not (self.has_periods(leg) and leg.day_count):
                raise InputError("with no floating leg, each leg needs frequency and day_count")
        return [
            LegOutline(
                indices[leg.index] if leg.index else usual,
                leg.index is not None,
                SIGNS[leg.side],
                leg.rate,
                leg,
            )
            for leg in self.legs
        ]


class BasisSwapSection(OneNotional, SwapTrade):
    """A swap of one floating index against another, each with an optional spread."""

    quoted = "receive_spread"

    type: Literal["basis_swap"]
    pay_index: Name
    receive_index: Name
    pay_spread: Rate = 0.0
    receive_spread: Rate = 0.0
    pay_leg: LegSection | None = None
    receive_leg: LegSection | None = None

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return self.pay_leg, self.receive_leg

    def index_names(self) -> list[str]:
        return [self.pay_index, self.receive_index]

    def outlines(self, market: Market) -> list[LegOutline]:
        paid = supported_index(self.pay_index, market)
        received = supported_index(self.receive_index, market)
        return [
            LegOutline(paid, True, -1, self.pay_spread, self.pay_leg),
            LegOutline(received, True, 1, self.receive_spread, self.receive_leg),
        ]


class FraSection(BaseTrade):
    """A forward rate agreement. Without `tenor` or `end`, it covers one period of its index."""

    quoted = "fixed_rate"

    type: Literal["fra"]
    side: Side
    notional: Notional
    index: Name
    start: When
    tenor: When | None = None
    end: When | None = None
    fixed_rate: Rate

    def parts(self, market: Market) -> Parts:
        index = supported_index(self.index, market)
        size = SIGNS[self.side] * self.notional
        span = self._span(market)
        return Parts(products.forward_rate_agreement(index, *span, size, self.fixed_rate, market))

    def describe(self, trade: Trade, market: Market) -> Description:
        market = self.own_market(market)
        coupons = self.parts(market).coupons
        return Description.of(*(rate_positions.one_period(item, market) for item in coupons))

    def period(self, market: Market) -> Leg:
        """Returns the FRA's period as a floating leg, which is paid at its start."""
        index = market.index(self.index)
        leg = products.floating_leg(index, self._span(market), self.notional)
        rule = replace(leg.rule, calendar=index.calendar, dates=(leg.start, leg.end))
        return replace(leg, rule=rule, payment_lag=0)

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        return products.broken_fra_warnings(market.index(self.index), *self._span(market))

    def _span(self, market: Market) -> tuple[date, date]:
        if self.tenor and self.end:
            raise InputError("give tenor or end, not both")
        index = supported_index(self.index, market)
        start = start_date(self.start, market.today, index.spot_date(market.today), index.calendar)
        start = adjust(start, index.calendar, index.roll)
        until = self.tenor or self.end or index.floating_frequency
        # As the deposit behind the index does, it runs from a month's end to a month's end.
        return start, date_after(until, start, index.calendar, end_of_month=True)


class _OnFloatingLeg(OneNotional):
    """The keys of options on the coupons of one floating leg."""

    index: Name
    floating_leg: LegSection | None = None

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return (self.floating_leg,)

    def outlines(self, market: Market) -> list[LegOutline]:
        return [LegOutline(supported_index(self.index, market), True, 1, 0.0, self.floating_leg)]

    def _leg(self, sign: int, market: Market) -> Leg:
        (leg,) = self.all_legs(market)
        if leg.exchanges:
            raise InputError("a cap, floor or collar exchanges no notional")
        return replace(leg, notional=sign * leg.notional)


class CapFloorSection(_OnFloatingLeg, OptionTrade, StruckTrade):
    """A cap or a floor on the coupons of a floating leg."""

    quoted = "strike"

    type: Literal["cap", "floor"]

    def parts(self, market: Market) -> Parts:
        leg = self._leg(SIGNS[self.position], market)
        if leg.limited:
            raise InputError(f"a {self.type} has a strike; the keys cap and floor make a collar")
        return options.cap_or_floor(leg, self.strike, 1 if self.type == "cap" else -1, market)

    def describe(self, trade: Trade, market: Market) -> Description:
        market = self.own_market(market)
        return rate_positions.cap(self.all_legs(market), self.parts(market).options, market)


class CollarSection(_OnFloatingLeg, OptionTrade):
    """A cap at the rate `cap` and a floor at the rate `floor`. The long side buys the cap."""

    type: Literal["collar"]
    cap: Rate
    floor: Rate

    def parts(self, market: Market) -> Parts:
        # Whoever pays a collared leg holds the cap, and has sold the floor.
        return options.leg_limits(self._leg(-SIGNS[self.position], market), market)

    def describe(self, trade: Trade, market: Market) -> Description:
        market = self.own_market(market)
        return rate_positions.cap(self.all_legs(market), self.parts(market).options, market)


AnyTrade: TypeAlias = (
    SwapSection
    | BasisSwapSection
    | LegsSection
    | FraSection
    | SwaptionSection
    | CapFloorSection
    | CollarSection
    | FeeSection
    | FxForwardSection
    | FxSwapSection
    | FxOptionSection
    | CrossCurrencySwapSection
)
TradeSection = Annotated[AnyTrade, Field(discriminator="type"), BeforeValidator(refuse_unsupported)]
