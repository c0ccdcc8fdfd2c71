"""The move in each adjustment between two results, split by revaluing after each cause in turn."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xva_cli.batch.fitting import with_fitted_models
from xva_cli.batch.rerun import stored_config
from xva_cli.batch.run import Progress
from xva_cli.config.job import read_job
from xva_cli.config.load import Config
from xva_cli.engine.job import Job
from xva_cli.engine.simulate.executor import IN_PROCESS, Executor
from xva_cli.errors import CheckError, InputError, unknown, within
from xva_cli.files.rows import Row, Rows, columns
from xva_cli.results.diff import check_comparable
from xva_cli.results.reader import ADJUSTMENTS, ResultFile
from xva_cli.studies.explain import figures
from xva_cli.studies.explain.plots import draw_waterfalls
from xva_cli.studies.explain.stages import Stages, build_stages
from xva_cli.studies.explain.steps import Booked, steps
from xva_cli.studies.profile_plots import MOST_PLOTTED
from xva_cli.studies.revaluation import Valuation
from xva_cli.studies.study import Study
from xva_kernels.arrays import Floats

# The causes in the order of revaluation.
CAUSES = (
    "version", "settings", "time", "fixings", "rates", "fx", "volatility", "credit",
    "wrong_way", "funding", "ended_trades", "conventions", "counterparty", "amended_trades",
    "new_trades", "collateral", "ended_sets", "new_sets", "unsplit",
)  # fmt: skip
_MEANINGS = {
    "version": "the files' figures differ from this program's on the same inputs",
    "settings": "the seed, paths, grid, method, default risk or terms of capital changed",
    "fixings": "published fixings, less those that the old market implied",
    "conventions": "indices, calendars, or the choice of curves or currencies changed",
    "counterparty": "a netting set's counterparty, or our own credit name, changed",
    "unsplit": "causes that could not be valued apart",
}
_ROUNDING = 1e-9  # of the largest figure; a smaller gap to a stored figure is no other version's


@dataclass(frozen=True)
class Run:
    """A result file, and the config and the job that are rebuilt from its stored inputs."""

    file: ResultFile
    config: Config
    job: Job

    @classmethod
    def of(cls, file: ResultFile) -> "Run":
        with within(f"the inputs of {file.path} cannot be valued again"):
            config = stored_config(file, cubes=False)
            job, refused = read_job(config, keep_going=True)
            if faults := [fault for name, fault in refused.items() if name not in file.failed]:
                raise InputError(*faults)
            return cls(file, config, with_fitted_models(config, job))

    @functools.cached_property
    def booked(self) -> dict[str, Booked]:
        csas = {section.id: section.csa for section in self.config.settings.netting_sets}
        files = self.config.files
        return {
            item.id: Booked(self.job, item, csas[item.id], files) for item in self.job.netting_sets
        }


def stored_runs(old: ResultFile, new: ResultFile) -> tuple[Run, Run]:
    """Rebuilds both runs, or refuses a pair whose move cannot be split."""
    check_comparable(old, new)
    first, last = (file.summary["valuation_date"] for file in (old, new))
    if last < first:
        raise InputError(
            f"{old.path} is of {first}, and {new.path} of {last}; give the earlier result first"
        )
    return Run.of(old), Run.of(new)


def explain_study(
    old: Run,
    new: Run,
    ids: Sequence[str] = (),
    progress: Progress | None = None,
    executor: Executor = IN_PROCESS,
) -> Study:
    """Splits the move of these netting sets, or of all that failed in neither run."""
    failed = old.file.failed | new.file.failed
    known = [*(new.file.entries | old.file.entries | failed)]
    if faults := [unknown("netting set", name, known) for name in ids if name not in known]:
        raise InputError(*(f"--netting-set: {fault}" for fault in faults))
    chosen = [name for name in known if not ids or name in ids]
    stages = build_stages(old.job, old.config, new.job)
    warnings = list(stages.warnings)
    lines = {}
    for name in chosen:
        if name in failed:
            warnings.append(f"netting set {name!r} failed in a run, and is left out of both")
        else:
            lines[name] = _lines(name, old, new, stages, executor, warnings)
        if progress:
            progress(1, len(chosen))
    return _study(old.file, new.file, lines, warnings)


def _lines(
    name: str, old: Run, new: Run, stages: Stages, executor: Executor, warnings: list[str]
) -> dict[str, Floats]:
    """Returns a netting set's stored figures as `old` and `new`, and the causes between them."""
    first, last = (
        figures.from_file(run.file.netting_set(name), run.job, old.job)
        if name in run.file.entries
        else figures.nothing()
        for run in (old, new)
    )
    lines = defaultdict(figures.nothing, old=first, new=last)
    if name not in old.file.entries or name not in new.file.entries:
        return lines | {"new_sets" if name in new.file.entries else "ended_sets": last - first}
    before, after = old.booked[name], new.booked[name]
    valuation = Valuation.of(before.job, before.netting_set, executor)
    level = first

    def reach(cause: str, found: Floats) -> None:
        nonlocal level
        if not _agree(found, level):
            lines[cause] += found - level
            level = found

    reach("version", figures.from_samples(valuation.figures, old.job, old.job))
    skipped: dict[str, str] = {}
    for step in steps(before, after, stages, warnings):
        try:
            job, netting_set = step.inputs()
            valuation = valuation.again(job, netting_set, executor)
        except (InputError, CheckError) as error:
            skipped[step.name] = error.faults[0]
            continue
        found = figures.from_samples(valuation.figures, job, old.job)
        reach("unsplit" if skipped else step.name, found)
        if skipped:
            warnings.append(_unsplit_warning(name, [*skipped, step.name], skipped))
            skipped = {}
    if skipped:  # the new run's own inputs
        raise CheckError(*skipped.values())
    if not _agree(last, level):
        # Only a full run shows that the gap is the file's, and not that of a step that was skipped.
        full = Valuation.of(after.job, after.netting_set, executor)
        reach("unsplit", figures.from_samples(full.figures, new.job, old.job))
        reach("version", last)
    return lines


