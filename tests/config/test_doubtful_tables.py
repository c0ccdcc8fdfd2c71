"""Tables that look odd but are sound, and advice that must not lead to a wrong figure."""

import pytest

from tests.support import SOUND_MODEL, make_job, netting_set, settings, swap
from xva_cli.batch.summary import job_warnings
from xva_cli.errors import InputError

TRADES = "id,type,side,notional,index,tenor,fixed_rate,{}\na,swap,payer,1e8,EURIBOR6M,3Y,{}\n"


def job_with(folder, text, *overrides, **changes):
    (folder / "t.csv").write_text(text)
    contents = settings(netting_set(swap(tenor="2Y")), model=SOUND_MODEL, **changes)
    return make_job(contents, *overrides, folder=folder)


def test_a_trade_files_hint_names_the_one_column(tmp_path):
    with pytest.raises(InputError, match="For the whole column, name it spread_bp"):
        job_with(tmp_path, TRADES.format("spread", "0.023,15"), trades={"file": "t.csv"})
    job = job_with(tmp_path, TRADES.format("spread_bp", "0.023,15"), trades={"file": "t.csv"})
    assert job_warnings(job) == []


@pytest.mark.parametrize(
    ("unit", "cells", "doubted"),
    [("bp", "0.023,15", "fixed_rate"), ("pct", "2.3,10", "spread"), ("pct", "2.3,0.15", None)],
)
def test_a_unit_that_suits_only_some_columns_is_warned_of(tmp_path, unit, cells, doubted):
    trades = {"file": "t.csv", "unit": unit}
    warnings = job_warnings(job_with(tmp_path, TRADES.format("spread", cells), trades=trades))
    assert [f"its {doubted} reads as" in text for text in warnings] == ([True] if doubted else [])


@pytest.mark.parametrize(
    "text",
    [
        "series_id,tenor,zero_rate\nYC_1Y,1Y,0.001\nYC_5Y,5Y,0.004\nYC_10Y,10Y,0.009\n",
        "instrument,tenor,quote,index,day_count\ndeposit,6M,0.001,EURIBOR6M,ACT/360\n"
        "swap,2Y,0.002,EUR-AB6E,30/360 ISDA\nswap,9Y,0.009,EUR-AB6E,30/360 ISDA\n",
    ],
)
def test_a_curve_with_a_ticker_for_each_pillar_keeps_them_all(tmp_path, text):
    job = job_with(tmp_path, text, "market.curves.EURIBOR6M={file: t.csv}")
    assert len(job.market.curve_pillars["EURIBOR6M"].items) == 3


def test_two_curves_in_one_table_are_still_refused(tmp_path):
    text = "series_id,tenor,zero_rate\nA,1Y,0.001\nB,1Y,0.004\n"
    with pytest.raises(InputError, match="set series"):
        job_with(tmp_path, text, "market.curves.EURIBOR6M={file: t.csv}")


@pytest.mark.parametrize(
    ("day", "pillars"), [("2019-01-10", 3), ("2019-02-20", 2), ("2019-02-21", 2), ("2019-03-20", 3)]
)
def test_a_one_month_cds_never_stops_a_night(tmp_path, day, pillars):
    text = "tenor,spread_bp,frequency\n1M,90,Daily\n3M,100,Daily\n1Y,110,Daily\n"
    flat = "{rows: [{tenor: 1Y, zero_rate: 0.01}]}"
    market = f"market.curves={{EONIA: {flat}, EURIBOR6M: {flat}}}"
    credit = "market.credit={bank: {file: t.csv}, counterparty: {spread_bp: 100}}"
    start = "netting_sets.0.trades.0.start=1M"
    job = job_with(tmp_path, text, market, credit, start, valuation_date=day)
    assert len(job.market.credit_pillars["bank"].items) == pillars
    assert ["is left out" in text for text in job_warnings(job)] == [True] * (3 - pillars)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("date,rate\n2018-09-11,-0.002\n2018-09-12,-0.02\n2018-09-13,-0.002\n", "of 2018-09-12"),
        ("date,index,rate\n2018-09-12,EUR-EURIBOR-3M,-0.003\n", "holds EUR-EURIBOR-3M"),
        ("date,index,rate\n2018-09-12,EUR-EURIBOR-6M,-0.002\n", None),
    ],
)
def test_a_stray_fixing_is_warned_of(tmp_path, text, doubt):
    job = job_with(tmp_path, text, "market.fixings.EURIBOR6M={file: t.csv}")
    assert [doubt in text for text in job_warnings(job)] == ([True] if doubt else [])


def test_a_calibration_that_nothing_can_use_is_warned_of():
    job = make_job(settings(model=SOUND_MODEL), "calibration.correlation.target=0.85")
    assert ["calibration has no effect" in text for text in job_warnings(job)] == [True]
