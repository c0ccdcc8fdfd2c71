"""`xva rerun`."""

import re
import tempfile
from pathlib import Path

import click

from xva_cli import __version__
from xva_cli.commands import common, logs
from xva_cli.errors import CheckError, XvaError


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
    from xva_cli.batch.rerun import stored_config
    from xva_cli.batch.run import run_batch
    from xva_cli.files.atomic import tidied_by
    from xva_cli.results.comparison import SAME_MACHINE, compare
    from xva_cli.results.reader import ResultFile

    folder = tempfile.TemporaryDirectory(prefix="xva-rerun-")
    cubes = output is not None
    with tidied_by(folder.cleanup), common.open_results(result) as (stored,):
        stored.check_whole_file()
        release = str(stored.attributes.get("xva_version"))
        if origin := _other_release(release):
            logs.log.warning("%s was made by %s", result, origin)
        config = stored_config(stored, cubes=cubes)
        path = output or Path(folder.name, "result.h5")
        failures: list[XvaError] = []
        with (
            common.computing(threads, scheduler) as executor,
            common.progress_bar("paths") as progress,
        ):
            written = run_batch(config, path, progress, executor=executor, failures=failures)[
                "output"
            ]
        with ResultFile(Path(written)) as repeated:
            found = compare(stored, repeated, cubes=cubes)
        left_out = len(stored.failed)
    exact = found.tolerance == SAME_MACHINE
    if as_json:
        common.echo_json(
            {
                "confirmed": not found.differences,
                "figures": found.figures,
                "largest_gap": min(found.largest_gap, 1e300),
                "differences": found.differences,
                "xva_version": release,
                "same_machine": exact,
            }
        )
    if found.differences:
        verdict = f"{result} is not confirmed"
        if origin:
            verdict += f": it was made by {origin}; docs/upgrading.md says which figures changed"
        errors = [fault for failure in failures for fault in failure.faults]
        raise CheckError(verdict, *errors, *found.differences)
    if not (as_json or logs.is_quiet()):
        verdict = "are identical"
        if found.largest_gap and exact:
            verdict = f"agree to {found.largest_gap:.1g}"
        elif found.largest_gap:
            verdict = "agree as closely as other processors or software allow"
        note = f"; {left_out:,} failed netting set(s) stay left out" if left_out else ""
        common.echo_line(f"Confirmed {result}: all {found.figures:,} figures {verdict}{note}")


def _other_release(release: str) -> str:
    """Describes another release as older or newer than this one. It is empty for this one."""
    if release == __version__:
        return ""
    theirs, ours = ([*map(int, re.findall(r"\d+", text))] for text in (release, __version__))
    age = "an older" if theirs < ours else "a newer"
    return f"{age} release, xva {release}, and this is {__version__}"
