"""A mandatory break leaves the value as it is, and ends the exposure."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.support import make_job, netting_set, settings, swap
from tests.trades import cases, leg_cases
from tests.trades.cases import MODEL, resolve
from tests.trades.test_martingale import CREDIT
from xva_cli.engine.job import Job, NettingSet, Simulation
from xva_cli.engine.valuation import value_netting_set
from xva_cli.errors import InputError
from xva_cli.periods import Period

BREAK = "2026-11-10"
SWAPS = {
    "term": cases.swap(start="2024-09-20", tenor="40Y"),
    "overnight": cases.swap(index="ESTR", start="2024-09-20", tenor="6Y", payment_lag=2),
    "fixes on the break": cases.swap(start="2025-05-12", tenor="5Y"),
    "pays on the break": cases.swap(index="ESTR", start="2025-11-10", tenor="5Y"),
    "starts after the break": cases.swap(index="ESTR", start="2027-01-12", tenor="5Y"),
    "compounded": leg_cases.LINEAR["seasoned compounded yearly"],
}


def run(*trades):
    market = replace(cases.market(), credits={"name": CREDIT})
    held = NettingSet("set", "name", tuple(resolve(terms, market) for terms in trades))
    simulation = Simulation(256, 1, Period(1, "D"), "standard", "risk-neutral", "sobol")
    return value_netting_set(Job(market, MODEL, simulation, "name", (held,)), held)


def means(result, name):
    return result.samples[name].profile().mean


@pytest.mark.parametrize("terms", SWAPS.values(), ids=SWAPS)
def test_it_is_the_whole_swap_until_the_break_and_nothing_after(terms):
    """Paths do not depend on the trades, so the swap without a break is the reference."""
    other = cases.swap(id="other", start="2025-03-03", tenor="3Y", side="receiver")
    day = cases.market().day(date.fromisoformat(BREAK))
    whole, broken, alone = run(terms, other), run(terms | {"break_date": BREAK}, other), run(other)
    assert broken.npv == pytest.approx(whole.npv, abs=1e-6)
    for name in ("value", "epe_none"):
        found = means(broken, name)
        assert found[: day + 1] == pytest.approx(means(whole, name)[: day + 1], abs=0.05)
        assert found[day + 1 :] == pytest.approx(means(alone, name)[day + 1 :], abs=0.05)
    settled = means(whole, "value")[day] - means(alone, "value")[day] + means(alone, "due")[day]
    assert means(broken, "due")[day] == pytest.approx(settled, abs=0.05)


def test_initial_margin_is_that_of_the_whole_swap_until_the_break():
    def margins(**terms):
        booked = netting_set(swap(tenor="45Y", **terms), csa={"im": {"simm": "2.1"}})
        simulation = {"paths": 32, "step": "1Y", "grid": "standard"}
        job = make_job(settings(booked, simulation=simulation))
        return means(value_netting_set(job, job.netting_sets[0]), "im_collected")

    assert margins(break_date="3Y")[:3] == pytest.approx(margins()[:3], rel=1e-7)


def test_after_its_break_a_trade_has_matured_and_needs_no_fixings():
    market = replace(cases.market(), fixings={})
    trade = resolve(cases.swap(start="2020-03-03", tenor="10Y", break_date="5Y"), market)
    assert trade.matured


def test_a_fee_after_the_break_is_settled_with_it():
    terms = cases.swap(tenor="10Y", break_date="1Y", fee=5e4, fee_date="2030-01-07")
    market = cases.market()
    assert market.date(np.max(resolve(terms, market).payment_days())) == date(2026, 6, 18)
    assert resolve(terms | {"start": "2020-03-03"}, market).matured


def test_a_break_before_a_floorlet_is_refused():
    with pytest.raises(InputError, match="a break before the last caplet or floorlet"):
        resolve(cases.swap(tenor="10Y", break_date="5Y", floor=0.0), cases.market())
