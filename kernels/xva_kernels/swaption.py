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

from xva_kernels.elementary import clamp, normal
from xva_kernels.jit import inline, step
from xva_kernels.layout import Floats, Integers, Record, Records
from xva_kernels.packs import WIDTH, Pack, add_to, any_lane, load, spread, store, where
from xva_kernels.quadrature import STARTS, WEIGHTS
from xva_kernels.swaption_flows import REACH, THIN_TERMS, TINY, Edge, evaluate, orient, series_order
from xva_kernels.swaption_scan import scan_lane

_MOST_STEPS = 12
# While its width times |z| + 3 is below this, a series of THIN_TERMS gives a sliver to 1e-6.
_THIN = 0.75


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
    """out[0] is the time value and out[r] the change in the price under bump r.

    ``coefficients`` is (flows, rows) and ``out`` is (rows, LANES); the packs that hold the first
    ``lanes`` are used. ``spans`` (rows, 2) has the range of flows that each bump moves.
    A row whose range ends at 0 is left as it is.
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
    """Shift all loadings alike, which changes only the numeraire. Returns the largest left."""
    start, end = flows[0], flows[len(flows) - 1]
    first, second, square = 0.5 * (start.first + end.first), 0.5 * (start.second + end.second), 0.0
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
    """One pack. Says whether any of its lanes is irregular, and so still to be done."""
    widest, order = loadings
    reach = min(REACH + widest, 30.0)
    guess = orient(flows, coefficients, lane, reach, work)
    side, irregular = load(work.side, lane), load(work.irregular, lane)
    for row in range(len(out)):
        if row == 0 or spans[row, 1]:
            store(out, row, lane, spread(0.0))

    for node in range(STARTS[rule], STARTS[rule + 1]):
        boundary, attempt = guess, 0
        while True:
            tail, density = normal(-side * boundary)
            edge = Edge(boundary, side, tail, density)
            closed, level, rise, bend = evaluate(
                flows, coefficients, lane, edge, node, order, len(out) > 1, work
            )
            moved = clamp(
                boundary + clamp(_root_offset(level, rise, bend), -3.0, 3.0), -reach, reach
            )
            # A sliver is exact for a parabola, so it errs by f''' φ width⁴ / 24.
            width = abs(moved - boundary)
            curved = 2.0 * widest * width * width
            far = (width > 0.25) | (rise * curved * curved > 2e-10)
            attempt += 1
            irregular = where((rise > 0.0) & ~(far & (attempt == _MOST_STEPS)), irregular, 1.0)
            # A settled lane stays put, so that it does not depend on its neighbours.
            far &= irregular < 1.0
            if not any_lane(far):
                break
            boundary = where(far, moved, boundary)

        weight, sliver = WEIGHTS[node], _sliver(edge, level, rise, bend)
        add_to(out, 0, lane, weight * (closed + sliver))
        if len(out) > 1:
            base = (level, rise, bend, sliver)
            _add_bumps(flows, coefficients, spans, edge, base, weight, lane, work, out)
    store(work.irregular, lane, irregular)
    return bool(any_lane(irregular > 0.0))


@step
def _add_bumps(
    flows: Records,
    coefficients: Floats,
    spans: Integers,
    edge: Edge,
    base: tuple[Pack, Pack, Pack, Pack],
    weight: float,
    lane: int,
    work: Record,
    out: Floats,
) -> None:
    """``base`` has f, f' and f'' at the boundary, times φ, and the sliver without a bump."""
    # With h_n = He_n(z) / n!, a sliver of width δ is δ² Σ h_n (-δ)ⁿ / (n + 1) times
    # f' / (n + 2) + f'' δ / (n + 3). The small part in f'' is matched for n = 0 and 1.
    hermite, before, bend = spread(1.0), spread(0.0), base[2]
    for n in range(THIN_TERMS):
        store(work.thin, n, 0, hermite * (1.0 / ((n + 1) * (n + 2))))
        hermite, before = (edge.boundary * hermite - before) * (1.0 / (n + 1)), hermite
    for row in range(1, len(out)):
        if spans[row, 1] == 0:
            continue
        level, rise, change = base[0], base[1], -base[3]
        for j in range(spans[row, 0], spans[row, 1]):
            flow, coefficient = flows[j], coefficients[j, row]
            change += coefficient * load(flow.probability, 0)
            level += coefficient * load(flow.density, 0)
            rise += coefficient * load(flow.slope, 0)
        square, curved = rise * rise, level * bend
        back = level * rise / (square - 0.5 * curved)  # -δ, by Halley's step
        series = load(work.thin, THIN_TERMS - 1, 0)
        for n in range(THIN_TERMS - 2, -1, -1):
            series = series * back + load(work.thin, n, 0)
        sliver = back * back * (rise * series - bend * back * (0.75 * series - 1 / 24))
        thin = (
            (abs(back) * (abs(edge.boundary) + 3.0) < _THIN)
            & (abs(curved) < 0.01 * square)
            & (rise > 0.0)
        )
        if any_lane(~thin):
            sliver = where(thin, sliver, _sliver(edge, level, rise, bend))
        add_to(out, row, lane, weight * (change + sliver))


@inline
def _root_offset(level: Pack, rise: Pack, bend: Pack) -> Pack:
    """Halley's step from the current boundary to the root."""
    per_rise = 1.0 / max(rise, TINY)
    newton = clamp(-level * per_rise, -80.0, 80.0)
    return newton / clamp(1.0 + 0.5 * newton * bend * per_rise, 0.5, 2.0)


@step
def _sliver(edge: Edge, level: Pack, rise: Pack, bend: Pack) -> Pack:
    """∫ f φ from the root of f to the boundary, with f taken as a parabola."""
    offset = _root_offset(level, rise, bend)
    tail, density = normal(-edge.side * (edge.boundary + offset))
    mass = edge.side * (tail - edge.tail)
    first = density - edge.density - edge.boundary * mass
    second = mass + offset * density - edge.boundary * first
    return (level * mass + rise * first + 0.5 * bend * second) / edge.density
