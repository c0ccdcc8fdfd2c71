"""ORE's grid, model and shifts.

The model is a one-factor LGM with 3% mean reversion. ORE bootstraps its piecewise volatility
to the ATM swaptions that end with the longest trade. Paths are Sobol with a Brownian bridge.
"""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks.cases import (
    FIRST_VOLATILITY,
    MARGIN_PERIOD,
    MEAN_REVERSION,
    coterminals,
)
from benchmarks.ore.elements import each, tag, years
from benchmarks.ore.market import CREDIT_COLUMNS, IBOR, OIS, SWAP_INDICES

CREDIT_TENORS = "6M,1Y,2Y,3Y,5Y,7Y,10Y,15Y,20Y,30Y"
VOL_EXPIRIES = "2Y,3Y,5Y,7Y,10Y,12Y,15Y,20Y,25Y"
VOL_TERMS = "2Y,3Y,5Y,8Y,10Y,15Y,20Y,25Y,30Y"
# The adjoint's CVA reads the curve of this name, and has no recovery.
ADJOINT_NAME = "BANK"

# Few pillars favour ORE's speed.
CURVE_TENORS = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y,12Y,15Y,20Y,25Y,31Y"


def grid_xml(paths: int, months: int, with_vm: bool) -> str:
    close_out = {"CloseOutLag": MARGIN_PERIOD, "MporMode": "StickyDate"} if with_vm else {}
    return tag(
        "Parameters",
        Grid=f"{months},1M",
        Calendar="NullCalendar",
        DayCounter="A365",
        Sequence="SobolBrownianBridge",
        Seed=42,
        Samples=paths,
        **close_out,
    )


def lgm_xml(currency: str, reversion: float, volatility: float, swaptions: str = "") -> str:
    """One currency's model. With ``swaptions`` to fit, the volatility is only a first guess."""
    constant = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": ""}
    fitted = constant | {"Calibrate": "Y", "ParamType": "Piecewise", "VolatilityType": "Hagan"}
    form = fitted if swaptions else constant | {"VolatilityType": "HullWhite"}
    return tag(
        f'LGM ccy="{currency}"',
        tag("Volatility", **form, InitialValue=volatility),
        tag("Reversion", **constant, ReversionType="HullWhite", InitialValue=reversion),
        swaptions,
        tag("ParameterTransformation", ShiftHorizon=0, Scaling=1),
        CalibrationType="Bootstrap" if swaptions else "None",
    )


def model_xml(
    engine: str,
    currencies: Sequence[str],
    rates: Sequence[str],
    fx: Sequence[str] = (),
    correlations: Sequence[str] = (),
) -> str:
    return tag(
        "CrossAssetModel",
        DomesticCcy="EUR",
        Currencies=each("Currency", *currencies),
        BootstrapTolerance=1e-4,
        Discretization="Euler" if engine == "cg" else "Exact",
        InterestRateModels="".join(rates),
        ForeignExchangeModels="".join(fx),
        InstantaneousCorrelations="".join(correlations),
    )


def simulation_xml(
    engine: str, paths: int, months: int, with_vm: bool, shifted: bool = False
) -> str:
    """A market that is to be ``shifted`` also holds credit curves and volatilities."""
    expiries, terms = map(list, zip(*coterminals(max(months // 12, 3)), strict=True))
    swaptions = tag(
        "CalibrationSwaptions",
        Expiries=years(expiries),
        Terms=years(terms),
        Strikes="",
    )
    model = model_xml(
        engine, ["EUR"], [lgm_xml("EUR", MEAN_REVERSION, FIRST_VOLATILITY, swaptions)]
    )
    credit = tag(
        "DefaultCurves",
        Names=each("Name", *CREDIT_COLUMNS),
        Tenors=CREDIT_TENORS,
        SimulateSurvivalProbabilities="true",
        Calendars=tag('Calendar name=""', "TARGET"),
    )

    market = tag(
        "Market",
        credit if shifted else "",
        tag("YieldCurves", tag("Configuration", Tenors=CURVE_TENORS, Interpolation="LogLinear")),
        tag("SwapIndices", *(tag("SwapIndex", Name=n, DiscountingIndex=OIS) for n in SWAP_INDICES)),
        tag(
            "SwaptionVolatilities",
            Simulate=str(shifted).lower(),
            **({"SimulateATMOnly": "true"} if shifted else {}),
            ReactionToTimeDecay="ForwardVariance",
            Currencies=each("Currency", "EUR"),
            Expiries=VOL_EXPIRIES,
            Terms=VOL_TERMS,
        ),
        BaseCurrency="EUR",
        Currencies=each("Currency", "EUR"),
        Indices=each("Index", OIS, IBOR),
        AggregationScenarioDataCurrencies=each("Currency", "EUR"),
        AggregationScenarioDataIndices=each("Index", OIS),
    )
    return tag("Simulation", grid_xml(paths, months, with_vm), model, market)


def sensitivity_xml() -> str:
    """A shift of 1bp in each zero rate, average hazard rate and normal volatility."""

    def shifts(name: str, **fields: object) -> str:
        return tag(name, ShiftType="Absolute", ShiftSize=1e-4, **fields)

    matrix = {"ShiftExpiries": VOL_EXPIRIES, "ShiftTerms": VOL_TERMS, "ShiftStrikes": 0}
    credit = {"Currency": "EUR", "ShiftTenors": CREDIT_TENORS}
    return tag(
        "SensitivityAnalysis",
        DiscountCurves=shifts('DiscountCurve ccy="EUR"', ShiftTenors=CURVE_TENORS),
        IndexCurves=shifts(f'IndexCurve index="{IBOR}"', ShiftTenors=CURVE_TENORS),
        CreditCurves=shifts(f'CreditCurve name="{ADJOINT_NAME}"', **credit),
        SwaptionVolatilities=shifts('SwaptionVolatility ccy="EUR"', **matrix),
        ComputeGamma="false",
        UseSpreadedTermStructures="true",
    )
