"""`xva rerun` needs nothing but the result file, and notices any altered figure."""

import json
import re
import shutil
from pathlib import Path

import h5py
import pytest

from tests.processes import small_book
from tests.results.editing import as_first_release, edited
from tests.support import CONFIGS, DATA, write_config, xva, xva_json
from xva_cli.margin.simm import shipped_versions


@pytest.fixture
def result(tmp_path):
    contents = small_book(output={"crif": "risks.csv"})
    contents["netting_sets"][0]["id"] = "a/é <b>=1"
    assert xva("run", write_config(tmp_path, contents)).exit_code == 0
    (tmp_path / "risks.csv").unlink()
    return tmp_path / "config.h5"


@pytest.mark.parametrize(
    ("name", "options"),
    [("book/config.yaml", []), ("nightly/config.yaml", ["--as-of", "2018-12-28"])],
)
def test_the_inputs_may_be_long_gone(tmp_path, name, options):
    folder, path = shutil.copytree(CONFIGS, tmp_path / "configs"), tmp_path / "kept.h5"
    xva_json("run", folder / name, "-o", path, "--set", "simulation.paths=64", *options)
    shutil.rmtree(folder)
    found = xva_json("rerun", path)
    assert (found["confirmed"], found["largest_gap"]) == (True, 0)
    assert found["figures"] > 1000
    assert list(tmp_path.iterdir()) == [path]


def alter(path, name, change):
    with edited(path) as file:
        file[name][()] = change(file[name][()])


def test_an_altered_headline_figure(result):
    def nudge(text):
        summary = json.loads(text)
        summary["netting_sets"][1]["cva"] += 0.01
        return json.dumps(summary)

    alter(result, "summary", nudge)
    found = xva("rerun", result)
    assert (found.exit_code, "netting_sets.second.cva: stored" in found.stderr) == (3, True)


@pytest.mark.parametrize(
    ("name", "change", "code"),
    [
        ("netting_sets/third/ene", lambda old: old * (1 + 1e-7), 3),
        ("netting_sets/third/ene", lambda old: old * float("nan"), 3),
        ("netting_sets/third/ene", lambda old: old * (1 + 1e-13), 0),
        ("inputs/config", lambda text: text.replace(b"seed: 1", b"seed: 2"), 3),
        ("inputs/config", lambda text: text.replace(b"cds.csv", b"other.csv"), 2),
    ],
)
def test_altered_profiles_and_inputs(result, name, change, code):
    alter(result, name, change)
    assert xva("rerun", result).exit_code == code


def test_cubes_are_confirmed_when_the_new_result_is_kept(result, tmp_path):
    assert "are identical" in xva("rerun", result, "-o", tmp_path / "again.h5").stdout
    assert not (tmp_path / "risks.csv").exists()
    alter(result, "netting_sets/third/cube/value", lambda old: old[:, ::-1])
    assert xva("rerun", result, "-o", tmp_path / "again.h5").exit_code == 3
    assert xva("rerun", result, "-o", result).exit_code == 2
    assert xva("rerun", tmp_path / "config.yaml").exit_code == 2


def one_path_moved(cube):
    cube[1:, 7] += 250_000
    return cube


@pytest.mark.parametrize(
    ("name", "change", "code"),
    [
        # The sizes that were seen between processors with and without fused multiply-add.
        ("second/cva", lambda old: old * (1 + 2e-8), 0),
        ("second/cva_se", lambda old: old * (1 + 4e-4), 0),
        ("third/pfe", lambda old: old * (1 + 2e-3), 0),
        ("second/cube/value", lambda old: old * (1 + 1e-6), 0),
        ("second/cube/vm", one_path_moved, 0),
        ("second/cva", lambda old: old * 1.01, 3),
        ("second/npv", lambda old: old * (1 + 1e-4), 3),
        ("third/pfe", lambda old: old * 1.05, 3),
        ("second/cube/value", lambda old: old * (1 + 1e-4), 3),
    ],
)
def test_another_processor_may_round_otherwise(result, tmp_path, name, change, code):
    options = ["-o", tmp_path / "again.h5"]
    alter(result, f"netting_sets/{name}", change)
    assert xva("rerun", result, *options).exit_code == 3
    with edited(result) as file:
        file.attrs["processor"] = "another"
    assert xva("rerun", result, *options).exit_code == code


def test_an_older_release_is_named_and_so_is_the_page_on_upgrading(result):
    as_first_release(result)
    same, other = xva("rerun", result), xva("rerun", DATA / "result-v1.h5")
    assert (same.exit_code, other.exit_code) == (0, 3)
    assert "an older release, xva 0.1.0" in same.stderr
    assert ("docs/upgrading.md" in same.stderr, "docs/upgrading.md" in other.stderr) == (
        False,
        True,
    )


@pytest.mark.parametrize("recorded", [True, False])
def test_the_default_simm_version_is_kept_when_a_newer_one_ships(tmp_path, monkeypatch, recorded):
    default = list(shipped_versions())[-1] if recorded else "2.8+2512"  # that of 0.1.0
    options = ["--set", f"netting_sets.second.csa.im.simm={'null' if recorded else default}"]
    path = Path(xva_json("run", write_config(tmp_path, small_book()), *options)["output"])
    with h5py.File(path) as file:
        assert file.attrs["simm_version"] == default
    if not recorded:
        alter(path, "inputs/config", lambda text: re.sub(rb" *simm: .*\n", b"", text))
    monkeypatch.setitem(shipped_versions(), "99", shipped_versions()["2.1"])
    assert xva_json("rerun", path)["largest_gap"] == 0
