"""The order in which `xva diff` lists changes. Each expected line repeats the test's own edit."""

import re
from datetime import date

import pytest
import yaml

from tests.support import (
    CONFIGS,
    SOUND_MODEL,
    VM,
    netting_set,
    set_options,
    settings,
    swap,
    write_config,
    xva,
    xva_json,
)
from xva_cli.results.dated_names import differ_by_date

DAYS = ("2018-12-27", "2018-12-28")
CURVES = ("EONIA", "EURIBOR6M")


def night(folder, day, scale, model_file):
    """A book whose 21 credit files, curve and any model file have dated names."""
    trade = swap(start="2019-03-15", tenor="1Y")
    sets = [
        netting_set(trade, id=f"s{n}", csa=VM | {"vm": {"opening_balance": scale}})
        for n in range(12)
    ]
    sets[-1]["csa"]["vm"]["threshold"] = 1000 * scale
    model = SOUND_MODEL | {"sigma": 0.008 * scale, "a": 0.6 + scale / 100}
    if model_file:
        header = {"format": "xva-model", "format_version": 1, "currency": "EUR"}
        stored = header | {"valuation_date": day, "model": model}
        (folder / f"model-{day}.yaml").write_text(yaml.safe_dump(stored))
        model = {"file": "model-{date}.yaml"}
    contents = settings(*sets, model=model, valuation_date=day, simulation={"paths": 16})
    contents["market"]["curves"] = {name: {"file": "zero-{date}.csv"} for name in CURVES}
    (folder / f"zero-{day}.csv").write_text("tenor,zero_rate_pct\n1Y,1\n10Y,1.5\n")
    contents["market"]["credit"] = {}
    for number, name in enumerate(["counterparty", contents["own_credit"], *"abcdefghijklmnopqrs"]):
        contents["market"]["credit"][name] = {"file": f"cds-{name}-{{date}}.csv"}
        (folder / f"cds-{name}-{day}.csv").write_text(
            f"tenor,spread_bp\n5Y,{number + 50 * scale}\n"
        )
    return xva_json("run", write_config(folder, contents), "-o", folder / f"{day}.h5")["output"]


@pytest.mark.parametrize("model_file", [False, True])
def test_a_doubled_volatility_and_a_csa_come_before_dated_names(tmp_path, model_file):
    files = [night(tmp_path, day, scale, model_file) for scale, day in enumerate(DAYS, 1)]
    text = xva("diff", *files).stdout
    blocks = [block.splitlines() for block in text.split("\n\n")]
    assert blocks[2] == ["Model", "  sigma 0.008 -> 0.016 (+100%)", "  a 0.61 -> 0.62 (+1.64%)"]
    credit = blocks.pop(3)
    assert credit[0] == "Credit"
    assert re.fullmatch(r"  counterparty.spread_bp 5[01]\.\d+ -> 10[01]\.\d+ \(\+100%\)", credit[1])
    assert blocks[3][0] == "Netting sets and CSAs"
    assert blocks[3][1:] == ["  netting_sets.s11.csa.vm.threshold 1000.0 -> 2000.0"]
    assert [block[0] for block in blocks[4:6]] == [
        "Opening balances",
        "Dated files with new contents",
    ]
    assert "zero-" not in text  # its contents are the same
    assert max(map(len, text.splitlines())) <= 100
    whole = xva("diff", *files, "--all").stdout
    assert (text.count("  cds-"), whole.count("  cds-")) == (10, 21)
    assert ("--all" in text, "--all" in whole) == (True, False)
    assert {"key": "sigma", "old": 0.008, "new": 0.016} in xva_json("diff", *files)["model"]


def test_new_steps_of_gamma_do_not_crowd_out_a_doubled_volatility(tmp_path):
    steps = {f"{year}Y": 1.1 for year in range(1, 13)}
    files = [tmp_path / "old.h5", tmp_path / "new.h5"]
    for path, changes in zip(files, ({}, {"eta": 0.018, "gamma": steps}), strict=True):
        contents = settings(model=SOUND_MODEL | changes, simulation={"paths": 1, "step": "5Y"})
        xva_json("run", write_config(tmp_path, contents), "-o", path)
    assert "Model\n  eta 0.009 -> 0.018 (+100%)\n  gamma.1 absent" in xva("diff", *files).stdout


def test_a_changed_fit_is_a_change_of_model(tmp_path):
    summaries = []
    for expiry in ("3Y", "5Y"):
        overrides = ["model=null", f"calibration={{flat: true, max_expiry: {expiry}}}"]
        overrides += ["method=monte-carlo", "simulation={paths: 1, step: 5Y}"]
        options = ("-o", tmp_path / f"{expiry}.h5", *set_options(overrides))
        summaries.append(xva_json("run", CONFIGS / "paper" / "analytic.yaml", *options))
    old, new = (summary["calibration"]["eta"] for summary in summaries)
    listing = xva("diff", *(item["output"] for item in summaries)).stdout.split("\n\n")[2]
    assert listing.startswith("Model\n  calibration.max_expiry 3Y -> 5Y")
    assert f"eta {old:.6g} -> {new:.6g}" in listing


@pytest.mark.parametrize(
    ("old", "new", "dated"),
    [
        ("eur-2024-12-31/cds.csv", "eur-2025-01-02/cds.csv", True),
        ("2024/12/cds_20241231.csv", "2025/01/cds_20250102.csv", True),
        ("cds 31Dec24.csv", "cds 02Jan25.csv", True),
        ("run-2024-12-30/model.yaml", "run-2024-12-31/model.yaml", True),
        ("cds-2024-12-31.csv", "cds-2024-12-30.csv", False),  # stale
        ("cds-2024-12-31.csv", "cds-2025-01-02-v2.csv", False),
        ("cds-100001.csv", "cds-100002.csv", False),
    ],
)
def test_which_names_differ_only_by_their_date(old, new, dated):
    assert differ_by_date(old, new, date(2024, 12, 31), date(2025, 1, 2)) == dated


def test_dated_tables_of_netting_sets_are_paired(tmp_path):
    for number, day in enumerate(DAYS):
        table = f"id,counterparty,csa.vm.threshold\nset,counterparty,{number}"
        (tmp_path / f"sets-{day}.csv").write_text(table)
        (tmp_path / "trades.csv").write_text("id,type,fee,fee_date\nf,fee,100,2020-01-06")
        contents = settings(valuation_date=day, trades={"file": "trades.csv"})
        contents |= {"netting_sets": {"file": "sets-{date}.csv"}, "simulation": {"paths": 1}}
        contents["market"]["allow_stale"] = True
        xva_json("run", write_config(tmp_path, contents), "-o", tmp_path / f"{day}.h5")
    text = xva("diff", *(tmp_path / f"{day}.h5" for day in DAYS)).stdout
    assert f"with new contents\n  sets-{DAYS[0]}.csv -> sets-{DAYS[1]}.csv" in text
