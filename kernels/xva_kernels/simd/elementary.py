"""Exponential, logarithm and normal distribution, without branches or library calls.

Each takes a pack. Those in double precision also take a plain number.
"""

import math

import numpy as np

from xva_kernels.compiler.jit import inline
from xva_kernels.simd.packs import Pack, convert, polynomial, reinterpret, where

PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)
LOG2_E = 1 / math.log(2)

_LOG_TWO = math.log(2)
_LOG_TWO_HIGH = round(_LOG_TWO * 2**32) / 2**32  # short, so that whole multiples are exact
_LOG_TWO_LOW = (_LOG_TWO - _LOG_TWO_HIGH) + 2.3190468138462996e-17
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves the nearest integer, biased, in the low bits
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
# Chebyshev interpolants of sin(πt/2) / t and cos(πt/2) in t², for |t| ≤ 1.
_SINE = (1.57079632, -0.64596376, 0.0796899183, -0.00467414384, 0.000151671704)
_COSINE = (0.999999953, -1.2336982, 0.253650674, -0.0208105152, 0.000858134467)


@inline
def clamp(value: Pack, low: Pack, high: Pack) -> Pack:
    """Keeps ``value`` within the bounds. NaN passes through."""
    value = where(value < low, low, value)
    return where(value > high, high, value)


@inline
def positive_part(value: Pack) -> Pack:
    """Returns max(value, 0). NaN passes through."""
    return where(value < 0.0, 0.0, value)


@inline
def _power_of_two(shifted: Pack, rest: Pack) -> Pack:
    """Returns 2^(n + rest) for |rest| ≤ 1/2, where ``shifted`` is the integer n plus _ROUNDER."""
    scale = reinterpret(reinterpret(shifted, np.int64) << 52, np.float64)
    return polynomial(rest, _POWER) * scale


@inline
def exp2(x: Pack) -> Pack:
    """Returns 2^x. It is cheaper than `exp` if the caller can scale its coefficients by LOG2_E."""
    x = clamp(x, -1023.0, 1024.0)
    shifted = x + _ROUNDER
    return _power_of_two(shifted, x - (shifted - _ROUNDER))


@inline
def exp(x: Pack) -> Pack:
    """Returns e^x to 1e-14 relative; 0 below -709 and infinite above 709.5."""
    x = clamp(x, -709.0, 710.0)
    shifted = x * LOG2_E + _ROUNDER
    whole = shifted - _ROUNDER
    return _power_of_two(shifted, ((x - whole * _LOG_TWO_HIGH) - whole * _LOG_TWO_LOW) * LOG2_E)


@inline
def small_exp(x: Pack) -> Pack:
    """Returns e^x by Taylor's series: to rounding for |x| ≤ 0.001, to 1e-12 for |x| ≤ 0.01."""
    return 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))


@inline
def log(x: Pack) -> Pack:
    """Returns the natural logarithm of a positive number that is not subnormal."""
    bits = reinterpret(x, np.int64)
    exponent = (bits - _ROOT_HALF_DOUBLE) >> 52
    mantissa = reinterpret(bits - (exponent << 52), np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    whole = convert(convert(exponent, np.int32), np.float64)
    return whole * _LOG_TWO + ratio * polynomial(ratio * ratio, _LOG_SERIES)


@inline
def normal(z: Pack) -> tuple[Pack, Pack]:
    """Returns the normal Φ(z) and φ(z). The lower tail keeps a relative accuracy of 1e-12."""
    height = exp2(z * z * (-0.5 * LOG2_E))
    t = 5.0 / (5.0 + abs(z))
    tail = height * t * polynomial(t - 0.5, _TAIL)
    return where(z > 0.0, 1.0 - tail, tail), height * PEAK_DENSITY


# The rest turns 32-bit words into draws. Single precision doubles the lanes in a register, and its
# error is far below any sampling error.


@inline
def _single_log2(x: Pack) -> Pack:
    bits = reinterpret(x, np.int32)
    exponent = (bits - _ROOT_HALF_SINGLE) >> 23
    mantissa = reinterpret(bits - (exponent << 23), np.float32)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return convert(exponent, np.float32) + ratio * polynomial(ratio * ratio, _SINGLE_LOG2_SERIES)


@inline
def _uniform(word: Pack) -> Pack:
    """Returns a uniform draw from the low 31 bits: above 0, and at most 1."""
    return convert(reinterpret(word & 0x7FFFFFFF, np.int32), np.float32) * 2.0**-31 + 2.0**-32


@inline
def quantile(word: Pack) -> Pack:
    """Returns Φ⁻¹((word + 1/2) / 2³²) to 2e-6, from a Chebyshev interpolant."""
    upper = reinterpret(word, np.int32) < 0
    tails = _uniform(where(upper, ~word, word))
    depth = 3.0 - _single_log2(tails * (2.0 - tails))
    size = (1.0 - tails) * polynomial(math.sqrt(depth) - 3.5, _QUANTILE)
    return where(upper, size, -size)


@inline
def normal_pair(radius: Pack, angle: Pack) -> tuple[Pack, Pack]:
    """Returns two independent normals from two random words, by the Box-Muller transform.

    The angle covers half a turn, and the top bit of ``radius`` negates both.
    """
    length = math.sqrt(_single_log2(_uniform(radius)) * (-2 * _LOG_TWO))
    length = reinterpret(reinterpret(length, np.uint32) ^ (radius & 0x80000000), np.float32)
    turn = convert(reinterpret(angle, np.int32), np.float32) * 2.0**-31
    return length * polynomial(turn * turn, _COSINE), length * turn * polynomial(turn * turn, _SINE)
