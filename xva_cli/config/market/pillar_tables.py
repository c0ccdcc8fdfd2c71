"""Reads the pillars of a curve from a table: zero rates, factors, spreads or market quotes."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, TypeVar, cast, get_args

from xva_cli.config.market.stated_terms import check_day_counts, check_periods
from xva_cli.errors import InputError, unknown, within
from xva_cli.inputs.tables.date_cells import period_text
from xva_cli.inputs.tables.table import Table
from xva_cli.inputs.units import LARGEST_RATE
from xva_cli.market.calendars import add_business_days, adjust, advance
from xva_cli.market.credit import is_standard_tenor, standard_maturity
from xva_cli.market.indices import Index
from xva_cli.market.pillars import Instrument, Kind, Pillar, Pillars
from xva_cli.periods import DAYS_PER_YEAR, Period

Value = TypeVar("Value")

_LAST_PILLAR = 50_000
_MOST_QUOTES = 500
_PILLAR_COLUMNS = ("days", "date", "maturity", "tenor")  # the most exact first
_ROLLING_DAYS = 10  # how far a spot lag and holidays can move a tenor's date
_SHORTEST_CDS_GAP = 15  # days
_CDS_ROLLING_DAYS = 100  # standard CDS mature on quarterly dates, rolled twice a year
_SHORT_DATES = {"on": 0, "tn": 1}  # business days to the start of a one-day deposit
_FRA = re.compile(r"([0-9]{1,3})m? ?[x×] ?([0-9]{1,3})m?", re.IGNORECASE)
_ALIASES = {"depo": "deposit", "cash": "deposit", "irs": "swap"}


class PillarDates(NamedTuple):
    """The dates and calendar that place a table's pillars.

    Tenors count from ``today``. Dates count from ``dated``, the table's own date, so that the
    pillars of a stale table keep their distances in days.
    """

    today: date
    dated: date
    calendar: str
    standard_cds: bool = False  # whether tenors end on the standard CDS maturities


def _short_date(text: str) -> int | None:
    """Returns the business days to the start of an O/N or T/N deposit, or None for other text."""
    return _SHORT_DATES.get(text.lower().replace("/", ""))


def _by_label(
    table: Table, labels: Sequence[str], convert: Callable[[dict[str, str]], Value]
) -> list[Value]:
    """Converts each row. The error lists every row that fails, by line and label."""
    values = []
    faults = []
    for line, label, row in zip(table.lines, labels, table.rows, strict=True):
        try:
            values.append(convert(dict(zip(table.columns, row, strict=True))))
        except InputError as error:
            shown = label if label.isprintable() and label.strip() else repr(label)
            faults.append(f"{table.name}:{line}: {shown:.60}: {error}")
    if faults:
        raise InputError(*faults)
    return values


def _tenor_parts(text: str) -> list[Period]:
    """Returns the periods that make up a tenor such as 1Y6M, or none for a date."""
    if (lag := _short_date(text)) is not None:
        return [Period(lag + 1, "BD")]
    spelling = period_text(text)
    return Period.parse_parts(spelling) if spelling else []


def _is_cds_tenor(parts: Sequence[Period]) -> bool:
    return len(parts) == 1 and is_standard_tenor(parts[0])


def _pillar_columns(table: Table) -> list[str]:
    """Returns the columns that place the pillars. The first is used, and the rest must agree."""
    columns = [found for name in _PILLAR_COLUMNS for found in table.present(name)]
    if table.source.date_column or not columns:
        return [table.pick("date_column", *_PILLAR_COLUMNS)]
    return columns


def has_cds_tenors(table: Table) -> bool:
    """Returns whether any pillar is placed by a standard CDS tenor."""
    return any(map(_is_cds_tenor, table.parse(_pillar_columns(table)[0], _tenor_parts)))


def _days(table: Table, column: str, dates: PillarDates) -> list[int]:
    """Returns each pillar's distance in days, from a column of days, dates or tenors."""
    today = dates.today

    def convert(text: str) -> int:
        if column == "days":
            day = table.number(text)
        elif not (parts := _tenor_parts(text)):
            day = (cast(date, table.when(text)) - dates.dated).days
        elif dates.standard_cds and _is_cds_tenor(parts):
            day = (standard_maturity(today, parts[0]) - today).days
        else:
            end = today
            for part in parts:
                end = advance(end, part, dates.calendar)
            day = (end - today).days
        if day != round(day) or abs(day) > _LAST_PILLAR:
            raise InputError(f"{text} is not a whole number of days up to {_LAST_PILLAR:,}")
        return round(day)

    return table.parse(column, convert)


def overtaken_cds_rows(table: Table, dates: PillarDates) -> list[int]:
    """Returns the rows of tenors under 3M that do not end well before the first standard CDS.

    Just before a roll, the standard 3M contract has only days to run. Such a row would then
    contradict it, and the night's run would fail.
    """
    if not (dates.standard_cds and has_cds_tenors(table)):
        return []
    column = _pillar_columns(table)[0]
    tenors = [_tenor_parts(text) for text in table.texts(column)]
    days = _days(table, column, dates)
    first = min(
        day for day, parts in zip(days, tenors, strict=True) if parts and _is_cds_tenor(parts)
    )
    return [
        number
        for number, (day, parts) in enumerate(zip(days, tenors, strict=True))
        if parts and sum(part.years for part in parts) < 0.24 and day > first - _SHORTEST_CDS_GAP
    ]


