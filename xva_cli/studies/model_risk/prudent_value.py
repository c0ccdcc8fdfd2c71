"""Prudent valuation: the prudent CVA, and the additional valuation adjustment (AVA).

The prudent value is a low percentile of the CVAs that plausible frameworks give, and the AVA is the
fair value less the prudent one.
"""

import math
from collections.abc import Sequence
from fractions import Fraction


def prudent_rank(count: int, confidence: float) -> int:
    """Returns the nearest rank of the (1 - confidence) percentile, from 1 for the lowest value.

    A share of at least ``confidence`` of the values lies at or above it. Nothing is interpolated,
    so the prudent value is always one that some model gave.
    """
    # In decimal: as floats, 1 - 0.95 exceeds 0.05, which would make 100 points give rank 6.
    return math.ceil((1 - Fraction(str(confidence))) * count)


def prudent_value(values: Sequence[float], confidence: float) -> float:
    """Returns the (1 - confidence) percentile of ``values``, by the nearest-rank method."""
    return sorted(values)[prudent_rank(len(values), confidence) - 1]


def additional_adjustment(fair: float, values: Sequence[float], confidence: float) -> float:
    """Returns the AVA: the fair less the prudent value, floored at zero."""
    return max(fair - prudent_value(values, confidence), 0.0)
