"""The profile of exposure to a netting set or a counterparty, and its peaks."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xva_cli.engine.job import Tenor
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.statistics import Estimate, Samples
from xva_cli.market.market import Market
from xva_cli.periods import Period
from xva_kernels.arrays import Floats, Integers


class Bucket(NamedTuple):
    """The days after one tenor, up to and including the next. None leaves that end open."""

    after: Tenor | None = None
    until: Tenor | None = None

    @property
    def first_day(self) -> int:
        return self.after.day + 1 if self.after else 0

    def describe(self, market: Market) -> dict[str, Any]:
        """Returns its name and its first and last dates, as the summary has them."""
        if self.until:
            name = f"{self.after.name} to " if self.after else "up to "
            name += self.until.name
        else:
            name = f"over {self.after.name}" if self.after else "all tenors"
        end = self.until and str(market.date(self.until.day))
        return {"bucket": name, "start": str(market.date(self.first_day)), "end": end}


WHOLE_LIFE = Bucket()


def tenors_of(periods: Iterable[Period], market: Market) -> list[Tenor]:
    """Returns the periods as rising tenors, without any that ends on the same day as another."""
    names = {market.day(period.after(market.today)): str(period) for period in periods}
    return [Tenor(*item) for item in sorted(names.items())]


def buckets(tenors: Sequence[Tenor]) -> Iterator[Bucket]:
    """Yields the bucket that ends at each of the rising ``tenors``, and then the one beyond."""
    return itertools.starmap(Bucket, itertools.pairwise([None, *tenors, None]))


class Peak(NamedTuple):
    """The highest PFE in a bucket, its standard error if there are paths enough, and its date."""

    pfe: float
    error: float | None
    date: str | None  # None if there is no exposure


@dataclass(frozen=True, eq=False)
class CreditProfile:
    """PFE and expected positive exposure, neither discounted. Both are 0 from the last day on."""

    days: Integers
    pfe: Mapping[float, Estimate[Floats]]  # by quantile
    expected: Floats
    exact: NDArray[np.bool_]  # whether every netting set was valued on that very day
    eepe: Samples

    @classmethod
    def of(cls, result: NettingSetResult) -> "CreditProfile":
        """Returns the profile of one netting set."""
        days = result.grid.days
        pfe = {
            level: Estimate(mean, result.pfe_errors[level]) for level, mean in result.pfe.items()
        }
        return cls(
            days, pfe, result.expected_exposure, np.ones(len(days), bool), result.eepe_samples
        )

    def rows(self, bucket: Bucket) -> slice:
        """Returns a bucket's rows, or those on either side if it falls between two days."""
        last_day = bucket.until.day if bucket.until else self.days[-1]
        first, stop = np.searchsorted(self.days, [bucket.first_day, last_day + 1]).tolist()
        return slice(first - 1, stop + 1) if first == stop < len(self.days) else slice(first, stop)

    def _days_in(self, bucket: Bucket) -> Integers:
        """Returns a bucket's exposure days, and its ends where a tenor falls between two."""
        last_day = min(bucket.until.day, self.days[-1]) if bucket.until else self.days[-1]
        ends = [last_day]
        if bucket.after and bucket.after.day not in self.days:
            ends.append(bucket.first_day)
        days = np.union1d(self.days, ends)
        return np.asarray(days[(days >= bucket.first_day) & (days <= last_day)])

    def _on(self, days: Integers, profile: Floats) -> Floats:
        """Interpolates a profile in the root of time, with which exposure grows."""
        return np.asarray(np.interp(np.sqrt(days), np.sqrt(self.days), profile))

    def peak_expected(self, bucket: Bucket) -> float:
        return float(self._on(self._days_in(bucket), self.expected).max(initial=0))

    def peak(self, level: float, market: Market, bucket: Bucket = WHOLE_LIFE) -> Peak:
        days, profile = self._days_in(bucket), self.pfe[level]
        if not len(days):
            return Peak(0.0, 0.0, None)
        means, errors = self._on(days, profile.mean), self._on(days, profile.error)
        row = int(means.argmax())
        pfe, error = float(means[row]), float(errors[row])
        when = str(market.date(int(days[row]))) if pfe else None
        return Peak(pfe, error if math.isfinite(error) else None, when)

    def peaks(self, market: Market, bucket: Bucket = WHOLE_LIFE) -> dict[str, dict[str, Any]]:
        """Returns the summary's peak PFE, its standard error and its date, each by quantile."""
        found = {str(level): self.peak(level, market, bucket) for level in self.pfe}
        keys = ("peak_pfe", "peak_pfe_se", "peak_pfe_date")
        return {
            key: {level: peak[place] for level, peak in found.items()}
            for place, key in enumerate(keys)
        }
