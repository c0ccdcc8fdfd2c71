"""The `xva` command."""

import importlib
import logging
import os
import pkgutil
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from xva_cli import __version__
from xva_cli.errors import XvaError

_MOST_FAULTS = 200


class _Commands(click.Group):
    """Each module of this package that holds a command of its own name is a subcommand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules([str(Path(__file__).parent)])
        names = sorted(module.name.replace("_", "-") for module in modules)
        return [name for name in names if self.get_command(ctx, name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("-", "_")
        if name == "main" or not name.isidentifier() or not find_spec(f"{__package__}.{name}"):
            return None
        command = getattr(importlib.import_module(f"{__package__}.{name}"), name, None)
        return command if isinstance(command, click.Command) else None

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
