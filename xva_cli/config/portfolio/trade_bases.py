"""What the types of trade share: their common keys, and how terms resolve to flows and options."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from xva_cli.basel import rate_positions
from xva_cli.basel.positions import Description
from xva_cli.config.fields import Amount, Currency, Notional, Rate, When
from xva_cli.config.portfolio.leg_builder import LegBuilder, LegOutline
from xva_cli.config.portfolio.leg_terms import LegSection, LegTerms, date_after
from xva_cli.config.portfolio.unsupported import index_currency, market_in
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name, Section, require_one
from xva_cli.market.calendar_names import unlisted_holiday_warnings
from xva_cli.market.calendars import adjust
from xva_cli.market.market import Market
from xva_cli.periods import Period
from xva_cli.trades import schedule_checks, term_checks
from xva_cli.trades.coupons import Coupon, to_flows
from xva_cli.trades.curve_checks import curve_warnings
from xva_cli.trades.flows import Bermudan, Flows, Option, Trade, TradeWarning
from xva_cli.trades.legs import Leg
from xva_cli.trades.options import Parts, held_until, leg_limits
from xva_cli.trades.products import coupons_of

Side: TypeAlias = Literal["payer", "receiver"]
Positions: TypeAlias = tuple[Flows, tuple[Option, ...], tuple[Bermudan, ...]]

SIGNS = {"payer": 1, "receiver": -1, "long": 1, "short": -1, "receive": 1, "pay": -1}

_SETTLEMENT = timedelta(7)  # a forward swap may break a few days before it would start
_ALWAYS_EFFECTIVE = {"roll", "payment_lag", "day_count", "notional", "start"}
_DOUBTFUL_KEYS = frozenset(LegSection.model_fields) - _ALWAYS_EFFECTIVE


class BaseTrade(Section):
    """The keys that every trade has, and how its terms resolve to flows and options."""

    quoted: ClassVar[str | None] = None  # the key whose par value `xva price` reports

    id: Name
    currency: Currency | None = None
    fee: Annotated[float, Field(ge=-1e18, le=1e18)] | None = None
    fee_date: When | None = None

    def parts(self, market: Market) -> Parts:
        """Returns the coupons and options of the product itself, without premiums and fees."""
        return Parts()

    def extras(self, market: Market) -> list[Coupon]:
        """Returns the fees and premiums that are still to be paid."""
        return payment("fee", self.fee, self.fee_date, market)

    def index_names(self) -> list[str]:
        """Returns the names of the indices that give the trade its currency."""
        index = getattr(self, "index", None)
        return [index] if index else []

    def own_market(self, market: Market) -> Market:
        """Returns the market of its currency: the one stated, its indices', or the run's."""
        if self.currency:
            return market_in(self.currency, market)
        if not market.currencies:
            return market
        found = {index_currency(name, market) for name in self.index_names()}
        if len(found) > 1:
            raise InputError(
                f"its indices are in {' and '.join(sorted(found))}; book it as a "
                "cross_currency_swap"
            )
        return market.in_currency(found.pop()) if found else market

    def amount_currency(self, key: str, market: Market) -> str:
        """Returns the currency of the amounts under one of its keys."""
        return self.own_market(market).currency

    def resolve(self, market: Market) -> Trade:
        """Resolves the terms into a trade of dated flows and options."""
        market = self.own_market(market)
        flows, options, bermudans = self._positions(market)
        return Trade(
            self.id, flows, options, currency=market.currency, terms=self, bermudans=bermudans
        )

    @abstractmethod
    def describe(self, trade: Trade, market: Market) -> Description:
        """Describes ``trade``, resolved from these terms on the run's market, for SA-CCR."""

    def as_json(self) -> str:
        """Returns the terms as JSON, in one spelling wherever the trade was booked."""
        return self.model_dump_json(exclude={"id"}, exclude_none=True)

    def warnings(self, trade: Trade, market: Market) -> list[TradeWarning]:
        """Returns warnings about ``trade``, resolved from these terms, unless it has matured."""
        market = self.own_market(market)
        found = [*self.term_warnings(market), *curve_warnings(trade, market)]
        return [] if found and trade.matured else found

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        """Yields the warnings about the terms that are particular to the product."""
        yield from ()

    def _positions(self, market: Market) -> Positions:
        coupons, options, bermudans = self.parts(market)
        flows = to_flows([*coupons, *self.extras(market)], market)
        return (
            flows,
            tuple(item.option for item in options),
            tuple(item.option for item in bermudans),
        )


