"""`xva export`, against the run's JSON and what plain h5py reads."""

import h5py
import numpy as np
import pytest

from tests.results.books import COUNTERPARTY, IM, MARGINED, PLAIN
from tests.support import pick, read_csv, xva
from xva_cli.files.hdf5 import link_name


def column(rows, name, **conditions):
    return [float(row[name]) for row in pick(rows, **conditions)]


def test_tables_hold_the_figures_to_the_last_bit(result, summary, tmp_path):
    assert xva("export", result, "-o", tmp_path / "new").exit_code == 0
    tables = {path.stem: read_csv(path) for path in (tmp_path / "new").iterdir()}
    assert set(tables) == {
        *("adjustments", "totals", "profiles", "pfe", "trades", "warnings"),
        *("peaks", "counterparty-profiles", "limits"),
    }
    entry, total = summary["netting_sets"][2], summary["total"]
    rows = tables["adjustments"]
    assert column(rows, "se", netting_set=IM, measure="dva") == [
        figures["dva_se"] for figures in entry["schemes"].values()
    ]
    assert column(rows, "value", netting_set=IM, measure="mva", own_terms="True") == [entry["mva"]]
    assert column(tables["totals"], "se", level="book", measure="cva") == [total["cva_se"]]
    for level in ("netting_set", "counterparty"):
        parts = column(tables["totals"], "value", level=level, measure="cva")
        assert sum(parts) == pytest.approx(total["cva"], rel=1e-12)
    assert sum(column(tables["trades"], "cva")) == pytest.approx(total["cva"], rel=1e-12)
    with h5py.File(result) as file:
        group = file["netting_sets"][link_name(IM)]
        epe = column(tables["profiles"], "value", netting_set=IM, measure="epe", scheme="vm")
        assert epe == list(group["epe"][1])
        pfe = column(tables["pfe"], "value", netting_set=IM, quantile="0.99")
        assert pfe == list(group["pfe"][1])
    assert [row["date"] for row in tables["pfe"][:2]] == ["2018-12-28", "2018-12-29"]


def test_no_id_can_become_a_formula(result, tmp_path):
    xva("export", result, "-o", tmp_path)
    trades = read_csv(tmp_path / "trades.csv")
    assert [row["trade"] for row in trades[:2]] == ["'=SUM(A1)", "'-filed/1"]
    assert [row["netting_set"] for row in trades[1:4]] == [f"'{PLAIN}", MARGINED, IM]
    assert read_csv(tmp_path / "adjustments.csv")[0]["counterparty"] == f"'{COUNTERPARTY}"
    for path in tmp_path.iterdir():
        assert not [cell for row in read_csv(path) for cell in row.values() if cell[:1] == "="]


def test_cubes_come_path_by_path(result, tmp_path):
    options = ("--table", "cubes", "--table", "trade-cubes", "--netting-set", PLAIN)
    assert xva("export", result, "-o", tmp_path, *options).exit_code == 0
    rows, by_trade = read_csv(tmp_path / "cubes.csv"), read_csv(tmp_path / "trade-cubes.csv")
    with h5py.File(result) as file:
        cube = file["netting_sets"][link_name(PLAIN)]["cube"]
        np.testing.assert_array_equal(column(rows, "deflator"), cube["deflator"][()].T.ravel())
        filed = column(by_trade, "value", trade="'-filed/1", path="199")
        np.testing.assert_array_equal(filed, cube["trade_value"][1, :, 199])
    assert {row["vm"] for row in rows} == {""}


def test_unknown_errors_are_empty_cells(one_path, tmp_path):
    xva("export", one_path, "-o", tmp_path)
    for name in ("adjustments", "totals", "profiles"):
        assert {row["se"] for row in read_csv(tmp_path / f"{name}.csv")} == {""}
    assert (tmp_path / "pfe.csv").read_text() == "valuation_date,netting_set,quantile,date,value\n"


def test_a_failed_netting_set_is_not_passed_over(incomplete, tmp_path):
    assert "INCOMPLETE" in xva("export", incomplete, "-o", tmp_path).stderr
    (row,) = [row for row in read_csv(tmp_path / "warnings.csv") if row["kind"] != "warning"]
    assert (row["kind"], row["netting_set"]) == ("failed", MARGINED)
    assert "failed: its figures" in xva("export", incomplete, "--netting-set", MARGINED).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--table", "cubes"], "output.cube: netting_set"),
        (["--table", "trade-cubes"], "output.cube: trade"),
        (["--table", "profile"], "did you mean 'profiles'?"),
        (["--netting-set", "mature"], "did you mean 'matured'?"),
    ],
)
def test_a_bad_request_writes_nothing(one_path, tmp_path, options, message):
    outcome = xva("export", one_path, "-o", tmp_path, "--table", "totals", *options)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_is_refused(one_path):
    outcome = xva("export", one_path, "-o", one_path)
    assert outcome.exit_code == 2
    assert "cannot write in" in outcome.stderr


def test_only_an_earlier_export_is_replaced(result, tmp_path):
    for _ in range(2):
        assert xva("export", result, "-o", tmp_path).exit_code == 0
    another_book = "id,type,fee,fee_date\nf,fee,1,1Y\n"
    (tmp_path / "trades.csv").write_text(another_book)
    assert xva("export", result, "-o", tmp_path).exit_code == 2
    assert (tmp_path / "trades.csv").read_text() == another_book
