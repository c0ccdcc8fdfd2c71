"""A CSA as SA-CCR sees it."""

import math

from xva_cli.basel.margin_period import floored_margin_period
from xva_cli.basel.parameters import Parameters
from xva_cli.basel.sa_ccr import Margining
from xva_cli.margin.csa import Csa


def margining_of(
    csa: Csa | None, trade_count: int, parameters: Parameters, price: float = 1.0
) -> Margining | None:
    """Returns the counterparty's terms, or None if it never posts variation margin (CRE52.2).

    ``price`` converts amounts from the CSA's currency.
    """
    if csa is None or math.isinf((terms := csa.variation.collected).threshold):
        return None
    days = floored_margin_period(csa, trade_count, parameters)
    return Margining(days, price * terms.threshold, price * terms.minimum_transfer)
