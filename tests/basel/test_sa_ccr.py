"""SA-CCR's formulas on plain records. tests/data/README.md names the source of the cases."""

import pytest

from tests.support import DATA, pick, read_csv
from xva_cli.basel.parameters import shipped_parameters
from xva_cli.basel.sa_ccr import (
    Contract,
    Margining,
    OptionTerms,
    bucket_of,
    exposure_at_default,
    option_delta,
)
from xva_cli.errors import InputError

CASES = DATA / "sa_ccr"
PARAMETERS = shipped_parameters()


def contract(row, shift):
    option = None
    if row["option"]:
        numbers = (float(row[key]) for key in ("expiry", "forward", "strike"))
        option = OptionTerms(1 if row["option"] == "call" else -1, *numbers, shift)
    times = (float(row[key] or 0) for key in ("start", "end", "maturity"))
    size = float(row["notional"]), int(row["sign"])
    return Contract("trade", row["class"], row["hedging_set"], *size, *times, option)


def calculate(name):
    (case,) = pick(read_csv(CASES / "netting_sets.csv"), case=name)
    rows = pick(read_csv(CASES / "trades.csv"), book=case["book"])
    shift = "eu" if case["shift"] == "eu" else float(case["shift"])
    margining = None
    if case["mpor_days"]:
        margining = Margining(int(case["mpor_days"]), float(case["threshold"]), float(case["mta"]))
    amounts = sum(float(row["value"]) for row in rows), float(case["collateral"])
    contracts = [contract(row, shift) for row in rows]
    return exposure_at_default(contracts, PARAMETERS, *amounts, float(case["nica"] or 0), margining)


@pytest.mark.parametrize("case", [row["case"] for row in read_csv(CASES / "netting_sets.csv")])
def test_worked_cases(case):
    found = calculate(case)
    expected = pick(read_csv(CASES / "expected.csv"), case=case)
    assert len(expected) >= 4
    for row in expected:
        assert getattr(found, row["figure"]) == pytest.approx(float(row["value"]), abs=1e-6)


def test_parts_are_those_that_basel_prints():
    # BCBS 279, Annex 4a, example 1.
    euros, dollars = calculate("basel-1").hedging_sets
    assert [round(part.adjusted_notional) for part in dollars.parts] == [78694, 36254]
    assert [round(size) for size in dollars.buckets] == [0, -36254, 78694]
    assert round(dollars.effective_notional) == 59270
    assert round(euros.parts[0].delta, 2) == -0.27
    assert round(euros.effective_notional) == 10083


def test_maturity_is_weighted_by_notional():
    assert calculate("basel-1").maturity == pytest.approx((100 + 40 + 55) / 25)


def test_middle_bucket_holds_both_bounds():
    assert bucket_of([0.99, 1, 5, 5.01], PARAMETERS).tolist() == [0, 1, 1, 2]


def test_posted_collateral_is_at_risk_without_any_trade():
    found = exposure_at_default([], PARAMETERS, 0.0, -100.0)
    assert (found.ead, found.add_on, found.maturity) == (140, 0, 0)
    assert exposure_at_default([], PARAMETERS, -100.0).ead == 0


@pytest.mark.parametrize(("side", "forward", "delta"), [(1, 2, 1), (1, 0.5, 0), (-1, 0.5, -1)])
def test_option_on_its_expiry_is_its_underlying_or_nothing(side, forward, delta):
    assert option_delta(OptionTerms(side, 0.0, forward, 1.0), 0.5, PARAMETERS) == delta


def test_too_small_a_shift_is_refused():
    option = OptionTerms(1, 1.0, -0.004, 0.001, 0.003)
    floor = Contract("F1", "rates", "EUR", 1.0, 1, 1, 2, 2, option)
    with pytest.raises(InputError, match=r"'F1'.*-0\.4000%.*capital\.option_shift"):
        exposure_at_default([floor], PARAMETERS, 0.0)
