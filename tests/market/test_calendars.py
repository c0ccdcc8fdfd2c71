"""Built-in, joint and own calendars."""

import pickle
from calendar import isleap
from datetime import date

import pytest
import QuantLib as ql  # noqa: N813

from tests.support import ROOT
from xva_cli.errors import InputError
from xva_cli.market.calendar_names import (
    define_calendar,
    resolve_calendar,
    unlisted_holiday_warnings,
)
from xva_cli.market.calendars import (
    add_business_days,
    adjust,
    calendar_name,
    ends_month,
    is_open,
    quantlib_calendar,
)
from xva_cli.market.holidays import CALENDARS, LISTED_UNTIL

MANUAL = (ROOT / "docs" / "conventions.md").read_text()


def holidays(calendar, first, last):
    days = calendar.holidayList(ql.Date(1, 1, first), ql.Date(31, 12, last))
    return tuple(day.to_date() for day in days)


def fingerprint(calendar):
    return calendar.name(), holidays(calendar, 2024, 2026)


def test_every_market_of_quantlib_has_a_name():
    countries = set(ql.Calendar.__subclasses__()) - {ql.JointCalendar, ql.BespokeCalendar}
    theirs = []
    for country in countries:
        markets = [value for value in vars(country).values() if isinstance(value, int)]
        theirs += [country(market) for market in markets] or [country()]
    assert sorted(fingerprint(make()) for make in CALENDARS.values()) == sorted(
        map(fingerprint, theirs)
    )
    assert [name for name in CALENDARS if f"`{name}`" not in MANUAL] == []


def test_the_first_names_keep_their_meaning():
    """Expected: QuantLib's names for the calendars of release 0.2.0."""
    expected = {
        "TARGET": "TARGET",
        "US": "Federal Reserve Bankwire System",
        "US_SETTLEMENT": "US settlement",
        "SOFR": "SOFR fixing calendar",
        "UK": "London stock exchange",
        "CH": "Switzerland",
        "JP": "Japan",
        "WEEKENDS": "weekends only",
        "NONE": "Null",
    }
    assert {name: quantlib_calendar(name).name() for name in expected} == expected


def test_a_joint_calendar_is_closed_when_any_part_is():
    joint = resolve_calendar("us + UK+jp", {})
    assert joint == "US+UK+JP"
    parts = [holidays(quantlib_calendar(name), 2025, 2026) for name in ("US", "UK", "JP")]
    assert set(holidays(quantlib_calendar(joint), 2025, 2026)) == set().union(*parts)
    # From the holiday lists: London shuts on 5 May 2025, and Tokyo on the 6th too.
    assert add_business_days(date(2025, 5, 2), 1, joint) == date(2025, 5, 7)


def test_own_days_reach_no_other_calendar():
    friday, saturday, monday = date(2025, 5, 30), date(2025, 5, 31), date(2025, 6, 2)
    shut = define_calendar("desk", "TARGET", [friday], [])
    opened = define_calendar("desk", "TARGET", [], [saturday])
    following = [adjust(saturday, name, "following") for name in (shut, opened, "TARGET")]
    assert following == [monday, saturday, monday]
    assert [is_open(friday, name) for name in (shut, opened, "TARGET")] == [False, True, True]
    assert [ends_month(friday, name) for name in (opened, "TARGET")] == [False, True]
    assert ql.TARGET().isBusinessDay(ql.Date.from_date(friday))
    assert type(pickle.loads(pickle.dumps(shut))) is str
    assert calendar_name(resolve_calendar("DESK+us", {"DESK": shut})) == "desk+US"


def test_a_day_that_one_part_opens_is_open_only_if_the_others_are():
    labour_day, saturday, tuesday = date(2025, 5, 1), date(2025, 5, 3), date(2025, 5, 6)
    own = define_calendar("own", "TARGET", [tuesday], [labour_day, saturday])
    joint = resolve_calendar("own+US", {"OWN": own})
    derived = define_calendar("derived", joint, [], [tuesday])
    days = (labour_day, saturday, tuesday)
    assert [is_open(day, joint) for day in days] == [True, False, False]
    assert [is_open(day, derived) for day in days] == [True, False, True]


def test_a_year_that_quantlib_lacks_is_an_input_error():
    with pytest.raises(InputError, match="the calendar RU_MOEX fails on 2011-05-05"):
        adjust(date(2011, 5, 5), "RU_MOEX", "following")


def listed_holidays(name, year):
    """The holidays of a year that follow neither from its weekdays nor from Easter."""

    def shape(year):
        return isleap(year), date(year, 1, 1).weekday()

    twin = next(far for far in range(2150, 2199) if shape(far) == shape(year))
    usual = {day.replace(year=year) for day in holidays(quantlib_calendar(name), twin, twin)}
    usual |= set(holidays(quantlib_calendar("DK+RO"), year, year))  # Western and Orthodox Easter
    return set(holidays(quantlib_calendar(name), year, year)) - usual


@pytest.mark.parametrize(("name", "year"), LISTED_UNTIL.items())
def test_the_last_year_of_listed_holidays(name, year):
    """Expected: QuantLib's own lists. It has two of the Philippines' days of 2027."""
    assert listed_holidays(name, year)
    assert not listed_holidays(name, year + 1 + (name == "PH"))
    (row,) = [line for line in MANUAL.splitlines() if line.startswith(f"| {year} |")]
    assert f"`{name}`" in row


def test_own_holidays_extend_a_list():
    extended = define_calendar("HK", "HK", [date(2028, 1, 26)], [])
    assert unlisted_holiday_warnings("HK+US", date(2026, 12, 31)) == []
    assert "only up to 2026" in unlisted_holiday_warnings("US+HK", date(2027, 1, 1))[0]
    assert unlisted_holiday_warnings(extended, date(2028, 12, 31)) == []
    assert "only up to 2028" in unlisted_holiday_warnings(extended, date(2029, 1, 1))[0]
