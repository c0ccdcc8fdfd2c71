"""The hottest kernels beside the time that their arithmetic alone would take on this machine.

The floor counts exponentials and multiply-adds, at the rates that loops of nothing else reach in
the first-level cache. A logarithm or a normal quantile counts as one exponential, and Φ as one
exponential and 20 multiply-adds. Hashing, loads, stores and divisions count as nothing.
"""

import functools
import tempfile
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numba
import numpy as np

from benchmarks.peer import SAME_DATES
from benchmarks.run_xva import case_scheme, case_trades, write_case
from xva_cli.config.load import build_job, load_config
from xva_cli.engine.plan import Plan, plan_netting_set
from xva_cli.engine.simulate import Workspace
from xva_cli.results.text import text_table
from xva_kernels.elementary import exp2
from xva_kernels.intrinsics import polynomial
from xva_kernels.jit import step, using_threads
from xva_kernels.layout import LANES, TENORS, Floats, Records, aligned
from xva_kernels.paths import simulate_paths
from xva_kernels.valuation import value_paths

_BLOCKS, _ROUNDS, _LENGTH = 4, 2000, 1024
_SERIES = tuple(1 / (n + 1) for n in range(16))  # with its two squarings, 17 multiply-adds

Counts = np.ndarray[tuple[int], np.dtype[np.float64]]  # exponentials, multiply-adds
NORMAL = np.array([1.0, 20.0])


@step
def _exponentials(source: Floats, target: Floats) -> None:
    for lane in range(len(source)):
        target[lane] = exp2(source[lane])


@step
def _multiply_adds(source: Floats, target: Floats) -> None:
    for lane in range(len(source)):
        target[lane] = polynomial(source[lane], _SERIES)


def medians(*functions: Callable[[], object]) -> Floats:
    """Each one's median time. They take turns, since the machine's speed drifts."""
    rounds = [[timeit.timeit(function, number=1) for function in functions] for _ in range(31)]
    return np.asarray(np.median(rounds, axis=0))


def repeated(loop: Callable[[Floats, Floats], None]) -> Callable[[], object]:
    def repeat(source: Floats, target: Floats) -> None:
        for _ in range(_ROUNDS):
            loop(source, target)

    source, target = aligned(2, _LENGTH)
    source[:] = np.linspace(-1, 1, _LENGTH)
    return functools.partial(numba.njit(fastmath={"contract"}, nogil=True)(repeat), source, target)


def path_counts(plan: Plan) -> Counts:
    """A node draws three normals, rotates six into three or six, and moves three states."""
    visits = plan.tree.visits
    return np.array([3.0 * len(visits), (18 * (1 + visits["needs_right"]) + 14).sum()])


def _bonds(terms: Records, day: int) -> int:
    return len(np.unique(terms["bond"][terms["last"] >= day]))


def valuation_counts(space: Workspace) -> Counts:
    book, total = space.plan.book, np.zeros(2)
    for row in space.plan.clock.days[space.plan.clock.days["value_row"] >= 0]:
        day, bumped = row["day"], row["margin_row"] >= 0
        # A bond takes two multiply-adds for its exponent, one for the value and four for bumps.
        per_bond = np.array([1.0, 7 if bumped else 3])
        deltas = 0
        if bumped:
            deltas = int(space.risks[0, row["margin_row"], :-TENORS].any(axis=1).sum())
            total += [0, deltas * (deltas + 5) / 2]
        projected = row["value_row"] < len(book.projected)
        total += per_bond * (
            len(book.basis) if projected else _bonds(book.terms[: book.bonds_end], day)
        )
        total += per_bond * np.sum((book.payments["opened"] < day) & (day <= book.payments["day"]))
        for option in book.options:
            flows = _bonds(book.terms[option["begin"] : option["end"]], day)
            if day >= option["expiry"]:
                total += flows * per_bond
                continue
            # Six moments and fourteen sums per flow; then the axis, the guess and one sliver.
            price = flows * (NORMAL + np.array([0, 20])) + 2 * NORMAL + np.array([1, 70])
            total += flows * np.array([1, 2]) + price
            if bumped:  # the shocked price, each bump's sums and sliver, four steps of Black
                total += price + flows * np.array([0, 16]) + deltas * (NORMAL + np.array([0, 20]))
                total += 4 * (2 * NORMAL + np.array([1, 12])) + np.array([2, 0])
    return np.asarray(total + len(book.fixings) * np.array([1, 4]))


def two_thread_gain() -> float:
    """The most that a second thread can give here: less than 2 if the two share a core."""

    def many(loop: Callable[[], object]) -> None:
        for _ in range(20):
            loop()

    loops = [repeated(_exponentials) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        one, two = medians(lambda: many(loops[0]), lambda: list(pool.map(many, loops)))
    return float(2 * one / two)


@click.command()
def main() -> None:
    """Print each kernel's time per path and date, its floor, and their ratio."""
    loops, rates, rows = [repeated(_exponentials), repeated(_multiply_adds)], [], []
    for case in ("swap-im", "swaption-im", "book"):
        with tempfile.TemporaryDirectory() as folder:
            config = write_case(Path(folder), [case_trades(case)], case_scheme(case))
            job = build_job(load_config(config, [SAME_DATES]))
        plan = plan_netting_set(job, job.netting_sets[0])
        counted, space = Workspace(plan, 1, risks=plan.margin_rows), Workspace(plan, _BLOCKS)
        counted.run(range(LANES))
        outputs = (space.states, space.values, space.margins, space.risks)
        paths = functools.partial(simulate_paths, plan.tree, 0, space.states)
        values = functools.partial(value_paths, plan.book, plan.clock, plan.simm, *outputs)
        for name, kernel, counts in [
            ("paths", paths, path_counts(plan)),
            ("valuation", values, valuation_counts(counted)),
        ]:
            with using_threads(1):
                times = medians(kernel, *loops)
            taken, seconds = times[0] / (_BLOCKS * LANES), times[1:] / _ROUNDS / _LENGTH / [1, 17]
            rates.append(seconds)
            dates, floor = len(plan.grid.days), counts @ seconds
            figures = [*(counts / dates), 1e9 * floor / dates, 1e9 * taken / dates]
            rows.append([case, name, *(f"{x:,.0f}" for x in figures), f"{taken / floor:.1f}"])
    click.echo(
        "An exponential takes {:.2f} ns, and a multiply-add {:.3f} ns.".format(
            *1e9 * np.mean(rates, axis=0)
        )
    )
    headers = [
        "case",
        "kernel",
        "exponentials",
        "multiply-adds",
        "floor ns",
        "measured ns",
        "ratio",
    ]
    click.echo(text_table(headers, rows, left=2))
    click.echo(f"On exponentials alone, two threads are {two_thread_gain():.2f} times as fast.")


if __name__ == "__main__":
    main()
