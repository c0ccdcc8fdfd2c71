"""Allocates a netting set's adjustments to its trades.

`xva_kernels.adjoint.allocation` states the rule, as slopes on a trade's figures. Flows and FX
options are weighed with them as claims, all trades together. The other trades are valued alone.
What no trade explains, such as a minimum transfer, is shared by size of contribution.
"""

import functools
import itertools
from collections.abc import Mapping

import numpy as np

from xva_cli.engine.adjustments import POSTED_MARGIN, Integral
from xva_cli.engine.claims.items import Items
from xva_cli.engine.claims.margins import MarginSums
from xva_cli.engine.claims.sums import NO_SEEDS, ONE_GROUP, ClaimSums, Layout
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.steps import ChunkArrays
from xva_cli.engine.simulate.capital import CapitalShares
from xva_cli.engine.simulate.memory import RISK_BYTES
from xva_cli.engine.simulate.spot_check import pool_starts
from xva_cli.engine.simulate.trade_values import TradeValues, Window
from xva_cli.engine.simulate.workspace import SimulatedChunk, value_positions
from xva_cli.trades.flows import Trade
from xva_kernels.adjoint.allocation import FIGURE, Simulated, Slopes, fill_slopes
from xva_kernels.adjoint.claims import Paths
from xva_kernels.arrays import BLOCK, Floats, Records, aligned
from xva_kernels.exposure.collateral import Collateral
from xva_kernels.valuation.records import COLLECTED, DUE, OWED, POSTED, VALUE


class Allocation:
    """The plan of a netting set's allocation. It keeps nothing of any path."""

    def __init__(
        self,
        job: Job,
        netting_set: NettingSet,
        plan: Plan,
        figures: Mapping[str, Integral],
        *,
        fx_alone: bool = False,
    ) -> None:
        """With ``fx_alone``, each trade that has an FX fixing or exercise is valued alone."""
        trades, dates = netting_set.trades, plan.collateral.dates
        self.shape = len(trades), len(figures)
        self.figures = _figure_records(figures)
        self.weights = np.array([item.weights for item in figures.values()])
        self.on_values = np.flatnonzero(self.figures["on_value"] >= 0)
        self.on_margins = np.flatnonzero(self.figures["on_margin"] >= 0)
        self.sides = self.figures["side"][self.on_margins].astype(np.int64)
        self.withholds = bool((dates["unpaid_row"] < dates["value_row"]).any())
        self.windows = _windows(plan)
        self.capital_shares = None
        for column, (profile, weights) in enumerate(figures.values()):
            if profile.is_capital:
                given = plan, column, weights, self.figures[column]
                self.capital_shares = functools.partial(CapitalShares, *given)
        self.risk_days = max(1, len(self.windows[0].margins))

        margined = plan.margin_rows > 0
        is_alone = [self.withholds or _needs_valuation(trade, margined) for trade in trades]
        if fx_alone:
            is_alone = [_needs_valuation(trade, margined=True) for trade in trades]
        self.alone = np.flatnonzero(is_alone)
        self.trades = TradeValues([trades[number] for number in self.alone], plan, margins=margined)
        layout = Layout(plan, job.joint_model)
        others = {number: trade for number, trade in enumerate(trades) if not is_alone[number]}
        for number, trade in others.items():
            _add_flows(layout.items, trade, number)
        under_simm = layout.items.all()
        for number, trade in others.items():
            _add_fx_positions(layout.items, trade, number)
        self.claims = ClaimSums(layout, len(self.on_values), ONE_GROUP, NO_SEEDS)
        self.margins = None
        if margined:
            self.margins = MarginSums(plan, layout, under_simm, len(trades), self.sides)

    def contributions(self) -> "Contributions":
        """Returns the contributions on no paths."""
        return Contributions(self)

    def slopes(self, chunk: SimulatedChunk) -> Slopes:
        """Returns the slopes on a chunk, whose workspace must keep all cubes."""
        space, count = chunk.workspace, len(chunk.blocks)
        given = space.values[:count], space.margins, space.weights, space.cube
        return self.slopes_on(space.plan.collateral, Simulated(space.states, *given))

    def slopes_on(self, collateral: Collateral, given: Simulated) -> Slopes:
        """Returns the slopes on the blocks of ``given.values``."""
        count, rows, size, _ = given.values.shape
        owed = max(1, size - OWED) * self.withholds
        slopes = Slopes(
            aligned(count, rows, len(self.on_values), BLOCK),
            aligned(count, owed, rows, len(self.on_values), BLOCK),
            aligned(count, given.margins.shape[1], len(self.on_margins), BLOCK),
        )
        fill_slopes(collateral, self.figures, self.weights, given, slopes)
        return slopes


