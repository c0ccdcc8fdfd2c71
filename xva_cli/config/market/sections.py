"""The keys of the `market` section."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from xva_cli.config.fields import (
    BusinessDays,
    Calendar,
    Currency,
    Date,
    DayCount,
    GradeName,
    Length,
    Rate,
    RiskWeight,
    Roll,
    SectorName,
)
from xva_cli.config.market.calendars import CalendarSection
from xva_cli.config.market.wrong_way import WrongWaySection
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Name, Section, require_one
from xva_cli.inputs.tables.source import TableSource
from xva_cli.market.curves import Interpolation

Pair = Annotated[str, Field(pattern=r"^[A-Z]{6}$")]
Cell = Annotated[str, Field(coerce_numbers_to_str=True)] | None


class MarketTable(TableSource):
    """A table in a `file` or inline in `rows`. `series` picks one curve or name among several."""

    is_series: ClassVar[bool] = True

    rows: Annotated[tuple[dict[Name, Cell], ...], Field(min_length=1)] | None = None
    series: Name | None = None

    def _sources(self) -> tuple[str, ...]:
        return "file", "rows"

    def _needs_a_source(self) -> bool:
        return True

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if not self._needs_a_source():
            return self
        require_one(self, *self._sources())
        if self.rows:
            self.refuse("beside rows", "sheet", "encoding")
        elif not self.file:
            self.refuse("beside a flat spread", *MarketTable.model_fields)
        return self


class CurveSection(MarketTable):
    """An interest-rate curve, from discount factors, zero rates or quotes to bootstrap.

    `against` and `spread_on` name the indices of basis quotes whose rows do not. The keys after
    them are the terms of FX and cross-currency quotes.
    """

    kind: Literal["discount_factors", "zero_rates", "quotes"] | None = None
    compounding: Literal["continuous", "annual"] | None = None
    interpolation: Interpolation | None = None
    currency: Currency | None = None
    against: Name | None = None
    spread_on: Name | None = None
    pair: Pair | None = None
    pip: Annotated[float, Field(gt=0, le=1000)] | None = None
    index: Name | None = None
    resets: Name | None = None
    frequency: Length | None = None
    collateral_currency: Currency | None = None

    @model_validator(mode="after")
    def _pays_on_dates(self) -> Self:
        if self.frequency and self.frequency.unit == "BD":
            raise InputError("frequency cannot be in business days")
        return self


class SpreadSection(MarketTable):
    """Spreads by pillar in a table, or one flat `spread` or `spread_bp`."""

    spread: Rate | None = None
    spread_bp: Annotated[float, Field(ge=-5000, le=1e6)] | None = None

    def _sources(self) -> tuple[str, ...]:
        return "file", "rows", "spread", "spread_bp"

    @property
    def flat(self) -> float | None:
        """Returns the flat spread as a decimal, or None if the spreads are in a table."""
        return self.spread if self.spread_bp is None else self.spread_bp / 1e4


CAPITAL_KEYS = ("sector", "grade", "risk_weight", "legal_group")


class CreditSection(SpreadSection):
    """A name's credit: a flat CDS spread, a table or a spread over a `proxy`, and a recovery.

    With none of those, its curve is the one that the counterparties or `credit_curves` give it.
    """

    kind: Literal["spreads", "hazard_rates", "upfronts"] | None = None
    recovery: Annotated[float, Field(ge=0, lt=1)] = 0.4
    maturities: Literal["standard", "unrolled"] | None = None
    proxy: Name | None = None
    proxy_spread: Rate | None = None
    proxy_spread_bp: Annotated[float, Field(ge=-5000, le=1e6)] | None = None
    sector: SectorName | None = None
    grade: GradeName | None = None
    risk_weight: RiskWeight | None = None
    legal_group: Name | None = None
    wrong_way: WrongWaySection | None = None

    def _needs_a_source(self) -> bool:
        return self.proxy is None and any(getattr(self, key) is not None for key in self._sources())

    @property
    def spread_over_proxy(self) -> float:
        """Returns the spread over the proxy as a decimal."""
        if self.proxy_spread_bp is None:
            return self.proxy_spread or 0.0
        return self.proxy_spread_bp / 1e4

    @model_validator(mode="after")
    def _suits_a_proxy(self) -> Self:
        if self._needs_a_source():
            self.refuse("without a proxy", "proxy_spread", "proxy_spread_bp")
        if self.proxy_spread is not None:
            self.refuse("beside proxy_spread", "proxy_spread_bp")
        if self.proxy:
            self.refuse("beside proxy; the spread over it is proxy_spread", "spread")
            self.refuse("beside proxy; the spread over it is proxy_spread_bp", "spread_bp")
            optional = [
                key
                for key, item in type(self).model_fields.items()
                if item.default is None and key not in (*CAPITAL_KEYS, "wrong_way")
            ]
            self.refuse("beside proxy", *(key for key in optional if not key.startswith("proxy")))
        return self

    @model_validator(mode="after")
    def _suits_a_flat_spread(self) -> Self:
        if self.flat is not None:
            self.refuse("beside a flat spread", "maturities")
            if self.kind not in (None, "spreads"):
                raise InputError(f"{self.kind.replace('_', ' ')} need a file or rows")
        return self


class CreditCurvesSection(CreditSection):
    """One long table of credit curves, with a column that says whose each row is."""

    @model_validator(mode="after")
    def _holds_many_curves(self) -> Self:
        self.refuse("on a table of all curves", "series", "spread", "spread_bp", "proxy")
        self.refuse("on a table of all curves", *CAPITAL_KEYS, "wrong_way")
        require_one(self, "file", "rows")
        return self


class FundingSection(Section):
    """Our funding spreads, for FCA, FBA and MVA. `lending` defaults to `borrowing`."""

    borrowing: SpreadSection
    lending: SpreadSection | None = None


class IndexSection(Section):
    """The conventions of a rate index. Each key replaces one field of a preset index."""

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
    payment_lag: BusinessDays | None = None
    end_of_month: bool | None = None
    swap_calendar: Calendar | None = None
    spot_days: BusinessDays | None = None


class CurrencyMarketSection(Section):
    """The keys of an entry of `currencies` from which the market is built."""

    discount_curve: Name
    overnight_curve: Name | None = None
    spot_days: BusinessDays | None = None


def _is_a_mapping(value: Any) -> Any:
    if not isinstance(value, dict | MarketTable):
        raise InputError("should be a mapping, such as {EURUSD: 1.17} or {file: fx.csv}")
    return value


def _form_of_spots(value: Any) -> str:
    is_table = isinstance(value, dict) and not value.keys().isdisjoint(MarketTable.model_fields)
    return "table" if is_table or isinstance(value, MarketTable) else "pairs"


Spots = Annotated[
    Annotated[dict[Pair, Annotated[float, Field(gt=0)]], Tag("pairs")]
    | Annotated[MarketTable, Tag("table")],
    Discriminator(_form_of_spots),
    BeforeValidator(_is_a_mapping),
]


class MarketSection(Section):
    """The market data: curves, calendars, indices, credit, funding, past fixings and FX rates."""

    as_of: Date | None = None
    allow_stale: bool = False
    discount_curve: Name
    curves: dict[Name, CurveSection]
    calendars: dict[Name, CalendarSection] | None = None
    indices: dict[Name, IndexSection] = {}
    credit: dict[Name, CreditSection] = {}
    credit_curves: CreditCurvesSection | None = None
    funding: FundingSection | None = None
    fixings: dict[Name, MarketTable] = {}
    fx: Spots = {}
    fx_fixings: dict[Pair, MarketTable] | None = None
