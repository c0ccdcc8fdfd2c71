"""`xva check`."""

from pathlib import Path

import click

from xva_cli.commands import common, logs
from xva_cli.files.text import counted


@click.command()
@common.config_argument
@common.result_option
@common.as_of_option
@common.set_option
@common.json_option
def check(
    config: Path, output: Path | None, as_of: str | None, overrides: tuple[str, ...], as_json: bool
) -> None:
    """List every fault in a config and its data, and estimate the size of its run."""
    from xva_cli.batch.preview import preview, preview_text
    from xva_cli.config.load import load_config

    loaded = load_config(config, overrides, as_of=as_of, lenient=True)
    figures = preview(loaded, output or loaded.output_path)
    if as_json:
        common.echo_json(figures)
    elif not logs.is_quiet():
        count = len(figures["warnings"])
        doubts = f", but {counted(count, 'warning')}" if count else ""
        common.echo_line(f"{config} has no faults{doubts}.")
        common.echo_text(preview_text(figures))
