"""Faulty netting sets: never published, and with `--keep-going` left out whole."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

from tests.processes import hidden_files, small_book, stored
from tests.support import netting_set, swap, write_config, xva, xva_json
from xva_cli.batch import run as batch
from xva_cli.engine.simulate import simulator

SHORT = swap(tenor="1Y")
HEADER = "netting_set,id,type,side,notional,index,tenor,fixed_rate\n"


def run_beside_sound_sets(folder, contents):
    """The exit code and the error of the set `bad`, once the others are seen to be unharmed."""
    config = write_config(folder, contents)
    strict = xva("run", config)
    assert not (folder / "config.h5").exists()
    result = xva("run", config, "--keep-going", "--json")
    assert result.exit_code == strict.exit_code, result.stderr
    summary = json.loads(result.stdout)
    expected = xva_json("run", write_config(folder, small_book(), "sound.yaml"))
    for key in ("netting_sets", "total"):
        assert summary[key] == expected[key]
    for found, sound in zip(summary["counterparties"], expected["counterparties"], strict=True):
        assert found.pop("failed_netting_sets", ["bad"]) == ["bad"]  # and then it has no PFE
        assert "cva" in found and found.items() <= sound.items()
    assert stored(folder / "config.h5")["summary"]["failed"] == summary["failed"]
    with h5py.File(folder / "config.h5") as file:
        assert list(file["netting_sets"]) == ["first", "second", "third"]
    ((name, error),) = [(item["id"], item["error"]) for item in summary["failed"]]
    assert name == "bad"
    assert error.splitlines()[0] in result.stderr
    assert "1 failed netting set(s) stay left out" in xva("rerun", folder / "config.h5").stdout
    return result.exit_code, error


def with_bad_set(*trades, **changes):
    contents = small_book()
    contents["netting_sets"].insert(1, netting_set(SHORT, *trades, id="bad", **changes))
    return contents


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (with_bad_set(swap(id="old", start="2018-09-28")), "fixing of 2018-09-28 is missing"),
        (with_bad_set(swap(id="typo", fixed_rate=5.25)), "did you mean 0.0525?"),
        (with_bad_set(SHORT), "another trade in this netting set has the id"),
        (with_bad_set(csa={"mpro": "2D"}), "did you mean 'mpor'?"),
        (with_bad_set(counterparty="nobody"), "unknown credit name 'nobody'"),
    ],
)
def test_a_fault_in_one_set_fails_that_set_whole(tmp_path, contents, message):
    code, error = run_beside_sound_sets(tmp_path, contents)
    assert (code, message in error) == (2, True)


def test_a_counterparty_without_its_quotes(tmp_path):
    contents = with_bad_set(counterparty="late")
    contents["market"]["credit"]["late"] = {"file": "late.csv"}
    assert "cannot read" in run_beside_sound_sets(tmp_path, contents)[1]


def test_a_bad_row_of_the_trade_file(tmp_path):
    rows = "bad,a,swap,payer,1e6,EURIBOR6M,1Y,0.01\nbad,b,swap,payer,lots,EURIBOR6M,1Y,0.01\n"
    (tmp_path / "trades.csv").write_text(HEADER + rows)
    _, error = run_beside_sound_sets(tmp_path, with_bad_set() | {"trades": {"file": "trades.csv"}})
    assert error.startswith("trades.csv:3: trade b: notional")


def test_trades_of_an_unknown_set_fail_that_set_alone(tmp_path):
    (tmp_path / "trades.csv").write_text(HEADER + "bad,a,swap,payer,1e6,EURIBOR6M,1Y,0.01\n")
    code, error = run_beside_sound_sets(tmp_path, small_book(trades={"file": "trades.csv"}))
    assert code == 2
    assert error.startswith("trades.csv:2: trade a: unknown netting set 'bad'")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"side": "buyer"}, "trade b: side: should be"),
        ({"index": "EURIBOR7M"}, "trade b: unknown index"),
        ({"as_of": "2018-12-27"}, "trades.yaml is dated 2018-12-27"),
    ],
)
def test_a_bad_entry_of_a_yaml_trade_file(tmp_path, change, message):
    write_config(tmp_path, [swap(id="b", netting_set="bad", **change)], "trades.yaml")
    contents = with_bad_set() | {"trades": {"file": "trades.yaml"}}
    assert message in run_beside_sound_sets(tmp_path, contents)[1]


def test_a_path_that_is_not_finite(tmp_path, monkeypatch):
    plan = simulator.checked_plan

    def poisoned(job, item, days):
        made = plan(job, item, days)
        if item.id == "bad":
            made.collateral.dates["level"][1] = np.nan
        return made

    monkeypatch.setattr(simulator, "checked_plan", poisoned)
    code, error = run_beside_sound_sets(tmp_path, with_bad_set())
    assert (code, "not finite" in error) == (3, True)


def test_a_derived_figure_that_is_not_finite(tmp_path, monkeypatch):
    build_result = batch.build_result
    monkeypatch.setattr(
        batch, "build_result", lambda *given: replace(build_result(*given), eepe=np.inf)
    )
    config = write_config(tmp_path, small_book())
    result = xva("run", config, "--keep-going")
    assert (result.exit_code, "no netting set is sound" in result.stderr) == (3, True)
    assert [path.name for path in tmp_path.iterdir()] == ["config.yaml"]


@pytest.mark.parametrize(
    "override",
    [
        "market.curves.EONIA.file=absent.csv",
        "market.credit.bank.file=absent.csv",
        "simulation.paths=many",
        "model.sigma=7",
        "netting_sets.third.id=first",
        "trades.file=stray.csv",  # some netting set lacks this trade, and nobody can tell which
    ],
)
def test_a_fault_of_the_whole_run_still_stops_it(tmp_path, override):
    (tmp_path / "stray.csv").write_text(HEADER + ",a,swap,payer,1e6,EURIBOR6M,1Y,0.01\n")
    result = xva("run", write_config(tmp_path, small_book()), "--keep-going", "--set", override)
    assert result.exit_code == 2
    assert not (tmp_path / "config.h5").exists()
    assert hidden_files(tmp_path) == []
