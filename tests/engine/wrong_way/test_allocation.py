"""The trades' shares of a CVA with wrong-way risk are its derivatives in their sizes."""

import numpy as np
import pytest

from tests.currencies import cross_currency_swap, fx_forward, fx_option, leg, swap, swaption
from tests.engine.wrong_way.books import FALL, joint_job
from tests.support import figure, value

TIED = {"correlation": 0.5, "factor": "EURUSD"}
STEP = 1e-5
CALLED = {"vm": {"opening_balance": "called"}}
CSAS = {
    "none": None,
    "vm": CALLED | {"collateral_currency": "USD"},
    "withheld": CALLED | {"flows_in_mpor": "withheld"},
    "im": CALLED | {"im": {"opening_collected": "called", "opening_posted": "called"}},
}


def trades(sizes):
    a, b, c, d, e = (float(1e7 * size) for size in sizes)
    legs = {"pay_leg": leg("USD", a, resets=True), "receive_leg": leg("EUR", 0.85 * a)}
    return [
        cross_currency_swap(**legs, end="2027-08-15"),
        fx_forward(buy_amount=0.3 * b, sell_amount=0.25 * b, delivery="2026-11-01"),
        fx_option(notional=c, option="put", expiry="2026-10-01", delivery="2026-10-05"),
        swap(notional=d, tenor="2Y"),
        swaption("EUR", notional=e, expiry="2026-09-15", tenor="1Y", strike=0.02),
    ]


@pytest.mark.parametrize("terms", [TIED, FALL, TIED | FALL], ids=["copula", "jump", "both"])
@pytest.mark.parametrize("csa", CSAS.values(), ids=CSAS)
def test_shares_are_eulers(csa, terms):
    def result(sizes, terms=terms, allocation=False):
        overrides = ["simulation.step=6M", f"figures.allocation={allocation}"]
        return value(joint_job(terms, *trades(sizes), csa=csa, paths=300, overrides=overrides))

    base = result(np.ones(5), allocation=True)
    cva = figure(base, base.own_scheme, "cva").mean
    slopes = [
        (figure(result(1 + STEP * moved), base.own_scheme, "cva").mean - cva) / STEP
        for moved in np.eye(5)
    ]
    np.testing.assert_allclose(base.allocation["cva"], slopes, atol=2e-4 * abs(cva))
    assert base.allocation["cva"].sum() == pytest.approx(cva)
    plain = result(np.ones(5), None, allocation=True)
    np.testing.assert_array_equal(base.allocation["dva"], plain.allocation["dva"])
