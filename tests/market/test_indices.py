"""The presets, against QuantLib's index classes, and the start of their swaps."""

from dataclasses import replace
from datetime import date

import pytest
import QuantLib as ql  # noqa: N813
import yaml

from tests.support import ROOT
from xva_cli.market.calendars import ROLLS, quantlib_calendar
from xva_cli.market.day_counts import DAY_COUNTS
from xva_cli.market.indices import PRESETS, Index, overnight_index
from xva_cli.periods import Period

ENTRIES = yaml.safe_load((ROOT / "xva_cli" / "market" / "index_presets.yaml").read_text())
# Each preset whose source is one of QuantLib's classes, with that class.
TWINS = {
    entry["name"] + tenor: entry["source"].split()[2].strip(".,").removesuffix("1W")
    for entry in ENTRIES
    for tenor in entry.get("tenors", [""])
    if entry["source"].startswith("Rate: QuantLib")
}


@pytest.mark.parametrize("name", TWINS)
def test_a_preset_is_quantlibs_index(name):
    index = PRESETS[name]
    theirs = getattr(ql, TWINS[name])(*([ql.Period(str(index.tenor))] if index.tenor else []))
    assert index.currency == theirs.currency().code()
    assert quantlib_calendar(index.calendar) == theirs.fixingCalendar()
    assert DAY_COUNTS[index.day_count] == theirs.dayCounter()
    assert index.fixing_days == theirs.fixingDays()
    if index.tenor and not name.startswith("BBSW"):  # its half-month roll is not its swaps'
        assert ROLLS[index.roll] == theirs.businessDayConvention()


def test_every_preset_has_a_source_and_its_row_in_the_manual():
    rows = (ROOT / "docs" / "conventions.md").read_text().splitlines()
    assert sum(len(entry.get("tenors", [""])) for entry in ENTRIES) == len(PRESETS)
    for entry in ENTRIES:
        assert any(word in entry["source"] for word in ("QuantLib", "Strata", "ORE", "rateslib"))
        for tenor in entry.get("tenors", [""]):
            index = PRESETS[entry["name"] + tenor]
            assert {index.day_count, index.fixed_day_count} <= DAY_COUNTS.keys()
            (row,) = [
                row
                for row in rows
                if f"`{index.name}`" in row.rpartition(f"| {index.currency} |")[0]
            ]
            spot = max(index.fixing_days, index.spot_days) if tenor else index.settlement_days
            assert row.split(" | ")[2:] == [
                f"`{index.calendar}`",
                index.day_count,
                f"{index.fixed_frequency}, {index.fixed_day_count}",
                str(index.fixing_days if tenor else "-"),
                str(spot),
                f"{index.payment_lag} |",
            ]
            assert ("†" in row) == ("Assumed" in entry["source"])


def test_the_first_presets_keep_every_default():
    """Expected: the definitions of release 0.2.0."""
    year = Period(1, "Y")
    for months in (3, 6):
        name = f"EURIBOR{months}M"
        terms = ("TARGET", "ACT/360", 2, 2, year, "30/360", f"Libor{months}m")
        assert PRESETS[name] == Index(name, "EUR", name, Period(months, "M"), *terms)
    for name, currency, calendar, day_count, lag in (
        ("ESTR", "EUR", "TARGET", "ACT/360", 2),
        ("EONIA", "EUR", "TARGET", "ACT/360", 2),
        ("SOFR", "USD", "SOFR", "ACT/360", 2),
        ("SONIA", "GBP", "UK", "ACT/365F", 0),
        ("OIS", "CHF", "WEEKENDS", "ACT/365F", 2),
    ):
        terms = (calendar, day_count, 0, lag, year, day_count, "OIS")
        found = PRESETS[name] if name == "EONIA" else overnight_index(currency)
        assert found == Index(name, currency, name, None, *terms)


@pytest.mark.parametrize(
    ("name", "swap_calendar", "today", "expected"),
    [  # Counted by hand. New York shuts on Friday 4 July 2025, and Sydney on Monday 9 June.
        ("EURIBOR6M", None, "2025-07-02", "2025-07-04"),
        ("EURIBOR6M", "TARGET+US", "2025-07-02", "2025-07-07"),
        ("EURIBOR6M", "TARGET+US", "2025-07-03", "2025-07-07"),
        ("ESTR", "US", "2025-07-02", "2025-07-07"),
        ("SONIA", "UK+US", "2025-07-04", "2025-07-07"),
        ("BBSW3M", None, "2025-06-06", "2025-06-10"),
        ("BKBM3M", None, "2025-07-02", "2025-07-04"),
    ],
)
def test_spot_is_counted_on_the_fixing_calendar_and_rolled_on_the_swaps(
    name, swap_calendar, today, expected
):
    index = replace(PRESETS[name], swap_calendar=swap_calendar)
    assert str(index.spot_date(date.fromisoformat(today))) == expected
    assert str(index.settlement_date(date.fromisoformat(today))) == expected
