"""Exponential, logarithm and normal distribution, without branches or library calls.

Numba calls the scalar C library for these, which stops a loop over paths from vectorising.
"""

import math
from typing import Any

import numpy as np

from xva_kernels.intrinsics import (
    bits_of_double,
    bits_of_single,
    double_from_bits,
    polynomial,
    single_from_bits,
)
from xva_kernels.jit import inline

PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)
LOG2_E = 1 / math.log(2)

_LOG_TWO = math.log(2)
_LOG_TWO_HIGH = round(_LOG_TWO * 2**32) / 2**32  # short, so that whole multiples are exact
_LOG_TWO_LOW = (_LOG_TWO - _LOG_TWO_HIGH) + 2.3190468138462996e-17
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_SMALL_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(1, 7))
_LOG_SERIES = tuple(2 / (2 * n + 1) for n in range(10))
_SINGLE_LOG2_SERIES = tuple(term / _LOG_TWO for term in _LOG_SERIES[:4])
_ROOT_HALF_DOUBLE = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROOT_HALF_SINGLE = int(np.float32(math.sqrt(0.5)).view(np.int32))

# 1 + r times the Chebyshev interpolant of (2^r - 1) / r, for |r| ≤ 1/2.
_POWER = (
    1.0, 0.6931471805599462, 0.24022650695910075, 0.05550410866465167,
    0.009618129107618665, 0.0013333558200794592, 0.00015403530424776529, 1.5252672924850737e-05,
    1.3215451633221434e-06, 1.0205905413765595e-07, 7.070977866508138e-09,
)  # fmt: skip
# Chebyshev interpolant of exp(z²/2) Φ(-z) / t in t - 1/2, where t = 5 / (5 + z) and 0 ≤ z ≤ 40.
_TAIL = (
    0.15383860995001522, 0.2661530011558846, 0.3962444927739355, 0.501653050714693,
    0.5280651719910159, 0.4423592841763486, 0.26617684470431874, 0.07663058616854726,
    -0.04085073876764179, -0.0558006606631912, -0.012160669778154255, 0.020419153744424157,
    0.013644230403145028, -0.006771606896221606, -0.008780501269870882, 0.0030887158947654828,
    0.004095131264804128, -0.002187881299655551,
)  # fmt: skip
# Chebyshev interpolant of Φ⁻¹((1 + v) / 2) / v in sqrt(3 - log2(1 - v²)) - 3.5.
_QUANTILE = (
    3.34819008, 1.33385766, -0.0198909857, -0.0162303139, 0.0185271831, -0.00929809449,
    0.000869989056, 0.00195864599, -0.000965854407, -0.000106640007, 0.000178675471,
    -1.91260454e-05, -1.23575429e-05, 2.61170129e-06,
)  # fmt: skip


@inline
def clamp(value: float, low: float, high: float) -> float:
    """``value`` kept within the bounds. NaN passes through."""
    value = low if value < low else value
    return high if value > high else value


@inline
def positive_part(value: float) -> float:
    """max(value, 0). NaN passes through."""
    return 0.0 if value < 0.0 else value


@inline
def _power_of_two(shifted: float, rest: float) -> float:
    scale: float = double_from_bits((bits_of_double(shifted) + 1023) << 52)
    series: float = polynomial(rest, _POWER)
    return series * scale


@inline
def exp2(x: float) -> float:
    """2^x. Where the caller can scale its coefficients by LOG2_E, this is the cheaper one."""
    x = clamp(x, -1023.0, 1024.0)
    shifted = x + _ROUNDER
    return _power_of_two(shifted, x - (shifted - _ROUNDER))


@inline
def exp(x: float) -> float:
    """e^x to 1e-14 relative; 0 below -709 and infinite above 709.5."""
    x = clamp(x, -709.0, 710.0)
    shifted = x * LOG2_E + _ROUNDER
    whole = shifted - _ROUNDER
    return _power_of_two(shifted, ((x - whole * _LOG_TWO_HIGH) - whole * _LOG_TWO_LOW) * LOG2_E)


@inline
def small_expm1(x: float) -> float:
    """e^x - 1, to 1e-17 for |x| ≤ 0.01 and to 1e-10 for |x| ≤ 0.1."""
    series: float = polynomial(x, _SMALL_EXP_SERIES)
    return x * series


@inline
def log(x: float) -> float:
    """The natural logarithm of a positive, normal number."""
    bits = bits_of_double(x)
    exponent = (bits - _ROOT_HALF_DOUBLE) >> 52
    mantissa = double_from_bits(bits - (exponent << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = polynomial(ratio * ratio, _LOG_SERIES)
    result: float = np.int32(exponent) * _LOG_TWO + ratio * series
    return result


# The next functions come in halves. One long chain of dependent steps stalls the processor, so
# the hottest loops run each half over all lanes in turn.


@inline
def bell(z: float) -> float:
    return exp2(z * z * (-0.5 * LOG2_E))


@inline
def tail_over_bell(z: float) -> float:
    t = 5.0 / (5.0 + abs(z))
    series: float = polynomial(t - 0.5, _TAIL)
    return t * series


@inline
def normal(z: float) -> tuple[float, float]:
    """Φ(z) and φ(z). The lower tail keeps a relative accuracy of 1e-12."""
    height = bell(z)
    tail = height * tail_over_bell(z)
    return (1.0 - tail if z > 0.0 else tail), height * PEAK_DENSITY


@inline
def _both_tails(word: Any) -> Any:
    steps = np.int32(~word) if np.int32(word) < 0 else np.int32(word)
    return (np.float32(steps) + np.float32(0.5)) * np.float32(2.0**-31)


@inline
def quantile_depth(word: Any) -> Any:
    one, tails = np.float32(1.0), _both_tails(word)
    bits = bits_of_single(tails * (np.float32(2.0) - tails))
    exponent = np.int32(np.int32(bits - _ROOT_HALF_SINGLE) >> 23)
    mantissa = single_from_bits(np.int32(bits - (exponent << 23)))
    ratio = (mantissa - one) / (mantissa + one)
    log2 = np.float32(exponent) + ratio * polynomial(ratio * ratio, _SINGLE_LOG2_SERIES)
    return np.float32(3.0) - log2


@inline
def quantile_from_depth(word: Any, depth: Any) -> Any:
    """Φ⁻¹((word + 1/2) / 2³²) for a 32-bit word, to 2e-6.

    Single precision doubles the vector width, and its error is far below any sampling error.
    """
    series = polynomial(np.sqrt(depth) - np.float32(3.5), _QUANTILE)
    size = (np.float32(1.0) - _both_tails(word)) * series
    return size if np.int32(word) < 0 else -size
