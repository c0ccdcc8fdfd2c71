"""Options and output that commands share."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xva_cli.commands.logs import is_quiet
from xva_cli.errors import InputError
from xva_cli.files import guard
from xva_cli.files.text import printable

if TYPE_CHECKING:
    from xva_cli.config.load import Config
    from xva_cli.engine.simulate.executor import Executor
    from xva_cli.results.reader import ResultFile

config_argument = click.argument("config", type=click.Path(path_type=Path))
result_option = click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The result file, instead of output.file.",
)
as_of_option = click.option(
    "--as-of",
    metavar="DATE",
    help="The valuation date: 2025-06-30, today, or previous (business day).",
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a config key, such as simulation.paths=20000. May be repeated.",
)
threads_option = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    help="Threads to use. Figures do not depend on it.  [default: all cores]",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Simulate on this Dask cluster, such as tcp://host:8786.  [default: in this process]",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document instead of a table."
)
all_option = click.option(
    "--all", "whole", is_flag=True, help="Print everything, however large the book."
)
breach_option = click.option(
    "--fail-on-breach", is_flag=True, help="Exit 3 if PFE is over a limit. All is still written."
)


def check_breach_option(config: "Config", given: bool) -> None:
    """Refuses --fail-on-breach where there is nothing to breach."""
    if given and config.document.get(["limits"]) is None:
        raise InputError("--fail-on-breach needs a table of limits, and the config has no limits")


@contextlib.contextmanager
def computing(threads: int | None, scheduler: str | None) -> Iterator["Executor"]:
    """Applies --threads within the block, and yields the executor that --scheduler asks for."""
    from xva_cli.engine.simulate.executor import IN_PROCESS
    from xva_cli.engine.simulate.threads import computing_on

    with computing_on(threads):
        if scheduler:
            from xva_cli.engine.simulate.cluster import connect

            with connect(scheduler) as executor:
                yield executor
        else:
            yield IN_PROCESS


@contextlib.contextmanager
def open_results(*paths: Path) -> Iterator[list["ResultFile"]]:
    """Opens result files, and keeps the command from writing to them or to their inputs."""
    from xva_cli.results.reader import ResultFile
    from xva_cli.results.sources import protect_sources

    with contextlib.ExitStack() as stack:
        results = [stack.enter_context(ResultFile(path)) for path in paths]
        for result in results:
            protect_sources(result)
        guard.current().all_inputs_known = True
        yield results


def echo_line(line: str) -> None:
    """Prints one line, with escapes for the control characters of any id or file name in it."""
    click.echo(printable(line))


def echo_text(text: str) -> None:
    """Prints text as `echo_line` does, but keeps its line breaks."""
    click.echo("\n".join(map(printable, text.split("\n"))))


def echo_json(document: Mapping[str, Any]) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


@contextlib.contextmanager
def progress_bar(unit: str, label: str = "") -> Iterator[Callable[[int, int], None] | None]:
    """Yields a function of (done just now, total) that moves a progress bar.

    A total of 0 is an unknown one. It yields None without a terminal, or under --quiet.
    """
    if not sys.stderr.isatty() or is_quiet():
        yield None
        return
    with contextlib.ExitStack() as stack:
        bars: list[Any] = []

        def advance(done: int, total: int) -> None:
            if not bars:  # made on first use, so that messages about compiling come first
                from tqdm import tqdm

                scaled = not 0 < total <= 9999
                bar = tqdm(desc=label, total=total, unit=f" {unit}", unit_scale=scaled, leave=False)
                bars.append(stack.enter_context(bar))
            bars[0].update(done)

        yield advance
