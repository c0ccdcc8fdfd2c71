"""Expected exposure of linear flows under G2++, as one option on the flows for each date.

Under the forward measure of an exposure date, every live flow is its value today times a lognormal
of mean one. A bond loads on (x, y) of that date. A coupon that has fixed, or is compounding, also
loads on earlier states: on the part of them that (x, y) explain, and on a residual. The residuals
of all coupons share a third normal, along their value-weighted sum, which is exact for one coupon.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from xva_cli.errors import CheckError
from xva_cli.market.market import Market
from xva_cli.models.bonds import bond_terms, coupon_values, curve_names, integrate, net
from xva_cli.models.g2 import G2
from xva_cli.trades.flows import Flows, join_records
from xva_kernels.arrays import INTEGRAL, Floats, Integers, Records, X, Y, record

# Once its rate is fixed, a coupon is worth scale · growth - offset, in today's money. The growth is
# 1 + accrual · rate on the path, over today's forecast of it.
_COUPON = record("fixing start end pay compounded", "scale offset")

_NODES, _WEIGHTS = hermegauss(5)
_DATES_AT_ONCE = 32
_LARGEST_ERROR = 1e-6  # of an integral, as a share of the gross value of the flows


@dataclass(frozen=True, eq=False)
class LinearBook:
    """A netting set's linear flows, netted: as bonds until they fix, and as coupons after."""

    terms: Records
    coupons: Records

    @classmethod
    def of(cls, flows: Flows, market: Market) -> "LinearBook":
        parts = [np.zeros(0, _COUPON)]
        for curve, floating in flows.floating.items():
            coupons = np.zeros(len(floating), _COUPON)
            for name in ("fixing", "start", "end", "pay", "compounded"):
                coupons[name] = floating[name]
            coupons["scale"], coupons["offset"] = coupon_values(floating, curve, market)
            parts.append(coupons)
        terms = bond_terms(flows, market, curve_names(market))
        return cls(terms, net(join_records(parts), ("scale", "offset")))

    def due(self, days: Integers) -> Floats:
        """Returns today's value of what is paid on each of ``days``."""
        by_day = np.bincount(self.terms["pay"], self.terms["value"], days.max() + 1)
        return np.asarray(by_day[days], float)

    def remaining(self, days: Integers) -> Floats:
        """Returns today's value of what is paid on or after each of ``days``."""
        by_day = np.bincount(self.terms["pay"], self.terms["value"], days.max() + 1)
        return np.asarray(np.cumsum(by_day[::-1])[::-1][days], float)


def g2_exposure(book: LinearBook, model: G2, days: Integers) -> Floats:
    """Returns the discounted expected positive exposure on each of ``days``, under G2++.

    It is today's price of an option, expiring on that day, on all flows that are not yet paid.
    """
    exposures = []
    opened = _opening_days(book.coupons)
    for first in range(0, len(days), _DATES_AT_ONCE):
        some = days[first : first + _DATES_AT_ONCE]
        coupons = book.coupons[(opened < some[-1]) & (book.coupons["pay"] >= some[0])]
        unpaid = some[:, None] <= coupons["pay"]
        fixed = unpaid & (coupons["fixing"] < some[:, None])
        growing = (unpaid & (_opening_days(coupons) < some[:, None])) * coupons["scale"]
        roots = model.factor_root(0, some)
        maturities, bonds = _bonds(book.terms, coupons, fixed, some)
        values = np.hstack([growing, bonds])
        # While a coupon compounds, its growth to come cancels its discounting.
        lags = np.hstack([fixed * (coupons["pay"] - some[:, None]), maturities - some[:, None]])
        loadings = np.zeros((*values.shape, 3))
        loadings[..., :2] = -model.loadings(np.maximum(lags, 0)) @ roots
        loadings[:, : len(coupons)] += _growth_loadings(model, coupons, growing, some, roots)
        exposures.append(_positive_parts(values, loadings))
    return np.concatenate(exposures)


def _opening_days(coupons: Records) -> Integers:
    """Returns the day after which each coupon depends on the path's past.

    That is its fixing, or the start of its period if it is compounded.
    """
    return np.where(coupons["compounded"] == 1, coupons["start"], coupons["fixing"])


