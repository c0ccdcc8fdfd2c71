"""KVA's integral, its worked case, and its allocation."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.kernels.capital.test_sa_ccr import BOOKS, CSAS, job_of, swap
from tests.support import DATA, figure, make_job, netting_set, pick, read_csv, settings, value
from tests.support import swap as paper_swap
from tests.trades.cases import MODEL, MONDAY, SATURDAY, market_of, resolve
from tests.trades.test_martingale import CREDIT, LEGS, TRADES
from xva_cli.basel.terms import CapitalTerms
from xva_cli.engine.capital import todays_sa_ccr
from xva_cli.engine.job import Job, NettingSet, Simulation
from xva_cli.errors import InputError
from xva_cli.periods import Period
from xva_cli.studies.runs import under_scheme

EXPECTED = {
    row["figure"]: float(row["value"])
    for row in pick(read_csv(DATA / "sa_ccr" / "expected.csv"), case="kva")
}


def worked_case(**capital):
    """A margined swap of 10,000 for 3,650 days, with a rate of 2% and hazards of 3% and 2%."""
    trade = paper_swap(index="EONIA", notional=1e4, tenor=None, end="2028-12-25", calendar="NONE")
    trade |= {"fixed_rate": 0.02, "payment_lag": 0}
    contents = settings(netting_set(trade, csa={"vm": {"opening_balance": "called"}}))
    flat = {"rows": [{"date": "2050-01-01", "zero_rate": 0.02}]}
    credit = {
        name: {"recovery": 0.4, "rows": [{"days": 36500, "hazard_rate": hazard}]}
        for name, hazard in (("counterparty", 0.03), (contents["own_credit"], 0.02))
    }
    credit["counterparty"] |= {"sector": "financial", "grade": "IG", "risk_weight": 1}
    contents["market"] = {"discount_curve": "EONIA", "curves": {"EONIA": flat}, "credit": credit}
    return make_job(contents | {"capital": {"cost": 0.1} | capital})


@pytest.mark.parametrize(
    ("capital", "expected"),
    [
        ({"cva_capital": "none"}, EXPECTED["kva_default"]),
        ({"ratio": 0}, EXPECTED["kva_cva"]),
        ({"cva_capital": "marginal"}, EXPECTED["kva_default"] + EXPECTED["kva_cva"] / 2),
    ],
)
def test_worked_case(capital, expected):
    # Variation margin with no threshold keeps V - C at 0, as the case has it.
    result = value(worked_case(**capital))
    assert result.profiles["ead_vm"].mean[0] == approx(EXPECTED["ead_today"], abs=1e-6)
    assert figure(result, "vm", "kva").mean == approx(expected, rel=0.005)


@pytest.mark.parametrize("csa", CSAS)
def test_profile_starts_at_todays_sa_ccr_of_each_scheme(csa):
    job = job_of([trade for book in BOOKS.values() for trade in book[:3]], CSAS[csa])
    result = value(job)
    for scheme in result.adjustments:
        today = todays_sa_ccr(job, under_scheme(job.netting_sets[0], scheme))
        assert result.profiles[f"ead_{scheme}"].mean[0] == approx(today.ead, rel=1e-5)


def test_kva_leaves_the_other_figures_alone():
    job = job_of(BOOKS["options"], CSAS["im"], figures={"allocation": True})
    priced, plain = value(job), value(replace(job, capital=replace(job.capital, cost=None)))
    assert "kva" not in plain.adjustments["none"]
    for name, samples in plain.samples.items():
        assert np.array_equal(samples.sums, priced.samples[name].sums)
    assert plain.allocation["cva"] == approx(priced.allocation["cva"], rel=1e-12)


def test_terminal_measure_gives_the_same_kva():
    contents = settings(capital={"cost": 0.1}, simulation={"paths": 4096, "step": "6M"})
    first, second = (
        figure(value(make_job(contents, f"simulation.measure={measure}")), "none", "kva")
        for measure in ("risk-neutral", "terminal")
    )
    assert abs(first.mean - second.mean) < 4 * np.hypot(first.error, second.error)
    assert second.error < -0.01 * second.mean


def scaled(trade, factor):
    sizes = {key: factor * trade[key] for key in trade if key.endswith(("notional", "_amount"))}
    steps = {day: factor * size for day, size in trade.get("notional_steps", {}).items()}
    return trade | sizes | ({"notional_steps": steps} if steps else {})


@pytest.mark.parametrize(
    "csa",
    [None, {"vm": {"posted_by": "own"}}, {"mpor": "0D"}, {"mpor": "0D", "im": {}}],
    ids=["open", "one-way", "vm", "im"],
)
def test_shares_are_derivatives_in_the_trades_sizes(csa):
    """Expected: Euler's rule, by central differences of whole runs."""
    trades = [*BOOKS["linear"][:3], *BOOKS["options"][:2], *BOOKS["fx"][:2]]
    if csa and "posted_by" in csa.get("vm", {}):
        trades = trades[:3]

    def kva(held):
        result = value(job_of(held, csa))
        return figure(result, result.own_scheme, "kva").mean

    shares = value(job_of(trades, csa, figures={"allocation": True})).allocation["kva"]
    assert shares.sum() == approx(kva(trades), rel=1e-12)
    for number, share in enumerate(shares):
        up, down = (
            kva([*trades[:number], scaled(trades[number], factor), *trades[number + 1 :]])
            for factor in (1.0001, 0.9999)
        )
        assert share == approx((up - down) / 2e-4, abs=1e-3 * np.abs(shares).max())


def test_a_hedge_has_a_share_of_the_other_sign():
    trades = [swap(), swap(side="receiver", notional=3e7)]
    job = job_of(trades, CSAS["vm"], figures={"allocation": True})
    held, hedge = value(job).allocation["kva"]
    assert held < 0 < hedge


def test_too_small_a_shift_is_refused():
    with pytest.raises(InputError, match=r"trade 'T4'.*capital\.option_shift"):
        value(job_of(BOOKS["options"], capital={"cost": 0.1, "option_shift": 0.001}))


def test_a_strip_is_refused():
    with pytest.raises(InputError, match=r"g2-strip cannot value capital\.cost"):
        make_job(settings(method="g2-strip", capital={"cost": 0.1}))


@pytest.mark.parametrize("today", [MONDAY, SATURDAY])
def test_every_rates_product_starts_at_its_sa_ccr(today):
    """Real calendars, lags and stubs. Expected: today's SA-CCR, which no kernel computes."""
    simulation = Simulation(128, 1, Period(2, "Y"), "standard", "risk-neutral", "sobol")
    for name, terms in (TRADES | LEGS).items():
        market = replace(market_of(terms, today), credits={"name": CREDIT})
        held = NettingSet("set", "name", (resolve(terms, market),))
        job = Job(market, MODEL, simulation, "name", (held,), capital=CapitalTerms(cost=0.1))
        expected = todays_sa_ccr(job, held).ead
        assert value(job).profiles["ead_none"].mean[0] == approx(expected, rel=1e-4, abs=1), name
