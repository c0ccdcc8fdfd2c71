"""`xva capital`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import method_option, netting_set_option, study_command
from xva_cli.commands.table_option import table_option
from xva_cli.studies.capital import MEASURES

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.sensitivities.revaluation import Method
    from xva_cli.studies.study import Study


@click.command()
@click.option(
    "--measure",
    "measures",
    type=click.Choice(MEASURES, case_sensitive=False),
    multiple=True,
    help="Only this one. May be repeated. sa-ccr and ba-cva need no simulation.  [default: all]",
)
@click.option(
    "--sensitivities",
    type=click.Path(path_type=Path),
    metavar="TABLE",
    help="Take SA-CVA from this table of CVA's sensitivities, instead of computing them.",
)
@table_option
@method_option
@netting_set_option
@study_command
def capital(
    config: "Config",
    folder: Path,
    executor: "Executor",
    measures: tuple[str, ...],
    sensitivities: Path | None,
    table_settings: tuple[str, ...],
    method: "Method",
    netting_sets: tuple[str, ...],
) -> "Study":
    """Compute SA-CCR, internal-model EAD, BA-CVA and SA-CVA."""
    from xva_cli.inputs.tables.given import GivenTable
    from xva_cli.studies.capital.study import capital_study

    if table_settings and not sensitivities:
        raise click.UsageError("--table says how to read --sensitivities, which is not given")
    table = None
    if sensitivities:
        table = GivenTable.from_option("--sensitivities", sensitivities, table_settings)
    with common.progress_bar("paths", "All runs") as progress:
        return capital_study(
            config, measures, netting_sets, table, progress, executor, method=method
        )
