"""The flat arrays in which the capital kernel takes a netting set's aged trades."""

from typing import NamedTuple

from xva_kernels.arrays import Floats, Records, record

BUCKETS = 3
# Columns of the amounts. The first two are effective notionals per unit of price, before any delta
# or condition. In the weighted maturity they are the notional, and that times the maturity.
MARGINED, UNMARGINED, RATIO = range(3)
# Each scheme's rows of the sums.
EAD, CAPITAL = range(2)

# The positions ``begin`` to ``end``, of which none counts from date number ``dates`` on.
HEDGING_SET = record("begin end dates", "factor")

# Contracts that count on the dates ``begin`` to ``end``, with one row of amounts for each from
# ``amounts`` on. Those are multiplied by
#     the price of ``currency``, or RATIO times that of ``other`` where that is more,
#     the delta of option number ``option``,
#     and 1 where row ``choice`` of the choices lies from ``first`` to ``last``, else 0.
# ``other``, ``option`` and ``choice`` may be absent (-1).
POSITION = record("begin end bucket currency other option choice first last", places="amounts")

# A call (``side`` 1) or a put (-1), whose delta takes the time to day ``expiry``. It is on the
# fixed rate of the terms ``begin`` to ``end``, or on the price of ``foreign`` (-1: none) for day
# ``delivery``, whose forward today is ``carry`` times the price. Forward and strike are shifted by
# ``shift``, or by more if that leaves either below ``least``. Its exercise goes to row ``choice``.
OPTION = record(
    "currency foreign begin end delivery expiry choice", "side strike shift least carry volatility"
)


class AgedBook(NamedTuple):
    """A netting set's contracts on every date. The last of ``sets`` is the weighted maturity."""

    sets: Records
    positions: Records
    amounts: Floats  # (positions' dates, 3)
    options: Records
    terms: Records
    dates: int  # how many of the exposure dates have capital


class Rules(NamedTuple):
    """The supervisory parameters, and the weights that turn EAD into capital.

    Capital is EAD (default_weight + cva_weight (1 - exp(-discount_rate · M)) / discount_rate).
    """

    alpha: float
    multiplier_floor: float
    adjacent_correlation: float
    distant_correlation: float
    is_margined: bool
    default_weight: float
    cva_weight: float
    discount_rate: float
    least_maturity: float
    days_per_year: float


class CapitalSlopes(NamedTuple):
    """The derivatives of a weighted sum of the own scheme's capital. Without ``weights``, none.

    Those in the set's value and in SIMM are added to the rows ``on_value`` and ``on_margin``, as
    `xva_kernels.adjoint.allocation` lays them out and treats collateral.
    """

    weights: Floats  # by date
    values: Floats
    margins: Floats
    on_value: int
    on_margin: int
    amounts: Floats  # (blocks, positions' dates, 2), summed over each block's paths
