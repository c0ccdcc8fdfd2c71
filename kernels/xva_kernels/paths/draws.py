"""Standard normal draws that depend on the seed, the path and the node alone, not on the thread.

Coarse nodes of the Brownian bridge take Sobol points under Owen scrambling, with the direction
numbers of Joe and Kuo (2008). The other nodes take a counter-based hash and the Box-Muller
transform.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xva_kernels.arrays import BLOCK
from xva_kernels.compiler.jit import inline, step
from xva_kernels.simd.elementary import normal_pair, quantile
from xva_kernels.simd.packs import WIDE, Pack, load_wide, store, wide_packs

# A scramble is one independent Owen scrambling of the Sobol sequence, and drives one group of
# paths. Path p is point p // SCRAMBLES of scramble p % SCRAMBLES, so any prefix of paths is
# balanced.
SCRAMBLES = 16
SOBOL_DIMENSIONS = 384

_BITS = 32
_POINTS = BLOCK // SCRAMBLES
_PAIRS = 3 * BLOCK // 2
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

# One block's generator state. The two normals of a Box-Muller pair lie in opposite halves of
# ``normals``.
DRAWS = np.dtype(
    [
        ("normals", np.float32, (3 * BLOCK,)),
        ("pair_keys", np.uint32, (4, _PAIRS)),
        ("mirror", np.uint32, (WIDE,)),
        ("scramble_keys", np.uint32, (4, WIDE)),
        ("digits", np.uint32, (BLOCK,)),
        ("scrambles_seed", np.uint64),
        ("nodes_seed", np.uint64),
        ("first_point", np.int64),
        ("padding", np.int64, (5,)),
    ],
    align=True,
)


@functools.cache
def sobol_directions() -> NDArray[np.uint32]:
    """Returns the direction numbers (dimension, bit), leading binary digit in the lowest bit."""
    text = Path(__file__).with_name("sobol_directions.txt").read_text(encoding="ascii")
    lines = [line.split() for line in text.splitlines() if not line.startswith("#")]
    polynomials = np.array([1] + [int(line[0]) for line in lines])
    degrees = np.array([_BITS] + [len(line) - 1 for line in lines])
    # One row for each bit, after as many empty rows as the recurrence may look back.
    most = degrees[1:].max()
    dimensions = np.arange(SOBOL_DIMENSIONS)
    numbers = np.zeros((most + _BITS, SOBOL_DIMENSIONS), np.int64)
    given = [1] * _BITS + [int(number) for line in lines for number in line[1:]]
    numbers[most:].T[np.arange(_BITS) < degrees[:, None]] = given
    back = np.arange(most, 0, -1)[:, None]
    taps = (back <= degrees) & (polynomials >> np.maximum(degrees - back, 0))
    for bit in range(1, _BITS):
        earlier = np.bitwise_xor.reduce((numbers[bit : most + bit] << back) * taps)
        earlier ^= numbers[most + np.maximum(bit - degrees, 0), dimensions]
        numbers[most + bit] = np.where(degrees <= bit, earlier, numbers[most + bit])
    aligned = numbers[most:].T << np.arange(_BITS - 1, -1, -1)
    return np.ascontiguousarray(_reverse_bits(aligned.astype(np.uint32)))


@inline
def _mix(key: Any) -> Any:
    """Returns SplitMix64's hash of ``key`` (Steele, Lea and Flood, with Stafford's constants)."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inline
def _random_word(stream: Any, position: int) -> Any:
    """Returns the 64 random bits at ``position`` in the SplitMix64 stream seeded ``stream``."""
    return _mix(stream + np.uint64(position + 1) * _GOLDEN)


@inline
def _reverse_bits(word: Pack) -> Pack:
    word = (word >> 1) & 0x55555555 | (word & 0x55555555) << 1
    word = (word >> 2) & 0x33333333 | (word & 0x33333333) << 2
    word = (word >> 4) & 0x0F0F0F0F | (word & 0x0F0F0F0F) << 4
    word = (word >> 8) & 0x00FF00FF | (word & 0x00FF00FF) << 8
    return word >> 16 | word << 16


