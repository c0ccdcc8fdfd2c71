"""Numbers, dates, periods and flags as ORE spells them, and how to take one from an element."""

import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import TypeVar

from xva_cli.errors import InputError
from xva_cli.inputs.xml_reader import Element
from xva_cli.periods import Period, parse_date

Value = TypeVar("Value")

_NUMBER = re.compile(r"[-+]?([0-9]{1,30}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.:]?([0-9]{2})[-/.:]?([0-9]{2})")
_DAY_FIRST = re.compile(r"([0-9]{2})[-/.:]([0-9]{2})[-/.:]([0-9]{4})")
_SERIAL_ZERO = date(1899, 12, 30)
_FLAGS = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(
    ("n", "no", "false", "0"), False
)


def parsed(element: Element, parse: Callable[[str], Value], text: str | None = None) -> Value:
    """Parses an element's text, or the ``text`` of one of its attributes."""
    try:
        return parse(element.read() if text is None else text)
    except InputError as error:
        raise element.fault(str(error)) from None


def required(parent: Element, tag: str, parse: Callable[[str], Value]) -> Value:
    return parsed(parent.child(tag), parse)


def optional(parent: Element | None, tag: str, parse: Callable[[str], Value]) -> Value | None:
    element = parent and parent.find(tag)
    return parsed(element, parse) if element else None


def items(parent: Element, tag: str, item: str) -> list[Element]:
    """Returns the elements of a list such as Rates/Rate, which may be absent."""
    holder = parent.find(tag)
    if holder is None:
        return []
    found = holder.all(item)
    blanks = (child for child in holder.children if child.tag == item and child.is_blank)
    if found and (blank := next(blanks, None)):  # leaving it out would move the later ones up
        raise blank.fault("it is empty, unlike others in its list")
    return found


def is_set(parent: Element, tag: str, *, if_absent: bool) -> bool:
    """Reads one of the flags that ORE takes as true when they are blank."""
    stated = optional(parent, tag, flag)
    return (if_absent or parent.has(tag)) if stated is None else stated


def refuse_if(parent: Element, tag: str, reason: str) -> None:
    """Refuses a flag that is set."""
    if optional(parent, tag, flag):
        raise parent.child(tag).fault(f"{reason} is not supported")


def one_of(choices: Mapping[str, Value]) -> Callable[[str], Value]:
    """Returns a parser of the names in ``choices``, in any case."""
    by_case = {name.lower(): value for name, value in choices.items()}

    def parse(text: str) -> Value:
        if text.lower() not in by_case:
            known = f"; we take {', '.join(choices)}" if len(choices) < 10 else ""
            raise InputError(f"{text!r:.60} is not supported{known}")
        return by_case[text.lower()]

    return parse


def flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise InputError(f"{text!r:.60} is neither true nor false")
    return _FLAGS[text.lower()]


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{text!r:.60} is not a number; write it like 1250.5")
    return float(text)


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise InputError(f"it should be above 0, not {text}")
    return value


def day_count_of(text: str) -> int:
    """Parses a number of days, which may be written as 2 or as 2D."""
    if not (match := re.fullmatch(r"([0-9]{1,2})[dD]?|(0)[wWmMyY]", text)):
        raise InputError(f"{text!r:.60} is not supported; we take a number of days such as 2D")
    return int(match[1] or match[2])


def day(text: str) -> date:
    """Parses a date. As in ORE, one that ends in its year starts with its day."""
    if match := _YEAR_FIRST.fullmatch(text):
        return parse_date("-".join(match.groups()))
    if match := _DAY_FIRST.fullmatch(text):
        return parse_date("-".join(reversed(match.groups())))
    if re.fullmatch(r"[0-9]{5}", text):
        return parse_date(str(_SERIAL_ZERO + timedelta(int(text))))
    return parse_date(text)


def period(text: str) -> Period:
    found = Period.parse(f"{text:.60}")
    if found.unit == "BD":
        raise InputError(f"{text!r} is no period of ORE; write it like 2D, 1W, 6M or 15Y")
    return found


def currency(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}", text):
        raise InputError(f"{text!r:.60} is not the code of a currency, such as EUR")
    return text


def name(text: str) -> str:
    """Parses an id. It leaves room for the suffix of a trade's further parts."""
    if not (0 < len(text) <= 90 and text.isprintable()):
        raise InputError(f"an id has 1 to 90 printable characters, unlike {text!r:.60}")
    return text


is_long = one_of({"Long": True, "L": True, "Short": False, "S": False})
is_cash = one_of({"Cash": True, "C": True, "Physical": False, "P": False})
