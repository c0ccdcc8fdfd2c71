"""Result files that tests in several folders read. `conftest` loads them as a plugin."""

import json
import shutil
from pathlib import Path

import pytest

from tests.results.books import MARGINED, run_book
from tests.results.editing import edited
from xva_cli.files.hdf5 import link_name


@pytest.fixture(scope="session")
def summary(tmp_path_factory):
    return run_book(tmp_path_factory.mktemp("book"))


@pytest.fixture(scope="session")
def result(summary):
    return Path(summary["output"])


@pytest.fixture(scope="session")
def one_path(tmp_path_factory):
    """No standard errors, cubes, PFE or allocation."""
    overrides = ("simulation.paths=1", "output.cube=none", "figures={pfe_quantiles: []}")
    return Path(run_book(tmp_path_factory.mktemp("one"), *overrides)["output"])


@pytest.fixture(scope="session")
def incomplete(result, tmp_path_factory):
    """As `--keep-going` records a netting set that failed."""
    path = Path(shutil.copy(result, tmp_path_factory.mktemp("incomplete")))
    with edited(path) as file:
        document = json.loads(file["summary"][()])
        document["netting_sets"] = [s for s in document["netting_sets"] if s["id"] != MARGINED]
        document["failed"] = [{"id": MARGINED, "error": "its figures are not finite"}]
        del file["summary"], file["netting_sets"][link_name(MARGINED)]
        file["summary"] = json.dumps(document)
    return path
