"""Has our own config reader read what was converted, before any of it is written."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from xva_cli.config.job import read_job
from xva_cli.config.load import Config
from xva_cli.config.market.build import build_market
from xva_cli.config.portfolio.trade_file import validate_trade
from xva_cli.errors import InputError, MissingFixingError
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.market import BookMarket
from xva_cli.importers.ore.writing import CONFIG
from xva_cli.inputs.document import Document
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.yaml_reader import read_yaml
from xva_cli.market.calendars import add_business_days
from xva_cli.market.currencies import inverse, sides
from xva_cli.periods import DAYS_PER_YEAR, parse_date


def _config(files: Mapping[str, str]) -> Config:
    contents = {name: text.encode() for name, text in files.items()}
    document = Document(CONFIG, read_yaml(files[CONFIG], CONFIG))
    return Config.from_document(document, InputFiles(Path(), contents))


def check_book(files: Mapping[str, str]) -> None:
    """Raises an InputError unless a run can read these files."""
    read_job(_config(files))


class TradeChecker:
    """Resolves trades as a run does. It adds a made-up fixing to ``data`` for each missing one."""

    def __init__(self, data: BookMarket, files: Mapping[str, str]) -> None:
        config = _config(files)
        settings = config.settings
        faults = Faults(config.document)
        built = build_market(
            settings.market,
            data.today,
            settings.currency,
            config.files,
            faults,
            currencies=settings.currencies,
        )
        faults.check()
        self._data = data
        self._market = replace(built, fixings=data.fixings, fx_fixings=data.fx_fixings)

    def fault_of(self, trade: ConvertedTrade) -> str | None:
        try:
            for terms in trade.trades():
                self._resolve(terms)
        except InputError as error:
            return "; ".join(error.faults)
        return None

    def _resolve(self, terms: Terms) -> None:
        section, faults = validate_trade(terms)
        if section is None:
            raise InputError(*(f"{key}: {text}" if key else text for key, text in faults.items()))
        while True:
            try:
                section.warnings(section.resolve(self._market), self._market)
                return
            except MissingFixingError as error:
                is_index = error.name in self._market.indices
                (self._make_up_rates if is_index else self._make_up_price)(error.name, error.day)

    def _make_up_rates(self, name: str, day: date) -> None:
        """Adds the curve's first rate as the fixing. An overnight one needs the later days too."""
        index = self._market.indices[name]
        rate = -float(self._market.curves[index.curve].log_discount(1)) * DAYS_PER_YEAR
        self._add(self._data.fixings, name, day, round(rate, 6))
        while (
            not index.tenor
            and (day := add_business_days(day, 1, index.calendar)) < self._data.today
        ):
            self._add(self._data.fixings, name, day, round(rate, 6))

    def _make_up_price(self, pair: str, day: date) -> None:
        pair = inverse(pair) if inverse(pair) in self._data.fx_fixings else pair
        foreign, domestic = sides(pair)
        self._add(
            self._data.fx_fixings, pair, day, self._market.in_currency(domestic).fx_rate(foreign)
        )

    def _add(self, series: dict[str, dict[date, float]], name: str, day: date, rate: float) -> None:
        parse_date(str(day))  # refuses a day that a table of fixings could not hold
        if day not in series.setdefault(name, {}):
            series[name][day] = rate
            self._data.made_up_fixings.setdefault(name, set()).add(day)
