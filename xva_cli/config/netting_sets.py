"""The `netting_sets` section: counterparties, CSAs and their trades."""

from collections.abc import Collection, Sequence
from typing import Annotated, Literal

from pydantic import Field

from xva_cli.config.document import Faults
from xva_cli.config.fields import Amount, Lag, Name, Section
from xva_cli.config.trades import TradeSection
from xva_cli.engine.job import NettingSet
from xva_cli.errors import InputError, unknown
from xva_cli.margin.csa import Csa, InitialMargin, VariationMargin
from xva_cli.margin.simm import shipped_versions
from xva_cli.market.market import Market
from xva_cli.market.periods import Period

Shock = Annotated[float, Field(ge=1e-4, le=1)]


class VariationMarginSection(Section):
    threshold: Amount = 0.0
    mta: Amount = 0.0


class InitialMarginSection(Section):
    simm: Name | None = None
    delta: Literal["par", "zero"] = InitialMargin.delta
    sensitivities: Literal["bump"] = "bump"
    threshold: Amount = 0.0
    mta: Amount = 0.0
    sigma_shock: Shock = InitialMargin.sigma_shock
    eta_shock: Shock = InitialMargin.eta_shock
    black_shift: Annotated[float, Field(ge=0, le=1)] = InitialMargin.black_shift


class CsaSection(Section):
    mpor: Lag = Period(10, "BD")
    vm: VariationMarginSection = VariationMarginSection()
    im: InitialMarginSection | None = None


class NettingSetSection(Section):
    id: Name
    counterparty: Name
    csa: CsaSection | None = None
    trades: Annotated[tuple[TradeSection, ...], Field(min_length=1)]


def build_netting_sets(
    sections: Sequence[NettingSetSection], market: Market, names: Collection[str], faults: Faults
) -> tuple[NettingSet, ...]:
    """``names`` are those with a credit curve in the config, whether or not it could be built."""
    netting_sets, seen = [], set[str]()
    for number, section in enumerate(sections):
        here = ("netting_sets", number)
        with faults.at(*here, "id"):
            _claim(section.id, seen, "netting set")
        with faults.at(*here, "counterparty"):
            if section.counterparty not in names:
                raise InputError(unknown("credit name", section.counterparty, names))
        csa, trades, ids = None, [], set[str]()
        with faults.at(*here, "csa"):
            csa = _csa(section.csa, market) if section.csa else None
        for position, trade in enumerate(section.trades):
            with faults.at(*here, "trades", position):
                _claim(trade.id, ids, "trade in this netting set")
                trades.append(trade.resolve(market))
        netting_sets.append(NettingSet(section.id, section.counterparty, tuple(trades), csa))
    return tuple(netting_sets)


def _claim(name: str, taken: set[str], kind: str) -> None:
    if name in taken:
        raise InputError(f"another {kind} already has the id {name!r}")
    taken.add(name)


def _csa(section: CsaSection, market: Market) -> Csa:
    if section.mpor.years > 1:
        raise InputError(f"an mpor of {section.mpor} is longer than the limit of one year")
    variation = VariationMargin(section.vm.threshold, section.vm.mta)
    return Csa(section.mpor, variation, _initial_margin(section.im, market) if section.im else None)


def _initial_margin(section: InitialMarginSection, market: Market) -> InitialMargin:
    versions = shipped_versions()
    version = section.simm or list(versions)[-1]
    if version not in versions:
        raise InputError(unknown("SIMM version", version, versions))
    if market.usd_per_unit is None:
        raise InputError(f"SIMM's thresholds are in USD, so market.fx needs {market.currency}USD")
    return InitialMargin(
        versions[version],
        section.delta,
        section.threshold,
        section.mta,
        section.sigma_shock,
        section.eta_shock,
        section.black_shift,
    )
