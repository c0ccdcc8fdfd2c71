"""Every key changes some output. A key that is added to these sections needs a case here."""

import functools
import tempfile
from pathlib import Path
from typing import get_args

import pytest

from tests.processes import stored
from tests.support import CONFIGS, MARKET, ROOT, make_config, netting_set, settings, swap, swaption
from xva_cli.batch.fitting import build_job
from xva_cli.batch.run import run_batch
from xva_cli.config.currencies import CurrencySection
from xva_cli.config.figures import FiguresSection
from xva_cli.config.market.sections import IndexSection
from xva_cli.config.market.wrong_way import WrongWaySection
from xva_cli.config.models.g2 import ModelSection
from xva_cli.config.portfolio import csa
from xva_cli.config.portfolio.exercise_terms import ExerciseTerms
from xva_cli.config.scenarios import Scenario
from xva_cli.config.settings import OutputSection, Settings, SimulationSection
from xva_cli.errors import InputError
from xva_cli.studies.stress.study import stress_study
from xva_cli.studies.sweep.study import run_sweeps

CSA, INDEX = "netting_sets.0.csa.", "market.indices.EURIBOR6M."
USD = "currencies.USD."
WRONG_WAY = "market.credit.counterparty.wrong_way."
TRADE = "netting_sets.0.trades.0."
SECTIONS = {
    "": Settings,
    "simulation.": SimulationSection,
    "figures.": FiguresSection,
    "output.": OutputSection,
    "model.": ModelSection,
    USD: CurrencySection,
    WRONG_WAY: WrongWaySection,
    INDEX: IndexSection,
    TRADE: ExerciseTerms,
    CSA: csa.CsaSection,
    f"{CSA}vm.": csa.VariationMarginSection,
    f"{CSA}im.": csa.InitialMarginSection,
    **{
        f"{CSA}{margin}.{party}.": csa.PartySection
        for margin in ("vm", "im")
        for party in ("own", "counterparty")
    },
}

# The swap's dates meet a weekend at a month's end and a holiday in Japan.
TRADES = [
    swap(start="2019-01-31", tenor="19M", fixed_rate=-0.001, spread=0.001),
    swaption(expiry="6M", tenor="1Y", strike=0, side="receiver"),
    swap(id="holiday", start="2019-02-11", tenor="1Y", fixed_rate=-0.002, notional=1e6),
    swap(id="weekend", start="2019-03-30", tenor="1Y", fixed_rate=-0.002, notional=1e6),
]
BASE = settings(
    netting_set(*TRADES, csa={"mpor": "2D", "im": {"simm": "2.1"}}),
    simulation={"paths": 32, "step": "6M"},
)
QUOTES = (
    f"swaptions.cube={{file: {MARKET / 'swaption_cube.csv'}, index: EURIBOR6M, "
    "kind: forward_premium, option: out_of_the_money, unit: bp}"
)
PLAIN = (
    "netting_sets.0.csa=null",
    "netting_sets.0.trades=[{id: s, type: swap, side: payer, notional: 1e8, index: EURIBOR6M, "
    "tenor: 2Y, fixed_rate: 0}]",
)
CANCELLABLE = (*PLAIN, f"{TRADE}tenor=4Y", f"{TRADE}cancellable_by=us")
YEARLY = (*CANCELLABLE, f"{TRADE}cancellable_from=1Y")
FITTED = (*PLAIN, QUOTES, "model=null", "calibration={flat: true, max_offset: 0}")
FRANCS = "netting_sets.0.trades=[{id: f, type: fee, currency: CHF, fee: 1, fee_date: 1Y}]"
CAP = (
    "netting_sets.0.trades=[{id: c, type: cap, notional: 1e8, index: EURIBOR6M, start: 1M, "
    "tenor: 4Y, strike: 0}]"
)
DOLLARS = (
    "market.curves.SOFR={rows: [{tenor: 30Y, zero_rate: 0.02}]}",
    "market.curves.USD-IN-EUR={rows: [{tenor: 30Y, zero_rate: 0.025}]}",
    "currencies.USD={discount_curve: USD-IN-EUR, fx_volatility: {30Y: 0.1}, "
    "model: {a: 0.6, sigma: 0.008, b: 0.03, eta: 0.009, rho: -0.7}}",
    "correlations={EUR: {USD: 0.3}}",
)
IN_DOLLARS = (
    *DOLLARS,
    PLAIN[0],
    "netting_sets.0.trades=[{id: f, type: fee, currency: USD, fee: 1e6, fee_date: 2Y}]",
)
JUMPING = (*IN_DOLLARS, f"{WRONG_WAY}jump=-0.3", f"{WRONG_WAY}jump_currency=USD")
FX_FITTED = (
    *IN_DOLLARS,
    f"{USD}fx_volatility=null",
    f"{USD}fx_options={{rows: [{{expiry: 1Y, vol: 9%}}, {{expiry: 2Y, vol: 10%}}]}}",
)
USD_FITTED = (
    *IN_DOLLARS,
    "swaptions.usd={file: swaptions.csv, index: SOFR, kind: normal_volatility, unit: bp}",
    f"{USD}model=null",
    f"{USD}calibration={{flat: true}}",
)

