"""`xva capital`: its document, the internal model, and SA-CVA's inputs against whole runs."""

import itertools
import math
from datetime import date

import numpy as np
import pytest

from tests.support import (
    CONFIGS,
    SOUND_MODEL,
    figure,
    make_config,
    make_job,
    netting_set,
    pick,
    settings,
    swap,
    value,
    write_config,
    xva,
    xva_json,
)
from xva_cli.batch import fitting
from xva_cli.config.job import read_job
from xva_cli.config.load import load_config
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.errors import InputError
from xva_cli.market.tenor_shifts import shift_spreads, shift_zero_rates, spreads_with_tenors
from xva_cli.periods import Period
from xva_cli.studies.capital.study import capital_study

TODAY = date(2018, 12, 28)
RATE_TENORS = ("1Y", "2Y", "5Y", "10Y", "30Y")
SPREAD_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
DOLLAR_MODEL = {**SOUND_MODEL, "sigma": 0.01}
TRADES = [
    swap(start="2019-01-04", tenor="12Y", fixed_rate=0.015),
    {"id": "fx", "type": "fx_forward", "buy_currency": "USD", "buy_amount": 3e7},
]
TRADES[1] |= {"sell_currency": "EUR", "sell_amount": 2.4e7, "delivery": "2024-12-30"}


def book(shifted=(), csa=None):
    """Made-up curves whose pillars are the regulatory tenors, with one risk factor shifted."""

    def curve(column, level, tenors, *key):
        rows = [
            {"date": Period.parse(tenor).after(TODAY), column: level + 0.001 * number}
            for number, tenor in enumerate(tenors)
        ]
        for row, tenor in zip(rows, tenors, strict=True):
            row[column] += 1e-4 * (shifted == (*key, tenor))
        return {"rows": rows}

    def scale(*key):
        return 1.01 if shifted[:2] == key else 1.0

    def model(terms, currency):
        factor = scale("rates_vega", currency)
        return {**terms, "sigma": factor * terms["sigma"], "eta": factor * terms["eta"]}

    spreads = [
        {
            "tenor": tenor,
            "spread_bp": 100 + 10 * number + (shifted == ("credit_delta", "other", tenor)),
        }
        for number, tenor in enumerate(SPREAD_TENORS)
    ]
    market = {
        "discount_curve": "ESTR",
        "curves": {
            name: curve("zero_rate", level, RATE_TENORS, "rates_delta", currency)
            for name, currency, level in (
                ("ESTR", "EUR", 0.01),
                ("EURIBOR6M", "EUR", 0.013),
                ("SOFR", "USD", 0.025),
            )
        },
        "credit": {"bank": {"spread_bp": 300}, "counterparty": {"rows": spreads}},
        "fx": {"USDEUR": 0.87 * scale("fx_delta", "USD")},
    }
    market["credit"]["other"] = market["credit"].pop("counterparty")
    dollars = {"discount_curve": "SOFR", "model": model(DOLLAR_MODEL, "USD")}
    return settings(
        netting_set(*TRADES, counterparty="other", csa=csa),
        market=market,
        model=model(SOUND_MODEL, "EUR"),
        currencies={"USD": {**dollars, "fx_volatility": 0.1 * scale("fx_vega", "USD")}},
        simulation={"paths": 256, "step": "6M"},
    )


WRONG_WAY = "market.credit.other.wrong_way={correlation: 0.3, jump: 0.1, jump_currency: USD}"


@pytest.mark.parametrize(("threshold", "more"), [(None, ()), (2e6, ()), (None, [WRONG_WAY])])
def test_sa_cvas_inputs_are_differences_of_whole_runs(threshold, more):
    def csa(mpor):
        return threshold and {"mpor": mpor, "vm": {"threshold": threshold}}

    def cva(shifted=()):
        job = make_job(book(shifted, csa("10BD")), "figures.default_risk=unilateral", *more)
        return -figure(value(job), "vm" if threshold else "none", "cva").mean

    config, base = make_config(book(csa=csa("2D")), *more), cva()
    bumped, adjoint = (
        capital_study(config, ["sa-cva"], method=method).tables["cva_sensitivities"].rows
        for method in ("bump", "adjoint")
    )
    assert len(bumped) == 2 * (5 + 1) + 2 + 5
    for row, first_order in zip(bumped, adjoint, strict=True):
        shift = 1e-4 if row["class"] in ("rates_delta", "credit_delta") else 0.01
        moved = cva((row["class"], row["name"] or row["bucket"], row["factor"]))
        assert row["sensitivity"] * shift == pytest.approx(moved - base, abs=1e-4), row
        # A derivative lacks the second-order part of the shift.
        largest = max(abs(each["sensitivity"]) for each in pick(bumped, **{"class": row["class"]}))
        assert first_order["sensitivity"] == pytest.approx(row["sensitivity"], abs=0.01 * largest)


