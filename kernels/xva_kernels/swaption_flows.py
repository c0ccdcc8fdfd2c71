"""The swaption integral's sums over flows, for one pack of paths."""

import math
from typing import NamedTuple

from xva_kernels.elementary import LOG2_E, clamp, exp2, log, normal
from xva_kernels.jit import inline, step
from xva_kernels.layout import LANES, Floats, Record, Records, record
from xva_kernels.packs import WIDTH, Pack, any_lane, load, spread, store, where
from xva_kernels.quadrature import NODES

TINY = 1e-300
# Normal mass beyond this many deviations is below 1e-17.
REACH = 8.5
# A series for Φ errs by less than this. A longer one would cost as much as Φ itself.
SERIES_TOLERANCE = 1e-12
_LONGEST_SERIES = 20
THIN_TERMS = 7

# The caller fills the loadings l_j and the bond; w_j is the bond times the flow's coefficient.
FLOW = record(
    floats="first second", bond=(LANES,), probability=(WIDTH,), density=(WIDTH,), slope=(WIDTH,)
)

# ``intrinsic`` ends up holding Σ w_j, and ``deviation`` roughly that of f. The rest is scratch.
INTEGRAL_WORK = record(
    intrinsic=(LANES,),
    deviation=(LANES,),
    side=(LANES,),
    cosine=(LANES,),
    sine=(LANES,),
    irregular=(LANES,),
    series=(_LONGEST_SERIES + 1, WIDTH),
    thin=(THIN_TERMS, WIDTH),
)


class Edge(NamedTuple):
    """A trial boundary z, the side on which the option is out of the money, its mass, and φ(z)."""

    boundary: Pack
    side: Pack
    tail: Pack
    density: Pack


@step
def orient(flows: Records, coefficients: Floats, lane: int, reach: float, work: Record) -> Pack:
    """Choose the axis, and guess the boundary by treating each leg as nearly lognormal."""
    gains, losses = _leg(flows, coefficients, lane, 1.0), _leg(flows, coefficients, lane, -1.0)
    first, second = gains[1] - losses[1] + 1e-150, gains[2] - losses[2]
    rise = math.sqrt(first * first + second * second)
    per_rise = 1.0 / rise
    cosine, sine = first * per_rise, second * per_rise
    gain_mean, gain_variance = _along(gains, cosine, sine)
    loss_mean, loss_variance = _along(losses, cosine, sine)
    z = clamp(0.5 * (gain_mean + loss_mean) - log(gains[0] / losses[0]) * per_rise, -reach, reach)
    convexity = gain_variance * ((z - gain_mean) * (z - gain_mean) - 1.0)
    convexity -= loss_variance * ((z - loss_mean) * (z - loss_mean) - 1.0)
    correction = where(abs(z) < reach, clamp(0.5 * convexity * per_rise, -1.0, 1.0), 0.0)
    store(work.cosine, lane, cosine)
    store(work.sine, lane, sine)
    store(work.intrinsic, lane, gains[0] - losses[0])
    store(work.deviation, lane, rise * math.sqrt(gains[0] * losses[0]))
    store(work.side, lane, where(gains[0] > losses[0], -1.0, 1.0))
    # The legs' log-ratio is about a parabola in z. Might it turn within reach?
    irregular = abs(gain_variance - loss_variance) * REACH > rise
    if any_lane(irregular):
        low = _payoff(flows, coefficients, lane, cosine, sine, -reach)
        irregular &= ~(
            (low < 0.0) & (_payoff(flows, coefficients, lane, cosine, sine, reach) > 0.0)
        )
    store(work.irregular, lane, where(irregular, 1.0, 0.0))
    return clamp(z - correction, -reach, reach)


@step
def _leg(flows: Records, coefficients: Floats, lane: int, sign: float) -> tuple[Pack, ...]:
    """The value of the flows of one sign, and the means of their loadings, squares and product."""
    total = spread(TINY)
    first = second = first_square = product = second_square = spread(0.0)
    for j in range(len(flows)):
        flow, size = flows[j], sign * coefficients[j, 0]
        if size > 0.0:
            bond, on_first, on_second = load(flow.bond, lane), size * flow.first, size * flow.second
            total += size * bond
            first += on_first * bond
            second += on_second * bond
            first_square += on_first * flow.first * bond
            product += on_first * flow.second * bond
            second_square += on_second * flow.second * bond
    unit = 1.0 / total
    return (
        total,
        first * unit,
        second * unit,
        first_square * unit,
        product * unit,
        second_square * unit,
    )


