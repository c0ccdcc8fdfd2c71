"""Correlations between 10Y rates and exchange rates: whether they can hold, and what they imply.

What a currency's 10Y rate does not explain of its curve is independent of everything else. Another
tenor's correlations are therefore the stated ones, times its own correlation with the 10Y rate.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from xva_cli.errors import InputError, first_few
from xva_cli.models.dynamics import long_rate_share, rate_correlations
from xva_cli.models.joint import Correlations, JointModel
from xva_kernels.arrays import Floats

_ROUNDING = 1e-12  # of an eigenvalue, so that a singular matrix passes
_LEAST_SHARE = 0.01  # of the curve's largest volatility, for the 10Y rate
_SHORT_AND_LONG = np.array([2.0, 10.0])


def factor_names(currencies: Sequence[str]) -> list[str]:
    """Returns the names of the rates and then the prices, of currencies with the run's first."""
    return [*currencies, *(name + currencies[0] for name in currencies[1:])]


def among(correlations: Correlations, currencies: Sequence[str]) -> Correlations:
    """Returns the correlations that concern only these currencies, of which the run's is first."""
    names = factor_names(currencies)
    return tuple(entry for entry in correlations if entry[0] in names and entry[1] in names)


def as_matrix(correlations: Correlations, names: Sequence[str]) -> Floats:
    matrix = np.eye(len(names))
    for first, second, value in correlations:
        row, column = names.index(first), names.index(second)
        matrix[row, column] = matrix[column, row] = value
    return matrix


def _unstated(correlations: Correlations, names: Sequence[str]) -> list[str]:
    stated = {frozenset(entry[:2]) for entry in correlations}
    pairs = itertools.combinations(names, 2)
    return [" with ".join(pair) for pair in pairs if frozenset(pair) not in stated]


def check_matrix(correlations: Correlations, names: Sequence[str]) -> None:
    """Refuses a matrix that is not positive semi-definite, and names factors that conflict.

    It drops factors, starting with those that weigh least in the offending eigenvector, for as long
    as the rest is still invalid. None of those that remain can be spared.
    """
    matrix = as_matrix(correlations, names)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -_ROUNDING:
        return
    kept = list(range(len(names)))
    for factor in np.argsort(np.abs(vectors[:, 0])):
        rest = [other for other in kept if other != factor]
        if np.linalg.eigvalsh(matrix[np.ix_(rest, rest)])[0] < -_ROUNDING:
            kept = rest
    blamed = [names[factor] for factor in kept]
    zeros = _unstated(correlations, blamed)
    raise InputError(
        f"the matrix is not positive semi-definite: its least eigenvalue is {values[0]:.3g}. "
        f"The correlations among {', '.join(blamed)} cannot all hold at once"
        + (f"; zero is taken for those not stated: {first_few(zeros)}" if zeros else "")
    )


def check_long_rates(model: JointModel) -> None:
    """Refuses a correlation with a 10Y rate that hardly moves, since it then means nothing."""
    correlated = {name for *names, value in model.correlations if value for name in names}
    faults = [
        f"the model of {each.name} gives its 10Y rate next to no variance, so that rate cannot be "
        f"correlated; change the model, or set every correlation of {each.name} to 0"
        for each in model.currencies
        if each.name in correlated and long_rate_share(each.rates) < _LEAST_SHARE
    ]
    if faults:
        raise InputError(*faults)


def short_rate_correlations(model: JointModel) -> Floats:
    """Returns the matrix with each 2Y rate in place of the 10Y, in the order of `factor_names`."""
    names = factor_names(model.names)
    scales = np.ones(len(names))
    scales[: len(model.names)] = _short_with_long(model)
    matrix = as_matrix(model.correlations, names) * np.outer(scales, scales) + 0.0
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _short_with_long(model: JointModel) -> list[float]:
    return [rate_correlations(each.rates, _SHORT_AND_LONG)[0, 1] for each in model.currencies]


def correlation_warnings(model: JointModel) -> list[str]:
    """Returns warnings about correlations that are not stated, or that a 2Y rate gets reversed."""
    names = factor_names(model.names)
    warnings = []
    if zeros := _unstated(model.correlations, names):
        warnings.append(
            f"these correlations are not stated, and are taken as zero: {first_few(zeros)}"
            if model.correlations
            else f"no correlations are stated, so {', '.join(names)} are taken as independent"
        )
    for name, own in zip(model.names, _short_with_long(model), strict=True):
        stated = [entry for entry in model.correlations if name in entry[:2] and entry[2]]
        if own < 0 and stated:
            first, second, value = max(stated, key=lambda entry: abs(entry[2]))
            other = second if first == name else first
            warnings.append(
                f"{name}: the model moves the 2Y rate against the 10Y rate, so its correlations "
                f"have the opposite sign: {own * value:.2f} with {other}, where {value:.2f} is "
                "stated. `xva check` shows them all"
            )
    return warnings
