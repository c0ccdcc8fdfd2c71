"""xva's config and trade file for a benchmark case. What is not stated is at its default."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml

from benchmarks import ROOT, cases, currency_cases
from benchmarks.cases import Trade
from benchmarks.currency_cases import Currency, Terms
from benchmarks.ore.market import normal_vols


@dataclass(frozen=True)
class Book:
    """Netting sets of trades, and the keys of a config that give their market and model."""

    settings: Terms
    netting_sets: Sequence[Sequence[Terms]]
    scheme: str  # none, vm or im
    files: Mapping[str, str] = field(default_factory=dict)  # further tables, by name

    def write(self, folder: Path) -> Path:
        for name, text in self.files.items():
            (folder / name).write_text(text)
        rows = [
            {"netting_set": f"set{number}", "id": position, **_columns(trade)}
            for number, trades in enumerate(self.netting_sets)
            for position, trade in enumerate(trades)
        ]
        with (folder / "trades.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)

        csa = {"mpor": cases.MARGIN_PERIOD, **({"im": {}} if self.scheme == "im" else {})}
        config = self.settings | {
            "currency": "EUR",
            "own_credit": "bank",
            "simulation": {"paths": cases.PATHS},
            "output": {"cube": "none"},
            "trades": {"file": "trades.csv"},
            "netting_sets": [
                {"id": f"set{number}", "counterparty": "counterparty"}
                | ({} if self.scheme == "none" else {"csa": csa})
                for number in range(len(self.netting_sets))
            ],
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        return folder / "config.yaml"


def _columns(trade: Terms) -> Terms:
    columns: Terms = {}
    for key, value in trade.items():
        if isinstance(value, dict):
            columns |= {f"{key}.{term}": each for term, each in value.items()}
        else:
            columns[key] = value
    return columns


def case_trades(case: str, count: int = 100) -> list[Trade]:
    return cases.make_trades(case, count, *cases.load_curves())


def case_book(case: str) -> Book:
    """One of the cases that are compared with ORE."""
    if case == "currencies":
        return _peer_book()
    if case == "sets":
        return euro_book(cases.netting_sets(), cases.scheme_of(case))
    book = euro_book([case_trades(case)], cases.scheme_of(case))
    return _with_one_fitted_factor(book) if case == "sensi" else book


def _with_one_fitted_factor(book: Book) -> Book:
    """The peer's model: its steps of volatility are fitted, and all else is fixed."""
    quoted = normal_vols(cases.load_curves()[0])
    swaptions = cases.coterminals(30)
    lines = [",".join(["expiry", *(f"{term}Y" for _, term in swaptions)])]
    for expiry, term in swaptions:
        smile = sorted((tenor, vol) for (each, tenor), vol in quoted.items() if each == expiry)
        cell = f"{np.interp(term, *np.transpose(smile)):.10f}"
        lines.append(",".join([f"{expiry}Y", *(cell * (each == term) for _, each in swaptions)]))
    fixed = {"a": cases.MEAN_REVERSION, "sigma": cases.FIRST_VOLATILITY, "b": 1, "eta": 0, "rho": 0}
    table = {"file": "swaptions.csv", "index": "EURIBOR6M", "kind": "normal_volatility"}
    settings = {key: value for key, value in book.settings.items() if key != "model"} | {
        "swaptions": {"coterminal": table | {"unit": "decimal"}},
        "calibration": {"bounds": {name: [value, value] for name, value in fixed.items()}},
    }
    return replace(book, settings=settings, files={"swaptions.csv": "\n".join(lines)})


