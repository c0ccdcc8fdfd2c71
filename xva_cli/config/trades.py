"""Trades as a config describes them, and how each becomes flows."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from xva_cli.config.fields import Name, Notional, Rate, Section, When, require_one
from xva_cli.market.calendars import add_business_days, adjust, advance
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.market.periods import Period
from xva_cli.trades.flows import Trade
from xva_cli.trades.products import Swap, swaption


class _SwapTerms(Section):
    id: Name
    side: Literal["payer", "receiver"]
    notional: Notional
    index: Name
    start: When | None = None
    tenor: When | None = None
    end: When | None = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        require_one(self, "tenor", "end")
        return self

    def swap(self, index: Index, start: date, notional: float, rate: float) -> Swap:
        until = self.tenor or self.end
        end = until if isinstance(until, date) else advance(start, until or _NOW, index.calendar)
        return Swap(index, start, end, notional if self.side == "payer" else -notional, rate)


_NOW = Period(0, "D")


def _start_date(when: date | Period | None, today: date, spot: date, index: Index) -> date:
    """W, M and Y count from spot. Days count from ``today``, but not to before spot."""
    if isinstance(when, date):
        return when
    when = when or _NOW
    if when.unit in ("D", "BD"):
        return max(spot, advance(today, when, index.calendar))
    return when.after(spot)


class SwapSection(_SwapTerms):
    type: Literal["swap"]
    fixed_rate: Rate

    def resolve(self, market: Market) -> Trade:
        index = market.index(self.index)
        start = _start_date(self.start, market.today, index.spot_date(market.today), index)
        return Trade(self.id, self.swap(index, start, self.notional, self.fixed_rate).flows(market))


class SwaptionSection(_SwapTerms):
    type: Literal["swaption"]
    expiry: When
    strike: Rate
    position: Literal["long", "short"] = "long"
    settlement: Literal["physical"] = "physical"

    def resolve(self, market: Market) -> Trade:
        index, expiry = market.index(self.index), self.expiry
        if isinstance(expiry, Period):
            expiry = adjust(
                advance(market.today, expiry, index.calendar), index.calendar, "following"
            )
        settles = add_business_days(expiry, index.settlement_days, index.calendar)
        swap = self.swap(index, _start_date(self.start, expiry, settles, index), 1.0, self.strike)
        quantity = self.notional if self.position == "long" else -self.notional
        return Trade(self.id, options=(swaption(swap, expiry, quantity, market),))


TradeSection = Annotated[SwapSection | SwaptionSection, Field(discriminator="type")]
