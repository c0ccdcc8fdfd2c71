"""SA-CCR for rates and FX (CRE52), on plain records. Times are in years.

The functions of a contract's times also take arrays, with which KVA ages it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.basel.parameters import Parameters
from xva_cli.basel.terms import OptionShift
from xva_cli.errors import InputError, within
from xva_kernels.arrays import Floats, Integers
from xva_kernels.capital.records import BUCKETS

# A basis swap belongs to the rates class, but has hedging sets and a factor of its own.
AssetClass: TypeAlias = Literal["rates", "basis", "fx"]


class OptionTerms(NamedTuple):
    """A call (``side`` 1) or a put (-1) on a rate or a price, which stands at ``forward``."""

    side: int
    expiry: float
    forward: float
    strike: float
    shift: OptionShift = 0.0


class Contract(NamedTuple):
    """A trade, or a part of one such as a caplet. Its ``notional`` is in the run's currency.

    ``sign`` is 1 if it gains when its risk factor rises, or if it is an option that we bought.
    ``start`` and ``end`` bound a rate's period, and ``maturity`` is the contract's own last day.
    """

    trade: str
    asset_class: AssetClass
    hedging_set: str
    notional: float
    sign: int
    start: float
    end: float
    maturity: float
    option: OptionTerms | None = None


class Margining(NamedTuple):
    """The terms on which the counterparty posts variation margin. The MPOR is in business days."""

    mpor_days: int
    threshold: float = 0.0
    minimum_transfer: float = 0.0


class ContractPart(NamedTuple):
    """A contract's effective notional, and its factors. FX has no bucket, and no duration."""

    contract: Contract
    bucket: int | None  # from 1
    duration: float | None
    adjusted_notional: float
    delta: float
    maturity_factor: float

    @property
    def effective_notional(self) -> float:
        return self.adjusted_notional * self.delta * self.maturity_factor


class HedgingSet(NamedTuple):
    """The contracts that offset one another. ``buckets`` are their sums; FX has none."""

    asset_class: AssetClass
    name: str
    factor: float
    effective_notional: float
    buckets: tuple[float, ...]
    parts: tuple[ContractPart, ...]

    @property
    def add_on(self) -> float:
        return self.factor * self.effective_notional


@dataclass(frozen=True)
class SaCcr:
    """A netting set's exposure at default, with its parts.

    If the cap binds, ``ead`` is that of the set without margining. The other figures stay those
    with it. ``maturity`` is weighted by notional, before any floor.
    """

    value: float
    collateral: float
    nica: float
    margining: Margining | None
    rc: float
    add_on: float
    multiplier: float
    ead_before_cap: float
    ead: float
    maturity: float
    hedging_sets: tuple[HedgingSet, ...]

    @property
    def mpor_days(self) -> int | None:
        return self.margining.mpor_days if self.margining else None


def exposure_at_default(
    contracts: Sequence[Contract],
    parameters: Parameters,
    value: float,
    collateral: float = 0.0,
    nica: float = 0.0,
    margining: Margining | None = None,
) -> SaCcr:
    """Returns a netting set's SA-CCR. ``collateral`` is all that is held, with the ``nica``."""
    sets = _hedging_sets(contracts, margining, parameters)
    add_on = math.fsum(item.add_on for item in sets)
    uncalled = margining.threshold + margining.minimum_transfer - nica if margining else 0.0
    rc = max(value - collateral, uncalled, 0.0)
    multiplier = _multiplier(value - collateral, add_on, parameters)
    ead = capped = parameters.sa_ccr.alpha * (rc + multiplier * add_on)
    if margining:
        capped = min(ead, exposure_at_default(contracts, parameters, value, collateral).ead)
    maturity = weighted_maturity((item.notional, item.maturity) for item in contracts)
    given = value, collateral, nica, margining
    return SaCcr(*given, rc, add_on, multiplier, ead, capped, maturity, sets)


def weighted_maturity(trades: Iterable[tuple[float, float]]) -> float:
    """Averages the maturities in pairs (notional, maturity) by notional; 0 if there are none."""
    notionals, years = np.reshape(list(trades), (-1, 2)).T
    return float(notionals @ years / notionals.sum()) if notionals.any() else 0.0


def supervisory_duration(start: ArrayLike, end: ArrayLike, parameters: Parameters) -> Floats:
    """Returns the discounted length of what is left of a period (CRE52.34)."""
    rate = parameters.sa_ccr.duration_rate
    first, last = (np.exp(-rate * np.maximum(years, 0.0)) for years in (start, end))
    return np.asarray(np.maximum((first - last) / rate, _least_years(parameters)))


def unmargined_factor(maturity: ArrayLike, parameters: Parameters) -> Floats:
    """Returns the maturity factor without margining (CRE52.48)."""
    return np.asarray(np.sqrt(np.clip(maturity, _least_years(parameters), 1.0)))


