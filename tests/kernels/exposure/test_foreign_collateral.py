"""Collateral in several currencies on single paths, with each call made in the CSA's currency."""

import numpy as np
import pytest

from tests.currencies import cross_currency_swap, fx_forward, fx_option, swap
from tests.kernels.currencies.books import run
from tests.twins.joint_valuation import JointPath
from tests.twins.margin import initial_margin, variation_margin, withheld

VM = {"threshold": 1e6, "mta": 4e5, "independent_amount": 2e5, "opening_balance": -7e5}
IM = {"threshold": 1e6, "mta": 3e5, "opening_collected": 1e5, "opening_posted": 2e5}
CALLED = {"opening_collected": "called", "opening_posted": "called"}
TERMS = {
    "terms in USD": {"currency": "USD", "collateral_currency": "EUR", "vm": VM, "im": IM},
    "cash in a third": {"currency": "USD", "collateral_currency": "GBP", "vm": VM, "im": IM},
    "called": {"currency": "GBP", "vm": VM | {"opening_balance": "called"}, "im": IM | CALLED},
    "paper": {"currency": "GBP", "rules": "paper", "vm": VM, "im": IM},
    "withheld": {"currency": "USD", "flows_in_mpor": "withheld"},
    "prudent": {"collateral_currency": "GBP", "flows_in_mpor": "prudent", "vm": VM},
}
BOOKS = {
    "mixed": [
        cross_currency_swap(resets=True, end="2027-02-15"),
        fx_forward(delivery="2026-08-20"),
        fx_option(expiry="2026-10-01", delivery="2026-10-05"),
    ],
    "EUR alone": [swap("EUR", tenor="2Y", notional=3e8, fixed_rate=0.015)],
}


@pytest.mark.parametrize("trades", BOOKS.values(), ids=BOOKS)
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_every_cube_on_a_path(terms, trades):
    result = run(trades, {"mpor": "10D"} | terms)
    csa, grid = result.netting_set.csa, result.plan.grid
    stated = terms.get("currency", "EUR")
    cash = terms.get("collateral_currency", stated)
    for number in range(4):
        path, settled = JointPath(result, number), -1
        payments = {day: path.due(day) for day in result.netting_set.payment_days.tolist()}

        def call(day, balances, path=path, number=number):
            """The balances of VM, IM collected and IM posted, from cash before to cash after."""
            unit = path.price(stated, day)
            rate = path.price(cash, day) / unit
            value = result.value(number, day)[0] / unit
            after = [variation_margin(rate * balances[0], value, csa.variation), 0.0, 0.0]
            if csa.initial:
                simms = result.margins(number, day) / unit
                after[1:] = initial_margin(rate * balances[1:], simms, csa)
            return np.array(after) / rate

        opening = [terms.get("vm", {}).get("opening_balance", 0.0)]
        opening += [terms.get("im", {}).get(key, 0.0) for key in CALLED]
        if "called" in opening:
            value = result.value(number, 0)[0] / path.price(stated, 0) + VM["independent_amount"]
            opening = [np.sign(value) * max(abs(value) - VM["threshold"], 0)]
            simms = result.margins(number, 0) / path.price(stated, 0)
            opening += list(np.maximum(simms - IM["threshold"], 0))
        balances = np.array(opening) * path.price(stated, 0) / path.price(cash, 0)
        for row, (day, called) in enumerate(np.column_stack([grid.days, grid.call_days]).tolist()):
            if called > settled:
                balances[0] /= path.paths[cash].discount(max(settled, 0), called)
                balances, settled = call(called, balances), called
            held, collected, posted = balances * path.price(cash, day)
            gap = result.value(number, day)[0] - held
            gap += withheld(path, payments, csa, called, day)
            exposure = max(gap - collected, 0) if gap >= 0 else min(gap + posted, 0)
            names = ("exposure", "vm", "im_collected", "im_posted")[: 4 if csa.initial else 2]
            expected = np.array([exposure, held, collected, posted]) * (day < grid.end)
            ours = [result.cubes[name][row, number] for name in names]
            assert ours == pytest.approx(expected[: len(names)], abs=1e-3), day
