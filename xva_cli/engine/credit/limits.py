"""Holds a counterparty's PFE against its limits."""

from collections.abc import Iterable, Iterator
from typing import Any

from xva_cli.engine.credit.profile import Bucket, CreditProfile, buckets
from xva_cli.engine.job import Job, Limits
from xva_cli.files.text import counted

_NOISE = 2  # standard errors
_DOUBTFUL_USE = 1000
_DATE_ERROR = 0.1  # a generous bound on what inexact dates do to a peak


def check_limits(job: Job, name: str, profile: CreditProfile | None) -> dict[str, Any]:
    """Returns a counterparty's entry under the summary's `limits`.

    Its status is `within`, `breach`, `no_limit`, or `unknown` if it has no ``profile``. Nothing is
    allowed beyond the last tenor that has a limit.
    """
    assert job.limits
    own = job.limits.by_counterparty.get(name, ())
    if not own or profile is None:
        return {"id": name, "status": "unknown" if own else "no_limit", "buckets": []}
    tenors = [limit.tenor for limit in own if limit.tenor]
    amounts = [*(limit.amount for limit in own), 0.0]
    pairs = zip(buckets(tenors), amounts, strict=False)
    rows = [_use(job, job.limits, profile, bucket, amount) for bucket, amount in pairs]
    if len(rows) > len(own) and not rows[-1]["pfe"]:
        rows.pop()
    status = "breach" if any(row["breach"] for row in rows) else "within"
    return {"id": name, "status": status, "buckets": rows}


def _use(
    job: Job, limits: Limits, profile: CreditProfile, bucket: Bucket, amount: float
) -> dict[str, Any]:
    pfe, error, date = profile.peak(limits.quantile, job.market, bucket)
    return {
        **bucket.describe(job.market),
        "limit": amount,
        "pfe": pfe,
        "pfe_se": error,
        "date": date,
        "use": pfe / amount if amount else None,
        "breach": pfe > amount,
        "exact": bool(profile.exact[profile.rows(bucket)].all()),
        "within_noise": error is None or abs(pfe - amount) < _NOISE * error,
    }


def limit_warnings(entries: Iterable[dict[str, Any]]) -> Iterator[str]:
    """Yields the doubts about these results of `check_limits`."""
    lacking, close = [], []
    for entry in entries:
        if entry["status"] == "no_limit":
            lacking.append(entry["id"])
        uses = (row["use"] or 0 for row in entry["buckets"] if not row["exact"])
        if any(abs(use - 1) < _DATE_ERROR for use in uses):
            close.append(entry["id"])
        if any((row["use"] or 0) > _DOUBTFUL_USE for row in entry["buckets"]):
            yield (
                f"counterparty {entry['id']!r}: its PFE is over {_DOUBTFUL_USE:,} times a limit; "
                "if the limits are in millions, name their column limit_millions"
            )
    if close:
        yield (
            f"PFE is within {_DATE_ERROR:.0%} of a limit, and adds sets whose dates differ, "
            f"for {', '.join(close):.200}; simulation.step: 1D makes the sum exact"
        )
    if lacking:
        count = counted(len(lacking), "name")
        yield f"no limit is checked for {count} that the limits lack: {', '.join(lacking):.200}"
