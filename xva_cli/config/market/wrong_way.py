"""The key `wrong_way` of a credit name: its copula with a rate, and a jump in FX at default."""

import re
from typing import Annotated

from pydantic import AfterValidator

from xva_cli.config.fields import Currency, Ratio
from xva_cli.errors import InputError, within
from xva_cli.inputs.sections import Name, Section
from xva_cli.market.currencies import outside_run
from xva_cli.market.market import Market
from xva_cli.market.wrong_way import FxRate, WrongWay, ZeroRate
from xva_cli.periods import Period

_USUAL_TENOR = Period(10, "Y")
_LARGEST_JUMP = 1.0


def check_correlation(correlation: float) -> float:
    if not -1 < correlation < 1:
        raise InputError(
            f"{correlation:g} is not strictly between -1 and 1; write a decimal such as 0.5, or 50%"
        )
    return correlation


def check_jump(jump: float) -> float:
    if not -1 < jump <= _LARGEST_JUMP:
        raise InputError(
            f"this means {jump:.0%}, but a jump is above -100% and at most {_LARGEST_JUMP:.0%}; "
            "write a fall of 30% as -0.3, or -30%"
        )
    return jump


class WrongWaySection(Section):
    """A `correlation` of default with a `factor`, a `jump` of `jump_currency` at default, or both.

    The factor is a zero rate such as `USD 5Y`, or an FX rate such as `EURUSD`.
    """

    correlation: Annotated[Ratio, AfterValidator(check_correlation)] | None = None
    factor: Name | None = None
    jump: Annotated[Ratio, AfterValidator(check_jump)] | None = None
    jump_currency: Currency | None = None


def build_wrong_way(section: WrongWaySection, market: Market) -> WrongWay:
    """Returns the terms, once any row of a table has been laid under the section."""
    if section.factor and section.correlation is None:
        raise InputError("a factor needs a correlation")
    if section.jump_currency and section.jump is None:
        raise InputError("a jump_currency needs a jump, such as -0.3 for a fall of 30%")
    if section.jump and not section.jump_currency:
        raise InputError("a jump needs a jump_currency: the one whose value changes by that share")
    if section.correlation is None and section.jump is None:
        raise InputError("give a correlation, a jump, or both")
    with within("factor"):
        factor = _parse_factor(section.factor or market.currency, market.currency)
        _check_currencies(market, *factor.currencies)
    if section.jump_currency:
        with within("jump_currency"):
            _check_currencies(market, section.jump_currency)
            if not market.currencies:
                raise InputError(f"the run is in {market.currency} alone, so no FX rate can jump")
    return WrongWay(section.correlation or 0.0, factor, section.jump or 0.0, section.jump_currency)


def _parse_factor(text: str, run_currency: str) -> ZeroRate | FxRate:
    spelt = text.strip().upper()
    if pair := re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})", spelt):
        if pair[1] == pair[2]:
            raise InputError(f"{spelt} names one currency twice")
        return FxRate(pair[1], pair[2])
    rate = re.fullmatch(r"([A-Z]{3})?|(?:([A-Z]{3})[ _-]*)?((?:[0-9]+[DWMY])+)", spelt)
    if not (rate and spelt):
        raise InputError(
            f"{text!r:.60} is neither a zero rate such as {run_currency} 10Y, "
            "nor an FX rate such as EURUSD"
        )
    tenor = Period.parse(rate[3]) if rate[3] else _USUAL_TENOR
    if tenor.length == 0:
        raise InputError("a zero rate's tenor must be longer than zero")
    return ZeroRate(rate[1] or rate[2] or run_currency, tenor)


def _check_currencies(market: Market, *names: str) -> None:
    known = list(market.currencies) or [market.currency]
    for name in names:
        if name not in known:
            raise InputError(outside_run(name, known))
