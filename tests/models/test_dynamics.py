"""Volatilities and correlations of zero rates, the warnings on them, and fits that aim at them."""

import numpy as np
import pytest

from tests.support import CONFIGS, settings, write_config, xva, xva_json
from xva_cli.models.dynamics import model_warnings, rate_correlations, rate_volatilities
from xva_cli.models.g2 import G2

SOUND = G2(0.6, 0.008, 0.03, 0.009, -0.7)
PAPER = G2(1.1664, 0.0501, 0.0304, 0.0084, -1.0, ((730, 0.953), (1095, 0.9781)))
NIGHTLY = (CONFIGS / "nightly" / "config.yaml", "--as-of", "2018-12-28")


def test_they_are_the_moments_of_one_days_moves():
    model, years = G2(0.6, 0.008, 0.03, 0.009, -0.7, ((30, 1.2), (60, 3.0))), np.array([1, 4, 25.0])
    slopes = model.loadings(365 * years) / years[:, None]
    covariance = 365 * slopes @ model.factor_covariance(0, 1) @ slopes.T
    deviations = np.sqrt(np.diag(covariance))
    # The moments of one day differ from instantaneous ones by a day's mean reversion.
    assert rate_volatilities(model, years) == pytest.approx(deviations, rel=2e-4)
    expected = covariance / np.outer(deviations, deviations)
    assert rate_correlations(model, years) == pytest.approx(expected, abs=7e-4)


@pytest.mark.parametrize(
    ("model", "doubt"),
    [
        (PAPER, "the 6Y rate has a volatility of 5bp and the 1Y rate one of 203bp"),
        (G2(1.5, 0.004, 0.029, 0.0108, -1.0), "cannot steepen"),
        (G2(0.1, 0.0, 0.03, 0.01, 0.0), "cannot steepen"),
        (G2(0.3, 0.025, 0.01, 0.012, -0.9), "the 2Y and 10Y rates have a correlation of 0.13"),
        (G2(0.6, 0.8, 0.03, 0.9, -0.7), "the volatility of the 10Y rate reaches 6,9"),
        (G2(0.6, 0.008, 0.03, 0.009, -0.7, ((365, 1.0), (730, 0.01))), "reaches 1bp"),
        (G2(0.6, 0.0, 0.03, 0.0, -0.7), "no volatility"),
    ],
)
def test_an_implausible_model_is_warned_of(model, doubt):
    (warning,) = model_warnings(model)
    assert doubt in warning
    assert model_warnings(SOUND) == []


def test_check_shows_the_model_and_a_run_warns_of_it(tmp_path):
    path = write_config(tmp_path, settings(simulation={"paths": 16}))
    assert "1Y 203 1.00" in " ".join(xva("check", path).stdout.split())
    for command in ("check", "run"):
        (warning,) = xva_json(command, path)["warnings"]
        assert "implausibly" in warning


@pytest.mark.parametrize(("tenors", "target"), [(["2Y", "10Y"], 0.7), (["5Y", "30Y"], 0.9)])
def test_a_fit_meets_its_target_correlation_with_a_sound_model(tenors, target, tmp_path):
    aim = f"calibration.correlation={{tenors: {tenors}, target: {target}}}"
    fit = xva_json("calibrate", *NIGHTLY, "-o", tmp_path, "--set", aim)
    rows = {row["tenor"]: row for row in fit["rate_dynamics"]}
    assert rows[tenors[0]][tenors[1]] == pytest.approx(target, abs=1.5e-4)
    assert fit["warnings"] == []
    assert xva_json("check", *NIGHTLY, "--set", aim)["rate_dynamics"] == fit["rate_dynamics"]


def test_a_target_that_the_bounds_rule_out_is_warned_of(tmp_path):
    bounds = "calibration.bounds={rho: [0, 0], sigma: [0.001, 0.001]}"
    loose = "calibration.max_rmsre=1"
    fit = xva_json("calibrate", *NIGHTLY, "-o", tmp_path, "--set", bounds, "--set", loose)
    assert "aimed at a correlation of 0.85 between 2Y and 10Y" in fit["warnings"][-1]


@pytest.mark.parametrize("name", ["config.yaml", "book/config.yaml", "nightly/config.yaml"])
def test_the_examples_warn_of_nothing(name, tmp_path):
    assert xva("init", tmp_path).exit_code == 0
    dated = NIGHTLY[1:] if name.startswith("nightly") else ()
    # On a handful of paths, PFE is noise, and may come near a limit.
    result = xva("run", tmp_path / name, *dated, "--set", "simulation.paths=512")
    assert result.exit_code == 0
    assert "warning" not in result.output.lower()