def read_pillars(
    table: Table, column: str, kind: Kind, convert: Callable[[str], float], dates: PillarDates
) -> Pillars:
    """Reads the figures in ``column`` as pillars.

    Where several columns place the pillars, such as a date and a tenor, they must agree.
    """
    columns = _pillar_columns(table)
    if column == columns[0]:
        raise InputError(f"{table.name}: the column {column!r} cannot hold both dates and figures")
    labels = [f"day {text}" if columns[-1] == "days" else text for text in table.texts(columns[-1])]
    days = _days(table, columns[0], dates)
    for other in columns[1:]:
        rolling = _CDS_ROLLING_DAYS if kind in ("CDS spread", "hazard rate") else _ROLLING_DAYS
        slack = 0 if other == "date" else rolling
        unrolled = _days(table, other, dates._replace(standard_cds=False))
        for line, day, stated in zip(table.lines, days, unrolled, strict=True):
            if abs(day - stated) > slack:
                raise InputError(
                    f"{table.name}:{line}: {columns[0]} puts this pillar {day} days after "
                    f"{dates.dated}, but {other} {stated}; is the table of another date?"
                )
    column = table.find(column)
    values = _by_label(
        table, [f"{column} at {at}" for at in labels], lambda row: convert(row[column])
    )
    with within(table.name):
        return Pillars.of(kind, map(Pillar, labels, days, values))


def as_zero_rates(factors: Pillars) -> Pillars:
    """Converts pillars of discount factors to continuously compounded ACT/365F zero rates."""
    for pillar in factors.items:
        # The slack lets factors printed to four decimals through at the short end.
        limit = LARGEST_RATE * pillar.day / DAYS_PER_YEAR + 1e-4
        if pillar.value <= 0 or abs(math.log(pillar.value)) > limit:
            is_price = 20 < factors.values.max() < 120
            hint = "per 100, set unit: pct" if is_price else "zero rates, set kind: zero_rates"
            raise InputError(
                f"{pillar.value:g} at {pillar.label} is not a plausible discount factor: it means "
                f"a zero rate beyond ±{LARGEST_RATE:.0%}; if the figures are {hint}"
            )
    rates = (
        replace(pillar, value=-math.log(pillar.value) * DAYS_PER_YEAR / pillar.day)
        for pillar in factors.items
        if pillar.day > 0
    )
    return Pillars("zero rate", tuple(rates))


def read_quotes(table: Table, column: str, today: date, index: Index) -> Pillars:
    """Reads the market quotes from which a curve is bootstrapped.

    A row has an instrument, its tenor or end date, its start unless that is spot, and a rate.
    """
    if len(table.rows) > _MOST_QUOTES:
        raise InputError(f"{table.name}: a curve is limited to {_MOST_QUOTES} quotes")
    kinds = table.find("instrument", "type")
    ends = table.pick("date_column", "tenor", "end", "maturity")
    column = table.find(column)
    starts = table.find("start", "start_date") if table.present("start", "start_date") else None

    def convert(row: dict[str, str]) -> Pillar:
        name = _ALIASES.get(row[kinds].lower(), row[kinds].lower())
        if name not in get_args(Instrument):
            raise InputError(unknown("instrument", row[kinds][:60], get_args(Instrument)))
        since = row[starts] if starts else ""
        start, end = _quote_dates(table, name, since, row[ends], today, index)
        label = f"{name} {since} to {row[ends]}" if since else f"{name} {row[ends]}"
        rate = table.rate(row[column], column)
        return Pillar(label, (end - today).days, rate, cast(Instrument, name), (start - today).days)

    labels = [" ".join(pair) for pair in zip(table.texts(kinds), table.texts(ends), strict=True)]
    pillars = _by_label(table, labels, convert)
    _check_conventions(table, pillars, index)
    with within(table.name):
        return Pillars.of("quote", pillars)


def _check_conventions(table: Table, quotes: Sequence[Pillar], index: Index) -> None:
    """Refuses day counts or frequencies in the table that differ from the index's, which apply."""
    swaps = [quote.instrument in ("ois", "swap") for quote in quotes]
    check_day_counts(table, [index.fixed_day_count if swap else index.day_count for swap in swaps])
    # A swap that is shorter than one period pays once, whatever its frequency is called.
    period = index.fixed_frequency
    frequencies = [
        period if swap and quote.day - quote.start > period.years * DAYS_PER_YEAR + 7 else None
        for swap, quote in zip(swaps, quotes, strict=True)
    ]
    check_periods(table, ("frequency", "fixed_frequency"), frequencies)


def _quote_dates(
    table: Table, instrument: str, since: str, until: str, today: date, index: Index
) -> tuple[date, date]:
    """Returns the start and end of a quoted instrument, from cells such as O/N, 3x9 or 5Y."""
    spot = index.spot_date(today)
    later = functools.partial(advance, calendar=index.calendar)
    lag = _short_date(until)
    fra = _FRA.fullmatch(until)
    if since and (lag is not None or fra):
        raise InputError(f"{until} already says when it starts; leave start empty")
    if lag is not None:
        start = add_business_days(add_business_days(today, 0, index.calendar), lag, index.calendar)
        return start, add_business_days(start, 1, index.calendar)
    if fra:
        since = f"{int(fra[1])}M"
        until = f"{max(int(fra[2]) - int(fra[1]), 0)}M"
    elif instrument == "fra" and not since:
        raise InputError("a FRA needs its start: write the tenor like 3x9, or fill a start column")
    first = table.when(since) if since else Period(0, "D")
    last = table.when(until)
    start = first if isinstance(first, date) else later(spot, first)
    if instrument == "fra":  # its period counts from the rolled start
        start = adjust(start, index.calendar, index.roll)
    if last == Period(1, "D"):  # a day of deposit always ends on a business day
        last = Period(1, "BD")
    return start, last if isinstance(last, date) else later(start, last)
