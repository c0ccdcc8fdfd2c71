"""Each trade's value today, its par rate and its payments. Nothing is simulated."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xva_cli.batch.fitting import accepted_model
from xva_cli.config.load import Config
from xva_cli.config.market.build import build_market
from xva_cli.config.portfolio.cross_currency_swaps import CrossCurrencySwapSection
from xva_cli.config.portfolio.csa import collateral_currency
from xva_cli.config.portfolio.fx_trades import DealTrade, FxTrade
from xva_cli.config.portfolio.netting_sets import read_bookings, resolve_bookings
from xva_cli.config.portfolio.swaps import SwapSection
from xva_cli.config.portfolio.trade_bases import SwapTrade, WithLegs
from xva_cli.config.portfolio.trades import (
    AnyTrade,
    BasisSwapSection,
    CapFloorSection,
    FraSection,
)
from xva_cli.config.stated_model import StatedModel
from xva_cli.errors import CheckError, InputError, unknown
from xva_cli.files.rows import Column, Row, Rows, columns, grouped
from xva_cli.files.text import money
from xva_cli.inputs import progress
from xva_cli.inputs.faults import Fault, Faults
from xva_cli.market.market import Market
from xva_cli.models.bonds import present_values
from xva_cli.models.joint import JointModel
from xva_cli.models.prices import trade_values
from xva_cli.studies.prices.cashflows import (
    PRICE,
    RATE,
    cashflow_columns,
    cashflow_rows,
    in_run_currency,
    option_values,
)
from xva_cli.studies.prices.conventions import convention_columns, convention_rows
from xva_cli.studies.prices.fx import deal_rates, fx_cashflow_rows, has_fx_convexity, swap_rates
from xva_cli.studies.study import Study
from xva_cli.trades.book_warnings import distinct_warnings
from xva_cli.trades.coupons import to_flows
from xva_cli.trades.flows import Trade

_BookedTrades = dict[str, list[tuple[AnyTrade, Trade]]]  # by netting set

_TERM_COLUMNS = [
    *columns("netting_set trade type status last_payment quoted"),
    *columns("rate par_rate", "1", RATE),
]
_FX_COLUMNS = [
    Column("pair"),
    *columns("agreed_rate forward", "", PRICE),
    Column("currency"),
    Column("npv_in_currency", "", money),
]
_NPV = Column("npv", "currency")


def prices_study(
    config: Config, only: Sequence[str] = (), *, cashflows: bool = False, conventions: bool = False
) -> Study:
    """Prices each trade today, in the netting sets that ``only`` names or else in all."""
    market, book, collateral = _read_book(config, only)
    several = bool(market.currencies)
    trades = {name: [trade for _, trade in pairs] for name, pairs in book.items()}
    model, doubts = _model(config, market, itertools.chain(*trades.values()))
    warnings = [*market.warnings, *config.tables.warnings, *doubts, *distinct_warnings(trades)]
    rows: list[Row] = []
    payments: list[Row] = []
    legs: list[Row] = []
    for name, pairs in book.items():
        pricer = _Pricer(market, market.under_collateral(collateral[name]), model)
        for terms, trade in pairs:
            keys = {"netting_set": name, "trade": trade.id}
            rows.append({**keys, **pricer.trade_row(terms, trade)})
            if cashflows:
                payments += [{**keys, **row} for row in pricer.payment_rows(terms, trade)]
            if conventions:
                legs += [{**keys, **row} for row in convention_rows(terms, market)]
    listings = {}
    if conventions:
        listed = convention_columns(several_currencies=several)
        listings["conventions"] = Rows(listed, legs, "Conventions")
    if cashflows:
        listed = cashflow_columns(several_currencies=several)
        listings["cashflows"] = Rows(listed, payments, "Cash flows")
    members = grouped(rows, "netting_set")
    labels = columns("netting_set collateral" if several else "netting_set")
    totals = [
        {
            "netting_set": name,
            **({"collateral": collateral[name]} if several else {}),
            **_total(members.get((name,), [])),
        }
        for name in book
    ]
    title = f"Values on {market.today}, in {market.currency}"
    total = _total(rows)
    printed = [*totals, {"netting_set": "Total", "collateral": None, **total}]
    notes = ["par_rate leaves out premiums and fees. For an option it is the at-the-money strike."]
    if several:
        notes.append(f"npv and pv are in {market.currency}, and other amounts in their currency.")
    return Study(
        "prices",
        {
            **listings,
            "trades": Rows([*_TERM_COLUMNS, *(_FX_COLUMNS if several else ()), _NPV], rows, title),
            "netting_sets": Rows([*labels, *columns("trades matured"), _NPV], totals, "", printed),
        },
        {"valuation_date": str(market.today), "currency": market.currency, "npv": total["npv"]},
        notes,
        warnings=warnings,
    )


def _read_book(config: Config, only: Sequence[str]) -> tuple[Market, _BookedTrades, dict[str, str]]:
    """Returns the market, and each netting set's trades and the currency of its collateral."""
    settings = config.settings
    faults = Faults(config.document, [*config.tables.set_faults])
    faults.check()
    rates = settings.market.model_copy(update={"credit": {}, "funding": None})
    market = build_market(
        rates,
        settings.valuation_date,
        settings.currency,
        config.files,
        faults,
        currencies=settings.currencies,
    )
    market = replace(market, warnings=(*settings.placeholder_warnings, *market.warnings))
    with faults.at("netting_sets"):
        if not settings.netting_sets:
            raise InputError("this key is required")
    bookings = read_bookings(settings.netting_sets, settings.trades, config.files, faults)
    for name in (name for name in only if name not in bookings):
        faults.records.append(Fault(f"--netting-set: {unknown('netting set', name, bookings)}"))
    chosen = {name: booked for name, booked in bookings.items() if not only or name in only}
    trades = {
        name: resolve_bookings(booked, market, faults.records)
        for name, booked in progress.resolving(chosen.items(), chosen.values())
    }
    collateral = dict.fromkeys(chosen, market.currency)
    for number, section in enumerate(settings.netting_sets):
        if section.id in chosen:
            with faults.at("netting_sets", number, "csa"):
                collateral[section.id] = collateral_currency(section.csa, market)
    faults.check()
    book = {
        name: [(item.terms, trade) for item, trade in zip(bookings[name], resolved, strict=True)]
        for name, resolved in trades.items()
    }
    return market, book, collateral


