"""Warnings about a CSA: opening balances far from today's call, and large minimum transfers."""

from collections.abc import Mapping

import numpy as np

from xva_cli.engine.grid import Grid
from xva_cli.engine.job import NettingSet
from xva_cli.engine.statistics import Samples
from xva_cli.margin.csa import InitialMargin, VariationMargin
from xva_cli.margin.risk_factors import BASIS_POINT, durations
from xva_cli.market.market import Market
from xva_cli.models.bonds import coupon_values
from xva_cli.periods import DAYS_PER_YEAR
from xva_cli.trades.flows import Flows

# A balance dates from the last call. These are generous sizes for what has changed since.
_RATE_MOVE = 15 * BASIS_POINT
_VALUE_SHARE = 0.02
_INITIAL_MARGIN_SHARE = 0.2

_NEGLIGIBLE_SHARE_OF_TRANSFER = 1e-3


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
    # A move in rates seldom leads to just the opposite of the balance, so less is allowed for.
    mirrored = abs(balance + due) < 0.1 * abs(due)
    move = _RATE_MOVE / 5 if mirrored else _RATE_MOVE
    if unexplained <= 0 or unexplained <= move * _gross_delta(netting_set, market):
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


def stranded_balance_warnings(
    netting_set: NettingSet, market: Market, grid: Grid, profiles: Mapping[str, Samples]
) -> list[str]:
    """Warns if trades of no value keep a balance below the minimum transfer in place for long."""
    csa = netting_set.csa
    transfer = max(side.minimum_transfer for side in csa.obligations) if csa else 0.0
    if transfer == 0:
        return []
    size = (profiles["epe_none"] - profiles["ene_none"]).profile().mean
    held = (profiles["epe_vm"] - profiles["ene_vm"]).profile().mean
    if "im_posted" in profiles:
        held = held + profiles["im_posted"].profile().mean
    negligible = _NEGLIGIBLE_SHARE_OF_TRANSFER * transfer
    worthless = np.maximum.accumulate(size[::-1])[::-1] < negligible  # from each date on
    stranded = grid.days[worthless & (held > 10 * negligible)]
    if len(stranded) == 0 or stranded[-1] - stranded[0] <= DAYS_PER_YEAR:
        return []
    return [
        f"netting set {netting_set.id!r}: from {market.date(stranded[0])} it is worth next to "
        "nothing, but balances below the minimum transfer stay until its last payment on "
        f"{market.date(grid.last_payment)}, and add to its adjustments"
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
