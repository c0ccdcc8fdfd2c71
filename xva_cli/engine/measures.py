"""The three measures of a simulation: risk-neutral, terminal and published.

They differ by a deterministic shift of the state, and by the deflator. With T the netting set's
last exposure date, and M the drift of the T-forward measure:

    risk-neutral   no shift   exp(-∫r)
    terminal       -M         P(0, T) / P(t, T)
    published      +M         P(0, t), which reproduces the paper but is not arbitrage-free
"""

import numpy as np

from xva_cli.engine.job import Measure
from xva_cli.market.curves import Curve
from xva_cli.models.g2 import G2
from xva_kernels.arrays import INTEGRAL, Floats, Integers

PUBLISHED_WARNING = (
    "measure 'published' repeats the paper's measure error: its figures are not arbitrage-free "
    "and must not be booked"
)
_PFE_WARNINGS = {
    "terminal": (
        "PFE depends on the measure: under 'terminal' it is a quantile under the forward measure "
        "of each netting set's last date, and can be far from the risk-neutral PFE. EEPE and the "
        "adjustments differ only by noise. Use measure 'risk-neutral' for limits"
    ),
    "published": "PFE and EEPE depend on the measure too, and under 'published' both are biased",
}


def measure_warnings(measure: Measure) -> list[str]:
    """Returns the warnings that go with figures simulated under this measure."""
    warnings = [PUBLISHED_WARNING] if measure == "published" else []
    if measure in _PFE_WARNINGS:
        warnings.append(_PFE_WARNINGS[measure])
    return warnings


def state_means(
    measure: Measure, model: G2, days: Integers, covariance: Floats, end: int
) -> Floats:
    """Returns the mean (days, 3) of the state: 0, -M or +M, by the measure.

    M is the covariance of the state with ∫(x + y) from today to day ``end``. The mean is -M under
    the forward measure of that day.
    """
    if measure == "risk-neutral":
        return np.zeros((len(days), 3))
    loadings = np.column_stack([model.loadings(end - days), np.ones(len(days))])
    drift: Floats = np.einsum("dij,dj->di", covariance, loadings)
    return -drift if measure == "terminal" else drift


def log_bond(
    model: G2, curve: Curve, days: Integers, covariance: Floats, maturities: Integers | int
) -> Floats:
    """Returns ln P(day, maturity) as (days, 3): a constant, and coefficients on x and y."""
    loadings = model.loadings(maturities - days)
    convexity = 0.5 * np.einsum("di,dij,dj->d", loadings, covariance[:, :2, :2], loadings)
    convexity += np.einsum("di,di->d", loadings, covariance[:, :2, INTEGRAL])
    level = curve.log_discount(maturities) - curve.log_discount(days) - convexity
    return np.column_stack([level, -loadings])


def log_deflator(
    measure: Measure, model: G2, curve: Curve, days: Integers, covariance: Floats, end: int
) -> Floats:
    """Returns the log deflator as (days, 4): a constant, and coefficients on x, y and ∫(x + y)."""
    result = np.zeros((len(days), 4))
    if measure == "terminal":
        result[:, :3] = -log_bond(model, curve, days, covariance, end)
        result[:, 0] += curve.log_discount(end)
        return result
    result[:, 0] = curve.log_discount(days)
    if measure == "risk-neutral":
        result[:, 0] -= 0.5 * covariance[:, INTEGRAL, INTEGRAL]
        result[:, 3] = -1.0
    return result
