"""From a config and a table of new trades to their what-if."""

from collections.abc import Callable
from dataclasses import replace

from xva_cli.batch.fitting import build_job
from xva_cli.config.load import Config
from xva_cli.config.portfolio.netting_sets import read_additions
from xva_cli.config.portfolio.trade_file import TradeFileSection
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.inputs.tables.given import GivenTable
from xva_cli.studies.runs import only
from xva_cli.studies.study import Study
from xva_cli.studies.what_if.study import what_if_study


def what_if_of(
    config: Config,
    trades: GivenTable,
    netting_set: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    executor: Executor = IN_PROCESS,
    *,
    fail_on_breach: bool = False,
) -> Study:
    """Reads the trades as the config's own are read. All join ``netting_set``, if it is given."""
    book = config.settings.trades
    ignored = {"ignore_columns": book.ignore_columns if book else ()}
    table = TradeFileSection.model_validate(dict(trades.source) | ignored)
    job = build_job(config)
    chosen = only(job, [netting_set] if netting_set else [])
    additions = read_additions(chosen, table, trades.files, netting_set)
    study = what_if_study(job, additions, progress, executor, fail_on_breach=fail_on_breach)
    return replace(study, other_inputs=trades.stored)
