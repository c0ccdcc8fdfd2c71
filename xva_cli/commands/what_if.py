"""`xva what-if`."""

from dataclasses import replace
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
    from xva_cli.batch.fitting import build_job
    from xva_cli.config.portfolio.netting_sets import read_additions
    from xva_cli.config.portfolio.trade_file import TradeFileSection
    from xva_cli.inputs.files import InputFiles
    from xva_cli.inputs.tables.source import TableSource
    from xva_cli.studies.runs import only
    from xva_cli.studies.what_if.study import what_if_study

    book = config.settings.trades
    table = TradeFileSection(
        **dict(TableSource.from_option(trades, table_settings)),
        ignore_columns=book.ignore_columns if book else (),
    )
    common.check_breach_option(config, fail_on_breach)
    job = build_job(config)
    files = InputFiles(Path())
    additions = read_additions(
        only(job, [netting_set] if netting_set else []), table, files, netting_set
    )
    with common.progress_bar("netting sets") as progress:
        study = what_if_study(job, additions, progress, executor, fail_on_breach=fail_on_breach)
    return replace(study, other_inputs={f"--add {trades}": files.read(str(trades))})
