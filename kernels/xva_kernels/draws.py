"""Normal draws that belong to a (seed, path, node), whichever thread asks for them."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xva_kernels.elementary import quantile_depth, quantile_from_depth
from xva_kernels.jit import inline, step
from xva_kernels.layout import LANES

# Path p is point p // SCRAMBLES of scramble p % SCRAMBLES, so any prefix of paths is balanced.
SCRAMBLES = 16
SOBOL_DIMENSIONS = 384

_BITS = 32
_POINTS = LANES // SCRAMBLES
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

# One block's generator state.
DRAWS = np.dtype(
    [
        ("seed", np.uint64),
        ("first_point", np.int64),
        ("stream", np.uint64, (LANES,)),
        ("sign", np.float32, (3 * LANES,)),
        ("words", np.uint32, (4 * LANES,)),
        ("keys", np.uint32, (4, LANES)),
        ("normals", np.float32, (3 * LANES,)),
    ],
    align=True,
)


@functools.cache
def sobol_directions() -> NDArray[np.uint32]:
    """Direction numbers (dimension, bit), with the leading binary digit in the lowest bit."""
    text = Path(__file__).with_name("sobol_directions.txt").read_text(encoding="ascii")
    lines = [line.split() for line in text.splitlines() if not line.startswith("#")]
    polynomials = np.array([1] + [int(line[0]) for line in lines])
    degrees = np.array([_BITS] + [len(line) - 1 for line in lines])
    numbers = np.ones((SOBOL_DIMENSIONS, _BITS), np.int64)
    for row, line in enumerate(lines, start=1):
        numbers[row, : len(line) - 1] = line[1:]
    for bit in range(1, _BITS):
        rows = np.flatnonzero(degrees <= bit)
        back = np.arange(1, bit + 1)
        place = degrees[rows, None] - back
        used = (place >= 0) & (polynomials[rows, None] >> np.maximum(place, 0))
        earlier = (numbers[rows, :bit][:, ::-1] << back) * used
        numbers[rows, bit] = numbers[rows, bit - degrees[rows]] ^ np.bitwise_xor.reduce(earlier, 1)
    aligned = numbers << np.arange(_BITS - 1, -1, -1)
    return np.asarray(_reverse_bits(aligned.astype(np.uint32)))


@inline
def _mix(key: Any) -> Any:
    """The SplitMix64 output function of Steele, Lea and Flood, with Stafford's constants."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inline
def _random_word(stream: Any, position: int) -> Any:
    return _mix(stream + np.uint64(position + 1) * _GOLDEN)


@inline
def _reverse_bits(word: Any) -> Any:
    word = np.uint32((word >> 1) & 0x55555555 | (word & 0x55555555) << 1)
    word = np.uint32((word >> 2) & 0x33333333 | (word & 0x33333333) << 2)
    word = np.uint32((word >> 4) & 0x0F0F0F0F | (word & 0x0F0F0F0F) << 4)
    word = np.uint32((word >> 8) & 0x00FF00FF | (word & 0x00FF00FF) << 8)
    return np.uint32(word >> 16 | word << 16)


@step
def start_block(draws: Any, seed: int, block: int, antithetic: bool) -> None:
    """Give each path its own stream. Antithetic paths 2k and 2k + 1 share one, negated."""
    draws.seed = _random_word(np.uint64(seed), 0)
    draws.first_point = block * _POINTS
    paths = _random_word(np.uint64(seed), 1)
    for lane in range(LANES):
        mirrored = lane & 1 if antithetic else 0
        draws.stream[lane] = _random_word(paths, block * LANES + lane - mirrored)
        for row in range(3):
            draws.sign[row * LANES + lane] = 1 - 2 * mirrored


@step
def draw_pseudorandom(draws: Any, node: int) -> None:
    """Fill three rows of words from each path's stream."""
    for half in range(2):
        for lane in range(LANES):
            word = _random_word(draws.stream[lane], 2 * node + half)
            draws.words[2 * half * LANES + lane] = np.uint32(word)
            draws.words[(2 * half + 1) * LANES + lane] = np.uint32(word >> np.uint64(32))


@step
def draw_sobol(draws: Any, row: int, dimension: int, directions: NDArray[np.uint32]) -> None:
    """Fill one row of words with a coordinate of Sobol points, under nested scrambling."""
    for scramble in range(SCRAMBLES):
        for half in range(2):
            key = _random_word(draws.seed, 2 * (dimension * SCRAMBLES + scramble) + half)
            for point in range(_POINTS):
                draws.keys[2 * half, point * SCRAMBLES + scramble] = np.uint32(key)
                draws.keys[2 * half + 1, point * SCRAMBLES + scramble] = key >> np.uint64(32)
    for point in range(_POINTS):
        index, bit, digits = draws.first_point + point, 0, np.uint32(0)
        while index:
            if index & 1:
                digits = np.uint32(digits ^ directions[dimension, bit])
            index >>= 1
            bit += 1
        for scramble in range(SCRAMBLES):
            draws.words[row * LANES + point * SCRAMBLES + scramble] = digits
    for lane in range(LANES):
        # Carries only move upward, so each step permutes a digit according to the digits before
        # it and nothing else: Owen's scrambling, by hashing.
        word: Any = np.uint32(draws.words[row * LANES + lane] + draws.keys[0, lane])
        word = np.uint32(word ^ word * np.uint32(draws.keys[1, lane] << 1))
        word = np.uint32(word * np.uint32(draws.keys[2, lane] | 1))
        word = np.uint32(word + (draws.keys[2, lane] >> 7))
        word = np.uint32(word ^ word * np.uint32(draws.keys[3, lane] << 1))
        draws.words[row * LANES + lane] = _reverse_bits(word)


@step
def words_to_normals(draws: Any) -> None:
    for place in range(3 * LANES):
        draws.normals[place] = quantile_depth(draws.words[place])
    for place in range(3 * LANES):
        normal = quantile_from_depth(draws.words[place], draws.normals[place])
        draws.normals[place] = draws.sign[place] * normal
