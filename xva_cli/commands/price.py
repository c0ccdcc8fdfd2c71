"""`xva price`."""

from pathlib import Path

import click

from xva_cli.commands import common, logs
from xva_cli.commands.studies import netting_set_option, output_folder


@click.command()
@common.config_argument
@click.option("--cashflows", is_flag=True, help="Also list every payment still to come.")
@click.option("--conventions", is_flag=True, help="Also list each leg's resolved conventions.")
@netting_set_option
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write HDF5 and CSV files to this folder.  [default: write nothing]",
)
@common.as_of_option
@common.set_option
@common.json_option
def price(
    config: Path,
    cashflows: bool,
    conventions: bool,
    netting_sets: tuple[str, ...],
    output: Path | None,
    as_of: str | None,
    overrides: tuple[str, ...],
    as_json: bool,
) -> None:
    """Give each trade's NPV, par rate and cash flows, without simulating."""
    from xva_cli.config.load import load_config
    from xva_cli.studies.prices.study import prices_study

    loaded = load_config(config, overrides, as_of=as_of)
    study = prices_study(loaded, netting_sets, cashflows=cashflows, conventions=conventions)
    written = []
    if output:
        with output_folder(output, loaded.settings.valuation_date, "price") as output:
            written = study.write(output, loaded)
    if as_json:
        common.echo_json({**study.document(), "files": [str(path) for path in written]})
    elif not (output and logs.is_quiet()):
        common.echo_text(study.text())
        if output:
            common.echo_line(f"Wrote {len(written)} files to {output}")