def payment(
    kind: str, amount: float | None, when: When | None, market: Market, calendar: str | None = None
) -> list[Coupon]:
    """Returns a fee or a premium if it is still to be paid, on a business day of ``calendar``."""
    if amount is None and when is None:
        return []
    if amount is None or when is None:
        raise InputError(f"{kind} and {kind}_date go together")
    calendar = market.calendar_named(calendar) if calendar else market.calendar
    day = adjust(date_after(when, market.today, calendar), calendar, "following")
    return [Coupon(kind, day, amount)] if day >= market.today else []


class StruckTrade(BaseTrade):
    """An option with one strike."""

    strike: Rate


class OptionTrade(BaseTrade):
    """The keys that every option has: its position and any premium."""

    position: Literal["long", "short"] = "long"
    premium: Amount | None = None
    premium_date: When | None = None

    def extras(self, market: Market) -> list[Coupon]:
        paid = None if self.premium is None else -SIGNS[self.position] * self.premium
        return super().extras(market) + payment("premium", paid, self.premium_date, market)


class WithLegs(LegTerms):
    """A trade that has legs. A type of trade outlines them, and its terms fill in the rest."""

    @abstractmethod
    def leg_sections(self) -> tuple[LegSection | None, ...]:
        """Returns each leg's own section, in the order of the trade's legs."""

    @abstractmethod
    def outlines(self, market: Market) -> list[LegOutline]: ...

    def has_periods(self, own: LegSection) -> bool:
        """Returns whether a leg's or the trade's terms say how that leg is cut into periods."""
        return bool(own.frequency or own.dates or self.dates or own.zero_coupon or self.zero_coupon)

    def builder(self, outlines: list[LegOutline], market: Market) -> LegBuilder:
        """Returns the builder of a trade that is struck today, and starts at the latest spot."""
        spot = max(item.index.spot_date(market.today) for item in outlines)
        index = outlines[0].index
        if not index.end_of_month and any(item.index.end_of_month for item in outlines):
            index = replace(index, end_of_month=True)  # one leg's rule moves the end of all
        return LegBuilder(self, index, market.today, spot, market)

    def all_legs(self, market: Market) -> list[Leg]:
        outlines = self.outlines(market)
        return self.builder(outlines, market).legs(outlines)

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        """Yields warnings about the legs' dates, and about terms that are doubtful or idle."""
        shared = self.stated(_DOUBTFUL_KEYS)
        stated = [
            shared | own.stated(_DOUBTFUL_KEYS) if own else shared for own in self.leg_sections()
        ]
        plain = all(len(terms) == 1 and _whole_months(terms) for terms in stated)
        if plain and all(item.index.fixed_frequency.months for item in self.outlines(market)):
            return  # true of most trades, so their legs need not be built here
        legs = list(zip(self.all_legs(market), stated, strict=True))
        if warning := _date_warning(legs):
            yield warning
        month_end = [leg for leg, terms in legs if terms.get("end_of_month")]
        yield from term_checks.idle_term_warnings([leg for leg, _ in legs], month_end)
        for leg, terms in legs:
            yield from term_checks.interest_warnings(leg, states_compounding="compounding" in terms)
        own_calendars = {leg.rule.calendar: leg.end for leg, terms in legs if "calendar" in terms}
        for calendar, end in own_calendars.items():
            yield from (
                TradeWarning(None, text) for text in unlisted_holiday_warnings(calendar, end)
            )


