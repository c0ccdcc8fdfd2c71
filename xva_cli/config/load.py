"""A whole config: reading it, and turning it into a job."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import yaml
from pydantic import Field

from xva_cli.config.document import Document, Faults
from xva_cli.config.extends import extended
from xva_cli.config.fields import Count, Currency, Date, FileName, Length, Name, Section, validate
from xva_cli.config.files import InputFiles, decode, read_file
from xva_cli.config.market_data import MarketSection, build_market
from xva_cli.config.model import ModelSection, build_model
from xva_cli.config.netting_sets import NettingSetSection, build_netting_sets
from xva_cli.config.studies import StudiesSection
from xva_cli.config.yaml_reader import read_yaml
from xva_cli.engine.analytic import check_analytic
from xva_cli.engine.job import GridKind, Job, Measure, Method, Sampler, Simulation
from xva_cli.errors import InputError, unknown
from xva_cli.market.periods import Period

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
    cube: Literal["netting_set", "trade", "none"] = "netting_set"


class Settings(Section):
    """The top level of a config."""

    valuation_date: Date
    currency: Currency
    own_credit: Name
    market: MarketSection
    model: ModelSection
    method: Method = "monte-carlo"
    simulation: SimulationSection = SimulationSection()
    output: OutputSection = OutputSection()
    studies: StudiesSection = StudiesSection()
    netting_sets: Annotated[tuple[NettingSetSection, ...], Field(min_length=1)]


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
        plain = self.settings.model_dump(mode="json", exclude_none=True)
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
    """Read the data, build curves and resolve trades. The error lists every fault."""
    settings, faults = config.settings, Faults(config.document)
    today, names = settings.valuation_date, settings.market.credit
    market = build_market(settings.market, today, settings.currency, config.files, faults)
    with faults.at("own_credit"):
        if settings.own_credit not in names:
            raise InputError(unknown("credit name", settings.own_credit, names))
    with faults.at("model"):
        model = build_model(settings.model, today, settings.currency, config.files)
    netting_sets = build_netting_sets(settings.netting_sets, market, names, faults)
    faults.check()
    simulation = Simulation(**dict(settings.simulation))
    job = Job(market, model, simulation, settings.own_credit, netting_sets, settings.method)
    if job.method != "monte-carlo":
        for number, netting_set in enumerate(netting_sets):
            with faults.at("netting_sets", number):
                check_analytic(job, netting_set)
        faults.check()
    return job
