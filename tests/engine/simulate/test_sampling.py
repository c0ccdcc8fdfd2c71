"""Martingales, standard errors, repeatability and the grids."""

from dataclasses import replace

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
)
from tests.twins import model as twin
from xva_cli.engine.grid import build_grid
from xva_cli.engine.plan.netting_set import plan_netting_set
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.engine.statistics import Samples
from xva_cli.studies.runs import value_at
from xva_kernels.compiler.jit import current_threads, using_threads

MIXED = settings(
    netting_set(swap(tenor="6Y"), swaption(expiry="2Y", tenor="3Y", strike=0.005), csa=VM_IM)
)
# Student's t with 15 degrees of freedom passes this about once in 6,000 times.
SIGMAS = 5


def martingale_gaps(result):
    """Mean deflated value plus flows already paid, less today's NPV: in errors, on each date."""
    values, due = result.samples["value"], result.samples["due"]
    total = Samples(values.sums + np.cumsum(due.sums, axis=0) - due.sums, values.counts).profile()
    return np.abs(total.mean - result.npv) / (total.error + 1e-9 * 1e8)


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal"])
@pytest.mark.parametrize(
    "trade", [swap(tenor="30Y"), swaption(), swaption(position="short", side="receiver")]
)
def test_value_plus_paid_flows_is_a_martingale(measure, trade):
    job = make_job(
        settings(netting_set(trade)),
        f"simulation.measure={measure}",
        "simulation.paths=8192",
        "simulation.step=1Y",
    )
    result = value(job)
    assert martingale_gaps(result).max() < SIGMAS
    deflator, today = result.profiles["deflator"], job.market.discount.discount(result.grid.days)
    assert np.all(np.abs(deflator.mean - today) < SIGMAS * deflator.error + 1e-12)


def test_the_published_measure_is_no_martingale():
    job = make_job(settings(), "simulation.measure=published", "simulation.step=1Y")
    assert martingale_gaps(value(job)).max() > 10 * SIGMAS


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal"])
def test_deflated_bonds_are_martingales(measure):
    job = make_job(
        settings(),
        f"simulation.measure={measure}",
        "simulation.grid=standard",
        "simulation.step=5Y",
    )
    run, curve = Run(job, blocks=128), job.market.discount
    for number, day in enumerate(run.plan.grid.days.tolist()):
        x, y, _ = run.space.states[0, :, list(run.days).index(day)].swapaxes(0, 1).reshape(3, -1)
        for maturity in (day + 400, 11000):
            deflated = run.cubes["deflator"][number] * twin.bond(
                job.model, curve, day, maturity, x, y
            )
            scrambles = deflated.reshape(-1, 16).mean(axis=0)
            allowed = SIGMAS * scrambles.std(ddof=1) / 4 + 1e-12
            assert scrambles.mean() == pytest.approx(curve.discount(maturity), abs=allowed)


@pytest.mark.parametrize("sampler", ["sobol", "antithetic"])
def test_standard_errors_match_the_spread_over_seeds(sampler):
    """300 paths fill neither the blocks nor the groups evenly."""
    contents = settings(netting_set(swap(tenor="4Y", fixed_rate=0.001), csa=VM))
    job = make_job(
        contents, f"simulation.sampler={sampler}", "simulation.paths=300", "simulation.step=6M"
    )
    results = [
        value(replace(job, simulation=replace(job.simulation, seed=seed))) for seed in range(150)
    ]
    for scheme, name in [("none", "cva"), ("none", "dva"), ("vm", "cva")]:
        figures = [figure(result, scheme, name) for result in results]
        spread = np.std([item.mean for item in figures], ddof=1)
        # The spread of 150 figures is itself known to about 6%.
        assert np.sqrt(np.mean([item.error**2 for item in figures])) == pytest.approx(
            spread, rel=0.2
        )


def everything(plan, paths, blocks=4):
    accumulator, cubes = PathAccumulator.empty(plan, "sobol"), []
    for chunk in Workspace(plan, blocks, cubes=True).chunks(range(paths), accumulator.open_segment):
        accumulator.add(chunk)
        cubes.append(np.stack(list(chunk.cubes.values())))
    accumulator.close()
    return accumulator.sums, accumulator.quantiles([0.9])[0.9], np.concatenate(cubes, axis=2)


