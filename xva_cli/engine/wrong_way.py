"""The deterministic parts of wrong-way risk. docs/wrong-way.md derives them.

The counterparty has defaulted by day t if a standard normal U is below p(t) = Φ⁻¹(1 - S(t)). U has
the correlation -ρ with Z(t), which is the factor, standardised under the t-forward measure.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.errors import InputError
from xva_cli.market.credit import Credit
from xva_cli.market.wrong_way import FxRate, WrongWay, ZeroRate
from xva_cli.models.joint import JointModel
from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import FX, INTEGRAL, Floats, Integers

# A normal variable, by its coefficients (4) or (days, 4) on the state of each currency.
Loadings: TypeAlias = Mapping[str, Floats]

_LEAST_DEVIATION = 1e-7  # of a factor that moves; a pegged rate has only rounding errors
_NARROWEST = 1e-7  # share of the probability before it, for a slice whose width survives rounding
_LEAST_SURVIVAL = 1e-12
_FEWEST_PATHS = 200


def factor_loadings(model: JointModel, factor: ZeroRate | FxRate) -> Loadings:
    """Returns the random part of a zero rate times its tenor, or of the log of an FX rate."""
    if isinstance(factor, FxRate):
        both = model.forward_loadings(*factor, 0).reshape(2, -1)
        return dict(zip(factor, both, strict=True))
    loadings = np.zeros(FX + 1)
    loadings[:INTEGRAL] = model[factor.currency].rates.loadings(factor.tenor.years * DAYS_PER_YEAR)
    return {factor.currency: loadings}


def covariance(model: JointModel, first: Loadings, second: Loadings, days: Integers) -> Floats:
    """Returns the covariance of two variables on each day, seen from today."""
    total = np.zeros(len(days))
    for name, left in first.items():
        for other, right in second.items():
            states = model.pair_covariance(name, other, days)[:, : FX + 1, FX + 1 :]
            total += np.einsum("...i,...ij,...j->...", left, states, right)
    return total


def precisions(model: JointModel, factor: Loadings, days: Integers) -> Floats:
    """Returns one over the factor's standard deviation on each day, or 0 where it has none."""
    variances = covariance(model, factor, factor, days)
    moves = variances > _LEAST_DEVIATION**2
    return np.where(moves, np.where(moves, variances, 1.0) ** -0.5, 0.0)


def default_slices(grid: Grid, credit: Credit) -> tuple[Floats, Floats]:
    """Returns the probabilities of default before each grid day's slice of defaults, and within it.

    The slices follow one another, and each holds the defaults that the grid counts on its day. One
    that holds next to none is widened.
    """
    masses = grid.to_grid_weights(-np.diff(credit.survival(grid.buckets)))
    before = np.minimum(np.append(0.0, np.cumsum(masses)[:-1]), 1 - 2 * _NARROWEST)
    return before, np.minimum(np.maximum(masses, _NARROWEST * before), 1 - before)


def thresholds(defaulted: Floats) -> Floats:
    """Returns p for each probability of default."""
    inside = np.clip(defaulted, 1e-300, 1 - 1e-16)
    return np.array(list(map(NormalDist().inv_cdf, inside.tolist())))  # SciPy is slow to import


def _probabilities(limits: Floats) -> Floats:
    return np.array([math.erfc(-limit / math.sqrt(2)) / 2 for limit in limits.tolist()])


def drift_before_default(
    job: Job, netting_set: NettingSet, terms: WrongWay, currency: str, days: Integers
) -> Floats:
    """Returns the factor on a currency's price before default, by which its forwards reprice.

    With J its jump, that is S(t)^J (Li and Mercurio, 2016). Under a copula, S is the survival
    probability in that currency's own measure, where Z has the mean Cov(Z, log price).
    """
    model, run = job.joint_model, job.market.currency
    jump = terms.price_ratio(currency, run) - 1
    if not jump:
        return np.ones(len(days))
    daily = np.arange(days[-1] + 1)
    survival = job.market.credits[netting_set.counterparty].survival(daily)
    if terms.correlation:
        factor, price = (factor_loadings(model, of) for of in (terms.factor, FxRate(currency, run)))
        means = covariance(model, factor, price, daily[1:]) * precisions(model, factor, daily[1:])
        limits, shifts = thresholds(1 - survival), terms.correlation * means
        defaults = _probabilities(limits[1:] + shifts) - _probabilities(limits[:-1] + shifts)
        survival = 1 - np.append(0.0, np.cumsum(defaults))
    if survival[-1] < -_LEAST_SURVIVAL:
        raise InputError(
            f"netting set {netting_set.id!r}: with the wrong_way of {netting_set.counterparty}, "
            f"default is certain by {job.market.date(int(np.argmax(survival < 0)))} for a "
            f"holder of {currency}, so no drift can make up for the jump; "
            "leave out the correlation or the jump"
        )
    return np.asarray(np.maximum(survival[days], _LEAST_SURVIVAL) ** jump)


def copula_warnings(job: Job, netting_set: NettingSet, grid: Grid, costs: Floats) -> list[str]:
    """Warns where the copula does nothing, turns round, or rests on few paths.

    ``costs`` are the shares of the grid days in CVA, in any unit.
    """
    terms = job.wrong_way(netting_set)
    if not (terms and terms.correlation and costs.any()):
        return []
    subject = f"netting set {netting_set.id!r}: the wrong_way of {netting_set.counterparty}"
    model, credit = job.joint_model, job.market.credits[netting_set.counterparty]
    if not precisions(model, factor_loadings(model, terms.factor), grid.days).any():
        return [f"{subject} has the factor {terms.factor}, which never moves, so it has no effect"]
    warnings = []
    before, within = default_slices(grid, credit)
    shares = costs / costs.sum()
    if (late := before >= 0.5)[shares > 0].any():
        warnings.append(
            f"{subject} acts in reverse from {job.market.date(grid.days[late][0])}, when default "
            f"has become more likely than not; {shares[late].sum():.0%} of CVA comes after that"
        )
    # A weight's mean square is exp(ρ² p² / (1 + ρ²)) / √(1 - ρ⁴).
    squared, middles = terms.correlation**2, thresholds(before + within / 2)[shares > 0]
    roots = np.exp(squared * middles**2 / (2 + 2 * squared)) / (1 - squared**2) ** 0.25
    worth = float(shares[shares > 0] @ roots) ** -2
    if worth < 0.5 and job.simulation.paths * worth < _FEWEST_PATHS:
        warnings.append(
            f"{subject} puts its weight on few paths: {job.simulation.paths:,} count as about "
            f"{job.simulation.paths * worth:,.0f}, so CVA and its standard error are unreliable; "
            f"use at least {_FEWEST_PATHS / worth:,.0f} paths, or a correlation nearer to 0"
        )
    return warnings
