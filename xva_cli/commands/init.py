"""`xva init`."""

import os
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

import click

from xva_cli.commands import common, logs
from xva_cli.errors import InputError


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write working example configs and their data into DIR."""
    files = dict(_files(resources.files("xva_configs"), folder))
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(f"{taken[0]} already exists; nothing was written")
    try:
        for path, source in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    if not logs.is_quiet():
        common.echo_line(f"Wrote {len(files)} files. Try: xva run {folder / 'config.yaml'}")


def _files(source: Traversable, target: Path) -> Iterator[tuple[Path, Traversable]]:
    for child in source.iterdir():
        if child.is_dir():
            yield from _files(child, target / child.name)
        elif child.name.endswith((".yaml", ".csv", ".md", ".cron", ".service", ".timer")):
            yield target / child.name, child
