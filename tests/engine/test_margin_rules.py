"""The end of a margined netting set, minimum transfers of IM, and opening balances.

Expected figures marked "brute force" come from an independent NumPy valuation with daily calls.
"""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from tests.support import figure, make_job, netting_set, value, write_config, xva_json
from xva_cli.engine.adjustments import integrals
from xva_cli.errors import InputError

TODAY = date(2025, 6, 30)
ZERO_RATES = {30: 0.0435, 365: 0.039, 730: 0.035, 1825: 0.0345, 3650: 0.037, 7300: 0.04}
USD = {
    "valuation_date": TODAY,
    "currency": "USD",
    "own_credit": "bank",
    "market": {
        "discount_curve": "SOFR",
        "curves": {"SOFR": {"rows": [{"days": d, "zero_rate": r} for d, r in ZERO_RATES.items()]}},
        "credit": {
            "bank": {"rows": [{"days": 36500, "hazard_rate": 0.01}]},
            "counterparty": {"rows": [{"days": 36500, "hazard_rate": 0.03}]},
        },
        "funding": {"borrowing": {"spread_bp": 60}, "lending": {"spread_bp": 40}},
        "fixings": {
            "SOFR": {"rows": [{"date": TODAY - timedelta(n), "rate": 0.044} for n in range(1, 110)]}
        },
    },
    "model": {"a": 0.6, "sigma": 0.008, "b": 0.03, "eta": 0.011, "rho": -0.7},
    "simulation": {"paths": 4096},
    "output": {"cube": "none"},
}
SWAP = {"id": "swap", "type": "swap", "notional": 1e8, "index": "SOFR"}
SEASONED = SWAP | {"side": "receiver", "start": "2021-03-16", "tenor": "5Y", "fixed_rate": 0.01}
NEW = SWAP | {"side": "payer", "start": "2025-07-02", "tenor": "5Y", "fixed_rate": 0.0345}
HELD = {"vm": {"opening_balance": -3136610.48}}
HELD_WITH_IM = HELD | {"im": {"opening_collected": 1e6, "opening_posted": 1e6}}


def fee(amount, when):
    return {"id": "fee", "type": "fee", "fee": amount, "fee_date": when}


def config(trades, csa, **changes):
    return USD | {"netting_sets": [netting_set(*trades, csa=csa)]} | changes


def run(trades, csa, *overrides, **changes):
    return value(make_job(config(trades, csa, **changes), *overrides))


def test_the_last_margin_period_of_a_seasoned_swap():
    """Expected: brute force, to the digits given."""
    result = run([SEASONED], HELD)
    assert figure(result, "vm", "cva").mean == pytest.approx(-2348, abs=0.5)
    assert result.pfe[0.95].max() == pytest.approx(3.69e6, rel=2e-3)
    with_im = run([SEASONED], HELD_WITH_IM)
    assert figure(with_im, "vm_im", "cva").mean == pytest.approx(-2087, abs=0.5)


def test_the_papers_rules_drop_that_period():
    """Expected: our own snapshot of release 0.1.0."""
    result = run([SEASONED], HELD | {"rules": "paper"})
    assert figure(result, "vm", "cva").mean == pytest.approx(-248, abs=0.5)


@pytest.mark.parametrize("grid", ["bracketed", "joint", "standard"])
@pytest.mark.parametrize(("period", "days"), [("2D", 2), ("10BD", 14)])
def test_a_last_payment_is_at_risk_for_one_margin_period(grid, period, days):
    """We pay 1m on a Tuesday, and the collateral that we posted against it comes back later."""
    csa = {"mpor": period, "vm": {"opening_balance": "called"}}
    still = USD["model"] | {"sigma": 0, "eta": 0}
    job = make_job(config([fee(-1e6, "2025-08-05")], csa, model=still), f"simulation.grid={grid}")
    lost = np.arange(37, 37 + days)
    survival = job.market.credits["counterparty"].survival
    expected = -0.6e6 * (survival(lost - 1) - survival(lost)) @ job.market.discount.discount(lost)
    assert figure(value(job), "vm", "cva").mean == pytest.approx(expected, rel=3e-3)


def test_a_set_with_no_live_trade_is_exposed_for_its_balances():
    matured = [fee(1e6, "2025-01-02")]
    result = run(matured, {"mpor": "10D", "vm": {"opening_balance": -2e6}})
    assert result.grid.end == 10
    assert [result.eepe, result.pfe[0.95].max()] == pytest.approx([2e6, 2e6], rel=1e-5)
    # Day 0 has no weight: each day's exposure stands for defaults since the day before.
    assert figure(result, "vm", "cva").mean == pytest.approx(-1.2e6 * 0.03 * 9 / 365, rel=2e-3)
    assert "opening_balance is -2,000,000" in result.warnings[0]


