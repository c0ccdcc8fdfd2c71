"""The swaption integral's sums over flows, for one pack of paths.

`xva_kernels.swaption.integral` defines the notation: the payoff f, the flows' values w_j and
loadings l_j, the axis z and the exercise boundary z*.
"""

import math
from typing import NamedTuple

from xva_kernels.arrays import BLOCK, Floats, Record, Records, record
from xva_kernels.compiler.jit import inline, step
from xva_kernels.simd.elementary import LOG2_E, clamp, exp2, log, normal
from xva_kernels.simd.packs import WIDTH, Pack, any_lane, broadcast, load, store, where
from xva_kernels.swaption.quadrature import NODES

TINY = 1e-300
# Normal mass beyond this many standard deviations is below 1e-17.
REACH = 8.5
# A series for Φ errs by less than this. A longer one would cost as much as Φ itself.
SERIES_TOLERANCE = 1e-12
_LONGEST_SERIES = 20
CORRECTION_TERMS = 7

# One flow. The caller fills its loadings l_j = (first, second) and its bond on each path; w_j is
# the bond times the flow's coefficient.
FLOW = record(
    floats="first second", bond=(BLOCK,), probability=(WIDTH,), density=(WIDTH,), slope=(WIDTH,)
)

# ``intrinsic`` ends up holding Σ w_j, and ``deviation`` roughly the standard deviation of f. The
# rest is scratch.
INTEGRAL_WORK = record(
    intrinsic=(BLOCK,),
    deviation=(BLOCK,),
    side=(BLOCK,),
    cosine=(BLOCK,),
    sine=(BLOCK,),
    irregular=(BLOCK,),
    series=(_LONGEST_SERIES + 1, WIDTH),
    correction_series=(CORRECTION_TERMS, WIDTH),
)


class TrialBoundary(NamedTuple):
    """A trial boundary z, with Φ(-side · z) as ``tail`` and φ(z) as ``density``.

    ``side`` is 1 where the option is out of the money, so that z > z* is integrated, and -1
    otherwise.
    """

    boundary: Pack
    side: Pack
    tail: Pack
    density: Pack


@step
def choose_axis(
    flows: Records, coefficients: Floats, lane: int, reach: float, work: Record
) -> Pack:
    """Chooses the axis z along which f rises fastest, and returns a first guess of z*.

    A leg is the flows of one sign, and the guess treats each leg as nearly lognormal. ``work`` gets
    the axis as a cosine and a sine, the intrinsic value, the side to integrate, and a flag for each
    irregular path, whose payoff may cross zero twice.
    """
    gains = _leg(flows, coefficients, lane, 1.0)
    losses = _leg(flows, coefficients, lane, -1.0)
    first = gains[1] - losses[1] + 1e-150
    second = gains[2] - losses[2]
    slope = math.sqrt(first * first + second * second)
    per_slope = 1.0 / slope
    cosine, sine = first * per_slope, second * per_slope
    gain_mean, gain_variance = _along(gains, cosine, sine)
    loss_mean, loss_variance = _along(losses, cosine, sine)
    z = clamp(0.5 * (gain_mean + loss_mean) - log(gains[0] / losses[0]) * per_slope, -reach, reach)
    convexity = gain_variance * ((z - gain_mean) * (z - gain_mean) - 1.0)
    convexity -= loss_variance * ((z - loss_mean) * (z - loss_mean) - 1.0)
    correction = where(abs(z) < reach, clamp(0.5 * convexity * per_slope, -1.0, 1.0), 0.0)
    store(work.cosine, lane, cosine)
    store(work.sine, lane, sine)
    store(work.intrinsic, lane, gains[0] - losses[0])
    store(work.deviation, lane, slope * math.sqrt(gains[0] * losses[0]))
    store(work.side, lane, where(gains[0] > losses[0], -1.0, 1.0))
    # The legs' log-ratio is about a parabola in z. If it turns within reach, f may have two roots.
    irregular = abs(gain_variance - loss_variance) * REACH > slope
    if any_lane(irregular):
        low = _payoff(flows, coefficients, lane, cosine, sine, -reach)
        irregular &= ~(
            (low < 0.0) & (_payoff(flows, coefficients, lane, cosine, sine, reach) > 0.0)
        )
    store(work.irregular, lane, where(irregular, 1.0, 0.0))
    return clamp(z - correction, -reach, reach)


