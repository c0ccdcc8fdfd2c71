import pytest

from tests import support
from tests.support import CONFIGS, VM, netting_set, settings, swap, write_config, xva, xva_json
from xva_cli.config.load import load_config
from xva_cli.config.studies import SweepSection
from xva_cli.files.rows import grouped
from xva_cli.studies.sweep.study import run_sweeps

PLAIN = netting_set(swap(tenor="3Y", fixed_rate=0), id="plain")
MARGINED = netting_set(swap(tenor="3Y", fixed_rate=0), id="margined", csa=VM)


def sweep(key, *values, book=(PLAIN,)):
    section = SweepSection(id="test", keys=key, values=values)
    return run_sweeps(support.make_config(settings(*book)), [section])


def test_each_point_is_a_run_with_that_value(tmp_path):
    config = write_config(tmp_path, settings(PLAIN))
    report = xva_json("sweep", config, "--key", "model.rho", "--values", "-1, -0.99")
    first, second = report["points"]
    alone = xva_json("run", config, "--set", "model.rho=-0.99")["netting_sets"][0]
    assert (second["cva"], second["dva_se"]) == (alone["cva"], alone["dva_se"])
    assert second["cva_change"] == pytest.approx(second["cva"] - first["cva"])
    assert (tmp_path / "out/config/sweep-rho-plain-exposure.png").exists()
    assert "plain,none,-0.99," in (tmp_path / "out/config/sweep-points.csv").read_text()


def test_a_change_on_common_paths_is_far_less_noisy_than_its_figure():
    _, row = sweep("model.eta", "0.0084", "0.0085").tables["points"].rows
    assert 0 < row["cva_change_se"] < row["cva_se"] / 40


def test_a_change_between_path_counts_has_no_paired_error():
    _, row = sweep("simulation.paths", "128", "256").tables["points"].rows
    assert row["cva_change"] != 0
    assert row["cva_change_se"] is None


def test_the_method_can_be_swept():
    simulated, exact = sweep("method", "monte-carlo", "g2-strip").tables["points"].rows
    assert exact["cva_se"] == 0 < simulated["cva_se"]
    assert abs(exact["cva_change"]) < 3 * simulated["cva_se"]


def test_a_csa_that_the_sweep_makes_up_is_flagged():
    study = sweep("netting_sets.*.csa.mpor", "2D", "10D", book=(PLAIN, MARGINED))
    assert study.warnings[1:] == ["sweep 'test' gives 'plain' a CSA, which it does not have"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "say what to sweep"),
        (["--key", "model.eta"], "say what to sweep"),
        (["--values", "1,2"], "say what to sweep"),
        (["--key", "model.etta", "--values", "0.01"], "did you mean 'eta'"),
        (["--key", "model.eta", "--values", "0.01,high"], "sweep 'eta' at high"),
    ],
)
def test_bad_input(tmp_path, arguments, message):
    result = xva("sweep", write_config(tmp_path, settings(PLAIN)), *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_shipped_example_has_the_limits_that_the_paper_describes():
    config = load_config(CONFIGS / "paper/sweep-csa.yaml", ["simulation.paths=128"])
    study = run_sweeps(config, config.settings.studies.sweep, ["swap15y-atm"])
    rows = grouped(study.tables["points"].rows, "sweep", "scheme")
    cva = {key: [row["cva"] for row in series] for key, series in rows.items()}
    for friction in ("threshold", "mta"):
        limit = cva[f"{friction}-vm", "none"][0]
        assert cva[f"{friction}-vm", "vm"][-1] == pytest.approx(limit, rel=1e-6)
        assert cva[f"{friction}-both", "vm_im"][-1] == pytest.approx(limit, rel=1e-6)
        assert cva[f"{friction}-vm", "vm_im"][-1] > 0.8 * limit  # IM still covers a part
    assert cva["threshold-vm", "vm"][3] < cva["mta-vm", "vm"][3]  # a threshold costs more
    assert cva["mpor", "vm"] == sorted(set(cva["mpor", "vm"]), reverse=True)
