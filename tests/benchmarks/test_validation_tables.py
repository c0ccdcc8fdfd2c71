"""Every row of the generated tables against a new run. Expected: our own snapshot, on the page."""

import pytest

from benchmarks.reproduce.__main__ import PAGE
from benchmarks.reproduce.tables import TABLES, check_table

# It needs two whole model-risk studies, a minute of processor time: `make check-tables` checks it.
TOO_SLOW = "ava"


@pytest.mark.parametrize("name", [name for name in TABLES if name != TOO_SLOW])
def test_the_page_shows_what_the_engine_gives_today(name):
    stale = check_table(PAGE.read_text("utf-8"), name)
    assert not stale, "\n".join([f"run `python -m benchmarks.reproduce {name}`", *stale])
