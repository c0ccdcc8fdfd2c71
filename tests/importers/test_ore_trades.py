"""ORE's trades become ours with the same dates, amounts and signs, or are refused."""

import itertools
from datetime import date

import pytest

from tests.importers.ore_xml import (
    AMOUNTS,
    DOLLAR_LEG,
    EXCHANGES,
    FORWARD_LEGS,
    PREMIUM,
    PRODUCTS,
    RESET,
    SPOT,
    Import,
    discount,
    fixed,
    floating,
    leg,
    listed,
    option,
    portfolio,
    rules,
    tags,
    trade,
)
from tests.support import xva_json


def converted(folder, data, kind="Swap"):
    return Import(folder, portfolio(trade(data, kind)))


def npv(imported):
    assert imported.document["refused"] == []
    return xva_json("price", imported.config)["npv"]


def has(terms, **expected):
    return {key: terms.get(key) for key in expected} == expected


def test_a_swap_is_worth_its_discounted_coupons(tmp_path):
    """Expected: the coupons written out on the report's flat curves."""
    days = [date(2016, 3, 15), date(2016, 9, 15), date(2017, 3, 15)]
    schedule = rules(days[0], days[-1])
    data = listed("Spread", 0.002) + listed("Gearing", 2)
    expected = 0.0
    for start, end in itertools.pairwise(days):
        interest = discount("EUR-EURIBOR-6M", start) / discount("EUR-EURIBOR-6M", end) - 1
        net = (0.03 - 0.002) * (end - start).days / 360 - 2 * interest
        expected += 1e7 * net * discount("EUR", end)
    swap = converted(tmp_path, fixed(schedule=schedule) + floating(data=data, schedule=schedule))
    assert npv(swap) == pytest.approx(expected, abs=1e-4)


def exchange(euros, dollars, day):
    return euros * discount("EUR", day) + dollars * discount("USD", day) / SPOT


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fx_forward", exchange(1e7, -1.2e7, "2019-04-01")),  # as in ORE, Sunday rolls forward
        ("fx_swap", exchange(1e7, -1.2e7, "2017-03-01") + exchange(-9e6, 1e7, "2018-03-01")),
    ],
)
def test_fx_exchanges_are_worth_their_discounted_amounts(tmp_path, name, expected):
    imported = Import(tmp_path, portfolio(PRODUCTS[name]), "--currency", "EUR")
    assert npv(imported) == pytest.approx(expected, abs=1e-4)


def test_listed_payments_stay_on_their_dates(tmp_path):
    amounts = '<Amount date="2019-03-31">5e6</Amount><Amount date="20200102">-100</Amount>'
    data = tags(
        LegType="Cashflow", Payer="true", Currency="EUR", CashflowData=tags(Cashflow=amounts)
    )
    imported = converted(tmp_path, tags(LegData=data))
    assert [terms["id"] for terms in imported.terms] == ["t", "t/2"]
    expected = -5e6 * discount("EUR", "2019-03-31") + 100 * discount("EUR", "2020-01-02")
    assert npv(imported) == pytest.approx(expected, abs=1e-4)


_DATES = listed("Date", "2016-04-30", "2017-04-30", "2018-09-30")
_STUBS = {"FirstDate": "2016-05-20", "LastDate": "2020-11-20"}
# Expected: the first, second and last payment in the cash-flow report of ORE 1.8.17.
PAYMENTS = {
    "month ends": (
        {"schedule": rules("2016-04-29", "2021-07-30", "3M", EndOfMonth="true")},
        "2016-07-29 2016-10-31 2021-07-30",
    ),
    "IMM": (
        {"schedule": rules("2016-03-10", "2020-06-17", "3M", Rule="ThirdWednesday")},
        "2016-06-15 2016-09-21 2020-06-17",
    ),
    "an end that stays": (
        {"schedule": rules(end="2021-07-31", TermConvention="U"), "PaymentConvention": "F"},
        "2016-09-30 2017-03-31 2021-08-02",
    ),
    "two rules": (
        {"schedule": rules(end="2018-03-31") + rules("2018-03-31", tenor="1Y")},
        "2016-09-30 2017-03-31 2021-03-31",
    ),
    "bare dates": ({"schedule": tags(Dates=_DATES)}, "2017-04-30 2018-09-30 2018-09-30"),
    "dates on a calendar": (
        {"schedule": tags(Dates=tags(Calendar="TARGET") + _DATES)},
        "2017-04-28 2018-09-28 2018-09-28",
    ),
    "two stubs": (
        {"schedule": rules("2016-03-10", "2021-05-01", **_STUBS)},
        "2016-05-20 2016-11-21 2021-05-03",
    ),
    "payment calendar": (
        {"PaymentCalendar": "JP", "PaymentLag": "2"},
        "2016-10-04 2017-04-04 2021-04-02",
    ),
}