def euro_book(netting_sets: Sequence[Sequence[Trade]], scheme: str) -> Book:
    fixing = cases.past_fixing(cases.load_curves()[1])
    credit = {"file": str(cases.MARKET / "cds.csv"), "recovery": cases.RECOVERY}
    settings = {
        "valuation_date": cases.TODAY,
        "market": {
            "discount_curve": "EONIA",
            "curves": {
                "EONIA": {"file": str(cases.MARKET / "discount_eonia.csv")},
                "EURIBOR6M": {"file": str(cases.MARKET / "forward_euribor6m.csv")},
            },
            "indices": {"EURIBOR6M": {"fixed_day_count": "30E/360"}},  # as the peer has it
            "fixings": {
                "EURIBOR6M": {"rows": [{"date": day, "rate": fixing} for day in cases.PAST_FIXINGS]}
            },
            "credit": {
                name: {**credit, "column": f"{name}_bp"} for name in ("bank", "counterparty")
            },
            "funding": {"borrowing": {"spread": cases.FUNDING_SPREAD}},
            "fx": {"EURUSD": 1.145},
        },
        "model": {"file": str(ROOT / "configs" / "paper" / "models" / "p.yaml")},
    }
    return Book(settings, [list(map(_terms, trades)) for trades in netting_sets], scheme)


def _terms(trade: Trade) -> Terms:
    terms = {"notional": cases.NOTIONAL, "index": "EURIBOR6M", "start": trade.start}
    terms |= {"tenor": f"{trade.term}Y"}
    if trade.is_cap:
        return {"type": "cap", **terms, "strike": trade.rate}
    terms |= {"side": "payer" if trade.payer else "receiver"}
    if trade.expiry is None:
        return {"type": "swap", **terms, "fixed_rate": trade.rate}
    if trade.is_bermudan:
        terms |= {"exercise": "bermudan"}
    return {"type": "swaption", **terms, "expiry": trade.expiry, "strike": trade.rate}


def _peer_book() -> Book:
    currencies = currency_cases.PEER_CURRENCIES
    settings = _joint_settings(currencies, {"b": 1, "eta": 0, "rho": 0}, {"spot_days": 0})
    settings["correlations"] = currency_cases.PEER_CORRELATIONS
    settings["market"]["indices"] = {each.index: {"calendar": "NONE"} for each in currencies}
    return Book(settings, [currency_cases.peer_book()], "none")


def mixed_book(trades: int, currency_count: int) -> Book:
    """One netting set with VM and IM, in the first so many currencies."""
    currencies = currency_cases.CURRENCIES[:currency_count]
    settings = _joint_settings(currencies, {"b": 0.5, "eta": 0.009, "rho": -0.6}, {})
    settings["market"]["funding"] = {"borrowing": {"spread": cases.FUNDING_SPREAD}}
    if currency_count > 1:
        settings["correlations"] = currency_cases.mixed_correlations(currencies)
    return Book(settings, [currency_cases.mixed_book(trades, currencies)], "im")


def _joint_settings(currencies: Sequence[Currency], second_factor: Terms, spot: Terms) -> Terms:
    def model(currency: Currency) -> Terms:
        return {"a": currency.reversion, "sigma": currency.volatility, **second_factor}

    def rows(rates: list[float]) -> list[Terms]:
        beyond = currency_cases.years_after(currency_cases.TODAY, 31)  # past the longest trade
        points = [*zip(currency_cases.PILLARS, rates, strict=True), (beyond, rates[-1])]
        return [{"date": day, "zero_rate": rate} for day, rate in points]

    own, *foreign = currencies
    curves = {name: rates for each in currencies for name, rates in each.curves.items()}
    further = {
        each.code: spot
        | {"discount_curve": each.discount_curve, "model": model(each)}
        | {"fx_volatility": each.fx_steps}
        for each in foreign
    }
    return {
        "valuation_date": currency_cases.TODAY,
        "market": {
            "discount_curve": own.discount_curve,
            "curves": {name: {"rows": rows(rates)} for name, rates in curves.items()},
            "credit": {
                name: {"recovery": cases.RECOVERY, "rows": [{"days": 36500, "hazard_rate": rate}]}
                for name, rate in currency_cases.HAZARD_RATES.items()
            },
            # SIMM's thresholds are in USD, so every book needs that price.
            "fx": {each.pair: each.spot for each in (currency_cases.USD, *foreign)},
        },
        "model": model(own),
        **({"currencies": further} if further else {}),
    }
