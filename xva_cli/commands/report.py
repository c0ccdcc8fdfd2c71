"""`xva report`."""

from pathlib import Path

import click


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
    from xva_cli.results.reader import ResultFile
    from xva_cli.results.report import write_report

    with ResultFile(result) as file:
        page = output or result.with_suffix(".html")
        write_report(file, page)
    click.echo(f"Wrote {page}")
