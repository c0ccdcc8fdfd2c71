"""Chooses the optional steps that a netting set needs after the exposure kernel."""

from dataclasses import replace

from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.plan.capital import CapitalPlan
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.steps import ProfileStep
from xva_cli.engine.plan.wrong_way import DefaultPlan
from xva_cli.engine.simulate.capital import CapitalStep
from xva_cli.engine.simulate.wrong_way import WrongWayStep


def with_steps(job: Job, netting_set: NettingSet, plan: Plan) -> Plan:
    """Returns the plan with the steps that the job asks for."""
    steps: list[ProfileStep] = []
    if job.wrong_way(netting_set):
        steps.append(WrongWayStep(DefaultPlan.of(job, netting_set, plan)))
    if job.capital.cost is not None:
        steps.append(CapitalStep(CapitalPlan.of(job, netting_set, plan)))
    return replace(plan, steps=tuple(steps)) if steps else plan
