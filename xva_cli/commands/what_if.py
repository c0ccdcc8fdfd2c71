"""`xva what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import study_command
from xva_cli.commands.table_option import table_option

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.results.study import Study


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
@table_option
@study_command
def what_if(
    config: "Config",
    folder: Path,
    trades: Path,
    netting_set: str | None,
    table_settings: tuple[str, ...],
) -> "Study":
    """Compute the incremental XVA of new trades, on the same paths."""
    from xva_cli.config.files import InputFiles
    from xva_cli.config.load import build_job
    from xva_cli.config.netting_sets import read_additions
    from xva_cli.config.table_source import TableSource
    from xva_cli.config.trade_file import TradeFileSection
    from xva_cli.studies.runs import only
    from xva_cli.studies.what_if import what_if_study

    book = config.settings.trades
    table = TradeFileSection(
        **dict(TableSource.from_option(trades, table_settings)),
        ignore_columns=book.ignore_columns if book else (),
    )
    job, files = only(build_job(config), [netting_set] if netting_set else []), InputFiles(Path())
    additions = read_additions(job, table, files, netting_set)
    # The result file keeps every input. This name is not relative to the config, as others are.
    config.files.contents[f"--add {trades}"] = files.read(str(trades))
    with common.progress_bar("netting sets") as progress:
        return what_if_study(job, additions, progress)