@pytest.mark.parametrize(("terms", "expected"), PAYMENTS.values(), ids=PAYMENTS)
def test_payments_fall_on_ores_dates(tmp_path, terms, expected):
    paid = [str(period.pay) for period in converted(tmp_path, fixed(**terms)).periods()]
    assert [*paid[:2], paid[-1]] == expected.split()


_YEARLY = {"StartDate": "2017-03-01", "Frequency": "1Y"}
_FOR_A_TIME = {"StartDate": "2016-09-30", "EndDate": "2019-01-01", "Frequency": "6M"}


@pytest.mark.parametrize(
    ("kind", "value", "dates", "millions"),
    [
        ("FixedAmount", 1.7e6, _YEARLY, [10, 10, 8.3, 8.3, 6.6, 6.6, 4.9]),
        ("RelativeToInitialNotional", 0.12, _FOR_A_TIME, [10, 8.8, 7.6, 6.4, 5.2, 4, 4]),
        ("RelativeToPreviousNotional", 0.2, {"Frequency": "6M"}, [10, 8, 6.4, 5.12]),
        ("Annuity", 1.5e6, _FOR_A_TIME, [10, 8.6525, 7.2837295833]),
    ],
)
def test_amortizations(tmp_path, kind, value, dates, millions):
    """Expected: the notionals in the cash-flow report of ORE 1.8.17."""
    block = tags(AmortizationData=tags(Type=kind, Value=value, Underflow="false", **dates))
    periods = converted(tmp_path, fixed(Amortizations=block)).periods()
    assert [one.notional / 1e6 for one in periods[: len(millions)]] == pytest.approx(millions)


def test_values_follow_their_start_dates_or_the_periods(tmp_path):
    """Expected: ORE's user guide. A value applies from the first period that starts on its date."""
    stepped = fixed((0.01, ("2017-03-31", 0.02), ("2017-10-05", 0.04)), notionals=(3e6, 2e6))
    periods = converted(tmp_path, stepped).periods()[:5]
    assert [one.rate for one in periods] == [0.01, 0.01, 0.02, 0.02, 0.04]
    assert [one.notional for one in periods] == pytest.approx([3e6, 2e6, 2e6, 2e6, 2e6])


@pytest.mark.parametrize(
    ("index", "data", "expected"),
    [
        ("EUR-EONIA", tags(Lookback="5D"), {"lookback_days": 5, "observation_shift": True}),
        (
            "EUR-EONIA",
            tags(Lookback="5D", ObservationShift="false", TelescopicValueDates="true"),
            {"lookback_days": 5, "observation_shift": None},
        ),
        ("EUR-EONIA", tags(FixingDays=2), {"lookback_days": 2, "observation_shift": None}),
        (
            "EUR-EONIA",
            tags(RateCutoff=3, IsAveraged="Y"),
            {"lockout_days": 3, "averaging": "arithmetic"},
        ),
        ("EUR-EONIA", tags(IncludeSpread="true"), {"compounding": "straight"}),
        ("EUR-EURIBOR-3M", tags(HasSubPeriods="true"), {"frequency": "6M", "index": "EURIBOR3M"}),
        ("EUR-EURIBOR-3M", tags(HasSubPeriods="false"), {"frequency": None}),
        ("EUR-EURIBOR-6M", tags(FixingDays=0) + listed("Floor", 0), {"fixing_days": 0, "floor": 0}),
    ],
)
def test_the_terms_of_a_floating_rate(tmp_path, index, data, expected):
    """Expected: the meanings in ORE's user guide."""
    (terms,) = converted(tmp_path, floating(index, data)).terms
    assert has(terms["legs"][0], **expected)


