"""The `xva` command."""

import atexit
import contextlib
import copy
import gc
import importlib
import keyword
import os
import pkgutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from xva_cli import __version__
from xva_cli.commands import exits, logs, reading
from xva_cli.files import guard
from xva_cli.files.text import printable
from xva_cli.inputs import progress

TASKS = {
    "Set up a book": ("init", "import", "check", "schema"),
    "Value it": ("run", "price", "what-if", "calibrate"),
    "Measure risk, capital and margin": ("sensitivities", "stress", "capital", "simm"),
    "Read results": ("show", "report", "export", "diff", "explain"),
    "Check the figures and the model": (
        "rerun",
        "validate",
        "bench",
        "sweep",
        "vega",
        "model-risk",
    ),
}


class _Commands(click.Group):
    """Finds the subcommands: each module of this package that holds a command of its own name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules([str(Path(__file__).parent)])
        names = sorted(module.name.rstrip("_").replace("_", "-") for module in modules)
        return [name for name in names if self.get_command(ctx, name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("-", "_") + ("_" if keyword.iskeyword(cmd_name) else "")
        if name == "main" or not name.isidentifier() or not find_spec(f"{__package__}.{name}"):
            return None
        command = getattr(importlib.import_module(f"{__package__}.{name}"), name, None)
        return _supervised(command) if isinstance(command, click.Command) else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Lists the commands under their `TASKS`, with all descriptions in one column."""
        width = max(len(name) for names in TASKS.values() for name in names)
        for task, names in TASKS.items():
            commands = ((name, self.get_command(ctx, name)) for name in names)
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), each.short_help or "") for name, each in commands if each]
                )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            # It may quote the name of a file that a wildcard found.
            raise click.UsageError(printable(error.format_message()), error.ctx) from None


def _supervised(command: click.Command) -> click.Command:
    """Returns ``command`` with a log, a guard on its inputs, exit codes and signal handling."""

    def callback(**arguments: Any) -> None:
        context = click.get_current_context()
        with (
            logs.logging_to_console(context),
            exits.stopping_on_signals(),
            guard.guarding() as files,
            contextlib.ExitStack() as log_file,  # it stays open until any failure is logged
            exits.reporting_failures(context),
            progress.watched_by(reading.showing_stage),
        ):
            log_file.enter_context(logs.logging_to_file(context, files))
            guard.protect(*_paths_to_read(arguments))
            assert command.callback
            command.callback(**arguments)
            files.all_inputs_known = True

    supervised = copy.copy(command)
    supervised.params = [*command.params, *logs.options()]
    supervised.callback = callback
    # Click cuts a description that it derives itself, but wraps one that it is given.
    supervised.short_help = (command.help or "").partition("\n\n")[0]
    return supervised


def _paths_to_read(arguments: dict[str, Any]) -> list[Path]:
    """Returns the inputs on a command line, which are all of its paths but the output."""
    given = (value for name, value in arguments.items() if name != "output")
    return [value for value in given if isinstance(value, Path)]


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="xva")
def main() -> None:
    """Counterparty exposure and valuation adjustments for interest-rate and FX books.

    Start with `xva init DIR`, then `xva run DIR/config.yaml`.
    """
    # Our matrices are tiny, and a second pool of threads would only compete with the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and large books make many lasting objects. Searching them for cycles again and
    # again, and once more on the way out, would take a fifth of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
