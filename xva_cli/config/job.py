"""From a config to a job: reads the data, builds the curves and resolves the trades."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from xva_cli.config.capital import build_capital
from xva_cli.config.failed_sets import failed_sets
from xva_cli.config.limits import read_limits
from xva_cli.config.load import Config
from xva_cli.config.market.build import build_market
from xva_cli.config.market.credit_names import CreditNames
from xva_cli.config.market.sections import CreditSection
from xva_cli.config.models.calibration import QuoteTables
from xva_cli.config.models.fx_quotes import read_fx_quotes
from xva_cli.config.models.swaptions import quote_warnings
from xva_cli.config.named_rows import RowReader
from xva_cli.config.portfolio.counterparties import read_counterparties
from xva_cli.config.portfolio.netting_sets import build_netting_sets, with_warnings
from xva_cli.config.settings import Settings
from xva_cli.config.stand_ins import beside_stand_ins
from xva_cli.config.stated_model import read_stated, unfitted_prices, unfitted_rates
from xva_cli.engine.analytic.strips import check_analytic
from xva_cli.engine.job import Job, NettingSet, Simulation
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.faults import Faults
from xva_cli.market.market import Market
from xva_cli.models.fx_calibration import FxQuote
from xva_cli.models.joint import JointModel


def read_job(config: Config, *, keep_going: bool = False) -> tuple[Job, dict[str, str]]:
    """Returns the job before any model is fitted, and the errors of netting sets left out.

    Netting sets are left out only with ``keep_going``, and only if every fault is one of theirs.
    """
    settings = config.settings
    faults = Faults(config.document)
    today = settings.valuation_date
    tables = config.tables
    reader = RowReader(config.files, today, settings.currency, settings.market.allow_stale)
    names = _credit_names(settings, reader, faults)
    market = build_market(
        names.section, today, settings.currency, config.files, faults, names, settings.currencies
    )
    quoted = quote_warnings(settings.swaptions, market, config.files)
    quoted += _idle_sections(settings)
    notes = [*tables.warnings, *dict.fromkeys(reader.warnings), *quoted]
    market = replace(market, warnings=(*settings.placeholder_warnings, *market.warnings, *notes))
    is_book_unread = bool(tables.set_faults) and not settings.netting_sets
    for key, reason in _missing_keys(settings):
        with faults.at(key):
            if not (key == "netting_sets" and is_book_unread):
                raise InputError(f"this key is required{reason}")
    with faults.at("own_credit"):
        if names.own and not names.is_described(names.own):
            raise InputError(unknown("credit name", names.own, names.known()))
    stated = read_stated(settings, config.files, faults)
    market = replace(market, warnings=(*market.warnings, *stated.warnings))
    model = stated.joint()
    netting_sets: tuple[NettingSet, ...] = ()
    if not is_book_unread:
        netting_sets = build_netting_sets(
            settings.netting_sets, settings.trades, market, names.known(), config.files, faults
        )
        _check_outputs(settings, model, faults)
    capital = build_capital(settings.capital, names, settings.currency_names, config.files, faults)
    defaulted = capital.kva_warnings(item.counterparty for item in netting_sets)
    market = replace(market, warnings=(*market.warnings, *defaulted))
    simulation = Simulation(**dict(settings.simulation))
    own_credit = settings.own_credit or ""
    own = model.currencies[0].rates
    job = Job(market, own, simulation, own_credit, netting_sets, settings.method)
    job = replace(job.with_model(model), figures=settings.figures.build(), capital=capital)
    job = _with_limits(job, config, names, faults)
    if job.foreign:
        _check_several_currencies(job, faults)
    elif job.method == "g2-strip":
        check_strips(job, faults)
    if config.faults:
        faults = beside_stand_ins(config.faults, faults)
    faults.records[:0] = [*tables.set_faults, *tables.balance_faults]
    failed = failed_sets(settings, names, faults) if keep_going else {}
    if faults.records and not failed:
        # These would otherwise come to light only once the others had been put right.
        if not any(path[:1] == ("market",) for path in faults.keys):
            read_fit_inputs(config, market, faults, model)
        faults.check()
    sound = tuple(item for item in netting_sets if item.id not in failed)
    return replace(job, netting_sets=with_warnings(sound)), failed


def _credit_names(settings: Settings, reader: RowReader, faults: Faults) -> CreditNames:
    """Returns the run's credit names, with the rows of any table of counterparties."""
    parties = dict.fromkeys(section.counterparty for section in settings.netting_sets)
    names = CreditNames(settings.market, {}, settings.own_credit, parties)
    if settings.counterparties is None:
        return names
    with faults.at("counterparties"):
        return replace(names, rows=read_counterparties(settings.counterparties, reader))
    # Without the table, no name can be checked. Stand-ins keep each from being called unknown.
    stand_ins = dict.fromkeys(parties, CreditSection(spread=0.01))
    section = settings.market.model_copy(update={"credit": stand_ins, "credit_curves": None})
    return CreditNames(section)