def test_a_legs_own_fixing_replaces_the_markets(tmp_path):
    own = tags(HistoricalFixings='<Fixing fixingDate="2015-11-12">0.05</Fixing>')
    seasoned = floating(data=own, schedule=rules("2015-11-16", "2016-05-16"))
    imported = Import(tmp_path, portfolio(trade(seasoned)), fixings="20151112 EUR-EURIBOR-6M 0.015")
    assert npv(imported) == pytest.approx(-1e7 * 0.05 * 182 / 360 * discount("EUR", "2016-05-16"))


def test_a_zero_coupon_leg_compounds_and_may_repay_its_notional(tmp_path):
    data = listed("Rate", 0.03) + tags(SubtractNotional="false")
    imported = converted(
        tmp_path, leg("ZeroCouponFixed", data, rules(tenor="0D"), DayCounter="30/360")
    )
    assert npv(imported) == pytest.approx(1e7 * 1.03**5 * discount("EUR", "2021-03-31"))


def test_each_product_has_its_type_and_side(tmp_path):
    book = {one["id"]: one for one in Import(tmp_path, portfolio(*PRODUCTS.values())).terms}
    assert {name: one["type"] for name, one in book.items()} == {
        name: "swap" if name == "cancellable" else name for name in PRODUCTS
    }
    assert has(book["fra"], side="receiver", fixed_rate=0.02)
    assert has(book["collar"], position="long", cap=0.03, floor=0, premium=1e5)
    assert has(book["swaption"], side="receiver", position="long", exercise="bermudan")
    assert has(book["cancellable"], cancellable_by="us", exercise_dates=[date(2018, 3, 13)])
    assert has(book["fx_option"], option="put", pair="EURUSD", notional=1e7, strike=1.2)
    assert has(book["cross_currency_swap"]["pay_leg"], resets=True, notional=1.1e7)


def test_strikes_that_step_become_several_caps_without_the_spread(tmp_path):
    data = tags(LongShort="Short") + floating(data=listed("Spread", 0.005))
    caps = converted(tmp_path, data + listed("Cap", 0.03, 0.03, 0.04), "CapFloor").terms
    assert [(one["position"], one["strike"], str(one["dates"][-1])) for one in caps] == [
        ("short", 0.025, "2017-03-31"),
        ("short", 0.035, "2021-03-31"),
    ]


def test_a_naked_collar_that_we_receive_has_sold_the_cap(tmp_path):
    data = listed("Cap", 0.03) + listed("Floor", 0) + tags(NakedOption="true")
    (terms,) = converted(tmp_path, floating(data=data, Payer="false")).terms
    assert has(terms, type="collar", position="short")


def test_notice_moves_the_expiry_and_a_foreign_premium_becomes_a_fee(tmp_path):
    notice = {"NoticePeriod": "5D", "NoticeCalendar": "TARGET"}
    sold = option("2017-03-15", LongShort="Short", Premiums=PREMIUM.replace("EUR", "USD"), **notice)
    swaption, fee = converted(tmp_path, sold + FORWARD_LEGS, "Swaption").terms
    assert has(swaption, expiry=date(2017, 3, 8), position="short", premium=None)
    assert has(fee, id="t/2", type="fee", fee=1e5, currency="USD")


def test_a_late_expiry_takes_each_legs_later_periods(tmp_path):
    imported = converted(tmp_path, option("2017-04-13") + FORWARD_LEGS, "Swaption")
    starts = [str(imported.periods(number)[0].start) for number in (0, 1)]
    assert starts == ["2018-03-15", "2017-09-15"]
    assert "left out" in imported.document["notes"][0]["note"]


@pytest.mark.parametrize(("data", "exercised"), [(None, False), (tags(Date="2016-01-13"), True)])
def test_an_expired_swaption_was_exercised_only_if_the_file_says_so(tmp_path, data, exercised):
    expired = option("2016-01-13", ExerciseData=data) + FORWARD_LEGS
    assert converted(tmp_path, expired, "Swaption").terms[0]["exercised"] is exercised


