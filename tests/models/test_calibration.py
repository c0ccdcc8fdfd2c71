"""Calibration. Published figures are from Silotto, Scaringi and Bianchetti (2024)."""

import functools
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
import yaml

from benchmarks.calibration import quantlib_fit
from tests.support import CONFIGS, netting_set, swap, write_config, xva, xva_json
from xva_cli.batch.fitting import build_job, calibration_errors, fit_g2, fit_quotes
from xva_cli.config.job import quote_tables
from xva_cli.config.load import load_config
from xva_cli.config.models.g2 import load_model
from xva_cli.models.calibration import CONSTANTS, assess
from xva_cli.models.g2 import G2
from xva_cli.models.quotes import Quotes

PAPER = CONFIGS / "paper"
BASELINE = PAPER / "calibrate.yaml"
GAMMA_GAP = 0.0025  # our steps of Γ are within 0.0016 of the published ones
SMALL = ("--set", "calibration={quotes: atm, max_expiry: 4Y, min_tenor: 8Y}")


@functools.cache
def fitted(name, *overrides):
    """Our fit, and the published parameters against the same quotes."""
    config = load_config(BASELINE if name == "p" else PAPER / f"calibrate-{name}.yaml", overrides)
    tables = quote_tables(config)
    fit = fit_g2(tables, config.settings.calibration)
    published = load_model(config.files, f"models/{name}.yaml", tables.market.today, "EUR")
    return fit, assess(published, fit.quotes)


def test_the_command_recovers_the_baseline_and_writes_a_model_that_loads(tmp_path):
    result = xva_json("calibrate", BASELINE, "-o", tmp_path)
    published = yaml.safe_load((PAPER / "models" / "p.yaml").read_text())["model"]
    for name in CONSTANTS:
        assert result[name] == pytest.approx(published[name], rel=0.008)  # σ is 0.5% off
    steps = [*published["gamma"].values()]
    assert [*result["gamma"].values()] == pytest.approx(steps, abs=GAMMA_GAP)
    assert result["rmsre"] <= 0.0291  # the paper's
    assert result["on_bounds"] == {"rho": "lower"}
    errors = [row["relative_error"] for row in result["quotes"]]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(result["rmsre"])
    assert (tmp_path / "calibration-errors.png").exists()

    config = load_config(BASELINE, [f"model.file={result['model_file']}"])
    assert calibration_errors(config, build_job(config)).rmsre == result["rmsre"]


@pytest.mark.parametrize(
    ("name", "count", "rmsre"),
    [
        ("p1", 182, 0.0362),
        ("p2", 143, 0.0322),
        ("p3", 330, 0.1692),
        ("p4", 150, 0.0610),
        ("p5", 220, 0.1817),
        ("p6", 100, 0.0717),
    ],
)
def test_the_other_calibrations_recover_the_published_ones(name, count, rmsre):
    ours, published = fitted(name)
    assert len(ours.prices) == count
    assert ours.rmsre == pytest.approx(rmsre, rel=0.01)
    steps = [[step for _, step in fit.model.gamma] for fit in (ours, published)]
    assert steps[0] == pytest.approx(steps[1], abs=GAMMA_GAP)
    # The first step is a true minimum, so no other constants may beat ours.
    flat = [assess(replace(fit.model, gamma=()), ours.quotes).rmsre for fit in (ours, published)]
    assert flat[0] <= flat[1]


@pytest.mark.parametrize("name", ["p1", "p2", "p3", "p4"])
def test_two_steps_fit_at_least_as_well_as_the_published_parameters(name):
    ours, published = fitted(name)
    assert ours.rmsre <= published.rmsre


@pytest.mark.parametrize("name", ["p5", "p6"])
def test_a_joint_fit_beats_the_published_parameters_where_two_steps_do_not(name):
    ours, published = fitted(name, "calibration.joint=true")
    assert ours.rmsre < published.rmsre


@pytest.mark.parametrize(
    "model", [G2(0.5, 0.015, 0.08, 0.011, -0.7), G2(0.25, 0.02, 0.01, 0.006, -0.9)]
)
def test_a_known_model_is_recovered_from_its_own_prices(model):
    quotes = fitted("p2")[0].quotes
    prices = quotes.model_prices(model)
    made = [replace(quote, price=price) for quote, price in zip(quotes.each, prices, strict=True)]
    fit = fit_quotes(load_config(BASELINE).settings.calibration, Quotes(made))
    for name in CONSTANTS:
        assert getattr(fit.model, name) == pytest.approx(getattr(model, name), rel=1e-6)
    assert [step for _, step in fit.model.gamma] == pytest.approx([1] * 11, abs=1e-6)
    assert fit.on_bounds == {}


