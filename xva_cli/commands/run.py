"""`xva run`."""

import time
from pathlib import Path

import click

from xva_cli.commands import common, logs
from xva_cli.errors import CheckError, XvaError


@click.command()
@common.config_argument
@common.result_option
@common.as_of_option
@common.set_option
@click.option("--resume", is_flag=True, help="Continue a stopped run from its finished work.")
@click.option(
    "--keep-going",
    is_flag=True,
    help="Finish the sound netting sets, record the failed ones, and exit non-zero.",
)
@common.breach_option
@common.threads_option
@common.scheduler_option
@common.all_option
@common.json_option
def run(
    config: Path,
    output: Path | None,
    as_of: str | None,
    overrides: tuple[str, ...],
    resume: bool,
    keep_going: bool,
    fail_on_breach: bool,
    threads: int | None,
    scheduler: str | None,
    whole: bool,
    as_json: bool,
) -> None:
    """Simulate exposure and write profiles, cubes and XVA to HDF5."""
    started = time.perf_counter()
    from xva_cli.batch.run import run_batch
    from xva_cli.config.load import load_config
    from xva_cli.results.credit_text import limit_faults
    from xva_cli.results.summary_text import summary_table

    loaded = load_config(config, overrides, as_of=as_of, lenient=True)
    common.check_breach_option(loaded, fail_on_breach)
    failures: list[XvaError] | None = [] if keep_going else None
    with common.computing(threads, scheduler) as executor, common.progress_bar("paths") as progress:
        path = output or loaded.output_path
        summary = run_batch(
            loaded, path, progress, started, executor=executor, resume=resume, failures=failures
        )
    logs.log.info("Finished %s in %.1f s", summary["output"], summary["timings"]["total_s"])
    if as_json:
        common.echo_json(summary)
    elif not logs.is_quiet():
        common.echo_text(summary_table(summary, whole=whole))
        common.echo_line(f"Wrote {summary['output']}")
    breaches = limit_faults(summary)
    if failures or not fail_on_breach:
        for text in breaches:
            logs.log.warning(text)
    elif breaches:
        raise CheckError(*breaches)
    if failures:
        faults = dict.fromkeys(fault for failure in failures for fault in failure.faults)
        names = ", ".join(repr(item["id"]) for item in summary["failed"])
        raise type(failures[0])(f"{summary['output']} lacks the netting sets {names}", *faults)