@inline
def _along(leg: tuple[Pack, ...], cosine: Pack, sine: Pack) -> tuple[Pack, Pack]:
    """Mean and variance of a leg's loadings along the axis."""
    mean = leg[1] * cosine + leg[2] * sine
    square = (leg[3] * cosine + 2.0 * leg[4] * sine) * cosine + leg[5] * sine * sine
    return mean, square - mean * mean


@step
def _payoff(
    flows: Records, coefficients: Floats, lane: int, cosine: Pack, sine: Pack, z: float
) -> Pack:
    total = spread(0.0)
    for j in range(len(flows)):
        along = flows[j].first * cosine + flows[j].second * sine
        growth = exp2(LOG2_E * along * (z - 0.5 * along))
        total += coefficients[j, 0] * load(flows[j].bond, lane) * growth
    return total


@step
def series_order(widest: float) -> int:
    """How far to take Taylor's series of Φ(u - z) in u, for |u| ≤ widest; 0 if too far.

    Cramér's bound on Hermite functions limits the error. Far in the tails, where φ is next to
    nothing, the boundary must still be found, so the last term has to be small beside φ too.
    """
    error, in_tail = 0.44 * widest, 1.0
    for order in range(1, _LONGEST_SERIES + 1):
        error *= widest * math.sqrt(order) / (order + 1)
        in_tail *= widest * (REACH + widest) / order
        if error < SERIES_TOLERANCE and in_tail < 1e-4:
            return max(order, 2)
    return 0


@step
def evaluate(
    flows: Records,
    coefficients: Floats,
    lane: int,
    edge: Edge,
    node: int,
    order: int,
    bumped: bool,
    work: Record,
) -> tuple[Pack, Pack, Pack, Pack]:
    """The closed form up to the boundary, and f, f' and f'' there, times φ.

    Node 0 is the rule with one node. If ``bumped``, each flow keeps its own share of the first
    three, with its intrinsic value in the first.
    """
    # Term n of the series is φ(z) He_(n-1)(z) uⁿ / n!.
    store(work.series, 0, 0, edge.side * edge.tail)
    hermite, before = edge.density, spread(0.0)
    for n in range(1, order + 1):
        store(work.series, n, 0, hermite * (1.0 / n))
        hermite, before = (edge.boundary * hermite - before) * (1.0 / n), hermite

    closed = level = rise = bend = tilt = warp = spread(0.0)
    for j in range(len(flows)):
        flow, coefficient = flows[j], coefficients[j, 0]
        along = flow.first * load(work.cosine, lane) + flow.second * load(work.sine, lane)
        if order:
            height = load(work.series, order, 0)
            mass = height * along + load(work.series, order - 1, 0)
            for n in range(order - 2, -1, -1):
                height = height * along + mass
                mass = mass * along + load(work.series, n, 0)
        else:
            mass, height = normal(edge.side * (along - edge.boundary))
            mass *= edge.side
        across = flow.second * load(work.cosine, lane) - flow.first * load(work.sine, lane)
        bond = load(flow.bond, lane)
        scale = bond * exp2(across * LOG2_E * (NODES[node] - 0.5 * across)) if node else bond
        probability, density = scale * mass, scale * height
        slope = density * along
        if bumped:
            store(flow.probability, 0, probability + where(edge.side < 0.0, bond, 0.0))
            store(flow.density, 0, density)
            store(flow.slope, 0, slope)
        closed += coefficient * probability
        level += coefficient * density
        rise += coefficient * slope
        bend += coefficient * slope * along
        leaning = coefficient * density * across
        tilt += leaning
        warp += leaning * across
    if node == 0:
        # One node takes the mean over the second axis. What varies along it blurs the boundary,
        # which adds half its variance over the slope.
        per_rise = 1.0 / max(rise, TINY)
        tilt, warp = tilt * per_rise, warp * per_rise
        closed += 0.5 * rise * min(tilt * tilt + 0.5 * warp * warp, 1.0)
    return closed, level, rise, bend
