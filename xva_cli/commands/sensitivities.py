"""`xva sensitivities`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import method_option, netting_set_option, study_command

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.sensitivities.revaluation import Method
    from xva_cli.studies.study import Study

_RISKS = (
    "cs01", "delta", "vega", "fx-delta", "fx-vega", "quote-vega", "fx-quote-vega", "funding", "jtd",
)  # fmt: skip


@click.command()
@click.option(
    "--risk",
    "risks",
    type=click.Choice(_RISKS, case_sensitive=False),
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
    from xva_cli.batch.fitting import build_job
    from xva_cli.studies.runs import only
    from xva_cli.studies.sensitivities.study import sensitivities_study

    job = only(build_job(config), netting_sets)
    with common.progress_bar("paths", "All runs") as progress:
        return sensitivities_study(job, risks or _RISKS, progress, executor, method=method)
