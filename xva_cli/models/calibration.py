"""Fitting G2++ to swaption quotes: the five constants, then the steps of Γ one expiry at a time."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from xva_cli.errors import InputError
from xva_cli.models.g2 import G2
from xva_cli.models.quotes import Quotes
from xva_kernels.layout import Floats

log = logging.getLogger("xva")

CONSTANTS = ("a", "sigma", "b", "eta", "rho")

Bounds: TypeAlias = Mapping[str, tuple[float, float]]  # for each constant, and for gamma
Ranges: TypeAlias = Sequence[tuple[float, float]]

_MOST_EVALUATIONS = 400
_ON_BOUND = 1e-5  # as a share of the range


@dataclass(frozen=True, eq=False)
class Fit:
    """A model against quotes. ``on_bounds`` names the bound that each parameter stopped at."""

    model: G2
    quotes: Quotes
    prices: Floats
    on_bounds: Mapping[str, str]

    @property
    def errors(self) -> Floats:
        return self.quotes.relative_errors(self.prices)

    @property
    def rmsre(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def assess(model: G2, quotes: Quotes) -> Fit:
    """How well a given model meets the quotes."""
    return Fit(model, quotes, quotes.model_prices(model), {})


def calibrate(
    quotes: Quotes, bounds: Bounds, start: G2 | None = None, *, flat: bool, joint: bool
) -> Fit:
    """``flat`` stops after the constants. ``joint`` ends by refitting everything at once."""
    ranges = [bounds[name] for name in CONSTANTS]
    if (free := sum(low < high for low, high in ranges)) > len(quotes.each):
        raise InputError(
            f"{len(quotes.each)} quotes cannot settle {free} constants; add quotes, or fix "
            "constants by giving them equal bounds"
        )
    first = _values(start)[: len(CONSTANTS)] if start else neutral_start(bounds)
    model = _fit(quotes, (), first, ranges, "the constants")
    names, days = list(CONSTANTS), sorted({bonds.expiry for bonds in quotes.bonds})
    for count, day in enumerate(() if flat else days, 1):
        section = Quotes([quote for quote in quotes.each if quote.swaption.bonds.expiry == day])
        names.append(f"gamma to {section.each[0].expiry}")
        ranges.append(bounds["gamma"])
        settled = [(value, value) for value in _values(model)]
        model = _fit(section, days[:count], [*_values(model), 1], [*settled, ranges[-1]], names[-1])
    if joint and model.gamma:
        # The first step stays: σ and η could undo any factor that is common to all steps.
        held = [*ranges]
        held[len(CONSTANTS)] = (model.gamma[0][1], model.gamma[0][1])
        model = _fit(quotes, days, _values(model), held, "all parameters at once")
    on_bounds = {
        name: "lower" if value == low else "upper"
        for name, value, (low, high) in zip(names, _values(model), ranges, strict=True)
        if low < high and value in (low, high)
    }
    return replace(assess(model, quotes), on_bounds=on_bounds)


def _values(model: G2) -> list[float]:
    return [*(getattr(model, name) for name in CONSTANTS), *(step for _, step in model.gamma)]


def _fit(quotes: Quotes, days: Sequence[int], start: list[float], ranges: Ranges, name: str) -> G2:
    """The best model with steps of Γ on ``days``. Values are the constants, then the steps."""

    def model(values: Floats) -> G2:
        a, sigma, b, eta, rho, *steps = values.tolist()
        return G2(a, sigma, b, eta, rho, tuple(zip(days, steps, strict=True)))

    return model(least_squares(lambda at: assess(model(at), quotes).errors, start, ranges, name))


def neutral_start(bounds: Bounds) -> list[float]:
    """Volatilities of 100bp, and the middle of every other range."""
    return [0.01 if name in ("sigma", "eta") else sum(bounds[name]) / 2 for name in CONSTANTS]


def least_squares(
    errors: Callable[[Floats], Floats],
    start: Sequence[float],
    bounds: Ranges,
    name: str,
) -> Floats:
    """The values within bounds that minimise the squared errors. Equal bounds fix a value."""
    from scipy import optimize  # slow to import, and a plain run never gets here

    low, high = np.array(bounds, float).T
    values, free = np.clip(start, low, high), low < high
    if not free.any():
        return np.asarray(values)

    def errors_of_free(trial: Floats) -> Floats:
        values[free] = trial
        return errors(values)

    result = optimize.least_squares(
        errors_of_free,
        values[free],
        bounds=(low[free], high[free]),
        x_scale="jac",
        ftol=1e-9,
        gtol=1e-12,
        max_nfev=_MOST_EVALUATIONS,
    )
    if not result.success:
        log.warning(
            f"the fit of {name} was still moving when it stopped: the quotes barely settle it"
        )
    values[free] = result.x
    # The method stays strictly inside its bounds. A value that all but reaches one is put on it.
    for place in np.flatnonzero(free):
        for bound in (low[place], high[place]):
            if abs(values[place] - bound) < _ON_BOUND * (high[place] - low[place]):
                values[place] = bound
    return np.asarray(values)
