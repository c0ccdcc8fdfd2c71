"""The semi-analytic integral for a European option on any set of flows.

It generalises the G2++ swaption formula of Brigo and Mercurio (2006, Theorem 4.2.3), which the
paper uses. With Z a pair of standard normals, w_j today's value of flow j and l_j its loadings up
to expiry,

    f(Z) = Σ w_j exp(l_j·Z - |l_j|²/2),        price = E[max(f, 0)].

On each path the plane is rotated so that f rises fastest along the first axis, z. Let u_j and v_j
be the loadings along and across that axis, and z* the exercise boundary, where f = 0. Then

    ∫ f φ dz over z > z*  =  Σ w_j Φ(u_j - z*).

The second axis barely matters. It takes a second-order correction, or a few Gauss-Hermite nodes
where that is not enough. The code evaluates the closed form at a trial boundary z near z*, with

    closed_form   Σ w_j Φ(u_j - z)
    payoff        f(z) φ(z)   = Σ w_j φ(z - u_j)
    slope         f'(z) φ(z)  = Σ w_j u_j φ(z - u_j)
    curvature     f''(z) φ(z) = Σ w_j u_j² φ(z - u_j)
    correction    ∫ f φ from z* to z, with f taken as the parabola that these three give

Only the out-of-the-money side is integrated, which keeps small time values accurate. Row 0 of the
coefficients gives the option. Other rows are bumps of the curve. Each reuses the probabilities
Φ(u_j - z), and gets its own boundary correction.
"""

import math

from xva_kernels.arrays import Floats, Integers, Record, Records
from xva_kernels.compiler.jit import inline, step
from xva_kernels.simd.elementary import clamp, normal
from xva_kernels.simd.packs import WIDTH, Pack, add_to, any_lane, broadcast, load, store, where
from xva_kernels.swaption.flow_sums import (
    CORRECTION_TERMS,
    REACH,
    TINY,
    TrialBoundary,
    choose_axis,
    series_order,
    sum_at_boundary,
)
from xva_kernels.swaption.quadrature import STARTS, WEIGHTS
from xva_kernels.swaption.root_scan import scan_lane

_MOST_STEPS = 12
# While |z* - z| (|z| + 3) is below this, CORRECTION_TERMS terms give a boundary correction to 1e-6.
_SERIES_RANGE = 0.75


@step
def fill_time_values(
    flows: Records,
    coefficients: Floats,
    spans: Integers,
    rule: int,
    lanes: int,
    work: Record,
    out: Floats,
) -> None:
    """Fills out[0] with the option's time value, and out[r] with its change in price under bump r.

    ``coefficients`` is (flows, rows) and ``out`` is (rows, BLOCK). Only the packs that hold the
    first ``lanes`` paths are used. ``spans`` (rows, 2) has the range of flows that each bump moves,
    and a row whose range ends at 0 is left as it is. ``rule`` numbers the quadrature rule for the
    second axis.
    """
    widest = _centre(flows)
    order = series_order(widest)
    for lane in range(0, lanes, WIDTH):
        if _integrate(flows, coefficients, spans, rule, (widest, order), lane, work, out):
            for single in range(lane, min(lane + WIDTH, lanes)):
                if work.irregular[single] != 0.0:
                    scan_lane(flows, coefficients, rule, single, work, out)


@step
def _centre(flows: Records) -> float:
    """Shifts all loadings alike, which changes only the numeraire. Returns the largest |l_j|."""
    start = flows[0]
    end = flows[len(flows) - 1]
    first = 0.5 * (start.first + end.first)
    second = 0.5 * (start.second + end.second)
    square = 0.0
    for j in range(len(flows)):
        flow = flows[j]
        flow.first, flow.second = flow.first - first, flow.second - second
        square = max(square, flow.first * flow.first + flow.second * flow.second)
    return math.sqrt(square)


