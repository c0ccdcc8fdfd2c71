"""Valuation adjustments: each is a weighted sum of a discounted profile."""

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.statistics import Samples, Totals
from xva_cli.margin.csa import schemes_of
from xva_cli.market.credit import Credit
from xva_kernels.layout import Floats


def default_weights(grid: Grid, defaulter: Credit, survivor: Credit) -> Floats:
    """The expected loss per unit of exposure on each date, when ``defaulter`` goes first."""
    survival = defaulter.survival(grid.buckets)
    first_to_default = (survival[:-1] - survival[1:]) * survivor.survival(grid.buckets[1:])
    return (1 - defaulter.recovery) * grid.spread(first_to_default)


def adjustments(
    job: Job, netting_set: NettingSet, grid: Grid, totals: Totals
) -> dict[str, dict[str, Samples]]:
    """By scheme and name. CVA is negative and DVA positive."""
    own, other = job.market.credits[job.own_credit], job.market.credits[netting_set.counterparty]
    loss, gain = default_weights(grid, other, own), default_weights(grid, own, other)
    return {
        scheme: {
            "cva": totals[f"epe_{scheme}"].weighted(-loss),
            "dva": totals[f"ene_{scheme}"].weighted(-gain),
        }
        for scheme in schemes_of(netting_set.csa)
    }
