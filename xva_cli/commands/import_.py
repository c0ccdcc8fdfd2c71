"""`xva import`."""

import logging
import os
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xva_cli.commands import common, logs
from xva_cli.commands.table_option import table_option
from xva_cli.errors import InputError, within
from xva_cli.files.atomic import check_outputs, replacing
from xva_cli.files.text import counted, wrapped

if TYPE_CHECKING:
    from xva_cli.importers.ore.book import ImportedBook

_FILE = click.Path(path_type=Path)
_MOST_PRINTED = 20


@click.command("import")
@click.argument("system", metavar="ore", type=click.Choice(["ore"], case_sensitive=False))
@click.argument("portfolio", type=_FILE)
@click.option("-o", "--output", type=_FILE, metavar="DIR", required=True, help="The book's folder.")
@click.option("--netting", type=_FILE, metavar="FILE", help="ORE's netting set definitions.")
@click.option("--curves", type=_FILE, metavar="FILE", help="ORE's curve report.")
@click.option("--fixings", type=_FILE, metavar="FILE", help="ORE's fixings file.")
@click.option("--market", type=_FILE, metavar="FILE", help="ORE's market data, for FX spot rates.")
@click.option("--as-of", metavar="DATE", help="The valuation date.  [default: that of the files]")
@click.option("--currency", metavar="CCY", help="The run's currency.  [default: the most traded]")
@click.option(
    "--spot-days",
    type=click.IntRange(0, 5),
    metavar="N",
    help="The SpotDays of ORE's FX conventions.  [default: 0, with a warning]",
)
@click.option("--force", is_flag=True, help="Replace the files of an earlier import.")
@table_option
@common.json_option
def import_(
    system: str,
    portfolio: Path,
    output: Path,
    netting: Path | None,
    curves: Path | None,
    fixings: Path | None,
    market: Path | None,
    as_of: str | None,
    currency: str | None,
    spot_days: int | None,
    force: bool,
    table_settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Write a config and a trade file from a portfolio of the Open Source Risk Engine.

    Each trade is imported whole, or refused with the reason. What no file gives is made up, and
    every run warns of that until you replace it.
    """
    from xva_cli.importers.ore import values, writing
    from xva_cli.importers.ore.book import import_book
    from xva_cli.importers.ore.market import Sources
    from xva_cli.importers.ore.market_files import CurveReport, Quotes
    from xva_cli.importers.ore.netting import read_definitions
    from xva_cli.inputs.tables.source import TableSource
    from xva_cli.periods import parse_date

    targets = [output / name for name in writing.FILES]
    check_outputs(*targets)
    if not force and (taken := next(filter(os.path.lexists, targets), None)):
        raise InputError(f"{taken} already exists; choose another folder, or give --force")
    with within("--as-of"):
        today = parse_date(as_of) if as_of else None
    with within("--currency"):
        currency = values.currency(currency.upper()) if currency else None

    def source(path: Path) -> TableSource:
        found = TableSource.from_option(path, table_settings)
        found.refuse("on ORE's files, whose rates are decimals", "unit")
        return found

    definitions = read_definitions(netting) if netting else {}
    sources = Sources(
        CurveReport(source(curves)) if curves else None,
        *(Quotes.read(source(path)) if path else None for path in (fixings, market)),
    )
    book = import_book(portfolio, definitions, sources, today, currency, spot_days)
    _write(book.files, output)
    _warn(book, output / writing.REPORT)
    if as_json:
        common.echo_json(_document(book))
    elif not logs.is_quiet():
        common.echo_text(_summary(book, output / writing.CONFIG))
    if not book.imported:
        raise InputError("every trade was refused, so nothing was written")


def _write(files: dict[str, str], folder: Path) -> None:
    for name, text in files.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}") from None
        with replacing(folder / name) as temporary:
            temporary.write_bytes(text.encode())


def _warn(book: "ImportedBook", report: Path) -> None:
    log = logging.getLogger("xva")
    if book.refused and book.imported:
        log.warning("The book lacks %s; see %s", counted(len(book.refused), "trade"), report)
    by_note = defaultdict(list)
    for name, note in book.notes:
        by_note[note].append(name)
    for note, (first, *others) in by_note.items():
        log.warning("trade %s%s: %s", first, f" and {len(others):,} more" if others else "", note)


def _document(book: "ImportedBook") -> dict[str, object]:
    return {
        "imported": book.imported,
        "refused": [refusal._asdict() for refusal in book.refused],
        "notes": [{"id": name, "note": note} for name, note in book.notes],
        "placeholders": book.placeholders,
    }


def _summary(book: "ImportedBook", config: Path) -> str:
    lines = [
        f"Imported {book.imported:,} of {counted(book.imported + len(book.refused), 'trade')}."
    ]
    if book.refused:
        shown = book.refused[:_MOST_PRINTED] if book.imported else book.refused
        lines += ["", "Refused:", *(f"  {name}: {reason}" for name, reason in shown)]
        if more := len(book.refused) - len(shown):
            lines.append(f"  and {more:,} more")
    if not book.imported:
        return wrapped(lines)
    lines += ["", "To put right before you rely on a figure:"]
    lines += [f"  {text}" for text in book.placeholders]
    return wrapped(lines) + f"\n\nTry: xva run {config}"
