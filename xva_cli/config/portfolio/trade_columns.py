"""The columns of a table of trades: the key that each stands for, and how its cells are read."""

import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, get_args

from xva_cli.config.market.reader import DATING_COLUMNS
from xva_cli.config.portfolio.cross_currency_swaps import CurrencyLegSection
from xva_cli.config.portfolio.leg_terms import LegSection, ListedLegSection
from xva_cli.config.portfolio.trades import MOST_LEGS, AnyTrade
from xva_cli.errors import InputError, unknown
from xva_cli.inputs.tables.date_cells import period_in
from xva_cli.inputs.tables.headers import column_key
from xva_cli.inputs.tables.keyed_columns import letters, match_columns
from xva_cli.inputs.tables.table import UNITS, Table

KeyPath: TypeAlias = tuple[str, ...]

_RATES = {"fixed_rate", "strike", "spread", "pay_spread", "receive_spread", "cap", "floor"}
_STEPPED_RATES = {"rate_steps", "spread_steps", "fixings"}
_AMOUNTS = {
    "notional", "fee", "premium", "settlement_amount", "gearing", "buy_amount", "sell_amount",
    "far_notional",
}  # fmt: skip
_PRICES = {"near_rate", "far_rate"}
_COUNTS = {"payment_lag", "fixing_days", "lookback_days", "lockout_days", "fx_fixing_days"}
_WHENS = {
    "start", "end", "tenor", "expiry", "fee_date", "premium_date", "break_date", "delivery",
    "fixing_date", "near_date", "far_date", "cancellable_from",
}  # fmt: skip
_DATES = {"as_of", "first_regular_date", "last_regular_date", "last_exercise", "exercised_on"}
_DATE_LISTS = ("dates", "exercise_dates")
_LENGTHS = ("frequency", "exercise_frequency", "notice")
_CHOICES = {
    "type", "side", "position", "option", "settlement", "stub", "roll", "averaging", "compounding",
    "exercise", "cancellable_by", "payment_roll",
}  # fmt: skip


class TradeColumn(NamedTuple):
    position: int
    path: KeyPath
    convert: Callable[[str], Any]


def trade_columns(table: Table, ignored: Collection[str]) -> list[TradeColumn]:
    """Returns each column's position, key and converter."""
    hints = (".".join(path) for path in _keys())
    positions = match_columns(table, _keys_by_header(), ignored, hints)
    return [
        TradeColumn(position, path, _converter(table, path[-1], table.columns[position]))
        for path, position in positions.items()
    ]


def columns_by_row(
    table: Table, columns: list[TradeColumn]
) -> Callable[[Sequence[str]], list[TradeColumn]]:
    """Returns a function from a row's cells to its columns: an FX option's strike is no rate."""
    positions = {path[0]: position for position, path, _ in columns}
    if not {"type", "strike"} <= positions.keys():
        return lambda _: columns
    header = table.columns[positions["strike"]]

    def price(text: str) -> float:
        if letters(header) != "strike":
            raise InputError(
                f"an FX option's strike is a price, but the column {header} has a unit; name it "
                "strike, and write any rates in it like 2.5%"
            )
        return table.number(text)

    priced = [
        item._replace(convert=price) if item.path == ("strike",) else item for item in columns
    ]
    is_fx_option = functools.cache(lambda text: column_key(text) == "fx_option")
    return lambda cells: priced if is_fx_option(cells[positions["type"]]) else columns


def put(terms: dict[str, Any], path: KeyPath, value: Any) -> None:
    """Sets the key at ``path`` in a trade's terms. The list of legs counts from 1."""
    if len(path) == 1:
        terms[path[0]] = value
    elif path[0] == "legs":
        legs = terms.setdefault("legs", [])
        legs += [{} for _ in range(int(path[1]) - len(legs))]
        legs[int(path[1]) - 1][path[2]] = value
    else:
        terms.setdefault(path[0], {})[path[1]] = value


