"""SIMM's vega risk from two model prices, through shifted-Black implied volatilities."""

import math

from xva_kernels.elementary import PEAK_DENSITY, clamp, log, normal
from xva_kernels.jit import inline, step
from xva_kernels.layout import LANES, Record, record

# The caller fills the first three rows; prices are time values per unit of annuity.
VEGA = record(
    forward=(LANES,),
    price=(LANES,),
    shocked_price=(LANES,),
    risk=(LANES,),
    low=(LANES,),
    high=(LANES,),
    distance=(LANES,),
    target=(LANES,),
    deviation=(LANES,),
    base_deviation=(LANES,),
    change=(LANES,),
)

# Below this time value the vega is nothing, and the inversion would only see rounding.
_NEGLIGIBLE = 1e-16
# Convergence is cubic, so the step after one this small would be about 1e-9.
_LAST_STEP = 1e-3
_MOST_STEPS = 40


@step
def fill_vega_risk(work: Record, strike: float, shift: float) -> None:
    """risk = σ (V' - V) / (σ' - σ) per unit of annuity, where σ and σ' are implied by V and V'.

    Black has no solution where the time value reaches the lower of the shifted forward and
    strike. On such a path the shift grows until it has one, so the risk is never dropped.
    """
    for lane in range(LANES):
        forward = work.forward[lane]
        price = max(work.price[lane], _NEGLIGIBLE)
        needed = 1.05 * max(price, work.shocked_price[lane]) + 1e-4
        low = max(min(forward, strike) + shift, needed)
        high = low + abs(forward - strike)
        work.low[lane], work.high[lane], work.target[lane] = low, high, price
        work.distance[lane] = distance = log(high / low)
        # Two lower bounds: the price is below both s φ(0) and exp(-distance² / 2s²), once scaled.
        scaled = price / math.sqrt(low * high)
        work.deviation[lane] = max(
            scaled * (1 / PEAK_DENSITY), distance / math.sqrt(-2.0 * log(scaled))
        )
    _invert(work)
    for lane in range(LANES):
        work.base_deviation[lane] = work.deviation[lane]
        work.target[lane] = max(work.shocked_price[lane], _NEGLIGIBLE)
    _invert(work)
    for lane in range(LANES):
        base, shocked = work.base_deviation[lane], work.deviation[lane]
        secant = (work.target[lane] - work.price[lane]) / (shocked - base)
        middle = 0.5 * (base + shocked)
        tangent = work.low[lane] * normal(0.5 * middle - work.distance[lane] / middle)[1]
        vega = secant if abs(shocked - base) > 1e-4 * base else tangent
        work.risk[lane] = 0.0 if work.price[lane] <= _NEGLIGIBLE else base * vega


@step
def _invert(work: Record) -> None:
    """Move ``deviation`` (σ√t) until the out-of-the-money option is worth ``target``."""
    for lane in range(LANES):
        work.change[lane] = 1.0
    for _ in range(_MOST_STEPS):
        moving = 0
        for lane in range(LANES):
            deviation = work.deviation[lane]
            change = _halley(
                work.low[lane], work.high[lane], work.distance[lane], deviation, work.target[lane]
            )
            # A settled lane stays put, so that it does not depend on its neighbours.
            change = change if abs(work.change[lane]) > _LAST_STEP else 0.0
            work.deviation[lane] = deviation * (1.0 + change)
            work.change[lane] = change
            moving += abs(change) > _LAST_STEP
        if moving == 0:
            break


@inline
def _halley(low: float, high: float, distance: float, deviation: float, target: float) -> float:
    """A relative step on the logarithm of the price, which is concave in the deviation."""
    upper = 0.5 * deviation - distance / deviation
    lower = upper - deviation
    probability, density = normal(upper)
    price = max(low * probability - high * normal(lower)[0], 1e-300)
    elasticity = deviation * low * density / price
    newton = log(target / price) / elasticity
    bend = clamp(1.0 + 0.5 * newton * (upper * lower - elasticity), 0.3, 3.0)
    return clamp(newton / bend, -0.5, 2.0)
