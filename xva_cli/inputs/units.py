"""The units in which rates are written, and which of them a figure is likely to be in."""

from typing import Literal, TypeAlias

from xva_cli.errors import InputError

Unit: TypeAlias = Literal["decimal", "pct", "bp"]

LARGEST_RATE = 0.5  # anything beyond is taken for a percentage typed as a decimal
LARGEST_STATED_RATE = 3.0  # for a figure whose unit is stated; beyond it, the unit is wrong

POWERS: dict[Unit, int] = {"decimal": 0, "pct": -2, "bp": -4}
SIGNS: dict[Unit, str] = {"decimal": "", "pct": "%", "bp": "bp"}

# The sizes at which a figure is usual in each unit. Where two overlap, a hint names both.
_USUAL_RATES: dict[Unit, tuple[float, float]] = {"pct": (0, 50), "bp": (10, 5000)}
_USUAL_SPREADS: dict[Unit, tuple[float, float]] = {"pct": (0, 8), "bp": (2, 5000)}


class StatedRate(float):
    """A rate that was written with its unit, and so may exceed `LARGEST_RATE`."""


def is_spread(name: str) -> bool:
    return "spread" in name or "offset" in name


def likely_units(size: float, name: str) -> list[Unit]:
    """Returns the units in which a figure of this size is usual for the key or column ``name``."""
    usual = _USUAL_SPREADS if is_spread(name) else _USUAL_RATES
    return [unit for unit, (low, high) in usual.items() if low < abs(size) <= high]


def too_large(figure: float, units: list[Unit]) -> str:
    """Returns the message for a decimal too large to be a rate, which suggests ``units``."""
    if not units:
        return f"{figure:g} means {figure:.0%}, which is beyond ±{LARGEST_RATE:.0%}"
    questions = (
        f"for {figure:g}{SIGNS[unit]} did you mean {figure * 10.0 ** POWERS[unit]:g}"
        for unit in units
    )
    return f"{figure:g} means {figure:.0%}; rates are decimals, so {', or '.join(questions)}?"


def check_rate(value: float, name: str = "") -> float:
    """Returns ``value``, or refuses it as too large for the rate or spread called ``name``."""
    if isinstance(value, StatedRate):
        if not -LARGEST_RATE <= value <= LARGEST_STATED_RATE:
            raise InputError(outside_stated_range(f"{value * 100:g}%"))
    elif abs(value) > LARGEST_RATE:
        message = too_large(value, likely_units(value, name))
        if 0 < value < 1:
            message += f" If it is right, write {value * 100:g}%"
        raise InputError(message)
    return value


def outside_stated_range(written: str) -> str:
    """Returns the message for a figure that is no rate, even in its stated unit."""
    return f"{written} is not between {-LARGEST_RATE:.0%} and {LARGEST_STATED_RATE:.0%}"
