"""`xva vega`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands.studies import study_command

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command()
@click.option(
    "--shock",
    "shocks",
    type=(click.FloatRange(0, 1), click.FloatRange(0, 1)),
    multiple=True,
    default=[(0.01, 0.04), (0.01, 0.01), (0.02, 0.02), (0.04, 0.04), (0.1, 0.1)],
    metavar="SIGMA ETA",
    help="Relative shocks, such as 0.01 0.04. May be repeated; the first is tried at every shift."
    "  [default: five pairs]",
)
@click.option(
    "--black-shift",
    "shifts",
    type=click.FloatRange(0, 0.5),
    multiple=True,
    default=[0.01, 0.04, 0.06, 0.08, 0.1],
    show_default=True,
    metavar="SHIFT",
    help="May be repeated; the methods are compared at the first.",
)
@study_command
def vega(
    config: "Config",
    folder: Path,
    executor: "Executor",
    shocks: tuple[tuple[float, float], ...],
    shifts: tuple[float, ...],
) -> "Study":
    """Compare market, recalibrated and shocked-parameter vega of the config's swaptions."""
    from xva_cli.studies.vega.study import vega_study

    return vega_study(config, shocks, shifts)