@step
def start_block(draws: Any, seed: int, block: int, antithetic: bool) -> None:
    """Seeds the generator for one block of paths, and gives each pair of normals its hash keys.

    Antithetic paths 2k and 2k + 1 share their keys, and the second negates its normals.
    """
    draws.scrambles_seed = _random_word(np.uint64(seed), 0)
    draws.nodes_seed = _random_word(np.uint64(seed), 2)
    draws.first_point = block * _POINTS
    pairs_seed = _random_word(np.uint64(seed), 1)
    for pair in range(_PAIRS):
        mirrored = pair & 1 if antithetic else 0
        draws.mirror[pair % WIDE] = mirrored << 31
        for half in range(2):
            key = _random_word(pairs_seed, 2 * (block * _PAIRS + pair - mirrored) + half)
            draws.pair_keys[2 * half, pair] = key
            draws.pair_keys[2 * half + 1, pair] = key >> np.uint64(32) | np.uint64(1)


@inline
def _hashed(keys: NDArray[np.uint32], row: int, pair: int, node_key: Any) -> Pack:
    """Hashes the 64-bit key of a pair of normals and that of a node into one 32-bit word.

    Both are well mixed already, so two products suffice. The second factor is always odd.
    """
    factor = load_wide(keys, row + 1, pair) ^ (node_key >> np.uint64(32) << np.uint64(1))
    word = (load_wide(keys, row, pair) ^ node_key) * factor
    word = (word ^ word >> 16) * 0x9E3779B1
    return word ^ word >> 15


@step
def draw_pseudorandom(draws: Any, node: int) -> None:
    """Fills all three rows of normals for one node, by the Box-Muller transform."""
    for_radius = _random_word(draws.nodes_seed, 2 * node)
    for_angle = _random_word(draws.nodes_seed, 2 * node + 1)
    for pair in range(0, _PAIRS, WIDE):
        radius = _hashed(draws.pair_keys, 0, pair, for_radius) ^ load_wide(draws.mirror, 0)
        first, second = normal_pair(radius, _hashed(draws.pair_keys, 2, pair, for_angle))
        store(draws.normals, pair, first)
        store(draws.normals, _PAIRS + pair, second)


@step
def draw_sobol(draws: Any, row: int, dimension: int, directions: NDArray[np.uint32]) -> None:
    """Fills one row of normals from one coordinate of Owen-scrambled Sobol points."""
    keys = draws.scramble_keys
    for scramble in range(SCRAMBLES):
        for half in range(2):
            position = 2 * (dimension * SCRAMBLES + scramble) + half
            key = _random_word(draws.scrambles_seed, position)
            for lane in (scramble, scramble + SCRAMBLES):
                keys[2 * half, lane] = key
                keys[2 * half + 1, lane] = key >> np.uint64(32)
    for point in range(_POINTS):
        index = draws.first_point + point
        bit = 0
        digits = 0
        while index:
            digits ^= directions[dimension, bit] * (index & 1)
            index >>= 1
            bit += 1
        for scramble in range(SCRAMBLES):
            draws.digits[point * SCRAMBLES + scramble] = digits
    for lane in wide_packs():
        # Carries only move upward, so each step permutes a digit according to the digits before
        # it and nothing else: Owen's scrambling, by hashing.
        word = load_wide(draws.digits, lane) + load_wide(keys, 0, 0)
        word ^= word * (load_wide(keys, 1, 0) << 1)
        word = word * (load_wide(keys, 2, 0) | 1) + (load_wide(keys, 2, 0) >> 7)
        word ^= word * (load_wide(keys, 3, 0) << 1)
        store(draws.normals, row * BLOCK + lane, quantile(_reverse_bits(word)))
