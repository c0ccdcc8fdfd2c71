"""`market.calendars` and `market.indices`, from the config to the market."""

import math
from datetime import date

import pytest

from tests.support import SOUND_MODEL, make_job, netting_set, swap, write_config, xva, xva_json
from xva_cli.config import dated
from xva_cli.config.load import load_config
from xva_cli.errors import InputError
from xva_cli.market.calendars import is_open
from xva_cli.market.indices import PRESETS

CANADA_DAY = date(2024, 7, 1)
FLAT = {"rows": [{"tenor": "5Y", "zero_rate": 0.045}]}
FEE = {"id": "fee", "type": "fee", "fee": 100, "fee_date": "1Y"}
OWN_CORRA = {"preset": "SONIA", "currency": "CAD", "calendar": "toronto"}
FIXINGS = [{"date": f"2024-{day}", "rate": 0.048} for day in ("06-26", "06-27", "06-28", "07-02")]


def config(*curves, currency="CAD", trade=FEE, **market):
    """A config on flat curves, of which the first discounts."""
    curves = curves or ("CORRA",)
    credit = {"us": {"spread_bp": 70}, "counterparty": {"spread_bp": 200}}
    usual = {"discount_curve": curves[0], "curves": dict.fromkeys(curves, FLAT), "credit": credit}
    return {
        "valuation_date": "2024-07-03",
        "currency": currency,
        "own_credit": "us",
        "market": usual | market,
        "model": SOUND_MODEL,
        "simulation": {"paths": 32},
        "netting_sets": [netting_set(trade)],
    }


def seasoned(**market):
    trade = swap(index="CORRA", fixed_rate=0, start="2024-06-26", tenor="6M")
    return config(trade=trade, fixings={"CORRA": {"rows": FIXINGS}}, **market)


def own(holidays):
    return {"calendars": {"Toronto": {"holidays": holidays}}, "indices": {"CORRA": OWN_CORRA}}


@pytest.mark.parametrize(
    "market",
    [own(["2024-07-01"]), {"indices": {"CORRA": {"payment_lag": 0}}}],
    ids=["own holidays", "preset"],
)
def test_a_holiday_needs_no_fixing(market):
    """Expected: 4.8% compounded by hand over 1, 1, 4 and 1 days."""
    job = make_job(seasoned(**market))
    (trade,) = job.netting_sets[0].trades
    end = job.market.day(date(2024, 12, 27 if "calendars" not in market else 26))
    growth = trade.flows.present_value(job.market) / 1e8 + math.exp(-0.045 * end / 365)
    assert growth == pytest.approx(1.0009208074, abs=5e-11)


def test_two_configs_may_define_one_name_differently():
    make_job(seasoned(**own(["2024-07-01"])))
    with pytest.raises(InputError, match="the CORRA fixing of 2024-07-01 is missing"):
        make_job(seasoned(**own(["2024-07-08"])))


def test_a_run_with_dated_holidays_is_rerun_without_them(tmp_path):
    holidays = tmp_path / "holidays-2024-07-03.csv"
    holidays.write_text("Date,Holiday\n1 Jul 2024,Canada Day\n25 Dec 2024,Christmas\n")
    contents = seasoned(**own({"file": "holidays-{date}.csv"}))
    contents["market"]["calendars"]["Toronto"]["business_days"] = ["2024-07-06"]
    output = xva_json("run", write_config(tmp_path, contents))["output"]
    holidays.unlink()
    assert xva("rerun", output).exit_code == 0


def test_previous_follows_dated_holidays(tmp_path, monkeypatch):
    clock = type("FixedDate", (date,), {"today": lambda: date(2024, 7, 2)})
    monkeypatch.setattr(dated, "date", clock)
    (tmp_path / "2024-06-28.csv").write_text("date\n2024-06-27\n2024-07-01\n")
    contents = config(**own({"file": "{date}.csv"}), fixings={"CORRA": {"file": "{previous}.csv"}})
    settings = load_config(write_config(tmp_path, contents), as_of="previous").settings
    assert str(settings.valuation_date) == "2024-06-28"
    assert settings.market.fixings["CORRA"].file == "2024-06-26.csv"


def test_a_built_in_name_is_amended_for_presets_and_bases():
    calendars = {
        "both": {"base": "target+NO", "business_days": "2024-12-26"},
        "TARGET": {"holidays": ["2024-07-01"]},
    }
    market = make_job(config("OIS", currency="EUR", calendars=calendars)).market
    both = market.calendar_named("Both")
    for calendar in (market.calendar, market.indices["EURIBOR6M"].calendar, both):
        assert not is_open(CANADA_DAY, calendar)
        assert not is_open(date(2024, 12, 25), calendar)
    assert is_open(date(2024, 12, 26), both)
    assert not is_open(date(2024, 5, 17), both)  # Norway's national day
    with pytest.raises(InputError, match="unknown calendar 'bothh'; did you mean 'both'"):
        market.calendar_named("US+bothh")


