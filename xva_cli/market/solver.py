"""Root finding for bootstraps. QuantLib's solver spares every run the import of SciPy's."""

from collections.abc import Callable

import QuantLib as ql  # noqa: N813


def find_root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Returns a root between the bounds by Brent's method, or None without a change of sign."""
    at_low, at_high = function(low), function(high)
    if not at_low * at_high <= 0:
        return None
    if at_low == 0 or at_high == 0:
        return low if at_low == 0 else high
    solver = ql.Brent()
    solver.setMaxEvaluations(300)
    return float(solver.solve(function, 1e-15, 0.5 * (low + high), low, high))
