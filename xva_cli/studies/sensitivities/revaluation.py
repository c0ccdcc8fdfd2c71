"""What each netting set's sensitivities need, and the runs that give them."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from xva_cli.engine.adjoint.gradient import Gradient, differentiate, obstacle
from xva_cli.engine.adjustments import adjustments, integrals
from xva_cli.engine.grid import last_exposure_day
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.simulate.requests import CubeSlice, SimulationRequest
from xva_cli.engine.statistics import Samples
from xva_cli.errors import CheckError, XvaError
from xva_cli.margin.csa import schemes_of
from xva_cli.margin.risk_factors import BASIS_POINT
from xva_cli.studies.sensitivities.bumps import (
    SPOT_BUMP,
    Bump,
    credit_bumps,
    fx_volatility_bumps,
    on_market,
    proxy_bump,
    rate_bump,
    reads_todays_prices,
    spot_bump,
    volatility_bumps,
)
from xva_cli.studies.sensitivities.dependencies import MarketDependencies
from xva_cli.studies.sensitivities.first_order import FirstOrder
from xva_cli.studies.sensitivities.ladders import (
    Changes,
    Key,
    Ladder,
    funding_curves,
    funding_ladders,
    market_ladders,
)
from xva_cli.studies.sensitivities.quote_vega import QuoteVega
from xva_cli.studies.sensitivities.weights import WeightSlopes
from xva_kernels.arrays import Floats

Method: TypeAlias = Literal["adjoint", "bump"]
OnPaths: TypeAlias = Callable[[int], None]


class Task(NamedTuple):
    """The work on one netting set, which is known before any path is drawn.

    ``simulated`` are the bumps that need a run, and ``others`` those that move only credit, admit
    no market, or take their exposure from the gradient. ``reason`` says why any delta is bumped.
    """

    netting_set: NettingSet
    needs: MarketDependencies
    is_adjoint: bool
    reason: str
    simulated: Sequence[Bump]
    others: Sequence[Bump]


class Revaluation:
    """The bumps and Jacobians of a job, which all its netting sets share."""

    def __init__(self, job: Job, risks: Collection[str], method: Method) -> None:
        self._job, self._risks, self._method = job, risks, method
        self._first_order = FirstOrder(job)
        self._rate_bump = functools.cache(self._build_rate_bump)
        self._credit_bumps = functools.cache(self._build_credit_bumps)
        self.faults: dict[Bump, None] = {}  # the bumps without a market that some set felt

        names = job.joint_model.names
        steps = {name: volatility_bumps(job, name) for name in names}
        self._spots = [spot_bump(job, name) for name in names[1:] if "fx-delta" in risks]
        rates = list(steps.values()) if "vega" in risks else []
        prices = [fx_volatility_bumps(job, name) for name in names[1:] if "fx-vega" in risks]
        self.vega = QuoteVega.of(job, risks, steps)
        self._listed = dict.fromkeys(bump for bumps in (*rates, *prices) for bump in bumps)
        self._of_model = list(dict.fromkeys([*self._listed, *self.vega.bumps]))
        self.ladders = [
            *market_ladders(job, risks),
            *map(Ladder.of_bumps, [*rates, *([bump] for bump in self._spots), *prices]),
            *(mix.ladder for mix in self.vega.mixes),
            *(funding_ladders(job.market) if "funding" in risks else ()),
        ]

    def _method_of(self, netting_set: NettingSet) -> Method:
        """Returns the set's method. Under wrong-way risk, credit moves the exposure itself."""
        return "bump" if self._job.wrong_way(netting_set) else self._method

    def _build_rate_bump(self, name: str, number: int, method: Method) -> Bump:
        job = self._job
        if method == "adjoint":  # the Jacobian moves the credit curves
            job = replace(job, market=replace(job.market, credit_pillars={}))
        return rate_bump(job, name, number)

    def _build_credit_bumps(self, name: str) -> list[Bump]:
        job = self._job
        has_proxy = name in job.market.credit_proxies
        return [proxy_bump(job, name)] if has_proxy else credit_bumps(job, name)

    def task(self, netting_set: NettingSet) -> Task:
        job = self._job
        needs = MarketDependencies.of(job, netting_set, last_exposure_day(netting_set, job.market))
        has_deltas = bool("delta" in self._risks or self._spots)
        reason = "it was asked for" if self._method == "bump" else ""
        method = self._method_of(netting_set)
        reason = reason or ((has_deltas or method == "bump") and obstacle(job, netting_set)) or ""
        is_adjoint = has_deltas and not reason
        if is_adjoint and self._spots and reads_todays_prices(job, netting_set):
            reason = "fx-delta is bumped, since today's FX rate sets an amount or a balance"
        bumps = [*self._of_model, *(self._spots if reason else ())]
        others: list[Bump] = []
        if method == "bump":
            bumps, others = self._felt(needs, [*bumps, *self._market_bumps(needs)])
        else:
            bumps = [bump for bump in bumps if needs.exposure_moves(job, bump)]
            if not is_adjoint and "delta" in self._risks:
                for bump in self._moving_rate_bumps(needs):
                    (bumps if bump.job else others).append(bump)
        return Task(netting_set, needs, is_adjoint, reason, bumps, others)

    def task_of(self, netting_set: NettingSet, bumps: Sequence[Bump]) -> Task:
        """Returns the work for given bumps. Those of rate curves are adjoint where that holds."""
        job = self._job
        needs = MarketDependencies.of(job, netting_set, last_exposure_day(netting_set, job.market))
        simulated, others = self._felt(needs, bumps)
        linear = [bump for bump in simulated if bump.risk == "delta"]
        if not linear or self._method == "bump" or obstacle(job, netting_set):
            return Task(netting_set, needs, False, "", simulated, others)
        simulated = [bump for bump in simulated if bump.risk != "delta"]
        return Task(netting_set, needs, True, "", simulated, [*others, *linear])

    def _felt(
        self, needs: MarketDependencies, bumps: Sequence[Bump]
    ) -> tuple[list[Bump], list[Bump]]:
        """Returns the bumps that a set must be simulated for, and the others that it feels."""
        simulated, others = [], []
        for bump in bumps:
            moves = needs.exposure_moves(self._job, bump)
            if moves and bump.job:
                simulated.append(bump)
            elif moves or needs.credit_moves(self._job, bump):
                others.append(bump)
        return simulated, others

    def _market_bumps(self, needs: MarketDependencies) -> Iterator[Bump]:
        if "cs01" in self._risks:
            for name in sorted(needs.names):
                yield from self._credit_bumps(name)
        if "delta" in self._risks:
            for name, pillars in self._job.market.curve_pillars.items():
                yield from (self._rate_bump(name, at, "bump") for at in range(len(pillars.items)))

    def _moving_rate_bumps(self, needs: MarketDependencies) -> Iterator[Bump]:
        """Yields the bumps that move the set's exposure. No other is bootstrapped."""
        moves = self._first_order.moves_exposure(needs)
        for name, columns in self._first_order.curves.columns.items():
            for number in np.flatnonzero(moves[columns]).tolist():
                yield self._rate_bump(name, number, "adjoint")

    def run(
        self, tasks: Sequence[Task], executor: Executor, on_paths: OnPaths
    ) -> Iterator[tuple[NettingSetResult, dict[Key, Changes]]]:
        """Yields each netting set's result, and the changes in its own adjustments by ladder."""
        for task, result, gradient, bumped in self._outcomes(tasks, executor, on_paths):
            yield result, self._changes(task, result, gradient, bumped)

    def changes_under(
        self, tasks: Sequence[Task], executor: Executor, on_paths: OnPaths
    ) -> Iterator[tuple[NettingSetResult, dict[Bump, dict[str, Samples]]]]:
        """Does as `run` for tasks from `task_of`, and gives the changes by bump."""
        for task, result, gradient, bumped in self._outcomes(tasks, executor, on_paths):
            for bump in task.others:
                if gradient and bump.job and bump.risk == "delta":
                    old, new = (job.market_of(task.netting_set) for job in (self._job, bump.job))
                    bumped[bump] += _stacked(gradient.change(old, new))
            names, counts = result.adjustments[result.own_scheme], result.samples["deflator"].counts
            changes = {
                bump: {name: Samples(row, counts) for name, row in zip(names, sums, strict=True)}
                for bump, sums in bumped.items()
            }
            yield result, changes

    def _outcomes(
        self, tasks: Sequence[Task], executor: Executor, on_paths: OnPaths
    ) -> Iterator[tuple[Task, NettingSetResult, Gradient | None, dict[Bump, Floats]]]:
        """Yields each task with its result, any gradient, and its changes under its bumps.

        The sets of a group that feel the same bump share the paths of its run.
        """
        job = self._job
        report = on_paths if executor.is_local else None
        elsewhere = 0 if executor.is_local else job.simulation.paths
        passes = executor.map(
            functools.partial(differentiate, _for(job, [item]), item, report)
            for item in (task.netting_set for task in tasks if task.is_adjoint)
        )
        queue = iter(tasks)
        requests = _requests(job, [task.netting_set for task in tasks])
        groups = [list(itertools.islice(queue, len(each))) for each in executor.groups(requests)]
        runs = executor.map(
            self._bumped_run(bump, members, report)
            for group in groups
            for bump, members in _by_bump(group).items()
        )
        for group in groups:
            plain = [task.netting_set for task in group if not task.is_adjoint]
            sums = _simulate(job, plain, executor, on_paths)  # it starts when first read
            moved: dict[tuple[NettingSet, Bump], Floats] = {}
            for bump, members in _by_bump(group).items():
                moved.update(zip(((item, bump) for item in members), next(runs), strict=True))
                on_paths(elsewhere * len(members))
            for task in group:
                gradient = None
                if task.is_adjoint:
                    result, gradient = next(passes)
                    on_paths(elsewhere)
                else:
                    result = build_result(job, task.netting_set, next(sums))
                base = _stacked(result.adjustments[result.own_scheme])
                bumped = {bump: moved[task.netting_set, bump] - base for bump in task.simulated}
                bumped |= {bump: self._reweighted(bump, result) - base for bump in task.others}
                yield task, result, gradient, bumped

    def _bumped_run(
        self, bump: Bump, members: Sequence[NettingSet], on_paths: OnPaths | None
    ) -> Callable[[], list[Floats]]:
        assert bump.job is not None
        booked = [self._booked(netting_set, bump) for netting_set in members]
        return functools.partial(_own_adjustments, _for(bump.job, members), booked, on_paths)

    def _booked(self, netting_set: NettingSet, bump: Bump) -> NettingSet:
        assert bump.job is not None
        old, new = self._job.market, bump.job.market
        # Few curve bumps reach a spot date, and resolving the trades again is slow.
        moved = any(new.fx_rate(name) != old.fx_rate(name) for name in old.currencies)
        return on_market(netting_set, old, new) if moved else netting_set

    def _reweighted(self, bump: Bump, result: NettingSetResult) -> Floats | float:
        """Returns the adjustments under a bump that leaves exposure alone; NaN without a market."""
        if bump.job is None:
            self.faults[bump] = None
            return np.nan
        moved = adjustments(bump.job, result.netting_set, result.grid, result.samples)
        return _stacked(moved[result.own_scheme])

    def _changes(
        self,
        task: Task,
        result: NettingSetResult,
        gradient: Gradient | None,
        bumped: Mapping[Bump, Floats],
    ) -> dict[Key, Changes]:
        job, risks = self._job, self._risks
        rows: dict[Key, dict[int, Floats]] = {}
        for bump, change in bumped.items():
            if bump in self._listed or bump.risk not in ("vega", "fx-vega"):
                rows.setdefault((bump.risk, bump.curve), {})[bump.number] = change
        zero = np.zeros_like(_stacked(result.adjustments[result.own_scheme]))
        if gradient and not task.reason:
            for bump in self._spots:
                if task.needs.exposure_moves(job, bump):
                    slope = gradient.prices.get(bump.currency, zero)
                    rows[bump.risk, bump.curve] = {0: SPOT_BUMP * slope}
        found = {
            key: Changes(np.array(sorted(by)), np.array([by[number] for number in sorted(by)]))
            for key, by in rows.items()
        }
        found |= self.vega.changes(bumped)
        weights = WeightSlopes(job, result)
        if self._method_of(task.netting_set) == "adjoint" and {"cs01", "delta"} & {*risks}:
            exposure = self._exposure_deltas(task, gradient, found, zero)
            found |= self._first_order.changes(risks, task.needs, weights, exposure)
        for name in funding_curves(job.market) if "funding" in risks else ():
            slopes = BASIS_POINT * weights.by_spread(name)
            is_felt = funding_curves(job.market)[name].slope_matrix(result.grid.days).any(axis=0)
            found["funding", name] = Changes.where(is_felt | slopes.any(axis=(1, 2)), slopes)
        return found

    def _exposure_deltas(
        self, task: Task, gradient: Gradient | None, bumped: Mapping[Key, Changes], zero: Floats
    ) -> Floats:
        if "delta" not in self._risks:
            return zero
        if gradient:
            return self._first_order.of_exposure(task.netting_set, gradient)
        curves = self._first_order.curves
        deltas = np.zeros((curves.size, *zero.shape))
        for name, columns in curves.columns.items():
            if changes := bumped.get(("delta", name)):
                deltas[columns][changes.numbers] = changes.sums
        return deltas


