"""The plot of a model-risk study: the distribution of CVA, and where its spread comes from."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from xva_cli.files.plots import panels, with_thousands
from xva_cli.files.rows import grouped
from xva_cli.files.text import money
from xva_cli.studies.profile_plots import SCHEME_NAMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"monte-carlo": "C0", "g2-strip": "C2", "sabr-strip": "C1"}


def draw_distribution(
    summary: Mapping[str, Any],
    points: Sequence[Mapping[str, Any]],
    sources: Sequence[Mapping[str, Any]],
    confidence: float,
    currency: str,
    figure: "Figure",
) -> None:
    """Draws the histogram of CVA over the frameworks, and the range that each source causes."""
    title = (
        f"{summary['netting_set']}, {SCHEME_NAMES[summary['scheme']]}: CVA of "
        f"{summary['points']:,} frameworks, AVA {money(summary['ava'])} {currency}"
    )
    top, bottom = panels(figure, title, 2, 1, sharex=True, height_ratios=[2.2, 1])[:, 0]
    methods = {method: rows for (method,), rows in grouped(points, "method").items()}
    top.hist(
        [[row["cva"] for row in rows] for rows in methods.values()],
        bins=80,
        stacked=True,
        color=[_COLOURS[method] for method in methods],
        label=list(methods),
    )
    for place, row in enumerate(sources):
        ends = [row["lowest_cva"], row["highest_cva"]]
        bottom.plot(ends, [place, place], color="C0", linewidth=3, marker="|", markersize=12)
    fair, prudent = summary["fair_cva"], summary["prudent_cva"]
    for axes in (top, bottom):
        axes.axvline(fair, color="black", label=f"fair: {money(fair)}")
        label = f"prudent at {100 * confidence:g}%: {money(prudent)}"
        axes.axvline(prudent, color="C3", linestyle="--", label=label)
    top.set_ylabel("Frameworks")
    top.locator_params(axis="y", integer=True)
    top.legend()
    names = [f"{row['source']} ({money(row['range'])})" for row in sources]
    bottom.set_yticks(range(len(sources)), names)
    bottom.set_ylim(len(sources) - 0.5, -0.5)
    bottom.set(title="Range of CVA when one source alone varies", xlabel=f"CVA ({currency})")
    bottom.locator_params(axis="x", nbins=6)
    with_thousands(bottom.xaxis)
