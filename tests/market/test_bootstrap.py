"""Curves from quotes: conventions, futures, basis swaps and flat forwards.

Each curve is held against the same instruments booked as trades, or against QuantLib's helpers.
"""

import math
from dataclasses import replace
from datetime import date, timedelta

import h5py
import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from pydantic import TypeAdapter

from tests.config.market.test_market_data import FLAT, TODAY, market, quotes, rows
from tests.support import SOUND_MODEL, make_config, make_job, netting_set, settings, swap
from xva_cli.batch.run import run_batch
from xva_cli.config.market.curve_set import with_curves
from xva_cli.config.market.reader import MarketReader
from xva_cli.config.portfolio.trades import TradeSection
from xva_cli.errors import InputError
from xva_cli.inputs.faults import Faults
from xva_cli.market.building import bump_curve
from xva_cli.market.curves import Curve
from xva_cli.market.indices import PRESETS
from xva_cli.market.market import Market
from xva_cli.periods import Period
from xva_cli.studies.sensitivities.study import sensitivities_study

TRADE = TypeAdapter(TradeSection)
MONTH_END = date(2025, 2, 26)  # spot is the last day of February
OIS = {"1W": 0.053, "5M": 0.0527, "18M": 0.046, "3Y": 0.041, "10Y": 0.0377, "50Y": 0.031}
OIS_QUOTES = quotes(*(f"ois {tenor} {rate}" for tenor, rate in OIS.items()))
SIXES = quotes("deposit 6M 0.0239", "swap 2Y 0.0222", "swap 10Y 0.026")
BASIS = quotes("basis 1Y 0.0005", "basis 5Y 0.0008", "basis 10Y 0.0003")
THREES = BASIS | {"against": "EURIBOR6M", "spread_on": "EURIBOR3M"}


def market_on(index, curves, today, **conventions):
    """The market of these curves, the first of which discounts, with one index's fields changed."""
    index = replace(PRESETS[index], **conventions)
    first = next(iter(curves))
    config = make_config(settings(market={"discount_curve": first, "curves": curves}))
    empty = dict.fromkeys(curves, Curve.flat(index.currency))
    start = Market(today, index.currency, first, empty, {**PRESETS, index.name: index})
    reader = MarketReader(config.settings.market, today, index.currency, config.files)
    faults = Faults(config.document)
    built = with_curves(start, reader, faults)
    faults.check()
    return built


def npv(found, kind="swap", **terms):
    side = {} if kind == "basis_swap" else {"side": "payer"}
    trade = TRADE.validate_python({"id": "t", "type": kind, "notional": 1, **side, **terms})
    return trade.resolve(found).flows.present_value(found)


def assert_matches_quantlib(curve, today, make_helpers, kind=ql.PiecewiseLinearZero, beyond=0):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        twin = kind(origin, make_helpers(), ql.Actual365Fixed())
        twin.enableExtrapolation()
        days = range(0, curve.days[-1] + beyond, 13)
        expected = [twin.discount(origin + day) for day in days]
    assert curve.discount(days) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "terms",
    [
        {"payment_lag": 2},
        {"end_of_month": True},
        {"calendar": "JP"},  # so that periods start and end on holidays of the index
        {"payment_lag": 1, "end_of_month": True, "calendar": "UK"},
    ],
)
# The spot dates include a month's end, a leap day, and 4 January, whose 18M ends on 4 July.
@pytest.mark.parametrize("today", [MONTH_END, date(2024, 2, 27), date(2024, 1, 2), TODAY])
@pytest.mark.parametrize("interpolation", ["linear_zero", "flat_forward"])
def test_swaps_reprice_as_trades_on_their_indexs_conventions(terms, today, interpolation):
    fields = {key.replace("calendar", "swap_calendar"): value for key, value in terms.items()}
    choice = {"interpolation": interpolation}
    found = market_on("SOFR", {"SOFR": OIS_QUOTES | choice}, today, **fields)
    for tenor, rate in OIS.items():
        assert abs(npv(found, index="SOFR", tenor=tenor, fixed_rate=rate, **terms)) < 1e-13
    curves = {"ESTR": OIS_QUOTES | choice, "EURIBOR6M": SIXES}
    found = market_on("EURIBOR6M", curves, today, **fields)
    for tenor, rate in (("2Y", 0.0222), ("10Y", 0.026)):
        assert abs(npv(found, index="EURIBOR6M", tenor=tenor, fixed_rate=rate, **terms)) < 1e-13


