"""Margin calls on a block of paths: how thresholds and minimum transfers move the balances."""

from typing import NamedTuple

from xva_kernels.arrays import Floats, Record, Records, X, Y, record
from xva_kernels.compiler.jit import inline, integer, step
from xva_kernels.paths.prices import price_of, units_of
from xva_kernels.simd.elementary import exp, positive_part
from xva_kernels.simd.packs import (
    Pack,
    load,
    packs,
    store,
    where,
)
from xva_kernels.valuation.records import VALUE

# An exposure date. It sees the collateral of margin call number ``call`` (-1: the opening
# balances), and the flows due from value row ``unpaid_row`` on are still owed. The deflator is
# exp(level + on_x · x + on_y · y + on_integral · ∫(x + y)). Exposure without collateral counts
# while the set is ``alive``, and exposure with collateral while it is ``margined``.
EXPOSURE_DATE = record(
    "state_row value_row unpaid_row call alive margined", "level on_x on_y on_integral"
)

# A margin call. Since the call before, a balance has grown by exp(level + on_x · x + on_y · y),
# at the state of the collateral's currency in row ``previous_row``.
CALL = record("state_row value_row margin_row previous_row", "level on_x on_y")

# One party's terms for one kind of margin. ``opening`` is what it has given at the start,
# unless that is ``called`` on today's figures.
TERMS = record("called", "threshold transfer opening")
# Rows of the terms: what the counterparty gives us, and what we give.
VM_COLLECTED, VM_POSTED, IM_COLLECTED, IM_POSTED = range(4)
# A block's balances are IM in the rows COLLECTED and POSTED, and then net VM. All are in the
# collateral's currency.
NET_VM = 2


class Collateral(NamedTuple):
    """A netting set's margin terms. ``schemes`` is 1 without a CSA, 2 with VM and 3 with IM too.

    Amounts are stated in currency number ``currency``, and collateral is cash in number ``cash``.
    """

    dates: Records
    calls: Records
    schemes: int
    terms: Records
    independent_amount: float
    only_we_pay: bool  # of the flows in the margin period, only those due to us stay owed
    im_transfer_on_level: bool  # the paper's rule: IM is held in full if it exceeds the minimum
    currency: int
    cash: int


@step
def open_balances(
    collateral: Collateral,
    states: Floats,
    block: int,
    values: Floats,
    margins: Floats,
    balances: Floats,
) -> None:
    """Fills ``balances`` (3, BLOCK) with the opening IM collected, IM posted and net VM.

    Each is the stated balance, or what is due on today's value and SIMM, which are in row 0.
    """
    theirs, ours = collateral.terms[VM_COLLECTED], collateral.terms[VM_POSTED]
    cash = (collateral.cash, block, integer(0))
    for lane in packs():
        unit = price_of(states, (collateral.currency, block, integer(0)), lane)
        balance = unit * (theirs.opening - ours.opening)
        if theirs.called:
            held, posted = _variation_margin_due(
                _thresholds(collateral), load(values, 0, VALUE, lane), unit
            )
            balance = held - posted
        store(balances, NET_VM, lane, units_of(balance, states, cash, lane))
        for side in range(2):
            terms = collateral.terms[IM_COLLECTED + side]
            balance = unit * terms.opening
            if terms.called:
                balance = positive_part(load(margins, 0, side, lane) - unit * terms.threshold)
            store(balances, side, lane, units_of(balance, states, cash, lane))


@inline
def has_minimum_transfer(collateral: Collateral) -> bool:
    """Tells whether a balance after a call can depend on the one before."""
    largest = 0.0
    for terms in collateral.terms:
        largest = max(largest, terms.transfer)
    return largest > 0.0


@inline
def _thresholds(collateral: Collateral) -> tuple[float, float]:
    """Returns the values above which we hold VM, and below which we post it."""
    above = collateral.terms[VM_COLLECTED].threshold - collateral.independent_amount
    return above, -collateral.terms[VM_POSTED].threshold - collateral.independent_amount


@inline
def _variation_margin_due(
    thresholds: tuple[float, float], value: Pack, unit: Pack
) -> tuple[Pack, Pack]:
    """Returns the VM that we should hold, and that we should have posted. One of them is 0.

    ``unit`` is the price of the currency in which the terms are stated.
    """
    above, below = thresholds
    return positive_part(value - unit * above), positive_part(unit * below - value)


@inline
def call_variation_margin(
    collateral: Collateral,
    call: Record,
    states: Floats,
    block: int,
    values: Floats,
    balances: Floats,
) -> None:
    """Moves the net VM balance, with its interest, towards what is due on the call day's value.

    A call that crosses zero is a return and a delivery, and each meets the minimum transfer alone.

    The rule is that of the paper's appendix "Variation Margin", with terms for each party.
    """
    # The compiler would read a record again after every store.
    theirs, ours = collateral.terms[VM_COLLECTED].transfer, collateral.terms[VM_POSTED].transfer
    bounds, own = _thresholds(collateral), values[call.value_row]
    state = states[collateral.cash, block, call.previous_row]
    cash = (collateral.cash, block, integer(call.state_row))
    for lane in packs():
        unit = price_of(states, (collateral.currency, block, cash[2]), lane)
        held, posted = _variation_margin_due(bounds, load(own, VALUE, lane), unit)
        if theirs > 0.0 or ours > 0.0:  # otherwise the old balance is irrelevant
            exponent = call.on_x * load(state, X, lane) + call.on_y * load(state, Y, lane)
            balance = load(balances, lane) * exp(call.level + exponent)
            balance *= price_of(states, cash, lane)
            by_them, by_us = unit * theirs, unit * ours
            held = _transfer(positive_part(balance), held, by_them, by_us)
            posted = _transfer(positive_part(-balance), posted, by_us, by_them)
        store(balances, lane, units_of(held - posted, states, cash, lane))


@step
def call_initial_margin(
    collateral: Collateral, call: Record, states: Floats, block: int, simm: Floats, balances: Floats
) -> None:
    """Moves both IM balances towards ``simm`` (2, BLOCK) less the threshold.

    They earn no interest.
    """
    cash = (collateral.cash, block, integer(call.state_row))
    for side in range(2):
        giver = collateral.terms[IM_COLLECTED + side]
        taker = collateral.terms[IM_POSTED - side]
        for lane in packs():
            unit = price_of(states, (collateral.currency, block, cash[2]), lane)
            due = positive_part(load(simm, side, lane) - unit * giver.threshold)
            if collateral.im_transfer_on_level:
                balance = where(due <= unit * giver.transfer, 0.0, due)
            else:
                balance = load(balances, side, lane) * price_of(states, cash, lane)
                balance = _transfer(balance, due, unit * giver.transfer, unit * taker.transfer)
            store(balances, side, lane, units_of(balance, states, cash, lane))


@inline
def _transfer(balance: Pack, wanted: Pack, to_deliver: Pack, to_return: Pack) -> Pack:
    """Returns one party's collateral after a call, which must exceed the minimum transfer.

    ``to_deliver`` is the minimum for a rise in the balance, and ``to_return`` that for a fall.
    """
    stays = (wanted - balance <= to_deliver) & (balance - wanted <= to_return)
    return where(stays, balance, wanted)