def _bonds(
    terms: Records, coupons: Records, fixed: Floats, days: Integers
) -> tuple[Integers, Floats]:
    """Returns the maturities, and today's value of the bonds (days, maturities) held each day.

    A coupon that has ``fixed`` (days, coupons) adds a short bond on its payment day, for its
    offset.
    """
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
    model: G2, coupons: Records, values: Floats, days: Integers, roots: Floats
) -> Floats:
    """Returns the loadings (days, coupons, 3) of each coupon's log growth on the three normals.

    That logarithm has two terms: x and y at the fixing, or ∫(x + y) at both ends of the accrual.
    Its regression on the exposure date's (x, y) gives the first two loadings. The third is that of
    the residual on the sum of all residuals, weighted by ``values``.
    """
    fixings = coupons["fixing"]
    opened = _opening_days(coupons)
    anchors = np.unique(np.concatenate([opened, fixings, days]))
    covariance = _joint_covariance(model, anchors)
    compounded = coupons["compounded"][:, None] == 1
    slopes = model.loadings(coupons["end"] - fixings) - model.loadings(coupons["start"] - fixings)
    slopes = np.where(compounded, [-1, 1], slopes)
    when = np.stack(np.broadcast_arrays(opened, np.minimum(fixings, days[:, None])), axis=2)
    places = 3 * np.searchsorted(anchors, when) + np.where(compounded, INTEGRAL, [X, Y])

    factors = 3 * np.searchsorted(anchors, days)[:, None, None, None] + np.array([X, Y])
    with_factors = np.einsum("ct,dcti->dci", slopes, covariance[places[..., None], factors])
    # The root is singular where the two factors move as one.
    explained = with_factors @ np.linalg.pinv(roots, rtol=1e-6).swapaxes(1, 2)

    rows = np.arange(len(days))[:, None, None]
    total = np.zeros((len(days), len(covariance)))
    np.add.at(total, (rows, places), values[..., None] * slopes)
    with_total = np.einsum("ct,dct->dc", slopes, (total @ covariance)[rows, places])
    with_total -= np.einsum("dci,di->dc", explained, np.einsum("dc,dci->di", values, explained))
    variance = (values * with_total).sum(axis=1, keepdims=True)
    rounding = 1e-13 * (total**2 @ np.diag(covariance))[:, None]
    residual = with_total / np.sqrt(np.where(variance > rounding, variance, np.inf))
    return np.concatenate([explained, residual[..., None]], axis=2)


def _joint_covariance(model: G2, days: Integers) -> Floats:
    """Returns the covariance (3 · days, 3 · days) of the states on ascending ``days``.

    Row 3i + k is state variable k on day i.
    """
    lags = np.maximum(days[:, None] - days, 0)
    loadings = model.loadings(lags)
    earlier = model.state_covariance(days)
    decays = 1 - loadings * [model.a, model.b]
    blocks = np.empty((*lags.shape, 3, 3))
    blocks[:, :, :2] = decays[..., None] * earlier[:, :2]
    blocks[:, :, INTEGRAL] = earlier[:, INTEGRAL] + (loadings[..., None] * earlier[:, :2]).sum(2)
    lower = np.tril(blocks.swapaxes(1, 2).reshape(3 * len(days), -1))
    return np.asarray(lower + np.tril(lower, -1).T)


def _positive_parts(values: Floats, loadings: Floats) -> Floats:
    """Returns E[max(Σ w_j exp(l_j·Z - |l_j|²/2), 0)] for each day, with Z three normals.

    ``values`` (days, flows) are the w_j, and ``loadings`` (days, flows, 3) the l_j. The least
    important normal takes five Gauss-Hermite nodes, and the swaption integral covers the other two.
    """
    gross = np.abs(values).sum(axis=1)
    result = np.maximum(values.sum(axis=1), 0)
    mixed = (values > 0).any(axis=1) & (values < 0).any(axis=1)
    if not mixed.any():
        return np.asarray(result)
    shares = values[mixed] / gross[mixed, None]
    live = shares != 0
    rotated = _rotate_loadings(shares, loadings[mixed])[live]
    least = rotated[:, :1]
    scenarios = shares[live][:, None] * np.exp(least * (_NODES - 0.5 * least))
    prices, _, errors = integrate(live.sum(axis=1).tolist(), scenarios, rotated[:, 1:])
    if not errors.max() <= _LARGEST_ERROR:
        raise CheckError("an option of the strip did not converge; use method monte-carlo")
    result[mixed] = gross[mixed] * (prices @ _WEIGHTS) / _WEIGHTS.sum()
    return np.asarray(result)


def _rotate_loadings(values: Floats, loadings: Floats) -> Floats:
    """Rotates the loadings so that along the first axis the value has no slope, and varies least.

    The axes are the principal components of the value-weighted loadings across the slope, and then
    the slope itself. The payoff's kink lies across the last two, where the kernel integrates it
    exactly.
    """
    gains = np.maximum(values, 0)
    losses = np.maximum(-values, 0)
    gain, loss = (
        np.einsum("df,dfi->di", leg / leg.sum(axis=1, keepdims=True), loadings)
        for leg in (gains, losses)
    )
    centred = loadings - 0.5 * (gain + loss)[:, None]  # a change of numeraire
    slope = (gain - loss) / (np.linalg.norm(gain - loss, axis=1, keepdims=True) + 1e-300)
    along = slope[:, :, None] * slope[:, None, :]
    dispersion = (np.abs(values)[..., None] * centred).swapaxes(1, 2) @ centred
    dispersion /= np.trace(dispersion, axis1=1, axis2=2)[:, None, None] + 1e-300
    across = np.eye(3) - along
    return np.asarray(
        centred @ np.linalg.eigh(across @ dispersion @ across + 2 * along).eigenvectors
    )
