"""What new trades would do to the adjustments of the netting sets that they join."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from xva_cli.batch.summary import job_warnings
from xva_cli.engine.credit.limits import limit_warnings
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import Samples, means_and_errors, sum_by_name
from xva_cli.engine.valuation import value_netting_set
from xva_cli.errors import InputError
from xva_cli.files.rows import Column, Row, Rows, columns
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.study import Study
from xva_cli.studies.what_if.limits import LimitChange, limit_change, limits_table
from xva_cli.studies.what_if.plots import draw_change
from xva_cli.trades.book_warnings import distinct_warnings
from xva_cli.trades.flows import Trade

_AMOUNTS = columns("before after incremental incremental_se standalone standalone_se", "currency")


class _Runs(NamedTuple):
    """A netting set's results without the new trades, with them, and of the new trades alone."""

    before: NettingSetResult
    after: NettingSetResult
    standalone: NettingSetResult


def what_if_study(
    job: Job,
    additions: Mapping[str, Sequence[Trade]],
    progress: Callable[[int, int], None] | None = None,
    executor: Executor = IN_PROCESS,
    *,
    fail_on_breach: bool = False,
) -> Study:
    """Computes the incremental and standalone XVA of new trades, on common paths.

    ``additions`` holds the new trades by netting set. Another netting set is simulated only if it
    counts towards a limit of theirs.
    """
    if job.method != "monte-carlo":
        raise InputError(f"what-if is simulated, but the config's method is {job.method}")
    job = replace(job, figures=replace(job.figures, allocation=False))
    joined = [item for item in job.netting_sets if item.id in additions]
    changed = {
        item.id: replace(item, trades=(*item.trades, *additions[item.id])) for item in joined
    }
    limits, known = [], dict[NettingSet, NettingSetResult]()
    for name in dict.fromkeys(item.counterparty for item in joined) if job.limits else ():
        change, results = limit_change(job, name, changed, executor)
        limits.append(change)
        known |= results
    touched = {}
    for before in joined:
        new, after = tuple(additions[before.id]), changed[before.id]
        # Stated opening balances belong to the existing trades.
        csa = before.csa and before.csa.with_balances_times(0.0)
        alone = NettingSet(before.id, before.counterparty, new, csa)
        touched[before.id] = _Runs(
            *(
                known.get(one) or value_netting_set(job, one, executor)
                for one in (before, after, alone)
            )
        )
        if progress:
            progress(1, len(additions))
    return _with_limits(_study(job, touched), job, limits, fail_on_breach)


def _with_limits(study: Study, job: Job, changes: Sequence[LimitChange], fail: bool) -> Study:
    if job.limits is None:
        return study
    fits = [change.fits for change in changes]
    return replace(
        study,
        tables={**study.tables, "limits": limits_table(changes, job.limits.quantile)},
        headline={**study.headline, "fits": False if False in fits else all(fits) or None},
        notes=[*(change.verdict() for change in changes), *study.notes],
        warnings=[*study.warnings, *limit_warnings(change.after for change in changes)],
        failures=[text for change in changes for text in change.breaches] if fail else [],
    )


def _in_total(job: Job, result: NettingSetResult) -> list[str]:
    """Returns the adjustments that `total` counts. DVA and FBA overlap, so at most one is there."""
    counted = ("cva", job.figures.total_benefit, "fca", "mva", "kva")
    return [name for name in counted if name in result.adjustments[result.own_scheme]]


def _adjustments(job: Job, results: Sequence[NettingSetResult]) -> dict[str, Samples]:
    """Sums each adjustment over netting sets, under their own CSAs, between `total` and `xva`."""
    sums = sum_by_name(result.adjustments[result.own_scheme] for result in results)
    total = functools.reduce(operator.add, (sums[name] for name in _in_total(job, results[0])))
    of_cva = sum_by_name(result.wrong_way.get(result.own_scheme, {}) for result in results)
    return {"total": total, **sums, "xva": functools.reduce(operator.add, sums.values()), **of_cva}


def _plain_row(name: str, before: float, after: float, standalone: float) -> Row:
    """Returns the row of a figure that has no standard error."""
    amounts = before, after, after - before, None, standalone, None
    return {"figure": name} | {key.name: cell for key, cell in zip(_AMOUNTS, amounts, strict=True)}


def _additive_rows(job: Job, touched: Sequence[_Runs]) -> Iterator[Row]:
    cases = list(zip(*touched, strict=True))
    before, after, standalone = (_adjustments(job, case) for case in cases)
    for name in before:
        levels = {"before": before[name].estimate().mean, "after": after[name].estimate().mean}
        changes = {"incremental": after[name] - before[name], "standalone": standalone[name]}
        yield {"figure": name, **levels, **means_and_errors(changes)}
        if name == "total":
            yield _plain_row("npv", *(math.fsum(result.npv for result in case) for case in cases))


def _exposure_rows(runs: _Runs) -> Iterator[Row]:
    yield _plain_row("eepe", *(result.eepe for result in runs))
    for level in runs.before.pfe:
        yield _plain_row(f"peak_pfe_{level}", *(float(result.pfe[level].max()) for result in runs))


def _study(job: Job, touched: Mapping[str, _Runs]) -> Study:
    currency = job.market.currency
    added: list[Row] = [
        {"netting_set": name, "trade": trade.id, "npv": float(npv)}
        for name, (_, _, alone) in touched.items()
        for trade, npv in zip(alone.netting_set.trades, alone.trade_values, strict=True)
    ]
    changes = [
        {"netting_set": name, "scheme": runs.before.own_scheme, **row}
        for name, runs in touched.items()
        for row in (*_additive_rows(job, [runs]), *_exposure_rows(runs))
    ]
    found = [text for runs in touched.values() for text in runs.before.warnings]
    found += [text for runs in touched.values() for text in runs.after.copula_warnings]
    matured = [
        f"the new trade {trade.id} has matured, so it changes nothing"
        for runs in touched.values()
        for trade in runs.standalone.netting_set.trades
        if trade.matured
    ]
    live = {
        name: trades
        for name, runs in touched.items()
        if (trades := [trade for trade in runs.standalone.netting_set.trades if not trade.matured])
    }
    parts = _in_total(job, next(iter(touched.values())).before)
    return Study(
        "what-if",
        {
            "trades": Rows(
                [*columns("netting_set trade"), Column("npv", "currency")],
                added,
                f"New trades, in {currency}",
            ),
            "netting_sets": Rows(
                [*columns("netting_set scheme figure"), *_AMOUNTS], changes, "By netting set"
            ),
            "total": Rows(
                [Column("figure"), *_AMOUNTS],
                list(_additive_rows(job, list(touched.values()))),
                "Summed over these netting sets",
                None if len(touched) > 1 else [],
            ),
        },
        {
            "valuation_date": str(job.market.today),
            "currency": currency,
            "paths": job.simulation.paths,
            "total_of": parts,
        },
        [
            f"total is {' + '.join(parts).upper()}, as figures.total_benefit is "
            f"{job.figures.total_benefit}; costs are negative.",
            "xva is the sum of all the adjustments, though any FBA overlaps DVA.",
            "standalone: the new trades alone, under the same CSA with no stated opening balance.",
            f"_se is one standard error, on {job.simulation.paths:,} common paths.",
        ],
        {
            f"exposure-{name}": functools.partial(draw_change, runs.before, runs.after, currency)
            for name, runs in list(touched.items())[:MOST_PLOTTED]
        },
        job_warnings(job) + found + distinct_warnings(live) + matured,
    )
