"""The conventions behind names and presets, and how to ask for the other ones."""

from datetime import date

import pytest

from tests.support import netting_set, settings, swap, write_config, xva_json
from xva_cli.market.calendars import adjust


@pytest.mark.parametrize("friday", [date(2021, 12, 31), date(2023, 11, 10), date(2027, 12, 24)])
def test_new_york_banks_open_on_the_friday_before_a_saturday_holiday(friday):
    """The Federal Reserve observes no holiday that falls on a Saturday."""
    assert adjust(friday, "US", "following") == friday
    assert adjust(friday, "US_SETTLEMENT", "following") > friday


def test_a_swap_that_ends_on_such_a_friday(tmp_path):
    terms = swap(index="SOFR", fixed_rate=0.03, start="2026-12-24", tenor="1Y", calendar="US")
    curves = {"SOFR": {"rows": [{"tenor": "1Y", "zero_rate": 0.04}]}}
    market = {"discount_curve": "SOFR", "curves": curves}
    contents = settings(
        netting_set(terms), valuation_date="2021-11-30", currency="USD", market=market
    )
    # QuantLib 1.44's overnight indexed swap on its Federal Reserve calendar.
    assert xva_json("price", write_config(tmp_path, contents))["npv"] == pytest.approx(
        815_394, abs=1
    )


@pytest.mark.parametrize(
    ("options", "days"),
    [((), 362), (("--set", "market.indices.EURIBOR6M.fixed_day_count=30E/360"), 361)],
)
def test_euribors_fixed_leg_counts_a_31st_after_a_29th(tmp_path, options, days):
    """ISDA 2006, 4.16(f) and (g): only 30E/360 always takes the 31st for the 30th."""
    contents = settings(netting_set(swap(start="2021-10-29", tenor="1Y")))
    payments = xva_json("price", write_config(tmp_path, contents), "--cashflows", *options)
    (fixed,) = (row for row in payments["cashflows"] if row["leg"] == "fixed")
    assert (fixed["accrual_start"], fixed["accrual_end"]) == ("2021-10-29", "2022-10-31")
    assert fixed["accrual"] == pytest.approx(days / 360)
