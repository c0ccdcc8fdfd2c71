"""What KVA adds to a run of the example book, in processor seconds on one thread.

The clock covers planning, simulation and the figures. It leaves out reading the config and
calibrating, which take the same time with KVA and without.
"""

import statistics
import time
from dataclasses import replace
from pathlib import Path

import click

from xva_cli.batch.fitting import build_job
from xva_cli.config.load import load_config
from xva_cli.engine.job import Job
from xva_cli.engine.result import build_result
from xva_cli.engine.simulate.executor import IN_PROCESS
from xva_cli.engine.simulate.memory import memory_for
from xva_cli.engine.simulate.requests import SimulationRequest
from xva_cli.engine.simulate.threads import computing_on
from xva_cli.engine.valuation import accumulate_group
from xva_cli.errors import XvaError
from xva_cli.files.text import text_table

BOOK = Path(__file__).parents[1] / "configs" / "book" / "config.yaml"
REPEATS = 7


def seconds(job: Job) -> float:
    """Values all netting sets in the groups that a run would form."""
    started = time.process_time()
    paths = [range(job.simulation.paths)]
    requests = [SimulationRequest(job, item, paths) for item in job.netting_sets]
    groups = list(IN_PROCESS.groups(requests))
    memory = memory_for(len(groups))
    for group in groups:
        (outcomes,) = accumulate_group(group, IN_PROCESS, [lambda _: None] * len(group), memory)
        for request, sums in zip(group, outcomes, strict=True):
            if isinstance(sums, XvaError):
                raise sums
            build_result(job, request.netting_set, sums)
    return time.process_time() - started


@click.command()
@click.argument("config", type=click.Path(exists=True, path_type=Path), default=BOOK)
@click.option("--set", "settings", multiple=True)
def main(config: Path, settings: tuple[str, ...]) -> None:
    with computing_on(1):
        priced = build_job(load_config(config, ["capital.cost=0.1", *settings]))
        jobs = replace(priced, capital=replace(priced.capital, cost=None)), priced
        # The two take turns, and the first round loads the kernels.
        rounds = [list(map(seconds, jobs)) for _ in range(1 + REPEATS)][1:]
    plain, with_kva = map(statistics.median, zip(*rounds, strict=True))
    row = [f"{plain:.3f}", f"{with_kva:.3f}", f"{with_kva / plain - 1:.0%}"]
    click.echo(text_table(["Without KVA, s", "With KVA, s", "Added"], [row], 0))


if __name__ == "__main__":
    main()
