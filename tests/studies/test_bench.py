from pathlib import Path

import h5py
import pytest

from tests import support
from tests.support import (
    CONFIGS,
    VM,
    netting_set,
    pick,
    read_csv,
    settings,
    swap,
    write_config,
    xva,
    xva_json,
)
from xva_cli.batch.fitting import build_job
from xva_cli.config.load import load_config
from xva_cli.config.studies import BenchSection
from xva_cli.studies.bench import runs as bench_runs
from xva_cli.studies.bench.study import AccuracyTarget, frontier
from xva_cli.studies.runs import only

SMALL = {"steps": ["6M", "1D"], "paths": [128, 512], "reference_paths": 1024}
BOOK = (
    netting_set(swap(tenor="2Y", fixed_rate=0), id="plain/2y"),
    netting_set(swap(tenor="2Y", fixed_rate=0), id="margined", csa=VM),
)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    config = write_config(folder, settings(*BOOK, studies={"bench": SMALL}))
    return xva_json("bench", config, "--tolerance", 0.2)


def test_every_setting_is_run_under_every_scheme(report):
    # Three grids at 6M and one daily grid, two samplers, two path counts, three cases.
    assert len(report["runs"]) == 4 * 2 * 2 * 3
    assert len(report["grids"]) == 4 * 3


def test_figures_and_errors_agree_with_separate_runs(report):
    def cva(*overrides):
        job = support.make_job(settings(BOOK[1]), *(f"simulation.{item}" for item in overrides))
        return support.figure(support.value(job), "vm", "cva").mean

    exact, on_grid = cva("step=1D"), cva("step=6M", "grid=joint")
    found = cva("step=6M", "grid=joint", "paths=128", "sampler=antithetic")
    (row,) = pick(report["runs"], scheme="vm", grid="joint", sampler="antithetic", paths=128)
    assert row["cva"] == pytest.approx(found, rel=1e-10)
    assert row["cva_grid_error"] == pytest.approx(on_grid / exact - 1, rel=1e-8)
    assert row["cva_grid_error"] + row["cva_mc_error"] == pytest.approx(found / exact - 1, rel=1e-8)
    assert row["error"] > abs(row["cva_grid_error"]) + 2 * abs(row["cva_se"] / exact)


def test_the_daily_grid_has_no_grid_error(report):
    daily = pick(report["grids"], step="1D")
    assert [row["cva_grid_error"] for row in daily] == pytest.approx([0, 0, 0], abs=1e-12)


def test_the_choice_meets_the_tolerance_on_every_netting_set(report):
    setting = {key: report["choice"][key] for key in ("grid", "step", "sampler", "paths")}
    own = pick(report["runs"], netting_set="plain/2y", **setting)
    own += pick(report["runs"], scheme="vm", **setting)
    assert report["choice"]["error"] == max(row["error"] for row in own) <= 0.2
    assert report["choice"]["seconds"] == pytest.approx(sum(row["seconds"] for row in own))


def test_rows_are_stored_and_plots_drawn(report):
    files = {Path(name).name: Path(name) for name in report["files"]}
    assert {f"bench-{kind}-plain_2y.png" for kind in ("paths", "grids", "frontier")} < set(files)
    errors = [row["error"] for row in report["runs"]]
    with h5py.File(files["bench.h5"]) as file:
        assert list(file["runs/error"]) == errors
    assert [float(row["error"]) for row in read_csv(files["bench-runs.csv"])] == errors


def test_frontier_and_accuracy_targets():
    quick, middle, beaten, slow = rows = [
        {"seconds": seconds, "error": error}
        for seconds, error in [(1, 0.1), (2, 0.02), (3, 0.03), (9, 0.001)]
    ]
    assert frontier([slow, beaten, middle, quick]) == [quick, middle, slow]
    assert AccuracyTarget(tolerance=0.05).choose(rows) is middle
    assert AccuracyTarget(budget=5).choose(rows) is middle
    assert AccuracyTarget(tolerance=0.5, budget=5).choose(rows) is quick
    assert AccuracyTarget(tolerance=0.01, budget=5).choose(rows) is None


def test_a_target_that_nothing_meets_exits_3(tmp_path):
    config = write_config(tmp_path, settings(BOOK[0], studies={"bench": SMALL}))
    result = xva("bench", config, "--tolerance", 1e-9)
    assert result.exit_code == 3
    assert "no setting of the sweep" in result.stderr
    assert "Frontier" in result.stdout


def test_the_default_sweep_sizes_itself(monkeypatch):
    monkeypatch.setattr(bench_runs, "_TARGET_SECONDS", 1e-9)
    found = bench_runs.measure(support.make_job(settings(BOOK[0])), BenchSection())
    assert found.reference_paths == 1024
    assert {row["paths"] for row in found.runs} == {256, 512, 1024}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tolerance", "5"], "0.01 means 1%"),
        (["--budget", "nan"], "positive number of seconds"),
        (["--netting-set", "margine"], "did you mean 'margined'"),
        (["--set", "studies.bench.reference_paths=256"], "studies.bench: 256 reference paths"),
        (["--set", "studies.bench.steps=[1M, 1M]"], "1M is listed twice"),
        (["--set", "studies.bench.grids=[]"], "should not be empty"),
    ],
)
def test_bad_input(tmp_path, arguments, message):
    config = write_config(tmp_path, settings(*BOOK, studies={"bench": SMALL}))
    result = xva("bench", config, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_shipped_example_shows_that_only_spikes_are_left_under_im():
    config = load_config(CONFIGS / "paper/bench.yaml", ["studies.bench.steps=1M"])
    config = config.override("studies.bench.paths=128", "studies.bench.reference_paths=128")
    job = only(build_job(config), ["swap15y-atm"])
    grids = bench_runs.measure(job, config.settings.studies.bench).grids
    # The paper, on time grids: the standard grid misses the spikes, so XVA with IM vanishes.
    (standard,) = pick(grids, scheme="vm_im", grid="standard")
    (bracketed,) = pick(grids, scheme="vm_im", grid="bracketed")
    assert standard["dva_grid_error"] == pytest.approx(-1, abs=1e-4)
    assert abs(bracketed["dva_grid_error"]) < 1.5e-4
