"""The `model` section, and the model files that it may name."""

from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from xva_cli.config.fields import Currency, Date, When
from xva_cli.errors import InputError
from xva_cli.inputs.document import Document
from xva_cli.inputs.files import InputFiles, decode
from xva_cli.inputs.sections import FileName, Section, validate
from xva_cli.inputs.yaml_reader import read_yaml
from xva_cli.models.calibration import CONSTANTS
from xva_cli.models.g2 import G2
from xva_cli.periods import resolve_date

MODEL_FORMAT, MODEL_FORMAT_VERSION = "xva-model", 1

MeanReversion = Annotated[float, Field(ge=0, le=20)]
Volatility = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Multiplier = Annotated[float, Field(ge=0, le=10)]


class ModelSection(Section):
    """The G2++ model: a model `file`, or the parameters themselves.

    `a` and `b` are the two factors' mean reversions, `sigma` and `eta` their volatilities, and
    `rho` their correlation. `gamma` maps a period or a date to the multiplier of both volatilities
    up to it.
    """

    file: FileName | None = None
    a: MeanReversion | None = None
    sigma: Volatility | None = None
    b: MeanReversion | None = None
    eta: Volatility | None = None
    rho: Correlation | None = None
    gamma: dict[When, Multiplier] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = [name for name in (*CONSTANTS, "gamma") if getattr(self, name) is not None]
        if self.file and given:
            raise InputError(f"give either file or parameters, not file and {', '.join(given)}")
        if not self.file and (missing := [name for name in CONSTANTS if name not in given]):
            raise InputError(f"without a file, these keys are required: {', '.join(missing)}")
        return self


class _ModelFile(Section):
    """The keys of a model file. Periods in its `gamma` count from its own valuation date."""

    format: str
    format_version: int
    valuation_date: Date
    currency: Currency
    model: ModelSection
    fit: dict[str, Any] = {}  # for people to read; no figure depends on it


def build_model(section: ModelSection, today: date, currency: str, files: InputFiles) -> G2:
    """Returns the G2++ model that the section states, or that its file holds."""
    if section.file:
        return load_model(files, section.file, today, currency)
    return _from_parameters(section, today, today)


def load_model(files: InputFiles, name: str, today: date, currency: str) -> G2:
    """Reads a model file as seen on ``today``. The steps of the multiplier Γ keep their dates."""
    document = Document(name, read_yaml(decode(files.read(name), name), name))
    header = document.root if isinstance(document.root, dict) else {}
    if header.get("format") != MODEL_FORMAT:
        raise InputError(f"{name} is not a model file: it lacks `format: {MODEL_FORMAT}`")
    if (version := header.get("format_version")) != str(MODEL_FORMAT_VERSION):
        raise InputError(
            f"{name} has format_version {version!s:.20}, but this release reads version "
            f"{MODEL_FORMAT_VERSION}"
        )
    stored = validate(_ModelFile, document)
    if stored.model.file:
        raise InputError(f"{name} should hold the parameters, not name another file")
    if stored.currency != currency:
        raise InputError(f"{name} is a model for {stored.currency}, but the run is in {currency}")
    return _from_parameters(stored.model, stored.valuation_date, today)


def _from_parameters(section: ModelSection, stated_on: date, today: date) -> G2:
    steps = sorted(
        ((resolve_date(until, stated_on) - today).days, multiplier)
        for until, multiplier in (section.gamma or {}).items()
    )
    if len({day for day, _ in steps}) < len(steps):
        raise InputError("two steps of gamma end on the same date")
    # Steps that have already ended no longer matter, but the last one always continues.
    gamma = [step for step in steps if step[0] > 0] or [(1, last) for _, last in steps[-1:]]
    return G2(**{name: getattr(section, name) for name in CONSTANTS}, gamma=tuple(gamma))


def model_parameters(model: G2, today: date) -> dict[str, Any]:
    """Returns ``model`` as the keys of a `model` section."""
    gamma = {str(today + timedelta(day)): step for day, step in model.gamma}
    return {**{name: getattr(model, name) for name in CONSTANTS}, "gamma": gamma}
