"""The `xva` command."""

import logging
import os
import sys
from typing import Any

import click

from xva_cli import __version__
from xva_cli.commands.init import init
from xva_cli.commands.run import run
from xva_cli.errors import XvaError

_MOST_FAULTS = 200


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Turn failures that the user can act on into messages and exit codes."""
        try:
            return super().invoke(ctx)
        except XvaError as error:
            for fault in error.faults[:_MOST_FAULTS]:
                click.echo(f"error: {fault}", err=True)
            if len(error.faults) > _MOST_FAULTS:
                click.echo(f"error: and {len(error.faults) - _MOST_FAULTS:,} more", err=True)
            ctx.exit(error.exit_code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="xva")
def main() -> None:
    """Counterparty exposure and valuation adjustments for interest-rate books.

    Start with `xva init DIR`, then `xva run DIR/config.yaml`.
    """
    # Our matrices are tiny, and a second pool of threads would only compete with the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log = logging.getLogger("xva")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.INFO)


for command in (init, run):
    main.add_command(command)
