"""The look that all plots share. Matplotlib is imported only when one is drawn."""

import io
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from xva_cli.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A drawing sets the size of the figure that it is given, and fills it.
Drawing: TypeAlias = Callable[["Figure"], None]


_FOOTER_LINES = 6  # the tables hold every warning
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "grid.alpha": 0.3,
    "legend.fontsize": 9,
    "text.parse_math": False,  # ids are plain text, whatever signs they hold
}


def render(drawing: Drawing, footer: str = "") -> bytes:
    """Returns the drawing as PNG bytes, without a window, a display or a global figure."""
    import matplotlib
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(9, 5), layout="constrained")
        drawing(figure)
        if footer:
            note = textwrap.fill(footer, int(14 * figure.get_figwidth()), max_lines=_FOOTER_LINES)
            # A legend below the panels follows the image's edge, and would cover the note.
            height, edge = (1, "bottom") if figure.legends else (0, "top")
            figure.text(0.5, height, note, ha="center", va=edge, color="firebrick", fontsize=9)
        figure.savefig(image, format="png", dpi=110, bbox_inches="tight")
    return image.getvalue()


def save_plot(drawing: Drawing, path: Path, footer: str = "") -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(render(drawing, footer))


def with_thousands(axis: Any) -> None:
    """Labels an axis 1,200,000 instead of 1.2 with an offset of 1e6."""
    axis.set_major_formatter(lambda value, _: f"{value:z,.10g}")


def panels(figure: "Figure", title: str, rows: int, columns: int, **shared: Any) -> Any:
    """Titles and sizes the figure, and returns its axes as a (rows, columns) array."""
    figure.set_size_inches(max(9, 5 * columns), 1.4 + 2.9 * rows if rows > 1 else 4.8)
    figure.suptitle(title)
    return figure.subplots(rows, columns, squeeze=False, **shared)


def shared_legend(figure: "Figure", columns: int = 4) -> None:
    """Adds one legend below all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
    )
