"""Wrong-way risk through the files and the studies. Expected: plain runs on the changed inputs."""

import copy

import h5py
import numpy as np
import pytest

from tests.currencies import fx_forward, fx_option, settings, swap, swaption
from tests.engine.wrong_way.books import FALL, with_terms
from tests.studies.test_explain import explain
from tests.support import (
    figure,
    make_config,
    make_job,
    netting_set,
    pick,
    read_csv,
    value,
    write_config,
    xva,
    xva_json,
)
from xva_cli.batch.run import run_batch
from xva_cli.studies.sensitivities.study import sensitivities_study
from xva_cli.studies.stress.study import stress_study
from xva_cli.studies.sweep.study import run_sweeps
from xva_cli.studies.validate.study import validate_job

KEY = "market.credit.counterparty.wrong_way"
SOLD = fx_forward(buy_currency="EUR", buy_amount=82e6, sell_currency="USD", sell_amount=1e8)
PARTS = "cva_without_wrong_way", "wrong_way_effect"
TERMS = {"correlation": 0.4, "factor": "EURGBP"} | FALL


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("xva_cli.studies.study.save_plot", lambda *_, **__: None)


def book(terms=TERMS, *more):
    contents = settings(
        netting_set(SOLD, *more, csa={"vm": {"threshold": 1e6}}),
        netting_set(swap("EUR", tenor="2Y"), id="other", counterparty="bank"),
        simulation={"paths": 512, "step": "6M"},
    )
    spreads = [{"tenor": "1Y", "spread_bp": 150}, {"tenor": "5Y", "spread_bp": 200}]
    contents["market"]["credit"] |= {"counterparty": {"rows": spreads}, "bank": {"spread_bp": 80}}
    return with_terms(contents, copy.copy(terms))


def cva(contents, *overrides):
    return figure(value(make_job(contents, *overrides)), "vm", "cva").mean


def test_the_summary_the_file_and_the_export_have_both_figures(tmp_path):
    result = tmp_path / "result.h5"
    plain = xva_json("run", write_config(tmp_path, book(None)), "-o", result)
    summary = xva_json("run", write_config(tmp_path, book()), "-o", result)
    assert "wrong_way" not in plain and PARTS[0] not in plain["total"]
    assert summary["wrong_way"] == {"counterparty": TERMS}
    for level in ("netting_sets", "counterparties"):
        for entry, bare in zip(summary[level], plain[level], strict=True):
            assert entry[PARTS[0]] == bare["cva"]
            kept = bare.keys() - {"cva", "cva_se", "schemes"}
            assert {key: entry[key] for key in kept} == {key: bare[key] for key in kept}
    total = summary["total"]
    assert total["cva"] == pytest.approx(total[PARTS[0]] + total[PARTS[1]])
    assert total[PARTS[1]] < -20 * total["wrong_way_effect_se"] < 0
    with h5py.File(result) as file:
        group = file["netting_sets/set"]
        np.testing.assert_allclose(group["epe_at_default"][:] @ group["weight"][0], group["cva"])
        assert group[PARTS[1]][-1] == total[PARTS[1]]
    assert "0.4 with EURGBP, USD -30%" in xva("show", result).stdout
    assert xva("export", result, "-o", tmp_path).exit_code == 0
    (row,) = pick(read_csv(tmp_path / "totals.csv"), level="book", measure=PARTS[1])
    assert [float(row["value"]), float(row["se"])] == [total[PARTS[1]], total[f"{PARTS[1]}_se"]]
    assert pick(read_csv(tmp_path / "profiles.csv"), measure="epe_at_default", scheme="vm")
    found = xva_json("rerun", result, "--threads", 1)
    assert (found["confirmed"], found["largest_gap"]) == (True, 0)


@pytest.mark.parametrize("csa", [None, {"im": {}}])
def test_kva_and_its_shares_stay_as_they_were(csa):
    trades = swap("EUR", tenor="2Y"), swaption("EUR", strike=0.02, exercise="bermudan")
    for held in (trades, (*trades, SOLD)):
        contents = settings(netting_set(*held, csa=csa), simulation={"paths": 200, "step": "6M"})
        asked = "capital.cost=0.1", "figures.allocation=true"
        plain, tied = (
            value(make_job(with_terms(contents, terms), *asked)) for terms in (None, TERMS)
        )
        assert tied.allocation["kva"] == pytest.approx(plain.allocation["kva"], rel=1e-6)
        assert tied.allocation["cva"].sum() != pytest.approx(plain.allocation["cva"].sum())


