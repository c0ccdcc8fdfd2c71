"""Each key and column of a market table has an effect, or is refused.

Expected figures are those from which each test wrote its table, unless it names another source.
"""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from tests.config.market.test_market_data import FLAT, TODAY, built, credit, market, quotes, rows
from tests.config.models.test_swaption_quotes import NORMAL, read
from tests.inputs.test_tables import column, table, workbook
from tests.support import make_config, make_job, netting_set, settings, swap
from xva_cli.config.job import quote_tables
from xva_cli.config.models.swaptions import quote_warnings
from xva_cli.errors import InputError
from xva_cli.inputs.tables.source import TableSource
from xva_cli.market.credit import standard_maturity
from xva_cli.models.quotes import Quotes
from xva_cli.periods import Period

# Headers are in alphabetical order where positions count, since `make_config` sorts keys.
ODD = rows("comment day figure", "a 2026-06-30 1.5", "b 2027-06-30 2")


@pytest.mark.parametrize("columns", [("Day", "Figure"), (2, 3)])
def test_unit_and_columns_serve_every_kind_of_market_table(columns):
    source = ODD | {"unit": "pct", "date_column": columns[0], "column": columns[1]}
    found = market(
        source | {"kind": "zero_rates"},
        credit={"name": source},
        funding={"borrowing": source},
        fixings={"ESTR": source},
    )
    for curve in (found.discount, found.funding.borrowing):
        assert (list(curve.days), list(curve.zero_rates)) == ([365, 730], [0.015, 0.02])
    assert list(found.credit_pillars["name"].values) == [0.015, 0.02]
    assert found.fixings["ESTR"] == {date(2026, 6, 30): 0.015, date(2027, 6, 30): 0.02}


def test_unit_and_columns_serve_quotes_and_discount_factors():
    source = rows("instrument length mid", "ois 1Y 200") | {
        "unit": "bp",
        "date_column": 2,
        "column": 3,
    }
    expected = market(quotes("ois 1Y 0.02")).discount.zero_rates
    assert market(source).discount.zero_rates == expected
    prices = market(rows("days df", "365 98") | {"unit": "pct"})
    assert prices.discount.discount(365) == pytest.approx(0.98)


def test_unit_and_columns_serve_swaptions_but_not_their_strikes(tmp_path):
    text = "option_term,tenor,offset,bid,mid\n5Y,10Y,0.005,58,60\n"
    found = Quotes(read(tmp_path, text, **NORMAL, date_column=1, column="mid"))
    assert found.each[0].offset == 0.005
    assert found.volatilities(found.market_prices, None) == pytest.approx([0.006])
    with pytest.raises(InputError, match="picks the quotes of a list"):
        read(tmp_path, "expiry,tenor,-50,50\n5Y,10Y,60,60\n", **NORMAL, column=3)
    with pytest.raises(InputError, match="'strike' is unknown"):
        read(tmp_path, "expiry,tenor,strike,mid\n5Y,10Y,0.01,60\n", **NORMAL, column="mid")


def test_unit_serves_a_trade_files_rates(tmp_path):
    header = "id,type,side,notional,index,start,tenor,fixed_rate"
    (tmp_path / "t.csv").write_text(f"{header}\nswap,swap,payer,1e8,EURIBOR6M,2018-12-28,15Y,0.25")
    contents = settings(netting_set(), trades={"file": "t.csv", "unit": "pct"})
    jobs = (
        make_job(contents, folder=tmp_path),
        make_job(settings(netting_set(swap(fixed_rate=0.0025)))),
    )
    found, expected = (
        job.netting_sets[0].trades[0].flows.present_value(job.market) for job in jobs
    )
    assert found == expected


def test_a_position_counts_the_files_columns_and_a_header_of_that_name_comes_first(tmp_path):
    (tmp_path / "c.csv").write_text(",days,a,b,3\n0,365,0.01,0.02,0.03\n")

    def rate(choice):
        curve = {"file": "c.csv", "kind": "zero_rates", "column": choice}
        section = {"discount_curve": "ESTR", "curves": {"ESTR": curve}}
        return built(make_config(settings(market=section), folder=tmp_path)).discount.zero_rates

    assert (rate(4), rate(3)) == (0.02, 0.03)
    with pytest.raises(InputError, match=r"column is 6, but its columns are 2 \(days\)"):
        rate(6)


