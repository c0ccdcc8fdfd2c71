"""Interest-rate sensitivities in the form of ISDA's CRIF, and the SIMM that they give.

CRIF is the Common Risk Interchange Format. This module computes SIMM once, on given rows in any
currencies. `xva_kernels.valuation.simm` computes it along paths.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from xva_cli.margin.simm import CURVATURE_SCALE, TENORS, SimmParameters
from xva_cli.periods import Period
from xva_kernels.arrays import Floats

RiskType: TypeAlias = Literal["Risk_IRCurve", "Risk_IRVol"]
Side: TypeAlias = Literal["call", "post"]

SIDES: tuple[Side, ...] = ("call", "post")
PRODUCT_CLASSES = ("RatesFX", "Credit", "Equity", "Commodity")
SUBCURVES = ("OIS", "Libor1m", "Libor3m", "Libor6m", "Libor12m", "Prime", "Municipal")

_TAIL_FACTOR = NormalDist().inv_cdf(0.995) ** 2 - 1


@dataclass(frozen=True)
class CrifRow:
    """A delta (Risk_IRCurve) per basis point, or a vega (Risk_IRVol) times its volatility."""

    portfolio: str
    risk_type: RiskType
    currency: str  # of the curve
    tenor: Period  # one of SIMM's twelve
    subcurve: str  # empty for a vega
    amount: float
    amount_currency: str
    amount_usd: float
    trade: str = ""
    product_class: str = "RatesFX"


@dataclass(frozen=True)
class Margin:
    """SIMM's delta, vega and curvature margins, in USD."""

    delta: float = 0.0
    vega: float = 0.0
    curvature: float = 0.0

    @property
    def total(self) -> float:
        return self.delta + self.vega + self.curvature

    def __add__(self, other: "Margin") -> "Margin":
        return Margin(
            self.delta + other.delta, self.vega + other.vega, self.curvature + other.curvature
        )


@dataclass(frozen=True)
class Agreement:
    """The risks that one margin agreement nets: for each side, the rows under each regulation.

    Where no regulation is stated, its name is empty.
    """

    name: str
    rows: Mapping[Side, Mapping[str, Sequence[CrifRow]]]

    def margin(self, parameters: SimmParameters, side: Side) -> tuple[str, Margin]:
        """Returns the regulation that asks for most, and its margin, which satisfies all."""
        margins = [
            (regulation, simm_margin(rows, parameters, side))
            for regulation, rows in sorted(self.rows[side].items())
        ]
        return max(margins, key=lambda pair: pair[1].total, default=("", Margin()))


class _Bucket(NamedTuple):
    """One currency: its margin K, its net weighted risk S, and its concentration factor."""

    margin: float
    net: float
    concentration: float = 1.0


def simm_margin(rows: Iterable[CrifRow], parameters: SimmParameters, side: Side) -> Margin:
    """Returns the SIMM that we call or post on these sensitivities.

    Portfolios and product classes never offset each other. To post, every sensitivity changes sign.
    """
    groups = defaultdict[tuple[str, str], list[CrifRow]](list)
    for row in rows:
        groups[row.portfolio, row.product_class].append(row)
    sign = 1.0 if side == "call" else -1.0
    return sum((_margin(groups[key], parameters, sign) for key in sorted(groups)), Margin())


def _netted(rows: Sequence[CrifRow], risk_type: RiskType, sign: float) -> dict[str, Floats]:
    """Returns each currency's net amounts (sub-curves, tenors) of one risk type, in USD."""
    amounts = defaultdict[tuple[str, int, int], list[float]](list)
    for row in rows:
        if row.risk_type == risk_type:
            subcurve = SUBCURVES.index(row.subcurve) if risk_type == "Risk_IRCurve" else 0
            amounts[row.currency, subcurve, TENORS.index(row.tenor)].append(row.amount_usd)
    netted = defaultdict[str, Floats](lambda: np.zeros((len(SUBCURVES), len(TENORS))))
    for (currency, subcurve, tenor), parts in sorted(amounts.items()):
        netted[currency][subcurve, tenor] = sign * math.fsum(parts)
    return netted


def _margin(rows: Sequence[CrifRow], parameters: SimmParameters, sign: float) -> Margin:
    """Returns SIMM's interest-rate margins for the rows of one portfolio and product class.

    The weighted risks are aggregated within each currency, and then across currencies.
    """
    tenors = parameters.tenor_correlations
    currencies = parameters.currency_correlation
    subcurves = np.where(np.eye(len(SUBCURVES)), 1.0, parameters.subcurve_correlation)

    def bucket(risks: Floats, weights: Floats | float, threshold: float, within: Floats) -> _Bucket:
        concentration = max(1.0, math.sqrt(abs(risks.sum()) / threshold))
        weighted = risks * weights * concentration
        square = (weighted * (subcurves @ weighted @ within)).sum()
        return _Bucket(math.sqrt(max(square, 0.0)), weighted.sum(), concentration)

    deltas, vegas = _netted(rows, "Risk_IRCurve", sign), _netted(rows, "Risk_IRVol", sign)
    delta = [
        bucket(risks, parameters.risk_weights(name), parameters.delta_threshold(name), tenors)
        for name, risks in deltas.items()
    ]
    vega = [
        bucket(risks, parameters.vega_weight, parameters.vega_threshold(name), tenors)
        for name, risks in vegas.items()
    ]
    curvatures = [bucket(risks, CURVATURE_SCALE, math.inf, tenors**2) for risks in vegas.values()]
    net = sum(each.net for each in curvatures)
    gross = sum(np.abs(risks * CURVATURE_SCALE).sum() for risks in vegas.values())
    theta = net / gross if net < 0 else 0.0
    curvature = net + (_TAIL_FACTOR * (1 + theta) - theta) * _across(curvatures, currencies**2)
    return Margin(
        _across(delta, currencies),
        _across(vega, currencies),
        float(max(0.0, curvature)) / parameters.volatility_ratio**2,
    )


def _across(buckets: Sequence[_Bucket], correlation: float) -> float:
    """Returns SIMM's aggregate across currencies, √(Σ K² + Σ γ g S S').

    The second sum is over pairs of different currencies. γ is ``correlation``, each S is kept
    within ±K, and g is the smaller concentration factor of the pair over the larger.
    """
    margins, nets, factors = np.array(buckets).reshape(-1, 3).T
    nets = np.clip(nets, -margins, margins)
    links = correlation * np.minimum.outer(factors, factors) / np.maximum.outer(factors, factors)
    np.fill_diagonal(links, 0.0)
    return math.sqrt(max(margins @ margins + nets @ links @ nets, 0.0))
