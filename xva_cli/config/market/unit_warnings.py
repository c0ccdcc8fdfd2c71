"""Warnings for market figures that are possible as they stand, but likelier in another unit."""

from xva_cli.inputs.units import Unit
from xva_cli.market.pillars import Pillars

_SMALLEST_SPREAD = 0.5e-4
_LARGEST_DECIMAL_SPREAD = 0.05  # a larger figure is more likely a percentage
_DISTRESSED_SPREAD = 0.1
_USUAL_RATES = (-0.03, 0.2)
_LARGEST_USUAL_HAZARD = 0.5


def spread_warnings(pillars: Pillars, unit: Unit | None, subject: str) -> list[str]:
    """Returns a warning if spreads are so small or so large that their unit is in doubt.

    ``subject`` reads like "CDS spread of bank", and ``unit`` is the stated one, if any.
    """
    largest = float(abs(pillars.values).max())
    if 0 < largest < _SMALLEST_SPREAD:
        hint = "check the unit"
        if unit == "bp":
            hint = f"is the unit {'decimal' if largest * 1e4 < _LARGEST_DECIMAL_SPREAD else 'pct'}?"
        elif unit == "pct":
            hint = "is the unit decimal?"
        return [f"every {subject} is below 0.5bp; {hint}"]
    if largest > _DISTRESSED_SPREAD and unit in (None, "pct"):
        return [
            f"a {subject} reads as {largest * 1e4:,.0f}bp; is the unit {'bp' if unit else 'pct'}? "
            "If the figure is right, give it in basis points"
        ]
    return []


def rate_warnings(pillars: Pillars, unit: Unit | None, name: str) -> list[str]:
    """Returns a warning if a rate without a stated unit lies outside the usual range.

    A curve near zero has percentages below 0.5, which the limit on rates lets pass as decimals.
    """
    low, high = _USUAL_RATES
    if pillars.kind == "hazard rate":
        high = _LARGEST_USUAL_HAZARD
    odd = [pillar for pillar in pillars.items if not low <= pillar.value <= high]
    if unit or not odd:
        return []
    meant = "bp" if abs(pillars.values).max() > 50 * high else "pct"
    return [
        f"the {pillars.kind} of {name} at {odd[0].label} reads as {odd[0].value:.1%}; is the unit "
        f"{meant}? If the figure is right, set unit: decimal"
    ]