@pytest.mark.parametrize(
    ("notional", "balance", "mva", "cva"), [(5e7, 1.4e6, -25935, -141), (2e7, 5.6e5, -13306, -10)]
)
def test_the_minimum_transfer_limits_the_move_of_initial_margin(notional, balance, mva, cva):
    """Expected: brute force on the same daily SIMM paths, which stops at the last payment."""
    csa = {"im": {"mta": 5e5, "opening_collected": balance, "opening_posted": balance}}
    model = {"a": 1.5, "sigma": 0.004, "b": 0.029, "eta": 0.0108, "rho": -1}
    simulation = {"paths": 1024, "step": "1D"}
    job = make_job(config([NEW | {"notional": notional}], csa, model=model, simulation=simulation))
    result = value(job)
    before_the_end = result.grid.days < result.grid.last_payment
    parts = integrals(job, job.netting_sets[0], result.grid)["vm_im"]
    for name, expected in (("mva", mva), ("cva", cva)):
        profile, weights = parts[name]
        ours = (weights * before_the_end) @ result.profiles[profile.name].mean
        assert ours == pytest.approx(expected, rel=1e-4, abs=0.5)


CSAS = [
    None,
    HELD,
    {"mpor": "2D", "flows_in_mpor": "prudent", "vm": {"mta": 5e5, "independent_amount": -1e6}},
    {"flows_in_mpor": "withheld", "vm": {"threshold": 1e6}, "im": {"mta": 5e5}},
]


@examples(max_examples=40)
@given(
    trades=st.sampled_from([[SEASONED], [NEW | {"tenor": "2Y"}], [fee(-1e4, "3M") | {"id": "f"}]]),
    csa=st.sampled_from(CSAS),
    cent=st.sampled_from([0.01, -0.01]),
    day=st.integers(0, 800) | st.integers(0, 50 * 365),
    grid=st.sampled_from(["bracketed", "joint", "standard"]),
    measure=st.sampled_from(["risk-neutral", "terminal"]),
)
def test_a_cent_on_any_date_changes_nothing(trades, csa, cent, day, grid, measure):
    simulation = {"paths": 128, "grid": grid, "measure": measure}
    plain, with_cent = (
        run(book, csa, simulation=simulation)
        for book in (trades, [*trades, fee(cent, TODAY + timedelta(day))])
    )
    for scheme, figures in plain.adjustments.items():
        for name in figures:
            expected = figure(plain, scheme, name).mean
            assert figure(with_cent, scheme, name).mean == pytest.approx(expected, abs=0.01)
    assert with_cent.pfe[0.95].max() == pytest.approx(plain.pfe[0.95].max(), rel=1e-6, abs=0.1)
    assert with_cent.eepe == pytest.approx(plain.eepe, abs=0.1)


def test_a_later_fee_that_is_no_rounding_error_leaves_the_last_margin_period_as_it_is():
    plain, later = (run(book, HELD) for book in ([SEASONED], [SEASONED, fee(100, "2027-04-26")]))
    assert later.grid.end > plain.grid.end + 365
    assert figure(later, "vm", "cva").mean == pytest.approx(figure(plain, "vm", "cva").mean, 1e-4)


def test_a_book_of_unit_notionals_keeps_its_small_payments():
    small, large = (run([SEASONED | {"notional": size}], {}) for size in (1, 1e8))
    assert list(small.grid.days) == list(large.grid.days)
    assert 1e8 * figure(small, "vm", "cva").mean == pytest.approx(figure(large, "vm", "cva").mean)


def test_the_prudent_case_is_the_worse_of_paid_and_withheld_for_each_flow():
    trades = [fee(-1e6, "2M"), fee(2e6, "4M") | {"id": "due to us"}]
    peaks = {}
    for flows in ("paid", "withheld", "prudent"):
        result = run(trades, {"flows_in_mpor": flows, "vm": {"opening_balance": "called"}})
        peaks[flows] = [result.profiles["epe_vm"].mean.max(), result.profiles["ene_vm"].mean.min()]
    # Expected: the fees themselves. The profiles are discounted, and are 0.6% and 1.6% off.
    assert peaks["paid"][0] == pytest.approx(1e6, rel=0.01)
    assert peaks["paid"][1] == pytest.approx(-2e6, rel=0.02)
    assert peaks["withheld"] == pytest.approx([0, 0], abs=5e3)
    assert peaks["prudent"][0] == pytest.approx(1e6, rel=0.01)
    assert peaks["prudent"][1] == pytest.approx(0, abs=60)


