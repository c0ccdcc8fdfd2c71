"""FX forwards, swaps and options as a config describes them."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from xva_cli.basel import fx_positions
from xva_cli.basel.positions import Description
from xva_cli.config.fields import Calendar, Currency, Notional, When
from xva_cli.config.market.sections import Pair
from xva_cli.config.portfolio.leg_terms import date_after
from xva_cli.config.portfolio.trade_bases import SIGNS, BaseTrade, OptionTrade
from xva_cli.config.portfolio.unsupported import market_in
from xva_cli.errors import InputError
from xva_cli.market.calendars import adjust
from xva_cli.market.currencies import sides
from xva_cli.market.fx_dates import delivery_calendar, option_dates, pair_calendar, spot_date
from xva_cli.market.market import Market
from xva_cli.trades import fx_products
from xva_cli.trades.flows import Trade, TradeWarning
from xva_cli.trades.fx_parts import FxParts
from xva_cli.trades.fx_products import Deal

_Price = Annotated[float, Field(ge=1e-9, le=1e9)]


class FxTrade(BaseTrade):
    """A trade in two currencies. Its `currency` is that of any fee or premium."""

    second_keys: ClassVar[tuple[str, ...]] = ()  # whose amounts are in its second currency

    @model_validator(mode="after")
    def _extras_have_a_currency(self) -> Self:
        for key in ("fee", "premium"):
            if getattr(self, key, None) and self.currency is None:
                raise InputError(f"give currency, to say which currency the {key} is in")
        return self

    @abstractmethod
    def currency_pair(self, market: Market) -> tuple[str, str]: ...

    @abstractmethod
    def fx_parts(self, market: Market) -> FxParts:
        """Returns the payments and options of the product itself, without premiums and fees."""

    def break_on(self, market: Market) -> date | None:
        """Returns the day on which the trade ends, and is settled at its value."""
        return None

    def amount_currency(self, key: str, market: Market) -> str:
        if key in ("fee", "premium"):
            return super().amount_currency(key, market)
        return self.currency_pair(market)[key in self.second_keys]

    def resolve(self, market: Market) -> Trade:
        first, second = self.currency_pair(market)
        if first == second:
            raise InputError(f"it needs two currencies, but both are {first}")
        for currency in (first, second):
            market_in(currency, market)
        positions = self.fx_parts(market).positions(self.id, market, self.break_on(market))
        return replace(super().resolve(market), fx=positions)


class DealTrade(FxTrade):
    """An exchange of amounts, on business days of both currencies or of its own `calendar`."""

    calendar: Calendar | None = None

    @abstractmethod
    def deal(self, market: Market) -> Deal:
        """Returns the exchange that it is, or ends with, or that its holder may choose."""

    def _calendar(self, market: Market) -> str:
        if self.calendar:
            return market.calendar_named(self.calendar)
        return pair_calendar(market, *self.currency_pair(market))

    def _from_today(self, when: When, market: Market) -> date:
        calendar = self._calendar(market)
        return adjust(date_after(when, market.today, calendar), calendar, "following")

    def _from_spot(self, when: When | None, traded: date, market: Market) -> date:
        """Returns a day of delivery. A period counts from the spot date of ``traded``."""
        calendar = self._calendar(market)
        if isinstance(when, date):
            return adjust(when, calendar, "following")
        pair = self.currency_pair(market)
        if not self.calendar:
            calendar = delivery_calendar(market, *pair)
        day = spot_date(market, *pair, traded)
        if when:
            day = date_after(when, day, calendar, end_of_month=True)
        return adjust(day, calendar, "modified_following" if when and when.months else "following")


class FxForwardSection(DealTrade):
    """An exchange of two amounts. With a `settlement_currency`, it is non-deliverable."""

    second_keys = ("sell_amount",)

    type: Literal["fx_forward"]
    delivery: When
    buy_currency: Currency
    buy_amount: Notional
    sell_currency: Currency
    sell_amount: Notional
    settlement_currency: Currency | None = None
    fixing_date: When | None = None

    @model_validator(mode="after")
    def _fixes_if_not_delivered(self) -> Self:
        if (self.settlement_currency is None) != (self.fixing_date is None):
            raise InputError(
                "a non-deliverable forward needs both settlement_currency and fixing_date, and a "
                "deliverable one takes neither"
            )
        return self

    def currency_pair(self, market: Market) -> tuple[str, str]:
        return self.buy_currency, self.sell_currency

    def deal(self, market: Market) -> Deal:
        day = self._from_spot(self.delivery, market.today, market)
        return Deal(self.buy_currency, self.sell_currency, self.buy_amount, self.sell_amount, day)

    def fx_parts(self, market: Market) -> FxParts:
        deal = self.deal(market)
        if self.settlement_currency and (fixing := self._fixing(market)):
            settled = deal.priced_in(self.settlement_currency)
            return fx_products.non_deliverable(settled, fixing, market)
        return fx_products.delivered([deal], market)

    def describe(self, trade: Trade, market: Market) -> Description:
        return fx_positions.forward(self.deal(market), market, self._fixing(market))

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        deal = self.deal(market)
        yield from fx_products.rate_warnings("the ratio of its amounts", deal, market)
        if fixing := self._fixing(market):
            yield from fx_products.late_settlement_warnings(deal, fixing, market)
        if fixing == market.today:
            yield from fx_products.todays_fixing_warnings(deal.foreign, deal.domestic, market)

    def _fixing(self, market: Market) -> date | None:
        """Returns the day of the fixing. A date stands, as one centre alone may publish it."""
        if self.fixing_date is None or isinstance(self.fixing_date, date):
            return self.fixing_date
        return self._from_today(self.fixing_date, market)


class _OnPair(DealTrade):
    """A trade on a `notional` in the first currency of a `pair`, at prices in the second."""

    pair: Pair
    notional: Notional

    def currency_pair(self, market: Market) -> tuple[str, str]:
        return sides(self.pair)

    def _deal(self, amount: float, rate: float, delivery: date) -> Deal:
        return Deal(*sides(self.pair), amount, amount * rate, delivery)


class FxSwapSection(_OnPair):
    """Two opposite exchanges. `buy_sell` buys the pair's first currency, and later sells it."""

    type: Literal["fx_swap"]
    side: Literal["buy_sell", "sell_buy"]
    near_date: When | None = None
    near_rate: _Price
    far_date: When
    far_rate: _Price
    far_notional: Notional | None = None

    def deals(self, market: Market) -> tuple[Deal, Deal]:
        near, far = (
            self._from_spot(when, market.today, market) for when in (self.near_date, self.far_date)
        )
        if far <= near:
            raise InputError(f"its far_date, {far}, is not after its near_date, {near}")
        sign = 1 if self.side == "buy_sell" else -1
        return (
            self._deal(sign * self.notional, self.near_rate, near),
            self._deal(-sign * (self.far_notional or self.notional), self.far_rate, far),
        )

    def deal(self, market: Market) -> Deal:
        return self.deals(market)[1]

    def fx_parts(self, market: Market) -> FxParts:
        return fx_products.delivered(self.deals(market), market)

    def describe(self, trade: Trade, market: Market) -> Description:
        near, far = (fx_positions.forward(deal, market) for deal in self.deals(market))
        return near.plus(far)

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        for key, deal in zip(("near_rate", "far_rate"), self.deals(market), strict=True):
            if deal.delivery >= market.today:
                yield from fx_products.rate_warnings(f"its {key}", deal, market)


