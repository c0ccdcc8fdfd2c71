"""The distribution of XVA over plausible frameworks, and the AVA that follows from it."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xva_cli.batch.fitting import build_job
from xva_cli.batch.run import Progress
from xva_cli.batch.stopwatch import Stopwatch
from xva_cli.batch.summary import job_warnings
from xva_cli.config.load import Config
from xva_cli.config.studies import ModelRiskSection
from xva_cli.engine.job import Job, Method, NettingSet
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.engine.statistics import means_and_errors
from xva_cli.files.plots import Drawing
from xva_cli.files.rows import Column, Rows, columns, percent
from xva_cli.files.text import money
from xva_cli.studies.model_risk.design import (
    SOURCES,
    Framework,
    design,
    load_calibrations,
    value_frameworks,
    with_smiles,
)
from xva_cli.studies.model_risk.plots import draw_distribution
from xva_cli.studies.model_risk.prudent_value import (
    additional_adjustment,
    prudent_rank,
    prudent_value,
)
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.runs import FIGURES, only, refusal, with_method
from xva_cli.studies.study import Study

Record = dict[str, Any]

_SUMMARY = [
    *columns("netting_set scheme"),
    Column("points", "1", ","),
    *columns("fair_cva fair_cva_se prudent_cva ava", "currency"),
    Column("ava_share", "1", percent),
]
_RANKED = [
    *columns("netting_set role method calibration grid step"),
    *columns("paths rank", "1", ","),
    *columns("cva cva_se dva dva_se", "currency"),
]
_SOURCES = [
    *columns("netting_set source"),
    Column("points", "1", ","),
    *columns("lowest_cva highest_cva range", "currency"),
    Column("share", "1", percent),
    Column("ava_without", "currency"),
]


def run_model_risk(
    config: Config,
    netting_sets: Sequence[str] = (),
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Values each netting set under every framework, and finds its prudent CVA and its AVA."""
    clock = Stopwatch()
    section = config.settings.studies.model_risk
    notes = list[str]()
    job = with_smiles(config, only(build_job(config), netting_sets))
    models = load_calibrations(config, job)
    designs = {
        netting_set: design(job, section, list(models), _strips(job, netting_set, section, notes))
        for netting_set in job.netting_sets
    }
    total = sum(map(len, designs.values()))
    summary, ranked, sources = list[Record](), list[Record](), list[Record]()
    plots: dict[str, Drawing] = {}
    for netting_set, frameworks in designs.items():
        points: dict[Framework, Record] = {}
        for framework, result in value_frameworks(job, netting_set, models, frameworks, executor):
            samples = result.adjustments[result.own_scheme]
            points[framework] = means_and_errors({name: samples[name] for name in FIGURES})
            if progress:
                progress(1, total)
        label = {"netting_set": netting_set.id}
        baseline = frameworks[0]
        head = label | {"scheme": result.own_scheme} | _summary(points, baseline, section)
        rows = [label | row for row in _ranked(points, baseline, section.confidence)]
        shares = [label | row for row in _sources(points, baseline, section)]
        summary.append(head)
        ranked += rows
        sources += shares
        if len(plots) < MOST_PLOTTED:
            plots[netting_set.id] = functools.partial(
                draw_distribution, head, rows, shares, section.confidence, job.market.currency
            )
    ava = sum(row["ava"] for row in summary)
    factor = section.aggregation_factor
    if len(models) == 1:
        notes.append("Only one calibration took part; list more under studies.model_risk.")
    notes.append(
        f"AVA at {100 * section.confidence:g}% confidence: {money(ava)} {job.market.currency}"
        + (f", after an aggregation factor of {factor:g}" if factor != 1 else "")
        + f". The {section.design} design has {total:,} points and took {clock.seconds:.1f} s."
    )
    headline = section.model_dump(include={"design", "confidence", "aggregation_factor"})
    tables = {
        "ranked": Rows(
            _RANKED, ranked, "Ranked by CVA", printed=[row for row in ranked if row["role"]]
        ),
        "sources": Rows(
            _SOURCES, sources, "Each source varied alone, and the AVA with it held at the baseline"
        ),
        "netting_sets": Rows(_SUMMARY, summary, "Additional valuation adjustment"),
    }
    headline |= {"ava": ava, "timings": {"engine_s": clock.seconds}}
    return Study("model-risk", tables, headline, notes, plots, job_warnings(job))


def _strips(
    job: Job, netting_set: NettingSet, section: ModelRiskSection, notes: list[str]
) -> list[Method]:
    """Returns the strips that can value the netting set, and adds to ``notes`` why others can't."""
    able: list[Method] = []
    for method in section.strips:
        if reason := refusal(with_method(job, method), netting_set):
            notes.append(f"Left out for {netting_set.id}: {reason}")
        else:
            able.append(method)
    return able


def _ava(fair: Record, points: Sequence[Record], section: ModelRiskSection) -> float:
    # On CVA alone: own credit is filtered out of regulatory capital.
    values = [point["cva"] for point in points]
    return section.aggregation_factor * additional_adjustment(
        fair["cva"], values, section.confidence
    )


def _summary(
    points: Mapping[Framework, Record], baseline: Framework, section: ModelRiskSection
) -> Record:
    fair = points[baseline]
    ava = _ava(fair, list(points.values()), section)
    return {
        "points": len(points),
        "fair_cva": fair["cva"],
        "fair_cva_se": fair["cva_se"],
        "prudent_cva": prudent_value([row["cva"] for row in points.values()], section.confidence),
        "ava": ava,
        "ava_share": ava / abs(fair["cva"]) if fair["cva"] else None,
    }


def _ranked(
    points: Mapping[Framework, Record], baseline: Framework, confidence: float
) -> Iterator[Record]:
    order = sorted(points, key=lambda framework: points[framework]["cva"])
    ranks = {
        "lowest": 1,
        "prudent": prudent_rank(len(order), confidence),
        "fair": order.index(baseline) + 1,
        "median": prudent_rank(len(order), 0.5),
        "highest": len(order),
    }
    for rank, framework in enumerate(order, start=1):
        role = " and ".join(name for name, place in ranks.items() if place == rank)
        described = vars(framework) | {"step": str(framework.step)}
        yield {"role": role, "rank": rank} | described | points[framework]


def _sources(
    points: Mapping[Framework, Record], baseline: Framework, section: ModelRiskSection
) -> list[Record]:
    """Returns, for each source, CVA's range when it alone varies and the AVA when it is fixed."""
    departures = [(framework.departures(baseline), row) for framework, row in points.items()]
    rows: list[Record] = []
    for source in SOURCES:
        alone = [row["cva"] for differing, row in departures if differing <= {source}]
        held = [row for differing, row in departures if source not in differing]
        rows.append(
            {
                "source": source,
                "points": len(alone),
                "lowest_cva": min(alone),
                "highest_cva": max(alone),
                "range": max(alone) - min(alone),
                "ava_without": _ava(points[baseline], held, section),
            }
        )
    total = sum(row["range"] for row in rows)
    return [row | {"share": row["range"] / total if total else None} for row in rows]