def _model(config: Config, market: Market, trades: Iterable[Trade]) -> tuple[JointModel, list[str]]:
    """Returns the model that a run would use and any warnings, unless no value depends on it."""
    settings = config.settings
    reason = next(filter(None, map(need_of_model, trades)), None)
    if reason is None:
        return StatedModel(settings.currency_names).joint(), []
    faults = Faults(config.document)
    with faults.at("model"):
        if not (settings.model or settings.calibration):
            raise InputError(f"this key is required, since {reason}")
    faults.check()
    return accepted_model(config, market)


def need_of_model(trade: Trade) -> str | None:
    """Returns why a trade's value today depends on the model, if it does."""
    if trade.has_option:
        return f"trade {trade.id} is an option"
    if has_fx_convexity(trade):
        return f"trade {trade.id} pays a future FX fixing on other days than its spot date"
    return None


@dataclass(frozen=True)
class _Pricer:
    """Values trades that were resolved on ``market``, as a netting set's collateral discounts."""

    market: Market
    discounting: Market
    model: JointModel

    def trade_row(self, terms: AnyTrade, trade: Trade) -> Row:
        if isinstance(terms, FxTrade):
            currency = terms.currency or terms.currency_pair(self.market)[1]
            npv = trade_values([trade], self.discounting, self.model).item()
            own = npv / self.discounting.fx_rate(currency)
        else:
            home = terms.own_market(self.discounting)
            own = math.fsum([trade.flows.present_value(home), *self._options(trade, home)])
            currency, npv = home.currency, own * self.discounting.fx_rate(home.currency)
        if not math.isfinite(npv):
            raise CheckError(f"the value of trade {trade.id} is not finite; check the model")
        row = _description(terms, trade, own, terms.own_market(self.discounting))
        if not self.market.currencies:
            return {**row, "npv": npv}
        rates: Row = {}
        if isinstance(terms, DealTrade):
            rates = deal_rates(terms, self.market)
        elif isinstance(terms, CrossCurrencySwapSection):
            rates = swap_rates(terms, self.market, self.discounting, self.model)
        blank = dict.fromkeys(column.name for column in _FX_COLUMNS)
        return {**row, **blank, **rates, "currency": currency, "npv_in_currency": own, "npv": npv}

    def payment_rows(self, terms: AnyTrade, trade: Trade) -> Iterator[Row]:
        if isinstance(terms, FxTrade):
            yield from fx_cashflow_rows(terms.fx_parts(self.market), self.discounting, self.model)
        home = terms.own_market(self.discounting)
        values = self._options(trade, home)
        for row in cashflow_rows(terms, values, terms.own_market(self.market), home):
            several = self.market.currencies
            yield in_run_currency(row, home.currency, self.discounting) if several else row

    def _options(self, trade: Trade, home: Market) -> list[float]:
        """Returns the present value of each of its `rate_options`."""
        model = self.model[home.currency].rates
        bermudans = [Trade(trade.id, bermudans=(item,)) for item in trade.bermudans]
        values = present_values(bermudans, home, model).tolist() if bermudans else []
        return [*option_values(trade.options, home, model), *values]


