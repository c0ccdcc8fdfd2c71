"""Writing tables into a page, and finding the rows that are out of date."""

import pytest
from click.testing import CliRunner

from benchmarks.reproduce import __main__ as reproduce
from benchmarks.reproduce.page import Count, markdown, stale_rows, table_names, with_table
from benchmarks.reproduce.tables import TABLES

PAGE = "A\n<!-- table one -->\nold\n<!-- end -->\nB\n<!-- table two -->\nkept\n<!-- end -->\n"
HEADER = ["Step", "CVA"]


def test_only_the_named_table_is_replaced():
    table = markdown([HEADER, ["1M", "-1,000"]])
    assert table == "| Step | CVA |\n| --- | --: |\n| 1M | -1,000 |\n"
    assert with_table(PAGE, "one", table) == PAGE.replace("old\n", table)
    with pytest.raises(ValueError, match="no markers"):
        with_table(PAGE, "three", table)


def test_the_page_holds_every_table():
    assert table_names(reproduce.PAGE.read_text("utf-8")) == list(TABLES)


@pytest.mark.parametrize(
    ("printed", "fresh", "stale"),
    [
        ("-1,000,000 (-1.7%)", "-1,000,015 (-1.6%)", False),
        ("-1,000,000 (-1.7%)", "-1,000,030 (-1.7%)", True),
        ("-1,000,000 (-1.7%)", "-1,000,000 (-1.5%)", True),
        ("-1,000,000", "1,000,000", True),
        ("100", "99.99", False),
        ("27.62", "27.64", True),
        ("27.62", "n/a", True),
        ("2.91%", "2.91", True),
        ("1M", "2M", True),
        ("p1", "p2", True),
        ("181", Count(181), False),
        ("181", Count(182), True),
    ],
)
def test_a_cell_may_move_only_by_rounding_and_the_processors_noise(printed, fresh, stale):
    page = with_table(PAGE, "one", markdown([HEADER, ["", printed]]))
    assert len(stale_rows(page, "one", [HEADER, ["", fresh]])) == stale


def test_a_missing_row_or_column_is_stale():
    rows = [HEADER, ["1M", "1"], ["1D", "2"]]
    page = with_table(PAGE, "one", markdown(rows))
    assert stale_rows(page, "one", rows[:2]) == ["one: the page has [1D | 2], and a run gives []"]
    assert len(stale_rows(page, "one", [*rows, ["1Y", "3"]])) == 1
    assert len(stale_rows(page, "one", [row[:1] for row in rows])) == 3


def test_check_fails_on_a_stale_page_and_writes_nothing(tmp_path, monkeypatch):
    def check(*parts):
        return CliRunner().invoke(reproduce.main, ["--check", *parts], catch_exceptions=False)

    text = with_table(PAGE.replace("one", "ava"), "ava", markdown([HEADER, ["1M", "10"]]))
    page = tmp_path / "page.md"
    page.write_text(text)
    monkeypatch.setattr(reproduce, "PAGE", page)
    monkeypatch.setitem(TABLES, "ava", lambda: [HEADER, ["1M", "10"]])
    assert check("ava").exit_code == 0
    monkeypatch.setitem(TABLES, "ava", lambda: [HEADER, ["1M", "50"]])
    result = check("ava")
    assert result.exit_code == 1 and "a run gives [1M | 50]" in result.stderr
    assert page.read_text() == text
    assert check("profiles").exit_code == 2
