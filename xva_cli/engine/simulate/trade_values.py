"""Each trade's own value on its netting set's paths and dates."""

from collections.abc import Iterator

import numpy as np

from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.bond_proxies import NO_PROXIES
from xva_cli.engine.plan.book import build_book
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.simulate.workspace import SimulatedChunk
from xva_kernels.arrays import Floats
from xva_kernels.valuation.netting_set import value_paths


class TradeValues:
    """Values each trade by itself on the states of a simulated chunk, for cubes and allocation."""

    def __init__(self, job: Job, netting_set: NettingSet, plan: Plan, *, margins: bool) -> None:
        """Plans each trade. With ``margins``, it also gets the SIMM that it would have alone."""
        days = plan.timeline.days.copy()
        if not margins:
            days["margin_row"] = -1
        self.plan = plan
        self.parts = []
        for trade in netting_set.trades:
            life = days[
                : np.searchsorted(days["day"], trade.payment_days().max(initial=0), "right")
            ]
            valued = life["day"][life["value_row"] >= 0].astype(np.int64)
            book = build_book([trade], job.market, plan.curves, job.model, valued)
            rows = (len(valued), int(life["margin_row"].max()) + 1)
            self.parts.append((book, plan.timeline._replace(days=life), rows))

    def __call__(self, chunk: SimulatedChunk) -> Iterator[tuple[Floats, Floats]]:
        """Yields each trade's values and margins, cut off after its last payment.

        They are laid out as `value_paths` fills them, and the next trade overwrites them.
        """
        space = chunk.workspace
        count = len(chunk.blocks)
        values, margins = np.empty_like(space.values[:count]), np.empty_like(space.margins[:count])
        no_risks = np.empty((count, 0, *space.risks.shape[2:]))
        for book, timeline, (value_rows, margin_rows) in self.parts:
            value_paths(
                book,
                NO_PROXIES,
                timeline,
                self.plan.simm,
                space.states[:count],
                values,
                margins,
                no_risks,
            )
            yield values[:, :value_rows], margins[:, :margin_rows]


def trade_cube(chunk: SimulatedChunk, values: Floats) -> Floats:
    """Returns a trade's value (dates, paths) on the exposure dates, zero once it has matured."""
    rows = chunk.workspace.plan.collateral.dates["value_row"]
    cube = np.zeros((len(rows), len(values), values.shape[-1]))
    alive = rows < values.shape[1]
    cube[alive] = values[:, rows[alive], 0].swapaxes(0, 1)
    return cube.reshape(len(rows), -1)[:, chunk.lanes]
