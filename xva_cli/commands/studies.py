"""What every study command shares: its options, and how its outcome is delivered."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xva_cli.commands import common
from xva_cli.errors import CheckError, InputError

if TYPE_CHECKING:
    from xva_cli.results.study import Study

netting_set_option = click.option(
    "--netting-set",
    "netting_sets",
    multiple=True,
    metavar="ID",
    help="Study this netting set only. May be repeated.",
)


def study_command(build: Callable[..., "Study"]) -> Callable[..., None]:
    """Make a command of ``build(config, folder, **its own options)``, which returns a study."""

    @common.config_argument
    @click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="The folder for HDF5, CSV and plots.  [default: out/NAME beside CONFIG]",
    )
    @common.set_option
    @common.threads_option
    @common.json_option
    @functools.wraps(build)
    def command(
        config: Path,
        output: Path | None,
        overrides: tuple[str, ...],
        threads: int | None,
        as_json: bool,
        **options: Any,
    ) -> None:
        from xva_cli.config.load import load_config
        from xva_kernels.jit import using_threads

        loaded = load_config(config, overrides)
        folder = output or config.parent / "out" / config.stem
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None
        with using_threads(threads):
            study = build(loaded, folder, **options)
        written = study.write(folder, loaded)
        if as_json:
            common.echo_json({**study.document(), "files": [str(path) for path in written]})
        else:
            click.echo(f"{study.text()}\nWrote {len(written)} files to {folder}")
        if study.failures:
            raise CheckError(*study.failures)

    return command
