"""One unchanged config, night after night."""

import configparser
import re
import shlex
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

import xva_kernels
from tests.processes import (
    hidden_files,
    make_read_only,
    obey_permissions,
    small_book,
    stored,
)
from tests.support import CONFIGS, MARKET, ROOT, pick, write_config, xva, xva_json
from xva_cli.config import dated
from xva_cli.config.load import load_config
from xva_kernels.compiler.cache import cache_folder

FEW = ["--set", "simulation.paths=64", "--set", "calibration.max_expiry=5Y"]


@pytest.fixture
def site(tmp_path):
    return shutil.copytree(CONFIGS, tmp_path / "srv", ignore=shutil.ignore_patterns("run-*"))


def deliver(site, day):
    """Writes the files of 28 December again as those of ``day``, and returns the book's folder."""
    shutil.copytree(MARKET, site / "market" / f"eur-{day}", dirs_exist_ok=True)
    (folder := site / "nightly" / f"book-{day}").mkdir(exist_ok=True)
    for path in (CONFIGS / "nightly" / "book-2018-12-28").iterdir():
        text = path.read_text()
        (folder / path.name).write_text(re.sub(r"(?m)^2018-12-28,(?=[a-zA-Z])", f"{day},", text))
    return folder


def append(path, *rows):
    path.write_text(path.read_text() + "".join(f"{row}\n" for row in rows))


def test_five_nights_through_a_maturity_an_expiry_and_a_new_client(site):
    config = site / "nightly" / "config.yaml"
    nights = ["2018-12-28", "2018-12-31", "2019-01-02", "2019-01-03", "2019-01-04"]
    results = []
    for number, day in enumerate(nights):
        book = deliver(site, day)
        exercised = "true" if day > "2019-01-02" else ""
        append(
            book / "trades.csv",
            f"{day},old,manufacturer,swap,payer,1e7,EURIBOR6M,2017-12-31,,1Y,0.1,,",
            f"{day},option,utility,swaption,payer,1e7,EURIBOR6M,,2019-01-02,5Y,,-0.5,{exercised}",
        )
        append(book / "fixings.csv", "2018-06-27,-0.27")
        append(book / "fixings.csv", *(f"{past},-0.24" for past in nights[1 : number + 1]))
        if day >= "2019-01-03":
            append(book / "counterparties.csv", f"{day},shipper,30,,industrials,60,,,")
            append(book / "netting_sets.csv", f"{day},shipper,shipper,vm,,,,")
            append(book / "balances.csv", f"{day},shipper,EUR,called,,")
            trade = "new,shipper,swap,payer,1e7,EURIBOR6M,2019-01-09,,5Y,0.2,,"
            append(book / "trades.csv", f"{day},{trade}")
        summary = xva_json("run", config, "--as-of", day, "--keep-going", *FEW)
        assert (summary["valuation_date"], summary["failed"]) == (day, [])
        results.append(summary)
    sets = [{entry["id"]: entry for entry in summary["netting_sets"]} for summary in results]
    # The swap's last payment is on 31 December, and counts on that day.
    assert [night["manufacturer"]["matured_trades"] for night in sets] == [[], [], *[["old"]] * 3]
    assert ["shipper" in night for night in sets] == [False, False, False, True, True]
    assert list(sets[3]["shipper"]["schemes"]) == ["none", "vm"]

    def option_value(day, *options):
        prices = xva_json("price", config, "--as-of", day, *FEW[2:], *options)
        return pick(prices["trades"], trade="option")[0]["npv"]

    # Deep in the money, it turns into its swap. A night's carry on that is under 1%.
    assert option_value("2019-01-03") == pytest.approx(option_value("2018-12-31"), rel=0.02)
    moves = xva_json("diff", results[2]["output"], results[3]["output"])
    assert moves["trades"]["added"] == [{"netting_set": "shipper", "id": "new"}]
    assert config.read_bytes() == (CONFIGS / "nightly" / "config.yaml").read_bytes()
    assert xva("rerun", results[-1]["output"]).exit_code == 0


def test_the_second_night_starts_from_the_first_nights_fit(site):
    deliver(site, "2018-12-31")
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
    assert (missing.exit_code, "book-2019-01-02/netting_sets.csv" in missing.stderr) == (2, True)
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

    The kernels keep the very path by which this process imported them, links and all, since their
    cache is tied to it; test_kernel_cache.py makes those read-only.
    """
    for back in range(7):
        trades = deliver(site, date.today() - timedelta(back)) / "trades.csv"
        trades.write_text(re.sub(r"(?<=EURIBOR6M,)[\d-]+", "6M", trades.read_text()))  # no fixings
    xva_json("run", site / "nightly" / "config.yaml", "--as-of", "2018-12-28", *FEW)  # warms
    (site / "cache").symlink_to(cache_folder().parent)
    install = tmp_path / "opt"
    shutil.copytree(ROOT / "xva_cli", install / "bin" / "xva_cli")
    script = install / "bin" / "xva"
    script.write_text(
        f"#!{sys.executable}\nimport os, sys\n"
        "assert not os.access(sys.path[0], os.W_OK), 'the install is writable'\n"
        f"sys.path.insert(1, {str(Path(xva_kernels.__file__).parents[1])!r})\n"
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
