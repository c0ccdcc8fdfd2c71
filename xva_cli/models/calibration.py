"""Fitting G2++ to swaption quotes: the five constants, then the steps of Γ one expiry at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from xva_cli.errors import CheckError, InputError
from xva_cli.models.g2 import G2
from xva_cli.models.quotes import Quotes
from xva_kernels.layout import Floats

CONSTANTS = ("a", "sigma", "b", "eta", "rho")

Bounds: TypeAlias = Mapping[str, tuple[float, float]]  # for each constant, and for gamma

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


def calibrate(quotes: Quotes, bounds: Bounds, *, flat: bool, start: G2 | None = None) -> Fit:
    ranges = [bounds[name] for name in CONSTANTS]
    if (free := sum(low < high for low, high in ranges)) > len(quotes.each):
        raise InputError(
            f"{len(quotes.each)} quotes cannot settle {free} constants; add quotes, or fix "
            "constants by giving them equal bounds"
        )
    first = [getattr(start, name) for name in CONSTANTS] if start else _neutral_start(bounds)
    constants = least_squares(
        lambda values: assess(_flat_model(values), quotes).errors, first, ranges, "the constants"
    )
    model = _flat_model(constants)
    sides = dict(zip(CONSTANTS, map(_bound_reached, constants, ranges), strict=True))
    for day in () if flat else sorted({bonds.expiry for bonds in quotes.bonds}):
        section = Quotes([quote for quote in quotes.each if quote.swaption.bonds.expiry == day])
        model = _fit_step(model, section, bounds["gamma"])
        name = f"gamma to {section.each[0].expiry}"
        sides[name] = _bound_reached(model.gamma[-1][1], bounds["gamma"])
    on_bounds = {name: side for name, side in sides.items() if side}
    return replace(assess(model, quotes), on_bounds=on_bounds)


def _flat_model(constants: Floats) -> G2:
    a, sigma, b, eta, rho = constants.tolist()
    return G2(a, sigma, b, eta, rho)


def _neutral_start(bounds: Bounds) -> list[float]:
    """Volatilities of 100bp, and the middle of every other range."""
    return [0.01 if name in ("sigma", "eta") else sum(bounds[name]) / 2 for name in CONSTANTS]


def _fit_step(model: G2, section: Quotes, bounds: tuple[float, float]) -> G2:
    """``model`` with one more step of Γ, up to the one expiry of ``section``."""

    def extended(step: Floats) -> G2:
        return replace(model, gamma=(*model.gamma, (section.bonds[0].expiry, float(step[0]))))

    name = f"gamma to {section.each[0].expiry}"
    return extended(
        least_squares(lambda step: assess(extended(step), section).errors, [1.0], [bounds], name)
    )


def _bound_reached(value: float, bounds: tuple[float, float]) -> str | None:
    low, high = bounds
    if low == high:
        return None  # fixed on purpose
    return "lower" if value == low else "upper" if value == high else None


def least_squares(
    errors: Callable[[Floats], Floats],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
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
        raise CheckError(f"the fit of {name} did not settle; narrow the bounds or add quotes")
    values[free] = result.x
    # The method stays strictly inside its bounds. A value that all but reaches one is put on it.
    for place in np.flatnonzero(free):
        for bound in (low[place], high[place]):
            if abs(values[place] - bound) < _ON_BOUND * (high[place] - low[place]):
                values[place] = bound
    return np.asarray(values)
