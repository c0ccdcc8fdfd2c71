"""Checks a netting set's series and pools against the integral, on a few paths and days.

Their own tolerances are shares of what they hold. Where other trades offset that, the same error is
a larger share of the netting set's figures, and only the whole set can show it.
"""

import logging

import numpy as np

from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.netting_set import Plan, SimulatedDays, plan_netting_set
from xva_cli.engine.simulate.steps import with_steps
from xva_cli.engine.simulate.workspace import Workspace, value_positions
from xva_kernels.arrays import Floats, Integers
from xva_kernels.valuation.records import VALUE

# The mean absolute error may be these shares of the value's standard deviation over paths, and of
# the mean initial margin.
VALUE_BOUND = 2e-6
MARGIN_BOUND = 1e-3

_TOLERANCE_SCALES = (1.0, 0.03)
_DAYS = 8  # of each kind: with a series, with a pool, and any


def checked_plan(job: Job, netting_set: NettingSet, days: SimulatedDays | None = None) -> Plan:
    """Plans a netting set within the bounds, with any steps that add further profiles."""
    return with_steps(job, netting_set, _plan_within_bounds(job, netting_set, days))


def _plan_within_bounds(job: Job, netting_set: NettingSet, days: SimulatedDays | None) -> Plan:
    """Plans a netting set within the bounds: as usual, more finely, or else by the integral."""
    for scale in _TOLERANCE_SCALES:
        plan = plan_netting_set(job, netting_set, scale, days)
        if not plan.positions.schedules:
            return plan
        excess = max(errors(plan))
        if excess <= 1:
            return plan
        del plan  # its tables may be large
        if excess * _TOLERANCE_SCALES[-1] > 3 * scale:  # finer tolerances cannot make it up
            break
    logging.getLogger("xva").info(
        "netting set %r: interpolation misses its bound, so each option is valued alone",
        netting_set.id,
    )
    return plan_netting_set(job, netting_set, 0.0, days)


def errors(plan: Plan) -> tuple[float, float]:
    """Returns the errors in value and in initial margin, as multiples of their bounds.

    They are measured on the first block of paths, however many the run has.
    """
    rows = _checked_rows(plan)
    days = plan.timeline.days[rows]
    space = Workspace(plan, 1, risks=0)
    space.draw(range(1))

    def figures(valued: Integers, *, interpolate: bool) -> tuple[Floats, Floats]:
        positions = plan.positions.on_rows(valued, interpolate=interpolate)
        value_positions(positions, space.states, space.values, space.margins, space.risks)
        margined = days["margin_row"][days["margin_row"] >= 0]
        return space.values[0, days["value_row"], VALUE], space.margins[0, margined]

    values, margins = figures(np.union1d(rows, pool_starts(plan, rows)), interpolate=True)
    exact_values, exact_margins = figures(rows, interpolate=False)
    deviations = exact_values.std(axis=1).sum()
    return (
        _share(np.abs(values - exact_values).mean(axis=1).sum(), VALUE_BOUND * deviations),
        _share(np.abs(margins - exact_margins).sum(), MARGIN_BOUND * exact_margins.sum()),
    )


def _share(error: float, bound: float) -> float:
    if error == 0:
        return 0.0
    return float(error / bound) if bound > 0 and np.isfinite(error) else np.inf


def _checked_rows(plan: Plan) -> Integers:
    """Returns evenly spread rows of the timeline."""
    days, schedules = plan.timeline.days, np.stack(plan.positions.schedules)
    eligible = days["margin_row" if plan.margin_rows > 1 else "value_row"] >= 0
    kinds = [(schedules[name] >= 0).any(axis=0) for name in ("series", "pool")]
    chosen = []
    for kind in (*kinds, days["day"] > 0):
        found = np.flatnonzero(eligible & kind)
        places = (np.arange(_DAYS) + 0.5) / _DAYS * len(found)
        chosen.append(found[places.astype(int)] if len(found) else found)
    return np.unique(np.concatenate(chosen))


def pool_starts(plan: Plan, rows: Integers) -> Integers:
    """Returns the rows of the timeline on which the pools of these ``rows`` are added up."""
    pools = (schedule["pool"] for schedule in plan.positions.schedules)
    starts = [np.argmax(own == pool) for own in pools for pool in set(own[rows]) if pool >= 0]
    return np.array(starts, np.int64)
