"""Exposure at default and effective maturity from an exposure profile (CRE53.11-20)."""

from typing import NamedTuple

from xva_cli.basel.parameters import InternalModelParameters


class InternalModel(NamedTuple):
    """A netting set's figures under the internal model. ``maturity`` has no cap, as for BA-CVA."""

    eepe: float
    ead: float
    maturity: float
    capped_maturity: float


def internal_model(
    eepe: float,
    first_year_area: float,
    later_area: float,
    alpha: float | None,
    parameters: InternalModelParameters,
) -> InternalModel:
    """Returns EAD = α · EEPE, and M = 1 + ``later_area`` / ``first_year_area``.

    These are the discounted areas under effective EE in the first year, and under EE after it.
    Without exposure in the first year, EAD is zero and M is taken as 1.
    """
    maturity = 1 + later_area / first_year_area if first_year_area > 0 else 1.0
    ead = (alpha or parameters.alpha) * eepe
    return InternalModel(eepe, ead, maturity, min(maturity, parameters.longest_maturity))