class Contributions:
    """The trades' contributions on one segment of paths. Blocks are added one by one, in order."""

    def __init__(self, allocation: Allocation) -> None:
        self.allocation = allocation
        self.claims = allocation.claims.emptied()
        self.margins = allocation.margins.empty() if allocation.margins else None
        self.alone = np.zeros((len(allocation.alone), allocation.shape[1]))
        self.capital = allocation.capital_shares() if allocation.capital_shares else None

    def add(self, chunk: SimulatedChunk) -> None:
        """Adds a chunk, and overwrites its workspace's risks."""
        self.add_weighed(chunk, self.allocation.slopes(chunk))

    def add_weighed(self, chunk: SimulatedChunk, slopes: Slopes) -> None:
        """Does as `add`, with these slopes."""
        allocation, space, count = self.allocation, chunk.workspace, len(chunk.blocks)
        if self.capital:
            given = space.values[:count], space.margins[:count], space.weights, space.cube
            self.capital.add(ChunkArrays(space.states, *given), slopes)
        held = self.claims.quantities(space.states, count)[0]
        self.claims.add(
            Paths(space.states, held, slopes.values, self.claims.layout.rows, ONE_GROUP)
        )
        alone = np.zeros((count, *self.alone.shape))
        for window in allocation.windows:
            gradient = None
            if allocation.margins and self.margins:
                if window.margins.start:
                    _value_risks(chunk, window)
                rows = range(window.margins.start, allocation.trades.margin_rows)
                risks = space.states, slopes.margins, space.risks[:count], rows
                gradient = allocation.margins.add(*risks, self.margins)
            for number, figures in enumerate(allocation.trades(chunk, window, gradient)):
                for block in range(count):
                    alone[block, number] += self._weigh(slopes, block, window, *figures)
        for sums in alone:
            self.alone += sums

    def _weigh(
        self, slopes: Slopes, block: int, window: Window, values: Floats, margins: Floats
    ) -> Floats:
        """Returns the contributions (figures) of a trade that was valued alone, on one block."""
        allocation, own = self.allocation, values[block]
        rows = slice(window.values.start, window.values.start + len(own))
        sums = np.einsum("rfl,rl->f", slopes.values[block, rows], own[:, VALUE])
        for number, on_flows in enumerate(
            slopes.flows[block], OWED if own.shape[1] > OWED else DUE
        ):
            sums += np.einsum("rfl,rl->f", on_flows[rows], own[:, number])
        found = np.zeros(allocation.shape[1])
        found[allocation.on_values] = sums
        on_margins = slopes.margins[block, window.margins.start :][: margins.shape[1]]
        for place, (figure, side) in enumerate(
            zip(allocation.on_margins, allocation.sides, strict=True)
        ):
            found[figure] += np.einsum("rl,rl->", on_margins[:, place], margins[block, :, side])
        return found

    def total(self) -> Floats:
        """Returns the contributions (trades, figures), summed over the paths."""
        allocation = self.allocation
        total = np.zeros(allocation.shape)
        owners = self.claims.items["owner"]
        for figure, sums in zip(
            allocation.on_values, self.claims.of_items()[..., 0].T, strict=True
        ):
            total[:, figure] = np.bincount(owners, sums, len(total))
        if allocation.margins and self.margins:
            total[:, allocation.on_margins] += allocation.margins.of_owners(self.margins)
        total[allocation.alone] = self.alone
        if self.capital:
            total[:, self.capital.column] += self.capital.total()
        return total


