"""`xva rerun` needs nothing but the result file, and notices any altered figure."""

import json
import shutil

import h5py
import pytest

from tests.operations.processes import small_book
from tests.support import CONFIGS, write_config, xva, xva_json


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
    with h5py.File(path, "r+") as file:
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
        ("netting_sets/third/ene", lambda old: old * (1 + 1e-13), 0),  # as on another processor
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
