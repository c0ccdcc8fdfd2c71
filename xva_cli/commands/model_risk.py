"""`xva model-risk`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import netting_set_option, study_command

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command("model-risk")
@study_command
@netting_set_option
def model_risk(
    config: "Config", folder: Path, executor: "Executor", netting_sets: tuple[str, ...]
) -> "Study":
    """Find the prudent CVA and its AVA over calibrations, grids, paths and methods."""
    from xva_cli.studies.model_risk.study import run_model_risk

    with common.progress_bar("points") as progress:
        return run_model_risk(config, netting_sets, progress, executor)
