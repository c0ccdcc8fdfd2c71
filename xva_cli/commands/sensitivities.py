"""`xva sensitivities`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import method_option, netting_set_option, study_command
from xva_cli.studies.sensitivities import RISKS

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.sensitivities.revaluation import Method
    from xva_cli.studies.study import Study


@click.command()
@click.option(
    "--risk",
    "risks",
    type=click.Choice(RISKS, case_sensitive=False),
    multiple=True,
    help="Only this kind. May be repeated.  [default: all]",
)
@method_option
@netting_set_option
@study_command
def sensitivities(
    config: "Config",
    folder: Path,
    executor: "Executor",
    risks: tuple[str, ...],
    method: "Method",
    netting_sets: tuple[str, ...],
) -> "Study":
    """Compute CS01, delta and vega of each adjustment, and jump to default."""
    from xva_cli.studies.sensitivities.study import sensitivities_of

    with common.progress_bar("paths", "All runs") as progress:
        return sensitivities_of(config, risks, netting_sets, progress, executor, method=method)
