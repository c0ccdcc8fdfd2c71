"""`xva show`."""

from pathlib import Path

import click

from xva_cli.commands import common


@click.command()
@click.argument("result", type=click.Path(path_type=Path))
@common.all_option
@common.json_option
def show(result: Path, whole: bool, as_json: bool) -> None:
    """Print the summary of a result file, as its run did."""
    from xva_cli.results.summary_text import summary_table

    with common.open_results(result) as (file,):
        if as_json:
            common.echo_json({**file.summary, "output": str(result)})
        else:
            common.echo_text(summary_table(file.summary, whole=whole))
            common.echo_line("Written {created} by xva {xva_version}".format_map(file.attributes))
