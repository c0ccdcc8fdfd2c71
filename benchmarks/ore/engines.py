"""ORE's pricing engines, and the file that starts a run.

classic    Reprices every trade on every path and date. IM is pathwise SIMM from analytic
           sensitivities ("SimmAnalytic").
amc        Regression (American Monte Carlo). IM is a regressed 99% quantile, not SIMM.
cg         Regression on a computation graph. IM is pathwise SIMM from regressed adjoint
           sensitivities ("DynamicIM").

cg is the fastest. classic is the one to compare values with, since amc and cg both carry
regression error, which is largest for the collateralised book.
"""

from __future__ import annotations

from datetime import date
from pathlib import Path

from benchmarks.cases import (
    MEAN_REVERSION,
)
from benchmarks.ore.elements import parameters, tag

SIMM_TIMES = "0.0417,0.0833,0.25,0.5,1,2,3,5,10,15,20,30"
FX_PRODUCTS = ("CrossCurrencySwap", "FxForward")
# Settings that trade speed against accuracy, chosen in favour of speed.
OBSERVATION_MODEL = "Disable"
REGRESSION_ORDER = 4
TRAINING_PATHS = 4096  # amc only; cg regresses on the exposure paths themselves


def engine_files(only_swaps: bool, with_sensitivities: bool) -> dict[str, str]:
    """Pricing engine choices for the three ways of filling the exposure cube."""

    def product(kind: str, model: str, engine: str, settings: str = "", fit: str = "") -> str:
        return tag(
            f'Product type="{kind}"',
            Model=model,
            ModelParameters=fit,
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
    elif not only_swaps:  # the optimised swap engine cannot price an exercised swaption
        classic = product("Swap", "DiscountedCashflows", "DiscountingSwapEngine")
        classic += product("EuropeanSwaption", "BlackBachelier", "BlackBachelierSwaptionEngine")
    else:
        classic = product("Swap", "Optimized", "Optimized")
    for kind in FX_PRODUCTS:
        classic += product(kind, "DiscountedCashflows", f"Discounting{kind}Engine")
    # Every engine's run prices a Bermudan today on this lattice, under a model fitted to the trade.
    lattice = {"sx": 5, "nx": 10, "sy": 5, "ny": 10}
    fit: dict[str, object] = {"Calibration": "Bootstrap", "CalibrationStrategy": "CoterminalATM"}
    fit |= {"Reversion": MEAN_REVERSION, "ReversionType": "HullWhite", "ShiftHorizon": 0.5}
    fit |= {"Volatility": 0.007, "VolatilityType": "Hagan", "Tolerance": 1e-4}
    classic += product("BermudanSwaption", "LGM", "Grid", parameters(lattice), parameters(fit))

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
            *(
                product(kind, "CrossAssetModel", engine, settings)
                for kind in ("Swap", *FX_PRODUCTS)
            ),
            product("EuropeanSwaption", "LGM", engine, settings),
            product("BermudanSwaption", "LGM", engine, settings),
        )
    return files


def master_xml(
    folder: Path,
    engine: str,
    threads: int,
    with_vm: bool,
    im_model: str | None,
    today: date,
    regression_order: int,
    sets: int = 1,
    adjoint: bool = False,
) -> str:
    observation = "None" if adjoint else OBSERVATION_MODEL  # a shift must reach the graph
    setup = {
        "asofDate": today,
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
        "observationModel": observation,
        "continueOnError": "false",
        "buildFailedTrades": "false",
    }
    simulation: dict[str, object] = {
        "active": "Y",
        "baseCurrency": "EUR",
        "observationModel": observation,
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
            "amcTradeTypes": "Swap,Swaption,FxForward",
            "amcPricingEnginesFile": "amc.xml",
        }
    if engine == "cg":
        simulation |= {
            "amcCg": "CubeGeneration",
            "amcCgPricingEnginesFile": "cg.xml",
            "xvaCgRegressionOrder": regression_order,
            # Without the breakdown, all netting sets are valued as one, with no warning.
            "xvaCgTradeLevelBreakDown": str(sets > 1).lower(),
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
            "xvaCgRegressionOrderDynamicIm": regression_order,
        }
    if im_model == "SimmAnalytic":
        simulation |= {
            "storeSensis": "Y",
            "curveSensiGrid": SIMM_TIMES,
            "vegaSensiGrid": SIMM_TIMES,
        }
    if adjoint:
        xva["active"] = "N"
        simulation |= {
            "amcCg": "Full",
            "xvaCgSensitivityConfigFile": "sensitivity.xml",
            "xvaCgBumpSensis": "false",
        }
    contexts = ("lgmcalibration", "fxcalibration", "pricing", "simulation", "sensitivity")
    return tag(
        "ORE",
        Setup=parameters(setup),
        Markets=parameters(dict.fromkeys(contexts, "default")),
        Analytics=tag('Analytic type="npv"', parameters({"active": "Y", "baseCurrency": "EUR"}))
        + tag('Analytic type="simulation"', parameters(simulation))
        + tag('Analytic type="xva"', parameters(xva)),
    )
