"""ORE's quotes, curves and conventions for the market in EUR."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import timedelta

from benchmarks.cases import (
    FUNDING_SPREAD,
    PAST_FIXINGS,
    RECOVERY,
    TODAY,
    Curve,
    past_fixing,
    read_csv,
)
from benchmarks.ore.elements import each, tag, years

OIS, IBOR = "EUR-EONIA", "EUR-EURIBOR-6M"
SWAP_INDICES = ("EUR-CMS-1Y", "EUR-CMS-30Y")
CREDIT_COLUMNS = {"BANK": "bank_bp", "CPTY": "counterparty_bp"}


def normal_vols(discount: Curve) -> dict[tuple[int, int], float]:
    """Bachelier volatility by (expiry, term) in years, implied from the ATM straddles."""
    vols = {}
    for row in read_csv("swaption_atm_straddles.csv"):
        expiry = int(row.pop("expiry")[:-1])
        for label, price in row.items():
            term = int(label[:-1])
            per_vol = discount.annuity(expiry, term) * math.sqrt(2 * expiry / math.pi)
            vols[expiry, term] = float(price) / 10_000 / per_vol
    return vols


CDS_CONVENTION = tag(
    "CDS",
    Id="CDS",
    SettlementDays=1,
    Calendar="TARGET",
    Frequency="Quarterly",
    PaymentConvention="F",
    Rule="CDS2015",
    DayCounter="A360",
    SettlesAccrual="true",
    PaysAtDefaultTime="true",
)


def yield_curve(name: str, currency: str, variable: str, quotes: Iterable[str]) -> str:
    """A curve that is log-linear in `Discount` factors, or linear in `Zero` rates."""
    is_zero = variable == "Zero"
    convention = each("Conventions", "Zero") if is_zero else ""
    return tag(
        "YieldCurve",
        CurveId=name,
        CurveDescription="",
        Currency=currency,
        DiscountCurve="",
        Segments=tag("Direct", convention, Type=variable, Quotes=each("Quote", *quotes)),
        InterpolationVariable=variable,
        InterpolationMethod="Linear" if is_zero else "LogLinear",
        YieldCurveDayCounter="A365",
    )


def default_curve(name: str, kind: str, quotes: Iterable[str], discount: str = "") -> str:
    return tag(
        "DefaultCurve",
        CurveId=name,
        CurveDescription="",
        Currency="EUR",
        Type=kind,
        DiscountCurve=discount,
        DayCounter="A365",
        RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/EUR",
        Quotes=each("Quote", *quotes),
        Conventions="CDS",
    )


def swaption_surface(
    currency: str, expiries: list[int], terms: list[int], swap_indices: tuple[str, str]
) -> str:
    return tag(
        "SwaptionVolatility",
        CurveId=currency,
        CurveDescription="",
        Dimension="ATM",
        VolatilityType="Normal",
        Extrapolation="Flat",
        DayCounter="A365",
        Calendar="TARGET",
        BusinessDayConvention="MF",
        OptionTenors=years(expiries),
        SwapTenors=years(terms),
        ShortSwapIndexBase=swap_indices[0],
        SwapIndexBase=swap_indices[1],
    )


def market_files(
    discount: Curve, forward: Curve, credit_columns: Mapping[str, str] = CREDIT_COLUMNS
) -> dict[str, str]:
    """Quotes, fixings, conventions and the curve definitions that refer to them."""
    quotes: dict[str, float] = {}

    yield_curves = []
    funding = discount.with_spread(FUNDING_SPREAD)
    for name, curve in {"OIS": discount, "6M": forward, "FUNDING": funding}.items():
        pillars = {
            f"DISCOUNT/RATE/EUR/{name}/{TODAY + timedelta(day)}": factor
            for day, factor in zip(curve.days, curve.factors, strict=True)
            if day > 0
        }
        quotes |= pillars
        yield_curves.append(yield_curve(name, "EUR", "Discount", pillars))

    default_curves = []
    for name, column in credit_columns.items():
        spreads = {
            f"CDS/CREDIT_SPREAD/{name}/SR/EUR/{int(row['days']) // 30}M": float(row[column]) / 1e4
            for row in read_csv("cds.csv")
        }
        quotes |= spreads | {f"RECOVERY_RATE/RATE/{name}/SR/EUR": RECOVERY}
        default_curves.append(default_curve(name, "SpreadCDS", spreads, "Yield/EUR/OIS"))

    vols = normal_vols(discount)
    quotes |= {f"SWAPTION/RATE_NVOL/EUR/{e}Y/{t}Y/ATM": vol for (e, t), vol in vols.items()}
    expiries, terms = (sorted(set(axis)) for axis in zip(*vols, strict=True))
    surface = swaption_surface("EUR", expiries, terms, SWAP_INDICES)

    return {
        "quotes.txt": "".join(f"{TODAY} {key} {value}\n" for key, value in quotes.items()),
        "fixings.txt": "".join(f"{day} {IBOR} {past_fixing(forward)}\n" for day in PAST_FIXINGS),
        "curves.xml": tag(
            "CurveConfiguration",
            YieldCurves="".join(yield_curves),
            DefaultCurves="".join(default_curves),
            SwaptionVolatilities=surface,
        ),
        "conventions.xml": tag(
            "Conventions",
            tag(
                "Swap",
                Id="SWAP",
                FixedCalendar="TARGET",
                FixedFrequency="Annual",
                FixedConvention="MF",
                FixedDayCounter="30E/360",
                Index=IBOR,
            ),
            *(tag("SwapIndex", Id=name, Conventions="SWAP") for name in SWAP_INDICES),
            CDS_CONVENTION,
        ),
        "market.xml": tag(
            "TodaysMarket",
            tag(
                'DiscountingCurves id="default"',
                tag('DiscountingCurve currency="EUR"', "Yield/EUR/OIS"),
            ),
            tag('YieldCurves id="default"', tag('YieldCurve name="FUNDING"', "Yield/EUR/FUNDING")),
            tag(
                'IndexForwardingCurves id="default"',
                tag(f'Index name="{OIS}"', "Yield/EUR/OIS"),
                tag(f'Index name="{IBOR}"', "Yield/EUR/6M"),
            ),
            tag(
                'SwapIndexCurves id="default"',
                *(tag(f'SwapIndex name="{name}"', Discounting=OIS) for name in SWAP_INDICES),
            ),
            tag(
                'SwaptionVolatilities id="default"',
                tag('SwaptionVolatility key="EUR"', "SwaptionVolatility/EUR/EUR"),
            ),
            tag(
                'DefaultCurves id="default"',
                *(tag(f'DefaultCurve name="{n}"', f"Default/EUR/{n}") for n in CREDIT_COLUMNS),
            ),
        ),
    }
