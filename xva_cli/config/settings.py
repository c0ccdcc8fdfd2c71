"""The top level of a config, and its sections `simulation` and `output`."""

from typing import Annotated

from pydantic import Field

from xva_cli.config.capital import CapitalSection
from xva_cli.config.currencies import CurrencySection
from xva_cli.config.fields import MOST_PATHS, Count, Currency, Date, Length
from xva_cli.config.figures import FiguresSection
from xva_cli.config.limits import LimitTable
from xva_cli.config.market.sections import MarketSection
from xva_cli.config.models.calibration import CalibrationSection, SabrSection
from xva_cli.config.models.correlations import CorrelationsSection
from xva_cli.config.models.parameters import ModelSection
from xva_cli.config.models.swaptions import QuotesSection
from xva_cli.config.portfolio.counterparties import CounterpartyTable
from xva_cli.config.portfolio.netting_sets import NettingSetSection
from xva_cli.config.portfolio.set_table import AmountTable
from xva_cli.config.portfolio.trade_file import TradeFileSection
from xva_cli.config.studies import StudiesSection
from xva_cli.engine.job import GridKind, Measure, Method, Sampler
from xva_cli.engine.simulate.requests import CubeKind
from xva_cli.inputs.sections import FileName, Name, Section
from xva_cli.periods import Period


class SimulationSection(Section):
    """The Monte Carlo settings: paths, seed, exposure grid, measure and sampler."""

    paths: Annotated[Count, Field(ge=1, le=MOST_PATHS)] = 8192
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    step: Length = Period(1, "M")
    grid: GridKind = "bracketed"
    measure: Measure = "risk-neutral"
    sampler: Sampler = "sobol"
    interpolate_options: bool = True


class OutputSection(Section):
    """The files to write: the result with its cubes, and any CRIF file or fitted model."""

    file: FileName | None = None
    cube: CubeKind = "netting_set"
    crif: FileName | None = None
    model: FileName | None = None


class Settings(Section):
    """The top level of a config. One that only calibrates needs no model, credit or trades."""

    valuation_date: Date
    currency: Currency
    own_credit: Name | None = None
    market: MarketSection
    swaptions: dict[Name, QuotesSection] = {}
    calibration: CalibrationSection | None = None
    model: ModelSection | None = None
    currencies: dict[Currency, CurrencySection] | None = None
    correlations: CorrelationsSection | None = None
    sabr: SabrSection | None = None
    method: Method = "monte-carlo"
    simulation: SimulationSection = SimulationSection()
    figures: FiguresSection = FiguresSection()
    capital: CapitalSection | None = None
    output: OutputSection = OutputSection()
    studies: StudiesSection = StudiesSection()
    placeholders: tuple[Annotated[str, Field(min_length=1, max_length=2000)], ...] | None = None
    trades: TradeFileSection | None = None
    counterparties: CounterpartyTable | None = None
    limits: LimitTable | None = None
    # `book_tables` writes the balances, and any table of netting sets, into the list.
    balances: AmountTable | None = None
    netting_sets: Annotated[tuple[NettingSetSection, ...], Field(min_length=1)] = ()

    @property
    def foreign(self) -> dict[str, CurrencySection]:
        """Returns the sections of the currencies beside the run's own."""
        return {
            name: item for name, item in (self.currencies or {}).items() if name != self.currency
        }

    @property
    def placeholder_warnings(self) -> tuple[str, ...]:
        """Returns one warning that lists the inputs which are yet to be replaced, if any are."""
        if not self.placeholders:
            return ()
        listed = " ".join(f"({number}) {text}." for number, text in enumerate(self.placeholders, 1))
        advice = "Put each right, and then take it off the list under the key placeholders"
        return (f"these figures rest on placeholders, and are not fit to book: {listed} {advice}",)

    @property
    def currency_names(self) -> tuple[str, ...]:
        return self.currency, *self.foreign

    def model_terms(self, currency: str) -> tuple[tuple[str, ...], "Settings | CurrencySection"]:
        """Returns the section with a currency's `model` and `calibration`, after its key."""
        if currency == self.currency:
            return (), self
        return ("currencies", currency), self.foreign[currency]
