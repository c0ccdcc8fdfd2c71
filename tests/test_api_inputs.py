"""The Python interface on dicts and rows, its studies, and its checks of arguments."""

import csv
import inspect
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import xva_cli
from tests.support import SOUND_MODEL, swap, write_config, xva, xva_json

SWAP = swap(start=None, tenor="3Y", fixed_rate=0.1 + 0.2 - 0.28)
TABLES = {
    "curve": [{"tenor": "1Y", "zero_rate_pct": 1.125}, {"tenor": "10Y", "zero_rate_pct": 2.125}],
    "netting_sets": [
        {"id": "007", "counterparty": "acme", "csa.vm.threshold": 1e6},
        {"id": "no", "counterparty": "acme", "csa.vm.threshold": None},
    ],
    "counterparties": [{"counterparty": "acme", "sector": 2, "grade": "A", "risk_weight": 0.5}],
    "trades": [
        {**SWAP, "netting_set": "007", "payment_lag": 2, "start": date(2025, 9, 30)},
        {**SWAP, "netting_set": "no", "payment_lag": None, "start": None},
    ],
}


def book(table):
    """A made-up book, whose tables are what ``table`` makes of each name."""
    curves = {"ESTR": table("curve"), "EURIBOR6M": table("curve")}
    credit = {"bank": {"spread_bp": 60}, "acme": {"spread_bp": 150}}
    return {
        "valuation_date": date(2025, 6, 30),
        "currency": "EUR",
        "own_credit": "bank",
        "market": {"discount_curve": "ESTR", "curves": curves, "credit": credit},
        "model": SOUND_MODEL,
        "simulation": {"paths": 64},
        **{name: table(name) for name in ("netting_sets", "counterparties", "trades")},
    }


@pytest.fixture
def on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in TABLES.items():
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    return write_config(tmp_path, book(lambda name: {"file": f"{name}.csv"}))


def frame(name):
    made = pd.DataFrame(TABLES[name])
    return made.assign(start=pd.to_datetime(made.start)) if "start" in made else made


@pytest.mark.parametrize("table", [TABLES.get, frame, lambda name: {"file": iter(TABLES[name])}])
def test_rows_give_the_figures_of_files_and_rerun(on_disk, table):
    config = xva_cli.load_config(book(table))
    assert repr(config) == "<Config settings: 2025-06-30 in EUR; 2 netting sets; 64 paths>"
    with xva_cli.run(on_disk) as expected, xva_cli.run(config) as found:
        assert found.table("adjustments") == expected.table("adjustments")
        assert repr(found).split("\nStored in")[0] in xva("show", found.path).stdout
    assert xva_json("rerun", "settings.h5")["confirmed"]


def test_nested_rows_and_extends(on_disk):
    legs = [{"side": "receive", "notional": 1e6, "fixed_rate": 0.02, "frequency": "1Y"}]
    legs[0]["day_count"] = "30/360"
    trade = {"id": "a", "type": "legs", "tenor": "2Y", "legs": legs}
    sets = [{"id": "set", "counterparty": "acme", "csa": {"mpor": "5BD"}}]
    base = {"extends": on_disk, "netting_sets": sets}
    listed = xva_cli.price(
        {**base, "trades": None, "netting_sets": [{**sets[0], "trades": [trade]}]}
    )
    assert xva_cli.price({**base, "trades": [trade]}).table("trades") == listed.table("trades")


def test_a_mapping_overrides_as_texts_do(on_disk):
    config = xva_cli.load_config(on_disk)
    values = {"simulation.seed": np.int64(7), "figures.pfe_quantiles": np.array([0.9, 0.99])}
    values |= {"netting_sets.007.csa": {"illiquid": True}, "model.gamma": {date(2026, 6, 30): 1.5}}
    texts = ["simulation.seed=7", "figures.pfe_quantiles=[0.9, 0.99]"]
    texts += ["netting_sets.007.csa={illiquid: true}", "model.gamma={2026-06-30: 1.5}"]
    assert (
        config.override(values).to_yaml() == config.override(*texts).to_yaml() != config.to_yaml()
    )

    def npv(each):
        return xva_cli.price(each).summary()["npv"]

    first = xva_cli.load_config(on_disk, {"trades": TABLES["trades"]})
    doubled = first.override({"trades": [{**row, "notional": 2e8} for row in TABLES["trades"]]})
    assert (npv(first), npv(doubled)) == (npv(config), pytest.approx(2 * npv(config)))


