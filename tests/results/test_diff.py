"""`xva diff`."""

import math

import numpy as np
import pytest

from tests.results.books import EMPTY, FILED, IM, MARGINED, PLAIN, book, run_book
from tests.support import netting_set, settings, swap, write_config, xva, xva_json


def moves(document, name):
    return next(item for item in document["netting_sets"] if item["id"] == name)["moves"]


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    """A trade amended in the file and one in the config, a new netting set, and one fewer."""
    contents = book()
    sets = contents["netting_sets"]
    sets[2]["trades"][0]["notional"] = 2e8
    del sets[2]["trades"][1]
    sets[4] = netting_set(swap(id="fresh", tenor="2Y"), id="newcomer")
    folder, rows = tmp_path_factory.mktemp("changed"), FILED.replace("0.001", "0.002")
    return run_book(folder, "output.cube=none", contents=contents, rows=rows)


def test_a_file_does_not_differ_from_itself(result):
    outcome = xva("diff", result, result, "--threshold", "0")
    assert outcome.exit_code == 0
    for line in ("5 of 5 netting sets did not move", "No trade changed", "No input changed"):
        assert line in outcome.stdout


def test_changed_trades_and_inputs_are_named(result, summary, changed):
    document = xva_json("diff", result, changed["output"])
    trades = document["trades"]
    assert trades["added"] == [{"netting_set": "newcomer", "id": "fresh"}]
    assert trades["removed"] == [{"netting_set": IM, "id": "option é"}]
    assert [(item["id"], item["changes"]) for item in trades["amended"]] == [
        ("-filed/1", [{"key": "fixed_rate", "old": 0.001, "new": 0.002}]),
        ("swap", [{"key": "notional", "old": 1e8, "new": 2e8}]),
    ]
    assert document["files"] == [{"name": "trades.csv", "status": "changed"}]
    keys = {item["key"] for item in document["settings"]}
    assert keys == {"output.cube", "netting_sets.empty", "netting_sets.newcomer"}
    statuses = {item["id"]: item["status"] for item in document["netting_sets"]}
    assert (statuses["newcomer"], statuses[EMPTY], statuses[IM]) == ("added", "removed", "kept")
    assert document["total"]["cva"]["move"] == pytest.approx(
        changed["total"]["cva"] - summary["total"]["cva"], rel=1e-12
    )
    assert (
        moves(document, MARGINED)["cva"]["move"] == moves(document, MARGINED)["cva"]["noise"] == 0
    )
    fresh = changed["netting_sets"][4]
    assert moves(document, "newcomer")["cva"]["noise"] == pytest.approx(fresh["cva_se"])
    text = xva("diff", result, changed["output"]).stdout
    assert f"amended -filed/1 in {PLAIN}: fixed_rate 0.001 -> 0.002" in text
    assert "newcomer (added)" in text


def test_a_later_day_names_the_trades_that_matured_and_not_a_renamed_file(tmp_path):
    fee = {"id": "fee", "type": "fee", "fee": 1e6, "fee_date": "2019-01-02"}
    paths = []
    for day in ("2018-12-28", "2019-01-03"):
        contents = settings(netting_set(fee), valuation_date=day, simulation={"paths": 16})
        (tmp_path / f"{day}.csv").write_text("tenor,zero_rate_pct\n1Y,1\n10Y,1.5\n")
        contents["market"]["curves"] = {"EONIA": {"file": f"{day}.csv"}}
        paths.append(tmp_path / f"{day}.h5")
        xva_json("run", write_config(tmp_path, contents), "-o", paths[-1])
    document = xva_json("diff", *paths)
    assert document["trades"]["matured"] == [{"netting_set": "set", "id": "fee"}]
    assert document["files"] == []
    assert document["settings"][0] == {"key": "valuation_date", "old": "2018-12-28", "new": day}


