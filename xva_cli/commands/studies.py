"""What every study command shares: its options, and how its outcome is delivered."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xva_cli.commands import common, logs
from xva_cli.errors import CheckError, InputError
from xva_cli.files.atomic import locked
from xva_cli.studies.sensitivities import METHODS

if TYPE_CHECKING:
    from xva_cli.studies.study import Study

netting_set_option = click.option(
    "--netting-set",
    "netting_sets",
    multiple=True,
    metavar="ID",
    help="Study this netting set only. May be repeated.",
)
method_option = click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="adjoint",
    show_default=True,
    help="Deltas from one simulation where that holds, or from one for each bump.",
)


@contextlib.contextmanager
def output_folder(template: Path, today: date, command: str) -> Iterator[Path]:
    """Creates and yields a study's folder, under one lock since its files belong together."""
    from xva_cli.config.dated import fill

    folder = Path(fill(str(template), date=today))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None
    with locked(folder / f"xva-{command}"):
        yield folder


def deliver(study: "Study", folder: Path, written: list[Path], *, as_json: bool) -> None:
    """Prints a study whose files are written, and then raises any of its failures."""
    if as_json:
        common.echo_json({**study.document(), "files": [str(path) for path in written]})
    elif not logs.is_quiet():
        common.echo_text(study.text())
        common.echo_line(f"Wrote {len(written)} files to {folder}")
    if study.failures:
        raise CheckError(*study.failures)


def study_command(build: Callable[..., "Study"]) -> Callable[..., None]:
    """Makes a command of ``build(config, folder, executor, **options)``, which returns a study."""

    @common.config_argument
    @click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="The folder for HDF5, CSV and plots.  [default: out/NAME beside CONFIG]",
    )
    @common.as_of_option
    @common.set_option
    @common.threads_option
    @common.scheduler_option
    @common.json_option
    @functools.wraps(build)
    def command(
        config: Path,
        output: Path | None,
        as_of: str | None,
        overrides: tuple[str, ...],
        threads: int | None,
        scheduler: str | None,
        as_json: bool,
        **options: Any,
    ) -> None:
        from xva_cli.config.load import load_config

        loaded = load_config(config, overrides, as_of=as_of)
        template = output or config.parent / "out" / config.stem
        with output_folder(template, loaded.settings.valuation_date, build.__name__) as folder:
            with common.computing(threads, scheduler) as executor:
                study = build(loaded, folder, executor, **options)
            written = study.write(folder, loaded)
        deliver(study, folder, written, as_json=as_json)

    return command