@pytest.mark.parametrize(
    "credit",
    [
        "{spread_bp: 150}",
        "{rows: [{tenor: 2Y, spread_bp: 90}, {tenor: 20Y, spread_bp: 170}]}",
        "{rows: [{tenor: 4Y, hazard_rate: 0.02}, {tenor: 7Y, hazard_rate: 0.03}]}",
        "{proxy: bank, proxy_spread_bp: 40, recovery: 0.3}",
    ],
)
def test_any_credit_curve_takes_the_regulatory_tenors_and_stays_as_it_is(credit):
    market = make_job(settings(), f"market.credit.counterparty={credit}").market
    tenors = [Period.parse(tenor) for tenor in SPREAD_TENORS]
    spreads = spreads_with_tenors(market, "counterparty", tenors)
    for tenor in tenors:
        assert min(abs(item.years - tenor.years) for item in spreads.items) < 14 / 365
    rebuilt = shift_spreads(market, "counterparty", spreads, tenors, [0.0] * 5)
    days = np.arange(0, 12000, 10)
    own = market.credits["counterparty"]
    np.testing.assert_allclose(rebuilt.survival(days), own.survival(days), rtol=0, atol=1e-10)


@pytest.mark.parametrize("shifted", ["EUR", "USD", "GBP"])
def test_a_shift_reaches_its_own_currencys_discounting_under_any_collateral(shifted):
    market = read_job(load_config(CONFIGS / "book" / "config.yaml"))[0].market
    moved = shift_zero_rates(market, shifted, [Period(1, "Y"), Period(3, "Y")], [0, 1e-4])
    days = np.array([100, 365, 730, 1096, 5000])
    rise = 1e-4 * np.array([0, 0, 365 / 731, 1, 1])
    for cash, currency in itertools.product(market.currencies, repeat=2):
        old, new = (each.under_collateral(cash).in_currency(currency) for each in (market, moved))
        change = (old.discount.log_discount(days) - new.discount.log_discount(days)) * 365 / days
        np.testing.assert_allclose(change, rise * (currency == shifted), atol=1e-14)


def test_a_currency_off_the_list_has_one_parallel_shift(tmp_path):
    (tmp_path / "own.yaml").write_text("sa_cva: {rates_delta: {currencies: []}}")
    listed, parallel = (
        pick(
            capital_study(make_config(book(), *own, folder=tmp_path), ["sa-cva"])
            .tables["sa_cva_factors"]
            .rows,
            **{"class": "rates_delta", "bucket": "USD"},
        )
        for own in ((), ("capital.parameters=own.yaml",))
    )
    assert [(row["factor"], row["weight"]) for row in parallel] == [("parallel", 0.0158)]
    assert parallel[0]["cva"] == pytest.approx(sum(row["cva"] for row in listed), rel=1e-6)


def test_a_spread_that_cannot_be_shifted_costs_only_sa_cva():
    config = make_config(
        settings(), "market.credit.counterparty={spread_bp: 0}", "simulation.paths=16"
    )
    study = capital_study(config)
    assert set(study.headline["total"]) == {"sa_ccr", "imm", "ba_cva", "ba_cva_imm"}
    assert any("there is no SA-CVA" in text for text in study.warnings)
    with pytest.raises(InputError, match="counterparty shifted at 6M"):
        capital_study(config, ["sa-cva"])


@pytest.mark.parametrize(("due", "days"), [("6M", 182), ("2026-12-28", 2922)])
def test_the_internal_model_on_one_known_payment(due, days):
    # At zero rates without volatility, exposure is the amount until it is paid.
    fee = {"id": "fee", "type": "fee", "fee": 1e6, "fee_date": due}
    flat = {"rows": [{"tenor": "1Y", "zero_rate": 0}]}
    contents = settings(netting_set(fee), simulation={"paths": 16})
    contents["market"]["curves"] = dict.fromkeys(contents["market"]["curves"], flat)
    contents["model"] = {**SOUND_MODEL, "sigma": 1e-9, "eta": 1e-9}
    study = capital_study(make_config(contents, "capital.alpha=1.25"), ["imm", "ba-cva"])
    figures = study.headline["netting_sets"][0]["imm"]
    maturity = max(days / 365, 1)  # CRE53.20
    assert figures["ead"] == pytest.approx(1.25e6)
    assert figures["maturity"] == pytest.approx(maturity, abs=1.01 / 365)
    assert figures["capped_maturity"] == min(figures["maturity"], 5)
    scva = 0.12 / 1.4 * figures["maturity"] * 1.25e6  # MAR50.15, with no discount and no cap
    assert study.headline["total"]["ba_cva_imm"]["capital"] == pytest.approx(0.65 * scva)


