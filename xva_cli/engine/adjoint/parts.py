"""A netting set as one or two layouts of claims, and the sums of their derivatives."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from xva_cli.engine.adjoint.boundaries import Boundaries
from xva_cli.engine.adjoint.turns import Turns
from xva_cli.engine.claims.sums import ClaimSums, Layout
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.holdings import SortedTrades
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.option_series import FEWEST_OPTIONS
from xva_cli.engine.simulate.accumulator import groups_of
from xva_cli.engine.simulate.workspace import SimulatedChunk
from xva_cli.trades.flows import Flows, Option
from xva_kernels.adjoint.claims import Paths
from xva_kernels.adjoint.exposure import Integrals, weigh_values
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS, Floats, Records


def layouts(plan: Plan, job: Job, netting_set: NettingSet) -> list[tuple[Layout, bool]]:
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


class PartSums:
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
