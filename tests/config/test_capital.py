"""The `capital` section, and the terms of counterparties and CSAs that the capital rules read."""

import pytest

from tests.support import make_config, netting_set, settings, swap
from xva_cli.basel.counterparties import Counterparty
from xva_cli.basel.margin_period import floored_margin_period
from xva_cli.config.job import read_job
from xva_cli.errors import InputError

BASE = settings(netting_set(swap(), csa={"mpor": "2D"}))
NAME = "market.credit.counterparty."


def job_of(*overrides, **options):
    return read_job(make_config(BASE, *overrides, **options))[0]


def test_terms_come_from_the_table_and_the_config_overrules_it(tmp_path):
    (tmp_path / "names.csv").write_text(
        "counterparty,sector,grade,risk_weight_pct,legal_group\ncounterparty,1b,Baa3,20,state\n"
    )
    table = "counterparties={file: names.csv}"
    listed = job_of(table, folder=tmp_path).capital.counterparty("counterparty")
    assert listed == Counterparty("local_government", "investment_grade", 0.2, "state")
    job = job_of(table, f"{NAME}risk_weight=150%", f"{NAME}grade=BB+", folder=tmp_path)
    stated = job.capital.counterparty("counterparty")
    assert stated == Counterparty("local_government", "high_yield", 1.5, "state")
    assert stated.cva_weight(job.capital.parameters) == 0.04  # MAR50.16


def test_a_table_may_still_ignore_a_column_of_such_a_name(tmp_path):
    (tmp_path / "names.csv").write_text("counterparty,sector\ncounterparty,shipping\n")
    job = job_of("counterparties={file: names.csv, ignore_columns: [sector]}", folder=tmp_path)
    assert job.market.warnings == job_of().market.warnings


def test_missing_terms_are_named_only_where_kva_needs_them():
    assert not any("capital" in text for text in job_of().market.warnings)
    warnings = "\n".join(job_of("capital.cost=10%", f"{NAME}grade=IG").market.warnings)
    assert "no sector is given for counterparty, so capital takes other" in warnings
    assert "no risk_weight is given for counterparty" in warnings
    assert "no grade" not in warnings


def test_a_risk_weight_in_the_wrong_unit_is_doubted():
    warnings = job_of("capital.cost=10%", f"{NAME}risk_weight=2").market.warnings
    assert "the risk_weight of counterparty (200.00%) is unusual; check its unit" in warnings


def test_a_table_of_netting_sets_takes_the_terms_of_the_margin_period(tmp_path):
    (tmp_path / "sets.csv").write_text(
        "id,counterparty,csa.call_frequency,csa.illiquid,csa.disputes\n"
        "set,counterparty,1 week,no,TRUE\n"
    )
    listed = "netting_sets.set.trades=[{id: a, type: fee, fee: 1, fee_date: 1Y}]"
    config = make_config(BASE, "netting_sets={file: sets.csv}", folder=tmp_path).override(listed)
    job = read_job(config)[0]
    assert floored_margin_period(job.netting_sets[0].csa, 1, job.capital.parameters) == 28


def test_a_config_without_these_keys_is_stored_without_them():
    # Or `xva diff` would list them against every result that predates them.
    assert not any(key in make_config(BASE).resolved() for key in ("capital:", "illiquid:"))


@pytest.mark.parametrize(("text", "shift"), [("eu", "eu"), ("1%", 0.01), ("{EUR: 0.02}", 0.02)])
def test_the_option_shift_has_three_forms(text, shift):
    assert job_of(f"capital.option_shift={text}").capital.shift_of("EUR") == shift


@pytest.mark.parametrize(
    ("terms", "days"),  # CRE52.50-51
    [
        ("{mpor: 2D}", 10),
        ("{mpor: 3W}", 15),
        ("{call_frequency: 1W}", 14),
        ("{illiquid: true}", 20),
        ("{illiquid: true, disputes: true}", 40),
    ],
)
def test_the_margin_period_has_a_floor(terms, days):
    job = job_of(f"netting_sets.0.csa={terms}")
    assert floored_margin_period(job.netting_sets[0].csa, 5000, job.capital.parameters) == days
    assert floored_margin_period(job.netting_sets[0].csa, 5001, job.capital.parameters) >= 20


def test_an_own_file_replaces_only_what_it_states(tmp_path):
    (tmp_path / "own.yaml").write_text("sa_ccr:\n  alpha: 1\n")
    own = job_of("capital.parameters=own.yaml", folder=tmp_path).capital.parameters
    assert (own.sa_ccr.alpha, own.sa_ccr.fx_factor, own.ba_cva.alpha) == (1, 0.04, 1.4)
    (tmp_path / "own.yaml").write_text("sa_ccr:\n  alpa: 1\n")
    with pytest.raises(InputError, match=r"own\.yaml:2: sa_ccr\.alpa: .*did you mean 'alpha'"):
        job_of("capital.parameters=own.yaml", folder=tmp_path)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("capital.cost=10", "rates are decimals"),
        ("capital.ratio=-1%", "greater than or equal to 0"),
        ("capital.alpha=1.1", "at least 1.2"),
        ("capital.option_shift=basel", "should be 'eu'"),
        ("capital.option_shift={USD: 1%}", "unknown currency 'USD'"),
        (f"{NAME}risk_weight=100", "this means 10000%"),
        (f"{NAME}sector=finacial", "did you mean 'financial'"),
        (f"{NAME}grade=good", "unknown grade"),
    ],
)
def test_a_wrong_term_is_refused(override, message):
    with pytest.raises(InputError, match=message):
        job_of(override)
