"""The `market` section, and the market that it describes."""

from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from xva_cli.config.document import Faults
from xva_cli.config.fields import (
    BusinessDays,
    Calendar,
    Currency,
    DayCount,
    Length,
    Name,
    Roll,
    Section,
)
from xva_cli.config.files import InputFiles
from xva_cli.config.tables import Table, TableSource, read_table, with_units
from xva_cli.errors import InputError, unknown, within
from xva_cli.market.credit import Credit, bootstrap_credit
from xva_cli.market.curves import Curve
from xva_cli.market.indices import PRESETS, Index
from xva_cli.market.market import Market
from xva_cli.market.periods import resolve_date

_LAST_PILLAR = 50_000


class CurveSection(TableSource):
    column: Name | None = None


class IndexSection(Section):
    """Each key replaces one field of a preset."""

    preset: Name | None = None
    currency: Currency | None = None
    curve: Name | None = None
    tenor: Length | None = None
    calendar: Calendar | None = None
    day_count: DayCount | None = None
    roll: Roll | None = None
    fixing_days: BusinessDays | None = None
    settlement_days: BusinessDays | None = None
    fixed_frequency: Length | None = None
    fixed_day_count: DayCount | None = None
    simm_subcurve: Literal["OIS", "Libor1m", "Libor3m", "Libor6m", "Libor12m"] | None = None


class CreditSection(TableSource):
    column: Name | None = None
    recovery: Annotated[float, Field(ge=0, lt=1)] = 0.4


class FixingsSection(TableSource):
    column: Name | None = None


class MarketSection(Section):
    discount_curve: Name
    curves: dict[Name, CurveSection]
    indices: dict[Name, IndexSection] = {}
    credit: dict[Name, CreditSection] = {}
    fixings: dict[Name, FixingsSection] = {}
    fx: dict[Annotated[str, Field(pattern=r"^[A-Z]{6}$")], Annotated[float, Field(gt=0)]] = {}


def build_market(
    section: MarketSection, today: date, currency: str, files: InputFiles, faults: Faults
) -> Market:
    """The market, as far as it can be built. What cannot be is noted in ``faults``."""
    indices, curves, credits, fixings = dict(PRESETS), {}, {}, {}
    for name, overrides in section.indices.items():
        with faults.at("market", "indices", name):
            indices[name] = _index(name, overrides)
    for name, source in section.curves.items():
        # A curve that fails leaves a flat stand-in, so that the rest can still be checked.
        curves[name] = Curve.flat(currency)
        with faults.at("market", "curves", name):
            curves[name] = _curve(read_table(files, source), source, today, currency)
    with faults.at("market", "discount_curve"):
        if section.discount_curve not in curves:
            curves[section.discount_curve] = Curve.flat(currency)
            raise InputError(unknown("curve", section.discount_curve, section.curves))
    for name, credit in section.credit.items():
        with faults.at("market", "credit", name):
            table = read_table(files, credit)
            credits[name] = _credit(table, credit, today, curves[section.discount_curve])
    for name, history in section.fixings.items():
        with faults.at("market", "fixings", name):
            if name not in indices:
                raise InputError(unknown("index", name, indices))
            fixings[name] = _fixings(read_table(files, history), history)
    usd = _usd_per_unit(currency, section.fx)
    return Market(today, currency, section.discount_curve, curves, indices, credits, fixings, usd)


def _index(name: str, section: IndexSection) -> Index:
    preset = section.preset or name
    if preset not in PRESETS:
        hint = "" if section.preset else "; an index of your own needs the key preset"
        raise InputError(unknown("index preset", preset, PRESETS) + hint)
    given = {field.name: getattr(section, field.name, None) for field in fields(Index)}
    changes = {key: value for key, value in given.items() if value is not None}
    for key in ("tenor", "fixed_frequency"):
        if key in changes and changes[key].unit == "BD":
            raise InputError(f"{key} cannot be in business days")
    return replace(PRESETS[preset], **{"name": name, "curve": name, **changes})


def pillar_days(table: Table, today: date) -> list[int]:
    """Days from today, from a column of day counts, dates or periods."""
    column = table.find("days", "date", "tenor")
    if column == "days":
        days = table.numbers(column)
    else:
        days = [(resolve_date(when, today) - today).days for when in table.whens(column)]
    for line, day in zip(table.lines, days, strict=True):
        if day != round(day) or abs(day) > _LAST_PILLAR:
            raise InputError(
                f"{table.name}:{line}: {day:g} is not a whole number of days up to {_LAST_PILLAR:,}"
            )
    return [round(day) for day in days]


def _curve(table: Table, section: CurveSection, today: date, currency: str) -> Curve:
    days, factors = pillar_days(table, today), table.numbers(section.column or "discount_factor")
    with within(table.name):
        return Curve.from_discount_factors(currency, days, factors)


def _credit(table: Table, section: CreditSection, today: date, discount: Curve) -> Credit:
    days = pillar_days(table, today)
    spreads = table.rates(section.column or table.find(*with_units("spread")))
    column = table.find("days", "date", "tenor")
    labels = [f"day {text}" if column == "days" else text for text in table.texts(column)]
    with within(table.name):
        return bootstrap_credit(today, discount, days, spreads, section.recovery, labels)


def _fixings(table: Table, section: FixingsSection) -> dict[date, float]:
    rates = table.rates(section.column or table.find(*with_units("rate")))
    fixings: dict[date, float] = {}
    for line, day, rate in zip(table.lines, table.dates("date"), rates, strict=True):
        if fixings.setdefault(day, rate) != rate:
            raise InputError(f"{table.name}:{line}: {day} already has another fixing")
    return fixings


def _usd_per_unit(currency: str, quotes: Mapping[str, float]) -> float | None:
    if currency == "USD":
        return 1.0
    if f"USD{currency}" in quotes:
        return 1 / quotes[f"USD{currency}"]
    return quotes.get(f"{currency}USD")
