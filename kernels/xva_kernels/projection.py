"""A large book's bonds as a combination of a few, so that a path's cost ignores the book's size."""

import numpy as np

from xva_kernels.bonds import first_alive, gather_bond, log_bond_level
from xva_kernels.elementary import exp
from xva_kernels.jit import integer, parallel_kernel, prange, task
from xva_kernels.layout import Floats, Record, Records


@parallel_kernel
def project_bonds(
    terms: Records, days: Records, lags: Records, weights: Floats, projected: Floats
) -> None:
    """Fill ``projected`` (days, basis, rows) from the bonds that mature after each day.

    ``weights`` (lags, basis) expresses exp(-B·X) of any lag in those of the basis.
    """
    count = len(days)
    for turn in prange(count):
        # Early days hold the most bonds, so each thread gets days from both ends.
        half = integer(turn) // 2
        index = count - 1 - half if turn % 2 else half
        _project_day(terms, days[index], lags, weights, projected[index])


@task
def _project_day(terms: Records, day: Record, lags: Records, weights: Floats, out: Floats) -> None:
    size, rows = out.shape
    coefficients = np.empty(rows if day.margin_row >= 0 else 1)
    sums = np.zeros((rows, size))
    position = first_alive(terms, integer(0), len(terms), day.day + 1)
    while position < len(terms):
        lag = terms[position].bond - day.day
        position, alive, _, _ = gather_bond(
            terms, position, len(terms), day.day, lags, coefficients
        )
        if alive:
            level = exp(log_bond_level(day, lags[lag]))
            for row in range(len(coefficients)):
                if coefficients[row] != 0.0:
                    coefficient = level * coefficients[row]
                    for k in range(size):
                        sums[row, k] += coefficient * weights[lag, k]
    for k in range(size):
        for row in range(rows):
            out[k, row] = sums[row, k]
