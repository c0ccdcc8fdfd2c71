"""A whole config: reading it, and turning it into a job."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import yaml
from pydantic import Field

from xva_cli.config.calibration import CalibrationSection, QuoteTables, SabrSection
from xva_cli.config.document import Document, Faults
from xva_cli.config.extends import extended
from xva_cli.config.fields import Count, Currency, Date, FileName, Length, Name, Section, validate
from xva_cli.config.figures import FiguresSection
from xva_cli.config.files import InputFiles, decode, read_file
from xva_cli.config.market_data import MarketSection, build_market
from xva_cli.config.model import ModelSection, build_model
from xva_cli.config.netting_sets import NettingSetSection, build_netting_sets
from xva_cli.config.studies import StudiesSection
from xva_cli.config.swaptions import QuotesSection
from xva_cli.config.trade_file import TradeFileSection
from xva_cli.config.yaml_reader import read_yaml
from xva_cli.engine.analytic import check_analytic
from xva_cli.engine.execution import CubeKind
from xva_cli.engine.job import GridKind, Job, Measure, Method, Sampler, Simulation
from xva_cli.errors import CheckError, InputError, unknown
from xva_cli.market.market import Market
from xva_cli.market.periods import Period
from xva_cli.models.calibration import Fit, assess

MOST_PATHS = 100_000_000


class SimulationSection(Section):
    paths: Annotated[Count, Field(ge=1, le=MOST_PATHS)] = 8192
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    step: Length = Period(1, "M")
    grid: GridKind = "bracketed"
    measure: Measure = "risk-neutral"
    sampler: Sampler = "sobol"


class OutputSection(Section):
    file: FileName | None = None
    cube: CubeKind = "netting_set"
    crif: FileName | None = None


class Settings(Section):
    """The top level of a config. One that only calibrates needs no model, credit or trades."""

    valuation_date: Date
    currency: Currency
    own_credit: Name | None = None
    market: MarketSection
    swaptions: dict[Name, QuotesSection] = {}
    calibration: CalibrationSection | None = None
    model: ModelSection | None = None
    sabr: SabrSection | None = None
    method: Method = "monte-carlo"
    simulation: SimulationSection = SimulationSection()
    figures: FiguresSection = FiguresSection()
    output: OutputSection = OutputSection()
    studies: StudiesSection = StudiesSection()
    trades: TradeFileSection | None = None
    netting_sets: Annotated[tuple[NettingSetSection, ...], Field(min_length=1)] = ()


@dataclass(frozen=True)
class Config:
    """A config whose keys and values are valid. Its data files are read when a job is built."""

    document: Document
    settings: Settings
    files: InputFiles

    @classmethod
    def from_document(cls, document: Document, files: InputFiles) -> "Config":
        return cls(document, validate(Settings, document), files)

    def override(self, *assignments: str) -> "Config":
        """A copy with `dotted.key=value` assignments applied."""
        return Config.from_document(_overridden(self.document, assignments), self.files)

    @property
    def output_path(self) -> Path:
        return self.files.path(self.settings.output.file or f"{Path(self.document.name).stem}.h5")

    def resolved(self) -> str:
        """The settings as YAML, with overrides applied and defaults filled in."""
        absent = set() if self.settings.netting_sets else {"netting_sets"}
        plain = self.settings.model_dump(mode="json", exclude_none=True, exclude=absent)
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return str(yaml.dump(plain, Dumper=dumper, sort_keys=False, allow_unicode=True))


def _overridden(document: Document, assignments: Iterable[str]) -> Document:
    for assignment in assignments:
        document = document.override(assignment)
    return document


def load_config(path: Path | str, overrides: Iterable[str] = ()) -> Config:
    path = Path(path)
    document = Document(str(path), read_yaml(decode(read_file(path), str(path)), str(path)))
    files = InputFiles(path.parent)
    return Config.from_document(_overridden(extended(document, files), overrides), files)


def build_job(config: Config) -> Job:
    """Read the data, build curves, resolve trades and fit models. The error lists every fault."""
    settings, faults = config.settings, Faults(config.document)
    today, names = settings.valuation_date, settings.market.credit
    market = build_market(settings.market, today, settings.currency, config.files, faults)
    for key, reason in _missing_keys(settings):
        with faults.at(key):
            raise InputError(f"this key is required{reason}")
    with faults.at("own_credit"):
        if settings.own_credit and settings.own_credit not in names:
            raise InputError(unknown("credit name", settings.own_credit, names))
    with faults.at("model"):
        if settings.model:
            model = build_model(settings.model, today, settings.currency, config.files)
    netting_sets = build_netting_sets(
        settings.netting_sets, settings.trades, market, names, config.files, faults
    )
    with faults.at("output", "crif"):
        margined = any(section.csa and section.csa.im for section in settings.netting_sets)
        if settings.output.crif and not margined:
            raise InputError("sensitivities come from initial margin, and no csa has a section im")
    faults.check()

    tables, fit, smiles = quote_tables(config, market), None, None
    if settings.calibration and not settings.model:
        fit = tables.fit_g2(settings.calibration)
        model = fit.model
        if failures := settings.calibration.failures(fit):
            raise CheckError(*failures)
    if settings.sabr and settings.method == "sabr-strip":
        smiles = tables.fit_smiles(settings.sabr)
    simulation, own_credit = Simulation(**dict(settings.simulation)), settings.own_credit or ""
    job = Job(
        market,
        model,
        simulation,
        own_credit,
        netting_sets,
        settings.method,
        fit,
        smiles,
        settings.figures.build(),
    )
    if job.method != "monte-carlo":
        for number, netting_set in enumerate(netting_sets):
            with faults.at("netting_sets", number):
                check_analytic(job, netting_set)
        faults.check()
    return job


def _missing_keys(settings: Settings) -> Iterator[tuple[str, str]]:
    """The keys that a job needs and a calibration does not, each with its condition."""
    yield from ((key, "") for key in ("own_credit", "netting_sets") if not getattr(settings, key))
    if not settings.model and not settings.calibration:
        yield "model", ", unless the run calibrates with a section calibration"
    if settings.method == "sabr-strip" and not settings.sabr:
        yield "sabr", " by method sabr-strip"


def quote_tables(config: Config, market: Market | None = None) -> QuoteTables:
    """The config's swaption quotes, on a job's market or on one built just for them."""
    settings, faults = config.settings, Faults(config.document)
    if market is None:
        today = settings.valuation_date
        market = build_market(settings.market, today, settings.currency, config.files, faults)
        faults.check()
    return QuoteTables(settings.swaptions, market, config.files, faults)


def calibration_errors(config: Config, job: Job) -> Fit | None:
    """The job's model against the quotes that the config calibrates to; None if it has none."""
    if job.fit or not config.settings.swaptions:
        return job.fit
    section = config.settings.calibration or CalibrationSection()
    return assess(job.model, quote_tables(config, job.market).chosen(section))