def test_noise_on_common_paths_is_the_spread_of_the_move_over_seeds(tmp_path):
    sets = [netting_set(swap(tenor=term, fixed_rate=0.0), id=term) for term in ("2Y", "3Y")]
    simulation = {"paths": 128, "step": "1Y", "sampler": "antithetic"}
    config = write_config(tmp_path, settings(*sets, simulation=simulation))
    old, new, found = tmp_path / "old.h5", tmp_path / "new.h5", []
    for seed in range(24):
        common = ("run", config, "--set", f"simulation.seed={seed}")
        level = xva_json(*common, "-o", old)["total"]["cva_se"]
        xva_json(*common, "-o", new, "--set", "model.sigma=0.051")
        found.append(xva_json("diff", old, new)["total"]["cva"])
    noise = math.sqrt(np.mean([move["noise"] ** 2 for move in found]))
    # A spread from 24 draws is itself uncertain by 15%.
    assert 0.65 < np.std([move["move"] for move in found], ddof=1) / noise < 1.45
    assert noise < level / 20


def test_noise_on_other_paths_adds_both_errors(result, summary, tmp_path):
    other = run_book(tmp_path, "simulation.seed=2", "simulation.paths=64", "output.cube=none")
    document = xva_json("diff", result, other["output"])
    assert not document["common_paths"]
    expected = math.hypot(summary["total"]["dva_se"], other["total"]["dva_se"])
    assert document["total"]["dva"]["noise"] == pytest.approx(expected, rel=1e-9)


def test_a_strip_has_no_noise_of_its_own(tmp_path):
    config = write_config(tmp_path, settings(netting_set(swap(tenor="2Y", fixed_rate=0.0))))
    simulated = xva_json("run", config, "-o", tmp_path / "old.h5")
    xva_json("run", config, "-o", tmp_path / "new.h5", "--set", "method=g2-strip")
    move = xva_json("diff", tmp_path / "old.h5", tmp_path / "new.h5")["total"]["cva"]
    assert move["noise"] == pytest.approx(simulated["total"]["cva_se"], rel=1e-9)


def test_one_path_leaves_the_noise_unknown(result, one_path):
    assert xva_json("diff", result, one_path)["total"]["cva"]["noise"] is None
    assert xva("diff", result, one_path, "--threshold", "3se").exit_code == 3


@pytest.mark.parametrize("unit", ["", "%", "se"])
def test_the_exit_code_turns_at_the_threshold(result, tmp_path, unit):
    other = run_book(tmp_path, "model.sigma=0.06", "output.cube=none")["output"]
    document = xva_json("diff", result, other)
    owners = [document["total"], *(item["moves"] for item in document["netting_sets"])]
    found = [move for by in owners for name, move in by.items() if name != "npv" and move["move"]]
    scales = {"": lambda _: 1, "%": lambda move: move["old"] / 100, "se": lambda m: m["noise"]}
    largest = max(abs(move["move"] / scales[unit](move)) for move in found)
    below, above = (("--threshold", f"{largest * factor:.6f}{unit}") for factor in (0.999, 1.001))
    outcome = xva("diff", result, other, *below)
    assert outcome.exit_code == 3
    assert "moved by" in outcome.stderr
    assert xva("diff", result, other, *above).exit_code == 0
    assert xva("diff", result, other, *below, *above).exit_code == 0


@pytest.mark.parametrize("text", ["-5", "nan", "1,000", "5 percent", ""])
def test_a_bad_threshold_is_refused(result, text):
    outcome = xva("diff", result, result, "--threshold", text)
    assert outcome.exit_code == 2
    assert "should read like 50000, 5% or 3se" in outcome.stderr


def test_a_failed_netting_set_is_neither_removed_nor_passed(result, incomplete):
    document = xva_json("diff", result, incomplete)
    assert document["total"]["cva"]["move"] == 0
    assert not document["trades"]["removed"]
    for files in ((result, incomplete), (incomplete, result)):
        outcome = xva("diff", *files, "--threshold", "1e15")
        assert outcome.exit_code == 3
        assert outcome.stdout.split("\n\n")[1].startswith("INCOMPLETE")
        assert "so its move is unknown" in outcome.stderr
