"""A jump in FX at default, against closed forms and against a slow twin on single paths."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

from tests.currencies import cross_currency_swap, fx_forward, fx_option, leg, swap, swaption
from tests.engine.wrong_way.books import (
    FALL,
    LOSS,
    STILL_RATES,
    assert_near,
    fee,
    joint_job,
    survival,
)
from tests.support import Run, figure, value
from tests.twins.joint_model import Joint
from tests.twins.joint_valuation import JointPath
from tests.twins.margin import initial_margin, variation_margin, withheld
from xva_cli.engine.plan.steps import ChunkArrays
from xva_cli.engine.simulate.wrong_way import DefaultWorkspace
from xva_cli.errors import InputError
from xva_kernels.arrays import FX
from xva_kernels.exposure.profiles import CUBES

SOLD = {"buy_currency": "EUR", "buy_amount": 82e6, "sell_currency": "USD", "sell_amount": 1e8}


def black(forward, strike, variance, side):
    upper = side * (np.log(forward / strike) / variance**0.5 + variance**0.5 / 2)
    return side * (forward * norm.cdf(upper) - strike * norm.cdf(upper - side * variance**0.5))


def cva_of(exposures):
    """The CVA of discounted exposures on the days from 1 on."""
    return LOSS * np.diff(survival(np.arange(len(exposures) + 1))) @ exposures


def variances(job, days, delivery):
    """Those of the log forward price of USD up to each day, from the twin's at a few."""
    joint, knots = Joint(job.joint_model), np.append(np.arange(0, days[-1], 73), days[-1])
    known = [joint.forward_variance("USD", "EUR", 0, day, delivery) for day in knots[1:]]
    return np.interp(days, knots, [0.0, *known])


@pytest.mark.parametrize(("currency", "ratio"), [("USD", 0.7), ("EUR", 1 / 0.7), ("GBP", 1.0)])
def test_a_foreign_payment_has_the_hazard_rate_of_its_own_currency(currency, ratio):
    """Li and Mercurio (2016): under that currency's measure, the jump scales the hazard rate."""
    result = value(joint_job({"jump": -0.3, "jump_currency": currency}, fee("USD")))
    expected = -LOSS * result.npv * (1 - survival(1825) ** ratio)
    assert_near(figure(result, "none", "cva"), expected, bias=2e-5)


@pytest.mark.parametrize("correlation", [0, 0.6, -0.6])
def test_forwards_reprice(correlation):
    """A currency's price on the paths that survive, and on those that default, makes its forward.

    The survivors are all paths less those that default, so each part comes from the simulation.
    """
    tied = {"correlation": correlation, "factor": "EURUSD"}
    still = [*STILL_RATES, "market.credit.counterparty.rows.0.hazard_rate=0.1"]
    jobs = [joint_job(t, fee("USD"), paths=32768, overrides=still) for t in (tied | FALL, tied)]
    jumped, unjumped = (figure(value(job), "none", "cva") for job in jobs)
    worth = LOSS * value(jobs[1]).npv
    drift = Run(jobs[0]).plan.steps[0].default.jump.drifts[1, -2]
    total = -jumped.mean / worth + drift * (1 + unjumped.mean / worth)
    assert total == pytest.approx(1, abs=3e-4)
    assert drift > 1.05


def test_a_forward_is_a_strip_of_puts_on_the_jumped_rate():
    job = joint_job(FALL, fx_forward(**SOLD), paths=16384)
    days, market = np.arange(1, 730), job.market
    forwards = 0.7 * survival(days) ** -0.3 * market.fx_forward("USD", 730)
    puts = black(forwards, 0.82, variances(job, days, 730), -1)
    expected = cva_of(1e8 * market.discount.discount(730) * puts)
    assert_near(figure(value(job), "none", "cva"), expected, bias=1e-4)


def test_an_option_keeps_its_whole_variance_on_the_jumped_rate():
    job = joint_job(FALL, fx_option(option="put"), paths=16384)
    days, market = np.arange(1, 730), job.market
    forwards = 0.7 * survival(days) ** -0.3 * market.fx_forward("USD", 730)
    puts = black(forwards, 0.82, variances(job, np.array([730]), 730), -1)
    expected = cva_of(1e8 * market.discount.discount(730) * puts)
    assert_near(figure(value(job), "none", "cva"), expected, bias=1e-4)


