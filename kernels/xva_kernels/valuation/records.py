"""The flat arrays in which the valuation kernel takes a netting set.

Days count from today. Amounts called ``value`` are present values today, so that a flow's value on
a path is that amount times

    bond(t, T) = exp(-B·X - B·Σ·B/2 - B·c) / P(0, t),

with X = (x, y), B the loadings of the lag T - t, Σ = Var X and c = Cov(X, ∫(x + y)).
"""

from typing import NamedTuple

from xva_kernels.arrays import Floats, Integers, Records, record

# In place of an option's number: the netting set's own flows, which every path holds.
OWN = -1

# A lag is a number of days to maturity, and indexes this table. Its loadings are B(a, τ) and
# B(b, τ). It lies between bumped tenors ``bucket`` and ``bucket + 1``, and the upper one has the
# weight ``share``. When either tenor is bumped, a discount factor changes by the relative amount
# ``discount_change``, and its inverse by ``inverse_change``.
LAG = record("bucket", "loading_x loading_y share", discount_change=(2,), inverse_change=(2,))

# A simulated day. The rows say where its value and its initial margin go; -1 means nowhere.
# Its state lies ``skipped`` rows further on, if the states hold other netting sets' days too.
# The floats are ln P(0, t), the entries of Σ and of c, and Var ∫(x + y).
DAY = record(
    "day value_row margin_row skipped",
    "log_discount variance_x covariance variance_y integral_x integral_y variance_integral",
)

# A term is a multiple of the bond that matures on day ``bond``, and is alive up to day ``last``.
# Under a bump it moves like P(pay) on the discount curve times P(start) / P(end) on ``curve``
# (-1: no such factor). Its value changes hands on day ``due``: ``pay``, or an earlier break.
# ``annuity`` is the part that an option's strike multiplies. A ``running`` term is an overnight
# coupon in its period: it lives after day ``start``, and grows with the bank account instead.
# Terms are sorted by their first three fields.
TERM = record("bond running start end last pay curve due", "value annuity")

# The fixing of a floating coupon.
# On ``day``, payment number ``payment`` grows by scale · growth - offset, on the paths where
# option number ``option`` was exercised (OWN: on all). The growth is bond(start) / bond(end), or
# that of the bank account since ``start`` if the coupon is ``compounded``. A break settles the
# payment ``early`` days before it is paid. Sorted by day.
FIXING = record("day start end compounded payment option early", "scale offset")

# A day on which fixed amounts are paid. They change hands on day ``due``, which is that day or an
# earlier break. It is in use after day ``opened``; ``slot`` is where a path keeps the amount.
# Sorted by ``due``.
PAYMENT = record("due day opened slot")

# ``quantity`` options on the terms ``begin`` to ``end``, which are per unit of notional. ``side``
# is 1 if the holder gains when rates rise above ``strike``, else -1. Its value at expiry goes to
# payment number ``payment``, or the terms are delivered if that is -1. A ``compounded`` option is
# on one overnight coupon, and expires at its end. ``variance`` is its first row of
# OPTION_VARIANCE. Before expiry its bonds are projected on ``basis_size`` of them, unless that is
# 0. Their days and the weights (bonds, basis) start at the places ``basis`` and ``weights``.
OPTION = record(
    "expiry begin end variance payment compounded basis basis_size weights", "quantity strike side"
)

# The terms ``begin`` to ``end``, which count from day ``first`` to day ``last``. An FX fixing or an
# exercise has put their quantity in row ``held`` of the ledger.
DELIVERY = record("begin end first last held")

# An option seen from one valued day: a Cholesky factor of the covariance that is still to come,
# and the quadrature rule that it needs.
OPTION_VARIANCE = record("rule", "factor_xx factor_yx factor_yy")

# A proxy. On the simulated day in ``row`` it replaces most of the terms ``begin`` to ``end``: those
# from ``direct_end`` on. They are the netting set's, or delivered by option number ``option``.
# Their value is a series of ``shape`` whose coefficients start at ``place``, and the rest comes
# from projection number ``projection``. Either may be absent (-1).
PROXY = record("row option begin end direct_end shape place projection")


class BondProxies(NamedTuple):
    """Cheap replacements for the many bonds that a netting set holds on each day.

    A Taylor series in x and y gives their value. A projection on a few bonds gives their bumps too.
    """

    entries: Records  # sorted by row, then option
    shapes: Integers  # how many powers of y go with each power of x, highest first; then zeros
    series: Floats  # coefficients, in the order in which Horner's rule takes them
    basis: Integers  # the lags on which bonds are projected
    projected: Floats  # (projections, basis, value and bumps)


class Book(NamedTuple):
    """A netting set's positions, as the valuation kernel reads them.

    ``terms`` holds the bonds up to ``bonds_end``, the running overnight coupons up to
    ``running_end``, and then each underlying and each delivery. ``slots`` is how many
    fixed amounts a path keeps at once, and ``widest_option`` bounds the bonds of any one option.
    """

    terms: Records
    bonds_end: int
    running_end: int
    fixings: Records
    payments: Records
    slots: int
    options: Records
    variances: Records
    option_bases: Integers
    option_weights: Floats
    widest_option: int
    deliveries: Records
    quantities: int  # rows of the ledger: first each option's, and last a row of ones
    bermudans: Records
    exercises: Records
    schedule: Records  # by simulated day, or empty; see `table_records`


class Timeline(NamedTuple):
    """The simulated days and the lags to maturity, with the moments that all paths share."""

    days: Records
    rows: Integers  # by day: its place among the simulated days
    lags: Records
    tenors: int  # at which each curve is bumped: SIMM's, and longer ones for a long book


class Simm(NamedTuple):
    """ISDA SIMM for one currency, as quadratic forms. Thresholds are in that currency."""

    delta_form: Floats  # (curves · bumped tenors)², on zero-rate deltas, risk weights included
    delta_sum: Floats  # the net delta that concentration looks at, per zero-rate delta
    vega_form: Floats  # TENORS², risk weight included
    curvature_form: Floats  # TENORS², scaling included
    curvature_scale: Floats  # SIMM_TENOR_COUNT
    curvature_multiplier: float  # 1 / HVR², where HVR is the historical volatility ratio
    delta_threshold: float
    vega_threshold: float
    shock_x: float  # the factors by which vega multiplies σ and η
    shock_y: float
    black_shift: float


# Rows of the values: all of it, and the part that is paid on the day. Any further rows hold that
# part again, one for each currency and in that currency.
VALUE, DUE, OWED = range(3)
# Rows of the initial margins.
COLLECTED, POSTED = range(2)
