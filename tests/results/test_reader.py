"""`xva show`, files that cannot be read, and files from earlier releases."""

import shutil
import subprocess
import sys

import h5py
import pytest

import xva_cli
from tests.results.books import MARGINED, write_book
from tests.results.editing import edited
from tests.support import DATA, read_csv, xva, xva_json
from xva_cli.files.hdf5 import FORMAT_VERSION
from xva_cli.results.export import TABLES

FIXTURE_CVA = {1: -0.08163384540259545}  # by format version


def test_show_prints_what_the_run_printed(tmp_path):
    path = tmp_path / "result.h5"
    printed = xva("run", write_book(tmp_path), "-o", path).stdout.splitlines()
    shown = xva("show", path).stdout.splitlines()
    assert shown[:-2] == printed[:-2]  # the last two lines give the time taken, and the file
    assert len(shown) > 30


def test_show_json_is_the_run_s_document(result, summary):
    assert xva_json("show", result) | {"timings": None} == summary | {"timings": None}


def test_show_puts_failed_netting_sets_before_any_figure(incomplete):
    lines = xva("show", incomplete).stdout.splitlines()
    assert lines[2] == "INCOMPLETE: the totals leave out 1 netting set that failed"
    assert lines[3] == f"  {MARGINED}: its figures are not finite"


def edit(**attributes):
    def change(path):
        with edited(path) as file:
            file.attrs.update(attributes)

    return change


def without_summary(path):
    with edited(path) as file:
        del file["summary"]


FAULTS = {
    "No such file": lambda path: path.unlink(),
    "it is not a file": lambda path: (path.unlink(), path.mkdir()),
    "is empty": lambda path: path.write_bytes(b""),
    "not an HDF5 file": lambda path: path.write_text("valuation_date: 2018-12-28"),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-1000]),
    "xva did not write it": lambda path: h5py.File(path, "w").close(),
    "holds a study (sweep)": edit(format="xva-sweep"),
    "so upgrade it": edit(format_version=FORMAT_VERSION + 1),
    "is damaged": without_summary,
}


@pytest.mark.parametrize("message", FAULTS)
def test_every_command_refuses_a_bad_file_by_name(one_path, tmp_path, message):
    path = tmp_path / "bad.h5"
    shutil.copy(one_path, path)
    FAULTS[message](path)
    for arguments in (["show"], ["export"], ["report"], ["diff", one_path]):
        outcome = xva(*arguments, path)
        assert outcome.exit_code == 2
        assert message in outcome.stderr
        assert str(path) in outcome.stderr
    assert {item.name for item in tmp_path.iterdir()} <= {"bad.h5"}


def test_damage_deep_in_the_file_is_bad_input_too(one_path, tmp_path):
    with h5py.File(one_path) as file:
        address = h5py.h5o.get_info(file["netting_sets/matured/epe"].id).addr
    content = bytearray(one_path.read_bytes())
    content[address + 20] ^= 1
    (path := tmp_path / "bad.h5").write_bytes(content)
    outcome = xva("export", path, "--table", "profiles")
    assert outcome.exit_code == 2
    assert "bad.h5 is damaged" in outcome.stderr
    assert not list(tmp_path.glob("bad-csv/*"))


def test_a_file_that_h5py_holds_open_can_be_read(result):
    with h5py.File(result):
        assert xva("show", result).exit_code == 0


def test_reading_loads_neither_the_engine_nor_the_kernels(result, tmp_path):
    script = """if True:
        import sys
        import xva_cli
        from xva_cli.commands.main import main
        main(["--help"], standalone_mode=False)
        assert not {"numpy", "h5py"} & set(sys.modules)
        path, folder = sys.argv[1:]
        xva_cli.open_result(path).table("profiles")
        for words in (["show"], ["diff", path], ["export", "-o", folder],
                      ["report", "-o", folder + "/page.html"]):
            main([*words, path], standalone_mode=False)
        assert not {"numba", "QuantLib", "pydantic", "scipy", "matplotlib"} & set(sys.modules)
    """
    command = [sys.executable, "-X", "utf8", "-c", script, result, tmp_path]
    outcome = subprocess.run(command, capture_output=True)
    assert outcome.returncode == 0, outcome.stderr
    assert (tmp_path / "page.html").exists()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_each_format_version_is_read_whole(version, tmp_path):
    """These files are never rewritten. The expected CVA is what its run printed."""
    path = DATA / f"result-v{version}.h5"
    assert xva_json("show", path)["total"]["cva"] == FIXTURE_CVA[version]
    tables = [part for name in TABLES for part in ("--table", name)]
    assert xva("export", path, "-o", tmp_path, *tables).exit_code == 0
    filled = TABLES.keys() - {"warnings", "limits", "counterparty-profiles"}
    assert all(read_csv(tmp_path / f"{name}.csv") for name in filled)
    assert xva("report", path, "-o", tmp_path / "page.html").exit_code == 0
    assert xva("diff", path, path, "--threshold", "0").exit_code == 0
    with xva_cli.open_result(path) as opened:
        assert opened.cube("margined", "im_posted").shape == (len(opened.dates("margined")), 4)
    with h5py.File(path) as file:
        values = []
        file.visititems(lambda _, item: values.append(item[()]) if hasattr(item, "dims") else None)
        assert file.attrs["format_version"] == version
        assert len(values) > 80
