"""The slopes by which allocation weighs a trade's values, its flows and its part in SIMM.

With the dates held fixed on which the exposure has the adjustment's sign, a trade contributes

    Σ weight · deflator · (v + u - k · v_call ∓ m · s_call)

on a path. Here v is its value, u its flows that are still owed, and v_call and s_call its value and
its part in SIMM at the margin call. The variation margin is k times the netting set's value at the
call, and the initial margin m times its SIMM. Both k and m are kept between 0 and the growth in the
price of the collateral since the call.
"""

from typing import NamedTuple

from xva_kernels.adjoint.exposure import call_rows
from xva_kernels.arrays import BLOCK, Floats, Record, Records, record
from xva_kernels.compiler.jit import inline, integer, parallel_kernel, prange, step
from xva_kernels.exposure.collateral import IM_COLLECTED, VM_COLLECTED, Collateral
from xva_kernels.exposure.profiles import CUBES
from xva_kernels.paths.prices import price_of
from xva_kernels.simd.elementary import clamp, positive_part
from xva_kernels.simd.packs import Pack, add_to, broadcast, load, packs, where
from xva_kernels.valuation.linear import fill
from xva_kernels.valuation.records import DUE, OWED, VALUE

# An adjustment: its places among the slopes on values and on margins (-1: none), the side of the
# initial margin that it sees, and the sign of its exposure, or 0 for that margin itself.
FIGURE = record("on_value on_margin side", "sign")

_EXPOSURE, _DEFLATOR, _VM, _IM = map(CUBES.index, ("exposure", "deflator", "vm", "im_collected"))


class Slopes(NamedTuple):
    """The coefficients of a trade's figures in its contributions, on a chunk of paths."""

    values: Floats  # (blocks, value rows, figures, BLOCK)
    flows: Floats  # (blocks, currencies or none, value rows, figures, BLOCK)
    margins: Floats  # (blocks, margin rows, figures, BLOCK)


class Simulated(NamedTuple):
    """A chunk of paths, as `exposure.profiles.expose_paths` takes and leaves it."""

    states: Floats
    values: Floats
    margins: Floats
    weights: Floats
    cube: Floats


@parallel_kernel
def fill_slopes(
    collateral: Collateral, figures: Records, weights: Floats, chunk: Simulated, out: Slopes
) -> None:
    """Fills the slopes of the ``figures``, whose ``weights`` are (figures, dates)."""
    for block in prange(len(out.values)):
        _fill_block(collateral, figures, weights, chunk, integer(block), out)


@step
def _fill_block(
    collateral: Collateral,
    figures: Records,
    weights: Floats,
    chunk: Simulated,
    block: int,
    out: Slopes,
) -> None:
    cleared = 0  # a row is cleared just before its first use, and so stays in cache
    for row in range(out.margins.shape[1]):
        fill(out.margins[block, row], 0.0)
    for index in range(len(collateral.dates)):
        date = collateral.dates[index]
        while cleared <= date.value_row:
            fill(out.values[block, cleared], 0.0)
            for currency in range(out.flows.shape[1]):
                fill(out.flows[block, currency, cleared], 0.0)
            cleared += 1
        if date.margined:
            _add_date(collateral, figures, weights, chunk, (block, index), out)


@inline
def covered_share(balance: Pack, called: Pack, growth: Pack) -> Pack:
    """Returns a balance as a multiple of the figure on which it was called."""
    return where(abs(called) > 0.0, clamp(balance / called, broadcast(0.0), growth), 0.0)


@inline
def _is_called(collateral: Collateral, date: Record, terms: int) -> bool:
    """Returns whether a date's balance follows the trades, which a stated opening one does not."""
    return bool(date.call >= 0 or collateral.terms[terms].called)


@step
def _add_date(
    collateral: Collateral,
    figures: Records,
    weights: Floats,
    chunk: Simulated,
    at: tuple[int, int],
    out: Slopes,
) -> None:
    block, index = at
    date, values, states = collateral.dates[index], chunk.values[block], chunk.states
    today = integer(date.state_row)
    call_day, call_row = call_rows(collateral, date)
    margin_row = collateral.calls[date.call].margin_row if date.call >= 0 else 0
    first_owed = OWED if values.shape[1] > OWED else DUE
    for lane in packs():
        path = block * BLOCK + lane
        deflator = load(chunk.weights, block, lane) * load(chunk.cube, _DEFLATOR, index, path)
        gap = load(values, date.value_row, VALUE, lane)
        for row in range(date.unpaid_row, date.value_row):
            for currency in range(out.flows.shape[1]):
                owed = load(values, row, first_owed + currency, lane)
                owed *= price_of(states, (currency, block, today), lane)
                gap += positive_part(owed) if collateral.only_we_pay else owed
        growth = price_of(states, (collateral.cash, block, today), lane)
        growth /= price_of(states, (collateral.cash, block, call_day), lane)
        covered = broadcast(0.0)
        if collateral.schemes > 1:
            balance = load(chunk.cube, _VM, index, path)
            gap -= balance
            if _is_called(collateral, date, VM_COLLECTED):
                covered = covered_share(balance, load(values, call_row, VALUE, lane), growth)

        for number in range(len(figures)):
            figure = figures[number]
            weight = weights[number, index] * deflator
            if figure.on_value >= 0:
                exposure = gap
                if figure.on_margin >= 0:
                    exposure = load(chunk.cube, _EXPOSURE, index, path)
                weight = where(figure.sign * exposure > 0.0, weight, 0.0)
                add_to(out.values, block, date.value_row, figure.on_value, lane, weight)
                add_to(out.values, block, call_row, figure.on_value, lane, -covered * weight)
                for row in range(date.unpaid_row, date.value_row):
                    for currency in range(out.flows.shape[1]):
                        slope = weight * price_of(states, (currency, block, today), lane)
                        if collateral.only_we_pay:
                            owed = load(values, row, first_owed + currency, lane)
                            slope = where(owed > 0.0, slope, 0.0)
                        add_to(out.flows, block, currency, row, figure.on_value, lane, slope)
                weight *= -figure.sign
            if figure.on_margin >= 0 and _is_called(collateral, date, IM_COLLECTED + figure.side):
                balance = load(chunk.cube, _IM + figure.side, index, path)
                simm = load(chunk.margins, block, margin_row, figure.side, lane)
                weight *= covered_share(balance, simm, growth)
                add_to(out.margins, block, margin_row, figure.on_margin, lane, weight)
