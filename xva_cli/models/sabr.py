"""Shifted SABR: Hagan's lognormal volatility, a fit to each smile, and a surface between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xva_cli.errors import InputError
from xva_cli.market.indices import Index
from xva_cli.models.calibration import least_squares
from xva_cli.models.interpolation import linear_weights
from xva_cli.models.quotes import Quote, Quotes
from xva_kernels.arrays import Floats

_DOMAIN = ((1e-6, 10.0), (0.0, 5.0), (-0.999, 0.999))  # of α, ν and ρ


def sabr_volatility(
    forward: ArrayLike, strike: ArrayLike, years: ArrayLike, beta: float, parameters: Floats
) -> Floats:
    """Returns SABR's lognormal volatility, after Hagan, Kumar, Lesniewski and Woodward (2002).

    The forward and the strike are already shifted. ``parameters`` is (..., 3), holding α, ν and ρ.
    """
    alpha, nu, rho = np.moveaxis(parameters, -1, 0)
    moneyness = np.log(np.divide(forward, strike))
    level = np.multiply(forward, strike) ** (0.5 * (1 - beta))
    z = nu / alpha * level * moneyness
    tiny = np.abs(z) < 1e-6
    far = np.where(tiny, 1.0, z)
    # The logarithm in x(z), written so that nothing cancels for z far below zero.
    cosine = np.sqrt(1 - rho**2)
    x = np.arcsinh((far - rho) / cosine) + np.arcsinh(rho / cosine)
    smile = np.where(tiny, 1 - 0.5 * rho * z, far / x)
    log_square = ((1 - beta) * moneyness) ** 2
    drift = ((1 - beta) * alpha / level) ** 2 / 24 + rho * beta * nu * alpha / (4 * level)
    drift += (2 - 3 * rho**2) * nu**2 / 24
    volatility = (
        alpha * smile * (1 + drift * years) / (level * (1 + log_square / 24 + log_square**2 / 1920))
    )
    return np.asarray(np.maximum(volatility, 0))


@dataclass(frozen=True, eq=False)
class Smile:
    """SABR's (α, ν, ρ) for one expiry and tenor in years, and the fit's relative price errors."""

    expiry: float
    tenor: float
    parameters: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class SabrSurface:
    """The fitted smiles of one index, which share a shift and a β."""

    index: Index
    shift: float
    beta: float
    smiles: Sequence[Smile]

    @property
    def rmsre(self) -> float:
        """Returns the root mean squared relative error of the prices, over all smiles."""
        return float(np.sqrt(np.mean(np.concatenate([item.errors for item in self.smiles]) ** 2)))

    def parameters(self, expiries: Floats, tenors: Floats) -> Floats:
        """Returns (α, ν, ρ) as (n, 3), interpolated linearly in tenor and in expiry.

        Outside the quotes they are extrapolated, and they are always clipped to their domain.
        """
        knots = np.array([[smile.expiry, smile.tenor] for smile in self.smiles])
        weights = linear_weights(knots, np.column_stack([expiries, tenors]), extrapolate=True)
        result = weights @ np.array([smile.parameters for smile in self.smiles])
        low, high = np.array(_DOMAIN).T
        return np.asarray(np.clip(result, low, high))


def fit_sabr(quotes: Quotes, index: Index, shift: float, beta: float) -> SabrSurface:
    """Fits α, ν and ρ to each expiry and tenor of the quotes, by least squares on prices."""
    lowest = np.minimum(quotes.forwards, quotes.strikes)
    if lowest.min() + shift <= 0:
        raise InputError(
            f"the shift of {shift:g} is too small for {quotes.each[lowest.argmin()]}, which "
            f"reaches a rate of {lowest.min():.4f}"
        )
    sections: dict[tuple[int, float], list[Quote]] = {}
    for quote in quotes.each:
        sections.setdefault((quote.swaption.bonds.expiry, quote.tenor.years), []).append(quote)
    smiles = [_fit_smile(Quotes(sections[key]), shift, beta) for key in sorted(sections)]
    return SabrSurface(index, shift, beta, smiles)


def _fit_smile(quotes: Quotes, shift: float, beta: float) -> Smile:
    first = quotes.each[0]
    years = float(quotes.root_years[0]) ** 2
    name = f"the smile of {first.expiry} into {first.tenor}"
    if (priced := np.count_nonzero(quotes.market_prices)) < 3:
        raise InputError(f"SABR needs prices at three strikes or more, but {name} has {priced}")
    forwards, strikes = quotes.forwards + shift, quotes.strikes + shift

    def errors(parameters: Floats) -> Floats:
        volatilities = sabr_volatility(forwards, strikes, years, beta, parameters)
        return quotes.relative_errors(quotes.prices(volatilities, shift))

    # Bachelier's formula at the money gives the level to start from.
    normal = (quotes.market_prices / quotes.annuities).max() * math.sqrt(2 * math.pi / years)
    parameters = least_squares(errors, [normal / forwards[0] ** beta, 0.2, 0.0], _DOMAIN, name)
    return Smile(years, first.tenor.years, parameters, errors(parameters))
