"""`xva rerun`."""

import tempfile
from pathlib import Path

import click

from xva_cli import __version__
from xva_cli.commands import common, logs
from xva_cli.errors import CheckError, InputError, XvaError


@click.command()
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Keep the new result here, and confirm the cubes too.",
)
@common.threads_option
@common.scheduler_option
@common.json_option
def rerun(
    result: Path, output: Path | None, threads: int | None, scheduler: str | None, as_json: bool
) -> None:
    """Repeat a run from the inputs stored in its result, and confirm the figures."""
    from xva_cli.results.atomic import tidied_by
    from xva_cli.results.batch import run_batch
    from xva_cli.results.reader import ResultFile
    from xva_cli.results.rerun import compare, stored_config

    folder, cubes = tempfile.TemporaryDirectory(prefix="xva-rerun-"), output is not None
    with tidied_by(folder.cleanup), ResultFile(result) as stored:
        if output and output.exists() and output.samefile(result):
            raise InputError(f"cannot write {output}: it is the result that is to be confirmed")
        if (version := stored.attributes.get("xva_version")) != __version__:
            logs.log.warning("%s is from xva %s, and this is %s", result, version, __version__)
        config, path = stored_config(stored, cubes=cubes), output or Path(folder.name, "result.h5")
        failures: list[XvaError] = []
        with common.computing(threads, scheduler), common.progress_bar("paths") as progress:
            written = run_batch(config, path, progress, failures=failures)["output"]
        with ResultFile(Path(written)) as repeated:
            found = compare(stored, repeated, cubes=cubes)
        left_out = len(stored.failed)
    if as_json:
        gap = min(found.largest_gap, 1e300)
        common.echo_json({"confirmed": not found.differences, **vars(found), "largest_gap": gap})
    if found.differences:
        errors = [fault for failure in failures for fault in failure.faults]
        raise CheckError(f"{result} is not confirmed", *errors, *found.differences)
    if not (as_json or logs.is_quiet()):
        verdict = f"agree to {found.largest_gap:.1g}" if found.largest_gap else "are identical"
        note = f"; {left_out:,} failed netting set(s) stay left out" if left_out else ""
        click.echo(f"Confirmed {result}: all {found.figures:,} figures {verdict}{note}")
