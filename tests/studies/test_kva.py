"""KVA in a run's outputs and in the studies. Expected: the figures of plain runs."""

import copy
import json
import re

import numpy as np
import pytest
from pytest import approx

from tests.results.test_report import drawn, write_page
from tests.studies.test_explain import explain
from tests.support import (
    VM_IM,
    figure,
    make_job,
    netting_set,
    pick,
    read_csv,
    settings,
    swap,
    swaption,
    value,
    write_config,
    xva,
    xva_json,
)
from xva_cli.engine.simulate.executor import IN_PROCESS
from xva_cli.results.reader import ResultFile
from xva_cli.studies.revaluation import Valuation
from xva_cli.studies.sensitivities.bumps import rate_bump
from xva_cli.studies.sensitivities.study import sensitivities_study
from xva_cli.studies.what_if.study import what_if_study

SHORT = swap(tenor="3Y", fixed_rate=0.0)
OPTION = swaption(expiry="2019-12-30", tenor="2Y", strike=0.002)


def book(**changes):
    contents = settings(
        netting_set(SHORT, OPTION, id="open"),
        netting_set(SHORT, OPTION, id="margined", csa=copy.deepcopy(VM_IM)),
        simulation={"paths": 256, "step": "6M"},
        capital={"cost": 0.1},
    )
    terms = {"sector": "financial", "grade": "IG", "risk_weight": 0.5}
    contents["market"]["credit"]["counterparty"] |= terms
    return contents | changes


def run(folder, contents, *overrides, name="result"):
    path = folder / f"{name}.h5"
    options = [part for item in overrides for part in ("--set", item)]
    return path, xva_json("run", write_config(folder, contents), "-o", path, *options)


def kva(job, number=0):
    result = value(job, number)
    return figure(result, result.own_scheme, "kva").mean


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run(tmp_path_factory.mktemp("kva"), book(figures={"allocation": True}))


def test_sets_that_share_paths_keep_their_own_figures(stored):
    entries, job = stored[1]["netting_sets"], make_job(book())
    assert [entry["kva"] for entry in entries] == [kva(job, 0), kva(job, 1)]
    assert stored[1]["total"]["kva"] == approx(sum(entry["kva"] for entry in entries))
    none, vm, with_im = (each["kva"] for each in entries[1]["schemes"].values())
    assert none < vm < with_im < 0


def test_file_holds_the_profile_that_kva_integrates(stored):
    with ResultFile(stored[0]) as file:
        own = file.netting_set("margined")
        weights = own.read("weight")[list(own.read("adjustment")).index("kva")]
        assert weights @ own.read("capital")[-1] == approx(own.entry["kva"])
        assert own.read("trade_kva").sum() == approx(own.entry["kva"])
        assert own.read("ead").shape == own.read("epe").shape


def test_show_export_and_report(stored, tmp_path):
    path, summary = stored
    total = summary["total"]["kva"]
    assert re.search(rf"KVA.*{total:,.0f}", xva("show", path).stdout, re.S)
    (tmp_path / "trades.csv").write_text(
        "valuation_date,netting_set,trade,matured,npv,cva,dva,fca,fba,mva\n"
    )
    assert xva("export", path, "-o", tmp_path).exit_code == 0
    (row,) = pick(read_csv(tmp_path / "totals.csv"), level="book", measure="kva")
    assert float(row["value"]) == total
    assert sum(float(row["kva"]) for row in read_csv(tmp_path / "trades.csv")) == approx(total)
    assert pick(read_csv(tmp_path / "profiles.csv"), scheme="vm_im", measure="capital")
    assert xva("report", path, "-o", tmp_path / "page.html").exit_code == 0
    assert '"adjustments":["cva","dva","kva"]' in (tmp_path / "page.html").read_text()


