"""Trades as a config describes them, and how each becomes coupons and options."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from xva_cli.config.fields import Amount, Currency, Notional, Rate, When
from xva_cli.config.portfolio.leg_terms import LegSection, Schedule, date_after, start_date
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name, Section
from xva_cli.market.calendars import add_business_days, adjust
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades import products
from xva_cli.trades.coupons import Coupon, to_flows
from xva_cli.trades.curve_checks import curve_warnings
from xva_cli.trades.flows import Flows, Option, Trade, TradeWarning
from xva_cli.trades.legs import Leg

Parts: TypeAlias = tuple[list[Coupon], list[Option]]
Side: TypeAlias = Literal["payer", "receiver"]

_SIGNS = {"payer": 1, "receiver": -1, "long": 1, "short": -1, "cap": 1, "floor": -1}


class _Trade(Section):
    """The keys that every trade has, and how its terms resolve to flows and options."""

    quoted: ClassVar[str | None] = None  # the key whose par value `xva price` reports

    id: Name
    currency: Currency | None = None
    fee: Annotated[float, Field(ge=-1e18, le=1e18)] | None = None
    fee_date: When | None = None

    def parts(self, market: Market) -> Parts:
        """Returns the coupons and options of the product itself, without premiums and fees."""
        return [], []

    def extras(self, market: Market) -> list[Coupon]:
        """Returns the fees and premiums that are still to be paid."""
        return _payment("fee", self.fee, self.fee_date, market)

    def resolve(self, market: Market) -> Trade:
        """Resolves the terms into a trade of dated flows and options."""
        if self.currency not in (None, market.currency):
            raise InputError(
                f"the trade is in {self.currency}, but the run is in {market.currency}"
            )
        flows, options = self._positions(market)
        return Trade(self.id, flows, options, currency=market.currency, terms=self)

    def as_json(self) -> str:
        """Returns the terms as JSON, in one spelling wherever the trade was booked."""
        return self.model_dump_json(exclude={"id"}, exclude_none=True)

    def warnings(self, trade: Trade, market: Market) -> list[TradeWarning]:
        """Returns warnings about ``trade``, resolved from these terms, unless it has matured."""
        found = [*self.term_warnings(market), *curve_warnings(trade, market)]
        return [] if found and trade.matured else found

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        """Yields the warnings about the terms that are particular to the product."""
        yield from ()

    def _positions(self, market: Market) -> tuple[Flows, tuple[Option, ...]]:
        coupons, options = self.parts(market)
        return to_flows(coupons + self.extras(market), market), tuple(options)


class _Swap(Schedule, _Trade):
    """A trade that consists of legs alone, with no option."""

    def parts(self, market: Market) -> Parts:
        return products.coupons_of(self.all_legs(market), market), []

    def _positions(self, market: Market) -> tuple[Flows, tuple[Option, ...]]:
        parts = [flows for leg in self.all_legs(market) for flows in leg.flows(market)]
        if extras := self.extras(market):
            parts.append(to_flows(extras, market))
        return Flows.join(parts), ()


def _payment(kind: str, amount: float | None, when: When | None, market: Market) -> list[Coupon]:
    if amount is None and when is None:
        return []
    if amount is None or when is None:
        raise InputError(f"{kind} and {kind}_date go together")
    day = adjust(date_after(when, market.today, market.calendar), market.calendar, "following")
    return [Coupon(kind, day, amount)] if day >= market.today else []


class FeeSection(_Trade):
    """A single payment on `fee_date`: received if `fee` is positive, and paid if negative."""

    type: Literal["fee"]

    @model_validator(mode="after")
    def _has_fee(self) -> Self:
        if self.fee is None:
            raise InputError("a trade of type fee needs the keys fee and fee_date")
        return self


class _FixedAgainstFloating(Schedule):
    """The keys of a fixed leg against a floating one, which swaps and swaptions share."""

    side: Side
    index: Name
    spread: Rate = 0.0
    fixed_leg: LegSection | None = None
    floating_leg: LegSection | None = None

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return self.fixed_leg, self.floating_leg

    def legs(self, index: Index, span: tuple[date, date], size: float, rate: float) -> list[Leg]:
        """Returns the fixed leg at ``rate`` and the floating leg, on a notional of ``size``."""
        fixed, floating = products.Swap(index, *span, _SIGNS[self.side] * size, rate).legs()
        floating = replace(floating, rate=self.spread) if self.spread else floating
        return [
            self.customised(fixed, self.fixed_leg),
            self.customised(floating, self.floating_leg),
        ]


class SwapSection(_FixedAgainstFloating, _Swap):
    """A swap of a fixed rate against an index. A `payer` pays the fixed rate."""

    quoted = "fixed_rate"

    type: Literal["swap"]
    fixed_rate: Rate

    def all_legs(self, market: Market) -> list[Leg]:
        index = market.index(self.index)
        span = self.span(index, market.today, index.spot_date(market.today))
        return self.legs(index, span, self.notional, self.fixed_rate)


def _floating_leg(terms: Schedule, index: Index, span: tuple[date, date], sign: int) -> Leg:
    return products.Swap(index, *span, sign * terms.notional, 0.0).legs()[1]


class BasisSwapSection(_Swap):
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

    def all_legs(self, market: Market) -> list[Leg]:
        paid, received = market.index(self.pay_index), market.index(self.receive_index)
        spot = max(index.spot_date(market.today) for index in (paid, received))
        span = self.span(paid, market.today, spot)
        return [
            self.customised(replace(_floating_leg(self, index, span, sign), rate=spread), own)
            for index, sign, spread, own in (
                (paid, -1, self.pay_spread, self.pay_leg),
                (received, 1, self.receive_spread, self.receive_leg),
            )
        ]


class FraSection(_Trade):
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
        index = market.index(self.index)
        size = _SIGNS[self.side] * self.notional
        span = self._span(market)
        return products.forward_rate_agreement(index, *span, size, self.fixed_rate, market), []

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        return products.broken_fra_warnings(market.index(self.index), *self._span(market))

    def _span(self, market: Market) -> tuple[date, date]:
        if self.tenor and self.end:
            raise InputError("give tenor or end, not both")
        index = market.index(self.index)
        start = start_date(self.start, market.today, index.spot_date(market.today), index.calendar)
        start = adjust(start, index.calendar, index.roll)
        until = self.tenor or self.end or index.floating_frequency
        # As the deposit behind the index does, it runs from a month's end to a month's end.
        return start, date_after(until, start, index.calendar, end_of_month=True)


class _Option(_Trade):
    """The keys that every option has: its strike, its position and any premium."""

    strike: Rate
    position: Literal["long", "short"] = "long"
    premium: Amount | None = None
    premium_date: When | None = None

    def extras(self, market: Market) -> list[Coupon]:
        paid = None if self.premium is None else -_SIGNS[self.position] * self.premium
        return super().extras(market) + _payment("premium", paid, self.premium_date, market)


class SwaptionSection(_FixedAgainstFloating, _Option):
    """A European option on a swap, settled physically or in cash."""

    quoted = "strike"

    type: Literal["swaption"]
    expiry: When
    settlement: Literal["physical", "cash"] = "physical"
    exercised: bool | None = None

    def all_legs(self, market: Market) -> list[Leg]:
        """Returns the legs of the underlying swap, per unit of notional."""
        index = market.index(self.index)
        return self.legs(index, self._dates(index, market)[1], 1.0, self.strike)

    def _dates(self, index: Index, market: Market) -> tuple[date, tuple[date, date]]:
        """Returns the expiry, and the start and end of the underlying swap."""
        expiry = date_after(self.expiry, market.today, index.calendar)
        expiry = adjust(expiry, index.calendar, "following")
        spot = add_business_days(expiry, index.settlement_days, index.calendar)
        return expiry, self.span(index, expiry, spot)

    def parts(self, market: Market) -> Parts:
        index = market.index(self.index)
        expiry, span = self._dates(index, market)
        quantity = _SIGNS[self.position] * self.notional
        cash = self.settlement == "cash"
        legs = self.legs(index, span, 1.0, self.strike)
        if self.exercised is None and expiry >= market.today:
            return [], [products.swaption(legs, expiry, quantity, market, cash=cash)]
        if expiry > market.today:
            raise InputError(f"exercised is given, but the option only expires on {expiry}")
        last = products.cash_date(legs) if cash else max(leg.last_payment() for leg in legs)
        if self.exercised is False or last < market.today:
            return [], []
        if cash:
            raise InputError(
                f"it expired on {expiry} and settles on {last}; give exercised: false, "
                "and any cash amount that is due as its fee"
            )
        if self.exercised is None:
            raise InputError(f"it expired on {expiry}; give exercised: true or false")
        return products.coupons_of(self.legs(index, span, quantity, self.strike), market), []


class CapFloorSection(Schedule, _Option):
    """A cap or a floor on the coupons of a floating leg."""

    quoted = "strike"

    type: Literal["cap", "floor"]
    index: Name
    floating_leg: LegSection | None = None

    def leg_sections(self) -> tuple[LegSection | None, ...]:
        return (self.floating_leg,)

    def all_legs(self, market: Market) -> list[Leg]:
        return [self.leg(market)]

    def leg(self, market: Market) -> Leg:
        """Returns the floating leg whose coupons are capped or floored."""
        index = market.index(self.index)
        span = self.span(index, market.today, index.spot_date(market.today))
        leg = _floating_leg(self, index, span, _SIGNS[self.position])
        return self.customised(leg, self.floating_leg)

    def parts(self, market: Market) -> Parts:
        return products.cap_or_floor(self.leg(market), self.strike, _SIGNS[self.type], market)


AnyTrade: TypeAlias = (
    SwapSection | BasisSwapSection | FraSection | SwaptionSection | CapFloorSection | FeeSection
)
TradeSection = Annotated[AnyTrade, Field(discriminator="type")]
