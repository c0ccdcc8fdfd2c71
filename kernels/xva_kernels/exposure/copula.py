"""The weight that a Gaussian copula gives each path, if the counterparty defaults on a date."""

from typing import NamedTuple

from xva_kernels.arrays import INTEGRAL, Floats, Records, X, Y, record
from xva_kernels.compiler.jit import integer, parallel_kernel, prange, step
from xva_kernels.paths.prices import price_of, units_of
from xva_kernels.simd.elementary import log, normal
from xva_kernels.simd.packs import load, packs, store, where

# An exposure date, whose state is in ``state_row``. With F the factor, a path's weight is
# scale · (Φ(upper + slope · F) - Φ(lower + slope · F)). ``on_integral`` is the deflator's.
DEFAULT_DATE = record("state_row", "lower upper slope scale on_integral")

_LEAST_WEIGHT = 1e-100  # so that it has a logarithm


class Copula(NamedTuple):
    """The dates and the factor, which is on_x · x + on_y · y in currency number ``currency``.

    If ``priced_in`` is not -1, the factor is the log of that currency's price in this one instead.
    """

    dates: Records
    currency: int
    priced_in: int
    on_x: float
    on_y: float


@parallel_kernel
def weigh_deflators(copula: Copula, states: Floats, out: Floats) -> None:
    """Adds the log of each path's weight to the part of the log deflator that ∫(x + y) gives.

    The sums go to ``out`` (blocks, dates, BLOCK). Put in the place of ∫(x + y), with a coefficient
    of 1, they give a deflator that holds the weight.
    """
    for block in prange(len(out)):
        _weigh_block(copula, states, integer(block), out[block])


@step
def _weigh_block(copula: Copula, states: Floats, block: int, out: Floats) -> None:
    for index in range(len(copula.dates)):
        date = copula.dates[index]
        row = integer(date.state_row)
        state = states[copula.currency, block, row]
        for lane in packs():
            if copula.priced_in < 0:
                factor = copula.on_x * load(state, X, lane) + copula.on_y * load(state, Y, lane)
            else:
                price = price_of(states, (copula.currency, block, row), lane)
                factor = log(units_of(price, states, (copula.priced_in, block, row), lane))
            shift = date.slope * factor
            weight = date.scale * (normal(date.upper + shift)[0] - normal(date.lower + shift)[0])
            weight = where(weight < _LEAST_WEIGHT, _LEAST_WEIGHT, weight)
            discount = date.on_integral * load(states, 0, block, row, INTEGRAL, lane)
            store(out, index, lane, discount + log(weight))
