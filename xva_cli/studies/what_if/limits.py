"""Whether new trades fit a counterparty's limits, with all of its netting sets counted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from xva_cli.engine.credit.limits import check_limits
from xva_cli.engine.credit.profile import CreditProfile
from xva_cli.engine.credit.summed import SummedExposure
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.summed_days import SummedDays, summed_days
from xva_cli.engine.result import NettingSetResult, build_result
from xva_cli.engine.simulate.executor import Executor
from xva_cli.engine.simulate.requests import CubeSlice, SimulationRequest
from xva_cli.errors import XvaError
from xva_cli.files.rows import Column, Row, Rows, columns
from xva_cli.results.credit_text import breach_message, pfe_name


class LimitChange(NamedTuple):
    """A counterparty's use of limits without the new trades and with them, as a run reports it."""

    before: dict[str, Any]
    after: dict[str, Any]

    @property
    def fits(self) -> bool | None:
        """Tells whether no limit is breached with the new trades. None if there is no limit."""
        return {"within": True, "breach": False}.get(self.after["status"])

    @property
    def breaches(self) -> list[str]:
        rows = self.after["buckets"]
        return [breach_message(self.after["id"], row) for row in rows if row["breach"]]

    def rows(self) -> Iterator[Row]:
        earlier = {row["bucket"]: row["pfe"] for row in self.before["buckets"]}
        for row in self.after["buckets"]:
            yield {
                "counterparty": self.after["id"],
                "bucket": row["bucket"],
                "limit": row["limit"],
                "before": earlier.get(row["bucket"], 0.0),
                "after": row["pfe"],
                "after_se": row["pfe_se"],
                "date": row["date"],
                "use": row["use"],
                "fits": not row["breach"],
            }

    def verdict(self) -> str:
        name = self.after["id"]
        if self.fits is None:
            return f"{name} has no limit, so the new trades are not checked."
        near = any(row["within_noise"] for row in self.after["buckets"])
        doubt = " PFE is within 2 standard errors of a limit." if near else ""
        if self.fits:
            return f"The new trades fit the limits of {name}.{doubt}"
        over: list[Any] = [row for row in self.rows() if not row["fits"]]
        if all(row["after"] <= row["before"] for row in over):
            return f"{name} stays OVER its limits, but the new trades add to no breach.{doubt}"
        tenors = ", ".join(row["bucket"] for row in over)
        return f"The new trades DO NOT FIT the limits of {name}: {tenors}.{doubt}"


def limit_change(
    job: Job, name: str, changed: Mapping[str, NettingSet], executor: Executor
) -> tuple[LimitChange, dict[NettingSet, NettingSetResult]]:
    """Checks one counterparty, some of whose netting sets are ``changed``, by id.

    It also returns the results of those sets, before and after. Every other set is simulated once,
    for both sums.
    """
    assert job.limits
    if name not in job.limits.by_counterparty:
        return LimitChange(*[check_limits(job, name, None)] * 2), {}
    before = [item for item in job.netting_sets if item.counterparty == name]
    cases = {"before": before, "after": [changed.get(item.id, item) for item in before]}
    summed = [SummedDays(key, summed_days(job, sets)) for key, sets in cases.items() if sets[1:]]
    sums = {item.name: SummedExposure(job, item, len(before), None) for item in summed}
    paths = [range(job.simulation.paths)]
    requests = [
        SimulationRequest(job, item, paths, sums=tuple(s for s in summed if item in cases[s.name]))
        for item in dict.fromkeys(
            item for pair in zip(*cases.values(), strict=True) for item in pair
        )
    ]
    results = {
        result.netting_set: result
        for result in _results(requests, sums, executor)
        if result.netting_set.id in changed
    }
    profiles = [
        sums[key].profile() if sums else CreditProfile.of(results[sets[0]])
        for key, sets in cases.items()
    ]
    return LimitChange(*(check_limits(job, name, profile) for profile in profiles)), results


def _results(
    requests: Sequence[SimulationRequest], sums: Mapping[str, SummedExposure], executor: Executor
) -> Iterator[NettingSetResult]:
    """Yields the result of each request, and adds it to the ``sums`` that it names."""

    def listener(cube_slice: CubeSlice) -> None:
        for key in cube_slice.cubes:
            sums[key].add_paths(cube_slice)

    groups = executor.groups(requests)
    executor.expect(groups)
    for group in groups:
        for summed in sums.values():
            summed.begin(group)
        (outcomes,) = executor.simulate_group(group, [listener] * len(group))
        for request, outcome in zip(group, outcomes, strict=True):
            if isinstance(outcome, XvaError):
                raise outcome
            result = build_result(request.job, request.netting_set, outcome)
            for item in request.sums:
                sums[item.name].add_set(result)
            yield result


def limits_table(changes: Sequence[LimitChange], quantile: float) -> Rows:
    return Rows(
        [
            *columns("counterparty bucket"),
            *columns("limit before after after_se", "currency"),
            Column("date"),
            Column("use", "1", ",.1%"),
            Column("fits", shown=lambda fits: "yes" if fits else "NO"),
        ],
        [row for change in changes for row in change.rows()],
        f"Peak {pfe_name(quantile)} of each counterparty, against its limits",
    )