def margined_factor(mpor_days: int, parameters: Parameters) -> float:
    """Returns the maturity factor with margining (CRE52.52)."""
    years = mpor_days / parameters.business_days_per_year
    return parameters.sa_ccr.margined_factor * math.sqrt(years)


def bucket_of(end: ArrayLike, parameters: Parameters) -> Integers:
    """Returns the maturity bucket, from 0. The middle one holds both of its bounds (CRE52.57)."""
    short, long = parameters.sa_ccr.bucket_bounds
    return np.asarray(np.greater_equal(end, short).astype(np.int64) + np.greater(end, long))


def supervisory_factor(asset_class: AssetClass, parameters: Parameters) -> float:
    terms = parameters.sa_ccr
    if asset_class == "fx":
        return terms.fx_factor
    return terms.rates_factor * (terms.basis_share if asset_class == "basis" else 1.0)


def supervisory_volatility(asset_class: AssetClass, parameters: Parameters) -> float:
    terms = parameters.sa_ccr
    return terms.fx_volatility if asset_class == "fx" else terms.rates_volatility


def option_delta(option: OptionTerms, volatility: float, parameters: Parameters) -> float:
    """Returns a bought option's delta (CRE52.40). On its expiry that is ±1 or 0."""
    if (shift := option.shift) == "eu":
        shift = max(parameters.sa_ccr.eu_shift_threshold - min(option.forward, option.strike), 0.0)
    check_shift(option.forward, option.strike, shift)
    if option.expiry <= 0:
        return option.side * float(option.side * (option.forward - option.strike) > 0)
    deviation = volatility * math.sqrt(option.expiry)
    d = math.log((option.forward + shift) / (option.strike + shift)) / deviation + deviation / 2
    return option.side * NormalDist().cdf(option.side * d)


def check_shift(forward: float, strike: float, shift: float) -> None:
    """Refuses an option whose delta would need the logarithm of a rate that is not positive."""
    if min(forward, strike) + shift <= 0:
        raise InputError(
            f"its forward is {forward:.4%} and its strike {strike:.4%}, and SA-CCR needs both "
            f"above 0 after the shift of {shift:.4%}; raise capital.option_shift, or set it to eu"
        )


def _least_years(parameters: Parameters) -> float:
    return parameters.sa_ccr.least_days / parameters.business_days_per_year


def _multiplier(uncovered: float, add_on: float, parameters: Parameters) -> float:
    """Returns the share of the add-on that counts, given V - C (CRE52.23)."""
    floor = parameters.sa_ccr.multiplier_floor
    if uncovered >= 0:
        return 1.0
    if add_on == 0:
        return floor
    return floor + (1 - floor) * math.exp(uncovered / (2 * (1 - floor) * add_on))


def _part(contract: Contract, margining: Margining | None, parameters: Parameters) -> ContractPart:
    delta = float(contract.sign)
    if contract.option:
        volatility = supervisory_volatility(contract.asset_class, parameters)
        with within(f"trade {contract.trade!r}"):
            delta *= option_delta(contract.option, volatility, parameters)
    if margining:
        factor = margined_factor(margining.mpor_days, parameters)
    else:
        factor = float(unmargined_factor(contract.maturity, parameters))
    if contract.asset_class == "fx":
        return ContractPart(contract, None, None, contract.notional, delta, factor)
    duration = float(supervisory_duration(contract.start, contract.end, parameters))
    bucket = 1 + int(bucket_of(contract.end, parameters))
    return ContractPart(contract, bucket, duration, contract.notional * duration, delta, factor)


def _hedging_sets(
    contracts: Sequence[Contract], margining: Margining | None, parameters: Parameters
) -> tuple[HedgingSet, ...]:
    groups = dict[tuple[AssetClass, str], list[ContractPart]]()
    for contract in contracts:
        key = contract.asset_class, contract.hedging_set
        groups.setdefault(key, []).append(_part(contract, margining, parameters))
    return tuple(_hedging_set(*key, parts, parameters) for key, parts in sorted(groups.items()))


def _hedging_set(
    asset_class: AssetClass, name: str, parts: Sequence[ContractPart], parameters: Parameters
) -> HedgingSet:
    """Adds up effective notionals: fully for FX, and partly across buckets (CRE52.57, 52.59)."""
    factor = supervisory_factor(asset_class, parameters)
    if asset_class == "fx":
        total = abs(math.fsum(part.effective_notional for part in parts))
        return HedgingSet(asset_class, name, factor, total, (), tuple(parts))
    short, middle, long = buckets = tuple(
        math.fsum(part.effective_notional for part in parts if part.bucket == 1 + number)
        for number in range(BUCKETS)
    )
    terms = parameters.sa_ccr
    square = short**2 + middle**2 + long**2
    square += 2 * terms.adjacent_correlation * middle * (short + long)
    square += 2 * terms.distant_correlation * short * long
    return HedgingSet(asset_class, name, factor, math.sqrt(max(square, 0.0)), buckets, tuple(parts))
