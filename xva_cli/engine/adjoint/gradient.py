"""A netting set's adjustments, and their derivatives in every discount factor and FX rate."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.adjoint.parts import PartSums, layouts
from xva_cli.engine.adjoint.turns import Turns
from xva_cli.engine.adjustments import integrals
from xva_cli.engine.claims.sums import Layout
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.spot_check import checked_plan
from xva_cli.engine.simulate.workspace import Workspace, bytes_per_block
from xva_cli.engine.statistics import Samples
from xva_cli.margin.csa import schemes_of
from xva_cli.market.market import Market
from xva_kernels.adjoint.exposure import CASH_PRICE, DISCOUNT, TERMS_PRICE, Integrals
from xva_kernels.arrays import BLOCK, Floats, Integers, Records, aligned
from xva_kernels.exposure.histogram import empty_bins
from xva_kernels.paths.draws import SCRAMBLES

_CHUNK_BYTES = 16 << 20  # it fixes the order of sums, so it must not depend on the threads
_LONGEST_DELIVERY = 7  # days for which an exercised FX option's boundary is negligible


@dataclass(frozen=True, eq=False)
class Gradient:
    """Derivatives of the adjustments ``names``, summed over each group of ``counts`` paths.

    ``curves`` has for each curve some days, and the derivatives (days, names, groups) in their log
    discount factors. ``prices`` has those in the log of each currency's price today. Default
    probabilities and funding spreads are held.
    """

    names: tuple[str, ...]
    counts: Floats
    curves: Mapping[str, tuple[Integers, Floats]]
    prices: Mapping[str, Floats]

    def change(self, base: Market, bumped: Market) -> dict[str, Samples]:
        """Returns the first-order change between two markets, each as `Job.market_of` gives it."""
        total = np.zeros((len(self.names), len(self.counts)))
        for name, (days, sums) in self.curves.items():
            moves = bumped.curves[name].log_discount(days) - base.curves[name].log_discount(days)
            total += np.tensordot(moves, sums, 1)
        for name, sums in self.prices.items():
            total += np.log(bumped.fx_rate(name) / base.fx_rate(name)) * sums
        return {
            name: Samples(sums, self.counts) for name, sums in zip(self.names, total, strict=True)
        }


def obstacle(job: Job, netting_set: NettingSet) -> str | None:
    """Returns why the netting set's derivatives cannot be taken path by path, if they cannot."""
    csa, trades = netting_set.csa, netting_set.trades
    if job.wrong_way(netting_set):
        return "its counterparty has wrong-way risk"
    if job.capital.cost is not None:
        return "capital.cost asks for KVA, which has no adjoint"
    if csa and csa.initial:
        return "it has initial margin"
    if csa and any(side.minimum_transfer > 0 for side in csa.obligations):
        return "a minimum transfer makes its collateral jump"
    if csa and csa.flows_in_margin_period != "paid":
        return "flows are withheld in its margin period"
    if any(part.bermudans for trade in trades for part in trade.parts):
        return "it holds a Bermudan"
    options = (option for trade in trades if trade.fx for option in trade.fx.options)
    if any(not item.cash and item.delivery - item.expiry > _LONGEST_DELIVERY for item in options):
        return "an FX option is delivered long after its exercise"
    return None


