"""`xva report`."""

from pathlib import Path

import click

from xva_cli.commands import common


@click.command()
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The page to write.  [default: NAME.html beside RESULT]",
)
def report(result: Path, output: Path | None) -> None:
    """Write a result file as one self-contained HTML page."""
    from xva_cli.results.report.page import write_report

    with common.open_results(result) as (file,):
        page = output or result.with_suffix(".html")
        write_report(file, page)
    common.echo_line(f"Wrote {page}")
