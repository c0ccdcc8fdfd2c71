"""Amortizations: the rules by which ORE reduces a leg's notional, worked out for each period."""

from collections.abc import Sequence
from datetime import date, timedelta

from xva_cli.importers.ore import values
from xva_cli.importers.ore.values import optional, required
from xva_cli.inputs.xml_reader import Element

_KINDS = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional", "Annuity")
_kind = values.one_of({name: name for name in _KINDS})
_ROLLED = timedelta(4)  # ORE lets a reduction come this much sooner than its frequency says


def amortized(
    leg: Element, notionals: list[float], starts: Sequence[date], interest: Sequence[float] | None
) -> list[float]:
    """Returns the notionals after each of the leg's blocks of AmortizationData.

    ``interest`` is what one unit earns in each period, if that is known, as an annuity needs it.
    """
    blocks = values.items(leg, "Amortizations", "AmortizationData")
    for block in blocks:
        notionals = _reduced(block, list(notionals), starts, interest)
    return notionals


def _reduced(
    block: Element, notionals: list[float], starts: Sequence[date], interest: Sequence[float] | None
) -> list[float]:
    kind = required(block, "Type", _kind)
    value = required(block, "Value", values.number)
    first = optional(block, "StartDate", values.day) or date.min
    stop = optional(block, "EndDate", values.day) or date.max
    frequency = optional(block, "Frequency", values.period)
    may_underflow = optional(block, "Underflow", values.flag)
    if kind == "Annuity" and interest is None:
        raise block.fault("an annuity on a floating rate is not supported")
    due = first
    for number, start in enumerate(starts[1:], 1):
        if start < first:
            continue
        before = notionals[number] = notionals[number - 1]
        if not due <= start < stop:
            continue
        if kind == "Annuity" and interest:
            repaid = value - interest[number - 1] * before
        else:
            base = {"FixedAmount": 1.0, "RelativeToInitialNotional": notionals[0]}
            repaid = value * base.get(kind, before)
            if frequency:
                due = frequency.after(start) - _ROLLED + timedelta(1)
        notionals[number] = before - repaid if may_underflow else max(before - repaid, 0.0)
    return notionals
