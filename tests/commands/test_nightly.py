"""One unchanged config, night after night."""

import configparser
import shlex
import shutil
import subprocess
import sys
from datetime import date, timedelta

import pytest

from tests.processes import (
    hidden_files,
    make_read_only,
    obey_permissions,
    small_book,
    stored,
)
from tests.support import CONFIGS, MARKET, ROOT, write_config, xva, xva_json
from xva_cli.config import dated
from xva_cli.config.load import load_config
from xva_kernels.compiler.cache import cache_folder

FEW = ["--set", "simulation.paths=64", "--set", "calibration.max_expiry=5Y"]


@pytest.fixture
def site(tmp_path):
    return shutil.copytree(CONFIGS, tmp_path / "srv", ignore=shutil.ignore_patterns("run-*"))


def test_the_second_night_starts_from_the_first_nights_fit(site):
    shutil.copytree(MARKET, site / "market" / "eur-2018-12-31")
    config = site / "nightly" / "config.yaml"
    friday = xva("run", config, "--as-of", "2018-12-28", *FEW)
    assert (friday.exit_code, "the fit starts afresh" in friday.stderr) == (0, True)
    monday = xva_json("run", config, "--as-of", "2018-12-31", *FEW)
    assert monday["valuation_date"] == "2018-12-31"
    assert monday["output"] == str(site / "nightly" / "run-2018-12-31" / "result.h5")
    assert "inputs/files/run-2018-12-28%2Fmodel.yaml/content" in stored(monday["output"])
    assert xva("rerun", monday["output"]).exit_code == 0

    on_model = ["--set", "model.file=run-{previous}/model.yaml", "--set", "output.model=null"]
    (warning,) = xva_json("check", config, "--as-of", "2018-12-31", *on_model)["warnings"]
    assert "is dated 2018-12-28, but the valuation date is 2018-12-31" in warning
    missing = xva("run", config, "--as-of", "2019-01-02")
    assert (missing.exit_code, "eur-2019-01-02/cds.csv" in missing.stderr) == (2, True)
    assert not (site / "nightly" / "run-2019-01-02").exists()


def test_studies_take_the_date_too(site):
    options = ["--as-of", "2018-12-28", "-o", site / "fit-{date}", "--quiet", *FEW]
    result = xva("calibrate", site / "nightly" / "config.yaml", *options)
    assert (result.exit_code, result.output) == (0, "")
    assert "valuation_date: 2018-12-28" in (site / "fit-2018-12-28" / "model.yaml").read_text()


@pytest.mark.parametrize(
    ("today", "word", "overrides", "expected"),
    [  # From the holiday lists: TARGET is shut on Good Friday and Easter Monday.
        ("2025-04-22", "previous", [], "2025-04-17"),
        ("2025-04-22", "today", [], "2025-04-22"),
        ("2025-07-07", "previous", [], "2025-07-04"),
        ("2025-07-07", "previous", ["market.indices.EONIA.calendar=US"], "2025-07-03"),
    ],
)
def test_today_and_previous(tmp_path, monkeypatch, today, word, overrides, expected):
    clock = type("FixedDate", (date,), {"today": lambda: date.fromisoformat(today)})
    monkeypatch.setattr(dated, "date", clock)
    overrides = [*overrides, "market.curves.EONIA.file={date:%Y%m%d}/ois.csv"]
    settings = load_config(write_config(tmp_path, small_book()), overrides, as_of=word).settings
    assert str(settings.valuation_date) == expected
    assert settings.market.curves["EONIA"].file == f"{expected.replace('-', '')}/ois.csv"


def test_stale_data_is_refused_unless_allowed(tmp_path):
    book = ["run", CONFIGS / "book" / "config.yaml", "-o", tmp_path / "x.h5"]
    stale = xva(*book, "--as-of", "2025-07-01")
    assert stale.exit_code == 2
    assert "estr.csv is dated 2025-06-30, but the valuation date is 2025-07-01" in stale.stderr
    run = ["run", write_config(tmp_path, small_book()), "--set", "market.as_of=2018-12-28"]
    assert xva(*run, "--as-of", "2018-12-27").exit_code == 2
    allowed = xva_json(*run, "--as-of", "2018-12-27", "--set", "market.allow_stale=true")
    assert "is dated 2018-12-28" in allowed["warnings"][0]
    assert "--as-of: 'friday' is not a date" in xva(*run, "--as-of", "friday").stderr


def cron_command():
    line = (CONFIGS / "nightly" / "xva-nightly.cron").read_text().splitlines()[-1]
    return line.split(maxsplit=5)[5]


def test_the_shipped_line_as_cron_runs_it(site, tmp_path):
    """No environment, HOME or terminal, another working folder, and a read-only install.

    The kernels stay where they are, since their cache is tied to their path; test_kernel_cache.py
    makes those read-only.
    """
    for back in range(7):
        shutil.copytree(MARKET, site / "market" / f"eur-{date.today() - timedelta(back)}")
    xva_json("run", site / "nightly" / "config.yaml", "--as-of", "2018-12-28", *FEW)  # warms
    (site / "cache").symlink_to(cache_folder().parent)
    install = tmp_path / "opt"
    shutil.copytree(ROOT / "xva_cli", install / "bin" / "xva_cli")
    script = install / "bin" / "xva"
    script.write_text(
        f"#!{sys.executable}\nimport os, sys\n"
        "assert not os.access(sys.path[0], os.W_OK), 'the install is writable'\n"
        f"sys.path.insert(1, {str(ROOT / 'kernels')!r})\n"
        "from xva_cli.commands.main import main\nmain()\n"
    )
    make_read_only(install)
    script.chmod(0o555)
    command = cron_command().replace("/opt/xva", str(install)).replace("/srv/xva", str(site))
    done = subprocess.run(
        ["/bin/sh", "-c", f"{command} {shlex.join(FEW)}"],
        env={},
        cwd=install,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        start_new_session=True,
        preexec_fn=obey_permissions,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    _, result = sorted(site.glob("nightly/run-*/result.h5"))
    assert stored(result)["summary"]["valuation_date"] < str(date.today())
    log = (site / "nightly" / "xva.log").read_text()
    assert f"Finished {result}" in log
    assert "Compiling" not in log
    assert hidden_files(site / "nightly") == []


def test_the_service_runs_the_same_job_as_cron():
    units = configparser.ConfigParser()
    units.read(CONFIGS / "nightly" / f"xva-nightly.{kind}" for kind in ("service", "timer"))
    assert units["Service"]["ExecStart"] in cron_command()
    assert units["Timer"]["OnCalendar"] == "Tue..Sat 02:00"
