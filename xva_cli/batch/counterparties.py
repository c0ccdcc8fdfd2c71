"""A run's exposure to each counterparty, and its use of limits, as the netting sets finish."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from xva_cli.batch.checkpoint import Arrays
from xva_cli.config.load import Config
from xva_cli.engine.credit.limits import check_limits, limit_warnings
from xva_cli.engine.credit.path_store import MOST_BYTES, store_bytes
from xva_cli.engine.credit.profile import CreditProfile, buckets, tenors_of
from xva_cli.engine.credit.summed import SummedExposure
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.summed_days import SummedDays, summed_days
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.requests import CubeSlice, Requests
from xva_cli.engine.statistics import means_and_errors


class Counterparties:
    """Builds each counterparty's figures. One with a failed netting set gets none."""

    def __init__(self, config: Config, job: Job, folder: Path) -> None:
        self.job = job
        known = {*job.market.credits, *(job.limits.by_counterparty if job.limits else ())}
        sections = config.settings.netting_sets  # which include any that the job leaves out
        self.owners = {
            item.id: item.counterparty for item in sections if item.counterparty in known
        }
        self.folder = folder
        self.members: dict[str, list[NettingSet]] = {}
        for item in job.netting_sets:
            self.members.setdefault(item.counterparty, []).append(item)
        self.summed = {
            name: SummedDays(name, summed_days(job, members))
            for name, members in self.members.items()
            if len(members) > 1 and job.figures.counterparty_pfe
        }
        self.figures: dict[str, dict[str, Any]] = {}
        self.limits: dict[str, dict[str, Any]] = {}
        self.failed: dict[str | None, list[str]] = {}  # netting sets, by any known counterparty
        self._open: dict[str, SummedExposure] = {}
        self._tenors = tenors_of(job.figures.pfe_tenors, job.market)

    @property
    def has_pfe(self) -> bool:
        return self.job.method == "monte-carlo" and bool(self.job.figures.pfe_quantiles)

    def in_order(self) -> Sequence[NettingSet]:
        """Returns the netting sets by counterparty, so that few sums are open at once."""
        if not self.summed:
            return self.job.netting_sets
        return [item for members in self.members.values() for item in members]

    def store_bytes(self, *, on_disk: bool) -> int:
        """Returns the most that waiting sums take on disk, or in memory. Two can wait at once."""
        paths = self.job.simulation.paths * self.has_pfe
        sizes = sorted(store_bytes(len(item.days), paths) for item in self.summed.values())
        return sum([size for size in sizes if (size > MOST_BYTES) == on_disk][-2:])

    def sums_of(self, netting_set: NettingSet) -> tuple[SummedDays, ...]:
        """Returns the sums that a netting set's paths go into."""
        name = netting_set.counterparty
        wanted = self.has_pfe and name in self.summed and name not in self.failed
        return (self.summed[name],) if wanted else ()

    def begin(self, group: Requests) -> None:
        for name in dict.fromkeys(request.netting_set.counterparty for request in group):
            if name in self.summed and name not in self.failed:
                self._opened(name).begin(group)

    def _opened(self, name: str) -> SummedExposure:
        if name not in self._open:
            count = len(self.members[name])
            self._open[name] = SummedExposure(self.job, self.summed[name], count, self.folder)
        return self._open[name]

    def add_paths(self, cube_slice: CubeSlice) -> None:
        for name in cube_slice.cubes.keys() & self._open.keys():
            self._open[name].add_paths(cube_slice)

    def add_set(
        self, result: NettingSetResult, write: Callable[[str, CreditProfile], None]
    ) -> None:
        """Adds a finished netting set. If that completes a sum, it calls ``write`` with it."""
        name = result.netting_set.counterparty
        if name in self._open:
            self._open[name].add_set(result)
            if self._open[name].is_complete:
                profile = self._open.pop(name).profile()
                self._record(name, profile)
                write(name, profile)
        elif len(self.members[name]) == 1 and name not in self.failed:
            self._record(name, CreditProfile.of(result))

    def _record(self, name: str, profile: CreditProfile) -> None:
        job, market = self.job, self.job.market
        by_tenor = [
            {
                **bucket.describe(market),
                "peak_ee": profile.peak_expected(bucket),
                **profile.peaks(market, bucket),
            }
            for bucket in buckets(self._tenors)
            if bucket.first_day < max(profile.days[-1], 1)
        ]
        self.figures[name] = {
            **means_and_errors({"eepe": profile.eepe}),
            "peak_ee": float(profile.expected.max()),
            **profile.peaks(market),
            "by_tenor": by_tenor,
        }
        if job.limits:
            self.limits[name] = check_limits(job, name, profile)

    def fail(self, netting_set: str) -> None:
        name = self.owners.get(netting_set)
        self.failed.setdefault(name, []).append(netting_set)
        self._open.pop(name or "", None)

    def entry(self, name: str) -> dict[str, Any]:
        """Returns what a counterparty's entry in the summary has beside its totals."""
        if name in self.failed:
            return {"failed_netting_sets": self.failed[name]}
        return self.figures.get(name, {})

    def limits_document(self) -> dict[str, Any]:
        """Returns the summary's key `limits`, if the run has any."""
        if not self.job.limits:
            return {}
        entries = [
            self.limits.get(name) or check_limits(self.job, name, None)
            for name in dict.fromkeys(self.owners.values())
        ]
        return {"limits": {"quantile": self.job.limits.quantile, "counterparties": entries}}

    def warnings(self) -> list[str]:
        entries = self.limits_document().get("limits", {}).get("counterparties", ())
        found = list(limit_warnings(entries))
        if names := [name for name in self.failed if name is not None]:
            found.append(
                f"no PFE is given, and no limit is checked, for {', '.join(names):.200}, "
                "since a netting set failed"
            )
        if strays := self.failed.get(None):
            found.append(
                f"the failed netting set(s) {', '.join(strays):.200} have no known counterparty, "
                "so any counterparty's PFE and use of limits may be too low"
            )
        return found

    def state(self) -> tuple[dict[str, Any], Arrays]:
        """Returns what a checkpoint must save: JSON, and the arrays of the open sums."""
        held = {name: summed.arrays() for name, summed in self._open.items()}
        keys = {name: list(arrays) for name, arrays in held.items()}
        return {"figures": self.figures, "limits": self.limits, "open": keys}, {
            f"summed_{key}_{number}": array
            for number, arrays in enumerate(held.values())
            for key, array in arrays.items()
        }

    def restore(self, state: Mapping[str, Any], arrays: Arrays) -> None:
        self.figures, self.limits = state["figures"], state["limits"]
        for number, (name, keys) in enumerate(state["open"].items()):
            for key in keys:
                self._opened(name).restore(key, arrays[f"summed_{key}_{number}"])