SEVERAL = "centre,date\nCATO,2024-07-01\nUSNY,2024-07-04\n"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("holiday\n2024-07-01\n", {}),
        ("name;day\nCanada Day;01/07/2024\n", {"date_column": "day", "date_order": "dmy"}),
        (SEVERAL, {"series": "cato"}),
        (SEVERAL.replace("CATO", "TORONTO"), {}),
    ],
)
def test_tables_of_holidays(tmp_path, text, keys):
    (tmp_path / "days.csv").write_text(text)
    market = make_job(config(**own({"file": "days.csv", **keys})), folder=tmp_path).market
    assert [is_open(day, market.calendar) for day in (CANADA_DAY, date(2024, 7, 4))] == [0, 1]


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (own(["2024-07-01", "July"]), r"Toronto.holidays.1: 'July' is not a date"),
        (own("days.csv"), "or a table like {file: days.csv}"),
        (own({"file": "several.csv"}), "column centre holds CATO, USNY; set series"),
        (own({"file": "several.csv", "series": "CATOO"}), "did you mean 'CATO'"),
        (own({"file": "flags.csv"}), "column is_holiday tells rows apart"),
        (own({"file": "flags.csv", "unit": "pct"}), "unit has no effect on a table of dates"),
        (own({"file": "flags.csv", "shet": "a"}), "holidays.shet: unknown key 'shet'; did you"),
        (own({"file": "{previous}.csv"}), "the holidays decide which day {previous} is"),
        ({"calendars": {"A": {}}}, "give at least one of base"),
        ({"calendars": {"A": {"base": "A"}}}, "calendars.A: unknown calendar 'A'"),
        ({"calendars": {"A": {"base": "US+B"}, "B": {"base": "a"}}}, "one another's base"),
        ({"calendars": {"A": {"base": "US"}, "a": {"base": "UK"}}}, "only in its case"),
        ({"calendars": {"A+B": {"base": "US"}}}, "a calendar's name has up to 60 letters"),
        (
            {"calendars": {"A": {"holidays": "2024-07-01", "business_days": "2024-07-01"}}},
            "2024-07-01 is among both",
        ),
        ({"indices": {"CORRA": {"calendar": "US,UK"}}}, "or several like US[+]UK"),
        ({"indices": {"CORRA": {"swap_calendar": "CA+TARGT"}}}, "did you mean 'TARGET'"),
        ({"indices": {"CORRA": {"spot_days": 1}}}, "spot_days has no effect on an overnight"),
        ({"indices": {"WIBOR3M": {"spot_days": 1}}}, "cannot be less than fixing_days, 2"),
    ],
)
def test_refusals(tmp_path, market, message):
    (tmp_path / "several.csv").write_text(SEVERAL)
    (tmp_path / "flags.csv").write_text("date,is_holiday\n2024-07-01,yes\n2024-07-02,no\n")
    with pytest.raises(InputError, match=message) as caught:
        make_job(config(**market), folder=tmp_path)
    assert len(caught.value.faults) == 1


CDOR = {"CDOR": {"preset": "EURIBOR3M", "currency": "CAD", "calendar": "WEEKENDS"}}
BORROWED = {"EURIBOR6M": {"curve": "EURIBOR12M"}}
SHARED = {
    "A": {"preset": "EURIBOR3M", "curve": "X"},
    "EURIBOR1M": {"preset": "EURIBOR6M", "curve": "X"},
}


@pytest.mark.parametrize(
    ("currency", "curves", "indices", "expected", "warning"),
    [  # As release 0.2.0 chose them:
        ("CHF", ["OIS"], {}, "OIS", None),
        ("CAD", ["CORRA"], CDOR, "OIS", "add CORRA: {} to market.indices"),
        ("EUR", ["ESTR", "EURIBOR12M"], BORROWED, "EURIBOR6M", "not those of the preset"),
        ("EUR", ["ESTR", "X"], SHARED, "A", None),
        ("EUR", ["TONA"], {}, "ESTR", None),
        ("USD", ["OIS"], {"SOFR": {"curve": "OIS", "calendar": "US"}}, "SOFR", "default conv"),
        # And with the presets and keys that came later:
        ("CAD", ["CORRA"], {}, "CORRA", None),
        ("CAD", ["CORRA"], CDOR | {"CORRA": {}}, "CORRA", None),
        ("CHF", ["OIS"], {"SARON": {"curve": "OIS"}}, "SARON", None),
    ],
)
def test_whose_conventions_a_curve_has(currency, curves, indices, expected, warning):
    market = make_job(config(*curves, currency=currency, indices=indices)).market
    assert market.index_of_curve(curves[-1]).name == expected
    assert [warning in text for text in market.warnings] == ([True] if warning else [])
    if expected == "SOFR":
        assert market.calendar == "SOFR"


