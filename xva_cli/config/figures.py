"""The `figures` section."""

from typing import Annotated, Literal

from pydantic import Field

from xva_cli.engine.job import Figures
from xva_cli.inputs.sections import Section


class FiguresSection(Section):
    """Which figures to report: bilateral or unilateral CVA, PFE quantiles, and shares by trade."""

    default_risk: Literal["bilateral", "unilateral"] = Figures.default_risk
    pfe_quantiles: Annotated[
        tuple[Annotated[float, Field(gt=0, lt=1)], ...], Field(max_length=20)
    ] = Figures.pfe_quantiles
    allocation: bool = Figures.allocation

    def build(self) -> Figures:
        return Figures(self.default_risk, tuple(sorted(set(self.pfe_quantiles))), self.allocation)
