"""`xva sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common
from xva_cli.commands.studies import netting_set_option, study_command
from xva_cli.errors import InputError
from xva_cli.files import guard

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.studies.study import Study


@click.command()
@study_command
@click.option(
    "--key",
    "keys",
    multiple=True,
    metavar="KEY",
    help="The key to sweep, as for --set, instead of studies.sweep. Several move together.",
)
@click.option("--values", metavar="A,B,...", help="The values that --key takes in turn.")
@netting_set_option
def sweep(
    config: "Config",
    folder: Path,
    executor: "Executor",
    keys: tuple[str, ...],
    values: str | None,
    netting_sets: tuple[str, ...],
) -> "Study":
    """Value the config at each value of a key, on the same paths."""
    from xva_cli.config.studies import SweepSection
    from xva_cli.studies.sweep.study import run_sweeps

    sweeps = config.settings.studies.sweep
    if keys or values is not None or not sweeps:
        listed = tuple(dict.fromkeys(value.strip() for value in (values or "").split(",")))
        if not keys or not all(listed):
            raise InputError(
                "say what to sweep, as in --key 'netting_sets.*.csa.mpor' --values 2D,5BD,10BD, "
                f"or under studies.sweep in {config.document.name}"
            )
        guard.protect(*map(config.files.path, listed))  # the values may be names of files
        name = keys[0].rpartition(".")[2]
        sweeps = (SweepSection.model_construct(id=name, keys=keys, values=listed),)
    with common.progress_bar("runs") as progress:
        return run_sweeps(config, sweeps, netting_sets, progress, executor)
