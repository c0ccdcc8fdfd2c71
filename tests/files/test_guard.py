"""No command writes over an input of its own, or of the result that it reads."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import xva_cli
from tests.results.books import FILED, HEADER, book, write_book
from tests.results.editing import as_first_release
from tests.support import CONFIGS, DATA, write_config, xva, xva_json


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """config.yaml extends base/config.yaml, which names trades.csv, funding.csv and unread.csv."""
    folder = tmp_path_factory.mktemp("original")
    (base := folder / "base").mkdir()
    contents = book(simulation={"paths": 64, "step": "1Y"}, output={})
    quotes = {"file": "unread.csv", "index": "EURIBOR6M", "kind": "normal_volatility"}
    contents["swaptions"] = {"unread": quotes}
    write_book(base, contents)
    (base / "unread.csv").write_text("expiry,tenor,premium\n")
    write_config(folder, {"extends": "base/config.yaml"})
    return folder


@pytest.fixture
def site(original, tmp_path, monkeypatch):
    folder = shutil.copytree(original, tmp_path / "site")
    monkeypatch.chdir(folder)
    xva_json("run", "config.yaml", "-o", "result.h5")
    Path("soft").symlink_to("base/trades.csv")
    Path("hard").hardlink_to("base/trades.csv")
    return folder


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused(folder, *arguments):
    before = snapshot(folder)
    outcome = xva(*arguments)
    assert outcome.exit_code == 2, (arguments, outcome.output)
    assert snapshot(folder) == before, arguments
    return outcome.stderr


INPUTS = ["config.yaml", "base/config.yaml", "base/../base/trades.csv", "base/unread.csv"]
INPUTS += ["soft", "hard"]


def test_no_output_replaces_an_input(site):
    for name in INPUTS:
        for command in ("run config.yaml", "report result.h5", "rerun result.h5"):
            assert "input of" in assert_refused(site, *command.split(), "-o", name)
        for key in ("crif", "file"):
            assert "input of" in assert_refused(
                site, "run", "config.yaml", "--set", f"output.{key}={name}"
            )
    for folder in ("base", "base/new/.."):
        assert "input of" in assert_refused(site, "export", "result.h5", "-o", folder)
    assert_refused(site, "report", "result.h5", "-o", "result.h5")


def test_no_log_is_appended_to_an_input(site):
    commands = [f"{name} config.yaml" for name in ("run", "check", "price", "validate", "bench")]
    commands += [f"{name} result.h5" for name in ("show", "export", "report", "rerun")]
    commands += [f"diff {DATA / 'result-v1.h5'} result.h5"]
    for number, command in enumerate(commands):
        for name in (INPUTS[number % len(INPUTS)], "base/funding.csv", "result.h5"):
            assert "cannot write the log" in assert_refused(
                site, *command.split(), "--log-file", name
            )
    Path("own.csv").write_text(HEADER + FILED)
    for command in (
        "what-if config.yaml --add own.csv",
        "simm own.csv",
        "simm hard --parameters own.csv",
        "sweep config.yaml --key trades.file --values base/trades.csv,own.csv",
    ):
        assert "cannot write the log" in assert_refused(
            site, *command.split(), "--log-file", "own.csv"
        )
    assert_refused(site, "run", "config.yaml", "-o", "new.h5", "--log-file", "new.h5")


@pytest.mark.parametrize(
    ("old", "new"),
    [("currency: EUR", "currency: [EUR"), ("file: trades.csv", "fiel: trades.csv"), ("EUR", "X")],
)
def test_the_log_spares_the_inputs_of_a_faulty_config(site, old, new):
    config = Path("base/config.yaml")
    config.write_text(config.read_text("utf-8").replace(old, new), "utf-8")
    assert_refused(site, "run", "config.yaml", "--log-file", "base/trades.csv")
    for count in (1, 2):  # a real log still hears of the fault, and of the next night's
        errors = xva("run", "config.yaml", "--log-file", "log").stderr.splitlines()
        assert len(Path("log").read_text().splitlines()) == count * len(errors) > 0


def test_a_log_may_be_shared_with_other_programs(site):
    Path("log").write_text("started\n")
    assert xva("run", "config.yaml", "--log-file", "log", "--set", "trades.file=x").exit_code == 2
    assert xva("run", "config.yaml", "--log-file", "log").exit_code == 0
    first, fault, *_, last = Path("log").read_text().splitlines()
    assert (first, "cannot read x" in fault, "Finished" in last) == ("started", True, True)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("how", ["in place", "moved", "copied", "apart"])
def test_inputs_are_known_after_a_move_and_an_edit(site, tmp_path, monkeypatch, how, old):
    result, folder = site / "result.h5", site
    if old:
        as_first_release(result)
    if how == "apart":
        result = shutil.move(result, tmp_path)
    if how != "in place":
        folder = (shutil.copytree if how == "copied" else shutil.move)(site, tmp_path / "later")
    if how in ("moved", "copied"):
        result = folder / "result.h5"
    monkeypatch.chdir(tmp_path)
    for name in ("base/trades.csv", "config.yaml"):
        with (folder / name).open("a") as file:
            file.write("\n")
    assert_refused(tmp_path, "export", result, "-o", folder / "base")
    for name in ("config.yaml", "base/unread.csv"):
        assert_refused(tmp_path, "report", result, "-o", folder / name)
    for _ in range(2):  # an earlier export has a trades.csv too
        assert xva("export", result, "-o", "tables").exit_code == 0
        assert xva("report", result, "--log-file", "log").exit_code == 0


def test_a_renamed_input_is_known_by_its_content(site):
    Path("base/funding.csv").rename("totals.csv")
    assert_refused(site, "export", "result.h5", "-o", ".")


@pytest.mark.parametrize("command", ["price", "sensitivities --risk cs01", "what-if --add new.csv"])
def test_a_study_writes_nothing_if_its_last_table_or_plot_is_an_input(site, command):
    Path("new.csv").write_text(HEADER + FILED.replace("filed", "added"), "utf-8")
    last = Path(xva_json(*command.split(), "config.yaml", "-o", "first")["files"][-1])
    Path("out").mkdir()
    Path("out", last.name).symlink_to(site / "base" / "funding.csv")
    assert "input of" in assert_refused(site, *command.split(), "config.yaml", "-o", "out")


def test_calibrate_spares_its_start_and_its_quotes(tmp_path):
    folder = shutil.copytree(CONFIGS, tmp_path / "configs") / "nightly"
    options = [folder / "config.yaml", "--as-of", "2018-12-28", "-o", folder]
    for name in ("model.yaml", "calibration-quotes.csv"):
        shutil.copy(DATA / "model_format_1.yaml", folder / name)
        start = f"calibration.start.file={name}"
        assert "input of" in assert_refused(tmp_path, "calibrate", *options, "--set", start)


def test_a_run_from_python_is_guarded_too(site):
    before, config = snapshot(site), xva_cli.load_config("config.yaml")
    for name in INPUTS:
        with pytest.raises(xva_cli.InputError, match="it is an input"):
            xva_cli.run(config, name)
    assert snapshot(site) == before


def test_init_does_not_write_through_a_link(tmp_path):
    (tmp_path / "config.yaml").symlink_to(tmp_path / "unmounted.yaml")
    assert_refused(tmp_path, "init", tmp_path)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_replaced_file_keeps_its_permissions_and_group(site, mode):
    group = 4321 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    for command, name in [
        ("run config.yaml -o result.h5", "result.h5"),
        ("export result.h5", "result-csv/totals.csv"),
    ]:
        xva(*command.split())
        os.chown(name, -1, group)
        Path(name).chmod(mode)
        before = Path(name).stat()
        assert xva(*command.split()).exit_code == 0
        after = Path(name).stat()
        assert after.st_ino != before.st_ino
        assert (stat.S_IMODE(after.st_mode), after.st_gid) == (mode, group)
