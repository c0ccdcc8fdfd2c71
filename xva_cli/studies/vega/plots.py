"""The plot of vega risk by method and by Black shift."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from xva_cli.files.plots import with_thousands
from xva_cli.files.rows import Row
from xva_kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VOLATILITY_STEP = 0.01  # of the shifted-Black volatility, as ISDA defines vega
_MOST_DRAWN = 4


def position_of(row: Row) -> tuple[str, str]:
    return str(row["netting_set"]), str(row["trade"])


def draw_vega(
    methods: Sequence[Any], shifts: Sequence[Any], currency: str, figure: "Figure"
) -> None:
    """Draws the vega risk of the largest swaptions, by method and by Black shift."""
    sizes = {position_of(row): abs(row["vega_risk"] or 0) for row in shifts}
    names = sorted(sizes, key=lambda name: -sizes[name])[:_MOST_DRAWN]
    figure.set_size_inches(12, 0.8 + 3.2 * len(names))
    chosen = f", the {len(names)} largest of {len(sizes)}" if len(sizes) > len(names) else ""
    figure.suptitle(f"Vega risk (vega × shifted-Black volatility) of swaptions today{chosen}")
    label = f"Vega risk ({currency})"
    for name, (left, right) in zip(
        names, figure.subplots(len(names), 2, squeeze=False), strict=True
    ):
        rows = [row for row in methods if position_of(row) == name]
        left.plot(_risks(rows), range(len(rows)), "o")
        left.set_yticks(range(len(rows)), map(_method_label, rows))
        left.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
        left.set_title(f"{' / '.join(name)}\nby method, at shift {100 * rows[0]['black_shift']:g}%")
        left.locator_params(axis="x", nbins=5)
        rows = [row for row in shifts if position_of(row) == name]
        rows.sort(key=lambda row: row["black_shift"])
        right.plot([100 * row["black_shift"] for row in rows], _risks(rows), "o-")
        right.set(xlabel="Black shift (%)", ylabel=label)
        right.set_title(f"{' / '.join(name)}\nby shift, {_method_label(rows[0])}")
        with_thousands(left.xaxis)
        with_thousands(right.yaxis)


def _risks(rows: Sequence[Row]) -> Floats:
    return np.array([row["vega_risk"] for row in rows], float)


def _method_label(row: Any) -> str:
    if row["method"] != "shocked":
        return f"{row['method']}, volatility +{VOLATILITY_STEP}"
    return f"shocked σ +{100 * row['sigma_shock']:g}%, η +{100 * row['eta_shock']:g}%"