def _with_limits(job: Job, config: Config, names: CreditNames, faults: Faults) -> Job:
    settings, market = config.settings, job.market
    with faults.at("figures", "total_benefit"):
        if job.figures.total_benefit == "fba" and settings.market.funding is None:
            raise InputError("there is no FBA without market.funding")
    if settings.limits is None or any(path[:1] == ("currencies",) for path in faults.keys):
        return job
    further = tuple(name for name in market.currencies if name != market.currency)
    stale = settings.market.allow_stale
    reader = RowReader(config.files, market.today, market.currency, stale, further)
    with faults.at("limits"):
        limits = read_limits(settings.limits, job, names.known(), reader)
        market = replace(market, warnings=(*market.warnings, *dict.fromkeys(reader.warnings)))
        levels = tuple(sorted({*job.figures.pfe_quantiles, limits.quantile}))
        figures = replace(job.figures, pfe_quantiles=levels)
        return replace(job, market=market, figures=figures, limits=limits)
    return job


def _idle_sections(settings: Settings) -> Iterator[str]:
    """Yields a warning for each section of a fit that a stated model leaves without effect."""
    for currency in settings.currency_names:
        key, terms = settings.model_terms(currency)
        if terms.calibration and terms.model and not settings.swaptions:
            name = ".".join([*key, "calibration"])
            yield f"the section {name} has no effect: the config has a model, and no quotes"
    for currency, section in settings.foreign.items():
        if section.fx_options and section.fx_volatility is not None:
            yield (
                f"currencies.{currency}: the run takes fx_volatility, and is not fitted to "
                "fx_options; only `xva calibrate` is"
            )


def _check_several_currencies(job: Job, faults: Faults) -> None:
    with faults.at("simulation", "measure"):
        if (measure := job.simulation.measure) != "risk-neutral":
            raise InputError(
                f"{measure} shifts the rates of one currency alone, which would misprice the "
                "others; with currencies, the measure must be risk-neutral"
            )
    with faults.at("method"):
        if job.method != "monte-carlo":
            raise InputError(
                f"{job.method} prices options on the rates of one currency; with currencies, the "
                "method must be monte-carlo"
            )


def _check_outputs(settings: Settings, model: JointModel, faults: Faults) -> None:
    with faults.at("output", "crif"):
        margined = any(section.csa and section.csa.im for section in settings.netting_sets)
        if settings.output.crif and not margined:
            raise InputError("sensitivities come from initial margin, and no csa has a section im")
    with faults.at("output", "model"):
        calibrates = settings.calibration and not settings.model
        others = {*unfitted_rates(model), *unfitted_prices(model)} - {settings.currency}
        if settings.output.model and not calibrates and not others:
            raise InputError("only a run that calibrates has a fitted model to write")


def check_strips(job: Job, faults: Faults) -> None:
    """Adds a fault for each netting set that the job's analytic strip cannot value."""
    for number, netting_set in enumerate(job.netting_sets):
        with faults.at("netting_sets", number):
            check_analytic(job, netting_set)


def read_fit_inputs(
    config: Config, market: Market, faults: Faults, model: JointModel | None = None
) -> None:
    """Reads the quotes and starting model of any calibration, only to add their faults.

    ``model`` is the stated one, which shows what is left to be fitted in other currencies.
    """
    settings = config.settings
    found = Faults(config.document)
    tables = QuoteTables(settings.swaptions, market, config.files, found)
    foreign = [name for name in unfitted_rates(model) if name in market.currencies] if model else []
    for currency in dict.fromkeys([settings.currency, *foreign]):
        terms = settings.model_terms(currency)[1]
        if (section := terms.calibration) and not terms.model:
            with contextlib.suppress(InputError):  # it is in ``found``
                tables.in_currency(currency).chosen(section)
            with contextlib.suppress(InputError):
                tables.in_currency(currency).start(section)
    if model and market.currencies:
        fx_quotes(config, market, unfitted_prices(model), found)
    if settings.sabr and settings.method == "sabr-strip":
        with contextlib.suppress(InputError):
            tables.read((settings.sabr.quotes,), "sabr", "quotes")
    faults.records += (beside_stand_ins(config.faults, found) if config.faults else found).records


def fx_quotes(
    config: Config, market: Market, currencies: Iterable[str], faults: Faults
) -> tuple[list[FxQuote], list[str]]:
    """Reads the `fx_options` of these currencies, and returns their quotes and warnings."""
    quotes: list[FxQuote] = []
    warnings: list[str] = []
    for currency in currencies:
        with faults.at("currencies", currency, "fx_options"):
            if section := config.settings.foreign[currency].fx_options:
                found, notes = read_fx_quotes(section, currency, market, config.files)
                quotes += found
                warnings += notes
    # Both currencies of a cross pair may name its table.
    unique = sorted(dict.fromkeys(quotes), key=lambda quote: quote.domestic != market.currency)
    return unique, list(dict.fromkeys(warnings))


def _missing_keys(settings: Settings) -> Iterator[tuple[str, str]]:
    """Yields each absent key that a run needs and `xva calibrate` does not, with its condition."""
    yield from ((key, "") for key in ("own_credit", "netting_sets") if not getattr(settings, key))
    if settings.method == "sabr-strip" and not settings.sabr:
        yield "sabr", " by method sabr-strip"


def quote_tables(config: Config, market: Market | None = None) -> QuoteTables:
    """Returns the config's swaption tables, on ``market`` or else on one built for them."""
    settings = config.settings
    faults = Faults(config.document)
    if market is None:
        today = settings.valuation_date
        rates = settings.market.model_copy(update={"credit": {}})
        market = build_market(
            rates, today, settings.currency, config.files, faults, currencies=settings.currencies
        )
        faults.check()
    return QuoteTables(settings.swaptions, market, config.files, faults)
