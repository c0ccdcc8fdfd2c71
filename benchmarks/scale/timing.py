"""Runs that take turns, and how they are described."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from benchmarks.run_xva import Checkout, Process, run_xva
from benchmarks.xva_inputs import Book

CORES = 2


@dataclass(frozen=True)
class Choices:
    """What the command line asks of the parts."""

    ore_python: str | None
    paths: int
    repeats: int
    older: Checkout | None
    threads: int = CORES

    def run(self, book: Book, checkout: Checkout | None = None, *settings: str) -> Process:
        paths = f"simulation.paths={self.paths}"
        return run_xva(book, paths, *settings, threads=self.threads, checkout=checkout)


def describe(run: Process) -> str:
    dates = sum(entry["dates"] for entry in run.document["netting_sets"])
    return (
        f"process {run.seconds:.1f} s, engine {run.engine_seconds:.2f} s, "
        f"{run.megabytes:,.0f} MB, {dates:,} dates"
    )


def in_turn(repeats: int, *timers: Callable[[], float]) -> list[float]:
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def median_runs(repeats: int, *runners: Callable[[], Process]) -> list[Process]:
    """Each runner's middle run by engine time, from rounds in which they take turns."""
    rounds = [[runner() for runner in runners] for _ in range(repeats)]
    return [
        sorted(column, key=lambda run: run.engine_seconds)[repeats // 2]
        for column in zip(*rounds, strict=True)
    ]


def tenfold(name: str, small: Process, large: Process) -> Iterator[str]:
    yield f"{name}: {large.engine_seconds / small.engine_seconds:.1f} times the engine time"
    yield from (f"    {describe(run)}" for run in (small, large))


def beside_older(
    name: str, book: Book, choices: Choices, tenth: Book | None = None
) -> Iterator[str]:
    """The book, in turn with any older version, and with any book of a tenth of its options."""
    runners = {"ours": partial(choices.run, book)}
    if choices.older:
        runners["older"] = partial(choices.run, book, choices.older)
    if tenth:
        runners["tenth"] = partial(choices.run, tenth)
    runs = dict(zip(runners, median_runs(choices.repeats, *runners.values()), strict=True))
    ours = runs["ours"]
    yield f"{name}: {describe(ours)}"
    if older := runs.get("older"):
        yield f"    the older version: {describe(older)}"
        yield (
            f"    its time over ours: engine {older.engine_seconds / ours.engine_seconds:.1f}, "
            f"process {older.seconds / ours.seconds:.1f}"
        )
    if small := runs.get("tenth"):
        yield f"    a tenth of the options: {describe(small)}"
        yield f"    all take {ours.engine_seconds / small.engine_seconds:.1f} times its engine time"
