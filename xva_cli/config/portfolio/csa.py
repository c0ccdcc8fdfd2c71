"""The `csa` section of a netting set."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, WrapValidator, model_validator

from xva_cli.config.fields import Amount, Currency, Lag, Length
from xva_cli.config.simm.parameters import load_simm_parameters
from xva_cli.errors import InputError, within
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
from xva_cli.trades.flows import Trade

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
        self, party: Literal["counterparty", "own"], opening: float | Literal["called"], rate: float
    ) -> Obligation:
        """Returns the terms on which ``party`` posts: an infinite threshold if it never does.

        ``rate`` converts the opening balance into the CSA's currency.
        """
        terms: PartySection = getattr(self, party) or PartySection()
        threshold = self.threshold if terms.threshold is None else terms.threshold
        return Obligation(
            threshold if self.posted_by in ("both", party) else math.inf,
            self.mta if terms.mta is None else terms.mta,
            None if opening == "called" else rate * opening,
        )


class VariationMarginSection(_MarginSection):
    """Variation margin: thresholds, minimum transfers, independent amount and opening balance."""

    independent_amount: Balance = 0.0
    opening_balance: OpeningBalance = 0.0


class InitialMarginSection(_MarginSection):
    """Initial margin under ISDA SIMM: its version, thresholds, and how sensitivities are found."""

    simm: Name | None = None
    parameters: FileName | None = None
    calculation_currency: Currency | None = None
    delta: Literal["par", "zero"] = InitialMargin.delta
    sensitivities: Literal["bump"] = "bump"
    opening_collected: OpeningAmount = 0.0
    opening_posted: OpeningAmount = 0.0
    sigma_shock: Shock = InitialMargin.sigma_shock
    eta_shock: Shock = InitialMargin.eta_shock
    black_shift: Annotated[float, Field(ge=0, le=1)] = InitialMargin.black_shift


class CsaSection(Section):
    """A credit support annex: the margin period of risk, and variation and initial margin."""

    currency: Currency | None = None
    collateral_currency: Currency | None = None
    balance_currency: Currency | None = None
    mpor: Lag = Period(10, "BD")
    flows_in_mpor: FlowsInMarginPeriod = Csa.flows_in_margin_period
    rules: Rules = Csa.rules
    call_frequency: Length | None = None
    illiquid: bool | None = None
    disputes: bool | None = None
    vm: VariationMarginSection = VariationMarginSection()
    im: InitialMarginSection | None = None


def build_csa(section: CsaSection, market: Market, files: InputFiles) -> Csa:
    """Builds a CSA from its section, with the SIMM parameters of any initial margin."""
    if section.mpor.years > 1:
        raise InputError(f"an mpor of {section.mpor} is longer than the limit of one year")
    if section.call_frequency and section.call_frequency.years > 1:
        raise InputError(f"a call_frequency of {section.call_frequency} is longer than one year")
    currency = _in_run("currency", section.currency or market.currency, market)
    cash = _collateral_currency(section, currency, market)
    _in_run("balance_currency", section.balance_currency or currency, market)
    rate = _balance_rate(section, market)
    terms = section.vm
    balance = terms.opening_balance
    held, posted = (
        (balance, balance) if balance == "called" else (max(balance, 0.0), max(-balance, 0.0))
    )
    variation = VariationMargin(
        terms.obligation("counterparty", held, rate),
        terms.obligation("own", posted, rate),
        terms.independent_amount,
    )
    return Csa(
        section.mpor,
        variation,
        _initial_margin(section.im, currency, rate, market, files) if section.im else None,
        section.flows_in_mpor,
        section.rules,
        _if_foreign(currency, market),
        _if_foreign(cash, market),
        None if section.balance_currency == currency else section.balance_currency,
        section.call_frequency or Csa.call_frequency,
        bool(section.illiquid),
        bool(section.disputes),
    )


def collateral_currency(section: CsaSection | None, market: Market) -> str:
    """Returns the currency whose overnight rate discounts a netting set with this CSA, or none."""
    if section is None:
        return market.currency
    currency = _in_run("currency", section.currency or market.currency, market)
    return _collateral_currency(section, currency, market)


def _in_run(key: str, currency: str, market: Market) -> str:
    """Returns the currency that a key names, or refuses one that the run lacks."""
    with within(f"{key} is {currency}"):
        return market.in_currency(currency).currency


def _if_foreign(currency: str, market: Market) -> str | None:
    return None if currency == market.currency else currency


def _collateral_currency(section: CsaSection, currency: str, market: Market) -> str:
    cash = _in_run("collateral_currency", section.collateral_currency or currency, market)
    try:
        market.under_collateral(cash)
    except InputError as error:
        if section.collateral_currency:
            raise
        raise InputError(f"{error}, or name other cash in collateral_currency") from None
    return cash


def _balance_rate(section: CsaSection, market: Market) -> float:
    """Returns today's price of the opening balances' currency in the CSA's."""
    home = market.in_currency(section.currency or market.currency)
    return home.fx_rate(section.balance_currency or home.currency)


def _initial_margin(
    section: InitialMarginSection, currency: str, rate: float, market: Market, files: InputFiles
) -> InitialMargin:
    parameters = load_simm_parameters(files, section.parameters, section.simm)
    if market.usd_per_unit is None:
        raise InputError(f"SIMM's thresholds are in USD, so market.fx needs {market.currency}USD")
    chosen = _in_run("im.calculation_currency", section.calculation_currency or currency, market)
    return InitialMargin(
        parameters,
        section.delta,
        section.obligation("counterparty", section.opening_collected, rate),
        section.obligation("own", section.opening_posted, rate),
        section.sigma_shock,
        section.eta_shock,
        section.black_shift,
        _if_foreign(chosen, market),
    )


def conversion_notes(name: str, section: CsaSection, market: Market) -> tuple[str, ...]:
    """Returns a note if the netting set ``name`` has balances in another currency than its CSA."""
    currency = section.currency or market.currency
    balances = [section.vm.opening_balance]
    if section.im:
        balances += [section.im.opening_collected, section.im.opening_posted]
    if section.balance_currency in (None, currency) or set(balances) <= {0, "called"}:
        return ()
    return (
        f"netting set {name!r}: its opening balances are in {section.balance_currency} and its CSA "
        f"is in {currency}, so they are converted at today's {section.balance_currency}{currency} "
        f"of {_balance_rate(section, market):.6g}",
    )


def check_fx_parameters(csa: Csa | None, trades: Sequence[Trade], market: Market) -> None:
    """Refuses SIMM parameters that do not cover the FX risk of these trades."""
    if not (csa and csa.initial and market.currencies):
        return
    chosen = csa.initial.calculation_currency or market.currency
    held = {name for trade in trades for name in trade.currencies(market.currency)}
    if risky := sorted(held - {chosen}):
        with within(f"the trades in {', '.join(risky)} have FX risk against {chosen}"):
            csa.initial.parameters.required_fx().delta_correlation(chosen, risky[0], risky[-1])
