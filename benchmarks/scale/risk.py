"""Allocation and sensitivities, in runs."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import ROOT
from benchmarks.run_xva import Process, measure, run_sensitivities, run_xva
from benchmarks.scale.books import swaps
from benchmarks.scale.timing import Choices, describe, median_runs
from benchmarks.xva_inputs import case_book, euro_book


def allocation(choices: Choices) -> Iterator[str]:
    """On one thread, and with a stored model, so that no fit hides in the plain run."""
    command = sys.executable, "-m", "xva_cli"
    example = str(ROOT / "configs" / "book" / "config.yaml")
    with tempfile.TemporaryDirectory() as folder:
        measure(*command, "calibrate", example, "--quiet", "-o", folder)
        options = ["--json", "--quiet", "--threads", "1", "-o", f"{folder}/result.h5"]
        options += ["--set", f"model.file={folder}/model.yaml"]

        def run_example(setting: str) -> Process:
            return measure(*command, "run", example, *options, "--set", setting)

        runners: dict[str, Callable[[str], Process]] = {"the example book": run_example}
        for scheme in ("vm", "im"):
            swaps_book = euro_book([swaps(200)], scheme)
            runners[f"200 swaps with {scheme.upper()}"] = partial(run_xva, swaps_book)
        settings = "figures.allocation=false", "figures.allocation=true"
        for name, runner in runners.items():
            runner(settings[1])  # to compile its kernels
            plain, shared = median_runs(choices.repeats, *(partial(runner, s) for s in settings))
            yield f"{name}: {describe(plain)}"
            yield f"    with allocation: {describe(shared)}"
            yield (
                f"    in runs: engine {shared.engine_seconds / plain.engine_seconds:.1f}, "
                f"process {shared.seconds / plain.seconds:.1f}"
            )


def sensitivities(choices: Choices) -> Iterator[str]:
    """All deltas and CS01 over a plain run, on one thread."""
    paths, trades = f"simulation.paths={choices.paths}", swaps(200)
    small_sets = [trades[first : first + 10] for first in range(0, len(trades), 10)]
    for name, book in [
        ("100 swaps", euro_book([swaps(100)], "none")),
        ("100 swaps with VM", euro_book([swaps(100)], "vm")),
        ("100 swaps and 50 swaptions with VM", case_book("options")),
        ("20 sets of 10 swaps with VM", euro_book(small_sets, "vm")),
        ("60 trades in three currencies", case_book("currencies")),
    ]:
        plain, risks = median_runs(
            choices.repeats,
            partial(run_xva, book, paths),
            partial(run_sensitivities, book, ["cs01", "delta", "fx-delta"], paths),
        )
        yield (
            f"{name}: a run takes {plain.engine_seconds:.2f} s, and {len(risks.document['book'])} "
            f"sensitivities {risks.engine_seconds / plain.engine_seconds:.1f} times that"
        )
