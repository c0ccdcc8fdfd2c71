"""`xva schema`."""

import click

from xva_cli.commands import common


@click.command()
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    from xva_cli.config.schema import config_schema

    common.echo_json(config_schema())