def differentiate(
    job: Job, netting_set: NettingSet, on_paths: Callable[[int], None] | None = None
) -> tuple[NettingSetResult, Gradient]:
    """Values a netting set that has no `obstacle`, and takes its gradient on the same paths."""
    plan = checked_plan(job, netting_set)
    defined = integrals(job, netting_set, plan.grid)[schemes_of(netting_set.csa)[-1]]
    figures = {name: item for name, item in defined.items() if item.profile.sign}
    weights = Integrals(
        np.array([item.weights for item in figures.values()]),
        np.array([item.profile.sign for item in figures.values()], float),
    )
    parts = [
        PartSums(layout, Turns(plan, job.simulation.paths, takes_turns=takes_turns), job, weights)
        for layout, takes_turns in layouts(plan, job, netting_set)
    ]
    rows = max(len(part.rows) for part in parts)
    size = bytes_per_block(plan) + 8 * BLOCK * rows * len(figures)
    blocks = min(int(np.clip(_CHUNK_BYTES // size, 2, 16)), -(-job.simulation.paths // BLOCK))
    space = Workspace(plan, blocks)
    slopes = aligned(blocks * rows * len(figures) * BLOCK)
    deflators = aligned(blocks, len(plan.grid.days), BLOCK)
    accumulator = PathAccumulator.empty(plan, job.simulation.sampler)
    accumulator.bins = empty_bins(0)  # no sensitivity needs PFE
    for chunk in space.chunks(range(job.simulation.paths), accumulator.open_segment):
        accumulator.add(chunk)
        for part in parts:
            part.add(chunk, slopes, deflators[: len(chunk.blocks)])
        if on_paths:
            on_paths(len(chunk.paths))

    accumulator.close()
    result = build_result(job, netting_set, accumulator)
    chain = _Chain(job.market_of(netting_set), plan.currencies, parts[0].sums.layout)
    for part in parts:
        for items, derivatives in part.derivatives():
            chain.add_items(items, derivatives)
    chain.add_days(plan, parts[0].by_day @ np.eye(SCRAMBLES)[parts[0].sums.groups])
    spread = np.array([[name == other for other in figures] for name in defined], float)
    counts = result.samples["deflator"].counts
    return result, chain.gradient(tuple(defined), spread, counts)


class _Chain:
    """Turns derivatives in amounts into those in discount factors and prices."""

    def __init__(self, market: Market, currencies: tuple[str, ...], layout: Layout) -> None:
        self.market, self.currencies, self.layout = market, currencies, layout
        self.curves = defaultdict[str, list[tuple[Integers, Floats]]](list)
        self.prices = dict[str, Floats]()

    def _add_discount(self, currency: int, days: Integers, sums: Floats) -> None:
        curve = self.market.in_currency(self.currencies[currency]).discount_curve
        self.curves[curve].append((days, sums))

    def _add_price(self, currency: int, sums: Floats) -> None:
        if currency:
            name = self.currencies[currency]
            self.prices[name] = self.prices.get(name, 0.0) + sums.sum(axis=0)

    def add_items(self, items: Records, sums: Floats) -> None:
        for currency, setting in enumerate(self.layout.settings):
            own, is_unit = items["currency"] == currency, items["unit"] == currency
            converted = items["value_day"] >= 0
            self._add_price(currency, sums[is_unit])
            self._add_discount(currency, items["pay"][own], sums[own])
            for chosen, sign in ((converted & is_unit, 1.0), (converted & own, -1.0)):
                self._add_discount(currency, items["value_day"][chosen], sign * sums[chosen])
            for number, curve in enumerate(setting.rates.curves):
                chosen = own & (items["curve"] == number)
                self.curves[curve].append((items["since"][chosen], sums[chosen]))
                self.curves[curve].append((items["to"][chosen], -sums[chosen]))

    def add_days(self, plan: Plan, by_day: Floats) -> None:
        """Adds the derivatives from collateral. A path's price is proportional to the forward."""
        days = plan.timeline.days["day"]
        self._add_discount(0, days, by_day[DISCOUNT])
        collateral = plan.collateral
        for currency, sums in (
            (collateral.cash, by_day[CASH_PRICE]),
            (collateral.currency, by_day[TERMS_PRICE]),
        ):
            if currency:
                self._add_price(currency, sums)
                self._add_discount(currency, days, sums)
                self._add_discount(0, days, -sums)

    def gradient(self, names: tuple[str, ...], spread: Floats, counts: Floats) -> Gradient:
        """Nets the derivatives by day. ``spread`` (names, figures) adds any that are zero."""
        curves = {}
        for curve, parts in self.curves.items():
            days, sums = (np.concatenate(column) for column in zip(*parts, strict=True))
            if len(days):
                order = np.argsort(days, kind="stable")
                distinct, firsts = np.unique(days[order], return_index=True)
                curves[curve] = (
                    distinct.astype(np.int64),
                    spread @ np.add.reduceat(sums[order], firsts),
                )
        prices = {name: spread @ sums for name, sums in self.prices.items()}
        return Gradient(names, counts, curves, prices)
