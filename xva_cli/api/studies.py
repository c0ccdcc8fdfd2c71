"""The studies that Python can call. Each runs the function that its command does."""

import logging
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from xva_cli.api import arguments
from xva_cli.api.arguments import FilePath, Names, Progress, public
from xva_cli.api.config import AnyConfig, loaded_afresh
from xva_cli.errors import InputError, unknown
from xva_cli.files.rows import plain
from xva_cli.inputs.python_values import PythonInput, as_row, is_collection, items_of
from xva_cli.studies.capital import MEASURES
from xva_cli.studies.sensitivities import METHODS, RISKS

if TYPE_CHECKING:
    from xva_cli.inputs.tables.given import GivenTable
    from xva_cli.studies import study

Table: TypeAlias = FilePath | Iterable[Mapping[str, Any]]
Method: TypeAlias = Literal["adjoint", "bump"]


class Study:
    """What `price`, `what_if`, `sensitivities` or `capital` found. It prints as its command."""

    @public
    def __init__(self, found: "study.Study") -> None:
        from xva_cli.studies import study

        if not isinstance(found, study.Study):
            raise InputError("a Study comes from price, what_if, sensitivities or capital")
        self._found = found
        for text in found.warnings:  # a script may read the tables and never print the study
            logging.getLogger("xva").warning(text)

    def __repr__(self) -> str:
        return self._found.text()

    @property
    def tables(self) -> list[str]:
        """Returns the names of its tables."""
        return list(self._found.tables)

    @public
    def table(self, name: str) -> list[dict[str, Any]]:
        """Returns the rows of one of its tables. An empty cell is None."""
        if arguments.as_text("name", name) not in self.tables:
            raise InputError(unknown("table", name, self.tables))
        table = self._found.tables[name]
        return [{item.name: plain(row[item.name]) for item in table.columns} for row in table.rows]

    @public
    def summary(self) -> dict[str, Any]:
        """Returns the document that the command prints with --json, with its warnings."""
        return self._found.document()


@public
def price(
    config: AnyConfig,
    *,
    netting_sets: Names = (),
    cashflows: bool = False,
    conventions: bool = False,
) -> Study:
    """Gives each trade's NPV and par rate as `xva price` does, without simulating."""
    from xva_cli.studies.prices.study import prices_study

    found = prices_study(
        loaded_afresh(config),
        arguments.as_names("netting_sets", netting_sets),
        cashflows=arguments.as_flag("cashflows", cashflows),
        conventions=arguments.as_flag("conventions", conventions),
    )
    return Study(found)


@public
def what_if(
    config: AnyConfig,
    trades: Table | Mapping[str, Any],
    *,
    netting_set: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Gives the incremental XVA of new ``trades`` as `xva what-if` does."""
    from xva_cli.engine.simulate.threads import computing_on
    from xva_cli.studies.what_if.new_trades import what_if_of

    new = _table("trades", [trades] if isinstance(as_row(trades), Mapping) else trades)
    chosen = None if netting_set is None else arguments.as_text("netting_set", netting_set)
    listener = arguments.as_progress(progress)
    with computing_on(arguments.as_threads(threads)):
        return Study(what_if_of(loaded_afresh(config), new, chosen, listener))


@public
def sensitivities(
    config: AnyConfig,
    risks: Names = (),
    *,
    method: Method = "adjoint",
    netting_sets: Names = (),
    threads: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Gives ``risks``, or else all, as `xva sensitivities` does."""
    from xva_cli.engine.simulate.threads import computing_on
    from xva_cli.studies.sensitivities.study import sensitivities_of

    chosen = arguments.as_names("risks", risks, RISKS)
    ids = arguments.as_names("netting_sets", netting_sets)
    how, listener = _method(method), arguments.as_progress(progress)
    with computing_on(arguments.as_threads(threads)):
        return Study(sensitivities_of(loaded_afresh(config), chosen, ids, listener, method=how))


@public
def capital(
    config: AnyConfig,
    measures: Names = (),
    *,
    sensitivities: Table | None = None,
    method: Method = "adjoint",
    netting_sets: Names = (),
    threads: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Gives ``measures`` of capital, or else all, as `xva capital` does."""
    from xva_cli.engine.simulate.threads import computing_on
    from xva_cli.studies.capital.study import capital_study

    chosen = arguments.as_names("measures", measures, MEASURES)
    ids = arguments.as_names("netting_sets", netting_sets)
    given = None if sensitivities is None else _table("sensitivities", sensitivities)
    how, listener = _method(method), arguments.as_progress(progress)
    with computing_on(arguments.as_threads(threads)):
        return Study(capital_study(loaded_afresh(config), chosen, ids, given, listener, method=how))


def _method(method: Any) -> Method:
    return cast(Method, arguments.as_choice("method", method, METHODS))


def _table(argument: str, value: Any) -> "GivenTable":
    from xva_cli.inputs.tables.given import GivenTable

    if isinstance(value, str | os.PathLike):
        return GivenTable.from_option(argument, arguments.as_path(argument, value))
    if not is_collection(value):
        raise arguments.wrong(argument, "a path or rows", value)
    given = PythonInput()
    name = given.table(items_of(value), (argument,))
    table = GivenTable.from_option(argument, name)
    return table._replace(files=table.files.with_tables(given.tables))
