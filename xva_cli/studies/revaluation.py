"""Values a netting set again on changed inputs, and simulates only if its exposure may move."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from xva_cli.basel.positions import describe
from xva_cli.config.portfolio.trade_bases import BaseTrade
from xva_cli.engine.adjustments import adjustments
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.executor import Executor
from xva_cli.engine.statistics import Samples
from xva_cli.studies.runs import value
from xva_cli.studies.sensitivities.bumps import Bump
from xva_cli.studies.sensitivities.dependencies import MarketDependencies
from xva_cli.trades.flows import Trade


@dataclass(frozen=True, eq=False)
class Valuation:
    """A netting set's adjustments under its own CSA, and the job and result with its exposure."""

    figures: Mapping[str, Samples]
    simulated: Job
    result: NettingSetResult

    @classmethod
    def of(cls, job: Job, netting_set: NettingSet, executor: Executor) -> "Valuation":
        result = value(job, netting_set, executor)
        return cls(result.adjustments[result.own_scheme], job, result)

    def again(self, job: Job, netting_set: NettingSet, executor: Executor) -> "Valuation":
        """Returns the valuation on other inputs. Credit and funding only weight the exposure,
        unless the counterparty has wrong-way risk.
        """
        result = self.result
        if not self._has_exposure_of(job, netting_set):
            return Valuation.of(job, netting_set, executor)
        figures = adjustments(job, netting_set, result.grid, result.samples)
        return replace(self, figures=figures[result.own_scheme])

    def _has_exposure_of(self, job: Job, netting_set: NettingSet) -> bool:
        before = self.result.netting_set
        if not _same(_terms(self.simulated, before), _terms(job, netting_set)):
            return False
        needs = MarketDependencies.of(job, netting_set, self.result.grid.end)
        if not needs.curves <= self.simulated.market.curves.keys():
            return False
        return not needs.exposure_moves(self.simulated, Bump("delta", "", "", "", 0, job))


def _terms(job: Job, netting_set: NettingSet) -> list[Any]:
    """Returns all that decides a netting set's exposure, but for the curves and the spot rates."""
    market = job.market
    model = job.joint_model
    return [
        (job.method, job.simulation, job.smiles if job.method == "sabr-strip" else None),
        (market.today, market.discount_curve, market.calendars),
        (market.indices, market.curve_indices),
        {name: replace(terms, spot=1.0) for name, terms in market.currencies.items()},
        (model.names, model.correlations),
        [model[name] for name in job.simulated_currencies(netting_set)],
        netting_set.csa,
        (terms := job.wrong_way(netting_set)) and (terms, netting_set.counterparty),
        _capital_terms(job, netting_set),
        [
            (trade.currency, trade.flows, trade.options, trade.bermudans, trade.fx)
            for trade in netting_set.trades
            if not trade.matured
        ],
    ]


def _capital_terms(job: Job, netting_set: NettingSet) -> list[Any]:
    """Returns all else that decides its capital. SA-CCR tells apart trades with the same flows."""
    if job.capital.cost is None:
        return []
    return [
        replace(job.capital, cost=None, counterparties={}),
        replace(job.capital.counterparty(netting_set.counterparty), missing=()),
        [describe(trade, job.market) for trade in netting_set.trades if not trade.matured],
    ]


def _same(first: Any, second: Any) -> bool:
    """Compares two structures of records, mappings, sequences and arrays by their contents."""
    if first is second:
        return True
    if isinstance(first, np.ndarray):
        return isinstance(second, np.ndarray) and np.array_equal(first, second)
    if is_dataclass(first):
        return type(first) is type(second) and all(
            _same(getattr(first, item.name), getattr(second, item.name)) for item in fields(first)
        )
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(
            _same(first[key], second[key]) for key in first
        )
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)


def terms_of(trade: Trade) -> BaseTrade:
    """Returns the terms of a trade that a config has booked."""
    assert isinstance(trade.terms, BaseTrade)
    return trade.terms
