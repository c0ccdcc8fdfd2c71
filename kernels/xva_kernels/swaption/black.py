"""SIMM's vega risk from two model prices, through shifted-Black implied volatilities."""

import math

from xva_kernels.compiler.jit import inline, step
from xva_kernels.simd.elementary import PEAK_DENSITY, clamp, exp, log, normal
from xva_kernels.simd.packs import Pack, any_lane, broadcast, where

# Below this time value the vega counts as zero, and the inversion would only see rounding.
_NEGLIGIBLE = 1e-16
# Convergence is cubic, so the step after one this small would be about 1e-9.
_LAST_STEP = 1e-3
_MOST_STEPS = 40


@step
def vega_risk(
    forward: Pack, price: Pack, shocked_price: Pack, hint: Pack, strike: float, shift: float
) -> Pack:
    """Returns SIMM's vega risk σ (V' - V) / (σ' - σ), per unit of annuity.

    V and V' are the model's time values per unit of annuity, before and after its volatilities are
    shocked. σ and σ' are the shifted-Black volatilities that they imply. The method is that of the
    paper's appendix "Forward Sensitivity Calculation".

    Black's formula has no solution where the time value reaches the lower of the shifted forward
    and strike. On such a path the shift grows until it has one, so the risk is never dropped. The
    search starts from ``hint``, which is roughly the standard deviation of the forward.
    """
    target, shocked_target = max(price, _NEGLIGIBLE), max(shocked_price, _NEGLIGIBLE)
    low = max(min(forward, strike) + shift, 1.05 * max(target, shocked_target) + 1e-4)
    high = low + abs(forward - strike)
    distance = log(high / low)
    # Two lower bounds on s = σ√t: the scaled price is below s φ(0) and exp(-distance² / 2s²).
    unit = 1.0 / math.sqrt(low * high)
    start = max(target * unit * (1 / PEAK_DENSITY), distance / math.sqrt(-2.0 * log(target * unit)))
    start = max(start, min(hint * unit, 2.0))
    base = _implied(low, high, distance, start, target)
    # The price at ``base`` is known, so the first step towards the shocked price needs no pricing.
    upper = 0.5 * base - distance / base
    slope = low * PEAK_DENSITY * exp(-0.5 * upper * upper)
    start = base * (1.0 + _halley(base, upper, target, slope, shocked_target))
    shocked = _implied(low, high, distance, start, shocked_target)
    secant = (shocked_target - price) / (shocked - base)
    upper = 0.25 * (base + shocked) - 2.0 * distance / (base + shocked)
    tangent = low * PEAK_DENSITY * exp(-0.5 * upper * upper)
    vega = where(abs(shocked - base) > 1e-4 * base, secant, tangent)
    return where(price <= _NEGLIGIBLE, 0.0, base * vega)


@step
def _implied(low: Pack, high: Pack, distance: Pack, deviation: Pack, target: Pack) -> Pack:
    """Returns the σ√t at which Black's out-of-the-money price is ``target``, by Halley's method.

    ``low`` and ``high`` are the shifted forward and strike in order of size, and ``distance`` is
    ln(high / low). The search starts from ``deviation``.
    """
    change = broadcast(1.0)
    for _ in range(_MOST_STEPS):
        # A path that has converged stays put, so that it does not depend on the rest of its pack.
        moving = abs(change) > _LAST_STEP
        if not any_lane(moving):
            break
        upper = 0.5 * deviation - distance / deviation
        probability, density = normal(upper)
        price = max(low * probability - high * normal(upper - deviation)[0], 1e-300)
        change = where(moving, _halley(deviation, upper, price, low * density, target), 0.0)
        deviation *= 1.0 + change
    return deviation


@inline
def _halley(deviation: Pack, upper: Pack, price: Pack, slope: Pack, target: Pack) -> Pack:
    """Returns Halley's relative step on the log of the price, which is concave in the deviation.

    ``upper`` is Black's d₁, and ``slope`` the price's derivative in the deviation σ√t.
    """
    elasticity = deviation * slope / price
    newton = log(target / price) / elasticity
    halley_factor = clamp(1.0 + 0.5 * newton * (upper * (upper - deviation) - elasticity), 0.3, 3.0)
    return clamp(newton / halley_factor, -0.5, 2.0)
