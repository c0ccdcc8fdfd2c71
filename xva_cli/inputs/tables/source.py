"""The keys that name a table and say how to read it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from xva_cli.errors import InputError
from xva_cli.inputs.document import Document
from xva_cli.inputs.sections import FileName, Name, Section, validate
from xva_cli.inputs.tables.date_cells import DateOrder
from xva_cli.inputs.tables.number_cells import DecimalMark
from xva_cli.inputs.units import Unit

HeaderOrPosition = Annotated[Name, Field(coerce_numbers_to_str=True)]


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {name!r}; write it like utf-8 or cp1252") from None
    return name


class TableSource(Section):
    """A table in a CSV or xlsx `file`. The other keys say how to read it, where that is unclear."""

    # Whether the table comes down to one column of dates and one of figures, as trades do not.
    is_series: ClassVar[bool] = False

    file: FileName | None = None
    sheet: Name | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    unit: Unit | None = None
    date_column: HeaderOrPosition | None = None
    column: HeaderOrPosition | None = None

    @model_validator(mode="after")
    def _suits_its_table(self) -> Self:
        if not self.is_series:
            self.refuse("on a table whose columns are all found by name", "date_column", "column")
        if self.file and self.file.lower().endswith((".yaml", ".yml")):
            self.refuse("on a YAML file, whose rates are decimals", "unit")
        return self

    def refuse(self, where: str, *keys: str) -> None:
        """Raises an InputError if any of ``keys`` is given, as it has no effect ``where`` it is."""
        if given := [key for key in keys if getattr(self, key) is not None]:
            verb = "have" if given[1:] else "has"
            raise InputError(f"{' and '.join(given)} {verb} no effect {where}")

    @staticmethod
    def from_option(path: Path | str, assignments: Iterable[str]) -> "TableSource":
        """Returns the source of a table on the command line, from its `--table` KEY=VALUE pairs."""
        settings = {}
        for assignment in assignments:
            key, equals, value = (part.strip() for part in assignment.partition("="))
            if not equals or key == "file":
                raise InputError(f"--table {assignment}: write it like decimal_mark=comma")
            settings[key] = value
        return validate(TableSource, Document("--table", {**settings, "file": str(path)}))
