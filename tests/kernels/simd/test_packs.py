"""Operations on packs against NumPy's on arrays."""

import math

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from xva_kernels.simd.packs import WIDTH, add_to, any_lane, convert, load, store, where

LEFT = np.resize([-2.5, -0.0, 1.0, 3.0, np.inf, np.nan, 7.0, 0.25], WIDTH)
RIGHT = np.resize([4.0, 2.0, 1.0, -1.0, 1.0, 1.0, np.nan, -0.5], WIDTH)
WORDS = np.resize(np.array([0, 1, 2**31, 2**32 - 1, 12345, 2**31 - 1, 7, 2**20], np.uint32), WIDTH)


@numba.njit
def arithmetic(left, right, out):
    a, b = load(left, 0), load(right, 0)
    store(out, 0, 0, (a + b) * (2 - a) / b)
    store(out, 1, 0, math.sqrt(abs(-a)))
    store(out, 2, 0, min(a, b))
    store(out, 3, 0, max(a, 1.0))
    store(out, 4, 0, where((a < b) | ~(a >= 1.0) & (b > 0), a, -1.0))
    store(out, 5, 0, a)
    add_to(out, 5, 0, b)
    return any_lane(a > 1e300), any_lane(b > 4.0)


def test_arithmetic_and_nan():
    out = np.empty((6, WIDTH))
    assert arithmetic(LEFT, RIGHT, out) == (True, False)
    expected = [
        (LEFT + RIGHT) * (2 - LEFT) / RIGHT,
        np.sqrt(np.abs(LEFT)),
        list(map(min, LEFT, RIGHT)),
        [max(value, 1.0) for value in LEFT],
        np.where((LEFT < RIGHT) | ~(LEFT >= 1) & (RIGHT > 0), LEFT, -1),
        LEFT + RIGHT,
    ]
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("dtype", [np.uint32, np.int32])
def test_integers_wrap_and_keep_their_sign(dtype):
    @numba.njit
    def mix(words, out):
        word = load(words, 0)
        store(out, 0, where(word > 5, (word ^ word >> 3) * 0x7654321, word << 4))

    words, out = WORDS.view(dtype), np.empty(WIDTH, dtype)
    mix(words, out)
    np.testing.assert_array_equal(
        out, np.where(words > 5, (words ^ words >> 3) * 0x7654321, words << 4)
    )


def test_what_would_read_or_write_the_wrong_bytes_does_not_compile():
    copy = numba.njit(lambda source, target: store(target, 0, load(source, 0)))
    singles, target = RIGHT.astype(np.float32), np.empty(WIDTH)
    for source in (np.zeros(2 * WIDTH)[::2], np.zeros((1, WIDTH)), singles):
        with pytest.raises(TypingError):
            copy(source, target)
    numba.njit(lambda a, b: store(b, 0, convert(load(a, 0), np.float64)))(singles, target)
    np.testing.assert_array_equal(target, RIGHT)
