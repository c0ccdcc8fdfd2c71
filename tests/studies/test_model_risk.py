import csv

import pytest

from tests import support
from tests.support import CONFIGS, DATA, VM, netting_set, settings, swap, write_config, xva
from xva_cli.batch.fitting import build_job
from xva_cli.config.load import load_config
from xva_cli.studies.model_risk import design as model_risk_design
from xva_cli.studies.model_risk.design import design, load_calibrations
from xva_cli.studies.model_risk.prudent_value import additional_adjustment, prudent_rank
from xva_cli.studies.model_risk.study import run_model_risk

EXAMPLE = CONFIGS / "paper/model-risk.yaml"
STRIPS = {"swap15y-atm": ["g2-strip", "sabr-strip"], "swaption5x10-pay-atm": []}
VOLATILE = {"a": 1.1664, "sigma": 0.08, "b": 0.0304, "eta": 0.0084, "rho": -1}
PLAIN = netting_set(swap(tenor="3Y", fixed_rate=0), id="plain")
MARGINED = netting_set(swap(tenor="3Y", fixed_rate=0), id="margined", csa=VM)


def paper(case):
    """The paper's CVA by method, calibration, grid, step and paths."""
    lines = (DATA / "paper_model_risk.csv").read_text().splitlines()[1:]
    return {tuple(row[1:6]): float(row[6]) for row in csv.reader(lines) if row[0] == case}


@pytest.mark.parametrize(("case", "ava"), [("swap15y-atm", 2398), ("swaption5x10-pay-atm", 5416)])
def test_the_rule_gives_the_papers_ava_from_its_distributions(case, ava):
    points = paper(case)
    fair = points["monte-carlo", "p", "joint", "1M", "5000"]
    assert additional_adjustment(fair, list(points.values())[::-1], 0.9) == ava


@pytest.mark.parametrize("percent", [50, 70, 90, 95, 99])
def test_the_rank_is_the_first_to_reach_the_percentile(percent):
    for count in range(1, 1500):
        rank = prudent_rank(count, percent / 100)
        assert 100 * (rank - 1) < (100 - percent) * count <= 100 * rank


def test_an_ava_is_never_negative():
    assert additional_adjustment(-100, [-100, *[-90] * 30], 0.9) == 0


def frameworks(case, *overrides):
    config = load_config(EXAMPLE, overrides)
    job = build_job(config)
    section = config.settings.studies.model_risk
    return design(job, section, list(load_calibrations(config, job)), STRIPS[case])


@pytest.mark.parametrize("case", STRIPS)
def test_the_reduced_design_is_the_papers_point_for_point(case):
    ours = [tuple(str(part or "") for part in vars(item).values()) for item in frameworks(case)]
    assert sorted(ours) == sorted(paper(case))


def test_the_full_design_has_the_papers_size():
    sizes = [len(frameworks(case, "studies.model_risk.design=full")) for case in STRIPS]
    assert sizes == [1440, 1400]


def test_the_shipped_example_runs():
    section = "studies.model_risk"
    small = ["simulation.paths=64", "simulation.step=12M", f"{section}.steps=12M"]
    study = run_model_risk(load_config(EXAMPLE, [*small, f"{section}.paths=128"]))
    assert [row["points"] for row in study.tables["netting_sets"].rows] == [7 * 3 + 8, 7 * 3]


def contents(*book, **section):
    section = {"calibrations": {"volatile": VOLATILE}, "steps": "6M", "paths": 256} | section
    return settings(*book, studies={"model_risk": section})


def test_the_report_follows_from_runs_of_its_frameworks(tmp_path):
    book = contents(PLAIN, MARGINED, aggregation_factor=0.5, confidence=0.8)
    config = write_config(tmp_path, book)
    report = support.xva_json("model-risk", config)
    runs = support.xva_json("run", config)["netting_sets"]
    for summary, run in zip(report["netting_sets"], runs, strict=True):
        rows = [row for row in report["ranked"] if row["netting_set"] == run["id"]]
        values = [row["cva"] for row in rows]
        assert values == sorted(values)
        assert summary["fair_cva"] == pytest.approx(run["cva"], rel=1e-12)
        (prudent,) = (row for row in rows if "prudent" in row["role"])
        assert prudent["rank"] == -(-len(rows) // 5)
        assert summary["ava"] == pytest.approx(0.5 * (run["cva"] - prudent["cva"]))
        assert ("g2-strip" in {row["method"] for row in rows}) == (run["id"] == "plain")
    assert report["ava"] == pytest.approx(sum(row["ava"] for row in report["netting_sets"]))

    (row,) = (row for row in rows if (row["calibration"], row["paths"]) == ("volatile", 256))
    job = support.make_job(settings(MARGINED, model=VOLATILE), "simulation.paths=256")
    assert row["cva"] == pytest.approx(support.figure(support.value(job), "vm", "cva").mean)

    sources = {row["source"]: row for row in report["sources"] if row["netting_set"] == "plain"}
    assert max(sources, key=lambda name: sources[name]["share"]) == "calibration"
    assert sources["calibration"]["ava_without"] < report["netting_sets"][0]["ava"] / 20
    assert (tmp_path / "out/config/model-risk-margined.png").exists()


def test_path_counts_and_daily_grids_share_their_runs(monkeypatch):
    runs, value_at = [], model_risk_design.value_at
    monkeypatch.setattr(
        model_risk_design, "value_at", lambda *given: runs.append(given) or value_at(*given)
    )
    book = contents(MARGINED, design="full", steps="1D", calibrations={})
    study = run_model_risk(support.make_config(book))
    assert len(study.tables["ranked"].rows) == 3 * 2 * 2  # grids, steps and path counts
    assert len(runs) == 3 + 1


@pytest.mark.parametrize("method", ["monte-carlo", "g2-strip"])
def test_it_needs_no_section(method):
    study = run_model_risk(support.make_config(settings(PLAIN), f"method={method}"))
    (fair,) = (row for row in study.tables["ranked"].rows if "fair" in row["role"])
    assert (fair["method"], fair["grid"], fair["step"]) == (method, "bracketed", "1M")
    strips = [row for row in study.tables["ranked"].rows if row["method"] == "g2-strip"]
    assert {row["grid"] for row in strips} == {"bracketed"}  # the config's own
    assert any("Only one calibration" in note for note in study.notes)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"confidence": 90}, "studies.model_risk.confidence"),
        ({"calibrations": {"old": {"file": "absent.yaml"}}}, "calibrations.old: cannot read"),
        ({"calibrations": {"own": VOLATILE}}, "kept for the config's own model"),
    ],
)
def test_bad_input(tmp_path, section, message):
    result = xva("model-risk", write_config(tmp_path, contents(PLAIN, **section)))
    assert result.exit_code == 2
    assert message in result.stderr