@step
def _leg(flows: Records, coefficients: Floats, lane: int, sign: float) -> tuple[Pack, ...]:
    """Returns the value of the flows of one sign, and the first two moments of their loadings.

    The moments are weighted by value. With l = (l₁, l₂), the result is

        (value, E l₁, E l₂, E l₁², E l₁l₂, E l₂²).
    """
    total = broadcast(TINY)
    first = second = first_square = product = second_square = broadcast(0.0)
    for j in range(len(flows)):
        flow = flows[j]
        size = sign * coefficients[j, 0]
        if size > 0.0:
            bond = load(flow.bond, lane)
            on_first = size * flow.first
            on_second = size * flow.second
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
    """Returns the mean and variance of a leg's loadings along the axis."""
    mean = leg[1] * cosine + leg[2] * sine
    square = (leg[3] * cosine + 2.0 * leg[4] * sine) * cosine + leg[5] * sine * sine
    return mean, square - mean * mean


@step
def _payoff(
    flows: Records, coefficients: Floats, lane: int, cosine: Pack, sine: Pack, z: float
) -> Pack:
    """Returns f(z) on the axis."""
    total = broadcast(0.0)
    for j in range(len(flows)):
        along = flows[j].first * cosine + flows[j].second * sine
        growth = exp2(LOG2_E * along * (z - 0.5 * along))
        total += coefficients[j, 0] * load(flows[j].bond, lane) * growth
    return total


@step
def series_order(widest: float) -> int:
    """Returns the order at which to cut Taylor's series of Φ(u - z) in u, for |u| ≤ ``widest``.

    It is 0 if the series would be too long, and Φ is then evaluated directly. Cramér's bound on
    Hermite functions limits the error. Far in the tails, where φ is next to nothing, the boundary
    must still be found, so the last term has to be small beside φ too.
    """
    error = 0.44 * widest
    in_tail = 1.0
    for order in range(1, _LONGEST_SERIES + 1):
        error *= widest * math.sqrt(order) / (order + 1)
        in_tail *= widest * (REACH + widest) / order
        if error < SERIES_TOLERANCE and in_tail < 1e-4:
            return max(order, 2)
    return 0


@step
def sum_at_boundary(
    flows: Records,
    coefficients: Floats,
    lane: int,
    trial: TrialBoundary,
    node: int,
    order: int,
    bumped: bool,
    work: Record,
) -> tuple[Pack, Pack, Pack, Pack]:
    """Returns (closed_form, payoff, slope, curvature) at a trial boundary and quadrature node.

    Node 0 is the rule with one node. It adds the second-order correction for the second axis v,

        slope · (slope_across² + curvature_across² / 2) / 2,

    where slope_across is (∂f/∂v) / f' and curvature_across is (∂²f/∂v²) / f'. If ``bumped``, each
    flow keeps its own term of the first three sums, with its intrinsic value in the first.
    """
    # Term n of the series is φ(z) He_(n-1)(z) uⁿ / n!.
    store(work.series, 0, 0, trial.side * trial.tail)
    hermite = trial.density
    before = broadcast(0.0)
    for n in range(1, order + 1):
        store(work.series, n, 0, hermite * (1.0 / n))
        hermite, before = (trial.boundary * hermite - before) * (1.0 / n), hermite

    closed_form = payoff = slope = curvature = slope_across = curvature_across = broadcast(0.0)
    for j in range(len(flows)):
        flow = flows[j]
        coefficient = coefficients[j, 0]
        along = flow.first * load(work.cosine, lane) + flow.second * load(work.sine, lane)
        if order:
            height = load(work.series, order, 0)
            mass = height * along + load(work.series, order - 1, 0)
            for n in range(order - 2, -1, -1):
                height = height * along + mass
                mass = mass * along + load(work.series, n, 0)
        else:
            mass, height = normal(trial.side * (along - trial.boundary))
            mass *= trial.side
        across = flow.second * load(work.cosine, lane) - flow.first * load(work.sine, lane)
        bond = load(flow.bond, lane)
        scale = bond * exp2(across * LOG2_E * (NODES[node] - 0.5 * across)) if node else bond
        probability, density = scale * mass, scale * height
        flow_slope = density * along
        if bumped:
            store(flow.probability, 0, probability + where(trial.side < 0.0, bond, 0.0))
            store(flow.density, 0, density)
            store(flow.slope, 0, flow_slope)
        closed_form += coefficient * probability
        payoff += coefficient * density
        slope += coefficient * flow_slope
        curvature += coefficient * flow_slope * along
        term_across = coefficient * density * across
        slope_across += term_across
        curvature_across += term_across * across
    if node == 0:
        # One node takes the mean over the second axis. What varies along it moves the boundary,
        # which adds half the variance of f there, over the slope.
        per_slope = 1.0 / max(slope, TINY)
        slope_across, curvature_across = slope_across * per_slope, curvature_across * per_slope
        closed_form += (
            0.5
            * slope
            * min(slope_across * slope_across + 0.5 * curvature_across * curvature_across, 1.0)
        )
    return closed_form, payoff, slope, curvature
