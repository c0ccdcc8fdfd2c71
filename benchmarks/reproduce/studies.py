"""The shipped studies, run as their commands would run them."""

import functools
from collections.abc import Iterator

from benchmarks.reproduce.runs import CALIBRATIONS, MEASURES, OUTPUT, config
from xva_cli.batch.fitting import build_job
from xva_cli.config.load import Config
from xva_cli.studies.bench.study import AccuracyTarget, run_bench
from xva_cli.studies.calibration.study import calibration_study
from xva_cli.studies.model_risk.study import run_model_risk
from xva_cli.studies.study import Study
from xva_cli.studies.sweep.study import run_sweeps
from xva_cli.studies.vega.study import vega_study


@functools.cache
def calibration(name: str) -> tuple[Config, Study]:
    loaded = config("calibrate" if name == "p" else f"calibrate-{name}")
    return loaded, calibration_study(loaded, OUTPUT / f"model-{name}.yaml")


@functools.cache
def vega() -> tuple[Config, Study]:
    shocks = [(0.01, 0.04), (0.01, 0.01), (0.02, 0.02), (0.04, 0.04), (0.1, 0.1)]
    loaded = config("vega")
    return loaded, vega_study(loaded, shocks, [0.01, 0.04, 0.06, 0.08, 0.1])


@functools.cache
def model_risk(measure: str, *changes: str) -> tuple[Config, Study]:
    """The paper's study, with ``changes`` to its section of the config."""
    overrides = (f"studies.model_risk.{change}" for change in changes)
    loaded = config("model-risk", f"simulation.measure={measure}", *overrides)
    return loaded, run_model_risk(loaded)


def every_study() -> Iterator[tuple[str, Config, Study]]:
    """Each with the name of its folder."""
    for name in CALIBRATIONS:
        yield f"calibration-{name}", *calibration(name)
    yield "vega", *vega()
    for measure in MEASURES:
        yield f"model-risk-{measure}", *model_risk(measure)
    loaded = config("bench")
    yield (
        "bench",
        loaded,
        run_bench(build_job(loaded), loaded.settings.studies.bench, AccuracyTarget()),
    )
    loaded = config("sweep-csa")
    yield "sweep-csa", loaded, run_sweeps(loaded, loaded.settings.studies.sweep)
