"""The Python interface, and the examples in its manual."""

import re
from datetime import date

import h5py
import numpy as np
import pytest

import xva_cli
from tests.results.books import IM, PLAIN, write_book
from tests.support import ROOT, xva
from xva_cli.files.hdf5 import link_name


def test_it_gives_the_figures_of_the_command(result, summary, tmp_path):
    config, done = xva_cli.load_config(write_book(tmp_path)), []
    assert config.valuation_date == date(2018, 12, 28)
    with xva_cli.run(config, threads=1, progress=lambda *step: done.append(step)) as opened:
        assert opened.path == tmp_path / "config.h5"
        apart = {"timings": None, "output": None}
        assert opened.summary() | apart == summary | apart
        assert opened.table("trades", PLAIN)[0]["trade"] == "=SUM(A1)"
        with h5py.File(result) as file:
            cube = file["netting_sets"][link_name(IM)]["cube"]
            some = opened.cube(IM, "trade_value", slice(120, 140))
            np.testing.assert_array_equal(some, cube["trade_value"][:, :, 120:140])
            np.testing.assert_array_equal(opened.cube(IM, "vm"), cube["vm"])
    assert sum(step[0] for step in done) == done[0][1] == 5 * 200


def test_each_run_reads_the_data_files_afresh(tmp_path):
    config = xva_cli.load_config(write_book(tmp_path), "simulation.paths=16")
    with xva_cli.run(config) as before:
        (tmp_path / "funding.csv").write_text("tenor,spread_bp\n1Y,100\n10Y,160\n")
        with xva_cli.run(config) as after:  # onto the same path, while the first is open
            old, new = (item.table("adjustments", IM)[2] for item in (before, after))
    assert old["measure"] == "fca"
    assert new["value"] == pytest.approx(2 * old["value"], rel=1e-9)  # it is linear in the spread


def test_bad_input_is_an_input_error(result, tmp_path):
    config = xva_cli.load_config(write_book(tmp_path))
    with xva_cli.open_result(result) as opened:
        attempts = {
            "cannot read": lambda: xva_cli.load_config(tmp_path / "absent.yaml"),
            "did you mean 'paths'": lambda: config.override("simulation.path=1"),
            "at least 1": lambda: xva_cli.run(config, threads=0),
            "unknown netting set": lambda: opened.dates("absent"),
            "unknown cube 'vm'": lambda: opened.cube(PLAIN, "vm"),
            "rising order": lambda: opened.cube(PLAIN, "value", slice(None, None, -1)),
        }
        for message, attempt in attempts.items():
            with pytest.raises(xva_cli.InputError, match=message):
                attempt()
    with pytest.raises(xva_cli.InputError, match="has been closed"):
        opened.dates(PLAIN)


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    members = [
        name for kind in (xva_cli.Config, xva_cli.Result, xva_cli.Study) for name in vars(kind)
    ]
    for name in [*xva_cli.__all__, *(name for name in members if not name.startswith("_"))]:
        assert re.search(rf"`(\w+\.)?{name}\b", manual), name
    assert all(getattr(xva_cli, name).__doc__ for name in xva_cli.__all__)
    assert not hasattr(xva_cli, "run_batch")


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xva("init", "demo")
    names = {}
    for page in ("python.md", "results.md"):
        text = (ROOT / "docs" / page).read_text("utf-8")
        for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(example, names)
    assert "Confirmed" in xva("rerun", "acme.h5").stdout
    entry = names["summary"]["netting_sets"][1]
    assert float(names["cva"]) == pytest.approx(entry["cva"], rel=1e-10)
    np.testing.assert_allclose(names["epe"], names["figures"].epe.sel(scheme="vm_im"), atol=1e-6)
