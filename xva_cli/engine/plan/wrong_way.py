"""Plans a netting set as it stands if its counterparty defaults on each date."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.positions import SeveralCurrencies
from xva_cli.engine.wrong_way import (
    covariance,
    default_slices,
    drift_before_default,
    factor_loadings,
    precisions,
    thresholds,
)
from xva_cli.market.wrong_way import FxRate, WrongWay
from xva_cli.trades.flows import Trade
from xva_kernels.arrays import FX, Floats, Records, X, Y
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.exposure.copula import DEFAULT_DATE, Copula

_FAR = 38.0  # standard deviations, beyond which no probability is left


class Jump(NamedTuple):
    """What a jump at default does to the prices of the simulated currencies."""

    drifts: Floats  # (currencies, days): the factors on the prices before default
    ratios: Floats  # (currencies): the prices after default over those before
    after: Plan  # which values the set on prices that have jumped


@dataclass(frozen=True, eq=False)
class DefaultPlan:
    """A netting set's ``plan``, and what conditions its exposure on default.

    The exposure kernel runs on ``collateral``. With a jump, its states and values have all the
    days before default, which margin calls read, and then all again after it, for the close-outs.
    """

    plan: Plan
    collateral: Collateral
    copula: Copula | None
    jump: Jump | None

    @classmethod
    def of(cls, job: Job, netting_set: NettingSet, plan: Plan) -> "DefaultPlan":
        terms = job.wrong_way(netting_set)
        assert terms
        dates = plan.collateral.dates.copy()
        copula = jump = None
        if terms.correlation:
            copula = _plan_copula(job, netting_set, terms, plan)
            dates["on_integral"] = 1.0
        if terms.jump:
            jump = _plan_jump(job, netting_set, terms, plan)
            dates["state_row"] += len(plan.paths.days)
            dates["value_row"] += plan.value_rows
            dates["unpaid_row"] += plan.value_rows
        return cls(plan, plan.collateral._replace(dates=dates), copula, jump)


def _plan_copula(job: Job, netting_set: NettingSet, terms: WrongWay, plan: Plan) -> Copula:
    """Gives each date the chance of its slice of defaults on a path, over the chance on all.

    Given Z, default falls between the thresholds p and p' with the probability

        Φ((p' + ρ Z) / √(1 - ρ²)) - Φ((p + ρ Z) / √(1 - ρ²))
    """
    model, days, exposed = job.joint_model, plan.grid.days, plan.collateral.dates
    numbers = [plan.currencies.index(name) for name in terms.factor.currencies]
    loadings = factor_loadings(model, terms.factor)
    states = plan.paths.means[numbers][:, exposed["state_row"]]
    if isinstance(terms.factor, FxRate):
        priced_in, on_x, on_y = numbers[1], 0.0, 0.0
        means = states[0, :, FX] - states[1, :, FX]
    else:
        priced_in, (on_x, on_y) = -1, loadings[terms.factor.currency][[X, Y]].tolist()
        means = on_x * states[0, :, X] + on_y * states[0, :, Y]
    # Weighting the paths by the deflator moves the mean to that of the t-forward measure.
    deflator = np.column_stack([*(exposed[f"on_{of}"] for of in ("x", "y", "integral")), 0 * days])
    means = means + covariance(model, loadings, {plan.currencies[0]: deflator}, days)

    before, within = default_slices(plan.grid, job.market.credits[netting_set.counterparty])
    rest = math.sqrt(1 - terms.correlation**2)
    slopes = terms.correlation / rest * precisions(model, loadings, days)
    depends = (slopes != 0) & (within > 0)
    dates = np.zeros(len(days), DEFAULT_DATE)
    dates["state_row"], dates["on_integral"] = exposed["state_row"], exposed["on_integral"]
    dates["slope"] = slopes * depends
    dates["lower"] = np.where(depends, thresholds(before) / rest - slopes * means, -_FAR)
    dates["upper"] = np.where(depends, thresholds(before + within) / rest - slopes * means, _FAR)
    dates["scale"] = 1 / np.where(depends, within, 1.0)
    return Copula(dates, numbers[0], priced_in, on_x, on_y)


def _plan_jump(job: Job, netting_set: NettingSet, terms: WrongWay, plan: Plan) -> Jump:
    names, days = plan.currencies, plan.paths.days
    drifts = np.array([drift_before_default(job, netting_set, terms, name, days) for name in names])
    ratios = np.array([terms.price_ratio(name, names[0]) for name in names])
    positions = plan.positions.without_margins()
    if isinstance(positions, SeveralCurrencies):
        positions = _AfterJump(**vars(positions), ratios=ratios).with_earlier_fixings()
    return Jump(drifts, ratios, replace(plan, positions=positions))


@dataclass(frozen=True, eq=False)
class _AfterJump(SeveralCurrencies):
    """Positions for paths on which every day's prices have been multiplied by ``ratios``."""

    ratios: Floats

    def with_earlier_fixings(self) -> "_AfterJump":
        """Returns the positions with each FX fixing and exercise at the prices before the jump.

        A day's own fixings follow its defaults, so what they decide is still open on that day. The
        bracketed grid has that day and the next, and so both sides of the step in exposure.
        """
        fixings, conversions, options = (
            records.copy() for records in (self.fx.fixings, self.fx.conversions, self.fx.options)
        )
        fixings["carry"] *= self.ratios[fixings["domestic"]] / self.ratios[fixings["foreign"]]
        conversions["fixing"] += 1
        options["expiry"] += 1
        entries, book, _ = self.books
        deliveries, schedule = book.deliveries.copy(), book.schedule.copy()
        is_fx = np.isin(deliveries["held"] + entries["first_held"][:, None], fixings["held"])
        is_fx &= np.arange(deliveries.shape[1]) < entries["deliveries"][:, None]
        deliveries["first"] += is_fx
        schedule["pool"][is_fx.any(axis=1)] = -1  # a pool has the days of delivery built in
        return replace(
            self,
            fx=self.fx._replace(fixings=fixings, conversions=conversions, options=options),
            books=self.books._replace(book=book._replace(deliveries=deliveries, schedule=schedule)),
        )

    def alone(self, trade: Trade, days: Records) -> "_AfterJump":
        return _AfterJump(**vars(super().alone(trade, days))).with_earlier_fixings()