@pytest.mark.parametrize(("cash", "trade"), [("EUR", fee("USD", -1e6)), ("USD", fee("EUR"))])
def test_margin_that_is_called_at_once_still_loses_the_jump(cash, trade):
    """What we owe in USD, or hold in it as collateral, is worth 30% less at the close-out."""
    csa = {"mpor": "0D", "collateral_currency": cash, "vm": {"opening_balance": "called"}}
    result = value(joint_job(FALL, trade, csa=csa))
    drifts = survival(np.arange(1, 1827)) ** (-0.3 * (cash == "EUR"))
    assert_near(figure(result, "vm", "cva"), cva_of(0.3 * abs(result.npv) * drifts), bias=2e-5)
    assert result.wrong_way["vm"]["cva_without_wrong_way"].estimate().mean == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("fixing_days", [0, 2])
def test_a_resetting_swap_loses_the_jump_on_the_periods_that_have_fixed(fixing_days):
    """With rates of zero and no FX volatility, each such period loses 1 - 0.7 g(t) / g(fixing)."""
    legs = {"pay_leg": leg("USD", 1e8, 0.0, resets=True), "receive_leg": leg("EUR", 85e6, 0.0)}
    trade = cross_currency_swap(**legs, fx_fixing_days=fixing_days)
    flat = [f"market.curves.{name}.rows=[{{tenor: 30Y, zero_rate: 0}}]" for name in
            ("ESTR", "USD-IN-EUR")]  # fmt: skip
    flat += STILL_RATES
    job = joint_job(FALL, trade, paths=128, overrides=[*flat, "currencies.USD.fx_volatility=1e-9"])
    edges = job.netting_sets[0].payment_days
    days = np.arange(1, edges[-1])
    losses = np.zeros(len(days))
    for start, end in itertools.pairwise(edges):
        fixing = start - fixing_days if start > edges[0] else 0  # the first notional is stated
        loss = 85e6 * (1 - 0.7 * (survival(days) / survival(fixing)) ** -0.3)
        losses += loss * ((days > start) & (days <= end))
    assert figure(value(job), "none", "cva").mean == pytest.approx(cva_of(losses), rel=1e-5)


class DefaultingPath(JointPath):
    """A path whose prices drift until the day ``default``, and have jumped on that day."""

    default = None

    def price(self, name, day, bump=None):
        terms = self.market.wrong_ways["counterparty"]
        ratio = (1 + terms.jump * (name == terms.jump_currency)) / (
            1 + terms.jump * (terms.jump_currency == "EUR")
        )
        drifted = super().price(name, day) * survival(day) ** (ratio - 1)
        return drifted * (ratio if day == self.default else 1.0)


TRADES = [
    cross_currency_swap(resets=True, end="2027-02-15", fx_fixing_days=2),
    cross_currency_swap(resets=True, id="same day", start="2026-03-01", end="2027-03-01"),
    fx_forward(delivery="2026-08-20", **SOLD),
    fx_option(expiry="2026-10-01", delivery="2026-12-05"),
    fx_option(id="cross", pair="GBPUSD", strike=1.35, expiry="2026-06-01", delivery="2026-06-03",
              settlement="cash"),
    swap(tenor="1Y"),
]  # fmt: skip
VM = {"threshold": 1e6, "mta": 4e5, "opening_balance": -7e5}
IM = {"threshold": 1e6, "opening_collected": 1e5, "opening_posted": 2e5}
CSAS = {
    "none": None,
    "terms in USD": {"currency": "USD", "collateral_currency": "EUR", "vm": VM},
    "cash in USD": {"currency": "USD", "flows_in_mpor": "withheld", "vm": VM, "im": IM},
    "prudent": {"collateral_currency": "GBP", "flows_in_mpor": "prudent", "vm": VM},
}


