"""The capital kernel against its slow twin, which books the trades again on each day of a path."""

import numpy as np
import pytest

from tests.currencies import cross_currency_swap, fx_forward, fx_option, leg, settings
from tests.currencies import swap as five_year_swap
from tests.support import Run, make_job, netting_set
from tests.twins.capital import AgedPath
from xva_kernels.arrays import PARTIAL_SUMS


def swap(currency="EUR", **changes):
    rate = {"EUR": 0.022, "USD": 0.035, "GBP": 0.037}[currency]
    return five_year_swap(currency, **{"fixed_rate": rate} | changes)


def swaption(currency="EUR", **changes):
    terms = swap(currency, type="swaption", expiry="2027-01-15", start="2027-02-15", tenor="3Y")
    return terms | {"strike": terms.pop("fixed_rate"), "fixed_rate": None} | changes


def cap(kind, index, strike, **changes):
    terms = {"type": kind, "notional": 2e8, "index": index, "strike": strike, "calendar": "NONE"}
    return terms | {"start": "2026-03-15", "tenor": "2Y"} | changes


STEPS = {"2028-02-15": 6e7, "2030-02-15": 1e7}
NOTICES = ["2027-01-15", "2028-01-15", "2029-01-15"]
BOOKS = {
    "linear": [
        swap(tenor="7Y", notional_steps=STEPS),
        swap(side="receiver", start="2027-06-15", tenor="2Y", notional=2e8),
        swap("USD", break_date="2028-08-15"),
        swap("GBP", side="receiver", tenor="18M"),
        {"type": "basis_swap", "notional": 1e8, "pay_index": "ESTR", "receive_index": "EURIBOR6M"}
        | {"start": "2026-02-15", "tenor": "6Y"},
        {"type": "fra", "side": "payer", "notional": 5e8, "index": "EURIBOR6M"}
        | {"start": "2026-09-15", "fixed_rate": 0.02},
        {"type": "fee", "fee": 1e6, "fee_date": "2034-01-15"},
    ],
    "options": [
        swaption(),
        swaption("USD", side="receiver", position="short", notional_steps={"2028-02-15": 5e7}),
        swaption(settlement="cash", expiry="2026-10-15", side="receiver", strike=0.015),
        cap("cap", "EURIBOR6M", 0.025),
        cap("floor", "EURIBOR6M", -0.002, position="short"),
        cap("floor", "ESTR", 0.02),
    ],
    "bermudans": [
        swaption(exercise="bermudan", exercise_dates=NOTICES),
        swaption("GBP", exercise="bermudan", exercise_dates=NOTICES[:2], settlement="cash"),
        swap("USD", tenor="4Y", cancellable_by="counterparty", exercise_dates=NOTICES),
        swap(tenor="3Y", cancellable_by="us", exercise_dates=NOTICES[:1]),
    ],
    "fx": [
        fx_forward(),
        fx_forward(sell_currency="GBP", sell_amount=7.4e7, delivery="2027-05-15"),
        fx_forward(settlement_currency="USD", fixing_date="2026-12-10", delivery="2026-12-15"),
        fx_option(expiry="2027-01-15", delivery="2027-04-15", position="short"),
        fx_option(pair="GBPUSD", strike=1.35, option="put", settlement="cash"),
        cross_currency_swap(resets=True),
        cross_currency_swap(
            receive_leg=leg("GBP", 7.4e7, 0.04, notional_steps={"2027-02-15": 3e7}),
            pay_leg=leg("USD", 1e8, notional_steps={"2027-02-15": 4e7}),
        ),
    ],
}
TERMS = {"threshold": 3e5, "mta": 2e5, "independent_amount": 1e5, "opening_balance": 4e5}
CSAS = {
    "open": None,
    "vm": {"currency": "USD", "collateral_currency": "GBP", "vm": TERMS, "mpor": "15BD"},
    "im": {"vm": TERMS | {"threshold": 2e6}, "im": {"threshold": 1e6, "mta": 1e5}},
    "one-way": {"vm": {"posted_by": "own"}},
}


def job_of(trades, csa=None, **changes):
    numbered = [
        {key: cell for key, cell in trade.items() if cell is not None} | {"id": f"T{number}"}
        for number, trade in enumerate(trades)
    ]
    contents = settings(netting_set(*numbered, **({"csa": csa} if csa else {})))
    contents |= {"capital": {"cost": 0.1}, "simulation": {"paths": 256, "step": "3M"}} | changes
    market = contents["market"]
    market["curves"]["EURIBOR6M"] = {"rows": [{"date": "2041-01-15", "zero_rate": 0.024}]}
    market["indices"]["EURIBOR6M"] = {"calendar": "NONE", "fixing_days": 0, "settlement_days": 0}
    market["credit"]["counterparty"] |= {"sector": "industrial", "grade": "IG", "risk_weight": 0.5}
    return make_job(contents)


def on_path(run, path):
    """The kernel's EAD and capital (dates, 2 · schemes) on one path, without the deflator."""
    deflators = run.cubes["deflator"][:, path].copy()
    run.space.run(range(path, path + 1))
    return run.space.further[0][0, :, :, path % PARTIAL_SUMS] / deflators[:, None]


def assert_agrees(run, path, every):
    twin, days = AgedPath(run, path), run.plan.grid.days
    decisions = [day for day, _ in twin.outcomes.values()]
    chosen = np.isin(days, np.add.outer(decisions, [0, 1]))
    chosen[path % every :: every] = True
    chosen &= days <= run.plan.grid.last_payment
    found = on_path(run, path)
    expected = np.array(list(twin.figures(days[chosen].tolist())))
    for day, ours, theirs in zip(days[chosen], found[chosen], expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-3), day
    assert not found[days > run.plan.grid.last_payment].any()
    return twin.outcomes


@pytest.mark.parametrize(
    ("book", "csa"),
    [("linear", "im"), ("linear", "one-way"), ("options", "vm"), ("fx", "open"), ("fx", "im")],
)
def test_kernel_agrees_with_trades_aged_on_each_path(book, csa):
    run = Run(job_of(BOOKS[book], CSAS[csa]))
    for path in (3, 70):
        assert_agrees(run, path, every=9)


def test_bermudans_follow_each_paths_exercise():
    run = Run(job_of(BOOKS["bermudans"], CSAS["im"]))
    outcomes = [assert_agrees(run, path, every=23) for path in range(6)]
    assert len({str(each["T0"]) for each in outcomes}) >= 3


def test_a_stated_shift_is_used_on_paths():
    capital = {"cost": 0.1, "option_shift": 0.04}
    assert_agrees(Run(job_of(BOOKS["options"], capital=capital)), 5, every=7)