def count_paths(
    job: Job, tasks: Sequence[Task], progress: Callable[[int, int], None] | None
) -> OnPaths:
    """Returns a listener that gives ``progress`` its paths, and those of all the tasks' runs."""
    total = job.simulation.paths * sum(1 + len(task.simulated) for task in tasks)

    def on_paths(count: int) -> None:
        if progress:
            progress(count, total)

    return on_paths


def _stacked(figures: Mapping[str, Samples]) -> Floats:
    """Returns the figures' sums as one array (figures, groups)."""
    return np.array([samples.sums for samples in figures.values()])


def _by_bump(tasks: Sequence[Task]) -> dict[Bump, list[NettingSet]]:
    members: dict[Bump, list[NettingSet]] = {}
    for task in tasks:
        for bump in task.simulated:
            members.setdefault(bump, []).append(task.netting_set)
    return members


def _for(job: Job, netting_sets: Sequence[NettingSet]) -> Job:
    """Returns the job without what these netting sets do not need, since it may travel."""
    parties = job.own_credit, *(netting_set.counterparty for netting_set in netting_sets)
    credits = {name: job.market.credits[name] for name in parties}
    market = replace(job.market, credits=credits, credit_pillars={}, credit_proxies={})
    return replace(job, market=market, netting_sets=(), fit=None, foreign_fits={})