def test_a_discount_curve_of_another_name_follows_its_indexs_swaps():
    found = market_on("SOFR", {"USD": OIS_QUOTES}, TODAY, curve="USD", payment_lag=2)
    assert abs(npv(found, index="SOFR", tenor="3Y", fixed_rate=0.041, payment_lag=2)) < 1e-13


def test_a_deposit_runs_to_a_month_end_only_if_its_index_says_so():
    fra = {"index": "EURIBOR6M", "start": "0M", "fixed_rate": 0.0239}
    curves = {"ESTR": FLAT, "EURIBOR6M": SIXES}
    plain, stated = (
        market_on("EURIBOR6M", curves, MONTH_END, end_of_month=rule) for rule in (False, True)
    )
    ends = [found.date(found.curves["EURIBOR6M"].days[0]) for found in (plain, stated)]
    assert ends == [date(2025, 8, 28), date(2025, 8, 29)]
    assert abs(npv(stated, "fra", **fra)) < 1e-14


def test_swaps_that_pay_every_28_days_reprice():
    rates = {"84D": 0.11, "364D": 0.104, "1820D": 0.093}
    curves = {"EURIBOR3M": quotes(*(f"swap {tenor} {rate}" for tenor, rate in rates.items()))}
    lunar = Period(28, "D")
    found = market_on("EURIBOR3M", curves, TODAY, tenor=lunar, fixed_frequency=lunar)
    for tenor, rate in rates.items():
        assert abs(npv(found, index="EURIBOR3M", tenor=tenor, fixed_rate=rate)) < 1e-13


@pytest.mark.parametrize(
    ("interpolation", "twin", "beyond"),
    [("linear_zero", ql.PiecewiseLinearZero, 0), ("flat_forward", ql.PiecewiseFlatForward, 3650)],
)
def test_a_curve_with_a_payment_lag_matches_quantlibs(interpolation, twin, beyond):
    curves = {"ESTR": OIS_QUOTES | {"interpolation": interpolation}}
    found = market_on("ESTR", curves, TODAY, payment_lag=2)

    def helpers():
        return [
            ql.OISRateHelper(2, ql.Period(tenor), rate, ql.Estr(), paymentLag=2)
            for tenor, rate in OIS.items()
        ]

    assert_matches_quantlib(found.discount, TODAY, helpers, twin, beyond)


@pytest.mark.parametrize(
    "curve",
    [
        rows("days zero_rate", "0 0.05", "365 0.02", "730 0.03"),
        rows("days df", f"365 {math.exp(-0.02)}", f"730 {math.exp(-0.06)}"),
    ],
)
def test_flat_forwards_between_given_pillars(curve):
    # Worked out directly: the forward rate is 2% in the first year, and 4% ever after.
    found = market(curve | {"interpolation": "flat_forward"}).discount
    expected = [0, -0.02 * 0.2, -0.02 - 0.04 * 0.2, -0.02 - 0.04 * 9]
    assert found.log_discount([0, 73, 438, 3650]) == pytest.approx(expected, abs=1e-14)


def euro_book(*trades, **curves):
    credit = {name: {"spread_bp": 100} for name in ("bank", "counterparty")}
    section = {"discount_curve": "ESTR", "curves": curves, "credit": credit}
    return settings(
        netting_set(*trades), market=section, model=SOUND_MODEL, simulation={"paths": 128}
    )


def test_a_result_and_its_warning_say_that_forwards_are_flat(tmp_path):
    curve = quotes("ois 1Y 0.02", "ois 2Y 0.03") | {"interpolation": "flat_forward"}
    contents = euro_book(swap(index="ESTR", start=None, tenor="3Y"), ESTR=curve)
    summary = run_batch(make_config(contents, folder=tmp_path), tmp_path / "r.h5")
    assert "the forward rate is held flat" in str(summary)
    with h5py.File(tmp_path / "r.h5") as file:
        assert file["market/curves/ESTR"].attrs["interpolation"] == "flat_forward"


def futures(*lines):
    return rows("instrument start tenor quote convexity_bp", *lines)


def sofr_fixings(since, today):
    calendar = ql.Sofr().fixingCalendar()
    days = [since + timedelta(day) for day in range((today - since).days)]
    open_days = [day for day in days if calendar.isBusinessDay(ql.Date.from_date(day))]
    return {day: 0.043 + 1e-5 * day.day for day in open_days}


