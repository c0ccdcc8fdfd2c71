"""ORE's curve report, and its files of fixings and of market data."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from xva_cli.errors import InputError
from xva_cli.importers.ore import indices
from xva_cli.importers.ore.floating_rates import our_fixing_date
from xva_cli.importers.ore.indices import OreIndex
from xva_cli.inputs.files import InputFiles, read_file
from xva_cli.inputs.tables.headers import is_value
from xva_cli.inputs.tables.sheets import read_sheet
from xva_cli.inputs.tables.source import TableSource
from xva_cli.inputs.tables.table import Table, read_table
from xva_cli.periods import Period

_ROLLED = 7  # the most days by which ORE rolls a date of its grid
_TOLERANCE = 1e-12  # of the log of a discount factor that is left out
_MOST_FAULTS = 5


def _parsed(table: Table, column: str, convert: Callable[[str], float]) -> list[float]:
    try:
        return table.parse(column, convert)
    except InputError as error:  # a long file may have the same fault in each row
        raise InputError(*error.faults[:_MOST_FAULTS]) from None


def _above_zero(table: Table) -> Callable[[str], float]:
    def convert(text: str) -> float:
        if (value := table.number(text)) <= 0:
            raise InputError(f"it should be above 0, not {text}")
        return value

    return convert


class CurveReport:
    """The output of ORE's analytic `curves`: discount factors by currency and by index."""

    def __init__(self, source: TableSource) -> None:
        table = read_table(InputFiles(Path()), source, is_known=("tenor", "date").__contains__)
        self._table = table
        self._dates = table.dates(table.find("date"))
        if not self._dates or len(set(self._dates)) < len(self._dates):
            raise InputError(f"{table.name}: it needs rows, each of another date")
        self._columns = {column.upper(): column for column in table.columns if len(column) == 3}
        self.indices = set[OreIndex]()
        for column in table.columns:
            if index := indices.known_index(column.replace("_", "-")):
                self._columns.setdefault(index.name, column)
                self.indices.add(index)

    def valuation_dates(self) -> list[date]:
        """Returns the days from which the tenors lead to the dates, the latest first.

        ORE rolls each date forward, so the latest day is the one unless all of them were rolled.
        """
        table = self._table
        tenors = table.parse(table.find("tenor"), Period.parse_parts)
        rows = list(zip(tenors, self._dates, strict=True))

        def fits(today: date) -> bool:
            return all(0 <= (day - _after(parts, today)).days <= _ROLLED for parts, day in rows)

        parts, first = min(rows, key=lambda row: row[1])
        nearest = first - (_after(parts, first) - first)
        return list(filter(fits, (nearest + timedelta(shift) for shift in range(4, -12, -1))))

    def pillars(self, name: str, today: date) -> dict[date, float] | None:
        """Returns the discount factors of a currency or an index, or None if there are none."""
        if name not in self._columns:
            return None
        factors = _parsed(self._table, self._columns[name], _above_zero(self._table))
        rows = sorted(row for row in zip(self._dates, factors, strict=True) if row[0] > today)
        return dict(_needed(rows, today)) or None


def _after(parts: Sequence[Period], day: date) -> date:
    for part in parts:
        day = part.after(day)
    return day


def _needed(rows: Sequence[tuple[date, float]], today: date) -> Iterator[tuple[date, float]]:
    """Yields the pillars of a curve, without those that log-linear interpolation gives back.

    A pillar is kept when the line to the next would miss one since the last kept (a swinging door).
    """
    kept_day, kept_log = today, 0.0
    low, high = -math.inf, math.inf
    for place, (day, factor) in enumerate(rows):
        if not low <= (math.log(factor) - kept_log) / (day - kept_day).days <= high:
            yield rows[place - 1]
            kept_day, kept_log = rows[place - 1][0], math.log(rows[place - 1][1])
            low, high = -math.inf, math.inf
        rise, days = math.log(factor) - kept_log, (day - kept_day).days
        low, high = max(low, (rise - _TOLERANCE) / days), min(high, (rise + _TOLERANCE) / days)
    yield from rows[-1:]


def _fields(cells: list[str], separator: str | None) -> list[str]:
    """Returns a line's fields. ORE separates them by spaces, as well as by commas and the like."""
    words = (separator or " ").join(cells).split()
    return words if words and len(cells) < 3 and len(words) >= len(cells) else cells


@dataclass(frozen=True)
class Quotes:
    """A file whose lines hold a date, a name and a figure, as ORE's fixings and market data do."""

    table: Table

    @classmethod
    def read(cls, source: TableSource) -> "Quotes":
        name = source.file or ""
        sheet = read_sheet(read_file(Path(name)), name, source.encoding, source.sheet)
        rows: list[list[str]] = []
        lines = []
        for number, stated in sheet.lines:
            cells = _fields([cell for cell in stated if cell], sheet.separator)
            is_data = is_value(cells[0]) or (len(cells) == 3 and is_value(cells[2]))
            if cells[0].startswith("#") or not (rows or is_data):
                continue  # a comment, or a title or header
            if len(cells) != 3:
                raise InputError(f"{name}:{number}: it should hold a date, a name and a figure")
            rows.append(cells)
            lines.append(number)
        if not rows:
            raise InputError(f"{name}: no line holds a date, a name and a figure")
        is_comma_separated = sheet.separator == ","
        return cls(Table(name, ("date", "name", "value"), rows, lines, source, is_comma_separated))

    def _series(self, name: str, *, is_rate: bool) -> dict[date, float]:
        table = self.table.only(self.table.groups("name", str)[name])
        figures = _parsed(table, "value", table.fraction if is_rate else _above_zero(table))
        series: dict[date, float] = {}
        for line, day, figure in zip(table.lines, table.dates("date"), figures, strict=True):
            if series.setdefault(day, figure) != figure:
                raise InputError(f"{table.name}:{line}: {name} has another figure on {day}")
        return series

    def _names(self) -> list[str]:
        return list(self.table.groups("name", str))

    def fixings(self, index: OreIndex) -> dict[date, float]:
        """Returns an index's fixings, by the dates that they have here."""
        return {
            our_fixing_date(day, index): rate
            for name in self._names()
            if indices.known_index(name) == index
            for day, rate in self._series(name, is_rate=True).items()
        }

    def fx_fixings(self, fx_index: str) -> dict[date, float]:
        """Returns the fixings of an FX index. ORE also takes those of its inverse."""
        prefix, first, second = fx_index.rsplit("-", 2)
        inverse = f"{prefix}-{second}-{first}"
        names = self._names()
        inverted = self._series(inverse, is_rate=False) if inverse in names else {}
        stated = self._series(fx_index, is_rate=False) if fx_index in names else {}
        return {day: 1 / rate for day, rate in inverted.items()} | stated

    def spots(self) -> dict[date, dict[str, float]]:
        """Returns the spot rates by date and pair."""
        found = defaultdict[date, dict[str, float]](dict)
        for name in self._names():
            if name.startswith("FX/RATE/") and len(pair := name[8:].replace("/", "")) == 6:
                for day, rate in self._series(name, is_rate=False).items():
                    found[day][pair] = rate
        return dict(found)
