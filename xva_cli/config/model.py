"""The `model` section."""

from datetime import date
from typing import Annotated

from pydantic import Field

from xva_cli.config.fields import Section, When
from xva_cli.errors import InputError
from xva_cli.market.periods import resolve_date
from xva_cli.models.g2 import G2

MeanReversion = Annotated[float, Field(ge=0, le=20)]
Volatility = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Multiplier = Annotated[float, Field(ge=0, le=10)]


class ModelSection(Section):
    a: MeanReversion
    sigma: Volatility
    b: MeanReversion
    eta: Volatility
    rho: Correlation
    gamma: dict[When, Multiplier] = {}


def build_model(section: ModelSection, today: date) -> G2:
    steps = sorted(
        ((resolve_date(until, today) - today).days, multiplier)
        for until, multiplier in section.gamma.items()
    )
    if len({day for day, _ in steps}) < len(steps):
        raise InputError("two steps of gamma end on the same date")
    # Steps that have already ended no longer matter, but the last one always continues.
    gamma = [step for step in steps if step[0] > 0] or [(1, last) for _, last in steps[-1:]]
    return G2(section.a, section.sigma, section.b, section.eta, section.rho, tuple(gamma))