class FxOptionSection(_OnPair, OptionTrade):
    """A European option. A `call` buys `notional` of the pair's first currency at `strike`."""

    type: Literal["fx_option"]
    option: Literal["call", "put"]
    strike: _Price
    expiry: When
    delivery: When | None = None
    settlement: Literal["physical", "cash"] = "physical"
    settlement_currency: Currency | None = None
    exercised: bool | None = None

    @model_validator(mode="after")
    def _keys_suit_the_settlement(self) -> Self:
        if self.settlement == "physical" and self.settlement_currency:
            raise InputError("settlement_currency is for an option with settlement: cash")
        if self.settlement == "cash" and self.exercised is not None:
            raise InputError("the fixing decides an option with settlement: cash; remove exercised")
        return self

    def deal(self, market: Market) -> Deal:
        expiry = self._expiry(market)
        delivery = self._from_spot(self.delivery, expiry, market)
        if self.delivery is None and (quoted := self._quoted_dates(market)):
            delivery = quoted[1]
        if delivery < expiry:
            raise InputError(f"its delivery on {delivery} comes before its expiry on {expiry}")
        amount = self.notional if self.option == "call" else -self.notional
        return self._deal(amount, self.strike, delivery)

    def fx_parts(self, market: Market) -> FxParts:
        expiry = self._expiry(market)
        deal = self.deal(market)
        sign = SIGNS[self.position]
        if self.exercised is not None and expiry > market.today:
            raise InputError(f"exercised is given, but the option only expires on {expiry}")
        if self.exercised is False or deal.delivery < market.today:
            return FxParts()
        if self.settlement == "cash":
            settled = deal.priced_in(self.settlement_currency or deal.domestic)
            return fx_products.cash_option(settled, expiry, sign, market)
        if self.exercised:
            return fx_products.delivered([self._ours(deal)], market)
        if expiry < market.today:
            raise InputError(f"it expired on {expiry}; give exercised: true or false")
        return fx_products.physical_option(deal, expiry, sign, market)

    def describe(self, trade: Trade, market: Market) -> Description:
        deal, sign = self.deal(market), SIGNS[self.position]
        if trade.fx and trade.fx.options:
            cash = self.settlement == "cash"
            return fx_positions.option(deal, self._expiry(market), sign, market, cash=cash)
        return fx_positions.forward(self._ours(deal), market) if self.exercised else Description()

    def _ours(self, deal: Deal) -> Deal:
        """Returns our side of the deal that an exercise has delivered."""
        sign = SIGNS[self.position]
        return deal._replace(amount=sign * deal.amount, cost=sign * deal.cost)

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        deal = self.deal(market)
        yield from fx_products.rate_warnings("its strike", deal, market)
        expiry = self._expiry(market)
        yield from fx_products.late_settlement_warnings(deal, expiry, market)
        if expiry == market.today and self.settlement == "cash":
            yield from fx_products.todays_fixing_warnings(deal.foreign, deal.domestic, market)

    def _expiry(self, market: Market) -> date:
        quoted = self._quoted_dates(market)
        return quoted[0] if quoted else self._from_today(self.expiry, market)

    def _quoted_dates(self, market: Market) -> tuple[date, date] | None:
        """Returns the market's expiry and delivery, where the trade states just their tenor."""
        if self.calendar or isinstance(self.expiry, date):
            return None
        return option_dates(market, *sides(self.pair), self.expiry)
