"""`xva what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import study_command
from xva_cli.commands.table_option import table_option

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command("what-if")
@click.option(
    "--add",
    "trades",
    required=True,
    type=click.Path(path_type=Path),
    metavar="TRADES",
    help="The new trades: a trade table (CSV or xlsx), or a YAML list.",
)
@click.option("--netting-set", metavar="ID", help="The netting set that all of them would join.")
@common.breach_option
@table_option
@study_command
def what_if(
    config: "Config",
    folder: Path,
    executor: "Executor",
    trades: Path,
    netting_set: str | None,
    fail_on_breach: bool,
    table_settings: tuple[str, ...],
) -> "Study":
    """Compute the incremental XVA of new trades on the same paths, and check the limits."""
    from xva_cli.inputs.tables.given import GivenTable
    from xva_cli.studies.what_if.new_trades import what_if_of

    new = GivenTable.from_option("--add", trades, table_settings)
    common.check_breach_option(config, fail_on_breach)
    with common.progress_bar("netting sets") as progress:
        return what_if_of(
            config, new, netting_set, progress, executor, fail_on_breach=fail_on_breach
        )
