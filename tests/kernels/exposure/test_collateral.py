"""Collateral and exposure on single paths, against the paper's formulas applied one by one."""

import numpy as np
import pytest

from tests.support import VM_IM, Run, figure, make_job, netting_set, settings, swap, swaption, value
from tests.twins.margin import initial_margin, variation_margin
from tests.twins.valuation import Path
from xva_cli.trades.flows import Flows

IM = VM_IM["im"]
TERMS = {
    "plain": {"im": IM},
    "thresholds": {
        "vm": {"threshold": 3e5, "mta": 1e5},
        "im": IM | {"threshold": 1.5e6, "mta": 2e5},
    },
    "asymmetric": {
        "mpor": "10BD",
        "vm": {
            "counterparty": {"threshold": 2e5, "mta": 3e5},
            "own": {"mta": 5e4},
            "independent_amount": 1e5,
            "opening_balance": -4e5,
        },
        "im": IM | {"own": {"threshold": 1e6}, "opening_collected": 1e5, "opening_posted": 2e5},
    },
    "paper": {"rules": "paper", "vm": {"mta": 1e5}, "im": IM | {"mta": 4e5}},
    "called": {
        "vm": {"threshold": 1e5, "mta": 5e4, "opening_balance": "called"},
        "im": IM
        | {"own": {"threshold": 2e5, "mta": 1e5}, "counterparty": {"mta": 3e5}}
        | {"opening_collected": "called", "opening_posted": "called"},
    },
    "prudent": {"mpor": "1W", "flows_in_mpor": "prudent", "im": IM | {"threshold": 1e9}},
    "one-way": {"vm": {"posted_by": "counterparty"}, "im": IM | {"posted_by": "own"}},
    "withheld": {"mpor": "1W", "flows_in_mpor": "withheld", "im": IM | {"threshold": 1e9}},
}
TRADES = (
    swap(tenor="3Y", fixed_rate=0.004),
    swaption(expiry="1Y", tenor="2Y", side="receiver", strike=0.001),
)


@pytest.mark.parametrize("grid", ["bracketed", "standard"])
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_every_cube_on_a_path(terms, grid):
    contents = settings(netting_set(*TRADES, csa={"mpor": "2D"} | terms))
    run = Run(make_job(contents, f"simulation.grid={grid}"))
    csa, grid = run.netting_set.csa, run.plan.grid
    for number in range(6):
        path, settled = Path(run.job, run.states(number)), -1
        balance = terms.get("vm", {}).get("opening_balance", 0.0)
        initial = [csa.initial.collected.opening_balance, csa.initial.posted.opening_balance]
        if balance == "called":
            balance = variation_margin(0.0, run.value(number, 0)[0], csa.variation)
            initial = initial_margin([0.0, 0.0], run.margins(number, 0), csa)
            assert balance < 0 < min(initial)
        for row, (day, call) in enumerate(
            zip(grid.days.tolist(), grid.call_days.tolist(), strict=True)
        ):
            if call > settled:
                balance /= path.discount(max(settled, 0), call)
                balance, settled = (
                    variation_margin(balance, run.value(number, call)[0], csa.variation),
                    call,
                )
                initial = initial_margin(initial, run.margins(number, call), csa)
            gap = run.value(number, day)[0] - balance
            if csa.flows_in_margin_period != "paid":
                least = 0.0 if csa.flows_in_margin_period == "prudent" else -np.inf
                gap += sum(
                    max(run.value(number, int(paid))[1], least)
                    for paid in run.netting_set.payment_days
                    if call <= paid < day
                )
            exposure = max(gap - initial[0], 0) if gap >= 0 else min(gap + initial[1], 0)
            expected = np.array([exposure, balance, *initial]) * (day < grid.end)
            ours = [
                run.cubes[name][row, number]
                for name in ("exposure", "vm", "im_collected", "im_posted")
            ]
            assert ours == pytest.approx(expected, abs=1e-4)


def test_the_flow_due_on_a_day():
    run = Run(make_job(settings(netting_set(TRADES[0]))))
    path, flows = Path(run.job, run.states(5)), run.netting_set.trades[0].flows
    for day in run.netting_set.payment_days.tolist():
        floating = {name: rows[rows["pay"] == day] for name, rows in flows.floating.items()}
        due = Flows(flows.known[flows.known["pay"] == day], floating)
        assert run.value(5, day)[1] == pytest.approx(path.linear(due, day), abs=1e-4)


def test_the_opening_balance_counts_on_day_0():
    fee = {"id": "fee", "type": "fee", "fee": 1e6, "fee_date": "2018-12-28"}
    later = {"id": "later", "type": "fee", "fee": 0, "fee_date": "1Y"}
    result = value(
        make_job(settings(netting_set(fee, later, csa={"vm": {"opening_balance": 7e5}})))
    )
    assert result.npv == 1e6
    assert result.profiles["epe_vm"].mean[0] == pytest.approx(3e5)


def adjustments(scheme, trade=None, **csa):
    result = value(
        make_job(settings(netting_set(trade or swap(tenor="5Y"), csa={"mpor": "2D"} | csa)))
    )
    return [figure(result, scheme, name).mean for name in ("cva", "dva")]


def test_limiting_terms():
    # Under the standard rules, exposure with collateral also counts on the last payment's day.
    for terms in ({"threshold": 1e12}, {"mta": 1e12}):
        assert adjustments("vm", vm=terms, rules="paper") == adjustments("none", rules="paper")
        profiles = value(make_job(settings(netting_set(swap(), csa={"vm": terms})))).profiles
        gaps = profiles["ee_vm"].mean - profiles["ee_none"].mean
        assert np.count_nonzero(gaps) == 1
    assert adjustments("none") == pytest.approx(adjustments("none", rules="paper"), rel=1e-12)
    assert adjustments("vm", mpor="0D") == [0, 0]
    assert adjustments("vm_im", im={"threshold": 1e12}) == adjustments("vm")


def test_withheld_flows_remove_the_spikes():
    """We pay 1.17m a year. Once paid, it is at risk until the collateral comes back."""
    profiles = [
        value(make_job(settings(netting_set(swap(), csa={"mpor": "2D", "flows_in_mpor": flows}))))
        .profiles["epe_vm"]
        .mean
        for flows in ("paid", "withheld")
    ]
    assert profiles[0][3:].max() > 1.17e6
    assert profiles[1][3:].max() < 2.5e5
