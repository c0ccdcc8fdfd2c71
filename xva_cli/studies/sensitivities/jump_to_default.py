"""What each counterparty's default would cost today."""

from collections.abc import Sequence

import numpy as np

from xva_cli.engine.adjustments import at_default
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.statistics import Samples, means_and_errors, sum_by_name
from xva_cli.files.rows import Column, Row, Rows, columns, percent
from xva_cli.market.market import Market

MEANING = (
    "jtd: the change if the counterparty defaults today. It is the loss on today's exposure, net "
    "of collateral and recovery and after any jump in FX, and the release of all its adjustments."
)
_MOST_PRINTED = 20


class JumpToDefault:
    """Adds up netting sets by counterparty. One set's collateral never covers another's."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._sums: dict[str, dict[str, Samples]] = {}

    def add(self, result: NettingSetResult) -> None:
        name = result.netting_set.counterparty
        exposure = f"epe_{result.own_scheme}"
        profile = result.samples.get(at_default(exposure), result.samples[exposure])
        counts = profile.counts
        adjustments = [each.sums for each in result.adjustments[result.own_scheme].values()]
        figures = {
            "exposure": Samples(profile.sums[0], counts),
            "released": Samples(-np.sum(adjustments, axis=0), counts),
        }
        self._sums[name] = sum_by_name([self._sums.get(name, {}), figures])

    def table(self) -> Rows:
        rows = [self._row(name, **figures) for name, figures in self._sums.items()]
        heads = [Column("counterparty"), Column("exposure", "currency")]
        heads += [
            Column("recovery", "1", percent),
            *columns("loss released jtd jtd_se", "currency"),
        ]
        title = f"Jump to default, in {self._market.currency}"
        if len(rows) <= _MOST_PRINTED:
            return Rows(heads, rows, title)
        worst: Sequence[Row] = sorted(rows, key=lambda row: float(row["jtd"] or 0))[:_MOST_PRINTED]
        return Rows(heads, rows, f"{title}: the worst {len(worst)} of {len(rows):,}", worst)

    def _row(self, name: str, exposure: Samples, released: Samples) -> Row:
        recovery = self._market.credits[name].recovery
        loss = Samples((recovery - 1) * exposure.sums, exposure.counts)
        return {
            "counterparty": name,
            "exposure": exposure.estimate().mean,
            "recovery": recovery,
            "loss": loss.estimate().mean,
            "released": released.estimate().mean,
            **means_and_errors({"jtd": loss + released}),
        }
