"""The supervisory parameters as typed records. `parameters.yaml` has their values and sources."""

import functools
from importlib import resources
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from xva_cli.errors import InputError
from xva_cli.inputs.document import Document
from xva_cli.inputs.sections import Section, validate
from xva_cli.inputs.yaml_reader import read_yaml
from xva_cli.periods import Period

Sector: TypeAlias = Literal[
    "sovereign",
    "local_government",
    "financial",
    "industrial",
    "consumer",
    "technology",
    "health",
    "other",
]

CREDIT_BUCKETS = 7


def _correlation_matrix(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if {len(row) for row in rows} != {len(rows)}:
        raise InputError("should be a square matrix")
    matrix = np.array(rows)
    if (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
        raise InputError("should be symmetric, with 1 on its diagonal")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-12:
        raise InputError(f"is not a correlation matrix: it has the eigenvalue {lowest:.3f}")
    return rows


def _rising(tenors: tuple[Period, ...]) -> tuple[Period, ...]:
    years = [0.0, *(tenor.years for tenor in tenors)]
    if not tenors or any(tenor.unit == "BD" for tenor in tenors) or min(np.diff(years)) <= 0:
        raise InputError("should be rising periods, such as [1Y, 2Y, 5Y]")
    return tenors


_Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
_Rate: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
_Positive: TypeAlias = Annotated[float, Field(gt=0, le=100)]
_Days: TypeAlias = Annotated[int, Field(ge=1, le=366)]
_Shift: TypeAlias = Annotated[float, Field(ge=1e-6, le=0.1)]
_Matrix: TypeAlias = Annotated[tuple[tuple[_Share, ...], ...], AfterValidator(_correlation_matrix)]
_Tenor: TypeAlias = Annotated[Period, PlainValidator(lambda text: Period.parse(f"{text!s:.60}"))]
_Tenors: TypeAlias = Annotated[tuple[_Tenor, ...], AfterValidator(_rising)]


class MarginPeriodParameters(Section):
    """The least margin periods of risk, in business days."""

    daily_calls: _Days
    large_or_illiquid: _Days
    large_trade_count: Annotated[int, Field(ge=1)]
    dispute_multiple: Annotated[int, Field(ge=1, le=10)]


class SaCcrParameters(Section):
    """The parameters of the standardised approach for counterparty credit risk."""

    alpha: _Positive
    multiplier_floor: _Rate
    duration_rate: _Rate
    least_days: _Days
    margined_factor: _Positive
    rates_factor: _Rate
    rates_volatility: _Positive
    fx_factor: _Rate
    fx_volatility: _Positive
    basis_share: _Share
    bucket_bounds: tuple[_Positive, _Positive]
    adjacent_correlation: _Share
    distant_correlation: _Share
    eu_shift_threshold: _Rate

    @model_validator(mode="after")
    def _orders_its_buckets(self) -> Self:
        if self.bucket_bounds[0] >= self.bucket_bounds[1]:
            raise InputError("bucket_bounds should rise")
        near, far = self.adjacent_correlation, self.distant_correlation
        if 2 * near**2 > 1 + far:
            raise InputError("adjacent_correlation is too high for this distant_correlation")
        return self


class InternalModelParameters(Section):
    """The parameters of the internal model method."""

    alpha: _Positive
    least_alpha: _Positive
    longest_maturity: _Positive


class SectorParameters(Section):
    """A sector's bucket in SA-CVA, and its weights. Unrated names count as high yield."""

    bucket: Annotated[int, Field(ge=1, le=CREDIT_BUCKETS)]
    investment_grade: _Share
    high_yield: _Share


class BaCvaParameters(Section):
    """The parameters of the reduced basic approach for CVA risk."""

    scalar: _Positive
    correlation: _Share
    alpha: _Positive
    discount_rate: _Rate
    least_maturity: _Positive


class RiskClassParameters(Section):
    """A class of SA-CVA with one risk factor for each currency."""

    weight: Annotated[float, Field(ge=0, le=5)]
    shift: _Shift
    bucket_correlation: _Share


class RatesDeltaParameters(RiskClassParameters):
    """SA-CVA's rates delta: by tenor in the listed ``currencies``, and parallel in others."""

    currencies: tuple[Annotated[str, Field(pattern=r"^[A-Z]{3}$")], ...]
    tenors: _Tenors
    weights: tuple[_Share, ...]
    correlations: _Matrix

    @model_validator(mode="after")
    def _covers_its_tenors(self) -> Self:
        if not len(self.tenors) == len(self.weights) == len(self.correlations):
            raise InputError("weights and correlations need one entry for each tenor")
        return self


class CreditDeltaParameters(Section):
    """SA-CVA's counterparty spreads. The three kinds of correlation are multiplied."""

    tenors: _Tenors
    shift: _Shift
    other_tenor: _Share
    other_name: _Share
    related_name: _Share
    other_grade: _Share
    bucket_correlations: Annotated[
        _Matrix, Field(min_length=CREDIT_BUCKETS, max_length=CREDIT_BUCKETS)
    ]


class SaCvaParameters(Section):
    """The parameters of the standardised approach for CVA risk."""

    multiplier: _Positive
    hedging_disallowance: _Share
    rates_delta: RatesDeltaParameters
    rates_vega: RiskClassParameters
    fx_delta: RiskClassParameters
    fx_vega: RiskClassParameters
    credit_delta: CreditDeltaParameters


class Parameters(Section):
    """All supervisory parameters."""

    business_days_per_year: _Days
    assets_per_capital: _Positive
    margin_period: MarginPeriodParameters
    sa_ccr: SaCcrParameters
    internal_model: InternalModelParameters
    sectors: dict[Sector, SectorParameters]
    ba_cva: BaCvaParameters
    sa_cva: SaCvaParameters


@functools.cache
def shipped_parameters() -> Parameters:
    """Returns the parameters that come with the package."""
    return validate(Parameters, _shipped_document())


def parameters_with(changes: Document) -> Parameters:
    """Returns the shipped parameters, but for those that a user's own file states."""
    _fill(changes.root, _shipped_document().root)
    return validate(Parameters, changes)


def _shipped_document() -> Document:
    name = "parameters.yaml"
    text = resources.files(__package__).joinpath(name).read_text("utf-8")
    return Document(name, read_yaml(text, name))


def _fill(stated: Any, shipped: Any) -> None:
    """Adds the keys of ``shipped`` that ``stated`` lacks, at every depth."""
    if isinstance(stated, dict) and isinstance(shipped, dict):
        for key, value in shipped.items():
            if key in stated:
                _fill(stated[key], value)
            else:
                stated[key] = value
