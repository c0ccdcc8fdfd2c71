"""Reads CDS quotes that are given as an upfront with a running coupon."""

from dataclasses import replace

from xva_cli.config.market.pillar_tables import PillarDates, read_pillars
from xva_cli.config.market.sections import CreditSection
from xva_cli.config.market.stated_terms import COUPON_COLUMNS
from xva_cli.errors import InputError
from xva_cli.inputs.tables.table import Table, with_units
from xva_cli.market.pillars import Pillars

UPFRONT_COLUMNS = with_units("upfront")


def holds_upfronts(table: Table, source: CreditSection) -> bool:
    """Returns whether the table is read for its upfronts. Spreads or hazard rates come first."""
    if source.kind:
        return source.kind == "upfronts"
    if source.column:
        return "upfront" in table.pick("column")
    others = table.present(*with_units("spread"), *with_units("hazard_rate"))
    upfronts = table.present(*UPFRONT_COLUMNS)
    # In a table of many names, some are quoted one way and some the other.
    return bool(upfronts) and not any(any(table.texts(column)) for column in others)


def read_upfronts(table: Table, column: str, dates: PillarDates) -> Pillars:
    """Reads each row's upfront, as a share of the notional, and its coupon."""
    if not table.present(*COUPON_COLUMNS):
        raise InputError(f"{table.name}: upfronts need their running coupon, in a column coupon_bp")
    if column.startswith("points") and not table.stated_unit(column):
        raise InputError(f"{table.name}: if {column} is in percent of the notional, set unit: pct")
    running = table.find(*COUPON_COLUMNS)

    def coupon(text: str) -> float:
        value = table.side_rate(text, running)
        if value < 0:
            raise InputError(f"the coupon, {text}, is negative")
        return value

    upfronts = read_pillars(
        table, column, "CDS upfront", lambda text: table.rate(text, column), dates
    )
    coupons = read_pillars(table, running, "CDS upfront", coupon, dates)
    pairs = zip(upfronts.items, coupons.items, strict=True)
    return replace(upfronts, items=tuple(replace(one, coupon=other.value) for one, other in pairs))
