"""Builds the survival curve of each credit name that a run uses."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from xva_cli.config.market.credit_names import CreditNames
from xva_cli.config.market.reader import MarketReader
from xva_cli.config.market.sections import CreditSection
from xva_cli.config.market.series import has_series, rows_of_series
from xva_cli.config.market.unit_warnings import spread_warnings
from xva_cli.config.market.wrong_way import build_wrong_way
from xva_cli.errors import InputError, unknown, within
from xva_cli.inputs.document import Place
from xva_cli.inputs.faults import Faults
from xva_cli.inputs.tables.keyed_columns import letters
from xva_cli.inputs.tables.table import Table, with_units
from xva_cli.market.building import build_credit
from xva_cli.market.credit import Credit
from xva_cli.market.market import Market, Proxy
from xva_cli.market.pillars import Pillar, Pillars
from xva_cli.market.proxies import proxy_credit
from xva_cli.market.wrong_way import WrongWay


def with_credits(
    market: Market, names: CreditNames, reader: MarketReader, faults: Faults
) -> Market:
    """Returns the market with the names in use, and the other entries of `market.credit`.

    Each fault is recorded under `market.credit.NAME`. One of a name that is not in use becomes a
    warning.
    """
    used = names.used()
    wanted = dict.fromkeys([*names.section.credit, *used])
    builder = _Builder(market, names, reader, Faults(faults.document))
    if wanted and names.section.credit_curves:
        with faults.at("market", "credit_curves"):
            builder.long_table = reader.read(names.section.credit_curves)
        if builder.long_table is None:
            return market
    for name in sorted(wanted, key=lambda name: names.proxy_of(name) is not None):
        builder.add(name)
    idle = [fault for name, row in names.rows.items() if name not in wanted for fault in row.faults]
    for fault in builder.faults.records:
        if fault.key and fault.key[-1] in used:
            faults.records.append(fault)
        else:
            idle.append(fault)
    reader.warnings += [f"{fault} (no netting set uses this name)" for fault in idle]
    reader.warnings += _wrong_way_warnings(names, builder.wrong_ways)
    parties = wanted if names.counterparties is None else names.counterparties
    wrong_ways = {name: terms for name, terms in builder.wrong_ways.items() if name in parties}
    return replace(builder.market, wrong_ways=wrong_ways)


def _wrong_way_warnings(names: CreditNames, stated: Collection[str]) -> Iterator[str]:
    """Yields a warning wherever a `wrong_way` might be thought to reach further than it does."""
    parties = names.counterparties or ()
    if names.own in stated and names.own not in parties:
        yield f"the wrong_way of {names.own} has no effect: our own default is always independent"
    for name in (name for name in parties if name not in stated):
        curve = names.proxy_of(name) or names.terms(name).get("series")
        if curve and "wrong_way" in names.terms(curve):
            yield (
                f"{name} takes the credit curve of {curve}, but not its wrong_way; "
                "give it one of its own, if only a correlation of 0"
            )


class _Builder:
    """Adds one name at a time to a market. A proxy's curve must come before its followers."""

    def __init__(
        self, market: Market, names: CreditNames, reader: MarketReader, faults: Faults
    ) -> None:
        self.names = names
        self.faults = faults
        self.known = names.known()
        self.spellings = set(map(letters, self.known))
        self.long_table: Table | None = None
        self.credits: dict[str, Credit] = {}
        self.pillars: dict[str, Pillars] = {}
        self.proxies: dict[str, Proxy] = {}
        self.wrong_ways: dict[str, WrongWay] = {}
        self.market = replace(
            market, credits=self.credits, credit_pillars=self.pillars, credit_proxies=self.proxies
        )
        # A row of any of these is never taken for a misspelling of another name.
        curves = (row.terms["series"] for row in names.rows.values() if "series" in row.terms)
        self.reader = replace(reader, credit_names={*names.known(), *names.used(), *curves})

    def add(self, name: str) -> None:
        key = ("market", "credit", name)
        row = self.names.rows.get(name)
        if row and row.faults:
            self.faults.records += [fault._replace(key=key) for fault in row.faults]
            return
        with self.faults.at(*key, place=self._place(name)):
            self.reader.warnings += self.names.overruled(name)
            source, takes_recovery = self.names.source(name)
            if source.proxy:
                self._add_follower(name, source.proxy, source)
            else:
                self._add_quoted(name, self._with_recovery(source) if takes_recovery else source)
            if source.wrong_way:
                with within("wrong_way"):
                    self.wrong_ways[name] = build_wrong_way(source.wrong_way, self.market)

    def _place(self, name: str) -> Place:
        if name in self.names.section.credit:
            return self.faults.document.place(("market", "credit", name))
        if name in self.names.rows:
            return self.names.rows[name].place
        place = self.faults.document.place(("market", "credit_curves"))
        return place._replace(subject=f"{place.subject}: {name}")

    def _with_recovery(self, source: CreditSection) -> CreditSection:
        """Returns the section with the recovery that its rows of the long table state, if any."""
        assert self.long_table is not None
        columns = self.long_table.present(*with_units("recovery"), *with_units("recovery_rate"))
        if not columns:
            return source
        rows, _ = rows_of_series(self.long_table, "", source.series, "credit", None)
        recoveries = sorted(set(rows.without_unit().fractions(columns[0])))
        if len(recoveries) > 1 or not 0 <= recoveries[0] < 1:
            raise InputError(
                f"{rows.name}:{rows.lines[0]}: {columns[0]}: the rows of {source.series} need one "
                f"recovery, from 0 to under 100%, but have "
                f"{' and '.join(f'{100 * value:g}%' for value in recoveries):.200}"
            )
        return source.model_copy(update={"recovery": recoveries[0]})

    def _add_quoted(self, name: str, source: CreditSection) -> None:
        pillars = self.reader.credit(name, source)
        with within(source.file or ("rows" if source.rows else "spread")):
            self.credits[name] = build_credit(self.market, pillars, source.recovery)
        self.pillars[name] = pillars

    def _add_follower(self, name: str, curve: str, source: CreditSection) -> None:
        with within("proxy"):
            # The long table would match another spelling, but without that name's own terms.
            respelt = curve not in self.known and letters(curve) in self.spellings
            if respelt or not self.names.is_described(curve):
                raise InputError(unknown("credit name", curve, self.known))
            if self.names.proxy_of(curve):
                raise InputError(f"{curve} has a proxy itself; name a curve that is quoted")
            if curve not in self.pillars:
                raise InputError(f"the curve of {curve} could not be built")
            proxy = Proxy(curve, source.spread_over_proxy, source.recovery)
            self.credits[name] = proxy_credit(self.market, proxy)
        self.proxies[name] = proxy
        if self.long_table and has_series(self.long_table, name):
            self.reader.warnings.append(
                f"{self.long_table.name} has quotes of {name}, but its proxy is used instead"
            )
        self.reader.warnings += spread_warnings(
            Pillars.of("CDS spread", [Pillar("flat", 1, proxy.spread)]),
            None if source.proxy_spread_bp is None else "bp",
            f"spread of {name} over its proxy",
        )
