"""The baseline calibration against QuantLib's flat G2 calibration to the same 182 quotes.

Run it as `python -m benchmarks.calibration`. Both sides use one thread and the same curves, start
and bounds, and minimise relative price errors. Ours goes on to fit the steps of Γ.
"""

import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql  # noqa: N813

from xva_cli.config.calibration import CalibrationSection
from xva_cli.config.load import load_config, quote_tables
from xva_cli.market.market import Market
from xva_cli.models.calibration import CONSTANTS, Bounds, Fit, assess, neutral_start
from xva_cli.models.g2 import G2
from xva_cli.models.quotes import Quotes
from xva_cli.results.text import text_table

CONFIG = Path(__file__).parent.parent / "configs" / "paper" / "calibrate.yaml"

# G2SwaptionEngine's range in deviations and its intervals, and the optimiser's stopping rule.
ENGINE = (6.0, 16)
END_CRITERIA = (400, 100, 1e-8, 1e-8, 1e-8)


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


def _curve(market: Market, name: str) -> Any:
    curve = market.curves[name]
    days = [0, *curve.days.tolist(), int(curve.days[-1]) + 7300]
    rates = np.interp(days, curve.days, curve.zero_rates).tolist()
    dates = [_date(market.date(day)) for day in days]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))


def quantlib_fit(market: Market, quotes: Quotes, bounds: Bounds) -> tuple[G2, float]:
    """QuantLib's flat model, and its RMSRE under QuantLib's own pricer."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = _date(market.today)
        discount = _curve(market, market.discount_curve)
        index = ql.Euribor6M(discount)
        model = ql.G2(discount, *neutral_start(bounds))
        engine, helpers = ql.G2SwaptionEngine(model, *ENGINE), []
        volatilities = quotes.volatilities(quotes.market_prices, None)
        for quote, volatility in zip(quotes.each, volatilities, strict=True):
            helper = ql.SwaptionHelper(
                ql.Period(str(quote.expiry)),
                ql.Period(str(quote.tenor)),
                ql.QuoteHandle(ql.SimpleQuote(volatility)),
                index,
                ql.Period("1Y"),
                ql.Thirty360(ql.Thirty360.European),
                ql.Actual360(),
                discount,
                ql.BlackCalibrationHelper.RelativePriceError,
                ql.nullDouble(),
                1.0,
                ql.Normal,
            )
            helper.setPricingEngine(engine)
            helpers.append(helper)
        low, high = zip(*(bounds[name] for name in CONSTANTS), strict=True)
        box = ql.NonhomogeneousBoundaryConstraint(ql.Array(low), ql.Array(high))
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(*END_CRITERIA), box)
        errors = np.array([helper.calibrationError() for helper in helpers])
        return G2(*model.params()), float(np.sqrt(np.mean(errors**2)))


def _row(name: str, seconds: float, fit: Fit) -> Sequence[str]:
    constants = (f"{getattr(fit.model, key):.4f}" for key in CONSTANTS)
    return [name, f"{seconds:.2f}", f"{fit.rmsre:.2%}", *constants]


def main() -> None:
    config = load_config(CONFIG)
    section, tables = config.settings.calibration or CalibrationSection(), quote_tables(config)
    quotes = tables.chosen(section)
    section.fit(quotes)  # loads the kernel and SciPy

    started = time.process_time()
    ours = section.fit(quotes)
    between = time.process_time()
    theirs, own_error = quantlib_fit(tables.market, quotes, dict(section.bounds))
    our_seconds, their_seconds = between - started, time.process_time() - between

    rows = [
        _row("xva, both steps", our_seconds, ours),
        _row(f"QuantLib {ql.__version__}, flat", their_seconds, assess(theirs, quotes)),
    ]
    print(text_table(["Fit", "CPU s", "RMSRE", *CONSTANTS], rows))
    print(f"RMSRE is under our pricer; under its own, QuantLib's is {own_error:.2%}.")
    print(f"QuantLib takes {their_seconds / our_seconds:.1f} times as long.")


if __name__ == "__main__":
    main()
