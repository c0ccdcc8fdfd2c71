"""The jobs between two runs: time passes, and then the market changes one part at a time."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from xva_cli.basel.terms import CapitalTerms
from xva_cli.batch.fitting import with_fitted_models
from xva_cli.config.load import Config
from xva_cli.config.stated_model import read_stated
from xva_cli.engine.job import Job
from xva_cli.errors import CheckError, InputError
from xva_cli.inputs.faults import Faults
from xva_cli.market.market import Market
from xva_cli.studies.explain import markets
from xva_cli.studies.runs import with_names_in_use


@dataclass(frozen=True)
class Stages:
    """The job after each step that all netting sets share, in order, and warnings about them.

    A step whose market cannot be built has its error in place of a job. ``final`` is the new job,
    which also knows the old run's credit names.
    """

    jobs: dict[str, Job | str]
    final: Job
    warnings: list[str]


def build_stages(old: Job, config: Config, new: Job) -> Stages:
    """Builds the jobs from ``old``, whose inputs are ``config``, up to the new funding spreads."""
    job = with_names_in_use(old)
    was, now = job.market, with_names_in_use(new).market
    if _takes_new_settings(old, new):
        job = replace(job, simulation=new.simulation, method=new.method, figures=new.figures)
        job = replace(job, capital=_new_capital(old, new))
    jobs: dict[str, Job | str] = {"settings": job}
    warnings = _one_sided(was, now)
    moves: dict[str, Callable[[Market], Market]] = {
        "time": lambda market: markets.on_new_date(market, now),
        "fixings": lambda market: markets.with_fixings(market, was, now),
        "rates": lambda market: markets.with_rates(market, was, now),
        "fx": lambda market: markets.with_fx(market, was, now),
    }
    fault = ""
    for step, move in moves.items():
        try:
            market = job.market if fault else move(job.market)
        except InputError as error:
            fault = f"the {step} step: {error.faults[0]}"
        if not fault and market is not job.market:
            job = _on_market(job, market, config, step, warnings)
        jobs[step] = fault or job
    job = _with_volatility(job, new)
    jobs["volatility"] = fault or job
    try:
        job = replace(job, market=markets.with_credit(job.market, now))
    except InputError as error:
        fault = fault or f"the credit step: {error.faults[0]}"
    parties = {**old.capital.counterparties, **new.capital.counterparties}
    job = replace(job, capital=replace(job.capital, counterparties=parties))
    jobs["credit"] = fault or job
    job = replace(job, market=markets.with_wrong_ways(job.market, now))
    jobs["wrong_way"] = fault or job
    jobs["funding"] = fault or replace(job, market=replace(job.market, funding=now.funding))
    final = replace(new, market=markets.with_former_names(now, job.market))
    final = replace(final, capital=job.capital)
    if not _takes_new_settings(old, new):
        final = replace(final, simulation=old.simulation, method=old.method, figures=old.figures)
    return Stages(jobs, final, warnings)


def _new_capital(old: Job, new: Job) -> CapitalTerms:
    """Returns the new terms of capital. If the old run had KVA, its counterparties keep theirs."""
    was, now = old.capital.counterparties, new.capital.counterparties
    parties = {**was, **now} if old.capital.cost is None else {**now, **was}
    return replace(new.capital, counterparties=parties)


def _takes_new_settings(old: Job, new: Job) -> bool:
    """Tells whether the new settings can value all that the old could. If not, they go last."""
    if old.foreign and new.simulation.measure != "risk-neutral":
        return False
    return new.method in (old.method, "monte-carlo")


def _on_market(job: Job, market: Market, config: Config, step: str, warnings: list[str]) -> Job:
    """Returns the job on another market, with the model that the old inputs give on it.

    A model that is fitted again belongs to the step whose curves moved, as no volatility quote has.
    """
    before = job.market
    job = replace(job, market=market)
    if market.today == before.today and _levels(market) == _levels(before):
        return job
    settings = config.settings.model_copy(update={"valuation_date": market.today})
    faults = Faults(config.document)
    try:
        stated = read_stated(settings, config.files, faults)
        faults.check()
        with _without_log():
            dated = replace(config, settings=settings)
            return with_fitted_models(dated, job.with_model(stated.joint()))
    except (InputError, CheckError) as error:
        warnings.append(
            f"the {step} step holds the model's parameters, so volatility has what a new fit would "
            f"change: {error.faults[0]}"
        )
        return job


@contextlib.contextmanager
def _without_log() -> Iterator[None]:
    """Drops this thread's messages, which would call the old quotes stale on the new date."""
    thread = threading.get_ident()

    def is_of_another(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log = logging.getLogger("xva")
    log.addFilter(is_of_another)
    try:
        yield
    finally:
        log.removeFilter(is_of_another)


def _levels(market: Market) -> tuple[object, ...]:
    """Returns what a calibration reads of a market, in a form that can be compared."""
    curves = {name: (*curve.days, *curve.zero_rates) for name, curve in market.curves.items()}
    return curves, market.curve_pillars, market.currencies


def _with_volatility(job: Job, new: Job) -> Job:
    """Returns the job with the new model and correlations of each currency that both have."""
    model, later = job.joint_model, new.joint_model
    for currency in later.currencies:
        model = model.with_currency(currency)
    shared = {*model.factor_names} & {*later.factor_names}
    kept = [item for item in model.correlations if not {*item[:2]} <= shared]
    taken = [item for item in later.correlations if {*item[:2]} <= shared]
    mixed = replace(model, correlations=(*taken, *kept))
    if not kept or np.linalg.eigvalsh(mixed.correlation_matrix).min() > 0:
        model = mixed
    return replace(job.with_model(model), smiles=new.smiles or job.smiles)


def _one_sided(old: Market, new: Market) -> list[str]:
    warnings = []
    for side, own, other in (("old", old, new), ("new", new, old)):
        names = [name for name in own.curves if name not in other.curves]
        if names:
            warnings.append(
                f"only the {side} run has the curves {', '.join(names)}, so no move of theirs is "
                "under rates or fx; a switch between curves is under conventions"
            )
    return warnings
