"""Expected exposure of linear flows under G2++, as one option on the flows for each date.

Under the forward measure of an exposure date, every live flow is its value today times a lognormal
of mean one. A bond loads on (x, y) of that date. A coupon that has fixed also loads on the state of
its fixing day: the part of it that (x, y) explain, and a residual. The residuals of all such
coupons share a third normal, along their value-weighted sum, which is exact for one coupon.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from xva_cli.errors import CheckError
from xva_cli.market.market import Market
from xva_cli.market.periods import DAYS_PER_YEAR
from xva_cli.models.bonds import bond_terms, coupon_values, curve_names, integrate, net
from xva_cli.models.g2 import G2
from xva_cli.trades.flows import Flows, join_records
from xva_kernels.layout import Floats, Integers, Records, record

# From its fixing to its payment, a coupon is worth scale · growth - offset, in today's money.
_COUPON = record("fixing start end pay", "scale offset")

_NODES, _WEIGHTS = hermegauss(5)
_DATES_AT_ONCE = 64
_LARGEST_ERROR = 1e-6  # of an integral, as a share of the gross value of the flows


@dataclass(frozen=True, eq=False)
class LinearBook:
    """Flows as the engine nets them: bonds until they fix, and coupons from then on."""

    terms: Records
    coupons: Records

    @classmethod
    def of(cls, flows: Flows, market: Market) -> "LinearBook":
        parts = [np.zeros(0, _COUPON)]
        for curve, floating in flows.floating.items():
            coupons = np.zeros(len(floating), _COUPON)
            for name in ("fixing", "start", "end", "pay"):
                coupons[name] = floating[name]
            coupons["scale"], coupons["offset"] = coupon_values(floating, curve, market)
            parts.append(coupons)
        terms = bond_terms(flows, market, curve_names(market))
        return cls(terms, net(join_records(parts), ("scale", "offset")))

    def due(self, days: Integers) -> Floats:
        """Today's value of what is paid on each of ``days``."""
        by_day = np.bincount(self.terms["pay"], self.terms["value"], days.max() + 1)
        return np.asarray(by_day[days], float)

    def remaining(self, days: Integers) -> Floats:
        """Today's value of what is paid on or after each of ``days``."""
        by_day = np.bincount(self.terms["pay"], self.terms["value"], days.max() + 1)
        return np.asarray(np.cumsum(by_day[::-1])[::-1][days], float)


def g2_exposure(book: LinearBook, model: G2, days: Integers) -> Floats:
    """The discounted expected positive exposure on each of ``days``."""
    exposures = []
    for first in range(0, len(days), _DATES_AT_ONCE):
        some = days[first : first + _DATES_AT_ONCE]
        coupons = book.coupons[
            (book.coupons["fixing"] < some[-1]) & (book.coupons["pay"] >= some[0])
        ]
        fixed = (coupons["fixing"] < some[:, None]) & (some[:, None] <= coupons["pay"])
        roots = model.factor_root(0, some)
        maturities, bonds = _bonds(book.terms, coupons, fixed, some)
        values = np.hstack([fixed * coupons["scale"], bonds])
        lags = np.concatenate([coupons["pay"], maturities]) - some[:, None]
        loadings = np.zeros((*values.shape, 3))
        loadings[..., :2] = -model.loadings(np.maximum(lags, 0)) @ roots
        loadings[:, : len(coupons)] += _growth_loadings(model, coupons, fixed, some, roots)
        exposures.append(_positive_parts(values, loadings))
    return np.concatenate(exposures)


def _bonds(
    terms: Records, coupons: Records, fixed: Floats, days: Integers
) -> tuple[Integers, Floats]:
    """The maturities, and (days, maturities): today's value of the bonds held on each day."""
    terms = terms[terms["last"] >= days[0]]
    maturities, places = np.unique(
        np.concatenate([terms["bond"], coupons["pay"]]), return_inverse=True
    )
    held = np.hstack(
        [(terms["last"] >= days[:, None]) * terms["value"], fixed * -coupons["offset"]]
    )
    values = np.zeros((len(maturities), len(days)))
    np.add.at(values, places, held.T)
    return maturities, values.T


