"""The paper's figures, and the runs that our tables and plots share."""

import csv
import functools
from pathlib import Path
from typing import Any

import yaml

from benchmarks import ROOT
from xva_cli.batch.fitting import build_job
from xva_cli.config.load import Config, load_config
from xva_cli.engine.job import Job
from xva_cli.engine.result import NettingSetResult
from xva_cli.studies.runs import only, under_scheme, value

OUTPUT = ROOT / "out" / "reproduce"
MEASURES = ("published", "risk-neutral")
SWAP, SWAPTION = "swap15y-atm", "swaption5x10-pay-atm"
CALIBRATIONS = ("p", "p1", "p2", "p3", "p4", "p5", "p6")


@functools.cache
def paper() -> Any:
    return yaml.safe_load(Path(__file__).with_name("paper.yaml").read_text("utf-8"))


def paper_rows(name: str) -> list[dict[str, str]]:
    lines = (ROOT / "tests" / "data" / name).read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def config(name: str, *overrides: str) -> Config:
    return load_config(ROOT / "configs" / "paper" / f"{name}.yaml", overrides)


@functools.cache
def paper_job(measure: str, *overrides: str) -> Job:
    return build_job(config("paper36", f"simulation.measure={measure}", *overrides))


@functools.cache
def simulated(case: str, measure: str, *overrides: str) -> NettingSetResult:
    """One of the paper's trades, in the paper's set-up but for ``overrides``."""
    job = only(paper_job(measure, *overrides), [case])
    return value(job, job.netting_sets[0])


def on_grid(case: str, measure: str, step: str, grid: str = "joint") -> NettingSetResult:
    return simulated(case, measure, f"simulation.step={step}", f"simulation.grid={grid}")


@functools.cache
def unsecured(case: str, measure: str, step: str) -> NettingSetResult:
    """The trade on the joint grid without its CSA, which saves the cost of initial margin."""
    job = only(paper_job(measure, f"simulation.step={step}"), [case])
    return value(job, under_scheme(job.netting_sets[0], "none"))


@functools.cache
def strip(case: str, method: str, step: str) -> NettingSetResult:
    changes = f"method={method}", f"simulation.step={step}", "simulation.grid=standard"
    job = only(build_job(config("analytic", *changes)), [case])
    return value(job, job.netting_sets[0])


def mean(result: NettingSetResult, scheme: str, name: str) -> float:
    return result.adjustments[scheme][name].estimate().mean
