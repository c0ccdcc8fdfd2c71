"""How one netting set's time and memory grow with its trades, paths, dates and currencies."""

from collections.abc import Iterator
from functools import partial

from benchmarks.cases import bermudans, caps, swaptions
from benchmarks.peer import SAME_DATES, run_ore
from benchmarks.run_xva import run_xva
from benchmarks.scale.books import beside_swaps, scattered, swaps
from benchmarks.scale.timing import CORES, Choices, beside_older, describe, median_runs, tenfold
from benchmarks.xva_inputs import case_book, euro_book, mixed_book


def book(choices: Choices) -> Iterator[str]:
    if python := choices.ore_python:
        yield f"ORE cg, 100 swaps with VM: {run_ore(python, 'book')['wall_s']:.1f} s"
    for name, make in (("swaps", swaps), ("swaps that start all year round", scattered)):
        small, large = (
            run_xva(euro_book([make(count)], "im"), threads=CORES) for count in (1000, 10_000)
        )
        yield f"1,000 {name} with IM: {describe(small)}"
        yield f"10,000: {describe(large)}; {large.seconds / small.seconds:.2f} times as long"
        run = run_xva(euro_book([make(10_000)], "im"), "output.cube=netting_set", threads=CORES)
        yield f"    with the default cube: {describe(run)}"


def million(choices: Choices) -> Iterator[str]:
    run = run_xva(case_book("swap-im"), "simulation.paths=1000000", threads=CORES)
    yield f"a million paths of the swap with IM: {describe(run)}"
    yield f"peak PFE by quantile: {run.document['netting_sets'][0]['peak_pfe']}"


def growth(choices: Choices) -> Iterator[str]:
    swap = case_book("swap-im")
    paths = (run_xva(swap, f"simulation.paths={n}", threads=CORES) for n in (5000, 50_000))
    yield from tenfold("5,000 and 50,000 paths", *paths)
    steps = (run_xva(swap, SAME_DATES, f"simulation.step={n}D", threads=CORES) for n in (30, 3))
    yield from tenfold("steps of 30 and 3 days", *steps)


def ten_currencies(choices: Choices) -> Iterator[str]:
    (run,) = median_runs(choices.repeats, partial(choices.run, mixed_book(1000, 10)))
    yield f"1,000 trades in ten currencies with IM: {describe(run)}"


def by_currencies(choices: Choices) -> Iterator[str]:
    counts = (1, 2, 3, 5, 10)
    runners = (partial(choices.run, mixed_book(1000, count)) for count in counts)
    runs = median_runs(choices.repeats, *runners)
    yield "1,000 trades with IM by their currencies, and engine time over that in one currency:"
    for count, run in zip(counts, runs, strict=True):
        yield f"    {count:2}: {describe(run)}; {run.engine_seconds / runs[0].engine_seconds:.1f}"


def swaptions200(choices: Choices) -> Iterator[str]:
    name = "1,000 swaps with 200 swaptions, IM"
    yield from beside_older(name, beside_swaps(swaptions(200)), choices)


def swaptions2000(choices: Choices) -> Iterator[str]:
    name = "1,000 swaps with 2,000 swaptions, IM"
    tenth = beside_swaps(swaptions(200))
    yield from beside_older(name, beside_swaps(swaptions(2000)), choices, tenth)


def caps50(choices: Choices) -> Iterator[str]:
    yield from beside_older("50 caps with IM", euro_book([caps(50)], "im"), choices)


def bermudans100(choices: Choices) -> Iterator[str]:
    (run,) = median_runs(choices.repeats, partial(choices.run, euro_book([bermudans(100)], "im")))
    yield f"100 Bermudans with IM: {describe(run)}"
