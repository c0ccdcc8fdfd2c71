"""ISDA SIMM for interest rates in one currency, on a block of paths."""

import math

from xva_kernels.elementary import positive_part
from xva_kernels.intrinsics import bits_of_double
from xva_kernels.jit import inline, step
from xva_kernels.layout import LANES, TENORS, Floats, Record, Simm, record

_TAIL_FACTOR = 2.5758293035489004**2 - 1  # Φ⁻¹(0.995)² - 1

# The margins, then scratch. Only curvature depends on who posts.
MARGINS = record(
    delta=(LANES,),
    vega=(LANES,),
    curvature_collected=(LANES,),
    curvature_posted=(LANES,),
    square=(LANES,),
    net=(LANES,),
    gross=(LANES,),
    partial=(LANES,),
)


@step
def fill_margins(simm: Simm, deltas: Floats, vegas: Floats, used: Record, out: Record) -> None:
    """Margins of ``deltas`` (curves · TENORS, LANES) and ``vegas`` (TENORS, LANES).

    Deltas are per basis point; vegas are already multiplied by volatility. ``used`` is scratch
    for one integer per delta.
    """
    count = _find_used(deltas, used)
    _quadratic(simm.delta_form, deltas, used, count, out)
    _linear(simm.delta_sum, deltas, used, count, out)
    for lane in range(LANES):
        out.delta[lane] = _concentrated(out.square[lane], out.net[lane], simm.delta_threshold)

    count = _find_used(vegas, used)
    for lane in range(LANES):
        out.vega[lane] = out.curvature_collected[lane] = out.curvature_posted[lane] = 0.0
    if count == 0:
        return
    _quadratic(simm.vega_form, vegas, used, count, out)
    for lane in range(LANES):
        net = 0.0
        for tenor in range(TENORS):
            net += vegas[tenor, lane]
        out.vega[lane] = _concentrated(out.square[lane], net, simm.vega_threshold)

    _quadratic(simm.curvature_form, vegas, used, count, out)
    _linear(simm.curvature_scale, vegas, used, count, out)
    for lane in range(LANES):
        net, gross = out.net[lane], out.gross[lane]
        spread = math.sqrt(positive_part(out.square[lane]))
        out.curvature_collected[lane] = simm.curvature_multiplier * _curvature(net, gross, spread)
        out.curvature_posted[lane] = simm.curvature_multiplier * _curvature(-net, gross, spread)


@inline
def _concentrated(square: float, net: float, threshold: float) -> float:
    return math.sqrt(positive_part(square) * max(1.0, abs(net) * (1.0 / threshold)))


@inline
def _curvature(net: float, gross: float, spread: float) -> float:
    theta = net / gross if net < 0.0 else 0.0
    return positive_part(net + (_TAIL_FACTOR * (1.0 + theta) - theta) * spread)


@step
def _find_used(risks: Floats, used: Record) -> int:
    """List the rows that are not all zero: short books leave most tenors empty."""
    count = 0
    for row in range(len(risks)):
        filled = risks[row, 0] != 0.0
        if not filled:
            bits = 0
            for lane in range(LANES):
                bits |= bits_of_double(risks[row, lane])
            filled = bits << 1 != 0  # without the sign
        used[count] = row
        count += filled
    return count


@step
def _linear(weights: Floats, risks: Floats, used: Record, count: int, out: Record) -> None:
    for lane in range(LANES):
        out.net[lane] = out.gross[lane] = 0.0
    for index in range(count):
        risk, weight = risks[used[index]], weights[used[index]]
        for lane in range(LANES):
            out.net[lane] += weight * risk[lane]
            out.gross[lane] += abs(weight * risk[lane])


@step
def _quadratic(form: Floats, risks: Floats, used: Record, count: int, out: Record) -> None:
    for lane in range(LANES):
        out.square[lane] = 0.0
    for index in range(count):
        row = used[index]
        own, weight = risks[row], form[row, row]
        for lane in range(LANES):
            out.partial[lane] = weight * own[lane]
        for earlier in range(0, index - 3, 4):  # in fours, to save loads and stores
            i, j, k, m = used[earlier], used[earlier + 1], used[earlier + 2], used[earlier + 3]
            r0, r1, r2, r3 = risks[i], risks[j], risks[k], risks[m]
            w0, w1, w2, w3 = form[row, i], form[row, j], form[row, k], form[row, m]
            for lane in range(LANES):
                pairs = w0 * r0[lane] + w1 * r1[lane] + w2 * r2[lane] + w3 * r3[lane]
                out.partial[lane] += 2.0 * pairs
        for earlier in range(index - index % 4, index):
            other, weight = risks[used[earlier]], 2.0 * form[row, used[earlier]]
            for lane in range(LANES):
                out.partial[lane] += weight * other[lane]
        for lane in range(LANES):
            out.square[lane] += out.partial[lane] * own[lane]
