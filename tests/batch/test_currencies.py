"""A run in several currencies, through its files: cubes, export, CRIF, rerun and resume."""

import signal

import h5py
import numpy as np
import pytest

import xva_cli
from tests.currencies import margined_book
from tests.processes import Child, stored
from tests.support import figure, make_job, read_csv, value, write_config, xva, xva_json


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    config = write_config(tmp_path_factory.mktemp("currencies"), margined_book())
    with xva_cli.run(xva_cli.load_config(config), threads=1) as opened:
        yield opened


def test_trades_add_up_to_their_set(result):
    with h5py.File(result.path) as file:
        for name, group in file["netting_sets"].items():
            by_trade = result.cube(name, "trade_value")
            # 1e-6 of a notional: the set's bonds may be proxied, and a trade's are not.
            np.testing.assert_allclose(by_trade.sum(axis=0), result.cube(name, "value"), atol=100)
            np.testing.assert_allclose(by_trade[:, 0, 0], group["trade_npv"], atol=1e-4)


def test_allocation_leaves_nothing_unexplained(monkeypatch):
    # Euler's rule is exact without thresholds, so the usual top-up is left out here.
    monkeypatch.setattr("xva_cli.engine.result.allocate", lambda total, shares: shares)
    job = make_job(margined_book(), "simulation.paths=256")
    for number in range(len(job.netting_sets)):
        found = value(job, number)
        for name in ("cva", "dva", "fca"):
            total = figure(found, found.own_scheme, name).mean
            assert found.allocation[name].sum() == pytest.approx(total, rel=1e-5)


def test_discount_factors_are_those_of_each_sets_collateral(result):
    with h5py.File(result.path) as file:
        euros, dollars = (file["netting_sets"][name] for name in ("open", "dollars"))
        for group, rate in ((euros, 0.019), (dollars, 0.019 + 0.036 - 0.0375)):
            # The 1Y zero rates of ESTR, and of ESTR + SOFR - USD-IN-EUR.
            year = np.flatnonzero(result.dates(group.attrs["id"]) == np.datetime64("2027-01-15"))[0]
            assert group["discount_factor"][year] == pytest.approx(np.exp(-rate), rel=1e-12)
            gap = group["expected_deflator"][year] - group["discount_factor"][year]
            assert abs(gap) < 5 * group["expected_deflator_se"][year]


@pytest.mark.parametrize("name", ["dollars", "sterling"])
def test_the_crif_gives_todays_initial_margin(result, name):
    (entry,) = (item for item in result.summary()["netting_sets"] if item["id"] == name)
    found = xva_json("simm", result.path.parent / "risks.csv", "--portfolio", name)
    in_euros = [0.85 * found[side]["total"] for side in ("call", "post")]
    margins = entry["initial_margin"]
    assert in_euros == pytest.approx([margins["collected"], margins["posted"]], rel=1e-9)
    assert found["call"]["fx_vega"] > 0


def test_export_and_rerun(result, tmp_path):
    assert xva("export", result.path, "-o", tmp_path).exit_code == 0
    trades = read_csv(tmp_path / "trades.csv")
    assert [float(row["npv"]) for row in trades] == [row["npv"] for row in result.table("trades")]
    found = xva_json("rerun", result.path, "--threads", 2)
    assert (found["confirmed"], found["largest_gap"]) == (True, 0)


def test_a_killed_run_resumes_to_the_same_bits(result, tmp_path):
    config = write_config(tmp_path, margined_book())
    moment = ("xva_cli.engine.simulate.group:_Progress.outcome", 4, signal.SIGKILL)
    assert Child("run", config, "--threads", 1, signal_at=moment, eager=True).wait().code < 0
    assert (
        "after 0 netting set(s) and 2048 paths of the next 3"
        in xva("run", config, "--resume").stderr
    )
    assert stored(config.with_suffix(".h5")) == stored(result.path)
    assert read_csv(tmp_path / "risks.csv") == read_csv(result.path.parent / "risks.csv")