# The value to try, or that value and then what else must be set for it to matter.
CASES = {
    "valuation_date": "2018-12-27",
    "currency": ("CHF", PLAIN[0], FRANCS),
    "own_credit": "counterparty",
    "market": ("market.credit.bank.recovery=0.1",),
    "swaptions": ("swaptions.cube.kind=spot_premium", *FITTED),
    "calibration": ("calibration.max_tenor=10Y", *FITTED),
    "sabr": ("sabr.beta=0.9", *PLAIN, QUOTES, "method=sabr-strip", "sabr.quotes=cube"),
    "method": ("g2-strip", *PLAIN),
    "trades": "{file: trades.csv}",
    "counterparties": ("{file: counterparties.csv}", "market.credit.counterparty={spread_bp: 90}"),
    "balances": "{file: balances.csv}",
    "netting_sets": ("netting_sets.0.counterparty=bank",),
    "simulation.paths": "64",
    "simulation.seed": "2",
    "simulation.step": "5M",
    "simulation.grid": "joint",
    "simulation.measure": "terminal",
    "simulation.sampler": "antithetic",
    "simulation.interpolate_options": ("false", CAP),
    "figures.default_risk": "unilateral",
    "figures.pfe_quantiles": "[0.5]",
    "figures.allocation": "true",
    "output.file": "other.h5",
    "output.cube": "netting_set",
    "output.crif": "risks.csv",
    "output.model": ("fit.yaml", *FITTED),
    "model.file": (
        f"{CONFIGS}/paper/models/p1.yaml",
        f"model={{file: {CONFIGS}/paper/models/p.yaml}}",
    ),
    **{f"model.{name}": "0.02" for name in ("a", "sigma", "b", "eta", "rho")},
    "model.gamma": "{1Y: 2}",
    "correlations": ("{USD: {USDEUR: 0.5}}", *IN_DOLLARS),
    f"{USD}discount_curve": ("SOFR", *IN_DOLLARS),
    f"{USD}overnight_curve": ("USD-IN-EUR", *DOLLARS, f"{CSA}collateral_currency=USD"),
    f"{USD}spot_days": ("0", *IN_DOLLARS),
    f"{USD}model": (f"{USD}model.a=0.1", *IN_DOLLARS),
    f"{USD}calibration": (f"{USD}calibration.flat=false", *USD_FITTED),
    f"{USD}fx_volatility": ("0.2", *IN_DOLLARS),
    f"{USD}fx_options": (f"{USD}fx_options.max_expiry=1Y", *FX_FITTED),
    f"{WRONG_WAY}correlation": ("0.5", f"{WRONG_WAY}correlation=0"),
    f"{WRONG_WAY}factor": ("2Y", f"{WRONG_WAY}correlation=0.5"),
    f"{WRONG_WAY}jump": ("-0.2", *JUMPING),
    f"{WRONG_WAY}jump_currency": ("EUR", *JUMPING),
    f"{INDEX}preset": "EURIBOR3M",
    f"{INDEX}currency": ("EUR", f"{INDEX}preset=SOFR"),
    f"{INDEX}curve": "EONIA",
    f"{INDEX}tenor": "3M",
    f"{INDEX}calendar": "JP",
    f"{INDEX}day_count": "ACT/365F",
    f"{INDEX}roll": "following",
    f"{INDEX}fixing_days": "1",
    f"{INDEX}settlement_days": "5",
    f"{INDEX}fixed_frequency": "6M",
    f"{INDEX}fixed_day_count": "ACT/360",
    f"{INDEX}simm_subcurve": "OIS",
    f"{INDEX}payment_lag": "2",
    f"{INDEX}end_of_month": ("true", "netting_sets.0.trades.0.start=2019-02-28"),
    f"{INDEX}swap_calendar": "TARGET+JP",
    f"{INDEX}spot_days": ("3", *PLAIN),
    f"{CSA}currency": ("USD", *DOLLARS, f"{CSA}collateral_currency=EUR", f"{CSA}vm.threshold=1e4"),
    f"{CSA}collateral_currency": ("USD", *DOLLARS),
    f"{CSA}balance_currency": ("USD", *DOLLARS, f"{CSA}vm.opening_balance=1e5"),
    f"{CSA}im.calculation_currency": ("USD", *DOLLARS),
    f"{TRADE}notice": ("10BD", *YEARLY),
    f"{TRADE}exercise_frequency": ("2Y", *YEARLY),
    f"{TRADE}last_exercise": ("2021-01-04", *YEARLY),
    f"{TRADE}exercise_dates": ("[2020-12-15]", *CANCELLABLE, f"{TRADE}exercise_dates=[2019-12-16]"),
    f"{TRADE}exercised_on": (
        "2018-12-28",
        *CANCELLABLE,
        f"{TRADE}cancellable_from=0D",
        f"{TRADE}notice=0BD",
        f"{TRADE}fee=1",
        f"{TRADE}fee_date=1Y",
    ),
    f"{CSA}mpor": "10BD",
    f"{CSA}flows_in_mpor": "withheld",
    f"{CSA}rules": "paper",
    **{
        f"{CSA}{margin}.{party}{term}": "1e6"
        for margin in ("vm", "im")
        for party in ("", "own.", "counterparty.")
        for term in ("threshold", "mta")
    },
    **{f"{CSA}{margin}.posted_by": "own" for margin in ("vm", "im")},
    f"{CSA}vm.independent_amount": "1e5",
    f"{CSA}vm.opening_balance": "1e5",
    f"{CSA}im.simm": "2.8+2506",
    f"{CSA}im.parameters": "simm.yaml",
    f"{CSA}im.delta": "zero",
    f"{CSA}im.opening_collected": "1e5",
    f"{CSA}im.opening_posted": "1e5",
    f"{CSA}im.sigma_shock": "0.1",
    f"{CSA}im.eta_shock": "0.1",
    f"{CSA}im.black_shift": "0.03",
}


