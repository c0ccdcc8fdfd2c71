"""The runs of a bench, and the error of each against a daily grid with many paths."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import stdtrit

from xva_cli.batch.run import Progress
from xva_cli.config.studies import DAILY, BenchSection
from xva_cli.engine.job import Job, NettingSet, Sampler, Simulation
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import Samples, means_and_errors
from xva_cli.errors import InputError
from xva_cli.margin.csa import schemes_of
from xva_cli.studies.runs import (
    FIGURES,
    Reading,
    canonical,
    under_scheme,
    value_at,
    with_simulation,
)
from xva_kernels.arrays import BLOCK
from xva_kernels.compiler.jit import current_threads

CONFIDENCE = 0.95
REFERENCE_SAMPLER: Sampler = "sobol"

_TARGET_SECONDS = 60
_FEWEST_PATHS = 256
_REFERENCE_POWERS = (10, 17)  # of two: the fewest and most paths of a reference sized by time
# The default sweep costs about this many reference runs.
_SWEEP_COST = 4

Record = dict[str, Any]


@dataclass(frozen=True)
class Measurements:
    """A bench's rows: for the reference, for each grid, and for each sampler and path count.

    Errors are fractions of the reference, and positive where a figure is overstated.
    """

    reference_paths: int
    reference: list[Record]
    grids: list[Record]
    runs: list[Record]


def measure(
    job: Job,
    section: BenchSection,
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Measurements:
    """Values each netting set and scheme at every setting, against a daily-grid reference."""
    largest = max(section.paths or [0])
    if section.reference_paths and section.reference_paths < largest:
        raise InputError(
            f"{section.reference_paths:,} reference paths are fewer than the {largest:,} of the "
            "largest run that they are to judge"
        )
    reference_paths = section.reference_paths or max(_paths_for_a_minute(job, executor), largest)
    counts = section.paths or _doubling(reference_paths)
    daily = with_simulation(job, step=DAILY, grid="standard", sampler=REFERENCE_SAMPLER)
    pairs = itertools.product(section.grids, section.steps)
    grids = dict.fromkeys(
        canonical(with_simulation(daily, grid=grid, step=step).simulation) for grid, step in pairs
    )
    total = sum(len(schemes_of(item.csa)) for item in job.netting_sets) * len(grids)
    found = Measurements(reference_paths, [], [], [])
    for netting_set in job.netting_sets:
        # This also fills the caches, which would otherwise slow the first timed run.
        reference = value_at(daily, netting_set, [reference_paths], executor)[
            reference_paths
        ].result
        for scheme, exact in reference.adjustments.items():
            case = {"netting_set": netting_set.id, "scheme": scheme}
            found.reference.append(case | _figures(exact))
            for simulation in grids:
                trial = _Trial(job, under_scheme(netting_set, scheme), simulation, exact, executor)
                grid, *runs = trial.rows(section.samplers, counts, reference_paths)
                found.grids.append(case | grid)
                found.runs.extend(case | run for run in runs)
                if progress:
                    progress(1, total)
    return found


def _paths_for_a_minute(job: Job, executor: Executor) -> int:
    """Returns the reference's paths: the power of two at which a default bench takes a minute."""
    daily = with_simulation(job, step=DAILY)
    seconds = 0.0
    pilot = BLOCK * current_threads()
    for netting_set in job.netting_sets:
        first, second = value_at(daily, netting_set, [pilot, 2 * pilot], executor).values()
        seconds += (second.seconds - first.seconds) / pilot
    power = round(math.log2(_TARGET_SECONDS / _SWEEP_COST / max(seconds, 1e-9)))
    return 1 << min(max(power, _REFERENCE_POWERS[0]), _REFERENCE_POWERS[1])


def _doubling(most: int) -> tuple[int, ...]:
    doubled = (_FEWEST_PATHS << power for power in itertools.count())
    return (*itertools.takewhile(lambda count: count < most, doubled), most)


def _figures(samples: Mapping[str, Samples]) -> Record:
    return means_and_errors({name: samples[name] for name in FIGURES})


def _share(amount: float, of: float) -> float:
    """Returns ``amount / of``, taking 0 / 0 as zero and anything else over 0 as infinite."""
    if of == 0:
        return 0.0 if amount == 0 else math.inf
    return amount / of + 0.0


@dataclass(frozen=True)
class _Trial:
    """The runs of one netting set on one grid, with only the collateral that its scheme needs."""

    job: Job
    netting_set: NettingSet
    simulation: Simulation
    exact: Mapping[str, Samples]
    executor: Executor

    def rows(
        self, samplers: tuple[Sampler, ...], counts: tuple[int, ...], reference_paths: int
    ) -> Iterator[Record]:
        """Yields the grid's row, and then a row for each sampler and path count."""
        # On the reference's own paths, all that differs from it is the grid.
        common = self._run(REFERENCE_SAMPLER, (*counts, reference_paths))
        grid = self._grid_row(common[reference_paths])
        yield grid
        for sampler in samplers:
            readings = common if sampler == REFERENCE_SAMPLER else self._run(sampler, counts)
            for count in sorted(counts):
                yield self._run_row(grid, readings[count]) | {"sampler": sampler, "paths": count}

    def _run(self, sampler: Sampler, counts: tuple[int, ...]) -> dict[int, Reading]:
        job = with_simulation(self.job, **vars(self.simulation) | {"sampler": sampler})
        return value_at(job, self.netting_set, counts, self.executor)

    def _grid_row(self, reading: Reading) -> Record:
        result = reading.result
        samples = result.adjustments[result.own_scheme]
        row: Record = {"grid": self.simulation.grid, "step": str(self.simulation.step)}
        row["dates"] = len(result.grid.days)
        for name in FIGURES:
            exact = self.exact[name].estimate()
            gap = (samples[name] - self.exact[name]).estimate()
            row[name] = samples[name].estimate().mean
            row[f"{name}_grid_error"] = _share(gap.mean, exact.mean)
            row[f"{name}_grid_error_se"] = _share(gap.error, abs(exact.mean))
        return row

    def _run_row(self, grid: Record, reading: Reading) -> Record:
        """Returns a run's row, whose `error` is the worse of the bounds on CVA and DVA.

        A bound is the absolute grid error plus the half-width of Student's t interval for the Monte
        Carlo noise, as a share of the reference.
        """
        samples = reading.result.adjustments[reading.result.own_scheme]
        row = {key: grid[key] for key in ("grid", "step", "dates")} | _figures(samples)
        bounds = []
        for name in FIGURES:
            exact = self.exact[name].estimate().mean
            row[f"{name}_grid_error"] = grid[f"{name}_grid_error"]
            row[f"{name}_mc_error"] = _share(row[name] - grid[name], exact)
            # The miss that one seed happens to show may be luck, so the bound does not use it.
            noise = math.hypot(_share(row[f"{name}_se"], exact), grid[f"{name}_grid_error_se"])
            quantile = stdtrit(len(samples[name].counts) - 1, (1 + CONFIDENCE) / 2)
            bounds.append(abs(grid[f"{name}_grid_error"]) + float(quantile) * noise)
        return row | {"error": max(bounds), "seconds": reading.seconds}
