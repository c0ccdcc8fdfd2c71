"""Books of many small netting sets."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.cases import netting_sets
from benchmarks.peer import SAME_DATES
from benchmarks.scale.timing import Choices, beside_older, describe, in_turn, median_runs, tenfold
from benchmarks.xva_inputs import euro_book
from xva_kernels.arrays import Floats


def sets100(choices: Choices) -> Iterator[str]:
    book = euro_book(netting_sets(100), "vm")
    yield from beside_older("100 netting sets of 10 swaps, VM", book, replace(choices, threads=1))


def sets10000(choices: Choices) -> Iterator[str]:
    """On monthly dates. The result file of the larger run takes about 1.5 GB."""
    runs = (choices.run(euro_book(netting_sets(n), "vm"), None, SAME_DATES) for n in (1000, 10_000))
    yield from tenfold("1,000 and 10,000 netting sets of 10 swaps, VM", *runs)


def sets_threads(choices: Choices) -> Iterator[str]:
    book = euro_book(netting_sets(300), "vm")
    runners = (partial(replace(choices, threads=n).run, book, None, SAME_DATES) for n in (1, 2))
    one, two = median_runs(choices.repeats, *runners)
    yield f"300 netting sets of 10 swaps, one thread: {describe(one)}"
    yield f"    two threads: {describe(two)}; {one.engine_seconds / two.engine_seconds:.2f}"
    alone, together = in_turn(5, partial(_bare_loops, 1), partial(_bare_loops, 2))
    yield f"    a bare loop of exponentials: {2 * alone / together:.2f}"


def _bare_loops(count: int) -> float:
    """The time that so many threads take to run the same loop each, which needs no memory."""

    def loop(numbers: Floats) -> None:
        for _ in range(5000):
            np.exp(numbers)

    started = time.perf_counter()
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(loop, np.ones((count, 40_000))))
    return time.perf_counter() - started