@pytest.mark.parametrize("mta", [0, 3e5])
def test_bits_do_not_depend_on_where_the_dates_are_cut_for_threads(mta, monkeypatch):
    csa = {"mpor": "10BD", "vm": {"mta": mta, "threshold": 1e5}, "im": {"mta": mta}}
    job = make_job(settings(netting_set(swap(tenor="3Y"), csa=csa)), "simulation.step=3M")
    plan, runs = plan_netting_set(job, job.netting_sets[0]), []
    for parts in (1, 7, 1000):  # the last are more than the dates
        monkeypatch.setattr("xva_cli.engine.simulate.workspace.current_threads", lambda n=parts: n)
        runs.append(everything(plan, 200))
    for other in runs[1:]:
        for first, second in zip(runs[0], other, strict=True):
            np.testing.assert_array_equal(first, second)


def test_bits_depend_on_neither_threads_nor_chunk_size():
    job = make_job(MIXED, "simulation.step=6M")
    plan, runs = plan_netting_set(job, job.netting_sets[0]), []
    for threads, blocks in [(1, 4), (2, 4), (2, 3), (1, 1)]:
        with using_threads(threads):
            assert current_threads() == threads
            runs.append(everything(plan, 2500, blocks=blocks))
    for other in runs[1:]:
        for first, second in zip(runs[0], other, strict=True):
            np.testing.assert_array_equal(first, second)
    np.testing.assert_array_equal(everything(plan, 77)[2], runs[0][2][..., :77])


def test_any_path_count_is_a_prefix_of_a_larger_one():
    job, counts = make_job(MIXED, "simulation.step=1Y"), [1, 2, 17, 129, 2049]
    for count, prefix in zip(
        counts, value_at(job, job.netting_sets[0], counts).values(), strict=True
    ):
        alone = figure(
            value(replace(job, simulation=replace(job.simulation, paths=count))), "vm", "cva"
        )
        assert figure(prefix.result, "vm", "cva").mean == pytest.approx(alone.mean, rel=1e-12)
        assert np.isnan(alone.error) == (count == 1)


@pytest.mark.parametrize("trade", [swap(), swaption()], ids=["swap", "swaption"])
def test_the_monthly_bracketed_grid_is_close_to_the_daily_one(trade):
    contents = settings(netting_set(trade, csa=VM_IM))
    monthly, daily = (
        value(make_job(contents, f"simulation.step={step}", "simulation.paths=2048"))
        for step in ("1M", "1D")
    )
    # On the same paths, the largest gaps are 0.013%, 0.19% and 0.023%.
    for scheme, allowed in {"none": 2.5e-4, "vm": 3e-3, "vm_im": 4.5e-4}.items():
        for name in ("cva", "dva"):
            ours, exact = (figure(result, scheme, name).mean for result in (monthly, daily))
            assert ours == pytest.approx(exact, rel=allowed)


def grid_dates(kind, step="3M", csa=VM):
    contents = settings(netting_set(swap(start="2019-01-15", tenor="6M"), csa=csa))
    job = make_job(contents, f"simulation.grid={kind}", f"simulation.step={step}")
    grid = build_grid(job.netting_sets[0], job.market, job.simulation)
    return [f"{job.market.date(day):%m-%d}" for day in grid.days], grid


def test_what_each_grid_holds():
    """Expected: read off a calendar. The coupon fixes on 15 January and is paid on 15 July."""
    assert grid_dates("standard")[0] == ["12-28", "03-28", "06-28", "07-15", "07-17", "07-18"]
    assert grid_dates("bracketed")[0] == [
        "12-28", "12-29", "12-30", "01-15", "01-16", "01-17", "01-18",
        "03-28", "06-28", "07-14", "07-15", "07-16", "07-17", "07-18",
    ]  # fmt: skip
    job = make_job(
        settings(netting_set(swap(tenor="1Y"))), "simulation.grid=joint", "simulation.step=1Y"
    )
    days = build_grid(job.netting_sets[0], job.market, job.simulation).days
    assert [str(job.market.date(day)) for day in days] == [
        "2018-12-28",
        "2019-06-29",
        "2019-12-28",
        "2019-12-30",
    ]


def test_a_margin_period_in_business_days_skips_holidays():
    dates, grid = grid_dates("standard", "1D", {"mpor": "2BD"})
    calls = dict(zip(dates, grid.call_days, strict=True))
    # Good Friday and Easter Monday 2019 were 19 and 22 April.
    assert dates[calls["04-23"]] == "04-17"
    assert dates[calls["01-03"]] == "12-31"
    assert calls["12-31"] < 0


def test_all_daily_grids_agree():
    contents = settings(netting_set(swap(tenor="1Y"), csa=VM))
    figures = [
        figure(
            value(make_job(contents, "simulation.step=1D", f"simulation.grid={kind}")), "vm", "cva"
        ).mean
        for kind in ("bracketed", "joint", "standard")
    ]
    assert figures == pytest.approx([figures[0]] * 3, rel=1e-13)
