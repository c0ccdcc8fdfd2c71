"""Ages a netting set's trades to every date, as the flat arrays of the capital kernel.

All that is the same on every path is worked out here. Contracts that a path scales alike, such as
the swaps of one currency and bucket, are summed into one position.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from xva_cli.basel import sa_ccr
from xva_cli.basel.parameters import Parameters
from xva_cli.basel.positions import Condition, Description, Position, PriceOption, RateOption
from xva_cli.basel.terms import CapitalTerms
from xva_cli.engine.plan.timeline import Rates
from xva_cli.models.bonds import bond_terms
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Bermudan, join_records
from xva_kernels.arrays import Floats, Integers, Records
from xva_kernels.capital.records import (
    HEDGING_SET,
    MARGINED,
    OPTION,
    POSITION,
    RATIO,
    UNMARGINED,
    AgedBook,
)
from xva_kernels.valuation.records import TERM

# A hedging set's class and name, or None for the weighted maturity.
_SetName: TypeAlias = tuple[sa_ccr.AssetClass, str] | None


class _Key(NamedTuple):
    """All that contracts must share to be summed. One in two currencies stands ``alone``."""

    hedging_set: _SetName
    bucket: int
    currencies: tuple[str, ...]
    option: RateOption | PriceOption | None
    condition: Condition | None
    alone: Position | None


class _Run(NamedTuple):
    """Amounts (dates, 3) on consecutive dates, from number ``begin`` on."""

    begin: int
    amounts: Floats

    @property
    def end(self) -> int:
        return self.begin + len(self.amounts)

    def plus(self, other: "_Run") -> "_Run":
        """Returns the sum, in this run's own array if that is long enough."""
        begin, amounts = min(self.begin, other.begin), self.amounts
        if any(widths := (self.begin - begin, max(other.end - self.end, 0))):
            amounts = np.pad(amounts, (widths, (0, 0)))
        amounts[other.begin - begin : other.end - begin] += other.amounts
        return _Run(begin, amounts)


@dataclass(frozen=True, eq=False)
class Ageing:
    """A netting set's described trades, and the ``days`` to which they are aged."""

    trades: Sequence[Description]
    days: Integers
    margined_factor: float
    parameters: Parameters

    def runs(self) -> Iterator[tuple[int, _Key, _Run]]:
        """Yields each trade's number with its amounts, which are too many to keep."""
        for number, (positions, lives) in enumerate(self.trades):
            for position in positions:
                yield from ((number, *item) for item in self._aged(position, is_life=False))
            for life in lives:
                yield from ((number, *item) for item in self._aged(life, is_life=True))

    def _aged(self, position: Position, *, is_life: bool) -> Iterator[tuple[_Key, _Run]]:
        begin, end = self.days.searchsorted([position.first, position.last + 1]).tolist()
        days, parameters = self.days[begin:end], self.parameters
        if begin == end:
            return
        size, *others = (notional.average(days) for notional in position.notionals)
        maturity = (position.maturity - days) / DAYS_PER_YEAR
        amounts = np.zeros((len(days), 3))
        if others:  # its first leg may have run out, so the ratio needs a floor
            size = np.maximum(size, 1e-12 * others[0] + 1e-100)
            amounts[:, RATIO] = others[0] / size
        currencies = tuple(notional.currency for notional in position.notionals)
        key = _Key(None, 0, currencies, None, position.condition, position if others else None)
        if is_life:
            amounts[:, MARGINED], amounts[:, UNMARGINED] = size, size * maturity
            yield key, _Run(begin, amounts)
            return
        buckets = np.zeros(len(days), np.int64)
        if position.asset_class != "fx":
            first, last = ((day - days) / DAYS_PER_YEAR for day in (position.start, position.end))
            size = size * sa_ccr.supervisory_duration(first, last, parameters)
            buckets = sa_ccr.bucket_of(last, parameters)
        amounts[:, MARGINED] = position.sign * self.margined_factor * size
        amounts[:, UNMARGINED] = (
            position.sign * sa_ccr.unmargined_factor(maturity, parameters) * size
        )
        name = position.asset_class, position.hedging_set
        cuts = [0, *(np.flatnonzero(buckets[1:] != buckets[:-1]) + 1).tolist(), len(days)]
        for start, stop in itertools.pairwise(cuts):
            own = key._replace(hedging_set=name, bucket=int(buckets[start]), option=position.option)
            yield own, _Run(begin + start, amounts[start:stop])


