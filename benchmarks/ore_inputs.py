"""ORE's input files for a benchmark case.

Model
-----
One-factor LGM with 3% mean reversion. ORE bootstraps its piecewise volatility to the ATM
swaptions that end with the longest trade. Paths are Sobol with a Brownian bridge.

Engines
-------
classic    Reprices every trade on every path and date. IM is pathwise SIMM from analytic
           sensitivities ("SimmAnalytic").
amc        Regression (American Monte Carlo). IM is a regressed 99% quantile, not SIMM.
cg         Regression on a computation graph. IM is pathwise SIMM from regressed adjoint
           sensitivities ("DynamicIM").

cg is the fastest. classic is the one to compare values with, since amc and cg both carry
regression error, which is largest for the collateralised book.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

from benchmarks.cases import (
    FUNDING_SPREAD,
    MARGIN_PERIOD,
    NOTIONAL,
    PAST_FIXINGS,
    RECOVERY,
    TODAY,
    Curve,
    Trade,
    past_fixing,
    read_csv,
)

MEAN_REVERSION = 0.03
OIS, IBOR = "EUR-EONIA", "EUR-EURIBOR-6M"
SWAP_INDICES = ("EUR-CMS-1Y", "EUR-CMS-30Y")
SIMM_TIMES = "0.0417,0.0833,0.25,0.5,1,2,3,5,10,15,20,30"
CREDIT_COLUMNS = {"BANK": "bank_bp", "CPTY": "counterparty_bp"}

# Settings that trade speed against accuracy, chosen in favour of speed.
CURVE_TENORS = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y,12Y,15Y,20Y,25Y,31Y"
OBSERVATION_MODEL = "Disable"
REGRESSION_ORDER = 4
TRAINING_PATHS = 4096  # amc only; cg regresses on the exposure paths themselves
# Margin is only read on exposure dates, so calling on those dates equals calling daily.
CALL_FREQUENCY = "1M"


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


def tag(name: str, *children: str, **fields: object) -> str:
    """An XML element; ``name`` may carry attributes, and each field becomes a child."""
    body = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f"<{name}>{body}{''.join(children)}</{name.split()[0]}>"


def each(name: str, *values: object) -> str:
    return "".join(tag(name, str(value)) for value in values)


def parameters(values: Mapping[str, object]) -> str:
    return "".join(tag(f'Parameter name="{key}"', str(value)) for key, value in values.items())


def years(values: list[int]) -> str:
    return ",".join(f"{value}Y" for value in values)


def market_files(discount: Curve, forward: Curve) -> dict[str, str]:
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
        segment = tag("Direct", Type="Discount", Quotes=each("Quote", *pillars))
        yield_curves.append(
            tag(
                "YieldCurve",
                CurveId=name,
                CurveDescription="",
                Currency="EUR",
                DiscountCurve="",
                Segments=segment,
                InterpolationVariable="Discount",
                InterpolationMethod="LogLinear",
                YieldCurveDayCounter="A365",
            )
        )

    default_curves = []
    for name, column in CREDIT_COLUMNS.items():
        spreads = {
            f"CDS/CREDIT_SPREAD/{name}/SR/EUR/{int(row['days']) // 30}M": float(row[column]) / 1e4
            for row in read_csv("cds.csv")
        }
        recovery = f"RECOVERY_RATE/RATE/{name}/SR/EUR"
        quotes |= spreads | {recovery: RECOVERY}
        default_curves.append(
            tag(
                "DefaultCurve",
                CurveId=name,
                CurveDescription="",
                Currency="EUR",
                Type="SpreadCDS",
                DiscountCurve="Yield/EUR/OIS",
                DayCounter="A365",
                RecoveryRate=recovery,
                Quotes=each("Quote", *spreads),
                Conventions="CDS",
            )
        )

    vols = normal_vols(discount)
    quotes |= {f"SWAPTION/RATE_NVOL/EUR/{e}Y/{t}Y/ATM": vol for (e, t), vol in vols.items()}
    surface = tag(
        "SwaptionVolatility",
        CurveId="ATM",
        CurveDescription="",
        Dimension="ATM",
        VolatilityType="Normal",
        Extrapolation="Flat",
        DayCounter="A365",
        Calendar="TARGET",
        BusinessDayConvention="MF",
        OptionTenors=years(sorted({e for e, _ in vols})),
        SwapTenors=years(sorted({t for _, t in vols})),
        ShortSwapIndexBase=SWAP_INDICES[0],
        SwapIndexBase=SWAP_INDICES[1],
    )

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
            tag(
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
            ),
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
                tag('SwaptionVolatility key="EUR"', "SwaptionVolatility/EUR/ATM"),
            ),
            tag(
                'DefaultCurves id="default"',
                *(tag(f'DefaultCurve name="{n}"', f"Default/EUR/{n}") for n in CREDIT_COLUMNS),
            ),
        ),
    }


def trade_xml(number: int, trade: Trade) -> str:
    def leg(kind: str, payer: bool, tenor: str, day_count: str, details: str) -> str:
        rules = tag(
            "Rules",
            StartDate=trade.start,
            EndDate=trade.end,
            Tenor=tenor,
            Calendar="TARGET",
            Convention="MF",
            TermConvention="MF",
            Rule="Forward",
        )
        return tag(
            "LegData",
            details,
            LegType=kind,
            Payer=str(payer).lower(),
            Currency="EUR",
            Notionals=each("Notional", NOTIONAL),
            DayCounter=day_count,
            PaymentConvention="MF",
            ScheduleData=rules,
        )

    fixed = tag("FixedLegData", Rates=each("Rate", trade.rate))
    floating = tag("FloatingLegData", Index=IBOR, FixingDays=2)
    data = leg("Fixed", trade.payer, "1Y", "30E/360", fixed)
    data += leg("Floating", not trade.payer, "6M", "A360", floating)
    kind = "Swap"
    if trade.expiry:
        kind = "Swaption"
        data += tag(
            "OptionData",
            LongShort="Long",
            Style="European",
            Settlement="Physical",
            PayOffAtExpiry="false",
            ExerciseDates=each("ExerciseDate", trade.expiry),
        )
    envelope = tag("Envelope", CounterParty="CPTY", NettingSetId="SET")
    return tag(f'Trade id="T{number}"', envelope, tag(f"{kind}Data", data), TradeType=kind)


def netting_xml(with_vm: bool, with_im: bool) -> str:
    csa = tag(
        "CSADetails",
        Bilateral="Bilateral",
        CSACurrency="EUR",
        Index=OIS,
        ThresholdPay=0,
        ThresholdReceive=0,
        MinimumTransferAmountPay=0,
        MinimumTransferAmountReceive=0,
        IndependentAmount=each("IndependentAmountHeld", 0) + each("IndependentAmountType", "FIXED"),
        MarginingFrequency=each("CallFrequency", CALL_FREQUENCY)
        + each("PostFrequency", CALL_FREQUENCY),
        # The close-out grid sets the real lag. This field only keeps the account open after
        # maturity, and must span one call period for the last call to settle.
        MarginPeriodOfRisk=CALL_FREQUENCY,
        CollateralCompoundingSpreadReceive=0,
        CollateralCompoundingSpreadPay=0,
        EligibleCollaterals=tag("Currencies", Currency="EUR"),
        ApplyInitialMargin=str(with_im).lower(),
    )
    netting_set = tag("NettingSet", csa, NettingSetId="SET", ActiveCSAFlag=str(with_vm).lower())
    return tag("NettingSetDefinitions", netting_set)


def engine_files(with_options: bool, with_sensitivities: bool) -> dict[str, str]:
    """Pricing engine choices for the three ways of filling the exposure cube."""

    def product(kind: str, model: str, engine: str, settings: str = "") -> str:
        return tag(
            f'Product type="{kind}"',
            Model=model,
            ModelParameters="",
            Engine=engine,
            EngineParameters=settings,
        )

    if with_sensitivities:
        buckets = parameters(
            {
                "BucketTimes": SIMM_TIMES,
                "BucketTimesDeltaGamma": SIMM_TIMES,
                "BucketTimesVegaOpt": SIMM_TIMES,
                "BucketTimesVegaUnd": SIMM_TIMES,
                "ComputeDelta": "true",
                "ComputeDeltaVega": "true",
                "ComputeGamma": "false",
            }
        )
        classic = product("Swap", "DiscountedCashflows", "DiscountingSwapEngineDeltaGamma", buckets)
        classic += product(
            "EuropeanSwaption", "BlackBachelier", "BlackBachelierSwaptionEngineDeltaGamma", buckets
        )
    elif with_options:  # the optimised swap engine cannot price an exercised swaption
        classic = product("Swap", "DiscountedCashflows", "DiscountingSwapEngine")
        classic += product("EuropeanSwaption", "BlackBachelier", "BlackBachelierSwaptionEngine")
    else:
        classic = product("Swap", "Optimized", "Optimized")

    training = parameters(
        {
            "Training.Sequence": "SobolBrownianBridge",
            "Training.Seed": 7,
            "Training.Samples": TRAINING_PATHS,
            "Training.BasisFunction": "Monomial",
            "Training.BasisFunctionOrder": REGRESSION_ORDER,
            "Pricing.Sequence": "SobolBrownianBridge",
            "Pricing.Seed": 7,
            "Pricing.Samples": 0,
            "BrownianBridgeOrdering": "Steps",
            "SobolDirectionIntegers": "JoeKuoD7",
            "MinObsDate": "true",
        }
    )
    files = {"classic.xml": tag("PricingEngines", classic)}
    for name, engine, settings in (("amc.xml", "AMC", training), ("cg.xml", "AMCCG", "")):
        files[name] = tag(
            "PricingEngines",
            product("Swap", "CrossAssetModel", engine, settings),
            product("EuropeanSwaption", "LGM", engine, settings),
        )
    return files


def simulation_xml(engine: str, paths: int, months: int, with_vm: bool) -> str:
    close_out = {"CloseOutLag": MARGIN_PERIOD, "MporMode": "StickyDate"} if with_vm else {}
    grid = tag(
        "Parameters",
        Grid=f"{months},1M",
        Calendar="NullCalendar",
        DayCounter="A365",
        Sequence="SobolBrownianBridge",
        Seed=42,
        Samples=paths,
        **close_out,
    )

    horizon = max(months // 12, 3)
    expiries = [e for e in (2, 3, 5, 7, 10, 12, 15, 20, 25) if e < horizon]
    lgm = tag(
        'LGM ccy="EUR"',
        tag(
            "Volatility",
            Calibrate="Y",
            VolatilityType="Hagan",
            ParamType="Piecewise",
            TimeGrid="",
            InitialValue=0.007,
        ),
        tag(
            "Reversion",
            Calibrate="N",
            ReversionType="HullWhite",
            ParamType="Constant",
            TimeGrid="",
            InitialValue=MEAN_REVERSION,
        ),
        tag(
            "CalibrationSwaptions",
            Expiries=years(expiries),
            Terms=years([horizon - e for e in expiries]),
            Strikes="",
        ),
        tag("ParameterTransformation", ShiftHorizon=0, Scaling=1),
        CalibrationType="Bootstrap",
    )
    model = tag(
        "CrossAssetModel",
        DomesticCcy="EUR",
        Currencies=each("Currency", "EUR"),
        BootstrapTolerance=1e-4,
        Discretization="Euler" if engine == "cg" else "Exact",
        InterestRateModels=lgm,
        InstantaneousCorrelations="",
    )

    market = tag(
        "Market",
        tag("YieldCurves", tag("Configuration", Tenors=CURVE_TENORS, Interpolation="LogLinear")),
        tag("SwapIndices", *(tag("SwapIndex", Name=n, DiscountingIndex=OIS) for n in SWAP_INDICES)),
        tag(
            "SwaptionVolatilities",
            Simulate="false",
            ReactionToTimeDecay="ForwardVariance",
            Currencies=each("Currency", "EUR"),
            Expiries="2Y,3Y,5Y,7Y,10Y,12Y,15Y,20Y,25Y",
            Terms="2Y,3Y,5Y,8Y,10Y,15Y,20Y,25Y,30Y",
        ),
        BaseCurrency="EUR",
        Currencies=each("Currency", "EUR"),
        Indices=each("Index", OIS, IBOR),
        AggregationScenarioDataCurrencies=each("Currency", "EUR"),
        AggregationScenarioDataIndices=each("Index", OIS),
    )
    return tag("Simulation", grid, model, market)


def master_xml(folder: Path, engine: str, threads: int, with_vm: bool, im_model: str | None) -> str:
    setup = {
        "asofDate": TODAY,
        "inputPath": folder,
        "outputPath": folder / "out",
        "logFile": "log.txt",
        "logMask": 7,
        "nThreads": threads,
        "marketDataFile": "quotes.txt",
        "fixingDataFile": "fixings.txt",
        "implyTodaysFixings": "Y",
        "curveConfigFile": "curves.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "market.xml",
        "pricingEnginesFile": "classic.xml",
        "portfolioFile": "portfolio.xml",
        "observationModel": OBSERVATION_MODEL,
        "continueOnError": "false",
        "buildFailedTrades": "false",
    }
    simulation: dict[str, object] = {
        "active": "Y",
        "baseCurrency": "EUR",
        "observationModel": OBSERVATION_MODEL,
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "classic.xml",
    }
    xva: dict[str, object] = {
        "active": "Y",
        "baseCurrency": "EUR",
        "csaFile": "netting.xml",
        "cva": "Y",
        "dva": "Y",
        "dvaName": "BANK",
        "quantile": 0.95,
        "allocationMethod": "None",
        "exposureProfiles": "Y",
        "exposureProfilesByTrade": "N",
        "calculationType": "NoLag" if with_vm else "Symmetric",
        "fullInitialCollateralisation": "Y",
    }
    if engine != "classic":
        simulation |= {
            "amc": "Y",
            "amcTradeTypes": "Swap,Swaption",
            "amcPricingEnginesFile": "amc.xml",
        }
    if engine == "cg":
        simulation |= {
            "amcCg": "CubeGeneration",
            "amcCgPricingEnginesFile": "cg.xml",
            "xvaCgRegressionOrder": REGRESSION_ORDER,
            "xvaCgTradeLevelBreakDown": "false",
            "xvaCgUseRedBlocks": "true",
        }
    if im_model:
        xva |= {
            "dim": "Y",
            "mva": "Y",
            "fva": "Y",
            "dimModel": im_model,
            "fvaBorrowingCurve": "FUNDING",
            "fvaLendingCurve": "FUNDING",
            "dimQuantile": 0.99,
            "dimHorizonCalendarDays": 14,
            "dimRegressionOrder": 2,
            "dimScaling": 1,
            "dimOutputNettingSet": "SET",
            "dimOutputGridPoints": 0,
            "dimEvolutionFile": "dim_evolution.csv",
            "dimRegressionFiles": "dim_regression.csv",
        }
    if im_model == "DynamicIM":
        simulation |= {
            "xvaCgDynamicIM": "true",
            "xvaCgDynamicIMStepSize": 1,
            "xvaCgRegressionOrderDynamicIm": REGRESSION_ORDER,
        }
    if im_model == "SimmAnalytic":
        simulation |= {
            "storeSensis": "Y",
            "curveSensiGrid": SIMM_TIMES,
            "vegaSensiGrid": SIMM_TIMES,
        }
    contexts = ("lgmcalibration", "fxcalibration", "pricing", "simulation")
    return tag(
        "ORE",
        Setup=parameters(setup),
        Markets=parameters(dict.fromkeys(contexts, "default")),
        Analytics=tag('Analytic type="npv"', parameters({"active": "Y", "baseCurrency": "EUR"}))
        + tag('Analytic type="simulation"', parameters(simulation))
        + tag('Analytic type="xva"', parameters(xva)),
    )
