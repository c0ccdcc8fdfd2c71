"""The reduced basic approach to capital for CVA risk, BA-CVA (MAR50.14-16)."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.basel.parameters import BaCvaParameters
from xva_kernels.arrays import Floats


def supervisory_discount(maturity: ArrayLike, parameters: BaCvaParameters) -> Floats:
    """Returns the mean discount factor up to ``maturity``. An internal model's EAD takes none."""
    exponent = parameters.discount_rate * np.asarray(maturity, float)
    return np.asarray(-np.expm1(-exponent) / exponent)


def standalone_capital(
    weight: float, maturity: float, ead: float, parameters: BaCvaParameters, *, modelled: bool
) -> float:
    """Returns a netting set's part of its counterparty's SCVA: RW / α · M · EAD · DF."""
    discount = 1.0 if modelled else float(supervisory_discount(maturity, parameters))
    return weight / parameters.alpha * maturity * ead * discount


def reduced_capital(standalone: Iterable[float], parameters: BaCvaParameters) -> float:
    """Returns the book's capital from the SCVA of each counterparty."""
    amounts = list(standalone)
    rho = parameters.correlation
    systematic = rho * math.fsum(amounts)
    idiosyncratic = (1 - rho**2) * math.fsum(amount**2 for amount in amounts)
    return parameters.scalar * math.sqrt(systematic**2 + idiosyncratic)