def test_a_unit_that_contradicts_a_header_or_a_cell_is_refused():
    assert column("2", "3%", header="x_pct", unit="pct").rates("x_pct") == [0.02, 0.03]
    for header, cell, unit in [("x_bp", "2", "pct"), ("x", "2%", "bp"), ("x", "2%", "decimal")]:
        with pytest.raises(InputError, match=f"contradicts unit: {unit}"):
            column(cell, header=header, unit=unit).rates(header)
    shown_in_percent = workbook(["x"], [0.02], formats=[("A2", "0%")])
    for unit in ("decimal", "pct"):
        assert table(shown_in_percent, unit=unit).rates("x") == [0.02]


def test_keys_that_cannot_serve_a_table_of_trades_are_refused():
    with pytest.raises(InputError, match="column has no effect"):
        TableSource.from_option("trades.csv", ["column=2"])
    with pytest.raises(InputError, match="unit has no effect on a YAML file"):
        make_config(settings(trades={"file": "trades.yaml", "unit": "pct"}))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"spread": 125}, r"so for 125bp did you mean 0.0125\?"),
        ({"spread": 45}, r"so for 45bp did you mean 0.0045\?"),
        ({"spread": 1.25}, r"so for 1.25% did you mean 0.0125\?"),
        ({"spread": 5}, r"5% did you mean 0.05, or for 5bp did you mean 0.0005\?"),
        ({"spread": 1e6}, "beyond ±50%$"),
        (rows("tenor x", "1Y 1.5", "5Y 30") | {"column": "x"}, r"mean 0.00015. .* set unit: bp\n"),
    ],
)
def test_a_hint_names_the_unit_that_suits_a_spread(source, message):
    with pytest.raises(InputError, match=message):
        credit(source)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (rows("tenor zero_rate", "1Y 125"), r"so for 125bp did you mean 0.0125\? .* unit: bp"),
        (rows("tenor zero_rate", "1Y 4", "9Y 90"), r"so for 4bp did you mean 0.0004\?"),
        (rows("tenor zero_rate_pct", "1Y 425"), "did you mean 425bp"),
        (rows("tenor df", "1Y 98"), "set unit: pct"),
        (rows("tenor x", "1Y 0.02") | {"column": "x"}, "set kind: zero_rates"),
    ],
)
def test_a_hint_names_the_unit_that_suits_a_curve(curve, message):
    with pytest.raises(InputError, match=message):
        market(curve)


@pytest.mark.parametrize(
    ("figure", "section", "unit"),
    [
        (60, {"kind": "normal_volatility"}, "bp"),
        (8, {"kind": "normal_volatility"}, "bp"),
        (0.6, {"kind": "normal_volatility"}, "pct"),
        (0.6, NORMAL, "pct"),
        (0.006, NORMAL, "decimal"),
        (0.3, {"kind": "lognormal_volatility", "shift": 0.01, "unit": "pct"}, "decimal"),
        (996, {"kind": "spot_premium", "option": "straddle"}, "bp"),
    ],
)
def test_a_hint_names_the_unit_that_suits_swaption_quotes(tmp_path, figure, section, unit):
    with pytest.raises(InputError, match=f"is the unit {unit}\\?"):
        read(tmp_path, f"expiry,10Y\n5Y,{figure}\n", **section)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"curve": rows("tenor zero_rate", "1Y -0.45")}, "-45.0%; is the unit pct"),
        ({"credit": {"name": {"spread": 0.45}}}, "4,500bp; is the unit pct"),
        ({"credit": {"name": rows("tenor spread_pct", "5Y 45")}}, "is the unit bp"),
        ({"credit": {"name": rows("tenor hazard_rate", "5Y 2.5")}}, "is the unit pct"),
        ({"credit": {"name": {"spread_bp": 0.0125}}}, "is the unit decimal"),
        ({"funding": {"borrowing": {"spread_bp": 0.4}}}, "is the unit pct"),
        ({"fixings": {"ESTR": rows("date rate", "2025-06-27 ND")}}, "holds no fixing"),
        ({"curve": rows("curve days df", "ESTR 9 1", "ETSR 50 1", "ESTR 99 1")}, "meant for ESTR"),
        ({"fx": {"EURUSD": 1.1, "EURGBP": 0.8}}, "EURGBP has no effect"),
        ({"curve": rows("name days df", "A 9 1", "A 99 1", "B 999 1")}, "all its rows are used"),
    ],
)
def test_a_doubtful_market_gives_a_warning(section, message):
    (warning,) = market(**section).warnings
    assert message in warning


