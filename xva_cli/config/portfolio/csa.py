"""The `csa` section of a netting set."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, WrapValidator, model_validator

from xva_cli.config.fields import Amount, Lag
from xva_cli.config.simm.parameters import load_simm_parameters
from xva_cli.errors import InputError
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.sections import FileName, Name, Section, explain
from xva_cli.margin.csa import (
    Csa,
    FlowsInMarginPeriod,
    InitialMargin,
    Obligation,
    Rules,
    VariationMargin,
)
from xva_cli.market.market import Market
from xva_cli.periods import Period

Shock = Annotated[float, Field(ge=1e-4, le=1)]
Balance = Annotated[float, Field(ge=-1e18, le=1e18)]


def _one_fault(value: Any, validate: Any) -> Any:
    """Validates an amount or `called` with one message, where pydantic would give one for each."""
    try:
        return validate(value)
    except ValidationError as error:
        raise InputError(f"{explain(error.errors()[0], {})}; or write called") from None


OpeningBalance = Annotated[Balance | Literal["called"], WrapValidator(_one_fault)]
OpeningAmount = Annotated[Amount | Literal["called"], WrapValidator(_one_fault)]


class PartySection(Section):
    """One party's own threshold and minimum transfer, where they differ from the shared ones."""

    threshold: Amount | None = None
    mta: Amount | None = None


class _MarginSection(Section):
    """The keys that variation margin and initial margin share."""

    threshold: Amount = 0.0
    mta: Amount = 0.0
    posted_by: Literal["both", "counterparty", "own"] = "both"
    counterparty: PartySection | None = None
    own: PartySection | None = None

    @model_validator(mode="after")
    def _thresholds_apply(self) -> Self:
        for party, terms in (("counterparty", self.counterparty), ("own", self.own)):
            if self.posted_by not in ("both", party) and terms and terms.threshold is not None:
                raise InputError(
                    f"{party}.threshold has no effect with posted_by: {self.posted_by}"
                )
        return self

    def obligation(
        self, party: Literal["counterparty", "own"], opening: float | Literal["called"]
    ) -> Obligation:
        """Returns the terms on which ``party`` posts: an infinite threshold if it never does."""
        terms: PartySection = getattr(self, party) or PartySection()
        threshold = self.threshold if terms.threshold is None else terms.threshold
        return Obligation(
            threshold if self.posted_by in ("both", party) else math.inf,
            self.mta if terms.mta is None else terms.mta,
            None if opening == "called" else opening,
        )


class VariationMarginSection(_MarginSection):
    """Variation margin: thresholds, minimum transfers, independent amount and opening balance."""

    independent_amount: Balance = 0.0
    opening_balance: OpeningBalance = 0.0


class InitialMarginSection(_MarginSection):
    """Initial margin under ISDA SIMM: its version, thresholds, and how sensitivities are found."""

    simm: Name | None = None
    parameters: FileName | None = None
    delta: Literal["par", "zero"] = InitialMargin.delta
    sensitivities: Literal["bump"] = "bump"
    opening_collected: OpeningAmount = 0.0
    opening_posted: OpeningAmount = 0.0
    sigma_shock: Shock = InitialMargin.sigma_shock
    eta_shock: Shock = InitialMargin.eta_shock
    black_shift: Annotated[float, Field(ge=0, le=1)] = InitialMargin.black_shift


class CsaSection(Section):
    """A credit support annex: the margin period of risk, and variation and initial margin."""

    mpor: Lag = Period(10, "BD")
    flows_in_mpor: FlowsInMarginPeriod = Csa.flows_in_margin_period
    rules: Rules = Csa.rules
    vm: VariationMarginSection = VariationMarginSection()
    im: InitialMarginSection | None = None


def build_csa(section: CsaSection, market: Market, files: InputFiles) -> Csa:
    """Builds a CSA from its section, with the SIMM parameters of any initial margin."""
    if section.mpor.years > 1:
        raise InputError(f"an mpor of {section.mpor} is longer than the limit of one year")
    terms = section.vm
    balance = terms.opening_balance
    variation = VariationMargin(
        terms.obligation("counterparty", balance if balance == "called" else max(balance, 0.0)),
        terms.obligation("own", balance if balance == "called" else max(-balance, 0.0)),
        terms.independent_amount,
    )
    initial = _initial_margin(section.im, market, files) if section.im else None
    return Csa(section.mpor, variation, initial, section.flows_in_mpor, section.rules)


def _initial_margin(
    section: InitialMarginSection, market: Market, files: InputFiles
) -> InitialMargin:
    parameters = load_simm_parameters(files, section.parameters, section.simm)
    if market.usd_per_unit is None:
        raise InputError(f"SIMM's thresholds are in USD, so market.fx needs {market.currency}USD")
    return InitialMargin(
        parameters,
        section.delta,
        section.obligation("counterparty", section.opening_collected),
        section.obligation("own", section.opening_posted),
        section.sigma_shock,
        section.eta_shock,
        section.black_shift,
    )
