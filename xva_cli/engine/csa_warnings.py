"""Warnings about a CSA: opening balances far from today's call, and large minimum transfers."""

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import NettingSet
from xva_cli.margin.csa import InitialMargin, VariationMargin
from xva_cli.margin.risk_factors import BASIS_POINT, durations
from xva_cli.market.market import Market
from xva_cli.models.bonds import coupon_values
from xva_cli.trades.flows import Flows

# A balance dates from the last call. These are generous sizes for what has changed since.
_RATE_MOVE = 15 * BASIS_POINT
_VALUE_SHARE = 0.02
_INITIAL_MARGIN_SHARE = 0.2


def variation_margin_warnings(netting_set: NettingSet, market: Market, npv: float) -> list[str]:
    """Returns a warning if the opening VM balance is far from what today's value calls for.

    Far means more than a minimum transfer and a day's move in rates can explain.
    """
    margin = netting_set.csa.variation if netting_set.csa else None
    if margin is None:
        return []
    held, posted = margin.collected.opening_balance, margin.posted.opening_balance
    if held is None or posted is None:
        return []
    balance = held - posted
    due = margin.due(npv)
    unexplained = abs(balance - due) - _minimum_transfer(margin) - _VALUE_SHARE * abs(npv)
    if unexplained <= 0 or unexplained <= _RATE_MOVE * _gross_delta(netting_set, market):
        return []
    hint = "give the balance"
    if balance * due < 0:
        hint = "check the sign, which is negative for collateral that we have posted"
    return [_warning(netting_set, "vm.opening_balance", balance, due, hint)]


def initial_margin_warnings(netting_set: NettingSet, collected: float, posted: float) -> list[str]:
    """Returns a warning for each opening IM balance that is far from what today's SIMM calls for.

    ``collected`` and ``posted`` are today's SIMM, before thresholds.
    """
    margin = netting_set.csa.initial if netting_set.csa else None
    if margin is None:
        return []
    warnings = []
    for key, terms, simm in (
        ("im.opening_collected", margin.collected, collected),
        ("im.opening_posted", margin.posted, posted),
    ):
        balance = terms.opening_balance
        due = terms.due(simm)
        allowed = _minimum_transfer(margin) + _INITIAL_MARGIN_SHARE * simm
        if balance is not None and abs(balance - due) > max(allowed, 1.0):
            warnings.append(_warning(netting_set, key, balance, due, "give the balance"))
    return warnings


def minimum_transfer_warnings(netting_set: NettingSet, market: Market, grid: Grid) -> list[str]:
    """Returns a warning if the minimum transfer of VM is too large for the grid.

    The balance then stays put for so long that calls on grid dates alone miss its daily history.
    """
    transfer = _minimum_transfer(netting_set.csa.variation) if netting_set.csa else 0.0
    nearly_daily = 2 * len(grid.days) > grid.end
    if transfer == 0 or nearly_daily or transfer <= _RATE_MOVE * _gross_delta(netting_set, market):
        return []
    return [
        f"netting set {netting_set.id!r}: vm.mta of {transfer:,.0f} is large beside the set's "
        "daily moves, and margin is called only for grid dates, so figures with collateral can "
        "be off by 5% or more; simulation.step: 1D calls it daily"
    ]


def _minimum_transfer(margin: VariationMargin | InitialMargin) -> float:
    return max(margin.collected.minimum_transfer, margin.posted.minimum_transfer)


def _warning(netting_set: NettingSet, key: str, balance: float, due: float, hint: str) -> str:
    return (
        f"netting set {netting_set.id!r}: {key} is {balance:z,.0f}, but the CSA calls for "
        f"{due:z,.0f} today. The gap lasts for one margin period, and can set EEPE and peak PFE; "
        f"{hint}, or write 'called' to start from today's call"
    )


def _gross_delta(netting_set: NettingSet, market: Market) -> float:
    """Returns Σ |zero-rate delta| over SIMM's tenors. An option counts as half its swap."""
    trades = netting_set.trades
    options = sum(
        0.5 * abs(option.quantity) * _flows_gross_delta(option.underlying, market)
        for trade in trades
        for option in trade.options
    )
    return options + _flows_gross_delta(Flows.join(trade.flows for trade in trades), market)


def _flows_gross_delta(flows: Flows, market: Market) -> float:
    days = [flows.known["pay"]]
    values = [flows.known["amount"] * market.discount.discount(flows.known["pay"])]
    for curve, coupons in flows.floating.items():
        long, short = coupon_values(coupons, curve, market)
        days += [coupons["start"], coupons["end"]]
        values += [long, -short]
    by_day = np.bincount(np.concatenate(days), np.concatenate(values))
    used = np.flatnonzero(by_day)
    return float(np.abs(by_day[used] @ durations(used)).sum())
