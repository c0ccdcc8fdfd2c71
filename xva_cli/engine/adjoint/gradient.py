"""A netting set's adjustments, and their derivatives in every discount factor and FX rate."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.adjoint.boundaries import Boundaries
from xva_cli.engine.adjoint.turns import Turns
from xva_cli.engine.adjustments import integrals
from xva_cli.engine.claims.sums import ClaimSums, Layout
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.holdings import SortedTrades
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.option_series import FEWEST_OPTIONS
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.accumulator import PathAccumulator, groups_of
from xva_cli.engine.simulate.spot_check import checked_plan
from xva_cli.engine.simulate.workspace import SimulatedChunk, Workspace, bytes_per_block
from xva_cli.engine.statistics import Samples
from xva_cli.margin.csa import schemes_of
from xva_cli.market.market import Market
from xva_cli.trades.flows import Flows, Option
from xva_kernels.adjoint.claims import Paths
from xva_kernels.adjoint.exposure import CASH_PRICE, DISCOUNT, TERMS_PRICE, Integrals, weigh_values
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Integers, Records, aligned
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
        _Part(layout, Turns(plan, job.simulation.paths, takes_turns=takes_turns), job, weights)
        for layout, takes_turns in _layouts(plan, job, netting_set)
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


def _layouts(plan: Plan, job: Job, netting_set: NettingSet) -> list[tuple[Layout, bool]]:
    """Lays out the netting set, with all that can be netted as one.

    Many rate options get a second layout, on which the paths take turns.
    """
    layout = for_options = Layout(plan, job.joint_model)
    names = [setting.rates.currency for setting in layout.settings]
    held = SortedTrades.of(netting_set.trades, names, exempts=False)
    books = [held.books[name, False].trades for name in names]
    options = [[option for trade in trades for option in trade.options] for trades in books]
    if job.simulation.interpolate_options and sum(map(len, options)) >= FEWEST_OPTIONS:
        for_options = Layout(plan, job.joint_model)
    items = layout.items
    for number, trades in enumerate(books):
        items.add(items.of_flows(Flows.join(trade.flows for trade in trades), number), 0)
        if options[number]:
            _add_options(for_options, options[number], number)
    for conversions in held.conversions.values():
        items.add_conversions(conversions, 0)
    for fx_option in (option for options in held.options.values() for option in options):
        items.add_fx_option(fx_option, 0)
    return [(layout, False), *([] if for_options is layout else [(for_options, True)])]


def _add_options(layout: Layout, options: Sequence[Option], currency: int) -> None:
    each = layout.add_options(options, currency)
    for row, (option, entry) in enumerate(zip(each.options, each.book.options, strict=True)):
        terms = each.book.terms[entry["begin"] : entry["end"]]
        layout.items.add_expired(option, terms, currency, 0, each.held + row)
        layout.items.parts[-1]["amount"] *= option.quantity


class _Part:
    """The derivatives in the items and options of one layout, summed over chunks of paths."""

    def __init__(self, layout: Layout, turns: Turns, job: Job, weights: Integrals) -> None:
        self.turns, self.weights = turns, weights
        self.boundaries = Boundaries(layout)
        groups, figures = groups_of(job.simulation.sampler), len(weights.signs)
        self.sums = ClaimSums(layout, figures, groups, self.boundaries.seeds)
        self.boundaries.attach(self.sums)
        self.rows = np.append(layout.rows, self.boundaries.rows)
        self.by_day = np.zeros((3, layout.timelines.days.shape[1], figures, PARTIAL_SUMS))

    def add(self, chunk: SimulatedChunk, room: Floats, deflators: Floats) -> None:
        """Adds a chunk. It overwrites the ``room`` for slopes, and the ``deflators``."""
        space, count = chunk.workspace, len(chunk.blocks)
        collateral, states, values = space.plan.collateral, space.states, space.values[:count]
        shape = count, len(self.rows), len(self.weights.signs), BLOCK
        slopes = room[: math.prod(shape)].reshape(shape)
        by_date = self.turns.weights(chunk.blocks)[..., None]
        np.multiply(by_date, space.weights[:count, None], out=deflators)
        weigh_values(collateral, self.weights, states, values, deflators, slopes, self.by_day)
        held, underlyings = self.sums.quantities(states, count)
        used = self.turns.used_rows(chunk.blocks, len(self.rows))
        paths = Paths(states, held, slopes, self.rows, self.sums.groups, used)
        self.boundaries.seed(collateral, self.weights, paths, underlyings, values, deflators)
        self.sums.add(paths)

    def derivatives(self) -> Iterator[tuple[Records, Floats]]:
        """Yields items, and the derivatives (items, figures, groups) in their amounts' logs."""
        yield self.sums.items, self.sums.of_items()
        for book, each in enumerate(self.sums.layout.books):
            for number, option in enumerate(each.options):
                items, derivatives = self.sums.of_option(book, number)
                yield items, option.quantity * derivatives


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
