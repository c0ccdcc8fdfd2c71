"""The vectorisable functions against SciPy's."""

import re

import numba
import numpy as np
import pytest
from scipy import special

from xva_kernels import elementary


def over(function, dtype=np.float64):
    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def apply(inputs):
        outputs = np.empty(len(inputs), dtype)
        for i in range(len(inputs)):
            outputs[i] = function(inputs[i])
        return outputs

    return apply


def assert_vectorised(compiled):
    """Holds on any processor: it looks at LLVM's instructions, not at one machine's assembly."""
    code = compiled.inspect_llvm(compiled.signatures[0])
    assert re.search(r"fmul[a-z ]* <(vscale x )?\d+ x (double|float)>", code)


def test_exp():
    exp, x = over(elementary.exp), np.linspace(-700, 700, 200_001)
    np.testing.assert_allclose(exp(x), np.exp(x), rtol=2e-14)
    np.testing.assert_equal(exp(np.array([0, -800, 800, np.nan])), [1, 0, np.inf, np.nan])
    assert_vectorised(exp)


def test_log():
    log, x = over(elementary.log), np.geomspace(1e-300, 1e300, 200_001)
    np.testing.assert_allclose(log(x), np.log(x), rtol=1e-14, atol=1e-15)
    assert_vectorised(log)


def test_normal_distribution_keeps_its_lower_tail():
    normal = elementary.normal
    probability = over(numba.njit(lambda z: normal(z)[0], inline="always"))
    z = np.linspace(-37, 9, 100_001)
    np.testing.assert_allclose(probability(z), special.ndtr(z), rtol=1e-12)
    assert_vectorised(probability)


def test_normal_quantile():
    first, second = elementary.quantile_depth, elementary.quantile_from_depth
    quantile = over(numba.njit(lambda word: second(word, first(word)), inline="always"), np.float32)
    lower = np.unique(np.geomspace(1, 2**31, 100_001).astype(np.uint32) - 1)
    expected = special.ndtri((lower + 0.5) / 2**32)
    assert quantile(lower) == pytest.approx(expected, rel=2e-6, abs=2e-7)
    np.testing.assert_array_equal(quantile(~lower), -quantile(lower))
    assert_vectorised(quantile)
