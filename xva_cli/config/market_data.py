"""The market that the `market` section describes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date

from xva_cli.config.document import Faults
from xva_cli.config.fields import check_rate
from xva_cli.config.files import InputFiles
from xva_cli.config.market_sections import (
    CreditSection,
    CurveSection,
    IndexSection,
    MarketSection,
    MarketTable,
    SpreadSection,
)
from xva_cli.config.pillar_tables import (
    Timeline,
    as_zero_rates,
    read_fixings,
    read_pillars,
    read_quotes,
)
from xva_cli.config.tables import Table, column_key, has_unit, read_table, with_units
from xva_cli.errors import InputError, unknown, within
from xva_cli.market.building import build_credit, with_curve
from xva_cli.market.curves import Curve
from xva_cli.market.indices import PRESETS, Index, overnight_index
from xva_cli.market.market import Funding, Market, usd_per_unit
from xva_cli.market.periods import Period
from xva_cli.market.pillars import Pillar, Pillars

__all__ = ["MarketSection", "build_market"]

_FLAT_CDS = Period(5, "Y")
_SMALLEST_SPREAD = 0.5e-4  # below this, a decimal has likely been typed for basis points
DATING_COLUMNS = "as_of", "as_of_date", "valuation_date"
_CURVE_COLUMNS = {
    "discount_factors": ("discount_factor", "df"),
    "zero_rates": with_units("zero_rate"),
    "quotes": (*with_units("quote"), *with_units("rate")),
}
_CREDIT_COLUMNS = {"spreads": with_units("spread"), "hazard_rates": with_units("hazard_rate")}


def build_market(
    section: MarketSection, today: date, currency: str, files: InputFiles, faults: Faults
) -> Market:
    """The market, as far as it can be built. What cannot be is noted in ``faults``."""
    reader, indices = _Reader(section, today, currency, files), dict(PRESETS)
    with faults.at("market", "as_of"):
        reader.check_date(section.as_of, "the market data")
    for name, overrides in section.indices.items():
        with faults.at("market", "indices", name):
            indices[name] = _index(name, overrides)
    with faults.at("market", "discount_curve"):
        if section.discount_curve not in section.curves:
            raise InputError(unknown("curve", section.discount_curve, section.curves))
    # A curve that fails leaves a flat stand-in, so that the rest can still be checked.
    stand_ins = dict.fromkeys([*section.curves, section.discount_curve], Curve.flat(currency))
    market = Market(today, currency, section.discount_curve, stand_ins, indices)
    for name in sorted(section.curves, key=lambda name: name != section.discount_curve):
        with faults.at("market", "curves", name):
            pillars = reader.curve(section.curves[name], market.index_of_curve(name))
            with within(section.curves[name].file or "rows"):
                market = with_curve(market, name, pillars)

    credits, credit_pillars, fixings, spreads = {}, {}, {}, {}
    for name, credit in section.credit.items():
        with faults.at("market", "credit", name):
            pillars = reader.credit(credit)
            with within(credit.file or ("rows" if credit.rows else "spread")):
                credits[name] = build_credit(market, pillars, credit.recovery)
            credit_pillars[name] = pillars
            if pillars.kind == "CDS spread" and 0 < pillars.values.max() < _SMALLEST_SPREAD:
                reader.warnings.append(f"every CDS spread of {name} is below 0.5bp; check the unit")
    for name, history in section.fixings.items():
        with faults.at("market", "fixings", name):
            if name not in indices:
                raise InputError(unknown("index", name, indices))
            fixings[name] = reader.fixings(history)
    for side, source in section.funding or ():
        with faults.at("market", "funding", side):
            if source is not None:
                spreads[side] = reader.funding(source)
    borrowing = spreads.get("borrowing")
    return replace(
        market,
        credits=credits,
        credit_pillars=credit_pillars,
        fixings=fixings,
        funding=Funding(borrowing, spreads.get("lending", borrowing)) if borrowing else None,
        usd_per_unit=usd_per_unit(currency, section.fx),
        allow_stale=section.allow_stale,
        warnings=tuple(dict.fromkeys(reader.warnings)),
    )


def stale_notes(dated: date | None, today: date, subject: str, allowed: bool) -> list[str]:
    """Data of another date is an error, or a warning where it is allowed."""
    if dated is None or dated == today:
        return []
    message = f"{subject} is dated {dated}, but the valuation date is {today}"
    if not allowed:
        raise InputError(f"{message}; to use it all the same, set market.allow_stale to true")
    return [message]


def stated_dates(table: Table, *columns: str) -> list[date]:
    """The distinct dates that a table gives itself in the usual columns, and in these."""
    present = table.present(*DATING_COLUMNS, *columns)
    cells = (table.parse(name, lambda text: table.day(text) if text else None) for name in present)
    return sorted({day for days in cells for day in days if day})


@dataclass
class _Reader:
    """Reads the section's tables, and checks the date of each."""

    section: MarketSection
    today: date
    currency: str
    files: InputFiles
    warnings: list[str] = field(default_factory=list)
    _tables: dict[tuple[str | None, ...], Table] = field(default_factory=dict)

    def check_date(self, dated: date | None, subject: str) -> None:
        self.warnings += stale_notes(dated, self.today, subject, self.section.allow_stale)

    def table(self, source: MarketTable, subject: str) -> tuple[Table, Timeline]:
        """The table, if it is of the run's date and currency."""
        if source.rows:
            table = Table.inline(source.rows, source)
        else:
            # A thousand names may share one file.
            key = source.file, source.sheet, source.encoding, source.decimal_mark, source.date_order
            if key not in self._tables:
                self._tables[key] = read_table(self.files, source)
            table = self._tables[key]
        # Quotes have their maturities elsewhere, so one date on every row is the day of quoting.
        quoted_on = table.present("instrument", "type") and table.present("date")
        same = quoted_on and len(table.rows) > 1 and len(set(table.texts("date"))) == 1
        stated = stated_dates(table, *(["date"] if same else []))
        # Rows of a history were published on their own days; the latest dates the table.
        for day in stated[-1:] if subject == "fixings" else stated:
            self.check_date(day, source.file or f"an inline table of {subject}")
        for column in table.present("currency", "ccy") if subject != "credit" else ():
            if others := {text.upper() for text in table.texts(column)} - {"", self.currency}:
                raise InputError(
                    f"{table.name} has {subject} in {min(others):.20}, "
                    f"but the run is in {self.currency}"
                )
        dated = max(stated, default=self.section.as_of or self.today)
        return table, Timeline(self.today, dated, overnight_index(self.currency).calendar)

    def curve(self, source: CurveSection, index: Index) -> Pillars:
        table, timeline = self.table(source, "rates")
        quoted = "quotes" if table.present("instrument", "type") else None
        kind, column = _choose(table, source.kind or quoted, source.column, _CURVE_COLUMNS)
        if source.compounding and kind != "zero_rates":
            raise InputError("compounding applies to zero rates only")
        if kind == "quotes":
            return read_quotes(table, column, self.today, index)
        if kind == "zero_rates":
            rate, annual = (
                functools.partial(table.rate, column=column),
                source.compounding == "annual",
            )
            return read_pillars(
                table, column, "annual zero rate" if annual else "zero rate", rate, timeline
            )
        factors = read_pillars(table, column, "zero rate", table.fraction, timeline)
        with within(table.name):
            return as_zero_rates(factors)

    def credit(self, source: CreditSection) -> Pillars:
        if source.flat is not None:
            if source.kind == "hazard_rates":
                raise InputError("hazard rates need a file or rows")
            day = (_FLAT_CDS.after(self.today) - self.today).days
            return Pillars.of("CDS spread", [Pillar(str(_FLAT_CDS), day, source.flat)])
        table, timeline = self.table(source, "credit")
        kind, column = _choose(table, source.kind, source.column, _CREDIT_COLUMNS)
        for stated in table.present(*with_units("recovery"), *with_units("recovery_rate")):
            if others := set(table.fractions(stated)) - {source.recovery}:
                raise InputError(
                    f"{table.name} states a recovery of {min(others):g}, but the key recovery is "
                    f"{source.recovery:g}; make them agree"
                )
        fraction = functools.partial(table.fraction, column=column)
        if kind == "hazard_rates":
            return read_pillars(table, column, "hazard rate", fraction, timeline)

        def spread(text: str) -> float:
            # With its unit stated, a huge spread is a distressed name and not a slip.
            try:
                return table.rate(text, column)
            except InputError:
                if has_unit(text, column):
                    return fraction(text)
                raise

        return read_pillars(table, column, "CDS spread", spread, timeline)

    def funding(self, source: SpreadSection) -> Curve:
        if source.flat is not None:
            return Curve.flat(self.currency, check_rate(source.flat))
        table, timeline = self.table(source, "funding spreads")
        column = source.column or table.find(*with_units("spread"))
        rate = functools.partial(table.rate, column=column)
        pillars = read_pillars(table, column, "zero rate", rate, timeline)
        return Curve(self.currency, pillars.days, pillars.values)

    def fixings(self, source: MarketTable) -> dict[date, float]:
        table, _ = self.table(source, "fixings")
        usual = *with_units("rate"), *with_units("fixing")
        return read_fixings(table, source.column or table.find(*usual))


def _choose(
    table: Table, kind: str | None, column: str | None, usual: Mapping[str, tuple[str, ...]]
) -> tuple[str, str]:
    """The kind of figure and its column. Either tells the other; the first kind is the default."""
    if column is None:
        # A bare `rate` or `quote` is not enough to tell what a table holds.
        kinds = [kind] if kind else [name for name in usual if name != "quotes"]
        column = table.find(*(name for each in kinds for name in usual[each]))
    word = column_key(column).replace("_", "")
    named = (each for each in usual if word.startswith(each.partition("_")[0]))
    return kind or next(named, next(iter(usual))), column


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
    if section.tenor and not section.simm_subcurve:
        months = section.tenor.years * 12
        nearest = min((1, 3, 6, 12), key=lambda standard: abs(standard - months))
        changes["simm_subcurve"] = f"Libor{nearest}m"
    return replace(PRESETS[preset], **{"name": name, "curve": name, **changes})