def is_amount(path: KeyPath) -> bool:
    return path[-1] in _AMOUNTS or path[-1] == "notional_steps"


def is_key(header: str) -> bool:
    return letters(header) in _keys_by_header()


def is_term(header: str) -> bool:
    """Returns whether a column of this name would change what is valued."""
    return _keys_by_header().get(letters(header)) not in (None, ("id",))


def no_such_key(kind: str, path: KeyPath) -> str:
    """Returns the message for a key that a trade of type ``kind`` does not have."""
    if path in _keys() or path[-1] in (key[0] for key in _keys() if key[1:]):
        return f"a {kind} has no such key"
    return unknown("key", path[-1], {key[-1] for key in _keys() if len(key) == len(path)})


@functools.cache
def _keys() -> tuple[KeyPath, ...]:
    """Returns the path of every key that a row of a trade file may state."""
    keys = dict.fromkeys(key for kind in get_args(AnyTrade) for key in kind.model_fields)
    return (("netting_set",), ("as_of",), *(path for key in keys for path in _paths(key)))


def _paths(key: str) -> Iterator[KeyPath]:
    if key == "legs":
        for number in range(1, MOST_LEGS + 1):
            yield from ((key, str(number), term) for term in ListedLegSection.model_fields)
    elif key in ("pay_leg", "receive_leg"):
        yield from ((key, term) for term in CurrencyLegSection.model_fields)
    elif key.endswith("_leg"):
        yield from ((key, term) for term in LegSection.model_fields)
    else:
        yield (key,)


@functools.cache
def _keys_by_header() -> dict[str, KeyPath]:
    """Returns the key that each header stands for, by the header's letters."""
    known = {"".join(path).replace("_", ""): path for path in _keys()}
    with_unit = _RATES | _STEPPED_RATES
    rates = {header: path for header, path in known.items() if path[-1] in with_unit}
    for unit in map(letters, UNITS):
        known |= {header + unit: path for header, path in rates.items()}
    known["tradeid"] = ("id",)
    return known | {letters(header): ("as_of",) for header in DATING_COLUMNS}


def _converter(table: Table, key: str, column: str) -> Callable[[str], Any]:
    if key in _RATES | _STEPPED_RATES:
        unit = next((unit for unit in UNITS if letters(column).endswith(letters(unit))), "")
        rate = functools.partial(table.rate, column=key + unit)
        return rate if key in _RATES else functools.partial(_steps, table, rate, "3%", "3.5%")
    if key in _AMOUNTS | _PRICES | _COUNTS:
        return table.number
    if key in _WHENS:
        return functools.cache(table.when)
    if key in _DATES:
        return functools.cache(table.day)
    if key.endswith("currency"):
        return str.upper
    others: dict[str, Callable[[str], Any]] = {
        **dict.fromkeys(_LENGTHS, lambda text: period_in(text) or text),
        "pair": lambda text: text.upper().replace("/", ""),
        "notional_steps": functools.partial(_steps, table, table.number, "80000000", "50000000"),
        **dict.fromkeys(_DATE_LISTS, lambda text: [table.day(item) for item in _items(text)]),
        "stub_indices": _items,
        "notional_exchange": lambda text: _items(text.lower()) if "|" in text else text.lower(),
    }
    return others.get(key, column_key if key in _CHOICES else str)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split("|")]


def _steps(
    table: Table, read: Callable[[str], float], first: str, second: str, text: str
) -> dict[Any, float]:
    """Reads steps such as `when=value|when=value`. ``first`` and ``second`` are example values."""
    pairs = [step.partition("=") for step in _items(text)]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"{text!r:.60} should read like 2027-06-30={first}|5Y={second}")
    steps = {table.when(when.strip()): read(value.strip()) for when, _, value in pairs}
    if len(steps) < len(pairs):
        raise InputError("two steps fall on the same date")
    return steps
