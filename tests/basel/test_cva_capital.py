"""BA-CVA and SA-CVA on worked cases. tests/data/README.md names their source."""

import math

import pytest

from tests.basel.test_sa_ccr import calculate
from tests.support import DATA, pick, read_csv, settings, write_config, xva, xva_json
from xva_cli.basel.counterparties import Counterparty
from xva_cli.basel.parameters import shipped_parameters
from xva_cli.basel.sa_cva import RiskFactor, sa_cva
from xva_cli.basel.terms import CapitalTerms
from xva_cli.engine.job import NettingSet
from xva_cli.studies.capital.counterparties import Charges, Exposure

CASES = DATA / "cva_capital"
HEADER = "class,bucket,name,quality,factor,sensitivity\n"
BANK = Counterparty("financial", "investment_grade")


def expected(case):
    rows = pick(read_csv(CASES / "expected.csv"), case=case)
    return {row["figure"]: pytest.approx(float(row["value"]), abs=1e-6) for row in rows}


def test_ba_cva_of_the_worked_case():
    names = {"A": BANK, "B": Counterparty("financial"), "C": Counterparty("industrial", BANK.grade)}
    exposures = {}
    for case, name in {"basel-1": "A", "buckets": "A", "receiver": "B", "expiring": "C"}.items():
        found = calculate(case)
        exposures[NettingSet(case, name, ())] = Exposure(found.ead, found.maturity)
    charges = Charges.of(CapitalTerms(counterparties=names), "sa_ccr", exposures)
    figures = {f"scva_{name}": amount for name, amount in charges.standalone.items()}
    assert {**figures, "capital": charges.ba_cva()} == expected("ba-cva")


def command(folder, table, *options):
    config = write_config(folder, settings())
    return "capital", config, "--measure", "sa-cva", "--sensitivities", table, *options


def test_sa_cva_of_the_worked_case_and_of_its_own_table(tmp_path):
    total = xva_json(*command(tmp_path, CASES / "sensitivities.csv"))["total"]["sa_cva"]
    wanted = expected("sa-cva")
    assert {name: total[name] for name in wanted} == wanted
    written = tmp_path / "out" / "config" / "capital-cva_sensitivities.csv"
    assert xva_json(*command(tmp_path, written, "-o", tmp_path))["total"]["sa_cva"] == total


def test_hedges_offset_but_for_the_disallowance(tmp_path):
    (tmp_path / "cva.csv").write_text(f"{HEADER}credit delta,2,A,IG,5Y,1000\n")
    (tmp_path / "hedges.csv").write_text(
        f"{HEADER}credit delta,,A,,5Y,600\n" + "credit delta,,A,,60M,400\n"
    )
    hedged = command(tmp_path, tmp_path / "cva.csv", "--set", "capital.hedges.file=hedges.csv")
    # MAR50.53 leaves √(0.01 × (5% × 1000)²).
    assert xva_json(*hedged)["total"]["sa_cva"]["capital"] == pytest.approx(5)
    (tmp_path / "hedges.csv").write_text(f"{HEADER}credit delta,,A,,5Y,-1000\n")
    assert "the hedges raise SA-CVA from 50.00 to 100" in xva(*hedged).stdout


def test_check_reads_the_hedges(tmp_path):
    config = write_config(tmp_path, settings())
    check = "check", config, "--set", "capital.hedges.file=hedges.csv"
    assert "hedges.csv" in xva(*check).stderr
    (tmp_path / "hedges.csv").write_text(f"{HEADER}rates delta,EUR,,,7Y,600\n")
    assert "hedges.csv:2: factor: rates_delta of EUR has 1Y" in xva(*check).stderr
    (tmp_path / "hedges.csv").write_text(f"{HEADER}rates delta,EUR,,,5Y,600\n")
    assert "has no faults" in xva(*check).stdout


@pytest.mark.parametrize(("group", "rho"), [(None, 0.5), ("A", 0.9)])  # MAR50.65
def test_legally_related_names_move_together(group, rho):
    names = {"A": BANK, "B": Counterparty(BANK.sector, BANK.grade, legal_group=group)}
    amounts = {RiskFactor("credit_delta", name, "5Y"): 20.0 for name in names}
    found = sa_cva(amounts, {}, names, shipped_parameters())
    assert found.capital == pytest.approx(math.sqrt(2 + 2 * rho))


def test_a_bucket_counts_across_buckets_at_most_by_its_own_capital():
    amounts = {
        RiskFactor("rates_delta", currency, tenor): size
        for currency in ("EUR", "USD")
        for tenor, size in (("1Y", 1 / 0.0111), ("30Y", 1 / 0.0074))
    }
    # MAR50.53: K_b² = 2 + 2 × 31%, which is below (Σ WS)² = 4. γ is 50%.
    assert sa_cva(amounts, {}, {}, shipped_parameters()).capital == pytest.approx(
        math.sqrt(3 * 2.62)
    )


def test_every_faulty_row_is_named(tmp_path):
    rows = {
        "rates gamma,EUR,,,1Y,1": "unknown class",
        "rates delta,EUR,,,3Y,1": "has 1Y, 2Y, 5Y, 10Y, 30Y, not '3Y'",
        "rates delta,CHF,,,5Y,1": "has parallel, not '5Y'",
        "rates vega,euro,,,all,1": "needs a currency",
        "fx delta,EUR,,,spot,1": "the run's own currency",
        "fx delta,USD,A,,spot,1": "only rows of credit_delta",
        "fx vega,USD,,,all,": "the cell is empty",
        "fx vega,USD,,,all,$5": "$",
        "credit delta,1,A,IG,5Y,1": "write 1a",
        "credit delta,,counterpaty,,5Y,1": "did you mean 'counterparty'",
        "credit delta,3,counterparty,,5Y,1": "has the sector financial elsewhere",
    }
    (tmp_path / "cva.csv").write_text(HEADER + "\n".join(rows))
    stated = "market.credit.counterparty.sector=2"
    result = xva(*command(tmp_path, tmp_path / "cva.csv", "--set", stated))
    assert result.exit_code == 2
    faults = [line for line in result.stderr.splitlines() if "cva.csv:" in line]
    for line, (fault, message) in enumerate(zip(faults, rows.values(), strict=True), 2):
        assert f"cva.csv:{line}: " in fault
        assert message in fault