def _agree(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second)[:, 0].max() <= _ROUNDING * np.abs(first[:, 0]).max())


def _unsplit_warning(name: str, causes: Sequence[str], faults: Mapping[str, str]) -> str:
    return (
        f"netting set {name!r}: unsplit holds {', '.join(causes)} together, since the inputs "
        f"after {causes[0]} cannot be valued: {faults[causes[0]]}"
    )


def _rows(lines: Mapping[str, Floats], names: Sequence[str]) -> list[Row]:
    """Returns the old figures, every cause, the move and the new figures."""
    whole = defaultdict(figures.nothing, lines)
    whole["move"] = whole["new"] - whole["old"]
    listed = "old", *CAUSES, "move", "new"
    return [{"line": line, **figures.cells(whole[line], names)} for line in listed]


def _study(
    old: ResultFile,
    new: ResultFile,
    lines: Mapping[str, Mapping[str, Floats]],
    warnings: Sequence[str],
) -> Study:
    names = [name for name in ADJUSTMENTS if name in old.adjustments + new.adjustments]
    totals = defaultdict[str, Floats](figures.nothing)
    for own in lines.values():
        for line, part in own.items():
            totals[line] += part
    book = _rows(totals, names)
    by_set = {name: _rows(own, names) for name, own in lines.items()}

    def felt(rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row["line"] not in CAUSES or any(map(row.get, names))]

    def size(name: str) -> float:
        return sum(np.abs(lines[name][cause][:, 0]).sum() for cause in lines[name].keys() & CAUSES)

    currency = new.summary["currency"]
    first, last = (file.summary["valuation_date"] for file in (old, new))
    span = f"from {first} to {last}, in {currency}"
    draw = functools.partial(draw_waterfalls, names)
    plots = {"book": functools.partial(draw, felt(book), f"The book {span}")}
    for name in sorted(filter(size, lines), key=size, reverse=True)[:MOST_PLOTTED]:
        plots[f"set-{name}"] = functools.partial(draw, felt(by_set[name]), f"{name} {span}")
    shown = [*columns("line"), *columns(" ".join(figures.cells(totals["old"], names)), "currency")]
    rows = [{"netting_set": name, **row} for name, own in by_set.items() for row in own]
    if "version" in totals:
        releases = " and ".join(
            sorted({str(file.attributes["xva_version"]) for file in (old, new)})
        )
        warnings = [
            *warnings,
            f"this program does not repeat the files' figures exactly; they are of xva {releases}. "
            "`xva rerun` shows which differ, and docs/upgrading.md what has changed",
        ]
    return Study(
        "explain",
        {
            "book": Rows(shown, book, f"The book's move {span}", felt(book)),
            "netting_sets": Rows([*columns("netting_set"), *shown], rows, printed=[]),
        },
        {
            "old": {"file": str(old.path), "valuation_date": first},
            "new": {"file": str(new.path), "valuation_date": last},
            "currency": currency,
        },
        [
            *(f"{cause}: {text}." for cause, text in _MEANINGS.items() if cause in totals),
            "Each line is the change after those above it, and _se is one standard error.",
            "Lines of zero, and each netting set's own, are in the files.",
        ],
        plots,
        list(dict.fromkeys(warnings)),
    )