def test_overnight_futures_match_quantlibs_even_once_started():
    today = date(2025, 5, 14)
    history = sofr_fixings(date(2025, 3, 19), today)
    curve = futures(
        "averaged_future 2025-05-01 1M 95.69 0",
        "future 2025-03-19 3M 95.67 0",
        "averaged_future 2025-06-01 1M 95.72 0.05",  # it starts on a Sunday
        "future 2025-06-18 3M 95.8 0.1",
        "future 2025-09-17 2025-12-17 96.05 0.4",
    )
    fixings = {"SOFR": rows("date rate", *(f"{day} {rate}" for day, rate in history.items()))}
    found = market(curve, "SOFR", today, "USD", fixings=fixings)
    assert found.warnings == ()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        days = range(400)
        dates = [origin + day for day in days]
        twin = ql.DiscountCurve(dates, found.discount.discount(days).tolist(), ql.Actual365Fixed())
        index = ql.Sofr(ql.YieldTermStructureHandle(twin))
        try:
            index.addFixings([ql.Date.from_date(day) for day in history], list(history.values()))
            for start, end, price, convexity, averaging in (
                ("2025-05-01", "2025-06-01", 95.69, 0, ql.RateAveraging.Simple),
                ("2025-03-19", "2025-06-18", 95.67, 0, ql.RateAveraging.Compound),
                ("2025-06-01", "2025-07-01", 95.72, 0.05, ql.RateAveraging.Simple),
                ("2025-06-18", "2025-09-17", 95.8, 0.1, ql.RateAveraging.Compound),
                ("2025-09-17", "2025-12-17", 96.05, 0.4, ql.RateAveraging.Compound),
            ):
                period = (ql.DateParser.parseISO(day) for day in (start, end))
                adjustment = ql.makeQuoteHandle(convexity / 1e4)
                future = ql.OvernightIndexFuture(index, *period, adjustment, averaging)
                assert future.NPV() == pytest.approx(price, abs=1e-9), start
        finally:
            index.clearFixings()


@pytest.mark.parametrize("unit", [{}, {"unit": "pct"}])
def test_term_futures_match_quantlibs_whatever_the_unit_of_the_rates(unit):
    prices = {date(2025, 9, 17): (98.1, 0.2), date(2025, 12, 17): (98.2, 0.5)}
    curve = futures(*(f"future {day} 3M {price} {bp}" for day, (price, bp) in prices.items()))
    curve["rows"].append({"instrument": "deposit", "tenor": "3M", "quote": 2 if unit else 0.02})
    found = market(curve | unit, "EURIBOR3M")

    def helpers():
        return [ql.DepositRateHelper(0.02, ql.Euribor3M())] + [
            ql.FuturesRateHelper(price, ql.Date.from_date(day), ql.Euribor3M(), bp / 1e4)
            for day, (price, bp) in prices.items()
        ]

    assert_matches_quantlib(found.discount, TODAY, helpers)


def test_a_bump_of_a_future_raises_its_rate():
    found = market(futures("future 2025-09-17 3M 98 0"))
    lower_price = market(futures("future 2025-09-17 3M 97.99 0")).discount.zero_rates
    assert bump_curve(found, "ESTR", 0, 1e-4).discount.zero_rates == pytest.approx(
        lower_price, abs=1e-14
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("future 2025-09-17 3M 98 -0.2", "adjustment of -0.2bp; check its unit and its sign"),
        ("future 2025-09-17 3M 98 20", "adjustment of 20bp"),
        ("future 2025-08-01 1M 98 0", "call it averaged_future"),
    ],
)
def test_a_doubtful_future_gives_a_warning(line, message):
    (warning,) = market(futures(line)).warnings
    assert message in warning


@pytest.mark.parametrize(
    ("name", "curve", "message"),
    [
        ("ESTR", rows("instrument start tenor quote", "future 2025-09-17 3M 98"), "convexity_bp"),
        ("ESTR", futures("future 3M 3M 98 0"), "as a date under start"),
        ("ESTR", futures("future 2025-09-17 3M 2.0 0"), "quoted by its price"),
        ("ESTR", futures("future 2025-06-18 3M 98 0"), "ESTR fixing of 2025-06-18 is missing"),
        ("OTHER", futures("future 2025-06-18 3M 98 0"), "tie one to this curve"),
        ("ESTR", futures("future 2025-03-19 3M 98 0"), "ended on 2025-06-18; remove it"),
        ("ESTR", futures("averaged_future 2025-07-01 2025-07-31 98 0"), "ends on 2025-08-01"),
        ("ESTR", futures("future 2025-09-17 3M 98 0", "ois 0M 2Y 0.02 1"), "no effect on ois"),
        (
            "ESTR",
            futures("future 2025-09-17 3M 98 0", "future 2025-09-18 2025-12-18 60 0"),
            ", 60,",
        ),
        ("EURIBOR3M", futures("future 2025-07-01 3M 98 0"), "its rate fixed on 2025-06-27"),
        ("EURIBOR6M", futures("future 2025-09-17 3M 98 0"), "91 days, but EURIBOR6M is a rate"),
        ("EURIBOR3M", futures("averaged_future 2025-08-01 1M 98 0"), "which takes deposit, fra"),
    ],
)
def test_a_bad_future_is_refused(name, curve, message):
    with pytest.raises(InputError, match=message):
        market(curve, name)


