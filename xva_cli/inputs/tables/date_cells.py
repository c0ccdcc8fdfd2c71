"""Dates and periods as people and spreadsheets write them."""

import contextlib
import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, TypeAlias

from xva_cli.errors import InputError
from xva_cli.inputs.tables.number_cells import unwrap
from xva_cli.periods import Period, parse_date

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
# English, German, French, Italian, Spanish and Dutch. Any prefix that fits only one month will do.
_MONTHS = (
    "january januar janvier gennaio enero januari",
    "february februar février fevrier febbraio febrero februari",
    "march märz mrz mars marzo maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo mei",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août aout agosto augustus",
    "september septembre settembre septiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre dicembre diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_TIME = re.compile(
    r"(?:t|,? )(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)", re.ASCII)
_SERIAL = re.compile(r"(\d{5})(?:[.,]0{1,2})?", re.ASCII)
_DAY, _NAME, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[^\W\d_]{3,10})", r"(?P<y>\d\d|\d{4})"
_NAMED = [
    re.compile(r"[-/., ]{0,2}".join(parts))
    for parts in (
        (_DAY, _NAME, _YEAR),
        (_NAME, _DAY + r"\b", _YEAR),
        (r"(?P<y>\d{4})", _NAME, _DAY),
    )
]
_PERIOD = re.compile(r"([0-9]{1,5}) ?(bd|d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)")
_COMPOUND_PERIOD = re.compile(r"(?:[0-9]{1,5}[ymwd] ?){2,4}")
_SERIAL_ZERO = date(1899, 12, 30)
_FIRST_SERIAL = 32_874  # 1990; a smaller number is more likely a count of days
_LONGEST = 60


def period_text(text: str) -> str | None:
    """Returns a period in the spelling that `Period` reads, or None if the text is not one."""
    text = unwrap(text).lower()
    if match := _PERIOD.fullmatch(text):
        return match[1] + ("BD" if match[2] == "bd" else match[2][0])
    return text.upper() if _COMPOUND_PERIOD.fullmatch(text) else None


def period_in(text: str) -> Period | None:
    """Returns the period in a text such as `5 years`, or None if it holds none."""
    spelling = period_text(text)
    return Period.parse(spelling) if spelling else None


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 90 else 2000
    with contextlib.suppress(ValueError):
        return date(century + int(year), int(month), int(day))
    return None


def _month(name: str) -> int:
    """Returns a month's number from 1, or 0 for a name that fits no month or several."""
    fitting = [number for number, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return fitting[0] if len(fitting) == 1 else 0


def _plain_date(text: str) -> date | None:
    """Parses the spellings that need no order: 20250630, an Excel serial, or a named month."""
    if match := _COMPACT.fullmatch(text):
        return _date(*match.groups())
    if (match := _SERIAL.fullmatch(text)) and int(match[1]) >= _FIRST_SERIAL:
        return _SERIAL_ZERO + timedelta(int(match[1]))
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            return _date(match["y"], _month(match["m"]), match["d"])
    return None


@functools.lru_cache(maxsize=4096)
def readings(text: str) -> dict[DateOrder, date]:
    """Returns the date that the text means under each order of day, month and year that fits."""
    if len(text) > _LONGEST:
        return {}
    text = _WEEKDAY.sub("", unwrap(text).lower())
    if time := _TIME.search(text):
        # 22:00 UTC is the next day in Frankfurt, so such a time names no one date.
        if time["zone"] and time["clock"].strip("0:."):
            return {}
        text = text[: time.start()]
    if not (match := _NUMERIC.fullmatch(text)):
        day = _plain_date(text)
        return dict.fromkeys(_ORDERS, day) if day else {}
    first, _, second, third = match.groups()
    if len(first) == 4:
        day = _date(first, second, third)
        return dict.fromkeys(_ORDERS, day) if day else {}
    days = _date(third, second, first), _date(third, first, second), _date(first, second, third)
    return {order: day for order, day in zip(_ORDERS, days, strict=True) if day}


@dataclass(frozen=True)
class DateStyle:
    """The orders of day, month and year that fit every date in a file.

    ``reason`` quotes the evidence that rules out the others, for messages.
    """

    orders: frozenset[DateOrder]
    reason: str

    @classmethod
    def detect(cls, cells: Iterable[tuple[int, str]]) -> "DateStyle":
        """Infers the possible orders from the (line, text) of every cell that may be a date."""
        orders = frozenset(_ORDERS)
        proofs = []
        seen = set()
        for line, text in cells:
            if text not in seen and not _ISO.fullmatch(text) and _NUMERIC.search(text):
                seen.add(text)
                if (found := readings(text)) and not orders <= found.keys():
                    orders = orders.intersection(found)
                    proofs.append(f"line {line} has {text!r}")
        return cls(orders, " but ".join(proofs[-2:]))

    def read(self, text: str, wanted: str = "a date like 2025-06-30") -> date:
        """Parses one date, and refuses it if the file's possible orders give different dates."""
        if _ISO.fullmatch(text):
            return parse_date(text)
        found = readings(text)
        if not found:
            raise InputError(f"{text!r:.60} is not {wanted}" if text else "the cell is empty")
        fitting = {order: day for order, day in found.items() if order in self.orders}
        for choices in (found if len(found) == len(_ORDERS) else {}, fitting):
            if len(days := set(choices.values())) == 1:
                return parse_date(days.pop().isoformat())
        if fitting:
            meanings = " or ".join(f"{day} ({order})" for order, day in fitting.items())
            raise InputError(
                f"{text!r} may mean {meanings}, and no other date in the file settles it; "
                f"set date_order to {' or '.join(fitting)}"
            )
        if self.orders:
            order = " or ".join(sorted(self.orders))
            raise InputError(f"{text!r} is not a date in the order {order} ({self.reason})")
        raise InputError(
            f"{text!r} cannot be read safely, as the file mixes orders of day and month: "
            f"{self.reason}; correct it, and set date_order if need be"
        )
