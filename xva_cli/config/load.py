"""A whole config: reading it, and turning it into a job."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from xva_cli.config.calibration import CalibrationSection, QuoteTables
from xva_cli.config.dated import age_warnings, valued_on, with_dates
from xva_cli.config.document import Document, Fault, Faults
from xva_cli.config.extends import extended
from xva_cli.config.failed_sets import failed_sets
from xva_cli.config.fields import validate
from xva_cli.config.files import InputFiles, decode, read_file
from xva_cli.config.market_data import build_market
from xva_cli.config.model import build_model, load_model
from xva_cli.config.netting_sets import build_netting_sets, with_warnings
from xva_cli.config.settings import Settings
from xva_cli.config.stand_ins import beside_stand_ins, validate_leniently
from xva_cli.config.swaptions import quote_warnings
from xva_cli.config.yaml_reader import read_yaml
from xva_cli.engine.analytic import check_analytic
from xva_cli.engine.job import Job, Simulation
from xva_cli.errors import CheckError, InputError, unknown
from xva_cli.files import guard
from xva_cli.files.named import named_files
from xva_cli.market.market import Market
from xva_cli.models.calibration import Fit, assess
from xva_cli.models.g2 import G2

_UNFITTED = G2(a=0.0, sigma=0.0, b=0.0, eta=0.0, rho=0.0)


@dataclass(frozen=True)
class Config:
    """A config whose keys and values are valid. Its data files are read when a job is built.

    One that was loaded leniently has stand-ins for its faulty parts, and the ``faults`` to show
    for them. No job is built from it, except of the netting sets that they leave untouched.
    """

    document: Document
    settings: Settings
    files: InputFiles
    faults: Faults | None = None
    named_paths: tuple[Path, ...] = ()  # the input files that it names, read or not

    @classmethod
    def from_document(
        cls, document: Document, files: InputFiles, faults: Faults | None = None
    ) -> "Config":
        """Given ``faults`` to add to, it is lenient."""
        dated = with_dates(document, files)
        named = tuple(map(files.path, named_files(dated.root)))
        guard.protect(*named)
        if faults is None:
            return cls(document, validate(Settings, dated), files, None, named)
        faults = replace(faults, document=dated)
        return cls(document, validate_leniently(faults), files, faults, named)

    def override(self, *assignments: str) -> "Config":
        """A copy with `dotted.key=value` assignments applied."""
        return Config.from_document(_overridden(self.document, assignments), self.files)

    @property
    def output_path(self) -> Path:
        """As it was written: it may hold `{date}`."""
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


def load_config(
    path: Path | str,
    overrides: Iterable[str] = (),
    *,
    as_of: str | None = None,
    lenient: bool = False,
) -> Config:
    """``as_of`` is a date, `today` or `previous`. It replaces the valuation date."""
    name, duplicates = str(Path(path)), list[str]()
    root = read_yaml(decode(read_file(Path(path)), name), name, duplicates if lenient else None)
    files = InputFiles(Path(path).parent)
    document = _overridden(extended(Document(name, root), files), overrides)
    if as_of is not None:
        document = valued_on(as_of, document)
    faults = Faults(document, [Fault(text) for text in duplicates]) if lenient else None
    config = Config.from_document(document, files, faults)
    guard.current().all_inputs_known = not (config.faults and config.faults.records)
    return config


def build_job(config: Config) -> Job:
    """Read the data, build curves, resolve trades and fit models. The error lists every fault."""
    job, faults = fitted(config, read_job(config)[0]), Faults(config.document)
    if job.method == "sabr-strip":
        _check_strips(job, faults)
        faults.check()
    return job


def read_job(config: Config, *, keep_going: bool = False) -> tuple[Job, dict[str, str]]:
    """The job before any model is fitted, and the errors of netting sets that were left out.

    Netting sets are left out only with ``keep_going``, and only if every fault is one of theirs.
    """
    settings, faults = config.settings, Faults(config.document)
    today, names = settings.valuation_date, settings.market.credit
    market = build_market(settings.market, today, settings.currency, config.files, faults)
    quoted = quote_warnings(settings.swaptions, market, config.files)
    market = replace(market, warnings=(*market.warnings, *quoted))
    for key, reason in _missing_keys(settings):
        with faults.at(key):
            raise InputError(f"this key is required{reason}")
    with faults.at("own_credit"):
        if settings.own_credit and settings.own_credit not in names:
            raise InputError(unknown("credit name", settings.own_credit, names))
    model = _UNFITTED
    with faults.at("model"):
        if settings.model:
            model = build_model(settings.model, today, settings.currency, config.files)
            notes = age_warnings(settings.model, today, config.files)
            market = replace(market, warnings=(*market.warnings, *notes))
    netting_sets = build_netting_sets(
        settings.netting_sets, settings.trades, market, names, config.files, faults
    )
    _check_outputs(settings, faults)
    simulation, own_credit = Simulation(**dict(settings.simulation)), settings.own_credit or ""
    job = Job(market, model, simulation, own_credit, netting_sets, settings.method)
    job = replace(job, figures=settings.figures.build())
    if job.method == "g2-strip":
        _check_strips(job, faults)
    if config.faults:
        faults = beside_stand_ins(config.faults, faults)
    failed = failed_sets(settings, faults) if keep_going else {}
    if faults.records and not failed:
        # These would otherwise come to light only once the others had been put right.
        if not any(path[:1] == ("market",) for path in faults.keys):
            read_fit_inputs(config, market, faults)
        faults.check()
    sound = tuple(item for item in netting_sets if item.id not in failed)
    return replace(job, netting_sets=with_warnings(sound)), failed


def _check_outputs(settings: Settings, faults: Faults) -> None:
    with faults.at("output", "crif"):
        margined = any(section.csa and section.csa.im for section in settings.netting_sets)
        if settings.output.crif and not margined:
            raise InputError("sensitivities come from initial margin, and no csa has a section im")
    with faults.at("output", "model"):
        if settings.output.model and (settings.model or not settings.calibration):
            raise InputError("only a run that calibrates has a fitted model to write")


def _check_strips(job: Job, faults: Faults) -> None:
    for number, netting_set in enumerate(job.netting_sets):
        with faults.at("netting_sets", number):
            check_analytic(job, netting_set)


def read_fit_inputs(config: Config, market: Market, faults: Faults) -> None:
    """Read what `fitted` would, without fitting anything, and note its faults."""
    settings, found = config.settings, Faults(config.document)
    tables = QuoteTables(settings.swaptions, market, config.files, found)
    if (section := settings.calibration) and not settings.model:
        with contextlib.suppress(InputError):  # it is in ``found``
            tables.chosen(section)
        with found.at("calibration", "start"):
            if section.start:
                load_model(config.files, section.start.file, market.today, market.currency)
    if settings.sabr and settings.method == "sabr-strip":
        with contextlib.suppress(InputError):
            tables.read((settings.sabr.quotes,), "sabr", "quotes")
    faults.records += (beside_stand_ins(config.faults, found) if config.faults else found).records


def fitted(config: Config, job: Job) -> Job:
    """``job`` with the models that the config asks to be fitted."""
    settings, tables = config.settings, quote_tables(config, job.market)
    if settings.calibration and not settings.model:
        fit = tables.fit_g2(settings.calibration)
        if failures := settings.calibration.failures(fit):
            raise CheckError(*failures)
        job = replace(job, model=fit.model, fit=fit)
    if settings.sabr and settings.method == "sabr-strip":
        job = replace(job, smiles=tables.fit_smiles(settings.sabr))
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