def basis_errors(found, name, other, spread_on):
    """The value of each of a curve's basis quotes, as a trade that receives the spread."""
    paid = other if spread_on == name else name
    for quote in found.curve_pillars[name].items:
        legs = {"pay_index": paid, "receive_index": spread_on, "receive_spread": quote.value}
        yield abs(npv(found, "basis_swap", tenor=quote.label.split()[1], **legs))


@pytest.mark.parametrize(
    ("name", "other", "spread_on"),
    [
        ("EURIBOR3M", "EURIBOR6M", "EURIBOR3M"),
        ("EURIBOR3M", "EURIBOR6M", "EURIBOR6M"),
        ("EURIBOR3M", "ESTR", "ESTR"),
        ("EONIA", "EURIBOR6M", "EONIA"),
    ],
)
def test_basis_quotes_reprice_as_trades_and_after_a_bump_of_any_curve(name, other, spread_on):
    terms = {"against": other, "spread_on": spread_on}
    in_rows = {"rows": [row | terms for row in BASIS["rows"]]}
    found, same = (
        market(curves={name: curve, "ESTR": OIS_QUOTES, "EURIBOR6M": SIXES})
        for curve in (BASIS | terms, in_rows)
    )
    assert np.array_equal(found.curves[name].zero_rates, same.curves[name].zero_rates)
    bumped = [bump_curve(found, curve, 2, 1e-4) for curve in found.curves]
    for each in (found, *bumped):
        assert max(basis_errors(each, name, other, spread_on)) < 1e-13


def test_a_discount_curve_may_rest_on_another_and_its_bump_reaches_credit():
    curves = {"ESTR": BASIS | {"against": "EONIA", "spread_on": "ESTR"}, "EONIA": FLAT}
    found = market(curves=curves, credit={"name": rows("tenor spread_bp", "1Y 50", "9Y 300")})
    bumped = bump_curve(found, "EONIA", 0, 1e-4)
    assert max(basis_errors(bumped, "ESTR", "EONIA", "ESTR")) < 1e-13
    assert bumped.credits["name"].hazard_rates[1] != found.credits["name"].hazard_rates[1]


def test_a_trade_has_a_delta_to_the_curve_that_its_own_rests_on():
    trade = swap(index="EURIBOR3M", start=None, tenor="2Y", fixed_rate=0.02)
    job = make_job(euro_book(trade, ESTR=FLAT, EURIBOR3M=THREES, EURIBOR6M=SIXES))
    totals = sensitivities_study(job, ["delta"]).tables["totals"].rows
    cva = {row["curve"]: row["cva"] for row in totals}
    # The spread is on the 3M leg, so 1bp more of it is about 1bp less of the 6M swap rate.
    assert cva["EURIBOR6M"] == pytest.approx(-cva["EURIBOR3M"], rel=0.1)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"EURIBOR3M": BASIS}, "needs against, the other leg's index, and spread_on"),
        ({"EURIBOR3M": BASIS | {"against": "EURIBOR6M"}}, "and spread_on"),
        ({"EURIBOR3M": THREES | {"spread_on": "ESTR"}}, "spread_on: unknown leg 'ESTR'"),
        ({"EURIBOR3M": THREES | {"against": "EONIA"}}, "index EONIA has no curve"),
        ({"EURIBOR3M": THREES | {"against": "EURIBOR3M"}}, "EURIBOR3M needs EURIBOR3M;"),
        (
            {"ESTR": BASIS | {"against": "EURIBOR6M", "spread_on": "ESTR"}},
            "circle: ESTR needs EURIBOR6M, which needs ESTR",
        ),
        ({"EURIBOR3M": SIXES | {"against": "ESTR"}}, "against has no effect"),
        ({"EURIBOR3M": FLAT | {"spread_on": "ESTR"}}, "spread_on has no effect"),
        (
            {"EURIBOR3M": THREES | rows("type tenor quote frequency", "basis 5Y 0 6M")},
            "read as 3M",
        ),
    ],
)
def test_a_bad_basis_quote_is_refused(curves, message):
    with pytest.raises(InputError, match=message):
        market(curves={"ESTR": FLAT, "EURIBOR6M": SIXES} | curves)