def test_the_internal_model_is_a_run_at_the_least_margin_period():
    terms = {"mpor": "2D", "illiquid": True}
    contents = settings(netting_set(swap(tenor="3Y"), csa=terms), simulation={"paths": 128})
    figures = capital_study(make_config(contents), ["imm"]).headline["netting_sets"][0]["imm"]
    result = value(make_job(contents, "netting_sets.0.csa.mpor=20BD"))
    assert (figures["mpor_days"], figures["ead"]) == (20, 1.4 * result.eepe)
    # CRE53.20, summed day by day.
    market, days = make_job(contents).market, np.arange(1, result.grid.end + 1)
    discounted = result.effective_ee * market.discount.discount(result.grid.days)
    first = np.interp(days[:365], result.grid.days, discounted).sum()
    later = np.interp(days[365:], result.grid.days, result.profiles["epe_vm"].mean).sum()
    assert figures["maturity"] == pytest.approx(1 + later / first)


def test_an_ead_says_that_it_lacks_wrong_way_risk():
    text = capital_study(make_config(book(), WRONG_WAY), ["sa-ccr"]).text()
    assert "EAD leaves out the wrong-way risk of other" in text


def test_a_coarse_step_is_doubted():
    for step, is_doubted in (("3M", False), ("1Y", True)):
        config = make_config(settings(simulation={"paths": 16, "step": step}))
        assert ("few dates" in capital_study(config, ["imm"]).text()) == is_doubted


def test_the_error_of_sa_cva_is_its_scatter_over_seeds():
    contents = settings(netting_set(swap(tenor="3Y", fixed_rate=0)))
    contents["simulation"] = {"paths": 128, "step": "6M", "sampler": "antithetic"}
    configs = (make_config(contents, f"simulation.seed={seed}") for seed in range(12))
    totals = [capital_study(each, ["sa-cva"]).headline["total"]["sa_cva"] for each in configs]
    scatter = np.std([total["capital"] for total in totals], ddof=1)
    # Twelve seeds give the scatter to about 20%.
    assert np.mean([total["capital_se"] for total in totals]) == pytest.approx(scatter, rel=0.5)


def test_sa_ccr_and_ba_cva_neither_simulate_nor_calibrate(tmp_path, monkeypatch):
    monkeypatch.setattr(Workspace, "__init__", None)
    monkeypatch.setattr(fitting, "fit_joint", None)
    config = write_config(tmp_path, settings(netting_set(swap(tenor="10Y", fixed_rate=-0.01))))
    options = "capital", config, "--measure", "sa-ccr", "--measure", "ba-cva"
    document = xva_json(*options)
    (entry,) = document["netting_sets"]
    years = 3653 / 365
    add_on = 0.005 * 1e8 * (1 - math.exp(-0.05 * years)) / 0.05  # CRE52.34 and 52.72
    figures = entry["sa_ccr"]
    assert (entry["id"], figures["multiplier"]) == ("set", 1)
    assert figures["add_on"] == pytest.approx(add_on)
    assert figures["rc"] == pytest.approx(xva_json("price", config)["npv"])
    assert figures["ead"] == pytest.approx(1.4 * (figures["rc"] + add_on))
    assert document["trades"][0]["effective_notional"] == pytest.approx(add_on / 0.005)
    scva = 0.12 / 1.4 * figures["ead"] * (1 - math.exp(-0.05 * years)) / 0.05  # MAR50.15
    assert document["total"]["ba_cva"]["capital"] == pytest.approx(0.65 * scva)
    assert document["total"]["sa_ccr"]["capital"] == pytest.approx(0.08 * figures["ead"])
    higher = xva_json(*options, "--set", "capital.ratio=10.5%")["total"]["sa_ccr"]
    assert higher["capital"] == pytest.approx(0.105 * figures["ead"])
    assert "no sector is given for counterparty" in xva(*options).stdout
