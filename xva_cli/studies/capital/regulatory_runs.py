"""The simulations behind the internal model and SA-CVA, on the terms that the rules set."""

from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from xva_cli.basel.margin_period import business_days, least_margin_period
from xva_cli.basel.sa_cva import PARALLEL, RiskFactor, factor_labels
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.executor import Executor
from xva_cli.engine.statistics import Samples
from xva_cli.errors import InputError
from xva_cli.market.building import bump_fx
from xva_cli.market.credit import Credit
from xva_cli.market.tenor_shifts import shift_spreads, shift_zero_rates, spreads_with_tenors
from xva_cli.periods import Period
from xva_cli.studies.runs import with_method, without_extras
from xva_cli.studies.sensitivities.bumps import Bump, Risk, with_currency
from xva_cli.studies.sensitivities.revaluation import Method, Revaluation, count_paths

_RISKS: dict[str, Risk] = {
    "rates_delta": "delta",
    "rates_vega": "vega",
    "fx_delta": "fx-delta",
    "fx_vega": "fx-vega",
    "credit_delta": "cs01",
}


def regulatory_job(job: Job) -> Job:
    """Returns the job of unilateral CVA alone, with no margin period below its floor."""
    job = with_method(without_extras(job), "monte-carlo")
    return replace(
        job,
        market=replace(job.market, funding=None),
        figures=replace(job.figures, default_risk="unilateral"),
        capital=replace(job.capital, cost=None),
        netting_sets=tuple(_floored(job, item) for item in job.netting_sets),
    )


def _floored(job: Job, netting_set: NettingSet) -> NettingSet:
    if csa := netting_set.csa:
        parameters = job.capital.parameters
        least = least_margin_period(csa, netting_set.live_trade_count, parameters)
        if business_days(csa.margin_period, parameters) < least:
            return replace(netting_set, csa=replace(csa, margin_period=Period(least, "BD")))
    return netting_set


class RegulatoryShifts:
    """The bumps of MAR50.55-65, each with its risk factor and the size of its shift.

    ``faults`` says for which of them no curve could be built.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._rules = job, job.capital.parameters.sa_cva
        self.factors: dict[Bump, tuple[RiskFactor, float]] = {}
        self.faults: list[str] = []
        names = job.joint_model.names
        self._of_market = [bump for name in names for bump in self._rates(name)]
        self._of_market += [bump for name in names[1:] for bump in self._fx(name)]
        parties = dict.fromkeys(item.counterparty for item in job.netting_sets)
        self._of_names = {name: list(self._spreads(name)) for name in parties}

    def of(self, netting_set: NettingSet) -> list[Bump]:
        return [*self._of_market, *self._of_names[netting_set.counterparty]]

    def _bump(self, factor: RiskFactor, shift: float, job: Job) -> Bump:
        risk_class, name, label = factor
        bump = Bump(_RISKS[risk_class], name, label, "", 0, job, currency=name)
        self.factors[bump] = factor, shift
        return bump

    def _rates(self, currency: str) -> Iterator[Bump]:
        job, rules = self._job, self._rules.rates_delta
        labels = factor_labels("rates_delta", currency, job.market.currency, self._rules)
        tenors = rules.tenors[:1] if labels == (PARALLEL,) else rules.tenors
        for label, sizes in zip(labels, rules.shift * np.eye(len(labels)), strict=True):
            market = shift_zero_rates(job.market, currency, tenors, sizes)
            factor = RiskFactor("rates_delta", currency, label)
            yield self._bump(factor, rules.shift, replace(job, market=market))
        shift = self._rules.rates_vega.shift
        bumped = with_currency(job, job.joint_model[currency].with_rates_times(1 + shift))
        yield self._bump(RiskFactor("rates_vega", currency, "all"), shift, bumped)

    def _fx(self, currency: str) -> Iterator[Bump]:
        job, shift = self._job, self._rules.fx_delta.shift
        bumped = replace(job, market=bump_fx(job.market, currency, shift))
        yield self._bump(RiskFactor("fx_delta", currency, "spot"), shift, bumped)
        own, shift = job.joint_model[currency], self._rules.fx_vega.shift
        steps = tuple((day, level * (1 + shift)) for day, level in own.fx_volatility)
        bumped = with_currency(job, replace(own, fx_volatility=steps))
        yield self._bump(RiskFactor("fx_vega", currency, "all"), shift, bumped)

    def _spreads(self, name: str) -> Iterator[Bump]:
        job, rules = self._job, self._rules.credit_delta
        spreads = spreads_with_tenors(job.market, name, rules.tenors)
        others = cast(MutableMapping[str, Credit], job.market.credits)  # only read
        for tenor, sizes in zip(rules.tenors, rules.shift * np.eye(len(rules.tenors)), strict=True):
            try:
                credit = shift_spreads(job.market, name, spreads, rules.tenors, sizes)
            except InputError as error:
                self.faults.append(f"with the spread of {name} shifted at {tenor}, {error}")
                continue
            # A copy of all names for each bump would grow with the square of their number.
            market = replace(job.market, credits=ChainMap({name: credit}, others))
            factor = RiskFactor("credit_delta", name, str(tenor))
            yield self._bump(factor, rules.shift, replace(job, market=market))


@dataclass
class RegulatoryRuns:
    """Values a `regulatory_job`, and sums the sensitivities of its CVA as a positive amount."""

    job: Job
    shifts: RegulatoryShifts | None  # None if no sensitivity is wanted
    method: Method
    sensitivities: dict[RiskFactor, Samples] = field(default_factory=dict)

    def results(
        self, executor: Executor, progress: Callable[[int, int], None] | None
    ) -> Iterator[NettingSetResult]:
        """Yields each netting set's result, once its sensitivities have been added."""
        job, shifts = self.job, self.shifts
        revaluation = Revaluation(job, (), self.method)
        tasks = [
            revaluation.task_of(item, shifts.of(item) if shifts else ())
            for item in job.netting_sets
        ]
        on_paths = count_paths(job, tasks, progress)
        for result, changes in revaluation.changes_under(tasks, executor, on_paths):
            for bump, change in changes.items():
                assert shifts
                factor, shift = shifts.factors[bump]
                slope = Samples(-change["cva"].sums / shift, change["cva"].counts)
                before = self.sensitivities.get(factor)
                self.sensitivities[factor] = before + slope if before else slope
            yield result