@functools.cache
def outputs(*overrides):
    """The names of the files written and the netting set's arrays, but no echo of a setting."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trades.csv").write_text("id,type,fee,fee_date\nf,fee,1000,1Y\n")
        (folder / "counterparties.csv").write_text("counterparty,recovery\ncounterparty,0.1\n")
        (folder / "balances.csv").write_text("id,vm,im_collected,im_posted\nset,1e5,0,0\n")
        (folder / "swaptions.csv").write_text("expiry,2Y,5Y,10Y\n1Y,90,88,85\n5Y,80,78,75\n")
        shipped = (ROOT / "xva_cli" / "margin" / "simm_parameters.yaml").read_text()
        (folder / "simm.yaml").write_text(
            shipped.replace("vega_risk_weight: 0", "vega_risk_weight: 1")
        )
        config = make_config(BASE, *overrides, folder=folder)
        arrays = stored(run_batch(config, config.output_path)["output"])
        figures = {key: value for key, value in arrays.items() if key.startswith("netting_sets/")}
        return sorted(path.name for path in folder.iterdir()), figures


@pytest.mark.parametrize("key", CASES)
def test_the_key_changes_an_output(key):
    value, *context = CASES[key] if isinstance(CASES[key], tuple) else (CASES[key],)
    changed = outputs(*context, value if value.startswith(f"{key}.") else f"{key}={value}")
    if key.endswith("currency") and not key.startswith((CSA, WRONG_WAY)):
        # It decides what can be valued at all.
        with pytest.raises(InputError, match="but the run is in EUR"):
            outputs(*context)
    else:
        assert changed != outputs(*context)


def test_the_key_placeholders_gives_a_warning():
    job = build_job(make_config(BASE, "placeholders=[the model is made up]"))
    assert "not fit to book: (1) the model is made up." in job.market.warnings[0]


def test_the_key_studies_changes_a_study():
    sweeps = [f"studies.sweep=[{{id: s, keys: model.a, values: [{a}]}}]" for a in (0.5, 0.6)]
    configs = [make_config(BASE, *PLAIN, sweep) for sweep in sweeps]
    studies = [run_sweeps(config, config.settings.studies.sweep, []) for config in configs]
    assert len({study.tables["points"].rows[0]["cva"] for study in studies}) == 2


# For each kind of shock, a plain one, and then one for each key that differs from it in that key.
SHOCKS = {
    "rates": [{"shift_bp": 10}, {"shift_bp": 20}, {"shift_bp": 10, "curve": "EURIBOR6M"},
              {"shift_bp": 10, "currency": "USD"}],
    "fx": [{"relative_pct": 5}, {"relative_pct": 9}, {"relative_pct": 5, "currency": "EUR"}],
    "rate_volatility": [{"relative_pct": 5}, {"relative_pct": 9},
                        {"relative_pct": 5, "currency": "EUR"}],
    "fx_volatility": [{"relative_pct": 5}, {"shift_points": 5},
                      {"relative_pct": 5, "currency": "EUR"}],
    "credit": [{"shift_bp": 10}, {"relative_pct": 10}, {"shift_bp": 10, "name": "bank"}],
}  # fmt: skip


@pytest.mark.parametrize("kind", [key for key in Scenario.model_fields if key != "id"])
def test_every_key_of_a_scenario_changes_its_outcome(kind):
    listed = [{"id": f"s{number}", kind: shock} for number, shock in enumerate(SHOCKS[kind])]
    config = make_config(BASE | {"studies": {"stress": listed}}, *IN_DOLLARS)
    scenarios = config.settings.studies.stress
    assert {key for shock in SHOCKS[kind] for key in shock} == set(dict(scenarios[0].shocks[0][1]))
    rows = stress_study(build_job(config), scenarios).tables["book"].rows
    assert len({row["cva"] for row in rows[1:]}) == len(listed)


# These change capital alone. They are tried in tests/config/test_capital.py.
CAPITAL_KEYS = {"capital", f"{CSA}call_frequency", f"{CSA}illiquid", f"{CSA}disputes"}


# These change what is said of counterparties. They are tried in tests/batch/test_credit.py.
CREDIT_KEYS = {
    "limits",
    *(f"figures.{key}" for key in ("counterparty_pfe", "pfe_tenors", "total_benefit")),
}


def test_every_key_has_a_case():
    keys = {prefix + key for prefix, section in SECTIONS.items() for key in section.model_fields}
    nested = {prefix.rstrip(".") for prefix in SECTIONS}
    # This key is part of the public format, and has only one value so far.
    assert get_args(csa.InitialMarginSection.model_fields["sensitivities"].annotation) == ("bump",)
    assert keys - nested == {
        *CASES,
        *CAPITAL_KEYS,
        *CREDIT_KEYS,
        "currencies",
        "placeholders",
        "studies",
        f"{CSA}im.sensitivities",
    }