@pytest.mark.parametrize(
    ("csa", "doubted"),
    [
        (HELD, []),
        ({"vm": {"opening_balance": -3.05e6}}, []),
        ({"vm": {"threshold": 5e6}}, []),
        ({"vm": {"posted_by": "counterparty"}}, []),
        ({"vm": {"opening_balance": 3136610}}, ["check the sign"]),
        ({"vm": {"opening_balance": -3136.61}}, ["vm.opening_balance is -3,137"]),
        ({}, ["vm.opening_balance is 0, but the CSA calls for -3,136,610"]),
        (HELD | {"im": {"opening_collected": 4.5e5}}, ["im.opening_posted is 0"]),
        (HELD | {"im": {"threshold": 5e7}}, []),
    ],
)
def test_an_opening_balance_far_from_todays_call_is_warned_of(csa, doubted, tmp_path):
    path = write_config(tmp_path, config([SEASONED], csa, simulation={"paths": 16}))
    for command in ["run"] if "im" in csa else ["run", "check"]:
        warnings = xva_json(command, path)["warnings"]
        assert len(warnings) == len(doubted)
        assert all(part in text for part, text in zip(doubted, warnings, strict=True))


def test_called_balances_are_those_of_todays_call():
    called = {"opening_collected": "called", "opening_posted": "called", "threshold": 1e5}
    result = run([SEASONED], {"vm": {"opening_balance": "called", "threshold": 1e6}, "im": called})
    opening = [result.profiles[name].mean[0] for name in ("vm", "im_collected", "im_posted")]
    simm = result.today.collected
    assert opening == pytest.approx([result.npv + 1e6, simm - 1e5, simm - 1e5])
    assert result.warnings == []


@pytest.mark.parametrize(
    ("transfer", "step", "count"), [(1e5, "1M", 0), (5e6, "1M", 1), (5e6, "1D", 0)]
)
def test_a_large_minimum_transfer_on_a_coarse_grid_is_warned_of(transfer, step, count):
    result = run([NEW], {"vm": {"mta": transfer}}, simulation={"paths": 16, "step": step})
    assert ["vm.mta" in text for text in result.warnings] == [True] * count


def test_a_misspelt_balance_gets_one_fault():
    with pytest.raises(InputError, match="should be a number, not 'caled'; or write called") as e:
        make_job(config([SEASONED], {"vm": {"opening_balance": "caled"}}))
    assert len(e.value.faults) == 1


@pytest.mark.parametrize("measure", ["risk-neutral", "terminal", "published"])
def test_the_run_says_when_pfe_depends_on_the_measure(measure, tmp_path):
    contents = config([SEASONED], None, simulation={"paths": 16, "measure": measure})
    warnings = xva_json("run", write_config(tmp_path, contents))["warnings"]
    assert any("PFE" in text for text in warnings) == (measure != "risk-neutral")


def test_a_flipped_balance_is_warned_of_on_a_long_swap_too():
    long = [NEW | {"tenor": "20Y", "fixed_rate": 0.039}]
    npv = run(long, None, "simulation.paths=1").npv
    assert 5e5 < abs(npv) < 2e6  # less than a move of 15bp would explain
    right, flipped = (
        run(long, {"vm": {"opening_balance": balance}}, "simulation.paths=1").warnings
        for balance in (npv, -npv)
    )
    assert (right, ["check the sign" in text for text in flipped]) == ([], [True])


def test_a_cent_beside_other_small_change_moves_nothing():
    book = [SEASONED, fee(0.99, "1M") | {"id": "change"}]
    plain, with_cent = (
        run(trades, CSAS[3], "simulation.paths=64") for trades in (book, [*book, fee(0.01, "20Y")])
    )
    assert with_cent.grid.end == plain.grid.end


def test_a_balance_that_worthless_trades_keep_in_place_is_warned_of():
    csa = HELD | {"im": {"mta": 5e5, "opening_collected": "called", "opening_posted": "called"}}
    pair = [
        NEW | {"tenor": "15Y", "id": "new"},
        NEW | {"tenor": "15Y", "id": "mirror", "side": "receiver"},
    ]
    assert run([SEASONED], csa, "simulation.paths=64").warnings == []
    (warning,) = run([SEASONED, *pair], csa, "simulation.paths=64").warnings
    assert "stay until its last payment on 2040-07-02" in warning


def test_a_notional_too_small_for_the_pfe_histogram_is_warned_of():
    (warning,) = run([NEW | {"notional": 1}], None, "simulation.paths=64").warnings
    assert "reported as 0" in warning


def test_what_if_on_an_empty_set_with_called_balances_is_the_standalone_figure(tmp_path):
    (tmp_path / "trades.csv").write_text("id,netting_set,type,fee,fee_date\nf,other,fee,1e6,1Y\n")
    sets = [netting_set(csa={"vm": {"opening_balance": "called"}}), netting_set(id="other")]
    contents = USD | {"netting_sets": sets, "trades": {"file": "trades.csv"}}
    new = write_config(tmp_path, [NEW | {"fixed_rate": 0.02, "netting_set": "set"}], "new.yaml")
    asked = (write_config(tmp_path, contents), "--add", new, "--set", "simulation.paths=64")
    for row in xva_json("what-if", *asked)["netting_sets"]:
        assert row["incremental"] == pytest.approx(row["standalone"])
