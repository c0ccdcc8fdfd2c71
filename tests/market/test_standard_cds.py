"""CDS quoted by upfront, against QuantLib's engine for ISDA's standard model."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from tests.config.market.test_market_data import credit, market, rows
from tests.support import SOUND_MODEL, make_job, netting_set, settings, swap
from xva_cli.errors import InputError
from xva_cli.market.building import bump_credit, bump_curve, spread_pillars
from xva_cli.studies.sensitivities.study import sensitivities_study
from xva_cli.studies.validate.checks import credit_checks

UPFRONTS = {"1Y": -0.002, "2Y": -0.005, "3Y": -0.008, "5Y": -0.004, "7Y": 0.007, "10Y": 0.011}
DISTRESSED = {"1Y": 0.15, "3Y": 0.3, "5Y": 0.36}


def table(upfronts, coupon=100):
    lines = (f"{tenor} {upfront} {coupon}" for tenor, upfront in upfronts.items())
    return rows("tenor upfront coupon_bp", *lines)


def market_with(source, today=date(2025, 8, 27)):
    return market(rows("tenor zero_rate", "1Y 0.03"), today=today, credit={"name": source})


def quantlib_hazards(today, upfronts, coupon):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        discount = ql.YieldTermStructureHandle(ql.FlatForward(origin, 0.03, ql.Actual365Fixed()))
        # With one settlement day, the helper would rebate a day more than the standard contract.
        helpers = [
            ql.UpfrontCdsHelper(
                upfront, coupon / 1e4, ql.Period(tenor), 0, ql.WeekendsOnly(), ql.Quarterly,
                ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4, discount, 3, True,
                True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA,
            )
            for tenor, upfront in upfronts.items()
        ]  # fmt: skip
        curve = ql.PiecewiseFlatHazardRate(origin, helpers, ql.Actual365Fixed())
        return [hazard for _, hazard in curve.nodes()[1:]]


@pytest.mark.parametrize(("upfronts", "coupon"), [(UPFRONTS, 100), (DISTRESSED, 500)])
@pytest.mark.parametrize(
    "today", ["2025-08-27", "2025-06-18", "2025-06-19", "2025-06-20", "2025-09-22", "2026-01-02"]
)
def test_hazard_rates_match_quantlibs(today, upfronts, coupon):
    today = date.fromisoformat(today)
    found = market_with(table(upfronts, coupon), today).credits["name"].hazard_rates
    # QuantLib integrates over the time of default exactly, and we day by day.
    assert found == pytest.approx(quantlib_hazards(today, upfronts, coupon), rel=1e-6)


@pytest.mark.parametrize(
    "source",
    [
        rows("tenor upfront_pct running_coupon", "5Y 2 0.01"),
        rows("tenor upfront coupon_bp", "5Y 2 100") | {"unit": "pct"},
        rows("tenor upfront coupon", "5Y 2 1") | {"unit": "pct"},
        rows("date mid coupon", "2030-06-20 2% 100bp") | {"kind": "upfronts", "column": "mid"},
        rows("tenor upfront coupon spread_bp", "5Y 0.02 0.01 9") | {"kind": "upfronts"},
        rows("tenor upfront coupon spread_bp", "5Y 0.02 0.01 9") | {"column": "upfront"},
    ],
)
def test_each_form_of_an_upfront_gives_the_same_curve(source):
    assert credit(source).hazard_rates == credit(table({"5Y": 0.02})).hazard_rates


def test_a_par_spread_beside_an_upfront_is_still_the_one_that_is_read():
    both = credit(rows("tenor upfront coupon_bp spread_bp", "5Y 0.02 100 150"))
    assert both.hazard_rates == credit(rows("tenor spread_bp", "5Y 150")).hazard_rates


def test_a_credit_bump_moves_one_par_spread_and_a_rate_bump_no_upfront():
    found = market_with(table(UPFRONTS))
    spreads = spread_pillars(found, "name")
    bumped = bump_credit(found, "name", 3, 1e-4)
    # A contract whose coupon is its par spread has no upfront.
    moved = spreads.values + 1e-4 * (np.arange(6) == 3)
    lines = (f"{tenor} 0 {spread}" for tenor, spread in zip(UPFRONTS, moved, strict=True))
    expected = market_with(rows("tenor upfront coupon", *lines)).credits["name"].hazard_rates
    assert bumped.credits["name"].hazard_rates == pytest.approx(expected, abs=1e-14)
    assert expected[:3] == pytest.approx(found.credits["name"].hazard_rates[:3], abs=1e-13)
    assert bump_curve(found, "ESTR", 0, 1e-4).credit_pillars == found.credit_pillars


def job_with(source):
    contents = settings(netting_set(swap(tenor="4Y")), model=SOUND_MODEL, simulation={"paths": 128})
    contents["market"]["credit"]["counterparty"] = source
    return make_job(contents)


def test_cs01_is_that_of_the_same_curve_given_by_spreads():
    upfronts = job_with(table(UPFRONTS))
    spreads = spread_pillars(upfronts.market, "counterparty").items
    same = job_with(rows("tenor spread", *(f"{one.label} {one.value}" for one in spreads)))
    totals = [
        sensitivities_study(job, ["cs01"]).tables["totals"].rows[-1] for job in (upfronts, same)
    ]
    assert totals[0]["curve"] == "counterparty"
    # The two contracts differ only in their premium dates.
    assert totals[0]["cva"] == pytest.approx(totals[1]["cva"], rel=0.005)


def test_validation_reprices_the_upfronts():
    check = list(credit_checks(job_with(table(UPFRONTS))))[-1]
    assert check.units == "bp upfront"
    assert check.found == pytest.approx([1e4 * each for each in UPFRONTS.values()], abs=1e-8)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (rows("tenor upfront", "5Y 0.02"), "need their running coupon"),
        (rows("tenor upfront coupon", "5Y 0.02 100"), "for 100bp did you mean 0.01"),
        (table({"5Y": 2.5}), "for 2.5% did you mean 0.025"),
        (table({"5Y": 0.02}, -100), "the coupon, -100, is negative"),
        (table({"5Y": -0.06}), "upfront at 5Y, -6%, implies a negative hazard rate"),
        (table({"5Y": "70%"}), "upfront at 5Y, 70%, implies more than certain default"),
        ({"spread_bp": 100, "kind": "upfronts"}, "upfronts need a file or rows"),
    ],
)
def test_a_bad_upfront_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        credit(source)


@pytest.mark.parametrize(
    ("source", "message"),
    [(table({"5Y": 0.3}), "reads as 30.0%; is the unit pct"), (table({"5Y": 0.03}, 1), "as 1bp")],
)
def test_a_doubtful_upfront_gives_a_warning(source, message):
    (warning,) = market_with(source).warnings
    assert message in warning
