"""The `swaptions` section: tables of quotes, each of a stated kind."""

import functools
import logging
import math
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from xva_cli.config.fields import FileName, Name
from xva_cli.config.files import InputFiles
from xva_cli.config.market_data import DATING_COLUMNS, stale_notes, stated_dates
from xva_cli.config.tables import Table, TableSource, read_table, with_units
from xva_cli.config.trades import SwaptionSection
from xva_cli.errors import InputError, within
from xva_cli.market.market import Market
from xva_cli.market.periods import DAYS_PER_YEAR, Period
from xva_cli.models.quotes import Quote, Swaption, Swaptions

Shift = Annotated[float, Field(ge=0, le=0.5)]

# Beyond these, a quote is taken for one in another unit.
_LARGEST_VOLATILITY = {"normal_volatility": 0.1, "lognormal_volatility": 5.0}


class QuotesSection(TableSource):
    file: FileName
    index: Name
    kind: Literal["spot_premium", "forward_premium", "normal_volatility", "lognormal_volatility"]
    option: Literal["straddle", "out_of_the_money", "payer", "receiver"] | None = None
    shift: Shift | None = None
    unit: Literal["decimal", "pct", "bp"] = "decimal"

    @model_validator(mode="after")
    def _states_its_kind(self) -> Self:
        needed = {"option": "premium" in self.kind, "shift": self.kind == "lognormal_volatility"}
        for key, wanted in needed.items():
            if wanted != (getattr(self, key) is not None):
                raise InputError(f"a {self.kind} {'needs the' if wanted else 'takes no'} key {key}")
        return self


class _Cell(NamedTuple):
    line: int
    expiry: Period
    tenor: Period
    offset: float
    value: float


def read_quotes(
    name: str, section: QuotesSection, market: Market, files: InputFiles
) -> list[Quote]:
    market.index(section.index)
    table = read_table(files, section)
    for dated in stated_dates(table):
        for note in stale_notes(dated, market.today, table.name, market.allow_stale):
            logging.getLogger("xva").warning(note)

    @functools.cache
    def payer(expiry: Period, tenor: Period) -> Swaption:
        # A quoted swaption follows the very conventions of a traded one.
        terms = {"id": name, "type": "swaption", "side": "payer", "notional": 1, "strike": 0}
        dates = {"index": section.index, "expiry": expiry, "tenor": tenor}
        trade = SwaptionSection.model_validate(terms | dates).resolve(market)
        return Swaption.from_option(trade.options[0], market)

    quotes: dict[tuple[float, float, float], Quote] = {}
    for cell in _cells(table, section.unit):
        with within(f"{table.name}:{cell.line}: {cell.expiry} into {cell.tenor}"):
            key = (cell.expiry.years, cell.tenor.years, cell.offset)
            if key in quotes:
                raise InputError("this swaption is quoted twice")
            at_zero = payer(cell.expiry, cell.tenor)
            swaption = at_zero.out_of_the_money(at_zero.forward + cell.offset)
            quotes[key] = _quote(name, section, cell, swaption, market)
    if not quotes:
        raise InputError(f"{table.name} holds no quote")
    return [quotes[key] for key in sorted(quotes)]


def _cells(table: Table, unit: str) -> Iterator[_Cell]:
    """The filled cells of a list, of an ATM matrix, or of a cube with strike offsets across."""
    expiries = table.parse("expiry", functools.partial(_period, table))
    listed, by_row = table.present(*with_units("quote")), table.present("tenor")
    labels = table.present("expiry", "tenor", *DATING_COLUMNS)
    across = [name for name in table.columns if name not in labels]
    if listed and (stray := set(across) - {*listed, *table.present(*with_units("offset"))}):
        raise InputError(
            f"{table.name}: the column {min(stray)!r} is unknown; strikes are `offset`"
        )
    for column in [table.find(*with_units("quote"))] if listed else across:
        offsets = [0.0] * len(expiries)
        if listed or by_row:
            tenors = table.parse("tenor", functools.partial(_period, table))
        else:
            with within(f"{table.name}: header"):
                tenors = [_period(table, column)] * len(expiries)
        if listed and table.present(*with_units("offset")):
            offsets = table.rates(table.find(*with_units("offset")))
        elif by_row and not listed:
            with within(f"{table.name}: header"):
                offsets = [_offset(table, column)] * len(expiries)
        header = f"quote_{unit}"
        if listed and column.endswith(("_bp", "_pct")):
            if unit != "decimal" and not column.endswith(unit):
                raise InputError(f"{table.name}: the column {column!r} contradicts unit: {unit}")
            header = column
        values = table.parse(column, functools.partial(_value, table, header))
        for *place, value in zip(table.lines, expiries, tenors, offsets, values, strict=True):
            if value is not None:
                yield _Cell._make([*place, value])


def _period(table: Table, text: str) -> Period:
    period = table.when(text)
    if not isinstance(period, Period) or period.length == 0:
        raise InputError(f"{text!r} should be a period such as 6M or 10Y")
    return period


def _offset(table: Table, header: str) -> float:
    offset = 0.0 if header == "atm" else table.rate(header.removesuffix("_bp"), "offset_bp")
    if 0 < abs(offset) < 1e-4:
        raise InputError(f"{header!r} is less than 1bp; strike offsets here are in basis points")
    return offset


def _value(table: Table, header: str, text: str) -> float | None:
    value = table.fraction(text, header) if text else None
    if value is not None and value < 0:
        raise InputError(f"the quote {text} is negative")
    return value


def _quote(
    name: str, section: QuotesSection, cell: _Cell, option: Swaption, market: Market
) -> Quote:
    """A volatility stands for the forward premium of the out-of-the-money option."""
    expiry = option.bonds.expiry
    growth = 1.0 if section.kind == "spot_premium" else 1 / float(market.discount.discount(expiry))
    scale, rest = growth * (2 if section.option == "straddle" else 1), 0.0
    if section.option in ("straddle", "receiver" if option.side > 0 else "payer"):
        rest = growth * option.annuity * abs(cell.offset)
    if section.kind in _LARGEST_VOLATILITY:
        lowest = min(option.forward, option.strike)
        if section.shift is not None and lowest + section.shift <= 0:
            raise InputError(
                f"the shift of {section.shift:g} is too small for a rate of {lowest:.4f}"
            )
        price = float(Swaptions([option]).prices(cell.value, section.shift)[0])
        excess = cell.value / _LARGEST_VOLATILITY[section.kind]
    else:
        price = (cell.value - rest) / scale
        if price < 0:
            raise InputError(f"the premium of {cell.value:g} is below the intrinsic {rest:.6f}")
        normal = price / option.annuity * math.sqrt(2 * math.pi * DAYS_PER_YEAR / expiry)
        excess = normal / _LARGEST_VOLATILITY["normal_volatility"]
    if excess > 1:
        raise InputError(f"{cell.value:g} is too large for a {section.kind}; is unit pct or bp?")
    if cell.value == 0 and cell.offset == 0:
        raise InputError("the quote at the money is zero; leave the cell empty if there is none")
    return Quote(name, cell.expiry, cell.tenor, cell.offset, option, price, scale, rest)