def at_default(run):
    space = DefaultWorkspace(run.plan.steps[0].default, 1, cubes=True)
    own = run.space
    chunk = ChunkArrays(own.states, own.values, own.margins, own.weights, own.cube)
    space.condition(chunk)
    return space, space.expose(chunk, slice(1)).cube


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("terms", CSAS.values(), ids=CSAS)
def test_exposure_on_single_paths(terms, currency):
    csa = terms and {"mpor": "10D"} | terms
    jump = {"jump": -0.2, "jump_currency": currency}
    run = Run(joint_job(jump, *TRADES, csa=csa, overrides=["simulation.step=6M"]))
    (space, cube), grid, csa = at_default(run), run.plan.grid, run.netting_set.csa
    stated = (terms or {}).get("currency", "EUR")
    cash = (terms or {}).get("collateral_currency", stated)
    for number in range(2):
        path, settled = DefaultingPath(run, number), -1
        payments = {day: path.due(day) for day in run.netting_set.payment_days.tolist()}
        balances = np.array([-7e5, 1e5, 2e5]) * [bool(csa), *[bool(csa and csa.initial)] * 2]
        balances *= path.price(stated, 0) / path.price(cash, 0)
        for row, (day, called) in enumerate(np.column_stack([grid.days, grid.call_days]).tolist()):
            path.default = None
            if called > settled:
                unit = path.price(stated, called)
                rate = path.price(cash, called) / unit
                balances[0] /= path.paths[cash].discount(max(settled, 0), called)
                after = [variation_margin(rate * balances[0], path.value(called) / unit,
                                          csa.variation), 0.0, 0.0]  # fmt: skip
                if csa.initial:
                    simms = space.before.margins[0, run.days[called]["margin_row"], :, number]
                    after[1:] = initial_margin(rate * balances[1:], simms / unit, csa)
                balances, settled = np.array(after) / rate, called
            path.default = day
            held, collected, posted = balances * path.price(cash, day)
            gap = path.value(day) - held
            gap += withheld(path, payments, csa, called, day)
            expected = max(gap - collected, 0) if gap >= 0 else min(gap + posted, 0)
            found = cube[CUBES.index("exposure"), row, number]
            assert found == pytest.approx(expected * (day < grid.end), abs=1.0), day


def test_series_and_pools_give_the_value_of_a_jump_of_nothing():
    trades = [
        cross_currency_swap(id=f"x{n}", resets=True, start=f"2026-02-{n + 1:02}") for n in range(20)
    ]
    trades += [swaption(id=f"o{n}", expiry=f"{6 + n}M", tenor="1Y") for n in range(20)]
    tiny = {"jump": 1e-13, "jump_currency": "USD"}
    run = Run(joint_job(tiny, *trades, csa={"im": {}}, overrides=["simulation.step=3M"]))
    schedules = np.stack(run.plan.positions.schedules)
    assert (schedules["pool"] >= 0).any() and (schedules["series"] >= 0).any()
    space, _ = at_default(run)
    np.testing.assert_allclose(space.after.states[1, ..., FX, :], run.space.states[1, ..., FX, :])
    values = run.space.values[0, :, 0]
    np.testing.assert_allclose(space.after.values[0, :, 0], values, atol=1e-6 * values.std())


def test_a_name_that_is_all_but_certain_to_default():
    overrides = ["market.credit.counterparty.rows.0.hazard_rate=500%", "simulation.step=1W"]
    result = value(joint_job(FALL, fee("USD", day="2036-01-15"), paths=512, overrides=overrides))
    # Each day's defaults count at its end, by when the price has drifted up by 0.3 · 5 / 365.
    assert_near(figure(result, "none", "cva"), -LOSS * result.npv, bias=4e-3)


def test_a_correlation_that_leaves_no_drift_is_refused():
    terms = {"correlation": -0.9, "factor": "USDEUR"} | FALL
    wild = ["currencies.USD.fx_volatility=60%", "market.credit.counterparty.rows.0.hazard_rate=0.3"]
    with pytest.raises(InputError, match="no drift can make up for the jump"):
        value(joint_job(terms, fee("USD", day="2056-01-15"), overrides=wild))
