"""Where `engine_s` goes in the cases that are compared with ORE, each in fresh processes."""

import collections
import contextlib
import functools
import io
import json
import pkgutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import click

from benchmarks.peer import SAME_DATES
from benchmarks.run_xva import measure
from benchmarks.xva_inputs import case_book
from xva_cli.commands.main import main as xva
from xva_cli.files.text import text_table
from xva_kernels.compiler.jit import preparation_seconds

CASES = ("swap-im", "swaption-im", "book", "sets", "currencies")
REPEATS = 9
# The functions to clock, and the stage that each belongs to.
STAGES = {
    "xva_cli.config.job.build_market": "market",
    "xva_cli.config.job.build_netting_sets": "trades and CSA",
    "xva_cli.engine.simulate.group.simulated_days": "planning",
    "xva_cli.engine.plan.paths.build_bridge": "planning",
    "xva_cli.engine.plan.paths.build_joint_bridge": "planning",
    "xva_cli.engine.simulate.simulator.checked_plan": "planning",
    "xva_cli.engine.simulate.states.simulate_paths": "paths",
    "xva_cli.engine.simulate.states.simulate_joint_paths": "paths",
    "xva_cli.engine.simulate.states.select_days": "paths",
    "xva_cli.engine.simulate.workspace.value_paths": "valuation",
    "xva_cli.engine.simulate.workspace.value_joint_paths": "valuation",
    "xva_cli.engine.simulate.workspace.expose_paths": "exposure",
    "xva_cli.engine.simulate.accumulator.accumulate_paths": "histogram",
}


def shares(config: Path) -> dict[str, float]:
    """Run it here, with a clock on each stage. A profiler would slow the Python stages alone."""
    seconds = collections.defaultdict[str, float](float)

    def timed(stage: str, function: Callable[..., Any], *arguments: Any) -> Any:
        started = time.perf_counter() - preparation_seconds()
        result = function(*arguments)
        seconds[stage] += time.perf_counter() - preparation_seconds() - started
        return result

    with contextlib.ExitStack() as stack:
        for name, stage in STAGES.items():
            clocked = functools.partial(timed, stage, pkgutil.resolve_name(name))
            stack.enter_context(mock.patch(name, clocked))
        output = stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        options = ["--json", "--quiet", "--threads", "1", "--set", SAME_DATES]
        xva(["run", str(config), *options], standalone_mode=False)
    whole = json.loads(output.getvalue())["timings"]["engine_s"]
    seconds["the rest"] = whole - sum(seconds.values())
    return {stage: taken / whole for stage, taken in seconds.items()}


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path))
def main(config: Path | None) -> None:
    """Print each stage's median share of the cases, or the shares of one run of CONFIG."""
    if config:
        click.echo(json.dumps(shares(config)))
        return
    runs = []
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = case_book(case).write(Path(folder))
            command = (sys.executable, "-m", "benchmarks.stages", str(path))
            runs.append([measure(*command).document for _ in range(REPEATS)])
    rows = [
        [stage, *(f"{statistics.median(run[stage] for run in each):.0%}" for each in runs)]
        for stage in runs[0][0]
    ]
    click.echo(text_table(["share of engine_s", *CASES], rows))


if __name__ == "__main__":
    main()