def test_report_draws_kva_and_its_profiles(stored, tmp_path):
    page = drawn(write_page(stored[0], tmp_path), set="margined")
    assert f"{stored[1]['total']['kva']:,.0f}"[1:] in page
    assert "KVA" in page and "Expected EAD and capital" in page


def test_rerun_repeats_it(stored):
    assert xva("rerun", stored[0]).exit_code == 0


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ("capital.cost=0.12", "settings"),
        ("capital.cva_capital=marginal", "settings"),
        ("capital.cost=null", "settings"),
        ("market.credit.counterparty.grade=HY", "credit"),
        ("netting_sets.1.csa.illiquid=true", "collateral"),
    ],
)
def test_explain_and_diff_name_the_cause(stored, tmp_path, change, line):
    path, summary = run(tmp_path, book(), change)
    move = summary["total"].get("kva", 0) - stored[1]["total"]["kva"]
    lines, _ = explain(stored[0], path)
    assert abs(move) > 1
    assert lines[line]["kva"] == approx(move)
    assert "kva" in json.dumps(xva_json("diff", stored[0], path)["total"])


def test_trades_with_the_same_flows_can_differ_in_capital():
    def legs(notional, rate):
        leg = {"side": "pay", "fixed_rate": rate, "frequency": "1Y", "day_count": "30/360"}
        terms = {"id": "legs", "type": "legs", "notional": notional, "tenor": "3Y", "legs": [leg]}
        return make_job(book(netting_sets=[netting_set(terms)]))

    small, large = legs(2.0**20, 2.0**-4), legs(2.0**21, 2.0**-5)
    first = Valuation.of(small, small.netting_sets[0], IN_PROCESS)
    again = first.again(large, large.netting_sets[0], IN_PROCESS)
    assert again.figures["kva"].estimate().mean == kva(large) != kva(small)


def test_what_if():
    job = make_job(book(netting_sets=[netting_set(SHORT)]))
    both = make_job(book(netting_sets=[netting_set(SHORT, OPTION)]))
    study = what_if_study(job, {"set": both.netting_sets[0].trades[1:]})
    (row,) = pick(study.tables["netting_sets"].rows, figure="kva")
    assert row["incremental"] == approx(kva(both) - kva(job))


def test_deltas_are_bumped_and_say_why():
    job = make_job(book(netting_sets=[netting_set(SHORT)], simulation={"paths": 128, "step": "1Y"}))
    study = sensitivities_study(job, ["delta", "cs01"])
    assert any("KVA" in note and "Bumps for set" in note for note in study.notes)
    rows = study.tables["book"].rows
    name = job.market.index("EURIBOR6M").curve
    found = sum(row["kva"] for row in pick(rows, risk="delta", curve=name))
    count = len(job.market.curve_pillars[name].items)
    bumped = [kva(rate_bump(job, name, number).job) for number in range(count)]
    assert found == approx(np.sum(np.subtract(bumped, kva(job))), rel=1e-6)
    assert sum(row["kva"] for row in pick(rows, risk="cs01")) > 0  # either default ends the cost


def test_stress_and_sweep(tmp_path):
    studies = {
        "stress": [{"id": "up", "rates": {"shift_bp": 100}}],
        "sweep": [{"id": "cost", "keys": ["capital.cost"], "values": [0.1, 0.2]}],
    }
    config = write_config(tmp_path, book(netting_sets=[netting_set(SHORT)], studies=studies))
    base, up = (row["kva"] for row in xva_json("stress", config, "-o", tmp_path / "a")["book"])
    assert up < base  # the payer swap is worth more, and so has a larger replacement cost
    points = xva_json("sweep", config, "-o", tmp_path / "b")["points"]
    assert [row["kva"] for row in points] == approx([base, 2 * base])


def test_validate_still_compares_with_the_strip(tmp_path):
    config = write_config(tmp_path, book(netting_sets=[netting_set(SHORT)]))
    result = xva("validate", config, "-o", tmp_path / "out")
    assert result.exit_code == 0 and "capital.cost" not in result.output
