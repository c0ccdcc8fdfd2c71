"""The semi-analytic integral for a European option on any set of flows.

With Z a pair of standard normals, flow j is worth w_j exp(l_j·Z - |l_j|²/2) at expiry, in today's
money, and the option is worth the mean of the positive part of their sum f. On each path the plane
is rotated so that f rises fastest along the first axis z. There the integral is closed-form,
Σ w_j Φ(u_j - z*), given the boundary z*. The second axis barely matters: it takes a
second-order correction, or a few Gauss-Hermite nodes where that is not enough.

Only the out-of-the-money side is integrated, which keeps small time values accurate. Row 0 of the
coefficients gives the option. Other rows are bumps: each reuses the probabilities, and adds the
sliver between its own boundary and the base one.
"""

import math

from xva_kernels.elementary import (
    LOG2_E,
    PEAK_DENSITY,
    bell,
    clamp,
    exp2,
    log,
    normal,
    tail_over_bell,
)
from xva_kernels.jit import inline, step
from xva_kernels.layout import LANES, Floats, Record, Records, record
from xva_kernels.quadrature import NODES, STARTS, WEIGHTS
from xva_kernels.swaption_scan import crosses_once, scanned_time_value

# The caller fills the loadings l_j and the bond; w_j is the bond times the flow's coefficient.
FLOW = record(
    floats="first second",
    bond=(LANES,),
    probability=(LANES,),
    density=(LANES,),
    slope=(LANES,),
)

_ROWS = """
    intrinsic side cosine sine guess irregular boundary lean height mass
    closed level rise bend tilt warp
    scale base_tail base_density sliver bump_closed bump_level bump_rise
"""
# ``intrinsic`` ends up holding Σ w_j. The rest is scratch.
INTEGRAL_WORK = record("", "", moments=(12, LANES), **dict.fromkeys(_ROWS.split(), (LANES,)))

_TINY = 1e-300
# Normal mass beyond this many deviations is below 1e-17.
_REACH = 8.5
_MOST_STEPS = 12


@step
def fill_time_values(
    flows: Records, coefficients: Floats, rule: int, lanes: int, work: Record, out: Floats
) -> None:
    """out[0] is the time value and out[r] the change in the price under bump r.

    ``coefficients`` is (flows, rows) and ``out`` is (rows, LANES); ``lanes`` of them are used.
    """
    widest = 0.0
    for j in range(len(flows)):
        widest = max(widest, math.hypot(flows[j].first, flows[j].second))
    reach = min(_REACH + widest, 30.0)
    _orient(flows, coefficients, lanes, reach, work)
    for row in range(len(out)):
        for lane in range(lanes):
            out[row, lane] = 0.0

    for node in range(STARTS[rule], STARTS[rule + 1]):
        position, weight = NODES[node], WEIGHTS[node]
        for lane in range(lanes):
            work.boundary[lane] = work.guess[lane]
        for attempt in range(_MOST_STEPS):
            _evaluate(flows, coefficients, position, rule > 0, lanes, work)
            if not _improve(lanes, widest, reach, attempt == _MOST_STEPS - 1, work):
                break
        _add_base(weight, lanes, work, out[0])
        for row in range(1, len(out)):
            _add_bump(flows, coefficients, row, weight, lanes, work, out[row])

    for lane in range(lanes):
        if work.irregular[lane] != 0.0:
            _scan_lane(flows, coefficients, rule, lane, work, out)
    for row in range(1, len(out)):
        for j in range(len(flows)):
            coefficient, bond = coefficients[j, row], flows[j].bond
            if coefficient != 0.0:
                for lane in range(lanes):
                    out[row, lane] += coefficient * bond[lane] if work.side[lane] < 0.0 else 0.0


