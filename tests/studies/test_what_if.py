"""`xva what-if`, against the difference of two runs."""

import math

import h5py
import pytest

from tests.support import (
    CONFIGS,
    SOUND_MODEL,
    VM_IM,
    netting_set,
    settings,
    swap,
    swaption,
    write_config,
    xva,
    xva_json,
)
from xva_cli.engine.valuation import value_netting_set
from xva_cli.studies.what_if import study as what_if

ADJUSTMENTS = ["cva", "dva", "fca", "fba", "mva"]
OLD = swap(tenor="5Y", fixed_rate=0.002)
NEW = {
    "open": [swap(id="small", notional=5e6, start="2019-02-13", tenor="7Y", fixed_rate=0.005)],
    "margined": [swaption(expiry="1Y", tenor="2Y", strike=0.0, side="receiver")],
}
BALANCES = VM_IM | {"vm": {"opening_balance": 3e5}, "im": VM_IM["im"] | {"opening_posted": 1e6}}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch, request):
    if "example" not in request.node.name:
        monkeypatch.setattr("xva_cli.studies.study.save_plot", lambda *_, **__: None)


def config(folder, trades, csa=BALANCES):
    contents = settings(
        netting_set(*trades["open"], id="open"),
        netting_set(*trades["margined"], id="margined", csa=csa),
        netting_set(OLD, id="untouched"),
    )
    contents["market"]["funding"] = {"borrowing": {"spread_bp": 80}}
    return write_config(folder, contents)


def ask(folder, trades, *options):
    book, new = config(folder, dict.fromkeys(NEW, (OLD,))), write_config(folder, trades, "new.yaml")
    return "what-if", book, "--add", new, *options


def test_it_is_the_difference_of_two_runs(tmp_path, monkeypatch):
    def run(trades, *csa):
        found = xva_json("run", config(tmp_path, trades, *csa), "-o", tmp_path / "run.h5")
        for item in found["netting_sets"]:
            item["xva"] = sum(item[name] for name in ADJUSTMENTS)
            item["total"] = item["xva"] - item["fba"]
            item["peak_pfe_0.95"] = item["peak_pfe"]["0.95"]
        return {item["id"]: item for item in found["netting_sets"]}

    before, alone = run(dict.fromkeys(NEW, (OLD,))), run(NEW, VM_IM)
    after, seen = run({name: [OLD, *trades] for name, trades in NEW.items()}), set()
    monkeypatch.setattr(
        what_if,
        "value_netting_set",
        lambda job, item, executor: seen.add(item.id) or value_netting_set(job, item, executor),
    )
    found = xva_json(*ask(tmp_path, [new | {"netting_set": name} for name, (new,) in NEW.items()]))
    assert seen == set(NEW)

    rows = {(row["netting_set"], row["figure"]): row for row in found["netting_sets"]}
    names = ["total", "npv", *ADJUSTMENTS, "xva", "eepe", "peak_pfe_0.95"]
    assert list(rows) == [(item, name) for item in NEW for name in names]
    for (item, name), row in rows.items():
        old, new, own = (case[item][name] for case in (before, after, alone))
        assert [row[key] for key in ("before", "after", "incremental", "standalone")] == (
            pytest.approx([old, new, new - old, own], abs=1e-6)
        )
    assert [row["figure"] for row in found["total"]] == names[:-2]
    for row in found["total"]:
        parts = [rows[item, row["figure"]]["incremental"] for item in NEW]
        assert row["incremental"] == pytest.approx(sum(parts), abs=1e-6)
    apart = math.hypot(before["open"]["cva_se"], after["open"]["cva_se"])
    assert 0 < rows["open", "cva"]["incremental_se"] < apart / 5


def test_an_unwind_gives_back_every_adjustment(tmp_path):
    mirror = [OLD | {"id": "unwind", "side": "receiver"}]
    for row in xva_json(*ask(tmp_path, mirror, "--netting-set", "open"))["netting_sets"]:
        assert row["incremental"] == pytest.approx(-row["before"], abs=1e-6)


def test_a_table_needs_no_netting_set_where_there_is_one(tmp_path):
    table = tmp_path / "new.csv"
    table.write_text(
        "id,type,side,notional,index,start,tenor,fixed_rate\n"
        "007,swap,payer,1e7,EURIBOR6M,01/02/2019,2Y,0\n"
        "gone,swap,payer,1e7,EURIBOR6M,01/02/2010,2Y,0\n"
    )
    asked = (
        "what-if",
        write_config(tmp_path, settings(netting_set(OLD), model=SOUND_MODEL)),
        "--add",
        table,
    )
    assert "date_order" in xva(*asked).stderr
    found = xva_json(*asked, "--table", "date_order=dmy")
    assert [row["trade"] for row in found["trades"]] == ["007", "gone"]
    assert found["warnings"] == ["the new trade gone has matured, so it changes nothing"]
    with h5py.File(found["files"][0]) as file:
        kept = [entry["content"][()].tobytes() for entry in file["inputs/files"].values()]
    assert table.read_bytes() in kept


@pytest.mark.parametrize(
    ("trade", "options", "message"),
    [
        ({}, [], "new.yaml:1: trade new: it needs a netting_set"),
        ({}, ["--netting-set", "opne"], "--netting-set: unknown netting set 'opne'"),
        ({"netting_set": "margined"}, ["--netting-set", "open"], "but 'open' was chosen"),
        ({"netting_set": "open", "id": "swap"}, [], "another trade in this netting set has the id"),
        ({"netting_set": "open", "currency": "GBP"}, [], "trade new: the trade is in GBP"),
        ({}, ["--add", "nowhere.csv"], "cannot read nowhere.csv"),
    ],
)
def test_bad_input(tmp_path, trade, options, message):
    result = xva(*ask(tmp_path, [swap(id="new") | trade], *options))
    assert result.exit_code == 2 and message in result.stderr


def test_a_first_trade_with_a_new_counterparty(tmp_path):
    write_config(tmp_path, [OLD | {"netting_set": "set"}], "book.yaml")
    sets = netting_set(), netting_set(id="new", csa=VM_IM)
    book = write_config(tmp_path, settings(*sets, trades={"file": "book.yaml"}))
    new = write_config(tmp_path, [OLD], "new.yaml")
    for row in xva_json("what-if", book, "--add", new, "--netting-set", "new")["netting_sets"]:
        assert row["before"] == 0 != row["incremental"] == row["standalone"]


def test_a_strip_is_refused(tmp_path):
    book = write_config(tmp_path, settings(method="g2-strip"))
    result = xva("what-if", book, "--add", write_config(tmp_path, [swap(id="new")], "new.yaml"))
    assert result.exit_code == 2 and "the config's method is g2-strip" in result.stderr


def test_the_example(tmp_path):
    book, few = (
        CONFIGS / "book",
        ("--set", "simulation.paths=64", "--set", "simulation.grid=standard"),
    )
    result = xva(
        "what-if", book / "config.yaml", "--add", book / "new_trades.csv", "-o", tmp_path, *few
    )
    assert result.exit_code == 0 and "Summed over these netting sets" in result.stdout
    plots = {path.name for path in tmp_path.glob("*.png")}
    assert plots == {"what-if-exposure-corporate.png", "what-if-exposure-dealer-margined.png"}