def test_each_study_is_that_of_its_command(on_disk):
    new = {**SWAP, "id": "new"}
    write_config(on_disk.parent, [new], "new.yaml")
    adding = "what-if", "--add", "new.yaml", "--netting-set", "no"
    studies = {
        ("price", "--cashflows"): xva_cli.price(on_disk, cashflows=True),
        adding: xva_cli.what_if(on_disk, new, netting_set="no"),
        ("sensitivities", "--risk", "cs01"): xva_cli.sensitivities(on_disk, "cs01"),
        ("capital",): xva_cli.capital(on_disk),
    }
    assert not (on_disk.parent / "out").exists()
    for (name, *options), study in studies.items():
        document = xva_json(name, on_disk, *options)
        assert {**study.summary(), "files": document["files"]} == document
        assert study.table(study.tables[-1]) == document[study.tables[-1]]
        assert xva(name, on_disk, *options).stdout.startswith(repr(study))
    own = studies["capital",]
    again = xva_cli.capital(on_disk, "sa-cva", sensitivities=own.table("cva_sensitivities"))
    assert again.table("sa_cva") == own.table("sa_cva")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"trades": [{**SWAP, "netting_set": "no"}, {**SWAP, "side": "up"}]}, "<trades>:3: "),
        ({"trades": {"file": []}}, "trades: a table should be one or more rows"),
        ({"trades": frame("trades").iloc[:0]}, "trades: the table has no rows"),
        ({"model.a": float("nan")}, "finite"),
        ({"model.a": {1, 2}}, "model.a: should be text, a number"),
        ({"valuation_date": datetime(2025, 6, 30, 12)}, "no time of day"),
        ({"model.a=1": 2}, "equals sign"),
    ],
)
def test_a_wrong_value_is_named(on_disk, overrides, message):
    with pytest.raises(xva_cli.InputError, match=message):
        xva_cli.price(xva_cli.load_config(on_disk, overrides))


def test_the_values_of_a_notebook_give_what_plain_ones_do(on_disk):
    expected = xva_cli.price(on_disk, cashflows=True).table("cashflows")
    rows = [row for _, row in frame("trades").convert_dtypes().iterrows()]
    for trades in (rows, list(map(dict, rows))):  # the dicts hold pandas.NA
        config = xva_cli.load_config(on_disk, {"trades": trades}, as_of=np.datetime64("2025-06-30"))
        assert xva_cli.price(config, cashflows=np.True_).table("cashflows") == expected
    new = {**SWAP, "id": Decimal(12345678901234567891), "netting_set": "no"}
    found = xva_cli.what_if(on_disk, pd.Series(new))
    assert found.summary() == xva_cli.what_if(on_disk, new).summary()
    assert "12345678901234567891" in found.table("trades")[0].values()
    with pytest.raises(xva_cli.InputError, match="netting_sets should be text"):
        xva_cli.price(on_disk, netting_sets=np.array("no"))


def test_a_study_logs_its_warnings(on_disk, caplog):
    xva_cli.capital(xva_cli.load_config(on_disk, {"counterparties": None}), "sa-ccr")
    assert "no risk_weight is given for acme" in caplog.text


def test_every_wrong_argument_is_an_input_error(on_disk):
    config = xva_cli.load_config(on_disk)
    study = xva_cli.price(config)
    with xva_cli.run(config) as result:
        calls = {
            xva_cli.load_config: {"path": on_disk},
            xva_cli.open_result: {"path": result.path},
            xva_cli.what_if: {"config": config, "trades": "trades.csv"},
            result.table: {"name": "totals"},
            result.dates: {"netting_set": "no"},
            result.cube: {"netting_set": "no", "name": "value"},
            study.table: {"name": "trades"},
        }
        for name in ("run", "price", "sensitivities", "capital"):
            calls[getattr(xva_cli, name)] = {"config": config}
        for function, sound in calls.items():
            names = [*inspect.signature(function).parameters, "no_such_argument"]
            wrongs = (object(), 1.5, [1.5], b"x", "no\0such", {1: 2}, np.ones(2), lambda: None)
            for arguments in [{}, *({**sound, name: each} for name in names for each in wrongs)]:
                with pytest.raises(xva_cli.InputError):
                    function(**arguments)
    for function in (xva_cli.Config, xva_cli.Result, xva_cli.Study, config.override):
        with pytest.raises(xva_cli.InputError):
            function(3)