def _figure_records(figures: Mapping[str, Integral]) -> Records:
    records = np.zeros(len(figures), FIGURE)
    profiles = [item.profile for item in figures.values()]
    records["sign"] = [profile.sign for profile in profiles]
    is_capital = np.array([profile.is_capital for profile in profiles])
    records["side"] = np.where((records["sign"] > 0) | is_capital, COLLECTED, POSTED)
    margined = [profile.net_of_initial_margin or profile == POSTED_MARGIN for profile in profiles]
    valued = (records["sign"] != 0) | is_capital
    for name, is_used in (("on_value", valued), ("on_margin", margined)):
        records[name] = np.where(is_used, np.cumsum(is_used) - 1, -1)
    return records


def _needs_valuation(trade: Trade, margined: bool) -> bool:
    """Returns whether a trade must be valued alone.

    A rate option's price takes less time than its derivative in each bond, which its claims need.
    Under SIMM, claims give the risks of plain flows only.
    """
    if any(part.rate_options for part in trade.parts):
        return True
    if not margined or trade.fx is None:
        return False
    passing = any(principal.exempt_from > 0 for principal in trade.fx.principals)
    return bool(passing or trade.fx.conversions or trade.fx.options)


def _add_flows(items: Items, trade: Trade, owner: int) -> None:
    for part in trade.parts:
        if len(part.flows.payment_days()):
            currency = items.number(part.currency) if part.currency else 0
            items.add(items.of_flows(part.flows, currency), owner)


def _add_fx_positions(items: Items, trade: Trade, owner: int) -> None:
    if trade.fx is None:
        return
    for principal in trade.fx.principals:
        items.add(items.of_flows(principal.flows, items.number(principal.currency)), owner)
    for conversion in trade.fx.conversions:
        items.add_conversions([conversion], owner)
    for option in trade.fx.options:
        items.add_fx_option(option, owner)


def _windows(plan: Plan) -> list[Window]:
    """Cuts the timeline so that no window has more risks than RISK_BYTES."""
    days = plan.timeline.days
    size = max(1, RISK_BYTES // (8 * BLOCK * plan.positions.risk_rows))
    cuts = [0, *np.flatnonzero(days["margin_row"] >= 0)[size::size].tolist(), len(days)]
    values, margins = (
        np.append(0, np.cumsum(days[name] >= 0)).tolist() for name in ("value_row", "margin_row")
    )
    return [
        Window(
            np.arange(*pair), *(range(rows[pair[0]], rows[pair[1]]) for rows in (values, margins))
        )
        for pair in itertools.pairwise(cuts)
    ]


def _value_risks(chunk: SimulatedChunk, window: Window) -> None:
    """Fills the workspace's risks with the netting set's on a later window."""
    space, count = chunk.workspace, len(chunk.blocks)
    rows = np.union1d(window.days, pool_starts(space.plan, window.days))
    held = space.plan.positions.on_rows(rows, interpolate=True)
    unused = np.empty_like(space.values[:count]), np.empty_like(space.margins[:count])
    value_positions(held, space.states, *unused, space.risks, first=window.margins.start)


def allocate(total: float, contributions: Floats) -> Floats:
    """Returns the contributions, topped up in proportion to their sizes to sum to ``total``."""
    sizes = np.abs(contributions) if contributions.any() else np.ones(len(contributions))
    return np.asarray(contributions + (total - contributions.sum()) * sizes / sizes.sum())
