"""The baseline calibration against QuantLib's flat G2 calibration to the same 182 quotes.

Run it as `python -m benchmarks.calibration`. Both sides use one thread, the same start and the same
bounds, and minimise relative price errors. Ours goes on to fit the steps of Γ. QuantLib's G2 engine
knows one curve, so its swaptions project on the discount curve, at the same normal volatilities.
Neither time includes building the swaptions.
"""

import time
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import QuantLib as ql  # noqa: N813

from xva_cli.batch.fitting import fit_quotes
from xva_cli.config.job import quote_tables
from xva_cli.config.load import load_config
from xva_cli.config.models.calibration import CalibrationSection
from xva_cli.files.text import text_table
from xva_cli.market.market import Market
from xva_cli.models.calibration import CONSTANTS, Bounds, Fit, assess, neutral_start
from xva_cli.models.g2 import G2
from xva_cli.models.quotes import Quotes

CONFIG = Path(__file__).parent.parent / "configs" / "paper" / "calibrate.yaml"

# G2SwaptionEngine's range in deviations and its intervals, and the optimiser's stopping rule.
ENGINE = (6.0, 16)
END_CRITERIA = (400, 100, 1e-8, 1e-8, 1e-8)
REPEATS = 5

Outcome = TypeVar("Outcome")


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


def _discount_curve(market: Market) -> Any:
    curve = market.discount
    days = [0, *curve.days.tolist(), int(curve.days[-1]) + 7300]
    rates = np.interp(days, curve.days, curve.zero_rates).tolist()
    dates = [_date(market.date(day)) for day in days]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))


def quantlib_fit(market: Market, quotes: Quotes, bounds: Bounds, repeats: int) -> tuple[float, G2]:
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = _date(market.today)
        discount = _discount_curve(market)
        index = ql.Euribor6M(discount)
        model = ql.G2(discount, *neutral_start(bounds))
        engine = ql.G2SwaptionEngine(model, *ENGINE)
        helpers = []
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
            helper.marketValue()  # builds the swaption, which is otherwise left to the first use
            helpers.append(helper)
        low, high = zip(*(bounds[name] for name in CONSTANTS), strict=True)
        box = ql.NonhomogeneousBoundaryConstraint(ql.Array(low), ql.Array(high))

        def fit() -> G2:
            model.setParams(ql.Array(neutral_start(bounds)))
            model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(*END_CRITERIA), box)
            return G2(*model.params())

        return _timed(fit, repeats)


def _timed(fit: Callable[[], Outcome], repeats: int) -> tuple[float, Outcome]:
    """The least processor time of several runs, and their outcome."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        outcome = fit()
        seconds.append(time.process_time() - started)
    return min(seconds), outcome


def _row(name: str, seconds: float, fit: Fit) -> Sequence[str]:
    constants = (f"{getattr(fit.model, key):.4f}" for key in CONSTANTS)
    return [name, f"{seconds:.2f}", f"{fit.rmsre:.2%}", *constants]


def main() -> None:
    config = load_config(CONFIG)
    section = config.settings.calibration or CalibrationSection()
    tables = quote_tables(config)
    quotes = tables.chosen(section)

    our_seconds, ours = _timed(lambda: fit_quotes(section, quotes), REPEATS)
    their_seconds, theirs = quantlib_fit(tables.market, quotes, dict(section.bounds), REPEATS)
    rows = [
        _row("xva, both steps", our_seconds, ours),
        _row(f"QuantLib {ql.__version__}, flat", their_seconds, assess(theirs, quotes)),
    ]
    print(text_table(["Fit", "CPU s", "RMSRE (our pricer)", *CONSTANTS], rows))
    print(f"QuantLib takes {their_seconds / our_seconds:.1f} times as long.")


if __name__ == "__main__":
    main()
