"""ORE's input files for the book in three currencies.

Each currency has one LGM factor with Hull-White parameters, which is G2++ with `eta` at 0. Exchange
rates are lognormal. Nothing is calibrated, so ORE and xva simulate the same model.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from benchmarks.cases import RECOVERY
from benchmarks.currency_cases import (
    HAZARD_RATES,
    PEER_CORRELATIONS,
    PEER_CURRENCIES,
    PILLARS,
    TODAY,
    Currency,
    Terms,
    year_fraction,
)
from benchmarks.ore.elements import each, tag
from benchmarks.ore.market import CDS_CONVENTION, default_curve, swaption_surface, yield_curve
from benchmarks.ore.simulation import grid_xml, lgm_xml, model_xml
from benchmarks.ore.trades import Schedule, booked, leg_xml

FOREIGN = PEER_CURRENCIES[1:]
CODES = [currency.code for currency in PEER_CURRENCIES]
NAMES = {"counterparty": "CPTY", "bank": "BANK"}
DAY_COUNTS = {"ACT/360": "A360", "ACT/365F": "A365F"}
# The model's builder asks for volatility surfaces, though it reads no figure from them.
IDLE_YEARS = [1, 9]
IDLE_TENORS = "1Y,9Y"

# Settings that trade speed against accuracy, chosen in favour of speed.
CURVE_TENORS = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y,12Y,15Y"
REGRESSION_ORDER = 2


def _index(code: str) -> str:
    """An overnight index of our own making, as ORE's presets come with holidays."""
    return f"{code}-DAILY"


def _swap_indices(code: str) -> tuple[str, str]:
    return f"{code}-CMS-1Y", f"{code}-CMS-30Y"


@dataclass
class _Market:
    """Collects the parts of ORE's market files, each under the name of its XML section."""

    quotes: dict[str, float] = field(default_factory=dict)
    conventions: str = ""
    curves: defaultdict[str, str] = field(default_factory=lambda: defaultdict(str))
    uses: defaultdict[str, str] = field(default_factory=lambda: defaultdict(str))

    def add_rates(self, currency: Currency) -> None:
        code, index = currency.code, _index(currency.code)
        for name, rates in currency.curves.items():
            keys = [f"ZERO/RATE/{code}/{name}/A365/{day}" for day in PILLARS]
            self.quotes.update(zip(keys, rates, strict=True))
            self.curves["YieldCurves"] += yield_curve(name, code, "Zero", keys)
        discount = f"Yield/{code}/{currency.discount_curve}"
        self.uses["DiscountingCurves"] += tag(f'DiscountingCurve currency="{code}"', discount)
        forward = f"Yield/{code}/{currency.index}"
        self.uses["IndexForwardingCurves"] += tag(f'Index name="{index}"', forward)
        self.conventions += tag(
            "OvernightIndex",
            Id=index,
            FixingCalendar="NullCalendar",
            DayCounter=DAY_COUNTS[currency.day_count],
            SettlementDays=0,
        )

    def add_swaptions(self, code: str) -> None:
        index, swap = _index(code), f"{code}-OIS"
        self.conventions += tag("OIS", Id=swap, SpotLag=0, Index=index, FixedDayCounter="A360")
        for name in _swap_indices(code):
            self.conventions += tag("SwapIndex", Id=name, Conventions=swap)
            self.uses["SwapIndexCurves"] += tag(f'SwapIndex name="{name}"', Discounting=index)
        for expiry in IDLE_YEARS:
            for term in IDLE_YEARS:
                self.quotes[f"SWAPTION/RATE_NVOL/{code}/{expiry}Y/{term}Y/ATM"] = 0.01
        surface = swaption_surface(code, IDLE_YEARS, IDLE_YEARS, _swap_indices(code))
        self.curves["SwaptionVolatilities"] += surface
        self.uses["SwaptionVolatilities"] += tag(
            f'SwaptionVolatility key="{code}"', f"SwaptionVolatility/{code}/{code}"
        )

    def add_fx(self, currency: Currency) -> None:
        code, spot = currency.code, f"FX/{currency.code}/EUR"
        self.quotes[f"FX/RATE/{code}/EUR"] = currency.spot
        self.uses["FxSpots"] += tag(f'FxSpot pair="{currency.pair}"', spot)
        self.conventions += tag(
            "FX",
            Id=f"{code}-EUR-FX",
            SpotDays=0,
            SourceCurrency=code,
            TargetCurrency="EUR",
            PointsFactor=10_000,
            AdvanceCalendar="NullCalendar",
        )
        for expiry in IDLE_YEARS:
            self.quotes[f"FX_OPTION/RATE_LNVOL/{code}/EUR/{expiry}Y/ATM"] = 0.1
        self.curves["FXVolatilities"] += tag(
            "FXVolatility",
            CurveId=code,
            CurveDescription="",
            Dimension="ATM",
            Expiries=IDLE_TENORS,
            FXSpotID=spot,
        )
        self.uses["FxVolatilities"] += tag(
            f'FxVolatility pair="{currency.pair}"', f"FXVolatility/{code}/EUR/{code}"
        )

    def add_credit(self, name: str, hazard_rate: float) -> None:
        key = f"HAZARD_RATE/RATE/{name}/SR/EUR/30Y"
        self.quotes |= {key: hazard_rate, f"RECOVERY_RATE/RATE/{name}/SR/EUR": RECOVERY}
        self.curves["DefaultCurves"] += default_curve(name, "HazardRate", [key])
        self.uses["DefaultCurves"] += tag(f'DefaultCurve name="{name}"', f"Default/EUR/{name}")


