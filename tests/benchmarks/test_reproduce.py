import re

import pytest

from benchmarks.reproduce.__main__ import PAGE
from benchmarks.reproduce.page import markdown, table_names, with_table
from benchmarks.reproduce.tables import TABLES


def test_only_the_named_table_is_replaced():
    page = "A\n<!-- table one -->\nold\n<!-- end -->\nB\n<!-- table two -->\nkept\n<!-- end -->\n"
    table = markdown([["Step", "CVA"], ["1M", "-1,000"]])
    assert table == "| Step | CVA |\n| --- | --: |\n| 1M | -1,000 |\n"
    assert with_table(page, "one", table) == page.replace("old\n", table)
    with pytest.raises(ValueError, match="no markers"):
        with_table(page, "three", table)


def test_the_page_holds_every_table():
    assert table_names(PAGE.read_text("utf-8")) == list(TABLES)


def test_the_page_shows_what_the_engine_gives_today():
    rows, lines = TABLES["xva"](), PAGE.read_text("utf-8").splitlines()
    _, fresh = next(rows), next(rows)
    (printed,) = (line for line in lines if line.startswith(f"| {' | '.join(fresh[:4])} |"))

    def amounts(text):
        return [float(found.replace(",", "")) for found in re.findall(r"-?\d+(?:,\d{3})+", text)]

    assert len(amounts(printed)) >= 3
    assert amounts(printed) == pytest.approx(amounts(" ".join(fresh)), abs=1), "run make reproduce"
