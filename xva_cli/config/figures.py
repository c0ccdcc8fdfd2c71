"""The `figures` section."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from xva_cli.config.fields import Length
from xva_cli.engine.job import Figures
from xva_cli.errors import InputError
from xva_cli.inputs.sections import Section
from xva_cli.periods import Period


def _of_calendar_time(period: Period) -> Period:
    if period.unit == "BD":
        raise InputError(f"{period} counts business days; use D, W, M or Y here")
    return period


class FiguresSection(Section):
    """Which figures to report: bilateral or unilateral CVA, PFE quantiles, and shares by trade."""

    default_risk: Literal["bilateral", "unilateral"] = Figures.default_risk
    pfe_quantiles: Annotated[
        tuple[Annotated[float, Field(gt=0, lt=1)], ...], Field(max_length=20)
    ] = Figures.pfe_quantiles
    allocation: bool = Figures.allocation
    counterparty_pfe: bool = Figures.counterparty_pfe
    pfe_tenors: Annotated[
        tuple[Annotated[Length, AfterValidator(_of_calendar_time)], ...], Field(max_length=50)
    ] = Figures.pfe_tenors
    total_benefit: Literal["dva", "fba", "none"] = Figures.total_benefit

    def build(self) -> Figures:
        return replace(Figures(**dict(self)), pfe_quantiles=tuple(sorted(set(self.pfe_quantiles))))
