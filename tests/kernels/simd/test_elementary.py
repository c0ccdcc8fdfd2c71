"""The functions on packs against SciPy's."""

import numba
import numpy as np
import pytest
from scipy import special, stats

from xva_kernels.simd import elementary
from xva_kernels.simd.packs import WIDTH, load, store


def over(function, dtype=np.float64):
    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def apply(inputs):
        outputs = np.empty(len(inputs), dtype)
        for i in range(0, len(inputs), WIDTH):
            store(outputs, i, function(load(inputs, i)))
        return outputs

    return lambda inputs: apply(np.pad(inputs, (0, -len(inputs) % WIDTH)))[: len(inputs)]


def test_exp():
    exp, x = over(elementary.exp), np.linspace(-700, 700, 200_001)
    np.testing.assert_allclose(exp(x), np.exp(x), rtol=2e-14)
    np.testing.assert_equal(exp(np.array([0, -800, 800, np.nan])), [1, 0, np.inf, np.nan])
    singly = numba.njit(lambda value: elementary.exp(value), fastmath={"contract"})
    np.testing.assert_allclose([singly(value) for value in x[::999]], np.exp(x[::999]), rtol=2e-14)


def test_log():
    log, x = over(elementary.log), np.geomspace(1e-300, 1e300, 200_001)
    np.testing.assert_allclose(log(x), np.log(x), rtol=1e-14, atol=1e-15)


def test_normal_distribution_keeps_its_lower_tail():
    normal = elementary.normal
    probability = over(numba.njit(lambda z: normal(z)[0], inline="always"))
    z = np.linspace(-37, 9, 100_001)
    np.testing.assert_allclose(probability(z), special.ndtr(z), rtol=1e-12)


def test_normal_quantile():
    quantile = over(elementary.quantile, np.float32)
    lower = np.unique(np.geomspace(1, 2**31, 100_001).astype(np.uint32) - 1)
    expected = special.ndtri((lower + 0.5) / 2**32)
    assert quantile(lower) == pytest.approx(expected, rel=2e-6, abs=2e-7)
    np.testing.assert_array_equal(quantile(~lower), -quantile(lower))


def test_a_pair_of_normals_is_box_and_mullers():
    radii, angles = np.random.default_rng(0).integers(2**32, size=(2, 4096), dtype=np.uint32)
    radii[:4], angles[:4] = [0, 2**31, 2**31 - 1, 2**32 - 1], [0, 2**31, 2**31 - 1, 2**32 - 1]

    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def pairs(radii, angles):
        out = np.empty((2, len(radii)), np.float32)
        for i in range(0, len(radii), WIDTH):
            first, second = elementary.normal_pair(load(radii, i), load(angles, i))
            store(out, 0, i, first)
            store(out, 1, i, second)
        return out

    length = stats.rayleigh.isf((radii % 2**31 + 0.5) / 2**31) * np.where(radii >> 31, -1, 1)
    turn = np.pi * angles.view(np.int32) / 2**32
    # A uniform near 1 has seven digits, and the length is the root of its distance from 1.
    allowed = 2e-6 + 1e-7 / np.abs(length)
    assert np.all(np.abs(pairs(radii, angles) - length * [np.cos(turn), np.sin(turn)]) < allowed)
