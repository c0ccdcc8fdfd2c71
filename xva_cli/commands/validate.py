"""`xva validate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import netting_set_option, study_command

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command()
@study_command
@netting_set_option
def validate(
    config: "Config", folder: Path, executor: "Executor", netting_sets: tuple[str, ...]
) -> "Study":
    """Check that the set-up reprices bonds, trades, CDS and swaptions; exit 3 if not."""
    from xva_cli.studies.validate.study import run_validation

    with common.progress_bar("netting sets") as progress:
        return run_validation(config, netting_sets, progress, executor)
