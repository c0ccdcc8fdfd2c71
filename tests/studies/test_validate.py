import json
from dataclasses import replace

import numpy as np
import pytest

from tests import support
from tests.support import CONFIGS, VM_IM, netting_set, settings, swap, swaption, write_config, xva
from xva_cli.config.load import load_config
from xva_cli.engine.analytic import strips as analytic
from xva_cli.engine.statistics import Samples
from xva_cli.studies.validate import checks
from xva_cli.studies.validate import study as validate
from xva_cli.studies.validate.study import critical_value, run_validation, validate_job
from xva_cli.trades.flows import Flows

SWAP = netting_set(swap(tenor="5Y", fixed_rate=0.002), id="swap")
MIXED = netting_set(
    swap(tenor="4Y"), swaption(expiry="1Y", tenor="3Y", strike=0.002), id="mixed", csa=VM_IM
)


def swap_job(*overrides):
    return support.make_job(settings(SWAP), "simulation.step=6M", *overrides)


def failed(study):
    return {row["check"] for row in study.tables["checks"].rows if row["status"] == "FAIL"}


def test_a_sound_config_passes_and_says_what_it_skipped(tmp_path):
    report = support.xva_json("validate", write_config(tmp_path, settings(SWAP, MIXED)))
    assert report["passed"]
    kinds = {"cds", "discount factors", "bond", "npv", "martingale", "analytic"}
    assert {row["check"] for row in report["checks"]} == kinds
    skipped = [(row["check"], row["subject"]) for row in report["skipped"]]
    assert skipped == [("calibration", "model"), ("analytic", "mixed")]


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal"])
@pytest.mark.parametrize("sampler", ["sobol", "antithetic"])
def test_no_false_alarm_even_far_out_of_the_money(measure, sampler):
    remote = netting_set(swaption(expiry="1Y", tenor="5Y", strike=0.022), id="remote")
    deep = netting_set(swap(tenor="5Y", fixed_rate=0.04), id="deep")
    for seed in range(3):
        simulation = {"seed": seed, "measure": measure, "sampler": sampler, "step": "12M"}
        job = support.make_job(settings(remote, deep, simulation={"paths": 10, **simulation}))
        assert validate_job(job).failures == []


def test_the_papers_measure_fails_with_exit_3(tmp_path):
    config = write_config(tmp_path, settings(SWAP))
    result = xva("validate", config, "--set", "simulation.measure=published", "--json")
    assert result.exit_code == 3
    rows = json.loads(result.stdout)["checks"]
    assert {row["check"] for row in rows if row["status"] == "FAIL"} >= {"bond", "martingale"}
    assert "error: martingale, swap" in result.stderr
    assert (tmp_path / "out/config/validation-gaps.png").exists()


def test_a_deflator_that_is_a_basis_point_a_year_off_fails(monkeypatch):
    sound = checks.value

    def drifting(job, netting_set, executor):
        result = sound(job, netting_set)
        result.samples["deflator"].sums[:] *= np.exp(1e-4 * result.grid.days / 365)[:, None]
        return result

    monkeypatch.setattr(checks, "value", drifting)
    assert failed(validate_job(swap_job())) == {"discount factors"}


def test_a_closed_form_that_disagrees_with_the_paths_fails(monkeypatch):
    sound = Flows.present_value
    monkeypatch.setattr(Flows, "present_value", lambda *given: sound(*given) + 100)
    assert "npv" in failed(validate_job(swap_job()))


def test_a_lost_coupon_fails(monkeypatch):
    sound = checks.value

    def forgetful(job, netting_set, executor):
        result = sound(job, netting_set)
        due = result.samples["due"].sums
        due[np.flatnonzero(due[:, 0])[0]] = 0
        return result

    monkeypatch.setattr(checks, "value", forgetful)
    assert failed(validate_job(swap_job())) == {"martingale"}


def test_a_strip_with_too_much_volatility_fails(monkeypatch):
    sound = analytic.g2_exposure
    monkeypatch.setattr(
        analytic,
        "g2_exposure",
        lambda book, model, days: sound(book, replace(model, eta=1.1 * model.eta), days),
    )
    assert failed(validate_job(swap_job())) == {"analytic"}


def test_a_survival_curve_that_misses_its_quotes_fails():
    job = swap_job()
    bank = job.market.credits["bank"]
    credits = {**job.market.credits, "bank": replace(bank, hazard_rates=1.001 * bank.hazard_rates)}
    assert failed(validate_job(replace(job, market=replace(job.market, credits=credits)))) == {
        "cds"
    }


@pytest.mark.parametrize(
    ("override", "failures"),
    [
        ("simulation.step=12M", set()),
        ("calibration.max_rmsre=0.02", {"calibration"}),
        ("model={a: 0.5, sigma: 0.01, b: 0.05, eta: 0.01, rho: 0}", {"calibration"}),
    ],
)
def test_the_model_is_held_against_the_quotes(override, failures):
    config = load_config(CONFIGS / "paper/analytic.yaml", ["simulation.paths=1", override])
    assert failed(run_validation(config, ["fwd5x10-pay-atm"])) == failures


def test_the_critical_value_is_students_t():
    # Tables of Student's t: 4.073 for 15 degrees of freedom at a two-sided level of 0.001.
    assert critical_value(1, 16) == pytest.approx(4.073, abs=5e-4)


def test_noise_alone_raises_alarms_at_the_stated_rate(monkeypatch):
    monkeypatch.setattr(validate, "FALSE_ALARM", 0.05)
    runs, dates, groups = 2000, 100, 16
    sums = np.random.default_rng(1).standard_normal((runs, dates, groups))
    profile = Samples(sums, np.ones(groups)).profile()
    alarms = np.abs(profile.mean) > critical_value(dates, groups) * profile.error
    assert alarms.any(axis=1).mean() == pytest.approx(0.05, abs=0.015)  # three binomial errors
