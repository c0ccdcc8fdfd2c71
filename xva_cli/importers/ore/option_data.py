"""OptionData and premiums, which swaptions, callable swaps, FX options and caps share."""

from datetime import date
from typing import NamedTuple

from xva_cli.importers.ore import conventions, values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.schedules import read_schedule
from xva_cli.importers.ore.values import optional, required
from xva_cli.inputs.xml_reader import Element
from xva_cli.market.calendars import is_open
from xva_cli.periods import Period

_is_bermudan = values.one_of({"European": False, "Bermudan": True})
_AT_ONCE = Period(0, "D")


class OreOption(NamedTuple):
    """The terms of an option that do not depend on what it delivers."""

    element: Element
    is_long: bool
    is_cash: bool
    notices: list[date]  # the last day to give notice of each exercise
    payments: list[date]  # for each exercise, if they are stated
    exercised_on: date | None

    @property
    def position(self) -> str:
        return position(is_long=self.is_long)


def position(*, is_long: bool) -> str:
    return "long" if is_long else "short"


def read_option(parent: Element, trade: ConvertedTrade) -> OreOption:
    element = parent.child("OptionData")
    is_bermudan = optional(element, "Style", _is_bermudan)
    # The first matters only to American options. Paths always exercise what is worth exercising.
    element.skip("PayOffAtExpiry", "AutomaticExercise")
    values.refuse_if(element, "MidCouponExercise", "exercise into a period that has begun")
    _refuse_exercise_fees(element)
    listed = values.items(element, "ExerciseDates", "ExerciseDate")
    days = sorted({values.parsed(item, values.day) for item in listed})
    if not days and (rules := element.find("ExerciseSchedule")):
        days = read_schedule(rules).dates
    if not days or (len(days) > 1 and not is_bermudan):
        raise element.fault("it needs one ExerciseDate, or several with the Style Bermudan")
    notice = (optional(element, "NoticePeriod", values.period) or _AT_ONCE) * -1
    calendar = optional(element, "NoticeCalendar", conventions.calendar) or "NONE"
    roll = optional(element, "NoticeConvention", conventions.roll) or "unadjusted"
    notices = [conventions.shifted(day, notice, calendar, roll) for day in days]
    trade.dates.append(notices[0])
    trade.due.update(notices)
    made = optional(element.find("ExerciseData"), "Date", values.day)
    if made:
        trade.exercised_on = made = dict(zip(days, notices, strict=True)).get(made, made)
    return OreOption(
        element,
        required(element, "LongShort", values.is_long),
        optional(element, "Settlement", values.is_cash) or False,
        notices,
        _payment_days(element.find("PaymentData"), days),
        made,
    )


def _refuse_exercise_fees(element: Element) -> None:
    for item in values.items(element, "ExerciseFees", "ExerciseFee"):
        if values.parsed(item, values.number):
            raise item.fault("a fee for exercising is not supported")
    settling = (f"ExerciseFeeSettlement{term}" for term in ("Period", "Calendar", "Convention"))
    element.skip("ExerciseFees", *settling)


def _payment_days(element: Element | None, days: list[date]) -> list[date]:
    if element is None:
        return []
    if rules := element.find("Rules"):
        lag = Period(required(rules, "Lag", values.day_count_of), "D")
        calendar = required(rules, "Calendar", conventions.calendar)
        roll = required(rules, "Convention", conventions.roll)
        rules.skip("RelativeTo")  # expiry and exercise differ only for an American option
        return [conventions.shifted(day, lag, calendar, roll) for day in days]
    stated = [values.parsed(item, values.day) for item in values.items(element, "Dates", "Date")]
    if len(stated) != len(days):
        raise element.fault("it needs one date for each exercise")
    return stated


def add_premiums(
    parent: Element, terms: Terms, trade: ConvertedTrade, currency: str | None, *, is_long: bool
) -> None:
    """Adds the premiums, which the long side pays. One may stand in the option's own ``terms``.

    It must be in the option's ``currency``, if that has only one.
    """
    listed = [(item, "") for item in values.items(parent, "Premiums", "Premium")]
    if parent.find("PremiumAmount"):
        listed.append((parent, "Premium"))
    for item, prefix in listed:
        amount = required(item, f"{prefix}Amount", values.number)
        if not amount:
            item.skip(f"{prefix}Currency", f"{prefix}PayDate")
            continue
        paid_in = trade.currency(item, f"{prefix}Currency")
        day = required(item, f"{prefix}PayDate", values.day)
        has_room = "position" in terms and "premium" not in terms
        calendars = {*trade.calendars, conventions.CALENDARS.get(paid_in, "WEEKENDS")}
        stays = all(is_open(day, name) for name in calendars)  # ORE pays on a holiday too
        if has_room and stays and amount > 0 and currency in (None, paid_in):
            trade.due.add(day)
            terms |= {"premium": amount, "premium_date": day, "currency": paid_in}
        else:
            trade.add_payment(-amount if is_long else amount, paid_in, day)