CDS = rows("tenor spread_bp", "5Y 100")


@pytest.mark.parametrize(
    ("source", "key", "value"),
    [
        *(({"spread_bp": 100}, key, "x") for key in ("sheet", "column", "date_column", "series")),
        ({"spread": 0.01}, "unit", "pct"),
        ({"spread": 0.01}, "decimal_mark", "comma"),
        ({"spread": 0.01}, "date_order", "dmy"),
        ({"spread": 0.01}, "maturities", "unrolled"),
        (CDS, "sheet", "x"),
        (CDS, "encoding", "utf-8"),
        (rows("days spread_bp", "1800 100"), "maturities", "standard"),
        (rows("tenor hazard_rate", "5Y 0.01"), "maturities", "standard"),
    ],
)
def test_a_key_without_effect_is_refused(source, key, value):
    with pytest.raises(InputError, match=f"{key} has no effect"):
        credit(source | {key: value})


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"indices": {"ESTR": {"fixing_days": 5}}}, "give the leg lookback_days"),
        ({"fx": {"EURUSD": 1.2, "USDEUR": 1.2}}, "contradict each other"),
        ({"curve": FLAT | {"series": "A"}}, "series needs a column"),
        ({"curve": rows("curve days df", "A 9 1", "B 99 1")}, "holds A, B; set series"),
        ({"curve": rows("name days df", "ESTR 9 1", "EONIA 99 1")}, "set series"),
        ({"curve": rows("curve days df", "ESTR 9 1", "B 9 1", "#N/A 99 1")}, "rows:3: curve"),
        ({"curve": rows("days zero_rate unit", "9 0.1 %")}, "is read as decimal"),
        ({"curve": rows("days zero_rate multiplier", "9 0.1 0.01")}, "scaled figures"),
        ({"curve": rows("days zero_rate compounding", "9 0.01 Annual")}, "read as continuous"),
        ({"curve": rows("days zero_rate DayCount", "9 0.01 A360")}, "read as ACT/365F"),
        ({"curve": rows("type tenor quote day_count", "ois 5Y 0 30/360")}, "read as ACT/360"),
        ({"curve": rows("type tenor quote frequency", "ois 5Y 0 6M")}, "read as 1Y"),
        ({"credit": {"a": rows("tenor spread_bp upfront", "5Y 100 2%")}}, "is no par spread"),
        ({"credit": {"a": rows("days spread tier", "9 0.01 SNR", "99 0.02 SUB")}}, "SNR, SUB"),
    ],
)
def test_what_would_change_a_rows_meaning_is_refused(section, message):
    with pytest.raises(InputError, match=message):
        market(**section)


def test_columns_that_agree_are_accepted():
    header = "days zero_rate unit compounding day_count"
    source = rows(header, "365 2 Percent Annual Actual/365(Fixed)")
    found = market(source | {"unit": "pct", "compounding": "annual"})
    assert found.discount.discount(365) == pytest.approx(1 / 1.02) and not found.warnings