@step
def _orient(flows: Records, coefficients: Floats, lanes: int, reach: float, work: Record) -> None:
    """Choose the axis, and guess the boundary by treating each leg as nearly lognormal."""
    for row in range(12):
        for lane in range(lanes):
            work.moments[row, lane] = _TINY if row % 6 == 0 else 0.0
    for j in range(len(flows)):
        flow, size = flows[j], abs(coefficients[j, 0])
        first, second = flow.first, flow.second
        moments = work.moments[0:6] if coefficients[j, 0] > 0.0 else work.moments[6:12]
        for row, power in enumerate(
            (1.0, first, second, first * first, first * second, second * second)
        ):
            moment, weight = moments[row], size * power
            for lane in range(lanes):
                moment[lane] += weight * flow.bond[lane]

    for lane in range(lanes):
        gains, losses = work.moments[0, lane], work.moments[6, lane]
        first = work.moments[1, lane] / gains - work.moments[7, lane] / losses + 1e-150
        second = work.moments[2, lane] / gains - work.moments[8, lane] / losses
        rise = math.sqrt(first * first + second * second)
        cosine, sine = first / rise, second / rise
        gain_mean, gain_variance = _leg_moments(work, 0, lane, cosine, sine)
        loss_mean, loss_variance = _leg_moments(work, 6, lane, cosine, sine)
        z = clamp(0.5 * (gain_mean + loss_mean) - log(gains / losses) / rise, -reach, reach)
        convexity = gain_variance * ((z - gain_mean) ** 2 - 1.0)
        convexity -= loss_variance * ((z - loss_mean) ** 2 - 1.0)
        correction = clamp(0.5 * convexity / rise, -1.0, 1.0) if abs(z) < reach else 0.0
        work.guess[lane] = clamp(z - correction, -reach, reach)
        work.cosine[lane], work.sine[lane] = cosine, sine
        work.intrinsic[lane] = gains - losses
        work.side[lane] = -1.0 if gains > losses else 1.0
        # The legs' log-ratio is about a parabola in z. Might it turn within reach?
        work.irregular[lane] = 1.0 if abs(gain_variance - loss_variance) * _REACH > rise else 0.0

    for lane in range(lanes):
        if work.irregular[lane] != 0.0 and crosses_once(
            flows, coefficients, lane, work.cosine[lane], work.sine[lane], reach
        ):
            work.irregular[lane] = 0.0


@inline
def _leg_moments(
    work: Record, row: int, lane: int, cosine: float, sine: float
) -> tuple[float, float]:
    """Mean and variance of a leg's loadings along the axis, weighted by value."""
    per_value = 1.0 / work.moments[row, lane]
    mean = (work.moments[row + 1, lane] * cosine + work.moments[row + 2, lane] * sine) * per_value
    square = (
        work.moments[row + 3, lane] * cosine * cosine
        + work.moments[row + 4, lane] * 2.0 * cosine * sine
        + work.moments[row + 5, lane] * sine * sine
    )
    return mean, square * per_value - mean * mean


@step
def _evaluate(
    flows: Records, coefficients: Floats, position: float, spread: bool, lanes: int, work: Record
) -> None:
    """The closed form up to the current boundary, and f, f' and f'' there, times φ."""
    for lane in range(lanes):
        work.closed[lane] = work.level[lane] = work.rise[lane] = work.bend[lane] = 0.0
        work.tilt[lane] = work.warp[lane] = 0.0
    for j in range(len(flows)):
        flow, coefficient = flows[j], coefficients[j, 0]
        first, second = flow.first, flow.second
        for lane in range(lanes):
            along = first * work.cosine[lane] + second * work.sine[lane]
            work.lean[lane], work.height[lane] = along, bell(along - work.boundary[lane])
        for lane in range(lanes):
            z = work.side[lane] * (work.lean[lane] - work.boundary[lane])
            tail = work.height[lane] * tail_over_bell(z)
            work.mass[lane] = work.side[lane] * (1.0 - tail if z > 0.0 else tail)
        if spread:
            for lane in range(lanes):
                across = second * work.cosine[lane] - first * work.sine[lane]
                scale = exp2(across * LOG2_E * (position - 0.5 * across))
                work.mass[lane] *= scale
                work.height[lane] *= scale
        for lane in range(lanes):
            probability = flow.bond[lane] * work.mass[lane]
            density = flow.bond[lane] * work.height[lane] * PEAK_DENSITY
            flow.probability[lane], flow.density[lane] = probability, density
            flow.slope[lane] = density * work.lean[lane]
        for lane in range(lanes):
            across = second * work.cosine[lane] - first * work.sine[lane]
            level, rise = coefficient * flow.density[lane], coefficient * flow.slope[lane]
            work.closed[lane] += coefficient * flow.probability[lane]
            work.level[lane] += level
            work.rise[lane] += rise
            work.bend[lane] += rise * work.lean[lane]
            work.tilt[lane] += level * across
            work.warp[lane] += level * across * across
    if not spread:
        # One node takes the mean over the second axis. What varies along it blurs the boundary,
        # which adds half its variance over the slope.
        for lane in range(lanes):
            per_rise = 1.0 / max(work.rise[lane], _TINY)
            tilt, warp = work.tilt[lane] * per_rise, work.warp[lane] * per_rise
            work.closed[lane] += 0.5 * work.rise[lane] * min(tilt * tilt + 0.5 * warp * warp, 1.0)