def _description(terms: AnyTrade, trade: Trade, npv: float, market: Market) -> Row:
    days = trade.payment_days()
    return {
        "type": terms.type,
        "status": "live" if len(days) else "matured",
        "last_payment": str(market.date(days.max())) if len(days) else None,
        "quoted": terms.quoted,
        "rate": getattr(terms, terms.quoted) if terms.quoted else None,
        "par_rate": _par_rate(terms, trade, npv, market),
    }


def _par_rate(terms: AnyTrade, trade: Trade, npv: float, market: Market) -> float | None:
    """Returns the rate, spread or strike at which the product or its underlying is worth zero.

    There is none where that rate steps, compounds or is capped, or while a swap may be cancelled.
    """
    if terms.quoted is None or not isinstance(terms, WithLegs | FraSection):
        return None
    if isinstance(terms, FraSection):
        return next((coupon.index_rate for coupon in terms.parts(market).coupons), None)
    leg = terms.all_legs(market)[-1 if isinstance(terms, BasisSwapSection) else 0]
    if not leg.linear_in_rate or (isinstance(terms, CapFloorSection) and leg.gearing != 1):
        return None
    if isinstance(terms, SwapSection) and terms.cancellable_by and trade.rate_options:
        return None
    if trade.rate_options and not isinstance(terms, SwapTrade):
        parts = [(option.quantity, option.underlying) for option in trade.rate_options]
        value = sum(quantity * flows.present_value(market) for quantity, flows in parts)
        annuity = sum(quantity * flows.annuity(market) for quantity, flows in parts)
    else:
        value = npv - to_flows(terms.extras(market), market).present_value(market)
        flows = trade.flows
        if isinstance(terms, BasisSwapSection) and not trade.matured:
            spread = replace(leg, index=None, zero_coupon=False)
            flows = to_flows([spread.coupon(period, market) for period in leg.periods()], market)
        annuity = flows.annuity(market)
    return float(getattr(terms, terms.quoted) - value / annuity) if annuity else None


def _total(rows: Sequence[Mapping[str, Any]]) -> Row:
    return {
        "trades": len(rows),
        "matured": sum(row["status"] == "matured" for row in rows),
        "npv": math.fsum(row["npv"] for row in rows),
    }
