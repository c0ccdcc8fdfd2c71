"""`xva bench`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import netting_set_option, study_command
from xva_cli.errors import InputError, within

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command()
@study_command
@click.option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="Name the cheapest setting whose error is within this; 0.01 means 1%.",
)
@click.option(
    "--budget",
    type=float,
    metavar="SECONDS",
    help="Name the most accurate setting that takes no longer than this.",
)
@netting_set_option
def bench(
    config: "Config",
    folder: Path,
    executor: "Executor",
    tolerance: float | None,
    budget: float | None,
    netting_sets: tuple[str, ...],
) -> "Study":
    """Weigh accuracy against time over grids, steps, paths and samplers."""
    from xva_cli.batch.fitting import build_job
    from xva_cli.studies.bench.study import AccuracyTarget, run_bench
    from xva_cli.studies.runs import only

    if tolerance is not None and not 0 < tolerance < 1:
        raise InputError(f"--tolerance {tolerance:g}: give a share between 0 and 1; 0.01 means 1%")
    if budget is not None and not budget > 0:
        raise InputError(f"--budget {budget:g}: give a positive number of seconds")
    job = only(build_job(config), netting_sets)
    section = config.settings.studies.bench
    with (
        common.progress_bar("grids") as progress,
        within(config.document.describe(["studies", "bench"])),
    ):
        return run_bench(job, section, AccuracyTarget(tolerance, budget), progress, executor)