def market_files() -> dict[str, str]:
    market = _Market()
    for currency in PEER_CURRENCIES:
        market.add_rates(currency)
        market.add_swaptions(currency.code)
    for currency in FOREIGN:
        market.add_fx(currency)
    for party, hazard_rate in HAZARD_RATES.items():
        market.add_credit(NAMES[party], hazard_rate)
    zero = tag("Zero", Id="Zero", TenorBased="false", DayCounter="A365", Compounding="Continuous")
    uses = (tag(f'{section} id="default"', text) for section, text in market.uses.items())
    return {
        "quotes.txt": "".join(f"{TODAY} {key} {value}\n" for key, value in market.quotes.items()),
        "fixings.txt": "",
        "curves.xml": tag("CurveConfiguration", **market.curves),
        "conventions.xml": tag("Conventions", zero, CDS_CONVENTION, market.conventions),
        "market.xml": tag("TodaysMarket", *uses),
    }


def trade_xml(number: int, trade: Terms) -> str:
    if trade["type"] == "fx_forward":
        return booked(
            number,
            "FxForward",
            each("ValueDate", trade["delivery"]),
            each("BoughtCurrency", trade["buy_currency"]),
            each("BoughtAmount", trade["buy_amount"]),
            each("SoldCurrency", trade["sell_currency"]),
            each("SoldAmount", trade["sell_amount"]),
        )
    legs = (
        _swap_legs(trade) if trade["type"] == "swap" else (trade["receive_leg"], trade["pay_leg"])
    )
    return booked(number, "Swap", _leg(trade, legs[0], False), _leg(trade, legs[1], True))


def _swap_legs(swap: Terms) -> Sequence[Terms]:
    """The received and the paid leg, with the keys that those of a cross-currency swap have."""
    (code,) = (currency.code for currency in PEER_CURRENCIES if currency.index == swap["index"])
    size = {"currency": code, "notional": swap["notional"]}
    fixed = swap["fixed_leg"] | size | {"fixed_rate": swap["fixed_rate"]}
    floating = swap["floating_leg"] | size
    return (fixed, floating) if swap["side"] == "receiver" else (floating, fixed)


def _leg(trade: Terms, leg: Terms, payer: bool) -> str:
    notionals = each("Notional", leg["notional"])
    if trade["type"] == "cross_currency_swap":
        notionals += tag("Exchanges", NotionalInitialExchange="true", NotionalFinalExchange="true")
    # Telescopic dates spare ORE a fixing for every day of a coupon.
    floating = {"Index": _index(leg["currency"]), "FixingDays": 0, "TelescopicValueDates": "true"}
    floating["Spreads"] = each("Spread", leg.get("spread", 0))
    schedule = Schedule(trade["start"], trade["end"], leg["frequency"], "NullCalendar", "U")
    day_count = DAY_COUNTS[leg["day_count"]]
    rate = leg.get("fixed_rate", floating)
    return leg_xml(payer, leg["currency"], notionals, schedule, day_count, rate)


def simulation_xml(engine: str, paths: int, months: int) -> str:
    def factor(name: str) -> str:
        return f"IR:{name}" if name in CODES else f"FX:{name}"

    rates = [
        lgm_xml(currency.code, currency.reversion, currency.volatility)
        for currency in PEER_CURRENCIES
    ]
    correlations = [
        tag(f'Correlation factor1="{factor(first)}" factor2="{factor(second)}"', str(value))
        for first, row in PEER_CORRELATIONS.items()
        for second, value in row.items()
    ]
    model = model_xml(engine, CODES, rates, [_fx_model(item) for item in FOREIGN], correlations)

    market = tag(
        "Market",
        tag("YieldCurves", tag("Configuration", Tenors=CURVE_TENORS, Interpolation="LogLinear")),
        _idle_surfaces() if engine == "cg" else "",  # it alone builds its model from this market
        BaseCurrency="EUR",
        Currencies=each("Currency", *CODES),
        Indices=each("Index", *map(_index, CODES)),
        AggregationScenarioDataCurrencies=each("Currency", "EUR"),
        AggregationScenarioDataIndices=each("Index", _index("EUR")),
    )
    return tag("Simulation", grid_xml(paths, months, with_vm=False), model, market)


def _fx_model(currency: Currency) -> str:
    *changes, _ = currency.fx_steps
    sigma = tag(
        "Sigma",
        Calibrate="N",
        ParamType="Piecewise",
        TimeGrid=",".join(str(year_fraction(day)) for day in changes),
        InitialValue=",".join(str(value) for value in currency.fx_steps.values()),
    )
    name = f'CrossCcyLGM foreignCcy="{currency.code}"'
    return tag(name, sigma, DomesticCcy="EUR", CalibrationType="None")


def _idle_surfaces() -> str:
    indices = (
        tag("SwapIndex", Name=name, DiscountingIndex=_index(code))
        for code in CODES
        for name in _swap_indices(code)
    )
    frozen = tag("Simulate", "false") + tag("ReactionToTimeDecay", "ForwardVariance")
    frozen += tag("Expiries", IDLE_TENORS)
    pairs = each("CurrencyPair", *(currency.pair for currency in FOREIGN))
    return (
        tag("SwapIndices", *indices)
        + tag(
            "SwaptionVolatilities", frozen, Currencies=each("Currency", *CODES), Terms=IDLE_TENORS
        )
        + tag("FxVolatilities", frozen, CurrencyPairs=pairs)
    )
