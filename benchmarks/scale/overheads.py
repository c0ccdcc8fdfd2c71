"""What start-up, compiling, cubes, threads and the sampler cost."""

import math
import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.run_xva import measure, run_xva
from benchmarks.scale.books import every_kernel, swaps
from benchmarks.scale.timing import CORES, Choices, in_turn
from benchmarks.xva_inputs import case_book, case_trades, euro_book


def startup(choices: Choices) -> Iterator[str]:
    swap = case_book("swap")
    floor, whole, with_cube = in_turn(
        9,
        lambda: measure(sys.executable, "-c", "import numba, h5py, scipy.special").seconds,
        lambda: run_xva(swap, threads=CORES).seconds,
        lambda: run_xva(swap, "output.cube=netting_set", threads=CORES).seconds,
    )
    yield f"importing numba, h5py and scipy.special: {floor:.2f} s"
    yield f"one swap, start to exit: {whole:.2f} s, {whole / floor:.2f} times that"
    yield f"with the default cube: {with_cube:.2f} s, {with_cube / floor:.2f} times that"


def compilation(choices: Choices) -> Iterator[str]:
    kept = dict(os.environ)
    with tempfile.TemporaryDirectory() as os.environ["XVA_CACHE_DIR"]:
        euro, joint = (run_xva(each, "simulation.paths=1") for each in every_kernel())
    os.environ.clear()
    os.environ.update(kept)
    yield f"a first run, which compiles the kernels for one currency: {euro.seconds:.0f} s"
    yield f"then a first run in several currencies: {joint.seconds:.0f} s"


def cubes(choices: Choices) -> Iterator[str]:
    for name, trades, scheme in [
        ("swap", case_trades("swap"), "none"),
        ("swap with IM", case_trades("swap"), "im"),
        ("100 swaps with VM", swaps(100), "vm"),
    ]:
        off, on = in_turn(
            5,
            *(
                lambda cube=cube, trades=trades, scheme=scheme: (
                    run_xva(
                        euro_book([trades], scheme), f"output.cube={cube}", threads=CORES
                    ).seconds
                )
                for cube in ("none", "netting_set")
            ),
        )
        yield f"{name}: {off:.2f} s without the cube and {on:.2f} s with it, {on / off - 1:+.0%}"


def threads(choices: Choices) -> Iterator[str]:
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
                        euro_book([trades], "im"), f"simulation.paths={paths}", threads=count
                    ).engine_seconds
                )
                for count in (1, 2)
            ),
        )
        yield f"{name}, {paths:,} paths: {one:.2f} s, on two threads {two:.2f} s: {one / two:.2f}"


def sampler(choices: Choices) -> Iterator[str]:
    """By the spread of CVA over seeds, which does not rely on the reported errors."""
    from xva_cli.batch.fitting import build_job
    from xva_cli.config.load import load_config
    from xva_cli.engine.valuation import value_netting_set

    with tempfile.TemporaryDirectory() as folder:
        job = build_job(load_config(case_book("swap").write(Path(folder))))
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
