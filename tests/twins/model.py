"""G2++ by numerical integration of its defining integrals. Times are in days."""

import functools

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq
from scipy.special import exprel
from scipy.stats import norm

NODES, WEIGHTS = leggauss(24)


def gauss_points(edges):
    halves = np.diff(edges)[:, None] / 2
    return (np.array(edges)[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()


def loading(rate, days):
    years = np.asarray(days) / 365
    return years * exprel(-rate * years)


def integral(model, start, end, function):
    """∫ Γ(u)² function(u) du in years, with the function taking u in days."""
    knots = [day for day, _ in model.gamma if start < day < end]
    days, weights = gauss_points(sorted({start, end, *knots, *range(start, end, 730)}))
    gamma = np.full(len(days), model.gamma[-1][1] if model.gamma else 1.0)
    for until, multiplier in reversed(model.gamma):
        gamma[days < until] = multiplier
    return (function(days) * gamma**2) @ weights / 365


def product(model, start, end, first, second):
    """The covariance of two integrals of (on W₁, on W₂) over the noise from start to end."""

    def integrand(days):
        (p, q), (r, s) = first(days), second(days)
        return p * r + q * s + model.rho * (p * s + q * r)

    return integral(model, start, end, integrand)


def effects(model, end):
    """How noise at u moves x, y and ∫(x + y) on day ``end``."""
    a, b, sigma, eta = model.a, model.b, model.sigma, model.eta
    return [
        lambda u: (sigma * np.exp(-a * (end - u) / 365), 0 * u),
        lambda u: (0 * u, eta * np.exp(-b * (end - u) / 365)),
        lambda u: (sigma * loading(a, end - u), eta * loading(b, end - u)),
    ]


def covariance(model, start, end):
    rows = effects(model, end)
    return np.array([[product(model, start, end, p, q) for q in rows] for p in rows])


@functools.cache
def variance(model, start, end):
    """V(start, end) of the method notes."""
    return product(model, start, end, *[effects(model, end)[2]] * 2)


def drift(model, start, end, maturity):
    """M of the method notes, for x and y."""
    bond = effects(model, maturity)[2]
    return np.array([product(model, start, end, row, bond) for row in effects(model, end)[:2]])


def bond(model, curve, day, maturity, x, y):
    day, maturity = int(day), int(maturity)
    spread = variance(model, day, maturity) - variance(model, 0, maturity) + variance(model, 0, day)
    exponent = (
        spread / 2 - loading(model.a, maturity - day) * x - loading(model.b, maturity - day) * y
    )
    return curve.discount(maturity) / curve.discount(day) * np.exp(exponent)


def positive_mean(values, loadings, panels=6):
    """E[(Σ values · exp(loadings · Z))⁺] for two standard normals, by brute force.

    Each line of the plane is cut at every root that a fine scan finds, and each piece is
    integrated numerically. The lines run uphill, so that the outer integrand is smooth.
    """
    slope = values @ loadings
    axis = slope / np.linalg.norm(slope) if slope.any() else np.array([1.0, 0.0])
    along, across = loadings @ axis, loadings @ [-axis[1], axis[0]]
    reach = 8 + np.abs(along).max()
    scan = np.linspace(-reach, reach, 201)
    on_scan = np.exp(np.outer(scan, along))
    total, wide = 0.0, 7.5 + np.abs(across).max()
    for position, weight in zip(*gauss_points(np.linspace(-wide, wide, panels)), strict=True):
        line = values * np.exp(across * position)
        signs = on_scan @ line > 0
        roots = [
            brentq(lambda z, line=line: np.exp(z * along) @ line, scan[i], scan[i + 1])
            for i in np.flatnonzero(signs[1:] != signs[:-1])
        ]
        points, weights = gauss_points(sorted([*scan[::25], *roots]))
        payoff = np.maximum(np.exp(np.outer(points, along)) @ line, 0)
        total += weight * np.exp(-(position**2) / 2) * (payoff * np.exp(-(points**2) / 2)) @ weights
    return total * norm.pdf(0) ** 2


def root(matrix):
    sizes, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.maximum(sizes, 0))


def option_price(model, market, option, panels=6):
    """Today's price, under the forward measure of the expiry with its drift M."""
    expiry, discount = option.expiry, market.discount
    amounts = [(pay, amount) for pay, _, amount, _ in option.underlying.known.tolist()]
    for name, coupons in option.underlying.floating.items():
        for _, start, end, *_, weight in coupons.tolist():
            forward = market.curves[name]
            basis = forward.discount(start) / forward.discount(end)
            basis *= discount.discount(end) / discount.discount(start)
            amounts += [(start, weight * basis), (end, -weight)]
    days, places = np.unique([day for day, _ in amounts], return_inverse=True)
    sizes = np.bincount(places, [amount for _, amount in amounts])
    x, y = -drift(model, 0, expiry, expiry)
    values = sizes * [bond(model, discount, expiry, day, x, y) for day in days]
    loadings = -np.column_stack([loading(model.a, days - expiry), loading(model.b, days - expiry)])
    loadings = loadings @ root(covariance(model, 0, expiry)[:2, :2])
    return discount.discount(expiry) * positive_mean(values, loadings, panels)
