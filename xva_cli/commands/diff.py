"""`xva diff`."""

from pathlib import Path

import click

from xva_cli.commands import common
from xva_cli.errors import CheckError


@click.command()
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    metavar="SIZE",
    help="Exit 3 if an adjustment of a netting set or of the book moves by more than this: an "
    "amount (50000), a share (5%) or a multiple of its noise (3se). If repeated, a move must "
    "exceed them all.",
)
@common.all_option
@common.json_option
def diff(old: Path, new: Path, thresholds: tuple[str, ...], whole: bool, as_json: bool) -> None:
    """Show what moved between two result files, and which trades and inputs changed."""
    from xva_cli.results.diff import Threshold, compare
    from xva_cli.results.diff_text import breaches, diff_table

    limits = [Threshold.parse(text) for text in thresholds]
    with common.open_results(old, new) as (before, after):
        document = compare(before, after, limits)
    if as_json:
        common.echo_json(document)
    else:
        common.echo_text(diff_table(document, whole=whole))
    if limits and (faults := breaches(document)):
        raise CheckError(*faults)
