"""A CSA and a grid as the arrays that the exposure kernel reads."""

from dataclasses import astuple

import numpy as np

from xva_cli.engine.grid import Grid, rows_of
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.measures import log_bond, log_deflator
from xva_cli.margin.csa import Csa, VariationMargin, schemes_of
from xva_kernels.exposure import CALL, EXPOSURE_DATE, TERMS, Collateral
from xva_kernels.layout import Floats, Integers, Records


def unpaid_days(netting_set: NettingSet, grid: Grid) -> Integers:
    """The payment days whose flows some exposure date sees withheld."""
    if not (netting_set.csa and netting_set.csa.flows_withheld):
        return np.zeros(0, np.int64)
    days = netting_set.payment_days[netting_set.payment_days < grid.end]
    return np.asarray(days[grid.call_days[np.searchsorted(grid.days, days, side="right")] <= days])


def plan_collateral(
    job: Job, csa: Csa | None, grid: Grid, days: Records, covariance: Floats
) -> Collateral:
    model, curve = job.model, job.market.discount
    call_days = np.unique(grid.call_days[grid.call_days >= 0])
    rows = np.searchsorted(days["day"], grid.days)
    dates = np.zeros(len(rows), EXPOSURE_DATE)
    dates["state_row"] = rows
    dates["value_row"] = dates["unpaid_row"] = days["value_row"][rows]
    if csa and csa.flows_withheld:
        dates["unpaid_row"] = days["value_row"][np.searchsorted(days["day"], grid.call_days)]
    dates["call"], dates["alive"] = rows_of(grid.call_days, call_days), grid.days < grid.end
    dates["level"], dates["on_x"], dates["on_y"], dates["on_integral"] = log_deflator(
        job.simulation.measure, model, curve, grid.days, covariance[rows], grid.end
    ).T

    rows = np.searchsorted(days["day"], call_days)
    previous = np.concatenate([[0], rows])[:-1]
    calls = np.zeros(len(rows), CALL)
    calls["value_row"], calls["margin_row"] = days["value_row"][rows], days["margin_row"][rows]
    calls["previous_row"] = previous
    calls["level"], calls["on_x"], calls["on_y"] = -log_bond(
        model, curve, days["day"][previous], covariance[previous], call_days
    ).T

    variation = csa.variation if csa else VariationMargin()
    initial = (csa.initial if csa else None) or VariationMargin()
    sides = (variation.collected, variation.posted, initial.collected, initial.posted)
    terms = np.array([astuple(side) for side in sides], TERMS)
    return Collateral(
        dates, calls, len(schemes_of(csa)), terms, float(variation.independent_amount)
    )
