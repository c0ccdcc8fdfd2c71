"""Adjustments, PFE, EEPE, totals and allocation, recomputed from the cubes."""

import numpy as np
import pytest

from tests.support import (
    VM,
    VM_IM,
    Run,
    figure,
    make_job,
    netting_set,
    settings,
    swap,
    swaption,
    value,
    write_config,
    xva_json,
)

TRADES = (
    swap(id="payer", tenor="3Y", fixed_rate=0.0),
    swap(id="receiver", side="receiver", notional=4e7, tenor="2Y", fixed_rate=0.001),
    swaption(expiry="1Y", tenor="1Y", strike=0.0),
)
FUNDING = ("market.funding={borrowing: {spread: 0.01}, lending: {spread: 0.004}}",)


def job_of(*overrides, csa=VM_IM, trades=TRADES):
    return make_job(settings(netting_set(*trades, csa=csa)), *FUNDING, *overrides)


@pytest.mark.parametrize("default_risk", ["bilateral", "unilateral"])
def test_adjustments_are_daily_sums_over_the_interpolated_profiles(default_risk):
    job = job_of(f"figures.default_risk={default_risk}")
    run, result = Run(job, blocks=8), value(job)
    cubes, days = run.cubes, np.arange(run.plan.grid.end + 1)
    bare = cubes["value"] * (run.plan.grid.days < run.plan.grid.last_payment)[:, None]

    def daily(cube):
        return np.interp(days[1:], run.plan.grid.days, (cubes["deflator"] * cube).mean(axis=1))

    own, other = (job.market.credits[name].survival(days) for name in ("bank", "counterparty"))
    both, first = own[1:] * other[1:] / 365, default_risk == "bilateral"
    cash = cubes["value"] - cubes["vm"]
    for scheme, exposure, funded, posted in [
        ("none", bare, bare, 0),
        ("vm", cash, cash, 0),
        ("vm_im", cubes["exposure"], cash, cubes["im_posted"]),
    ]:
        expected = {
            "cva": 0.6 * daily(np.maximum(exposure, 0)) @ (np.diff(other) * own[1:] ** first),
            "dva": 0.6 * daily(np.minimum(exposure, 0)) @ (np.diff(own) * other[1:] ** first),
            "fca": -0.01 * daily(np.maximum(funded, 0)) @ both,
            "fba": -0.004 * daily(np.minimum(funded, 0)) @ both,
            "mva": -0.01 * daily(posted) @ both,
        }
        ours = {name: figure(result, scheme, name).mean for name in expected}
        assert ours == pytest.approx(expected, rel=1e-9)
    assert ours["cva"] < 0 < ours["dva"]
    assert ours["mva"] < ours["fca"] < 0 < ours["fba"]


@pytest.mark.parametrize("csa", [None, VM])
def test_pfe_is_the_quantile_of_the_cube(csa):
    job = job_of("figures.pfe_quantiles=[0.5, 0.95, 0.999]", "simulation.paths=4096", csa=csa)
    exposure, result = np.maximum(Run(job, blocks=32).cubes["exposure"], 0), value(job)
    for level, ours in result.pfe.items():
        exact = np.quantile(exposure, level, axis=1)
        assert ours == pytest.approx(exact, rel=1 / 64, abs=1 / 16)  # the width of a bin
        assert ours[0] == pytest.approx(exact[0], rel=1e-14)
    assert np.median(np.abs(ours / np.maximum(exact, 1) - 1)) < 0.003


def test_effective_exposure():
    job = job_of("simulation.step=1D", csa=VM)
    cubes, result = Run(job, blocks=8).cubes, value(job)
    expected = (cubes["deflator"] * np.maximum(cubes["exposure"], 0)).mean(axis=1)
    effective = np.maximum.accumulate(expected / job.market.discount.discount(result.grid.days))
    assert result.effective_ee == pytest.approx(effective)
    assert result.eepe == pytest.approx(effective[1:366].mean())


@pytest.mark.parametrize(
    "csa",
    [
        None,
        VM,
        VM_IM,
        {
            "vm": {"threshold": 2e5, "mta": 1e5, "independent_amount": 5e4},
            "flows_in_mpor": "withheld",
        },
    ],
)
def test_allocation_sums_to_the_netting_sets_figures(csa):
    result = value(job_of("figures.allocation=true", csa=csa))
    assert set(result.allocation) == {"cva", "dva", "fca", "fba", "mva"}
    for name, shares in result.allocation.items():
        assert shares.sum() == pytest.approx(figure(result, result.own_scheme, name).mean, abs=1e-8)


@pytest.mark.parametrize(
    "csa", [None, VM, *(VM | {"flows_in_mpor": flows} for flows in ("withheld", "prudent"))]
)
def test_a_trades_share_is_the_slope_in_its_notional(csa):
    """Euler's rule, which holds wherever the figure scales with the book."""
    shares, scheme = (
        value(job_of("figures.allocation=true", csa=csa)).allocation,
        "vm" if csa else "none",
    )
    for number, trade in enumerate(TRADES):
        up, down = (
            value(
                job_of(
                    f"netting_sets.0.trades.{number}.notional={trade['notional'] * scale}", csa=csa
                )
            )
            for scale in (1 + 1e-6, 1 - 1e-6)
        )
        for name in ("cva", "dva", "fca"):
            slope = (figure(up, scheme, name).mean - figure(down, scheme, name).mean) / 2e-6
            assert shares[name][number] == pytest.approx(slope, rel=1e-5)


def test_totals_by_counterparty_and_for_the_book(tmp_path):
    sets = [
        netting_set(TRADES[0], id="first"),
        netting_set(TRADES[0], id="copy"),
        netting_set(TRADES[1], id="other", counterparty="bank", csa=VM),
    ]
    summary = xva_json("run", write_config(tmp_path, settings(*sets)))
    first, _, other = summary["netting_sets"]
    totals = {total["id"]: total for total in summary["counterparties"]}
    # The two copies share their paths, so their errors add in full.
    for key in ("npv", "cva", "cva_se", "dva"):
        assert totals["counterparty"][key] == pytest.approx(2 * first[key])
        assert totals["bank"][key] == pytest.approx(other[key])
    assert other["cva"] == other["schemes"]["vm"]["cva"]
    assert summary["total"]["cva"] == pytest.approx(2 * first["cva"] + other["cva"])


def test_unilateral_figures_are_near_those_of_ore():
    """Expected: ORE 1.8.17.0's classic engine (benchmarks/run_ore.py), on a one-factor model."""
    contents = settings(
        netting_set(swap(fixed_rate=0.011688)), figures={"default_risk": "unilateral"}
    )
    result = value(make_job(contents, "simulation.grid=standard", "simulation.paths=5000"))
    cva, dva = (figure(result, "none", name).mean for name in ("cva", "dva"))
    # The models differ, by 1.8% in CVA and 4.3% in DVA. Most of that cancels in the sum.
    assert cva == pytest.approx(-1_388_022, rel=0.025)
    assert dva == pytest.approx(640_807, rel=0.06)
    assert cva + dva == pytest.approx(-747_215, rel=0.007)
