"""The copula against closed forms, and the CDS prices that it must leave alone."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.currencies import fx_forward
from tests.currencies import swap as overnight_swap
from tests.engine.wrong_way.books import (
    LOSS,
    SIGMAS,
    STILL_RATES,
    assert_near,
    fee,
    joint_job,
    paper_job,
    survival,
)
from tests.support import VM_IM, Run, figure, swap, swaption, value
from tests.twins.joint_model import Joint
from xva_cli.engine.adjustments import default_weights
from xva_cli.errors import InputError

FLAT_CREDIT = "market.credit.counterparty.rows=[{tenor: 30Y, hazard_rate: %g}]"
FACTORS = ["EUR", "USD 2Y", "GBP 30Y", "USDEUR", "EURUSD", "GBPUSD"]


def factor_loading(joint, factor, day):
    """The response of the factor on a day to the motions before it."""
    if len(factor) == 6 and factor.isalpha():
        return joint.forward(factor[:3], factor[3:], day)
    name, years = factor[:3], int(factor[4:-1] or 10)
    return lambda u: joint.bond(name, day)(u) - joint.bond(name, day + 365 * years)(u)


def covariances_with_z(job, factor, payoff, days):
    """The covariance on each day of the standardised factor with a log price, by quadrature."""
    joint = Joint(job.joint_model)
    found = []
    for day in days:
        loading = factor_loading(joint, factor, day)
        deviation = joint.product(0, day, loading, loading) ** 0.5
        found.append(joint.product(0, day, loading, payoff(joint, day)) / deviation)
    return np.array(found)


def share_of_defaults(job, factor, correlation, currency, last):
    """∫ exp(ρ c q - ρ² c² / 2) d(1 - S), where c = Cov(Z, log of the deflated payment's value).

    Given default, Z has the mean ρ q and the variance 1 - ρ², and the value is lognormal.
    """

    def payoff(joint, day):
        spot, bond = joint.forward(currency, "EUR", day), joint.bond
        return lambda u: spot(u) + bond(currency, last)(u) - bond(currency, day)(u)

    knots = np.unique(np.linspace(1, last**0.5, 25) ** 2 // 1).astype(int)
    middles = np.arange(last) + 0.5
    ratios = covariances_with_z(job, factor, payoff, knots) / knots**0.5
    shifts = correlation * np.interp(middles, knots, ratios) * middles**0.5
    factors = np.exp(shifts * norm.ppf(survival(middles)) - shifts**2 / 2)
    return factors @ -np.diff(survival(np.arange(last + 1)))


@pytest.mark.parametrize("correlation", [-0.5, 0.6])
@pytest.mark.parametrize("factor", FACTORS)
def test_one_payment_has_its_closed_form(factor, correlation):
    currency = "EUR" if factor == "EUR" else "USD"
    terms = {"correlation": correlation, "factor": factor}
    job = joint_job(terms, fee(currency), paths=32768)
    result = value(job)
    share = share_of_defaults(job, factor, correlation, currency, 1826)
    assert_near(figure(result, "none", "cva"), -LOSS * result.npv * share, bias=1e-4)
    effect = result.wrong_way["none"]["wrong_way_effect"].estimate()
    assert abs(effect.mean) > 3 * SIGMAS * effect.error


def weighted_defaults(job):
    """The price of protection on a unit exposure with the copula, and without it."""
    result = value(job)
    weights = default_weights(result.grid, job.market.credits["counterparty"], None)
    discounts = job.market_of(job.netting_sets[0]).discount.discount(result.grid.days)
    profile = result.profiles["deflator_at_default"]
    assert np.mean(np.abs(profile.mean - discounts) <= SIGMAS * profile.error + 1e-12) > 0.98
    return result.samples["deflator_at_default"].weighted(weights).estimate(), weights @ discounts


@pytest.mark.parametrize("factor", FACTORS)
def test_protection_keeps_its_price_for_every_factor(factor):
    csa = {"collateral_currency": "GBP"} if "GBP" in factor else None
    terms = {"correlation": 0.5, "factor": factor}
    job = joint_job(terms, fee("EUR", day="2046-01-15"), csa=csa, paths=16384)
    found, expected = weighted_defaults(job)
    assert_near(found, expected)
    assert found.error < 2e-3 * expected


@pytest.mark.parametrize("grid", ["bracketed", "standard"])
@pytest.mark.parametrize("measure", ["risk-neutral", "terminal", "published"])
def test_protection_keeps_its_price_under_every_measure(measure, grid):
    simulation = f"simulation={{paths: 16384, step: 2Y, measure: {measure}, grid: {grid}}}"
    found, expected = weighted_defaults(
        paper_job({"correlation": -0.6}, swap(), overrides=[simulation])
    )
    assert_near(found, expected)
    assert found.error < 2e-3 * expected


def test_a_coarse_grid_weighs_a_path_by_its_whole_bucket():
    coarse = ["simulation.step=2Y", "simulation.grid=standard", "figures.default_risk=bilateral"]
    terms = {"correlation": 0.7, "factor": "EURUSD"}
    job = joint_job(terms, fx_forward(delivery="2029-01-15"), overrides=coarse)
    run = Run(job, blocks=32)
    assert run.plan.grid.days.tolist() == [0, 730, 1096]
    prices = np.array([run.states(path, 1)[730][3] for path in range(4096)])
    variance = Joint(job.joint_model).forward_variance("USD", "EUR", 0, 730, 730)
    z = -(np.log(prices / job.market.fx_forward("USD", 730)) + variance / 2) / variance**0.5
    defaults = norm.cdf((norm.ppf(1 - survival(730)) + 0.7 * z) / np.sqrt(1 - 0.7**2))
    exposures = run.cubes["deflator"][1] * np.maximum(run.cubes["exposure"][1], 0)
    expected = -LOSS * np.exp(-0.015 * 2) * np.mean(defaults * exposures)
    assert figure(value(job), "none", "cva").mean == pytest.approx(expected, rel=1e-8)


def test_no_correlation_gives_the_same_bits_and_any_leaves_the_rest_alone():
    trades = swap(tenor="6Y"), swaption(expiry="2Y", tenor="3Y")
    funded = ["market.funding.borrowing.spread_bp=50", "simulation.step=6M"]
    plain, zero, tied = (
        value(paper_job(terms, *trades, csa=VM_IM, overrides=funded))
        for terms in (None, {"correlation": 0}, {"correlation": 0.5})
    )
    for scheme, figures in plain.adjustments.items():
        for name, samples in figures.items():
            np.testing.assert_array_equal(zero.adjustments[scheme][name].sums, samples.sums)
            held = tied.reported(scheme)["cva_without_wrong_way" if name == "cva" else name]
            np.testing.assert_array_equal(held.sums, samples.sums)
        assert not zero.wrong_way[scheme]["wrong_way_effect"].sums.any()
    np.testing.assert_array_equal(tied.pfe[0.95], plain.pfe[0.95])
    assert figure(tied, "none", "cva").mean < 1.3 * figure(plain, "none", "cva").mean


def test_a_factor_in_another_currency_leaves_the_other_figures_alone():
    trades, csa = (overnight_swap("USD"), fx_forward()), {"im": {}, "flows_in_mpor": "withheld"}
    plain, tied = (
        value(joint_job(terms, *trades, csa=csa, paths=256))
        for terms in (None, {"correlation": 0.3, "factor": "GBP"})
    )
    for scheme in plain.adjustments:
        assert figure(tied, scheme, "dva").mean == pytest.approx(
            figure(plain, scheme, "dva").mean, rel=1e-12
        )


@pytest.mark.parametrize(
    ("correlation", "hazard", "expected"),
    [
        (0.5, 0.03, None),
        (0.95, 0.03, "weight on few paths"),
        (0.6, 1e-5, "weight on few paths"),
        (0.3, 0.3, "acts in reverse from 2028-0"),
        (0.3, 100, "acts in reverse"),
        (0.5, 0.0, None),
    ],
)
def test_warnings(correlation, hazard, expected):
    terms, credit = {"correlation": correlation}, [FLAT_CREDIT % hazard]
    result = value(joint_job(terms, fee("EUR"), paths=1024, overrides=credit))
    assert [expected in text for text in result.warnings] == [True] * bool(expected)
    assert np.isfinite(figure(result, "none", "cva").mean)


def test_a_factor_that_never_moves_is_reported():
    result = value(joint_job({"correlation": 0.5}, fee("EUR"), overrides=STILL_RATES))
    assert "never moves" in result.warnings[0]
    assert result.wrong_way["none"]["wrong_way_effect"].estimate().mean == pytest.approx(
        0, abs=1e-6
    )


def test_a_strip_refuses():
    with pytest.raises(InputError, match="cannot value the wrong_way of counterparty"):
        paper_job({"correlation": 0.5}, swap(), overrides=["method=g2-strip"])
