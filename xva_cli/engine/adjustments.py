"""Valuation adjustments: each is a weighted sum of a discounted profile."""

from typing import NamedTuple

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.statistics import Samples
from xva_cli.engine.totals import PathAccumulator
from xva_cli.margin.csa import schemes_of
from xva_cli.market.credit import Credit
from xva_cli.market.curves import Curve
from xva_kernels.arrays import Floats


class Integral(NamedTuple):
    profile: str
    weights: Floats


def integrals(job: Job, netting_set: NettingSet, grid: Grid) -> dict[str, dict[str, Integral]]:
    """By scheme and name. Costs (CVA, FCA, MVA) come out negative, and benefits positive."""
    own, other = job.market.credits[job.own_credit], job.market.credits[netting_set.counterparty]
    bilateral = job.figures.default_risk == "bilateral"
    loss = default_weights(grid, other, own if bilateral else None)
    gain = default_weights(grid, own, other if bilateral else None)
    schemes = {
        scheme: {"cva": Integral(f"epe_{scheme}", -loss), "dva": Integral(f"ene_{scheme}", -gain)}
        for scheme in schemes_of(netting_set.csa)
    }
    if funding := job.market.funding:
        borrowing = _funding_weights(grid, funding.borrowing, own, other)
        lending = _funding_weights(grid, funding.lending, own, other)
        for scheme, figures in schemes.items():
            # Initial margin is segregated: it funds nothing, and what we post must be funded.
            cash, posts = scheme.removesuffix("_im"), scheme.endswith("_im")
            figures["fca"] = Integral(f"epe_{cash}", -borrowing)
            figures["fba"] = Integral(f"ene_{cash}", -lending)
            figures["mva"] = Integral("im_posted" if posts else "deflator", -borrowing * posts)
    return schemes


def default_weights(grid: Grid, defaulter: Credit, survivor: Credit | None) -> Floats:
    """The expected loss per unit of exposure on each date, while any ``survivor`` survives."""
    defaults = -np.diff(defaulter.survival(grid.buckets))
    if survivor:
        defaults *= survivor.survival(grid.buckets[1:])
    return (1 - defaulter.recovery) * grid.spread(defaults)


def _funding_weights(grid: Grid, spreads: Curve, own: Credit, other: Credit) -> Floats:
    """The forward spread paid per unit of balance on each date, while both names survive."""
    ends = grid.buckets[1:]
    accrued = -np.diff(spreads.log_discount(grid.buckets))
    return grid.spread(accrued * own.survival(ends) * other.survival(ends))


def adjustments(
    job: Job, netting_set: NettingSet, grid: Grid, totals: PathAccumulator
) -> dict[str, dict[str, Samples]]:
    return {
        scheme: {name: totals[profile].weighted(weights) for name, (profile, weights) in by.items()}
        for scheme, by in integrals(job, netting_set, grid).items()
    }