def test_a_discount_curve_of_another_name_takes_the_terms_of_its_swaps():
    terms = {"payment_lag": 2, "end_of_month": True, "swap_calendar": "SOFR+US"}
    indices = {"SOFR": {"curve": "OIS", **terms}}
    index = make_job(config("OIS", currency="USD", indices=indices)).market.index_of_curve("OIS")
    assert {key: getattr(index, key) for key in terms} == terms


def test_an_own_index_takes_nothing_from_the_preset_of_its_name():
    indices = {"CORRA": OWN_CORRA | {"calendar": "UK"}}
    found = vars(make_job(config(indices=indices)).market.indices["CORRA"])
    assert found == vars(PRESETS["SONIA"]) | {"name": "CORRA", "curve": "CORRA", "currency": "CAD"}


def test_a_curve_past_the_listed_holidays_is_warned_of():
    (warning,) = make_job(config("HONIA", currency="HKD")).market.warnings
    assert "the calendar HK has lunar and announced holidays only up to 2026" in warning


@pytest.mark.parametrize(("tenor", "payments"), [("9M", 1), ("1Y", 1), ("18M", 3)])
def test_short_corra_swaps_pay_once_as_quotes_and_as_trades(tenor, payments):
    rows = [
        {"instrument": "ois", "tenor": quoted, "quote": 0.045}
        for quoted in ("6M", "9M", "1Y", "18M")
    ]
    trade = swap(index="CORRA", fixed_rate=0.045, start=None, tenor=tenor)
    job = make_job(config(curves={"CORRA": {"rows": rows}}, trade=trade))
    flows = job.netting_sets[0].trades[0].flows
    assert len(set(flows.payment_days())) == payments
    assert flows.present_value(job.market) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("today", ["2025-01-28", "2025-08-27", "2024-02-27", "2025-10-29"])
def test_quotes_near_a_months_end_reprice_as_trades(today):
    tenors = ("18M", "4Y", "64M")
    term = [{"instrument": "fra", "tenor": fra, "quote": 0.03} for fra in ("1x4", "3x6")]
    term += [{"instrument": "swap", "tenor": tenor, "quote": 0.034} for tenor in tenors]
    basis = [{"instrument": "basis", "tenor": tenor, "quote": 0.001} for tenor in tenors]
    curves = {
        "ESTR": {"rows": [{"tenor": "1Y", "zero_rate": 0.02}, {"tenor": "9Y", "zero_rate": 0.04}]},
        "EURIBOR3M": {"rows": term},
        "EURIBOR6M": {"rows": basis, "against": "EURIBOR3M", "spread_on": "EURIBOR3M"},
    }
    on_3m = {"index": "EURIBOR3M", "start": None}
    trades = [swap(**on_3m, id=tenor, tenor=tenor, fixed_rate=0.034) for tenor in tenors]
    for start in ("1M", "3M"):
        fra = swap(**on_3m, type="fra", id=start, tenor=None, fixed_rate=0.03)
        trades.append(fra | {"start": start})
    for tenor in tenors:
        legs = {"pay_index": "EURIBOR3M", "pay_spread": 0.001, "receive_index": "EURIBOR6M"}
        trades.append(
            {"id": f"b{tenor}", "type": "basis_swap", "notional": 1e8, "tenor": tenor} | legs
        )
    contents = config("ESTR", currency="EUR", curves=curves)
    contents["market"]["indices"] = {"EURIBOR6M": {"end_of_month": True}}
    job = make_job(contents | {"valuation_date": today, "netting_sets": [netting_set(*trades)]})
    values = [trade.flows.present_value(job.market) for trade in job.netting_sets[0].trades]
    assert values == pytest.approx([0] * 8, abs=0.1)


def test_a_calendar_named_after_the_currency_that_no_index_uses():
    holidays = {"holidays": ["2025-06-26"]}
    (warning,) = make_job(config(calendars={"CAD": holidays})).market.warnings
    assert "no index uses the calendar CAD" in warning
    used = config(calendars={"CAD": holidays}, indices={"CORRA": {"calendar": "CAD"}})
    assert make_job(used).market.warnings == ()
