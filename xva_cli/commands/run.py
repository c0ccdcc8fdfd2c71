"""`xva run`."""

import time
from pathlib import Path

import click

from xva_cli.commands import common


@click.command()
@common.config_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The result file, instead of output.file.",
)
@common.set_option
@common.threads_option
@common.scheduler_option
@common.json_option
def run(
    config: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    threads: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Simulate exposure and write profiles, cubes and XVA to HDF5."""
    started = time.perf_counter()
    from xva_cli.config.load import load_config
    from xva_cli.results.batch import run_batch
    from xva_cli.results.summary_text import summary_table

    loaded = load_config(config, overrides)
    with common.computing(threads, scheduler), common.progress_bar("paths") as progress:
        summary = run_batch(loaded, output or loaded.output_path, progress, started)
    if as_json:
        common.echo_json(summary)
    else:
        click.echo(f"{summary_table(summary)}\nWrote {summary['output']}")
