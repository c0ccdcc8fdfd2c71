"""The standardised approach to capital for CVA risk, SA-CVA (MAR50.41-65)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from xva_cli.basel.counterparties import Counterparty
from xva_cli.basel.parameters import Parameters, RiskClassParameters, SaCvaParameters
from xva_kernels.arrays import Floats

RiskClass: TypeAlias = Literal["rates_delta", "rates_vega", "fx_delta", "fx_vega", "credit_delta"]

RISK_CLASSES: tuple[RiskClass, ...] = get_args(RiskClass)
PARALLEL = "parallel"


class RiskFactor(NamedTuple):
    """A risk factor: its class, its currency or credit name, and one of its `factor_labels`."""

    risk_class: RiskClass
    name: str
    label: str


class WeightedSensitivity(NamedTuple):
    """The sensitivities of CVA and of its hedges to one risk factor, and its risk weight."""

    factor: RiskFactor
    cva: float
    hedge: float
    weight: float

    @property
    def net(self) -> float:
        return self.weight * (self.cva - self.hedge)


class Bucket(NamedTuple):
    """A currency or a sector within one class. ``capital`` is K_b, and ``total`` is S_b."""

    risk_class: RiskClass
    name: str
    members: Sequence[WeightedSensitivity]
    capital: float
    total: float


@dataclass(frozen=True)
class SaCva:
    """The capital of each risk class, and the buckets that it comes from."""

    classes: Mapping[RiskClass, float]
    buckets: Sequence[Bucket]

    @property
    def capital(self) -> float:
        return math.fsum(self.classes.values())


def factor_labels(
    risk_class: RiskClass, name: str, run_currency: str, parameters: SaCvaParameters
) -> tuple[str, ...]:
    """Returns the labels of the risk factors that a currency or a credit name has in a class."""
    if risk_class == "credit_delta":
        return tuple(map(str, parameters.credit_delta.tenors))
    if risk_class == "rates_delta":
        has_tenors = name == run_currency or name in parameters.rates_delta.currencies
        return tuple(map(str, parameters.rates_delta.tenors)) if has_tenors else (PARALLEL,)
    return ("spot",) if risk_class == "fx_delta" else ("all",)


def sa_cva(
    sensitivities: Mapping[RiskFactor, float],
    hedges: Mapping[RiskFactor, float],
    names: Mapping[str, Counterparty],
    parameters: Parameters,
) -> SaCva:
    """Weights the sensitivities, and aggregates them within buckets and then across them.

    A sensitivity is a change divided by its shift, of CVA as a positive amount or of the hedges'
    value. ``names`` holds the terms of every credit name among them.
    """
    rules = _Rules(parameters, names)
    members: dict[tuple[RiskClass, str], list[WeightedSensitivity]] = {}
    for factor in dict.fromkeys([*sensitivities, *hedges]):
        amounts = sensitivities.get(factor, 0.0), hedges.get(factor, 0.0)
        item = WeightedSensitivity(factor, *amounts, rules.weight(factor))
        members.setdefault((factor.risk_class, rules.bucket(factor)), []).append(item)
    order = sorted(members, key=lambda key: (RISK_CLASSES.index(key[0]), key[1]))
    buckets = [rules.within_bucket(*key, members[key]) for key in order]
    classes = {
        name: rules.across_buckets(name, [item for item in buckets if item.risk_class == name])
        for name in RISK_CLASSES
    }
    return SaCva(classes, buckets)


@dataclass(frozen=True)
class _Rules:
    parameters: Parameters
    names: Mapping[str, Counterparty]

    def _of_class(self, risk_class: RiskClass) -> RiskClassParameters:
        found: RiskClassParameters = getattr(self.parameters.sa_cva, risk_class)
        return found

    def _rates_tenor(self, factor: RiskFactor) -> int:
        return list(map(str, self.parameters.sa_cva.rates_delta.tenors)).index(factor.label)

    def bucket(self, factor: RiskFactor) -> str:
        if factor.risk_class != "credit_delta":
            return factor.name
        return str(self.parameters.sectors[self.names[factor.name].sector].bucket)

    def weight(self, factor: RiskFactor) -> float:
        if factor.risk_class == "credit_delta":
            return self.names[factor.name].cva_weight(self.parameters)
        if factor.risk_class == "rates_delta" and factor.label != PARALLEL:
            return self.parameters.sa_cva.rates_delta.weights[self._rates_tenor(factor)]
        return self._of_class(factor.risk_class).weight

    def within_bucket(
        self, risk_class: RiskClass, name: str, members: Sequence[WeightedSensitivity]
    ) -> Bucket:
        """Returns K_b = √(Σ ρ_kl WS_k WS_l + R Σ hedges' WS_k²), and Σ WS_k clipped to ±K_b."""
        net = np.array([item.net for item in members])
        factors = [item.factor for item in members]
        if risk_class == "credit_delta":
            variance = self._spread_variance(factors, net)
        elif len(members) > 1:
            at = list(map(self._rates_tenor, factors))
            correlations = np.array(self.parameters.sa_cva.rates_delta.correlations)
            variance = net @ correlations[np.ix_(at, at)] @ net
        else:
            variance = net[0] ** 2
        hedged = math.fsum((item.weight * item.hedge) ** 2 for item in members)
        capital = _root(variance + self.parameters.sa_cva.hedging_disallowance * hedged)
        return Bucket(
            risk_class, name, members, capital, float(np.clip(net.sum(), -capital, capital))
        )

    def _spread_variance(self, factors: Sequence[RiskFactor], net: Floats) -> float:
        """Returns Σ ρ_kl WS_k WS_l, a row of ρ at a time, as a sector may have many names."""
        rules = self.parameters.sa_cva.credit_delta
        terms = [self.names[factor.name] for factor in factors]
        tenors = _codes(factor.label for factor in factors)
        names = _codes(factor.name for factor in factors)
        groups = _codes(
            item.legal_group or factor.name for item, factor in zip(terms, factors, strict=True)
        )
        grades = np.array([item.is_investment_grade for item in terms])
        variance = 0.0
        for row, amount in enumerate(net):
            rho = np.where(groups == groups[row], rules.related_name, rules.other_name)
            rho[names == names[row]] = 1.0
            rho[tenors != tenors[row]] *= rules.other_tenor
            rho[grades != grades[row]] *= rules.other_grade
            variance += amount * (rho @ net)
        return variance

    def across_buckets(self, risk_class: RiskClass, buckets: Sequence[Bucket]) -> float:
        """Returns K = m √(Σ K_b² + Σ γ_bc S_b S_c), over different buckets b and c."""
        rules = self.parameters.sa_cva
        if risk_class == "credit_delta":
            at = [int(bucket.name) - 1 for bucket in buckets]
            gamma = np.array(rules.credit_delta.bucket_correlations)[np.ix_(at, at)]
        else:
            gamma = np.full((len(buckets),) * 2, self._of_class(risk_class).bucket_correlation)
        np.fill_diagonal(gamma, 0.0)
        totals = np.array([bucket.total for bucket in buckets])
        own = math.fsum(bucket.capital**2 for bucket in buckets)
        return rules.multiplier * _root(own + totals @ gamma @ totals)


def _codes(labels: Iterable[str]) -> Floats:
    """Returns a number for each label, which is equal for equal labels."""
    return np.asarray(np.unique(list(labels), return_inverse=True)[1])


def _root(variance: float) -> float:
    return math.sqrt(max(variance, 0.0))  # rounding can take an exact offset below zero
