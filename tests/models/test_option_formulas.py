"""Black, Bachelier and SABR. Expected values come from QuantLib unless a test says otherwise."""

import itertools

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from xva_cli.market.indices import PRESETS
from xva_cli.models.black import bachelier_time_value, black_time_value, implied_deviation
from xva_cli.models.interpolation import linear_weights
from xva_cli.models.sabr import SabrSurface, Smile, sabr_volatility


@pytest.mark.parametrize("strike", [0.01, 0.03, 0.05])
@pytest.mark.parametrize(
    ("ours", "theirs", "deviation"),
    [
        (black_time_value, ql.blackFormula, 0.4),
        (bachelier_time_value, ql.bachelierBlackFormula, 0.01),
    ],
)
def test_time_values_and_their_inverses(ours, theirs, deviation, strike):
    expected = theirs(ql.Option.Call if strike > 0.03 else ql.Option.Put, strike, 0.03, deviation)
    assert ours(0.03, strike, deviation) == pytest.approx(expected, rel=1e-10)
    assert implied_deviation(ours, 0.03, strike, expected) == pytest.approx(deviation, rel=1e-10)


def test_a_price_without_a_volatility_gives_nan():
    strikes, prices = np.array([0.02, 0.02, -0.01]), np.array([0.0, 0.021, 0.001])
    assert np.isnan(implied_deviation(black_time_value, 0.03, strikes, prices)).all()


def test_sabr_volatility():
    cases = itertools.product(
        [-0.02, 0.01, 0.01001, 0.06], [0.1, 30], [0, 0.5, 1], [0, 0.4], [-0.9, 0, 0.6]
    )
    for strike, years, beta, nu, rho in cases:
        alpha = 0.006 / 0.04**beta
        expected = ql.shiftedSabrVolatility(strike, 0.01, years, alpha, beta, nu, rho, 0.03)
        ours = sabr_volatility(0.04, strike + 0.03, years, beta, np.array([alpha, nu, rho]))
        assert ours == pytest.approx(expected, rel=1e-9)


def test_interpolation_is_exact_for_a_bilinear_function_on_a_grid_with_a_gap():
    def function(at):
        return 1 + 2 * at[:, 0] - at[:, 1] + 0.5 * at[:, 0] * at[:, 1]

    knots = np.array([[1, 1], [1, 3], [1, 9], [4, 1], [4, 9]], float)
    points = np.array([[2, 2], [0, 12], [7, 0]], float)
    weights = linear_weights(knots, points, extrapolate=True)
    assert weights @ function(knots) == pytest.approx(function(points))
    weights = linear_weights(knots, points, extrapolate=False)
    assert weights @ function(knots) == pytest.approx(function(np.clip(points, [1, 1], [4, 9])))


def test_extrapolated_sabr_parameters_stay_in_their_domain():
    smiles = [
        Smile(2, 5, np.array([0.03, 0.4, 0.5]), np.zeros(3)),
        Smile(5, 5, np.array([0.02, 0.2, 0.8]), np.zeros(3)),
    ]
    surface = SabrSurface(PRESETS["EURIBOR6M"], 0.03, 0.5, smiles)
    near, far = surface.parameters(np.array([0.5, 30]), np.array([5, 5]))
    assert near == pytest.approx([0.035, 0.5, 0.35])  # the line through the two smiles
    assert far[0] > 0 and far[1] == 0 and 0.8 < far[2] < 1
