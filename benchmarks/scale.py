"""How time and memory grow, and what start-up, cubes, threads and the sampler cost."""

import math
import os
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from benchmarks.cases import TODAY, Trade
from benchmarks.peer import SAME_DATES, has_ore, python_option, run_ore
from benchmarks.run_xva import Process, case_trades, measure, run_xva, write_case

CORES = 2


def swaps(count: int) -> list[Trade]:
    return case_trades("book", count)


def scattered(count: int) -> list[Trade]:
    """The book with its starts spread over a year, so that something happens on every day."""
    starts = (TODAY + timedelta(11 * number % 365) for number in range(count))
    return [replace(trade, start=start) for trade, start in zip(swaps(count), starts, strict=True)]


def swaptions(count: int) -> list[Trade]:
    """Expiries of 1 to 10 years into swaps of 2 to 20, all different."""
    trades = []
    for number in range(count):
        expiry = TODAY + timedelta(365 * (1 + number % 10) + 11 * number % 28)
        rate = 0.005 + 0.001 * (13 * number % 21)
        term = (2, 5, 10, 20)[number // 10 % 4]
        trades.append(Trade(expiry + timedelta(7), term, round(rate, 4), number % 2 == 0, expiry))
    return trades


def describe(run: Process) -> str:
    dates = sum(entry["dates"] for entry in run.document["netting_sets"])
    return (
        f"process {run.seconds:.1f} s, engine {run.engine_seconds:.2f} s, "
        f"{run.megabytes:,.0f} MB, {dates:,} dates"
    )


def in_turn(repeats: int, *timers: Callable[[], float]) -> list[float]:
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def startup(python: str | None) -> Iterator[str]:
    swap = [case_trades("swap")]
    floor, whole, with_cube = in_turn(
        9,
        lambda: measure(sys.executable, "-c", "import numba, h5py, scipy.special").seconds,
        lambda: run_xva(swap, "none", threads=CORES).seconds,
        lambda: run_xva(swap, "none", "output.cube=netting_set", threads=CORES).seconds,
    )
    yield f"importing numba, h5py and scipy.special: {floor:.2f} s"
    yield f"one swap, start to exit: {whole:.2f} s, {whole / floor:.2f} times that"
    yield f"with the default cube: {with_cube:.2f} s, {with_cube / floor:.2f} times that"


def compilation(python: str | None) -> Iterator[str]:
    kept = dict(os.environ)
    with tempfile.TemporaryDirectory() as os.environ["XVA_CACHE_DIR"]:
        run = run_xva([[*swaps(10), *swaptions(1)]], "im", "simulation.paths=1")
    os.environ.clear()
    os.environ.update(kept)
    yield f"a first run, which compiles every kernel: {run.seconds:.0f} s"


def cubes(python: str | None) -> Iterator[str]:
    for name, trades, scheme in [
        ("swap", case_trades("swap"), "none"),
        ("swap with IM", case_trades("swap"), "im"),
        ("100 swaps with VM", swaps(100), "vm"),
    ]:
        off, on = in_turn(
            5,
            *(
                lambda cube=cube, trades=trades, scheme=scheme: (
                    run_xva([trades], scheme, f"output.cube={cube}", threads=CORES).seconds
                )
                for cube in ("none", "netting_set")
            ),
        )
        yield f"{name}: {off:.2f} s without the cube and {on:.2f} s with it, {on / off - 1:+.0%}"


def threads(python: str | None) -> Iterator[str]:
    for name, trades, paths in [
        ("swap with IM", case_trades("swap"), 50_000),
        ("swaption with IM", case_trades("swaption"), 20_000),
        ("100 swaps with IM", swaps(100), 5000),
    ]:
        one, two = in_turn(
            7,
            *(
                lambda count=count, trades=trades, paths=paths: (
                    run_xva(
                        [trades], "im", f"simulation.paths={paths}", threads=count
                    ).engine_seconds
                )
                for count in (1, 2)
            ),
        )
        yield f"{name}, {paths:,} paths: {one:.2f} s, on two threads {two:.2f} s: {one / two:.2f}"


def book(python: str | None) -> Iterator[str]:
    if python:
        yield f"ORE cg, 100 swaps with VM: {run_ore(python, 'book')['wall_s']:.1f} s"
    for name, make in (("swaps", swaps), ("swaps that start all year round", scattered)):
        small, large = (run_xva([make(count)], "im", threads=CORES) for count in (1000, 10_000))
        yield f"1,000 {name} with IM: {describe(small)}"
        yield f"10,000: {describe(large)}; {large.seconds / small.seconds:.2f} times as long"
        run = run_xva([make(10_000)], "im", "output.cube=netting_set", threads=CORES)
        yield f"    with the default cube: {describe(run)}"


def million(python: str | None) -> Iterator[str]:
    run = run_xva([case_trades("swap")], "im", "simulation.paths=1000000", threads=CORES)
    yield f"a million paths of the swap with IM: {describe(run)}"
    yield f"peak PFE by quantile: {run.document['netting_sets'][0]['peak_pfe']}"


def growth(python: str | None) -> Iterator[str]:
    def sets(count: int) -> list[list[Trade]]:
        trades = swaps(10 * count)
        return [trades[first : first + 10] for first in range(0, len(trades), 10)]

    swap = [case_trades("swap")]
    pairs: dict[str, list[tuple[Any, ...]]] = {
        "5,000 and 50,000 paths": [(swap, "im", f"simulation.paths={n}") for n in (5000, 50_000)],
        "steps of 30 and 3 days": [
            (swap, "im", SAME_DATES, f"simulation.step={n}D") for n in (30, 3)
        ],
        "100 and 1,000 netting sets of 10 swaps, VM": [(sets(n), "vm") for n in (100, 1000)],
    }
    for name, arguments in pairs.items():
        yield from _tenfold(name, *arguments)


def options(python: str | None) -> Iterator[str]:
    many = swaptions(200)
    few = [many[10 * number + number % 10] for number in range(20)]  # the same expiries and terms
    books = (([swaps(1000) + each], "im") for each in (few, many))
    yield from _tenfold("1,000 swaps with 20 and 200 swaptions, IM", *books)


def _tenfold(name: str, *arguments: tuple[Any, ...]) -> Iterator[str]:
    small, large = (run_xva(*each, threads=CORES) for each in arguments)
    yield f"{name}: {large.engine_seconds / small.engine_seconds:.1f} times the engine time"
    yield from (f"    {describe(run)}" for run in (small, large))


def sampler(python: str | None) -> Iterator[str]:
    """By the spread of CVA over seeds, which does not rely on the reported errors."""
    from xva_cli.batch.fitting import build_job
    from xva_cli.config.load import load_config
    from xva_cli.engine.valuation import value_netting_set

    with tempfile.TemporaryDirectory() as folder:
        job = build_job(load_config(write_case(Path(folder), [case_trades("swap")], "none")))
    for paths in (4096, 5000):
        spreads = {}
        for name in ("sobol", "antithetic"):
            jobs = (
                replace(
                    job, simulation=replace(job.simulation, paths=paths, sampler=name, seed=seed)
                )
                for seed in range(100)
            )
            results = [value_netting_set(each, job.netting_sets[0]) for each in jobs]
            figures = [result.adjustments["none"]["cva"].estimate() for result in results]
            spreads[name] = statistics.stdev(figure.mean for figure in figures)
            reported = math.sqrt(statistics.fmean(figure.error**2 for figure in figures))
            yield f"{paths:,} {name} paths: spread {spreads[name]:,.0f}, reported {reported:,.0f}"
        yield f"    antithetic over Sobol: {spreads['antithetic'] / spreads['sobol']:.1f}"


PARTS = {
    part.__name__: part
    for part in (startup, compilation, cubes, threads, sampler, million, book, growth, options)
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@python_option
def main(parts: tuple[str, ...], ore_python: str) -> None:
    """Run the named parts, or all of them."""
    python = ore_python if has_ore(ore_python) else None
    run_xva([[*swaps(10), *swaptions(1)]], "im", "simulation.paths=1")  # warms the kernel cache
    for name in parts or PARTS:
        click.echo(f"\n{name}")
        for line in PARTS[name](python):
            click.echo(f"  {line}")


if __name__ == "__main__":
    main()