def _growth_loadings(
    model: G2, coupons: Records, fixed: Floats, days: Integers, roots: Floats
) -> Floats:
    """(days, coupons, 3): how the logarithm of each fixed coupon's growth loads on the normals."""
    fixings = coupons["fixing"]
    slopes = model.loadings(coupons["end"] - fixings) - model.loadings(coupons["start"] - fixings)
    at_fixing = np.einsum("cij,cj->ci", model.factor_covariance(0, fixings), slopes)

    def with_state(later: Integers) -> Floats:
        """(later, coupons, 2): the covariance with (x, y), which decays after the fixing."""
        years = np.maximum(later[:, None] - fixings, 0)[..., None] / DAYS_PER_YEAR
        return np.asarray(at_fixing * np.exp(-years * np.array([model.a, model.b])))

    # The root is singular where the two factors move as one.
    explained = with_state(days) @ np.linalg.pinv(roots, rtol=1e-6).swapaxes(1, 2)
    ordered = np.einsum("lci,li->lc", with_state(fixings), slopes)
    covariance = np.where(fixings[:, None] >= fixings, ordered, ordered.T)
    weights = fixed * coupons["scale"]
    explained_sum = np.einsum("dc,dci->di", weights, explained)
    with_sum = weights @ covariance - np.einsum("dci,di->dc", explained, explained_sum)
    variance = (weights * with_sum).sum(axis=1, keepdims=True)
    rounding = 1e-14 * (weights**2 @ np.diag(covariance))[:, None]
    residual = with_sum / np.sqrt(np.where(variance > rounding, variance, np.inf))
    return np.concatenate([explained, residual[..., None]], axis=2)


def _positive_parts(values: Floats, loadings: Floats) -> Floats:
    """The mean of (Σ value · lognormal)⁺ for each row, given loadings on three normals."""
    gross = np.abs(values).sum(axis=1)
    result = np.maximum(values.sum(axis=1), 0)
    mixed = (values > 0).any(axis=1) & (values < 0).any(axis=1)
    if not mixed.any():
        return np.asarray(result)
    shares = values[mixed] / gross[mixed, None]
    live = shares != 0
    turned = _turn(shares, loadings[mixed])[live]
    least = turned[:, :1]
    scenarios = shares[live][:, None] * np.exp(least * (_NODES - 0.5 * least))
    prices, _, errors = integrate(live.sum(axis=1).tolist(), scenarios, turned[:, 1:])
    if not errors.max() <= _LARGEST_ERROR:
        raise CheckError("an option of the strip did not converge; use method monte-carlo")
    result[mixed] = gross[mixed] * (prices @ _WEIGHTS) / _WEIGHTS.sum()
    return np.asarray(result)


def _turn(values: Floats, loadings: Floats) -> Floats:
    """The loadings on new axes. Along the first, the value has no slope and the least spread.

    The payoff's kink then lies across the other two, where the kernel integrates it exactly.
    """
    gains, losses = np.maximum(values, 0), np.maximum(-values, 0)
    gain, loss = (
        np.einsum("df,dfi->di", leg / leg.sum(axis=1, keepdims=True), loadings)
        for leg in (gains, losses)
    )
    centred = loadings - 0.5 * (gain + loss)[:, None]  # a change of numeraire
    slope = (gain - loss) / (np.linalg.norm(gain - loss, axis=1, keepdims=True) + 1e-300)
    along = slope[:, :, None] * slope[:, None, :]
    spread = (np.abs(values)[..., None] * centred).swapaxes(1, 2) @ centred
    spread /= np.trace(spread, axis1=1, axis2=2)[:, None, None] + 1e-300
    across = np.eye(3) - along
    return np.asarray(centred @ np.linalg.eigh(across @ spread @ across + 2 * along).eigenvectors)
