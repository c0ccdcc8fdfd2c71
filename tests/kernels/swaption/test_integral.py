"""The swaption integral against brute force, QuantLib and the method notes."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy import special, stats

from tests.support import make_job, netting_set, settings, swaption
from tests.twins import model as twin
from xva_cli.engine.plan.netting_set import plan_netting_set
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.market.curves import Curve
from xva_cli.models.bonds import present_values
from xva_cli.models.g2 import G2
from xva_cli.periods import Period
from xva_kernels.swaption.flow_sums import REACH, SERIES_TOLERANCE, series_order

BASE = make_job(settings())


def job_with(model, curves=None, csa=None, **terms):
    job = make_job(settings(netting_set(swaption(notional=1, **terms), csa=csa)))
    market = replace(job.market, curves=curves) if curves else job.market
    return replace(
        job, model=model, market=market, simulation=replace(job.simulation, step=Period(50, "Y"))
    )


def both_prices(job):
    """From the pricer, and from the simulation's kernel on day 0."""
    netting = job.netting_sets[0]
    workspace = Workspace(plan_netting_set(job, netting), 1)
    workspace.run(range(1))
    return [present_values(netting.trades, job.market, job.model)[0], workspace.values[0, 0, 0, 0]]


def assert_matches_brute_force(job, panels=6):
    option = job.netting_sets[0].trades[0].options[0]
    expected = twin.option_price(job.model, job.market, option, panels)
    assert both_prices(job) == pytest.approx([expected] * 2, abs=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_random_models_and_trades(seed):
    random = np.random.default_rng(seed)
    a = random.choice([0.0, 1e-7, 0.03, 0.3, 1.2, 3.0])
    model = G2(
        a,
        random.uniform(0.002, 0.012 + 0.04 * min(a, 1)),
        random.choice([a, 0.0, 0.03, 0.25]),
        random.uniform(0.001, 0.015),
        random.choice([-1, -1, 1, random.uniform(-1, 1)]),
        ((400, random.uniform(0.5, 1.5)), (3000, random.uniform(0.5, 1.5))),
    )
    level = random.choice([-0.015, 0.0, 0.02, 0.07])
    curves = {"EONIA": Curve.flat("EUR", level), "EURIBOR6M": Curve.flat("EUR", level + 0.002)}
    terms = {
        "expiry": str(random.choice(["1BD", "1M", "1Y", "5Y", "30Y"])),
        "tenor": str(random.choice(["1Y", "2Y", "5Y", "10Y", "30Y"])),
        "side": str(random.choice(["payer", "receiver"])),
        "strike": float(random.choice([-0.01, 0.0, 0.1, *[level + 0.002] * 3])),
    }
    assert_matches_brute_force(job_with(model, curves, **terms))


@pytest.mark.parametrize("expiry", ["1BD", "2W", "3M", "2Y"])
@pytest.mark.parametrize("tenor", ["5Y", "66M", "70M", "6Y"])
def test_tenors_at_which_the_two_factors_cancel(expiry, tenor):
    """With ρ = -1 such a swap has almost no first-order risk. It is struck at the money."""
    trial = job_with(BASE.model, expiry=expiry, tenor=tenor, strike=0.0)
    flows = trial.netting_sets[0].trades[0].options[0].underlying
    par = -flows.present_value(trial.market) / flows.annuity(trial.market)
    assert_matches_brute_force(job_with(BASE.model, expiry=expiry, tenor=tenor, strike=par), 12)


@pytest.mark.parametrize("strike", [-0.01, 0.0, 0.017, 0.1])
@pytest.mark.parametrize("model", [G2(0.1, 0.0, 0.1, 0.0, 0.0), G2(0.1, 0.01, 0.1, 0.01, -1.0)])
def test_no_volatility_leaves_the_intrinsic_value(model, strike):
    job = job_with(model, strike=strike)
    intrinsic = job.netting_sets[0].trades[0].options[0].underlying.present_value(job.market)
    assert both_prices(job) == pytest.approx([max(intrinsic, 0)] * 2, abs=1e-8)


@pytest.mark.parametrize(("side", "strike"), [("payer", 0.02), ("receiver", 0.01)])
def test_against_quantlib(side, strike):
    """Where its G2 engine's assumptions hold: one curve, start on expiry, ACT/365."""
    index = {"fixing_days": 0, "settlement_days": 0, "curve": "EONIA", "calendar": "NONE"}
    index |= {"day_count": "ACT/365F", "fixed_day_count": "ACT/365F"}
    contents = settings(netting_set(swaption(side=side, strike=strike, notional=1)))
    contents["market"]["indices"] = {"EURIBOR6M": index}
    job = make_job(contents)
    market = replace(job.market, curves={"EONIA": Curve.flat("EUR", 0.018)})
    job = replace(job, market=market, model=G2(0.8, 0.02, 0.04, 0.009, -0.7))

    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today = ql.Date(28, 12, 2018)
        basis, calendar = ql.Actual365Fixed(), ql.NullCalendar()
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.018, basis))
        start, end = ql.Date(28, 12, 2023), ql.Date(28, 12, 2033)
        fixed, floating = (
            ql.MakeSchedule(start, end, ql.Period(step), calendar=calendar) for step in ("1Y", "6M")
        )
        rate = ql.IborIndex(
            "flat",
            ql.Period("6M"),
            0,
            ql.EURCurrency(),
            calendar,
            ql.Unadjusted,
            False,
            basis,
            curve,
        )
        kind = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
        swap = ql.VanillaSwap(kind, 1.0, fixed, strike, basis, floating, rate, 0.0, basis)
        option = ql.Swaption(swap, ql.EuropeanExercise(start))
        option.setPricingEngine(
            ql.G2SwaptionEngine(ql.G2(curve, 0.8, 0.02, 0.04, 0.009, -0.7), 9, 400)
        )
        assert both_prices(job) == pytest.approx([option.NPV()] * 2, abs=1e-8)


@pytest.mark.parametrize(("shift", "vega_risk"), [(0.01, 4_911_971), (0.06, 5_013_381)])
def test_the_independent_valuation_of_the_papers_swaption(shift, vega_risk):
    """Expected: an independent NumPy valuation, printed to whole euros."""
    job = job_with(BASE.model, csa={"mpor": "2D", "im": {"black_shift": shift}})
    workspace = Workspace(plan_netting_set(job, job.netting_sets[0]), 1, risks=1)
    workspace.run(range(1))
    assert 1e8 * workspace.values[0, 0, 0, 0] == pytest.approx(5_025_415, abs=1)
    assert 1e8 * workspace.risks[0, 0, -12:, 0].sum() == pytest.approx(vega_risk, abs=1)


@pytest.mark.parametrize("widest", [1e-4, 0.01, 0.08, 0.3, 0.5])
def test_the_series_for_the_normal_distribution_is_long_enough(widest):
    order, z = series_order.py_func(widest), np.linspace(-REACH, REACH, 2001)
    for u in (-widest, widest):
        terms = [
            special.eval_hermitenorm(n - 1, z) * u**n / special.factorial(n)
            for n in range(1, order + 1)
        ]
        series = special.ndtr(-z) + stats.norm.pdf(z) * np.sum(terms, axis=0)
        assert series == pytest.approx(special.ndtr(u - z), rel=0, abs=SERIES_TOLERANCE)