def test_what_if_keeps_the_parts_out_of_its_totals(tmp_path):
    added = write_config(tmp_path, [fx_option(option="put")], "new.yaml")
    config = write_config(tmp_path, book())
    found = xva_json("what-if", config, "--add", added, "--netting-set", "set")
    rows = {row["figure"]: row["incremental"] for row in found["netting_sets"]}
    assert rows["cva"] == pytest.approx(cva(book(TERMS, fx_option(option="put"))) - cva(book()))
    assert rows["cva"] == pytest.approx(rows[PARTS[0]] + rows[PARTS[1]])
    assert rows["xva"] == rows["total"] == pytest.approx(rows["cva"] + rows["dva"])


@pytest.mark.parametrize("terms", [{"correlation": 0.5, "factor": "EURUSD"}, FALL])
def test_sensitivities_feel_the_copula_and_the_jump(terms):
    contents = book(terms)
    study = sensitivities_study(make_job(contents), ["cs01", "delta", "jtd"])
    rows, base = study.tables["netting_sets"].rows, cva(contents)
    bumps = {
        ("cs01", "counterparty"): "market.credit.counterparty.rows.0.spread_bp=151",
        ("delta", "ESTR"): "market.curves.ESTR.rows.0.zero_rate=0.0191",
    }
    for (risk, curve), bump in bumps.items():
        first = pick(rows, netting_set="set", risk=risk, curve=curve)[0]
        assert first["cva"] == pytest.approx(cva(contents, bump) - base, rel=1e-6)
    tied, other = study.tables["methods"].rows
    assert (tied["method"], other["method"]) == ("bump", "adjoint")
    assert "wrong-way risk" in tied["reason"]
    market, npv = make_job(contents).market, value(make_job(contents)).npv
    owed = 1e8 * market.fx_forward("USD", 730) * market.discount.discount(730)
    (row,) = pick(study.tables["jump_to_default"].rows, counterparty="counterparty")
    assert abs(npv) < 1e6  # so no collateral is held
    assert row["exposure"] == pytest.approx(max(npv - terms.get("jump", 0) * owed, 0))


def test_a_credit_scenario_moves_the_weights_and_the_drift():
    config = make_config(book(), "studies.stress=[{id: wider, credit: {shift_bp: 300}}]")
    study = stress_study(make_job(book()), config.settings.studies.stress)
    (row,) = pick(study.tables["netting_sets"].rows, scenario="wider", netting_set="set")
    wider = [f"market.credit.counterparty.rows.{n}.spread_bp={450 + 50 * n}" for n in range(2)]
    assert row["cva"] == pytest.approx(cva(book(), *wider), rel=1e-8)


def test_a_sweep_of_the_correlation():
    sweep = f"studies.sweep=[{{id: s, keys: {KEY}.correlation, values: [0, -0.3]}}]"
    config = make_config(book(), sweep)
    rows = run_sweeps(config, config.settings.studies.sweep, ["set"]).tables["points"].rows
    found = [row["cva"] for row in pick(rows, scheme="vm")]
    assert found == [cva(book(), f"{KEY}.correlation={rho}") for rho in (0, -0.3)]


@pytest.mark.parametrize(
    ("old", "change", "line"),
    [
        (None, f"{KEY}.correlation=0.5", "wrong_way"),
        (TERMS, f"{KEY}=null", "wrong_way"),
        (TERMS, f"{KEY}.jump=-0.2", "wrong_way"),
        (TERMS, "market.credit.counterparty.rows.0.spread_bp=190", "credit"),
        (TERMS, "netting_sets.1.counterparty=counterparty", "counterparty"),
    ],
)
def test_explain_gives_each_change_its_own_line(tmp_path, old, change, line):
    for name, overrides in (("old.h5", ()), ("new.h5", (change,))):
        run_batch(make_config(book(old), *overrides), tmp_path / name)
    lines, _ = explain(tmp_path / "old.h5", tmp_path / "new.h5")
    assert list(lines) == [line]


def test_validation_checks_the_price_of_protection(monkeypatch):
    def status():
        (row,) = pick(validate_job(make_job(book())).tables["checks"].rows, check="protection")
        return row["status"]

    assert status() != "FAIL"
    monkeypatch.setattr("xva_cli.engine.plan.wrong_way.covariance", lambda *_: 0.02)
    assert status() == "FAIL"