def _date_warning(legs: list[tuple[Leg, dict[str, Any]]]) -> TradeWarning | None:
    """Returns the first doubt about the dates of legs, each of which has its stated terms."""
    dated = [(leg, terms) for leg, terms in legs if not _whole_months(terms) or leg.rule.roll_day]
    in_months = [leg for leg, terms in legs if _whole_months(terms) and "stub" not in terms]
    return (
        schedule_checks.imm_warning([leg for leg, _ in dated])
        or schedule_checks.stub_warning([leg for leg, terms in dated if "stub" not in terms])
        or schedule_checks.odd_length_warning(in_months)
    )


def _whole_months(terms: dict[str, Any]) -> bool:
    """Returns whether a leg's length is given as a number of months or years."""
    lengths = [terms[key] for key in ("tenor", "end", "dates") if key in terms]
    return bool(lengths) and all(isinstance(one, Period) and one.months for one in lengths)


class OneNotional(WithLegs):
    """A short form, which states its notional and its end once for all its legs."""

    notional: Notional

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if not (self.has_end or all(own and own.has_end for own in self.leg_sections())):
            require_one(self, "tenor", "end")
        return self


class SwapTrade(WithLegs, BaseTrade):
    """A trade that consists of legs alone, up to any mandatory break."""

    break_date: When | None = None

    def parts(self, market: Market) -> Parts:
        legs = self.all_legs(market)
        if (day := self.break_day(legs)) and day < market.today:
            return Parts()
        legs = self.own_legs(legs)
        return Parts(coupons_of(legs, market)).plus(_limits(legs, market))

    def describe(self, trade: Trade, market: Market) -> Description:
        market = self.own_market(market)
        legs = self.all_legs(market)
        limits = rate_positions.caplets(_limits(legs, market).options, market)
        return rate_positions.swap(legs, market, self.break_day(legs)).plus(limits)

    def own_legs(self, legs: list[Leg]) -> list[Leg]:
        """Returns those of its legs that make up the flows in the trade's own currency."""
        return legs

    def break_day(self, legs: list[Leg]) -> date | None:
        """Returns the day on which the trade ends, and is settled at its value."""
        if self.break_date is None:
            return None
        calendar = legs[0].rule.calendar
        day = date_after(self.break_date, min(leg.start for leg in legs), calendar)
        return adjust(day, calendar, "following")

    def extras(self, market: Market) -> list[Coupon]:
        fees = super().extras(market)
        day = self.break_day(self.all_legs(market)) if fees and self.break_date else None
        return [] if day and day < market.today else fees

    def term_warnings(self, market: Market) -> Iterator[TradeWarning]:
        yield from super().term_warnings(market)
        if self.break_date is not None:
            legs = self.all_legs(market)
            day = self.break_day(legs)
            if day and day >= max(leg.last_payment() for leg in legs):
                text = f"the break on {day} has no effect, as no payment follows it"
                yield TradeWarning("idle break", text)

    def _positions(self, market: Market) -> Positions:
        legs = self.all_legs(market)
        day = self.break_day(legs)
        if day and day < market.today:
            if (start := min(leg.start for leg in legs)) - day > _SETTLEMENT:
                raise InputError(
                    f"its break on {day} is past, and came before its start on {start}; correct "
                    "the date, or remove the trade if it has ended"
                )
            legs = []
        legs = self.own_legs(legs)
        parts = [flows for leg in legs for flows in leg.flows(market)]
        fixed, listed, _ = _limits(legs, market)
        if others := [*fixed, *self.extras(market)]:
            parts.append(to_flows(others, market))
        return *held_until(day, parts, listed, market), ()


def _limits(legs: list[Leg], market: Market) -> Parts:
    """Returns the caplets and floorlets inside the legs."""
    parts = Parts()
    for leg in legs:
        if leg.limited:
            parts = parts.plus(leg_limits(leg, market))
    return parts