def test_one_table_may_hold_several_series():
    spreads = rows("name tenor spread recovery", "A 5Y 100 0.4", "A- 5Y 200 0.25") | {"unit": "bp"}
    names = {"a": spreads, "proxy": spreads | {"series": "A-", "recovery": 0.25}}
    found = market(rows("curve days zero_rate", "X 9 0.01", "ESTR 9 0.02"), credit=names)
    assert found.discount.zero_rates == [0.02]
    assert [each.values[0] for each in found.credit_pillars.values()] == [0.01, 0.02]


def test_a_quote_that_bears_the_curves_name_does_not_displace_the_others():
    found = market(rows("name type tenor quote", "ESTR deposit ON 0.02", "OIS1Y ois 1Y 0.02"))
    assert len(found.discount.days) == 2 and not found.warnings


def test_stale_swaption_quotes_and_a_workbooks_encoding_give_warnings(tmp_path):
    (tmp_path / "q.xlsx").write_bytes(workbook(["as_of", "expiry", "2Y"], ["2018-12-27", "5Y", 60]))
    source = {"file": "q.xlsx", "index": "EURIBOR6M", "encoding": "utf-8", **NORMAL}
    contents = settings(swaptions={"atm": source})
    tables = quote_tables(make_config(contents, "market.allow_stale=true", folder=tmp_path))
    encoding, stale = quote_warnings(tables.sections, tables.market, tables.files)
    assert "encoding has no effect" in encoding and "dated 2018-12-27" in stale


def test_compound_tenors():
    curve = rows("tenor zero_rate", "1W1D 0.02", "1M1W 0.02", "1Y1M1W1D 0.02")
    assert list(market(curve).discount.days) == [8, 30 + 7, 365 + 30 + 8]
    assert (Period.parse("1W1D"), Period.parse("1y 6m")) == (Period(8, "D"), Period(18, "M"))
    for text in ("1M1W", "1D1W", "1Y1Y", "1W1BD"):
        with pytest.raises(InputError, match=text):
            Period.parse(text)


def test_standard_maturities_are_quantlibs_on_every_day_of_a_year():
    for today in (date(2024, 1, 1) + timedelta(day) for day in range(366)):
        for tenor in ("3M", "6M", "5Y"):
            start, rule = ql.Date.from_date(today), ql.DateGeneration.CDS2015
            expected = ql.cdsMaturity(start, ql.Period(tenor), rule).to_date()
            assert standard_maturity(today, Period.parse(tenor)) == expected


SPREADS = {"6M": 45, "1Y": 54, "3Y": 91, "5Y": 128, "10Y": 174}
BY_TENOR = rows("tenor spread_bp", *(f"{tenor} {spread}" for tenor, spread in SPREADS.items()))


@pytest.mark.parametrize("today", [date(2025, 3, 20), date(2025, 5, 7), date(2025, 9, 17)])
def test_default_probabilities_are_within_three_thousandths_of_quantlibs_standard_cds(today):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = origin = ql.Date.from_date(today)
        basis = ql.Actual365Fixed()
        discount = ql.YieldTermStructureHandle(ql.FlatForward(origin, 0.02, basis))
        helpers = [
            ql.SpreadCdsHelper(
                spread / 1e4, ql.Period(tenor), 1, ql.WeekendsOnly(), ql.Quarterly, ql.Following,
                ql.DateGeneration.CDS2015, ql.Actual360(), 0.4, discount, True, True, ql.Date(),
                ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA,
            )
            for tenor, spread in SPREADS.items()
        ]  # fmt: skip
        curve = ql.PiecewiseFlatHazardRate(origin, helpers, basis)
        days = np.array([3, 5, 9]) * 365
        expected = [curve.defaultProbability(origin + int(day)) for day in days]
    ours = market(today=today, credit={"name": BY_TENOR}).credits["name"]
    assert 1 - ours.survival(days) == pytest.approx(expected, rel=0.003)


def test_unrolled_maturities_count_from_the_valuation_date():
    for keys, end in [({}, date(2030, 6, 20)), ({"maturities": "unrolled"}, date(2030, 6, 30))]:
        assert credit(CDS | keys).days == [(end - TODAY).days]
