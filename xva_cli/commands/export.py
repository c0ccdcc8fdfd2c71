"""`xva export`."""

import logging
from pathlib import Path

import click

from xva_cli.commands import common


@click.command()
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the CSV files.  [default: NAME-csv beside RESULT]",
)
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="NAME",
    help="One of adjustments, totals, profiles, pfe, peaks, counterparty-profiles, limits, trades, "
    "warnings, cubes and trade-cubes. May be repeated.  [default: all but the last two]",
)
@click.option(
    "--netting-set",
    "netting_sets",
    multiple=True,
    metavar="ID",
    help="Export this netting set only; the tables of counterparties and totals still cover the "
    "book. May be repeated.",
)
def export(
    result: Path, output: Path | None, tables: tuple[str, ...], netting_sets: tuple[str, ...]
) -> None:
    """Write a result file's figures as tidy CSV."""
    from xva_cli.results.export import export_tables
    from xva_cli.results.summary_text import failure_notes

    with common.open_results(result) as (file,):
        folder = output or result.with_name(f"{result.stem}-csv")
        written = export_tables(file, folder, tables, netting_sets)
    for note in [*failure_notes(file.summary.get("failed", ())), *file.summary["warnings"]]:
        logging.getLogger("xva").warning(note)
    common.echo_line(f"Wrote {', '.join(path.name for path in written)} to {folder}")
