"""The swaption integral on one path, for payoffs that may cross zero more than once.

With ρ near -1 the two factors cancel at some tenor. A swap of that length has next to no
first-order risk, and its exercise region can be a band instead of a half-plane. This routine
assumes nothing about the shape, and is about a hundred times slower than the usual one.
"""

import math

from xva_kernels.arrays import Floats, Record, Records
from xva_kernels.compiler.jit import inline, step
from xva_kernels.simd.elementary import exp, normal
from xva_kernels.swaption.quadrature import NODES, STARTS, WEIGHTS

_CELL = 0.25
_REACH = 8.0
_HALVINGS = 24


@inline
def _flow(
    flows: Records, coefficients: Floats, row: int, lane: int, j: int, axis: tuple[float, float]
) -> tuple[float, float, float]:
    """Returns a flow's value under bump ``row``, and its loadings along and across the axis."""
    flow = flows[j]
    coefficient = coefficients[j, 0] + (coefficients[j, row] if row else 0.0)
    along = flow.first * axis[0] + flow.second * axis[1]
    across = flow.second * axis[0] - flow.first * axis[1]
    return coefficient * flow.bond[lane], along, across


@step
def _payoff(
    flows: Records,
    coefficients: Floats,
    row: int,
    lane: int,
    line: tuple[float, float, float, float],
    z: float,
    cumulative: bool,
) -> float:
    """Returns f(z), or ∫ f φ up to z, on the line (cosine, sine, position, variance across)."""
    total = 0.0
    for j in range(len(flows)):
        value, along, across = _flow(flows, coefficients, row, lane, j, (line[0], line[1]))
        exponent = line[3] * across * (line[2] - 0.5 * across)
        if cumulative:
            total += value * exp(exponent) * normal(z - along)[0]
        else:
            total += value * exp(exponent + along * (z - 0.5 * along))
    return total


@step
def _scanned_time_value(
    flows: Records,
    coefficients: Floats,
    row: int,
    lane: int,
    axis: tuple[float, float],
    side: float,
    rule: int,
) -> float:
    """Returns E[max(side · f, 0)] under bump ``row``, finding each root of f by bisection."""
    lowest = highest = 0.0
    for j in range(len(flows)):
        along = _flow(flows, coefficients, row, lane, j, axis)[1]
        lowest, highest = min(lowest, along), max(highest, along)
    first = max(lowest, -60.0) - _REACH
    last = min(highest, 60.0) + _REACH

    total = 0.0
    for node in range(STARTS[rule], STARTS[rule + 1]):
        line = (axis[0], axis[1], NODES[node], 1.0 if rule else 0.0)
        inside = side * _payoff(flows, coefficients, row, lane, line, first, False) > 0.0
        area = 0.0
        for cell in range(math.ceil((last - first) / _CELL)):
            left = first + cell * _CELL
            right = first + (cell + 1) * _CELL
            if (side * _payoff(flows, coefficients, row, lane, line, right, False) > 0.0) == inside:
                continue
            for _ in range(_HALVINGS):
                middle = 0.5 * (left + right)
                payoff = side * _payoff(flows, coefficients, row, lane, line, middle, False)
                left, right = (middle, right) if (payoff > 0.0) == inside else (left, middle)
            below = _payoff(flows, coefficients, row, lane, line, left, True)
            area += below if inside else -below
            inside = not inside
        if inside:
            area += _payoff(flows, coefficients, row, lane, line, 1e3, True)
        total += WEIGHTS[node] * side * area
    return total


@step
def scan_lane(
    flows: Records, coefficients: Floats, rule: int, lane: int, work: Record, out: Floats
) -> None:
    """Fills one path's lane of ``out`` with the time value, and each bump's change in price.

    It scans the axis z in short cells for changes in the sign of f, bisects each, and integrates f
    φ in closed form between the roots.
    """
    axis = (work.cosine[lane], work.sine[lane])
    side = work.side[lane]
    for row in range(len(out)):
        touched = row == 0
        intrinsic = 0.0
        for j in range(len(flows) if row else 0):
            touched |= coefficients[j, row] != 0.0
            intrinsic += coefficients[j, row] * flows[j].bond[lane]
        out[row, lane] = 0.0
        if touched:
            value = _scanned_time_value(flows, coefficients, row, lane, axis, side, rule)
            out[row, lane] = value - out[0, lane] + (intrinsic if side < 0.0 else 0.0)
