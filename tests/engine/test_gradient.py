"""The adjoint against its twin: central differences of whole runs on the same paths."""

from dataclasses import replace

import numpy as np
import pytest

from tests import currencies as fx
from tests import support
from tests.support import make_job, netting_set, swap, swaption, value
from xva_cli.engine.adjoint.gradient import differentiate, obstacle
from xva_cli.market.building import bump_fx
from xva_kernels.compiler.jit import using_threads

FUNDING = "market.funding={borrowing: {spread: 0.01}, lending: {spread: 0.004}}"
TERMS = {"threshold": 4e5, "independent_amount": 1e5, "opening_balance": "called"}
CAP = {"id": "cap", "type": "cap", "notional": 1e8, "start": "2019-03-28", "tenor": "3Y"}


def waved(job, name, size):
    """The job with a wave on one curve's zero rates, so that a misplaced day would show."""
    if name not in job.market.curves:
        return replace(job, market=bump_fx(job.market, name, 10 * size))
    curve = job.market.curves[name]
    curve = replace(curve, zero_rates=curve.zero_rates + size * np.sin(curve.days / 400 + 0.5))
    return replace(job, market=replace(job.market, curves={**job.market.curves, name: curve}))


def both_ways(job, size):
    """Yields each figure's changes under every wave, by the adjoint and by runs."""
    held = job.netting_sets[0]
    result, gradient = differentiate(job, held)
    changes = {name: [] for name in gradient.names if name != "mva"}
    for moved in [*job.market.curves, *list(job.market.currencies)[1:]]:
        jobs = [waved(job, moved, sign * size) for sign in (1, -1)]
        up, down = (gradient.change(job.market_of(held), each.market_of(held)) for each in jobs)
        above, below = (value(each).adjustments[result.own_scheme] for each in jobs)
        for name, pairs in changes.items():
            pairs.append((up[name] - down[name], above[name] - below[name]))
    return changes.values()


def assert_exact(job):
    """A step of 1e-8 moves no path across zero exposure, so the two agree path by path."""
    for pairs in both_ways(job, 1e-8):
        ours, twin = np.array([[each.estimate().mean for each in pair] for pair in pairs]).T
        assert ours == pytest.approx(twin, abs=2e-3 * np.abs(twin).max())


@pytest.mark.parametrize("csa", [None, {"mpor": "10D", "vm": TERMS}])
@pytest.mark.parametrize(
    ("trades", "override"),
    [
        (
            [swap(id=str(n), tenor=f"{9 + n}Y", start=f"2019-0{n + 1}-11") for n in range(6)],
            "seed=2",
        ),
        ([swap(index="EONIA", tenor="4Y", fixed_rate=0.0)], "sampler=antithetic"),
        ([swap(tenor="8Y", break_date="2022-06-15")], "measure=terminal"),
        ([swaption(settlement="cash", tenor="20Y"), swap(side="receiver")], "grid=standard"),
        ([CAP | {"index": "EURIBOR6M", "strike": 0.001}, swap(tenor="2Y")], "seed=3"),
        ([CAP | {"index": "EONIA", "strike": -0.002}, swap(tenor="2Y")], "seed=4"),
    ],
)
def test_derivatives_in_one_currency(trades, override, csa):
    options = ["paths=200", "step=6M", "interpolate_options=false", override]
    contents = support.settings(netting_set(*trades, csa=csa))
    assert_exact(make_job(contents, FUNDING, *(f"simulation.{each}" for each in options)))


@pytest.mark.parametrize(
    "csa",
    [None, {"mpor": "10D", "vm": TERMS, "currency": "GBP", "collateral_currency": "USD"}],
)
def test_derivatives_in_several_currencies(csa):
    trades = [
        fx.cross_currency_swap(id="reset", resets=True),
        fx.fx_option(id="physical"),
        fx.fx_option(id="cash", pair="GBPUSD", strike=1.35, option="put", settlement="cash"),
        fx.swaption(id="swaption", settlement="cash"),
    ]
    contents = fx.settings(netting_set(*trades, csa=csa))
    assert_exact(make_job(contents, "simulation={paths: 128, step: 1Y}"))


def test_the_boundary_of_exercise_counts():
    """A long swaption's DVA comes from exercised paths alone, many of them near the boundary."""
    contents = support.settings(
        netting_set(swaption(expiry="2020-12-28", tenor="5Y", strike=0.008))
    )
    job = make_job(contents, "simulation={paths: 16384, step: 6M, grid: standard}")
    for pairs in both_ways(job, 5e-4):
        largest = max(abs(twin.estimate().mean) for _, twin in pairs)
        for ours, twin in pairs:
            gap = (ours - twin).estimate()
            assert abs(gap.mean) < 0.01 * largest + 3 * gap.error < 0.15 * largest


@pytest.mark.parametrize("csa", [None, {"mpor": "10D", "vm": TERMS}])
def test_paths_that_take_turns_give_the_derivatives_of_all_paths(csa):
    """The expected figures are those of every path on every date, which the tests above check."""
    options = [swaption(id=str(n), expiry=f"{n}Y", tenor="4Y", strike=0.006) for n in (1, 2, 3, 4)]
    contents = support.settings(netting_set(*options, swap(tenor="6Y"), csa=csa))
    changes = []
    for interpolate in ("true", "false"):
        job = make_job(
            contents, "simulation.paths=4200", f"simulation.interpolate_options={interpolate}"
        )
        held = job.netting_sets[0]
        moved = waved(job, "EURIBOR6M", 1e-4).market_of(held)
        changes.append(differentiate(job, held)[1].change(job.market_of(held), moved))
    for name in ("cva", "dva"):
        gap = (changes[0][name] - changes[1][name]).estimate()
        size = abs(changes[1][name].estimate().mean)
        assert 1e-4 * size < gap.error < 0.05 * size  # there are turns, and the test can fail
        assert abs(gap.mean) < 3.5 * gap.error


def test_the_pass_gives_the_run_and_the_same_bits_on_any_threads():
    job = make_job(support.settings(netting_set(swap(), swaption(), csa=support.VM)))
    with using_threads(1):
        result, alone = differentiate(job, job.netting_sets[0])
    _, shared = differentiate(job, job.netting_sets[0])
    assert np.array_equal(result.samples["epe_vm"].sums, value(job).samples["epe_vm"].sums)
    for name, (_, sums) in alone.curves.items():
        assert np.array_equal(sums, shared.curves[name][1])


@pytest.mark.parametrize(
    ("trade", "csa", "words"),
    [
        (swap(), support.VM_IM, "initial margin"),
        (swap(), {"mpor": "2D", "vm": {"mta": 1e5}}, "minimum transfer"),
        (swap(), {"mpor": "2D", "flows_in_mpor": "withheld"}, "withheld"),
        (swaption(exercise="bermudan"), None, "Bermudan"),
    ],
)
def test_what_jumps_is_left_to_bumps(trade, csa, words):
    job = make_job(support.settings(netting_set(trade, csa=csa)))
    assert words in obstacle(job, job.netting_sets[0])