def _requests(job: Job, netting_sets: Sequence[NettingSet]) -> list[SimulationRequest]:
    return [SimulationRequest(job, item, [range(job.simulation.paths)]) for item in netting_sets]


def _simulate(
    job: Job, netting_sets: Sequence[NettingSet], executor: Executor, on_paths: OnPaths | None
) -> Iterator[PathAccumulator]:
    def on_cubes(chunk: CubeSlice) -> None:
        if on_paths:
            on_paths(len(chunk.paths))

    group = _requests(job, netting_sets)
    (outcomes,) = executor.simulate_group(group, [on_cubes] * len(group))
    for outcome in outcomes:
        if isinstance(outcome, XvaError):
            raise outcome
        yield outcome


def _own_adjustments(
    job: Job, netting_sets: Sequence[NettingSet], on_paths: OnPaths | None
) -> list[Floats]:
    """Simulates netting sets for their adjustments alone, without the rest of a result."""
    found = []
    simulated = _simulate(job, netting_sets, IN_PROCESS, on_paths)
    for netting_set, sums in zip(netting_sets, simulated, strict=True):
        defined = integrals(job, netting_set, sums.grid)[schemes_of(netting_set.csa)[-1]]
        figures = {name: sums[of.name].weighted(by) for name, (of, by) in defined.items()}
        found.append(_stacked(figures))
        if not np.isfinite(found[-1]).all():
            raise CheckError(
                f"netting set {netting_set.id!r}: a bumped run gave figures that are not finite; "
                "check the model's volatilities and the trades' sizes"
            )
    return found
