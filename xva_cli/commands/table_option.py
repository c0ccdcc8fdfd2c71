"""The option of every command that takes a table. `TableSource.from_option` reads its values."""

import click

table_option = click.option(
    "--table",
    "table_settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="How to read the table, where it leaves that open: decimal_mark=point|comma, "
    "date_order=dmy|mdy|ymd, encoding=NAME, sheet=NAME, or unit=decimal|pct|bp for rates. "
    "May be repeated.",
)
