"""A netting set's figures, built from its sums over paths."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from xva_cli.engine.adjustments import adjustments, integrals, wrong_way_figures
from xva_cli.engine.csa_warnings import (
    break_warnings,
    initial_margin_warnings,
    minimum_transfer_warnings,
    stranded_balance_warnings,
    variation_margin_warnings,
)
from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.simulate.accumulator import PathAccumulator, TodaysRisk
from xva_cli.engine.simulate.allocation import allocate
from xva_cli.engine.simulate.quantiles import with_errors
from xva_cli.engine.statistics import Estimate, Samples
from xva_cli.engine.wrong_way import copula_warnings
from xva_cli.errors import CheckError
from xva_cli.margin.csa import schemes_of
from xva_cli.models.prices import trade_values as todays_values
from xva_cli.periods import Period
from xva_kernels.arrays import Floats
from xva_kernels.exposure.histogram import SMALLEST_EXPOSURE

_ROUNDING = 1e-5  # what is left of trades that cancel


@dataclass(frozen=True, eq=False)
class NettingSetResult:
    """Everything that a valuation finds for one netting set.

    ``samples`` are discounted profiles on the grid. PFE and effective EE are not discounted.
    """

    netting_set: NettingSet
    grid: Grid
    trade_values: Floats
    adjustments: Mapping[str, Mapping[str, Samples]]  # by scheme, then name
    samples: Mapping[str, Samples]
    pfe: Mapping[float, Floats]  # by quantile
    pfe_errors: Mapping[float, Floats]
    expected_exposure: Floats  # EPE over today's discount factor
    effective_ee: Floats
    eepe: float
    eepe_samples: Samples
    allocation: Mapping[str, Floats]  # by adjustment, then trade
    today: TodaysRisk | None  # with initial margin
    warnings: Sequence[str]  # those that only a valuation can show
    wrong_way: Mapping[str, Mapping[str, Samples]] = field(default_factory=dict)  # by scheme
    copula_warnings: Sequence[str] = ()  # they are among the warnings too

    def reported(self, scheme: str) -> dict[str, Samples]:
        """Returns a scheme's adjustments, and any `wrong_way_figures`, which no sum may add."""
        return {**self.adjustments[scheme], **self.wrong_way.get(scheme, {})}

    @functools.cached_property
    def profiles(self) -> Mapping[str, Estimate[Floats]]:
        """Returns each discounted profile's mean and standard error on the grid."""
        return {name: sample.profile() for name, sample in self.samples.items()}

    @property
    def npv(self) -> float:
        return math.fsum(self.trade_values)

    @property
    def own_scheme(self) -> str:
        """Returns the collateral scheme of the netting set's own CSA: none, vm or vm_im."""
        return schemes_of(self.netting_set.csa)[-1]


def build_result(job: Job, netting_set: NettingSet, sums: PathAccumulator) -> NettingSetResult:
    """Integrates the profiles into adjustments, and adds PFE, EEPE and any allocation."""
    grid = sums.grid
    market = job.market_of(netting_set)
    trade_values = todays_values(netting_set.trades, market, job.joint_model)
    samples = {name: sums[name] for name in sums.names}
    # The sums' squares must be finite too, since standard errors need them.
    is_bounded = np.abs(sums.sums).max() < 1e150 and (np.abs(sums.further) < 1e150).all()
    if not (is_bounded and np.isfinite(trade_values).all()):
        raise CheckError(
            f"netting set {netting_set.id!r}: the simulation gave figures that are not finite; "
            "check the model's volatilities and the trades' sizes"
        )
    schemes = schemes_of(netting_set.csa)
    for scheme in schemes:
        samples[f"ee_{scheme}"] = samples[f"epe_{scheme}"] + samples[f"ene_{scheme}"]
    figures = adjustments(job, netting_set, grid, samples)
    positive, discount = samples[f"epe_{schemes[-1]}"], market.discount.discount(grid.days)
    expected = positive.profile().mean / discount
    effective = np.maximum.accumulate(expected)
    horizon, lengths = _first_year(job, grid)
    # For its error, EEPE is a weighted sum of EPE on the days that set the running maximum.
    setting = np.maximum.accumulate(np.arange(len(expected)) * (expected == effective))
    weights = np.bincount(setting, lengths / horizon, len(expected)) / discount
    pfe = with_errors(sums.quantiles, job.figures.pfe_quantiles, int(sums.counts.sum()))
    allocation = {}
    if sums.shares.ndim:
        shares = sums.shares.T / sums.counts.sum()
        for (name, figure), contributions in zip(figures[schemes[-1]].items(), shares, strict=True):
            allocation[name] = allocate(figure.estimate().mean, contributions)
    warnings = variation_margin_warnings(netting_set, job.market, math.fsum(trade_values))
    warnings += minimum_transfer_warnings(netting_set, job.market, grid)
    warnings += break_warnings(netting_set)
    warnings += stranded_balance_warnings(netting_set, job.market, grid, samples)
    if job.method == "monte-carlo" and job.figures.pfe_quantiles:
        warnings += _small_pfe_warnings(netting_set, samples)
    if today := sums.today:
        warnings += initial_margin_warnings(netting_set, today.collected, today.posted, job.market)
    of_copula = []
    if job.wrong_way(netting_set):
        cva = integrals(job, netting_set, grid)[schemes[-1]]["cva"]
        both = samples[cva.profile.name] + positive  # thin weights may leave the first at zero
        of_copula = copula_warnings(job, netting_set, grid, -cva.weights * both.profile().mean)
    return NettingSetResult(
        netting_set,
        grid,
        trade_values,
        figures,
        samples,
        {level: estimate.mean for level, estimate in pfe.items()},
        {level: estimate.error for level, estimate in pfe.items()},
        expected,
        effective,
        float(lengths @ effective / horizon),
        positive.weighted(weights),
        allocation,
        today,
        warnings + of_copula,
        wrong_way=wrong_way_figures(job, netting_set, grid, samples),
        copula_warnings=of_copula,
    )


def _small_pfe_warnings(netting_set: NettingSet, samples: Mapping[str, Samples]) -> list[str]:
    """Warns where amounts are so small, as with a notional of 1, that the histogram misses them."""
    peak = float(samples["epe_none"].profile().mean.max())
    if not _ROUNDING < peak < 4 * SMALLEST_EXPOSURE:
        return []
    return [
        f"netting set {netting_set.id!r}: its amounts are tiny, and a PFE below "
        f"{SMALLEST_EXPOSURE:g} is reported as 0; scale the notionals up"
    ]


def _first_year(job: Job, grid: Grid) -> tuple[int, Floats]:
    """Returns the days in a year, or in the set's life if fewer, and each grid day's share."""
    horizon = min(job.market.day(Period(1, "Y").after(job.market.today)), grid.end)
    lengths = np.diff(np.minimum(grid.buckets, horizon)).astype(float)
    return max(horizon, 1), grid.to_grid_weights(lengths)
