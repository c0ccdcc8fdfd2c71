"""The `capital` section."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from xva_cli.basel.counterparties import UNDESCRIBED, Counterparty
from xva_cli.basel.parameters import Parameters, parameters_with
from xva_cli.basel.terms import CapitalTerms, CvaCapital
from xva_cli.config.fields import Currency, Rate
from xva_cli.config.market.credit_names import CreditNames
from xva_cli.config.market.sections import CAPITAL_KEYS
from xva_cli.config.portfolio.set_table import AmountTable
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.document import Document
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles, decode
from xva_cli.inputs.sections import FileName, Section
from xva_cli.inputs.yaml_reader import read_yaml


def _form_of_shift(value: Any) -> str:
    if isinstance(value, dict):
        return "[mapping]"
    return "[word]" if isinstance(value, str) and value.isalpha() else "[number]"


_Word = Annotated[Literal["eu"], Tag("[word]")]
_Number = Annotated[Rate, Field(ge=0), Tag("[number]")]
_Shift = Annotated[
    _Word | _Number, Discriminator(lambda value: _form_of_shift(value).replace("mapping", "number"))
]
_Shifts = Annotated[
    _Word | _Number | Annotated[dict[Currency, _Shift], Tag("[mapping]")],
    Discriminator(_form_of_shift),
]


class CapitalSection(Section):
    """Regulatory capital: the choices that the rules leave, and the cost that turns KVA on."""

    cost: Annotated[Rate, Field(ge=0)] | None = None
    ratio: Annotated[Rate, Field(ge=0, le=1)] = CapitalTerms.ratio
    cva_capital: CvaCapital = CapitalTerms.cva_capital
    option_shift: _Shifts = "eu"
    alpha: Annotated[float, Field(gt=0, le=10)] | None = None
    parameters: FileName | None = None
    hedges: AmountTable | None = None


def build_capital(
    section: CapitalSection | None,
    names: CreditNames,
    currencies: tuple[str, ...],
    files: InputFiles,
    faults: Faults,
) -> CapitalTerms:
    """Returns the run's terms for capital, and records any faults."""
    parties = {
        name: _counterparty(names.terms(name)) for name in [*names.section.credit, *names.rows]
    }
    if section is None:  # even an empty section would take a small run's time to build
        return CapitalTerms(counterparties=parties)
    own = None
    with faults.at("capital", "parameters"):
        own = _own_parameters(section.parameters, files) if section.parameters else None
    shift = section.option_shift
    by_currency = shift if isinstance(shift, dict) else {}
    for currency in by_currency.keys() - set(currencies):
        with faults.at("capital", "option_shift", currency):
            raise InputError(unknown("currency", currency, currencies))
    terms = CapitalTerms(
        section.cost,
        section.ratio,
        section.cva_capital,
        "eu" if isinstance(shift, dict) else shift,
        by_currency,
        section.alpha,
        own,
        parties,
    )
    with faults.at("capital", "alpha"):
        if section.alpha and section.alpha < (least := terms.parameters.internal_model.least_alpha):
            raise InputError(f"an own estimate of alpha must be at least {least:g}")
    return terms


def _own_parameters(name: str, files: InputFiles) -> Parameters:
    return parameters_with(Document(name, read_yaml(decode(files.read(name), name), name)))


def _counterparty(terms: dict[str, Any]) -> Counterparty:
    stated = {key: terms[key] for key in CAPITAL_KEYS if key in terms}
    return Counterparty(
        **stated, missing=tuple(key for key in UNDESCRIBED.missing if key not in stated)
    )
