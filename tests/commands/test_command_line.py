"""Logs, exit codes, the progress bar, `--set`, `xva init` and `xva --help`."""

import json
import os
import pty
import re
import subprocess
import sys
import termios
import tomllib
from datetime import datetime

import pytest

from tests.processes import hidden_files, small_book
from tests.support import CONFIGS, ROOT, write_config, xva, xva_json
from xva_cli.commands.main import TASKS, main
from xva_cli.config.load import load_config

LINE = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d (info|warning|error): .+"
WARNED = ["--set", "simulation.measure=published"]


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, small_book(64))


def test_every_log_line_has_a_time_and_a_level(config):
    result = xva("run", config, *WARNED, "--json")
    levels = [re.fullmatch(LINE, line)[1] for line in result.stderr.splitlines()]
    assert {"info", "warning"} == set(levels)
    assert json.loads(result.stdout)["failed"] == []


def test_quiet_is_silent_on_success_and_the_file_gets_everything(config, tmp_path):
    options = ["--quiet", "--log-json", "--log-file", tmp_path / "log"]
    assert xva("run", config, *WARNED, *options).output == ""
    failed = xva("run", config, "--set", "simulation.paths=0", *options)
    assert json.loads(failed.stderr)["level"] == "error"
    records = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    levels = [record["level"] for record in records]
    assert (set(levels[:-1]), levels[-1]) == ({"warning", "info"}, "error")
    assert all(datetime.fromisoformat(record["time"]).tzinfo for record in records)
    assert xva("run", config, "--log-file", tmp_path / "absent" / "log").exit_code == 2


def test_a_log_on_a_full_disk_does_not_stop_the_run(config):
    result = xva("run", config, "--quiet", "--log-file", "/dev/full")
    assert (result.exit_code, result.output) == (0, "")


def test_ids_stay_plain_text_and_cannot_forge_a_line(tmp_path):
    contents, name = small_book(64), "=é/<b>%s{0}"
    contents["netting_sets"][0] |= {"id": name, "counterparty": "nobody"}
    contents["netting_sets"][1]["id"] = "x\n2025-01-01T00:00:00+00:00 info: \x1b[31mfine"
    config = write_config(tmp_path, contents)
    (line,) = xva("run", config).stderr.splitlines()
    assert "\x1b" not in line
    result = xva("run", config, "--set", "netting_sets.1.id=second", "--log-json")
    assert f"netting_sets.{name}.counterparty" in json.loads(result.stderr)["message"]


def test_the_unexpected_is_exit_1_with_its_traceback_in_the_log_file(config, tmp_path, monkeypatch):
    monkeypatch.setattr("xva_cli.batch.run.write_run", lambda *_: 1 / 0)
    result = xva("run", config, "-q", "--log-file", tmp_path / "log")
    assert result.exit_code == 1
    assert re.fullmatch(LINE, result.stderr.strip())
    assert "Traceback" in (tmp_path / "log").read_text()
    assert (hidden_files(tmp_path), config.with_suffix(".h5").exists()) == ([], False)


@pytest.mark.parametrize(("options", "shown"), [([], True), (["--quiet"], False)])
def test_the_progress_bar_shows_on_a_terminal_only(config, monkeypatch, options, shown):
    assert "paths/s" not in xva("run", config, *options).stderr
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        main(["run", str(config), *options], standalone_mode=False)
        print("end", file=stream, flush=True)
        printed = b""
        while not printed.endswith(b"end\r\n"):
            printed += os.read(screen, 4096)
    os.close(screen)
    assert (b"paths/s" in printed) == shown


def test_set_reaches_list_items_by_id_position_and_star(config):
    assignments = [
        "netting_sets.second.csa.vm.mta=1e5",
        "netting_sets.0.id=007",
        "netting_sets.*.trades.*.notional=5_000",
        "figures.pfe_quantiles=[0.9, 0.99]",
        "model.gamma=null",
    ]
    settings = load_config(config, assignments).settings
    first, second, _ = settings.netting_sets
    assert (first.id, second.csa.vm.mta, settings.model.gamma) == ("007", 1e5, None)
    assert {trade.notional for item in settings.netting_sets for trade in item.trades} == {5000}
    assert settings.figures.pfe_quantiles == (0.9, 0.99)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("simulation.paths", "write it as dotted.key=value"),
        ("simulation.path=1", "(--set): simulation.path: unknown key 'path'; did you mean 'paths'"),
        ("netting_sets.frist.id=x", "did you mean 'first'?"),
        ("currency.code=x", "not a key of the single value"),
        ("simulation.paths=[", "not valid YAML"),
        ("a." * 2000 + "a=1", "nesting goes deeper"),
    ],
    ids=range(6),
)
def test_a_bad_set_is_explained(config, assignment, message):
    result = xva("run", config, "--set", assignment)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_init_writes_examples_that_run_and_overwrites_nothing(tmp_path):
    assert xva("init", tmp_path / "new").exit_code == 0
    config = tmp_path / "new" / "config.yaml"
    assert xva_json("run", config, "--set", "simulation.paths=64")["total"]["cva"] < 0
    for kind in ("cron", "service", "timer"):
        assert (tmp_path / "new" / "nightly" / f"xva-nightly.{kind}").is_file()
    config.write_text("mine")
    assert xva("init", tmp_path / "new").exit_code == 2
    assert config.read_text() == "mine"


def test_the_package_carries_the_nightly_files():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    patterns = project["tool"]["setuptools"]["package-data"]["*"]
    carried = {path for pattern in patterns for path in CONFIGS.glob(pattern)}
    assert {path for path in (CONFIGS / "nightly").iterdir() if path.is_file()} <= carried


def test_help_gives_every_description_whole_in_80_columns():
    text = xva("--help").stdout
    assert max(map(len, text.splitlines())) <= 80
    for name in main.list_commands(None):
        description = main.get_command(None, name).help.split("\n\n")[0]
        assert " ".join([name, *description.split()]) in " ".join(text.split())


def test_help_lists_every_command_under_one_task():
    grouped = [name for names in TASKS.values() for name in names]
    for name in main.list_commands(None):
        assert grouped.count(name) == 1, name
    assert "Value it:\n  run " in xva("--help").stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "xva_cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert "rerun" in done.stdout
    assert not imported & {"numba", "numpy", "h5py", "scipy", "pydantic", "QuantLib", "matplotlib"}
