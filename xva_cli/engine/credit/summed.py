"""Exposure to one counterparty, gathered from its netting sets as their groups are simulated."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from xva_cli.engine.credit.path_store import PathStore
from xva_cli.engine.credit.profile import CreditProfile
from xva_cli.engine.grid import rows_of
from xva_cli.engine.job import Job
from xva_cli.engine.plan.summed_days import SummedDays
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.quantiles import with_errors
from xva_cli.engine.simulate.requests import CubeSlice, Requests
from xva_cli.engine.simulate.states import blocks_of
from xva_cli.engine.statistics import Estimate, Samples
from xva_kernels.arrays import BLOCK, Floats
from xva_kernels.exposure.histogram import RunningSums, accumulate_paths, empty_bins, fill_quantiles
from xva_kernels.paths.draws import SCRAMBLES

_SAVED = ("finished", "exact", "expected", "floors", "floor_errors", "eepe", "bins", "extremes")


class SummedExposure:
    """The sum of the positive exposures of ``count`` netting sets.

    Until their last group, each path's sum waits in a store. That group's slabs complete the sums,
    which go into a histogram. So netting sets that fit in one group need no store.
    """

    def __init__(self, job: Job, summed: SummedDays, count: int, folder: Path | None) -> None:
        self.job = job
        self.name, self.days = summed
        self.count = count
        self.folder = folder  # for any scratch file
        self.levels = job.figures.pfe_quantiles if job.method == "monte-carlo" else ()
        dates, every_day = len(self.days), int(self.days[-1]) + 1
        self.finished = np.zeros((), np.int64)
        self.exact = np.ones(dates, bool)
        self.expected = np.zeros(every_day)
        # By level, the highest PFE of any one netting set that has the day on its grid.
        self.floors, self.floor_errors = np.zeros((2, len(self.levels), every_day))
        self.eepe = np.zeros((2, SCRAMBLES))  # the sums and counts of `Samples`
        self.bins = empty_bins(0)
        self.extremes = np.tile([np.inf, -np.inf], (dates, 1))
        self._store: PathStore | None = None

    @property
    def is_complete(self) -> bool:
        return bool(self.finished == self.count)

    def begin(self, group: Requests) -> None:
        """Prepares for the slices of the next group."""
        members = sum(item.name == self.name for request in group for item in request.sums)
        if members and self.finished + members == self.count and not self.bins.size:
            self.bins = empty_bins(len(self.days))

    def add_paths(self, cube_slice: CubeSlice) -> None:
        """Adds a slab of the current group's sum."""
        sums, paths = cube_slice.cubes[self.name], cube_slice.paths
        blocks = blocks_of(paths)
        if not self.bins.size:
            self._opened_store().add(blocks.start, sums)
            return
        whole = np.empty((len(self.days), len(blocks), BLOCK))
        np.add(sums, self._store.read(blocks) if self._store else 0.0, whole.transpose(1, 0, 2))
        running = RunningSums(self.bins, self.extremes)
        first = paths.start % BLOCK
        exposures = whole.reshape(len(whole), -1)
        accumulate_paths(running, exposures, first, first + len(paths))

    def _opened_store(self) -> PathStore:
        paths = self.job.simulation.paths
        self._store = self._store or PathStore(len(self.days), paths, self.folder)
        return self._store

    def add_set(self, result: NettingSetResult) -> None:
        """Adds what needs no paths of a finished netting set."""
        own, end = result.grid.days, result.grid.end
        self.finished += 1
        self.exact &= (rows_of(self.days, own) >= 0) | (self.days > end)
        self.expected[: end + 1] += np.interp(np.arange(end + 1), own, result.expected_exposure)
        self.eepe[0] += result.eepe_samples.sums
        self.eepe[1] = result.eepe_samples.counts
        for number, level in enumerate(self.levels):
            higher = result.pfe[level] > self.floors[number, own]
            self.floors[number, own[higher]] = result.pfe[level][higher]
            self.floor_errors[number, own[higher]] = result.pfe_errors[level][higher]

    def profile(self) -> CreditProfile:
        """Returns the profile of the complete sum, which is nowhere below that of a netting set.

        A day that was not summed joins it where one set alone exceeds the sum on either side.
        """
        summed = with_errors(self._quantiles, self.levels, self.job.simulation.paths)
        means, errors = self.floors.copy(), self.floor_errors.copy()
        kept = np.zeros(len(self.expected), bool)
        kept[self.days] = True
        after = np.searchsorted(self.days, np.arange(len(kept)))
        for number, pfe in enumerate(summed.values()):
            kept |= self.floors[number] > np.minimum(pfe.mean[after], pfe.mean[after - 1])
            higher = pfe.mean >= self.floors[number, self.days]
            means[number, self.days[higher]] = pfe.mean[higher]
            errors[number, self.days[higher]] = pfe.error[higher]
        days = np.flatnonzero(kept)
        estimates = map(Estimate, means[:, days], errors[:, days])
        return CreditProfile(
            days,
            dict(zip(self.levels, estimates, strict=True)),
            self.expected[days],
            np.isin(days, self.days[self.exact]),
            Samples(*self.eepe),
        )

    def _quantiles(self, levels: Sequence[float]) -> dict[float, Floats]:
        profiles = np.empty((len(levels), len(self.days)))
        if levels:
            running = RunningSums(self.bins, self.extremes)
            fill_quantiles(running, self.job.simulation.paths, np.array(levels), profiles)
        return dict(zip(levels, profiles, strict=True))

    def arrays(self) -> dict[str, Any]:
        """Returns what a checkpoint must save."""
        pages = self._store.pages() if self._store else []
        own = {key: getattr(self, key) for key in _SAVED}
        return own | {f"page{page.blocks.start}": page for page in pages}

    def restore(self, key: str, array: Any) -> None:
        """Takes back one of its `arrays`."""
        if key in _SAVED:
            setattr(self, key, array)
        else:
            self._opened_store().add(int(key.removeprefix("page")), array)
