"""Valuation adjustments: each is a weighted sum of a discounted profile.

CVA and DVA are discretised as in the paper's appendix "XVA Numerical Formulas". docs/method.md
defines every figure.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.statistics import Samples
from xva_cli.margin.csa import schemes_of
from xva_cli.market.credit import Credit
from xva_cli.market.curves import Curve
from xva_cli.periods import DAYS_PER_YEAR
from xva_kernels.arrays import Floats


class Profile(NamedTuple):
    """A row of the exposure kernel's sums, and what allocation needs to know about it."""

    name: str
    sign: int = 0  # 1 for positive exposure, -1 for negative exposure, and 0 for anything else
    net_of_initial_margin: bool = False
    is_capital: bool = False


class _SchemeProfiles(NamedTuple):
    """The profiles that the adjustments of one collateral scheme integrate."""

    positive: Profile
    negative: Profile
    borrowed: Profile
    lent: Profile
    posts_initial_margin: bool = False


def at_default(name: str) -> str:
    """Returns the name of a profile given that the counterparty defaults on the date."""
    return f"{name}_at_default"


POSTED_MARGIN = Profile("im_posted")
DEFLATOR_AT_DEFAULT = at_default("deflator")

_BARE = Profile("epe_none", 1), Profile("ene_none", -1)
_WITH_VM = Profile("epe_vm", 1), Profile("ene_vm", -1)
_WITH_IM = Profile("epe_vm_im", 1, True), Profile("ene_vm_im", -1, True)
_SCHEMES = {
    "none": _SchemeProfiles(*_BARE, *_BARE),
    "vm": _SchemeProfiles(*_WITH_VM, *_WITH_VM),
    # Initial margin is segregated: it funds nothing, and what we post must be funded.
    "vm_im": _SchemeProfiles(*_WITH_IM, *_WITH_VM, posts_initial_margin=True),
}


class Integral(NamedTuple):
    """An adjustment: the sum over grid days of ``weights`` times a discounted profile."""

    profile: Profile
    weights: Floats


def integrals(job: Job, netting_set: NettingSet, grid: Grid) -> dict[str, dict[str, Integral]]:
    """Defines the adjustments, by scheme and name. Costs are negative, and benefits positive."""
    own = job.market.credits[job.own_credit]
    other = job.market.credits[netting_set.counterparty]
    bilateral = job.figures.default_risk == "bilateral"
    loss = default_weights(grid, other, own if bilateral else None)
    gain = default_weights(grid, own, other if bilateral else None)
    schemes = {name: _SCHEMES[name] for name in schemes_of(netting_set.csa)}
    defined = {
        name: {"cva": Integral(scheme.positive, -loss), "dva": Integral(scheme.negative, -gain)}
        for name, scheme in schemes.items()
    }
    if job.wrong_way(netting_set):
        for name, scheme in schemes.items():
            given = scheme.positive._replace(name=at_default(scheme.positive.name))
            defined[name]["cva"] = Integral(given, -loss)
    if funding := job.market.funding:
        borrowing = _funding_weights(grid, funding.borrowing, own, other)
        lending = _funding_weights(grid, funding.lending, own, other)
        for name, scheme in schemes.items():
            defined[name]["fca"] = Integral(scheme.borrowed, -borrowing)
            defined[name]["fba"] = Integral(scheme.lent, -lending)
            if scheme.posts_initial_margin:
                defined[name]["mva"] = Integral(POSTED_MARGIN, -borrowing)
            else:  # zero, so that every scheme has the same figures
                defined[name]["mva"] = Integral(Profile("deflator"), -borrowing * 0.0)
    if (cost := job.capital.cost) is not None:
        charges = _while_both_survive(
            grid, cost * np.diff(grid.buckets) / DAYS_PER_YEAR, own, other
        )
        for name, scheme in schemes.items():
            _, held = capital_profiles(name)
            profile = Profile(held, 0, scheme.positive.net_of_initial_margin, is_capital=True)
            defined[name]["kva"] = Integral(profile, -charges)
    return defined


def capital_profiles(scheme: str) -> tuple[str, str]:
    """Returns the names of a scheme's profiles of EAD and of capital."""
    return f"ead_{scheme}", f"capital_{scheme}"


def default_weights(grid: Grid, defaulter: Credit, survivor: Credit | None) -> Floats:
    """Returns the expected loss per unit of exposure on each grid day.

    A bucket from s to t adds (1 - R) (S(s) - S(t)), with the ``defaulter``'s recovery R and
    survival S. If there is a ``survivor``, that is multiplied by its survival to t.
    """
    defaults = -np.diff(defaulter.survival(grid.buckets))
    if survivor:
        defaults *= survivor.survival(grid.buckets[1:])
    return (1 - defaulter.recovery) * grid.to_grid_weights(defaults)


def _funding_weights(grid: Grid, spreads: Curve, own: Credit, other: Credit) -> Floats:
    """Returns the forward spread paid per unit of balance on each grid day, while both survive."""
    return _while_both_survive(grid, -np.diff(spreads.log_discount(grid.buckets)), own, other)


def _while_both_survive(grid: Grid, accrued: Floats, own: Credit, other: Credit) -> Floats:
    """Turns what accrues in each bucket into weights for the grid days."""
    ends = grid.buckets[1:]
    return grid.to_grid_weights(accrued * own.survival(ends) * other.survival(ends))


def adjustments(
    job: Job, netting_set: NettingSet, grid: Grid, profiles: Mapping[str, Samples]
) -> dict[str, dict[str, Samples]]:
    """Evaluates the `integrals` on discounted profiles, separately for each group of paths."""
    return {
        scheme: {
            name: profiles[profile.name].weighted(weights)
            for name, (profile, weights) in by.items()
        }
        for scheme, by in integrals(job, netting_set, grid).items()
    }


def wrong_way_figures(
    job: Job, netting_set: NettingSet, grid: Grid, profiles: Mapping[str, Samples]
) -> dict[str, dict[str, Samples]]:
    """Returns by scheme the CVA without wrong-way risk, and what that risk adds to it.

    These are no adjustments, as CVA holds both. A job without any `wrong_way` has none of them.
    """
    if not job.market.wrong_ways:
        return {}
    figures = {}
    for scheme, defined in integrals(job, netting_set, grid).items():
        profile, weights = defined["cva"]
        without = profiles[_SCHEMES[scheme].positive.name].weighted(weights)
        effect = profiles[profile.name].weighted(weights) - without
        figures[scheme] = {"cva_without_wrong_way": without, "wrong_way_effect": effect}
    return figures