@dataclass(frozen=True, eq=False)
class AgedTrades:
    """The kernel's `AgedBook`, and what leads from its amounts back to the trades."""

    book: AgedBook
    rights: int  # rows of choices: the Bermudans', and then the others
    ageing: Ageing
    places: Mapping[_Key, int]  # of the amounts that date number 0 would have

    @classmethod
    def of(
        cls,
        ageing: Ageing,
        rates: Sequence[Rates],
        terms: CapitalTerms,
        bermudans: Mapping[Bermudan, int],
    ) -> "AgedTrades":
        """Sums the aged trades. ``bermudans`` gives each one's row of the choices."""
        by_set = dict[_SetName, dict[_Key, _Run]]()
        for _, key, run in ageing.runs():
            held = by_set.setdefault(key.hedging_set, {})
            held[key] = held[key].plus(run) if key in held else run
        by_set[None] = by_set.pop(None, {})  # the kernel takes it last
        options = _Options(rates, terms, bermudans)
        sets, positions, amounts = [], list[tuple[int, ...]](), [np.zeros((0, 3))]
        places, place = {}, 0
        for name, held in by_set.items():
            factor = sa_ccr.supervisory_factor(name[0], terms.parameters) if name else 0.0
            dates = max((run.end for run in held.values()), default=0)
            sets.append((len(positions), len(positions) + len(held), dates, factor))
            for key, run in held.items():
                positions.append((run.begin, run.end, key.bucket, *options.numbers(key), place))
                amounts.append(run.amounts)
                places[key] = place - run.begin
                place += len(run.amounts)
        book = AgedBook(
            np.array(sets, HEDGING_SET),
            np.array(positions, POSITION),
            np.concatenate(amounts),
            join_records([np.zeros(0, OPTION), *options.records]),
            join_records(options.terms),
            len(ageing.days),
        )
        return cls(book, options.rights, ageing, places)

    def contributions(self, slopes: Floats) -> Floats:
        """Returns each trade's amounts times the ``slopes`` (positions' dates, 2) in them."""
        total = np.zeros(len(self.ageing.trades))
        for number, key, run in self.ageing.runs():
            place = self.places[key]
            own = slopes[place + run.begin : place + run.end]
            total[number] += (own * run.amounts[:, :RATIO]).sum()
        return total


class _Options:
    """Numbers the currencies, options and rights of positions, and makes the OPTION records."""

    def __init__(
        self, rates: Sequence[Rates], terms: CapitalTerms, bermudans: Mapping[Bermudan, int]
    ) -> None:
        self._rates, self._capital, self._bermudans = rates, terms, bermudans
        self._currencies = {each.currency: number for number, each in enumerate(rates)}
        self._numbers = dict[RateOption | PriceOption, int]()
        self._next_term = 0
        self.records, self.terms = list[Records](), [np.zeros(0, TERM)]
        self.rights = max(bermudans.values(), default=-1) + 1

    def numbers(self, key: _Key) -> tuple[int, ...]:
        """Returns the fields of a POSITION record from ``currency`` to ``last``."""
        currencies = [*(self._currencies[name] for name in key.currencies), -1][:2]
        option = self._option(key.option) if key.option else -1
        if key.condition is None:
            return *currencies, option, -1, 0, 0
        right, first, last = key.condition
        return *currencies, option, self._choice(right), first, last

    def _choice(self, right: RateOption | PriceOption | Bermudan) -> int:
        if isinstance(right, Bermudan):
            return self._bermudans[right]
        record = self.records[self._option(right)]
        if record["choice"] < 0:
            record["choice"] = self.rights
            self.rights += 1
        return int(record["choice"][0])

    def _option(self, option: RateOption | PriceOption) -> int:
        if option not in self._numbers:
            self._numbers[option] = len(self.records)
            self.records.append(self._record(option))
        return self._numbers[option]

    def _record(self, option: RateOption | PriceOption) -> Records:
        parameters, shift = self._capital.parameters, option.shift(self._capital)
        record = np.zeros(1, OPTION)
        record["currency"] = number = self._currencies[option.currency]
        record["foreign"] = record["choice"] = -1
        for name in ("side", "expiry", "strike"):
            record[name] = getattr(option, name)
        if shift == "eu":
            record["least"] = parameters.sa_ccr.eu_shift_threshold
        else:
            record["shift"], record["least"] = shift, -math.inf
        market, curves = self._rates[number].market, self._rates[number].curves
        if isinstance(option, PriceOption):
            record["foreign"], record["delivery"] = (
                self._currencies[option.foreign],
                option.delivery,
            )
            record["carry"] = option.forward(market) / market.fx_rate(option.foreign)
            record["volatility"] = sa_ccr.supervisory_volatility("fx", parameters)
        else:
            self.terms.append(bond_terms(option.underlying, market, curves, running=True))
            record["begin"] = self._next_term
            record["end"] = self._next_term = self._next_term + len(self.terms[-1])
            record["volatility"] = sa_ccr.supervisory_volatility("rates", parameters)
        return record