@inline
def _root_offset(level: float, rise: float, bend: float) -> float:
    """Halley's step from the current boundary to the root."""
    per_rise = 1.0 / max(rise, _TINY)
    newton = clamp(-level * per_rise, -80.0, 80.0)
    return newton / clamp(1.0 + 0.5 * newton * bend * per_rise, 0.5, 2.0)


@step
def _improve(lanes: int, widest: float, reach: float, last: bool, work: Record) -> bool:
    """Move the boundaries that are too far off for a sliver to mend. Say whether any moved."""
    moving = 0
    for lane in range(lanes):
        boundary = work.boundary[lane]
        offset = _root_offset(work.level[lane], work.rise[lane], work.bend[lane])
        moved = clamp(boundary + clamp(offset, -3.0, 3.0), -reach, reach)
        # A sliver is exact for a parabola, so it errs by the third derivative · φ · width⁴ / 24.
        width = abs(moved - boundary)
        far = (width > 0.25) | (work.rise[lane] * (widest * width * width) ** 2 > 2e-10)
        failed = (not work.rise[lane] > 0.0) | (far & last)
        irregular = failed | (work.irregular[lane] != 0.0)
        work.irregular[lane] = 1.0 if irregular else 0.0
        # A settled lane stays put, so that it does not depend on its neighbours.
        far &= not irregular
        work.boundary[lane] = moved if far else boundary
        moving += far
    return moving > 0


@inline
def _sliver(work: Record, lane: int, level: float, rise: float) -> float:
    """∫ f φ from the root of f to the current boundary, with f taken as a parabola."""
    boundary, side, bend = work.boundary[lane], work.side[lane], work.bend[lane]
    offset = _root_offset(level, rise, bend)
    tail, density = normal(-side * (boundary + offset))
    mass = side * (tail - work.base_tail[lane])
    first = density - work.base_density[lane] - boundary * mass
    second = mass + offset * density - boundary * first
    area: float = (level * mass + rise * first + 0.5 * bend * second) * work.scale[lane]
    return area


@step
def _add_base(weight: float, lanes: int, work: Record, out: Floats) -> None:
    for lane in range(lanes):
        tail, density = normal(-work.side[lane] * work.boundary[lane])
        work.base_tail[lane], work.base_density[lane] = tail, density
        work.scale[lane] = 1.0 / density
    for lane in range(lanes):
        work.sliver[lane] = _sliver(work, lane, work.level[lane], work.rise[lane])
    for lane in range(lanes):
        out[lane] += weight * (work.closed[lane] + work.sliver[lane])


@step
def _add_bump(
    flows: Records,
    coefficients: Floats,
    row: int,
    weight: float,
    lanes: int,
    work: Record,
    out: Floats,
) -> None:
    touched = False
    for j in range(len(flows)):
        flow, coefficient = flows[j], coefficients[j, row]
        if coefficient == 0.0:
            continue
        if not touched:
            touched = True
            for lane in range(lanes):
                work.bump_closed[lane] = -work.sliver[lane]
                work.bump_level[lane] = work.level[lane]
                work.bump_rise[lane] = work.rise[lane]
        for lane in range(lanes):
            work.bump_closed[lane] += coefficient * flow.probability[lane]
            work.bump_level[lane] += coefficient * flow.density[lane]
            work.bump_rise[lane] += coefficient * flow.slope[lane]
    if touched:
        for lane in range(lanes):
            work.bump_closed[lane] += _sliver(
                work, lane, work.bump_level[lane], work.bump_rise[lane]
            )
        for lane in range(lanes):
            out[lane] += weight * work.bump_closed[lane]


@step
def _scan_lane(
    flows: Records, coefficients: Floats, rule: int, lane: int, work: Record, out: Floats
) -> None:
    axis = (work.cosine[lane], work.sine[lane])
    for row in range(len(out)):
        touched = row == 0
        for j in range(len(flows)):
            touched |= coefficients[j, row] != 0.0
        out[row, lane] = 0.0
        if touched:
            value = scanned_time_value(flows, coefficients, row, lane, axis, work.side[lane], rule)
            out[row, lane] = value - out[0, lane]