@step
def _integrate(
    flows: Records,
    coefficients: Floats,
    spans: Integers,
    rule: int,
    loadings: tuple[float, int],
    lane: int,
    work: Record,
    out: Floats,
) -> bool:
    """Integrates one pack of paths, moving the trial boundary by Halley's method until it is close.

    Returns whether any lane is irregular: its payoff may cross zero twice, so it needs `scan_lane`.
    """
    widest, order = loadings
    reach = min(REACH + widest, 30.0)
    guess = choose_axis(flows, coefficients, lane, reach, work)
    side = load(work.side, lane)
    irregular = load(work.irregular, lane)
    for row in range(len(out)):
        if row == 0 or spans[row, 1]:
            store(out, row, lane, broadcast(0.0))

    for node in range(STARTS[rule], STARTS[rule + 1]):
        boundary = guess
        attempt = 0
        while True:
            tail, density = normal(-side * boundary)
            trial = TrialBoundary(boundary, side, tail, density)
            closed_form, payoff, slope, curvature = sum_at_boundary(
                flows, coefficients, lane, trial, node, order, len(out) > 1, work
            )
            moved = clamp(
                boundary + clamp(_root_offset(payoff, slope, curvature), -3.0, 3.0), -reach, reach
            )
            # The boundary correction is exact for a parabola, so it errs by f''' φ width⁴ / 24.
            width = abs(moved - boundary)
            curved = 2.0 * widest * width * width
            far = (width > 0.25) | (slope * curved * curved > 2e-10)
            attempt += 1
            irregular = where((slope > 0.0) & ~(far & (attempt == _MOST_STEPS)), irregular, 1.0)
            # A converged path stays put, so that it does not depend on the rest of its pack.
            far &= irregular < 1.0
            if not any_lane(far):
                break
            boundary = where(far, moved, boundary)

        weight = WEIGHTS[node]
        correction = _boundary_correction(trial, payoff, slope, curvature)
        add_to(out, 0, lane, weight * (closed_form + correction))
        if len(out) > 1:
            base = (payoff, slope, curvature, correction)
            _add_bumps(flows, coefficients, spans, trial, base, weight, lane, work, out)
    store(work.irregular, lane, irregular)
    return bool(any_lane(irregular > 0.0))


@step
def _add_bumps(
    flows: Records,
    coefficients: Floats,
    spans: Integers,
    trial: TrialBoundary,
    base: tuple[Pack, Pack, Pack, Pack],
    weight: float,
    lane: int,
    work: Record,
    out: Floats,
) -> None:
    """Adds each bump's change in price. ``base`` is (payoff, slope, curvature, correction)."""
    # With h_n = He_n(z) / n! and δ = z* - z, the boundary correction is the series
    #     δ² Σ h_n (-δ)ⁿ / (n + 1) · (f' / (n + 2) + f'' δ / (n + 3)).
    # Its small part in f'' is matched for n = 0 and 1.
    hermite = broadcast(1.0)
    before = broadcast(0.0)
    curvature = base[2]
    for n in range(CORRECTION_TERMS):
        store(work.correction_series, n, 0, hermite * (1.0 / ((n + 1) * (n + 2))))
        hermite, before = (trial.boundary * hermite - before) * (1.0 / (n + 1)), hermite
    for row in range(1, len(out)):
        if spans[row, 1] == 0:
            continue
        payoff = base[0]
        slope = base[1]
        change = -base[3]
        for j in range(spans[row, 0], spans[row, 1]):
            flow = flows[j]
            coefficient = coefficients[j, row]
            change += coefficient * load(flow.probability, 0)
            payoff += coefficient * load(flow.density, 0)
            slope += coefficient * load(flow.slope, 0)
        square = slope * slope
        curved = payoff * curvature
        overshoot = payoff * slope / (square - 0.5 * curved)  # -δ, by Halley
        series = load(work.correction_series, CORRECTION_TERMS - 1, 0)
        for n in range(CORRECTION_TERMS - 2, -1, -1):
            series = series * overshoot + load(work.correction_series, n, 0)
        correction = (
            overshoot
            * overshoot
            * (slope * series - curvature * overshoot * (0.75 * series - 1 / 24))
        )
        series_holds = (
            (abs(overshoot) * (abs(trial.boundary) + 3.0) < _SERIES_RANGE)
            & (abs(curved) < 0.01 * square)
            & (slope > 0.0)
        )
        if any_lane(~series_holds):
            correction = where(
                series_holds, correction, _boundary_correction(trial, payoff, slope, curvature)
            )
        add_to(out, row, lane, weight * (change + correction))


@inline
def _root_offset(payoff: Pack, slope: Pack, curvature: Pack) -> Pack:
    """Returns z* - z by one step of Halley's method."""
    per_slope = 1.0 / max(slope, TINY)
    newton = clamp(-payoff * per_slope, -80.0, 80.0)
    return newton / clamp(1.0 + 0.5 * newton * curvature * per_slope, 0.5, 2.0)


@step
def _boundary_correction(trial: TrialBoundary, payoff: Pack, slope: Pack, curvature: Pack) -> Pack:
    """Returns ∫ f φ from the root of f to the trial boundary, with f taken as a parabola."""
    offset = _root_offset(payoff, slope, curvature)
    tail, density = normal(-trial.side * (trial.boundary + offset))
    mass = trial.side * (tail - trial.tail)
    first = density - trial.density - trial.boundary * mass
    second = mass + offset * density - trial.boundary * first
    return (payoff * mass + slope * first + 0.5 * curvature * second) / trial.density
