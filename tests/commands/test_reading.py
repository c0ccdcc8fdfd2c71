"""Progress while a large book is read. A step of 1 makes 250 trades stand for 250,000."""

import re
import sys

import pytest

from tests.support import netting_set, settings, write_config, xva
from xva_cli.commands.main import main

LINES = [
    "Loading trades.csv: 100 rows",
    "Loading trades.csv: 200 rows",
    "Reading: 100 of 250 trades",
    "Reading: 200 of 250 trades",
    "Resolving: 100 of 250 trades",
    "Resolving: 200 of 250 trades",
]


@pytest.fixture
def config(tmp_path):
    # The ids differ from test to test, since the last trade file that was read is remembered.
    rows = [f"{tmp_path.name}-{n},s{n % 5},fee,1000,2019-03-15" for n in range(250)]
    (tmp_path / "trades.csv").write_text("\n".join(["id,netting_set,type,fee,fee_date", *rows]))
    sets = [netting_set(id=f"s{number}") for number in range(5)]
    contents = settings(*sets, trades={"file": "trades.csv"}, simulation={"paths": 16})
    return write_config(tmp_path, contents)


def progress(text):
    return re.findall(r"info: ((?:Loading trades|Reading|Resolving).*)", text)


@pytest.mark.parametrize("command", ["run", "check", "price"])
def test_the_log_gets_an_occasional_line(config, monkeypatch, command):
    monkeypatch.setattr("xva_cli.inputs.progress.STEP", 1)
    assert progress(xva(command, config).stderr) == LINES


def test_a_terminal_gets_bars_and_the_log_file_its_lines(config, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("xva_cli.inputs.progress.STEP", 1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    main(["check", str(config), "--log-file", str(tmp_path / "log")], standalone_mode=False)
    screen = capsys.readouterr().err
    assert re.search(r"Reading: +0%.*0/250.*Resolving: +0%.*0/250", screen, re.DOTALL)
    assert (progress(screen), progress((tmp_path / "log").read_text())) == ([], LINES)


def test_a_small_book_shows_nothing(config):
    assert progress(xva("check", config).stderr) == []
