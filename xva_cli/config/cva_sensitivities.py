"""A table of SA-CVA's sensitivities: those of CVA itself, or of its hedges."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

from xva_cli.basel.counterparties import UNDESCRIBED, Counterparty, parse_grade, parse_sector
from xva_cli.basel.sa_cva import RISK_CLASSES, RiskClass, RiskFactor, factor_labels
from xva_cli.config.load import Config
from xva_cli.config.market.reader import DATING_COLUMNS, stale_notes, stated_dates
from xva_cli.config.named_rows import cell_name
from xva_cli.engine.job import Job
from xva_cli.errors import InputError, unknown, within
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.tables.date_cells import period_in
from xva_cli.inputs.tables.headers import column_key
from xva_cli.inputs.tables.keyed_columns import KeyedTable, letters, match_columns
from xva_cli.inputs.tables.number_cells import check_currency_signs, currency_signs
from xva_cli.inputs.tables.table import Table, read_table

_REQUIRED = ("class", "factor", "sensitivity")
_KEYS = (*_REQUIRED, "bucket", "name", "quality", "legal_group", "sensitivity_se")
_BY_HEADER = {
    **{letters(key): key for key in _KEYS},
    **{letters(key): "as_of" for key in DATING_COLUMNS},
    "grade": "quality",
}
_LARGEST = 1e24


class _Term(NamedTuple):
    """A column that states a term of a credit name."""

    column: str
    key: str
    parse: Callable[[str], str]


def _sector(text: str) -> str:
    if text == "1":
        raise InputError("bucket 1 has two weights; write 1a (sovereign) or 1b (local government)")
    return parse_sector(text)


_TERMS = (
    _Term("bucket", "sector", _sector),
    _Term("quality", "grade", parse_grade),
    _Term("legal_group", "legal_group", cell_name),
)


@dataclass
class SensitivityReader:
    """Reads such tables for one job. ``names`` gains the terms that their rows state."""

    job: Job
    names: dict[str, Counterparty]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, job: Job) -> "SensitivityReader":
        """Returns a reader that knows the job's credit names."""
        parties = [item.counterparty for item in job.netting_sets]
        names = [*job.capital.counterparties, *parties]
        return cls(job, {name: job.capital.counterparty(name) for name in names})

    def hedges(self, config: Config, faults: Faults) -> dict[RiskFactor, float]:
        """Reads the config's table of hedges, if it has one, and records any faults."""
        if (section := config.settings.capital) and section.hedges:
            with faults.at("capital", "hedges"):
                return self.read(section.hedges, config.files)
        return {}

    def read(self, source: KeyedTable, files: InputFiles) -> dict[RiskFactor, float]:
        """Returns the sum of the rows of each risk factor. The error lists every faulty row."""
        source.refuse("on a table of amounts", "unit")
        table = read_table(files, source, is_known=lambda text: letters(text) in _BY_HEADER)
        positions = match_columns(table, _BY_HEADER, source.ignore_columns, _KEYS)
        if missing := [key for key in _REQUIRED if key not in positions]:
            raise InputError(f"{table.name}: it needs the column {' and '.join(missing)}")
        market = self.job.market
        self.warnings += table.warnings
        for day in stated_dates(table):
            self.warnings += stale_notes(day, market.today, table.name, market.allow_stale)
        sums: dict[RiskFactor, float] = {}
        faults: list[str] = []
        figures = _amounts_alone(table, positions)
        for line, row in zip(table.lines, table.rows, strict=True):
            cells = {key: row[positions[key]] if key in positions else "" for key in _KEYS}
            try:
                with within(f"{table.name}:{line}"):
                    factor = self._factor(cells)
                    sums[factor] = sums.get(factor, 0.0) + self._amount(figures, cells)
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        return sums

    def _amount(self, table: Table, cells: dict[str, str]) -> float:
        with within("sensitivity"):
            text = cells["sensitivity"]
            check_currency_signs(currency_signs([text]), self.job.market.currency, "the run")
            if abs(amount := table.number(text)) > _LARGEST:
                raise InputError(f"{text!r:.60} is too large")
        return amount

    def _factor(self, cells: dict[str, str]) -> RiskFactor:
        risk_class = cast(RiskClass, column_key(cells["class"]))
        if risk_class not in RISK_CLASSES:
            raise InputError(unknown("class", cells["class"][:60], RISK_CLASSES))
        is_credit = risk_class == "credit_delta"
        name = self._credit_name(cells) if is_credit else self._currency(risk_class, cells)
        rules = self.job.capital.parameters.sa_cva
        labels = factor_labels(risk_class, name, self.job.market.currency, rules)
        with within("factor"):
            tenor = period_in(cells["factor"])
        for label in labels:
            listed = period_in(label)
            if label == cells["factor"].lower() or (
                tenor and listed and tenor.years == listed.years
            ):
                return RiskFactor(risk_class, name, label)
        raise InputError(
            f"factor: {risk_class} of {name} has {', '.join(labels)}, not {cells['factor']!r:.60}"
        )

    def _currency(self, risk_class: RiskClass, cells: dict[str, str]) -> str:
        currency = cells["bucket"].upper()
        if not re.fullmatch("[A-Z]{3}", currency):
            raise InputError(f"bucket: {risk_class} needs a currency, not {cells['bucket']!r:.60}")
        if stated := [key for key in ("name", "quality", "legal_group") if cells[key]]:
            raise InputError(f"{stated[0]}: only rows of credit_delta have one")
        if risk_class.startswith("fx") and currency == self.job.market.currency:
            raise InputError(f"bucket: {currency} is the run's own currency, and has no FX risk")
        return currency

    def _credit_name(self, cells: dict[str, str]) -> str:
        with within("name"):
            name = cell_name(cells["name"])
        if name not in self.names and not (cells["bucket"] and cells["quality"]):
            hint = unknown("credit name", name, self.names)
            raise InputError(f"{hint} (any other name needs its bucket and its quality)")
        terms = self.names.get(name, UNDESCRIBED)
        for term in _TERMS:
            if text := cells[term.column]:
                with within(term.column):
                    terms = _with_term(terms, name, term.key, term.parse(text))
        self.names[name] = terms
        return name


def _with_term(terms: Counterparty, name: str, key: str, value: Any) -> Counterparty:
    """Returns a name's terms with one more stated. It must agree with any stated before."""
    before = getattr(terms, key)
    if key in terms.missing or before is None:
        missing = tuple(each for each in terms.missing if each != key)
        return replace(terms, **{key: value}, missing=missing)
    if value != before and {value, before} != {"high_yield", "unrated"}:
        raise InputError(f"{name} has the {key} {before} elsewhere, but {value} here")
    return terms


def _amounts_alone(table: Table, positions: dict[str, int]) -> Table:
    """Returns the table without its labels, as a tenor of 0.5Y says nothing of decimal marks."""
    amounts = {positions["sensitivity"], positions.get("sensitivity_se")}
    rows = [[cell if at in amounts else "" for at, cell in enumerate(row)] for row in table.rows]
    return replace(table, rows=rows)
