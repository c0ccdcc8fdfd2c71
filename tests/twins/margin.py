"""SIMM and variation margin, one formula at a time, as the paper's appendix B states them."""

import numpy as np
from scipy.stats import norm

from tests.twins.valuation import TENOR_YEARS


def simm(parameters, deltas, vegas, usd_per_unit, currency="EUR"):
    """The margin to collect on ``deltas`` (sub-curves, 12) and ``vegas`` (12)."""
    deltas, vegas, rho = deltas * usd_per_unit, vegas * usd_per_unit, parameters.tenor_correlations
    concentration = max(1, np.sqrt(abs(deltas.sum()) / parameters.delta_threshold(currency)))
    weighted = deltas * parameters.risk_weights(currency) * concentration
    delta = np.sqrt(
        sum(
            (1 if i == j else parameters.subcurve_correlation) * first @ rho @ second
            for i, first in enumerate(weighted)
            for j, second in enumerate(weighted)
        )
    )
    concentration = max(1, np.sqrt(abs(vegas.sum()) / parameters.vega_threshold(currency)))
    vega = parameters.vega_weight * concentration * np.sqrt(vegas @ rho @ vegas)
    bent = vegas * 0.5 * np.minimum(1, 14 / (365 * TENOR_YEARS))
    theta = min(0, bent.sum() / np.abs(bent).sum()) if bent.any() else 0
    factor = (norm.ppf(0.995) ** 2 - 1) * (1 + theta) - theta
    curvature = max(0, bent.sum() + factor * np.sqrt(bent @ rho**2 @ bent))
    return (delta + vega + curvature / parameters.volatility_ratio**2) / usd_per_unit


def variation_margin(balance, value, terms):
    """The balance after a call, given the balance before it with its interest."""
    value += terms.independent_amount
    for change in (
        max(value - terms.collected.threshold, 0) - max(balance, 0),
        min(value + terms.posted.threshold, 0) - min(balance, 0),
    ):
        giver = terms.collected if change > 0 else terms.posted
        if abs(change) > giver.minimum_transfer:
            balance += change
    return balance


def initial_margin(balances, simms, csa):
    """What we hold and have posted after a call, given those balances before it."""
    sides, after = (csa.initial.collected, csa.initial.posted), []
    for balance, amount, giver, taker in zip(balances, simms, sides, sides[::-1], strict=True):
        due = max(amount - giver.threshold, 0)
        if csa.rules == "paper":
            after.append(due if due > giver.minimum_transfer else 0)
        else:
            mover = giver if due > balance else taker
            after.append(due if abs(due - balance) > mover.minimum_transfer else balance)
    return after


def withheld(path, payments, csa, called, day):
    """What is still owed of the ``payments`` since the call, at the prices of the close-out."""
    if csa is None or csa.flows_in_margin_period == "paid":
        return 0.0
    least = 0.0 if csa.flows_in_margin_period == "prudent" else -np.inf
    return sum(
        max(amount, least) * path.price(name, day)
        for paid, amounts in payments.items()
        for name, amount in amounts.items()
        if called <= paid < day
    )
