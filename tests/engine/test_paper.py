"""The paper's 36 cases. tests/data/README.md gives the sources of the expected figures."""

import pytest

from tests.support import CONFIGS, DATA, read_csv, xva_json

ROWS = read_csv(DATA / "paper36_expected.csv")
# Beyond three of the reference's standard errors: for the CDS conventions, which it does not share,
# and for the run's own noise. No figure needs more than 0.44%.
ALLOWANCE = 0.006


def expected(row, measure):
    if measure == "published":
        value = float(row["paper"])
        error = abs(value) * float(row["paper_band_pct"]) / 100 / 3  # the band is three errors
        return pytest.approx(value, abs=2 * error)
    value, error = float(row["arbitrage_free"]), float(row["arbitrage_free_se"])
    return pytest.approx(value, abs=3 * error + ALLOWANCE * abs(value))


@pytest.mark.parametrize("measure", ["published", "risk-neutral", "terminal"])
def test_all_72_figures(measure, tmp_path):
    summary = xva_json(
        *("run", CONFIGS / "paper" / "paper36.yaml", "-o", tmp_path / "out.h5"),
        *("--set", f"simulation.measure={measure}", "--set", "simulation.paths=8192"),
    )
    schemes = {entry["id"]: entry["schemes"] for entry in summary["netting_sets"]}
    keys = [(row["case"], row["scheme"], row["adjustment"]) for row in ROWS]
    assert len(keys) == 72
    assert {key: schemes[key[0]][key[1]][key[2]] for key in keys} == {
        key: expected(row, measure) for key, row in zip(keys, ROWS, strict=True)
    }
    assert summary["arbitrage_free"] == (measure != "published")
    assert any("not arbitrage-free" in text for text in summary["warnings"]) == (
        measure == "published"
    )