def test_a_non_deliverable_forward_fixes_on_a_business_day(tmp_path):
    """Expected: ORE 1.8.17 fixes this one on Friday, and pays on Tuesday."""
    lag = tags(PaymentLag="2D", PaymentCalendar="USD")
    settling = tags(Currency="EUR", FXIndex="FX-ECB-EUR-USD", Rules=lag)
    data = tags(ValueDate="2019-03-31", Settlement="Cash", SettlementData=settling) + AMOUNTS
    (terms,) = converted(tmp_path, data, "FxForward").terms
    assert has(
        terms, fixing_date=date(2019, 3, 29), delivery=date(2019, 4, 2), settlement_currency="EUR"
    )


@pytest.mark.parametrize("payer", [None, ""])
def test_a_leg_that_does_not_say_is_paid(tmp_path, payer):
    """Expected: ORE 1.8.17 gives such a leg a value below zero."""
    assert npv(converted(tmp_path, fixed(Payer=payer))) < 0


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", ["initial", "final"]),
        (tags(NotionalFinalExchange="false"), ["initial"]),
        (tags(NotionalInitialExchange="false", NotionalFinalExchange=""), ["final"]),
        (tags(NotionalAmortizingExchange=""), ["initial", "steps", "final"]),
    ],
)
def test_exchanges_have_ores_defaults(tmp_path, flags, expected):
    """Expected: the values that ORE 1.8.17 gives such legs."""
    data = fixed(notionals=(1e7, 8e6), in_notionals=tags(Exchanges=flags))
    assert converted(tmp_path, data).terms[0]["legs"][0]["notional_exchange"] == expected


def test_a_blank_naked_option_is_one(tmp_path):
    """Expected: ORE 1.8.17 values the floor alone."""
    (terms,) = converted(tmp_path, floating(data=listed("Floor", 0) + tags(NakedOption=""))).terms
    assert has(terms, type="floor", position="short")


def test_a_premium_stays_on_a_holiday(tmp_path):
    """Expected: ORE 1.8.17 pays it on that Sunday."""
    bought = option("2017-03-13", Premiums=PREMIUM.replace("03-01", "03-06"))
    _, fee = converted(tmp_path, bought + FORWARD_LEGS, "Swaption").terms
    assert has(fee, fee=-1e5, fee_date=date(2016, 3, 6), calendar="NONE")


def test_listed_payments_roll_on_a_stated_calendar(tmp_path):
    """Expected: ORE 1.8.17 pays on Monday, and ignores the notional."""
    amounts = tags(Cashflow='<Amount date="2019-03-31">5</Amount>')
    data = tags(LegType="Cashflow", Payer="true", Currency="EUR", CashflowData=amounts)
    data += tags(PaymentCalendar="weekends only", PaymentConvention="F") + listed("Notional", 1)
    (fee,) = converted(tmp_path, tags(LegData=data)).terms
    assert has(fee, fee=-5, fee_date=date(2019, 4, 1))


def test_an_exercised_fx_option_may_state_the_rate_of_that_day(tmp_path):
    made = tags(Date="2016-02-03", Price=1.1)
    paid = tags(Dates=tags(Date="2016-02-08"))
    data = option("2016-02-03", OptionType="Call", ExerciseData=made, PaymentData=paid) + AMOUNTS
    imported = Import(tmp_path, portfolio(trade(data, "FxOption")), "--currency", "EUR")
    assert npv(imported) == pytest.approx(exchange(1e7, -1.2e7, "2016-02-08"), abs=1e-4)


_LATE = tags(FXIndex="FX-ECB-EUR-USD", Date="2019-04-30")
_COMPOUNDED = listed("Spread", 0.01) + tags(IncludeSpread="true")
# Expected: ORE 1.8.17 gives such trades other values than we do.
NOTED = {
    "its average": trade(floating("EUR-EONIA", tags(IsAveraged="true"))),
    "compounded spread": trade(floating("EUR-EONIA", _COMPOUNDED)),
    "days that it observes": trade(floating("EUR-EONIA", tags(Lookback="5D"))),
    "sub-periods": trade(floating("EUR-EURIBOR-3M", tags(HasSubPeriods="true"))),
    "its resets": PRODUCTS["cross_currency_swap"],
    "the index's tenor": PRODUCTS["fra"].replace("2016-11-10", "2016-11-17"),
    "on the valuation date": trade(fixed(schedule=rules("2015-08-05", "2017-02-05"))),
    "after its fixing": trade(
        tags(ValueDate="2019-03-29", Settlement="Cash", SettlementData=_LATE) + AMOUNTS, "FxForward"
    ),
}


