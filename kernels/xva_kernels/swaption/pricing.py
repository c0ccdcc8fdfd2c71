"""Option prices outside a simulation, each with as many quadrature nodes as it needs."""

from typing import NamedTuple

import numpy as np

from xva_kernels.arrays import BLOCK, Floats, Integers
from xva_kernels.compiler.jit import kernel, task
from xva_kernels.simd.elementary import positive_part
from xva_kernels.simd.packs import WIDTH
from xva_kernels.swaption.flow_sums import FLOW, INTEGRAL_WORK
from xva_kernels.swaption.integral import fill_time_values
from xva_kernels.swaption.quadrature import SIZES

# Two successive rules must agree this well, per unit of notional.
TOLERANCE = 1e-9


class Baskets(NamedTuple):
    """Options on flows, per unit of notional. Option i owns flows starts[i] to starts[i + 1]."""

    starts: Integers
    values: Floats  # (flows, scenarios): present values, of one sign in all scenarios
    loadings: Floats  # (flows, 2): on two independent standard normals, up to expiry


@kernel
def price_baskets(baskets: Baskets, prices: Floats, rules: Integers, errors: Floats) -> None:
    """Prices each option by the swaption integral, refining the quadrature until it converges.

    Fills ``prices`` (options, scenarios). For each option, ``rules`` gets the coarsest
    Gauss-Hermite rule that agrees with the next finer one, and ``errors`` the gap between the two.
    """
    for index in range(len(prices)):
        begin = baskets.starts[index]
        end = baskets.starts[index + 1]
        rules[index], errors[index] = _price(
            baskets.values[begin:end], baskets.loadings[begin:end], prices[index]
        )


@task
def _price(values: Floats, loadings: Floats, prices: Floats) -> tuple[int, float]:
    """Prices one option by ever finer rules until two agree. Returns the rule and its error."""
    count, lanes = values.shape
    flows = np.empty(count, FLOW)
    signs = np.empty((count, 1))
    work = np.empty(1, INTEGRAL_WORK)
    out = np.empty((1, BLOCK))
    spans = np.empty((1, 2), np.int64)
    for j in range(count):
        flows[j].first, flows[j].second = loadings[j, 0], loadings[j, 1]
        signs[j, 0] = 1.0 if values[j, 0] > 0.0 else -1.0
        for lane in range(lanes + -lanes % WIDTH):  # the last scenario fills up its pack
            flows[j].bond[lane] = abs(values[j, min(lane, lanes - 1)])

    error = np.inf
    for rule in range(len(SIZES)):
        fill_time_values(flows, signs, spans, rule, lanes, work[0], out)
        error = 0.0 if rule else np.inf
        for lane in range(lanes):
            price = positive_part(work[0].intrinsic[lane]) + positive_part(out[0, lane])
            error = max(error, abs(price - prices[lane]))
            prices[lane] = price
        if error < TOLERANCE:
            return rule - 1, error
    return len(SIZES) - 1, error