def test_bounds_hold_and_are_reported_unless_they_fix_a_value():
    bounds = "calibration.bounds={a: [0.1, 0.6], rho: [-0.9, -0.9], gamma: [0.99, 5]}"
    fit, _ = fitted("p6", bounds)
    assert (fit.model.a, fit.model.rho, fit.model.gamma[0][1]) == (0.6, -0.9, 0.99)
    assert fit.on_bounds["a"] == "upper" and fit.on_bounds["gamma to 2Y"] == "lower"
    assert "rho" not in fit.on_bounds


def test_a_warm_start_decides_between_equal_minima(tmp_path):
    stored = yaml.safe_load((PAPER / "models" / "p1.yaml").read_text())
    stored["model"] = {"a": 0.03, "sigma": 0.008, "b": 1.1, "eta": 0.05, "rho": -0.99}
    start = f"calibration.start.file={write_config(tmp_path, stored)}"
    swapped, _ = fitted("p1", "calibration.bounds={a: [0, 2], b: [0, 2]}", start)
    usual, _ = fitted("p1")
    assert (swapped.model.b, swapped.model.a) == pytest.approx((usual.model.a, usual.model.b), 1e-5)


def test_a_poor_fit_exits_3_and_keeps_the_last_model_file(tmp_path):
    (tmp_path / "model.yaml").write_text("yesterday")
    poor = ("--set", "calibration={quotes: cube, max_expiry: 2Y, max_tenor: 5Y, max_rmsre: 0.001}")
    result = xva("calibrate", BASELINE, "-o", tmp_path, *poor)
    assert result.exit_code == 3 and "above calibration.max_rmsre" in result.stderr
    assert (tmp_path / "model.yaml").read_text() == "yesterday"
    assert (tmp_path / "calibration-smiles.png").exists()
    assert xva("run", BASELINE, "-o", tmp_path / "run.h5", *poor).exit_code == 3
    assert not (tmp_path / "run.h5").exists()


def test_a_run_calibrates_and_records_the_fit(tmp_path):
    contents = {"extends": str(BASELINE), "netting_sets": [netting_set(swap())]}
    config = write_config(tmp_path, contents | {"simulation": {"paths": 128}})
    summary = xva_json("run", config, *SMALL)
    fit = summary["calibration"]
    assert fit["quote_count"] == len(fit["quotes"]) == 21
    with h5py.File(tmp_path / "config.h5") as file:
        assert file["calibration"].attrs["rmsre"] == fit["rmsre"]
        assert len(file["calibration/relative_error"]) == 21
    model = json.dumps({name: fit[name] for name in (*CONSTANTS, "gamma")})
    typed = xva_json("run", config, "--set", f"model={model}")
    assert typed["netting_sets"] == summary["netting_sets"] and "calibration" not in typed
    assert "Calibrated to 21 quotes" in xva("run", config, *SMALL).stdout


def test_calibrating_needs_no_trades_or_credit_but_a_run_does(tmp_path):
    contents = yaml.safe_load(load_config(BASELINE).resolved().replace("../", f"{CONFIGS}/"))
    del contents["netting_sets"], contents["own_credit"], contents["market"]["credit"]
    config = write_config(tmp_path, contents)
    assert xva_json("calibrate", config, *SMALL)["quote_count"] == 21
    result = xva("run", config, "--set", "calibration=null")
    assert result.exit_code == 2
    for key in ("netting_sets", "own_credit", "model"):
        assert f"{key}: this key is required" in result.stderr


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("swaptions={}", "unknown table of swaptions 'atm'"),
        ("calibration.min_expiry=40Y", "the filters leave none of the 182 quotes"),
        ("calibration={quotes: atm, max_expiry: 2Y, max_tenor: 3Y}", "2 quotes cannot settle 5"),
        ("calibration.bounds.a=[1, 0.5]", "the lower bound of a is above"),
        ("calibration={flat: true, joint: true}", "a flat fit has none"),
        ("calibration.start.file=absent.yaml", "cannot read"),
    ],
)
def test_bad_settings_are_refused(tmp_path, override, message):
    result = xva("calibrate", BASELINE, "-o", tmp_path, "--set", override)
    assert result.exit_code == 2 and message in result.stderr


def test_quantlib_finds_the_same_constants():
    """The benchmark's own fit, which a stalled optimiser would make meaningless."""
    ours, _ = fitted("p1")
    config = load_config(BASELINE)
    bounds = dict(config.settings.calibration.bounds)
    _, theirs = quantlib_fit(quote_tables(config).market, ours.quotes, bounds, repeats=1)
    for name in CONSTANTS:
        assert getattr(theirs, name) == pytest.approx(getattr(ours.model, name), rel=0.03)