@pytest.mark.parametrize(("note", "text"), NOTED.items(), ids=NOTED)
def test_a_trade_that_ore_values_otherwise_has_a_note(tmp_path, note, text):
    plain = PRODUCTS["fra"].replace('id="fra"', 'id="plain"')
    imported = Import(tmp_path, portfolio(PRODUCTS["swap"], PRODUCTS["legs"], plain, text))
    (found,) = imported.document["notes"]
    assert note in found["note"]


_OTHER_AMOUNT = RESET.replace("10000000.0", "5") + EXCHANGES
_FEE = tags(ExerciseFee=1000)
REFUSED = {
    "the type FlexiSwap": trade(fixed(), "FlexiSwap"),
    "a leg of type CMS": trade(leg("CMS", "")),
    "LegData/Novelty: this is not supported, and may affect value": trade(fixed(Novelty=1)),
    "Rate@unit": trade(fixed().replace("<Rate>", '<Rate unit="pct">')),
    "Trade/Extra": trade(fixed(), further=tags(Extra="x")),
    "LegData has one already": trade(fixed().replace("<Payer>", "<Payer>true</Payer><Payer>")),
    "empty, unlike others": trade(fixed((0.01, "", 0.05))),
    "a gearing below 0": trade(
        floating(data=listed("Gearing", -1) + listed("Floor", 0) + tags(NakedOption="true"))
    ),
    "before the ValueDate": trade(
        tags(ValueDate="2019-05-02", SettlementData=_LATE) + AMOUNTS, "FxForward"
    ),
    "own discounting": trade(fixed()).replace(
        "</Envelope>", tags(AdditionalFields=tags(discount_curve="X")) + "</Envelope>"
    ),
    "fixes at the end": trade(floating(data=tags(IsInArrears="true"))),
    "the period before": trade(floating("EUR-EONIA", tags(IsInArrears="false"))),
    "each day's rate": trade(
        floating("EUR-EONIA", listed("Floor", 0) + tags(LocalCapFloor="true"))
    ),
    "paying a USD rate in EUR": trade(floating("USD-LIBOR-6M")),
    "the calendar 'Atlantis'": trade(fixed(schedule=rules(Calendar="TARGET,Atlantis"))),
    "'0,03' is not a number": trade(fixed(("0,03",))),
    "limited to 5,000 periods": trade(fixed(schedule=rules(end="2100-01-01", tenor="1D"))),
    "'American' is not supported": trade(
        option("2017-03-13", Style="American") + FORWARD_LEGS, "Swaption"
    ),
    "'ParYieldCurve'": trade(
        option("2017-03-13", Settlement="Cash", SettlementMethod="ParYieldCurve") + FORWARD_LEGS,
        "Swaption",
    ),
    "a fee for exercising": trade(
        option("2018-03-13", ExerciseFees=_FEE) + FORWARD_LEGS, "CallableSwap"
    ),
    "a start of both legs": trade(option("2017-04-13", "2019-03-13") + FORWARD_LEGS, "Swaption"),
    "non-deliverable": trade(tags(Settlement="Cash") + fixed() + floating(**DOLLAR_LEG)),
    "another amount": trade(
        fixed(in_notionals=EXCHANGES) + floating(**DOLLAR_LEG, in_notionals=_OTHER_AMOUNT)
    ),
    "is below the floor": trade(floating(data=listed("Cap", 0.01) + listed("Floor", 0.02))),
    "has the id swap too": PRODUCTS["swap"],
}


@pytest.mark.parametrize(("reason", "text"), REFUSED.items(), ids=REFUSED)
def test_a_trade_is_refused_with_the_reason_and_the_rest_import(tmp_path, reason, text):
    imported = Import(tmp_path, portfolio(PRODUCTS["swap"], text))
    (refusal,) = imported.document["refused"]
    assert (imported.result.exit_code, imported.document["imported"]) == (0, 1)
    assert reason in refusal["reason"]
    assert f'id="{refusal["id"]}"' in text
    assert "The book lacks 1 trade" in imported.settings["placeholders"][0]
    assert "currencies" not in imported.settings
