"""What a worksheet stores need not be what it shows. Expected: the cells that each test wrote."""

import io
import re
import zipfile

import openpyxl
import pytest

from tests.inputs.test_tables import numbers, table, workbook
from xva_cli.errors import InputError

EXCEL = '<calcPr calcId="191029"/>'
LIBRE_OFFICE = '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.001"/>'
XLSX_WRITER = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
MANUAL = '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'


def rewritten(content, *replacements):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in replacements:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return result.getvalue()


def with_formula(stored, calculation, number_format="General"):
    content = workbook(["a", "b"], [1, "=A2-1"], formats=[("B2", number_format)])
    return rewritten(content, (r"<v ?/>|<v></v>", f"<v>{stored}</v>"), ("<calcPr.*?>", calculation))


@pytest.mark.parametrize("calculation", [XLSX_WRITER, MANUAL, ""])
@pytest.mark.parametrize("number_format", ["General", "0.00%", "yyyy-mm-dd"])
def test_a_placeholder_for_a_formulas_result_is_refused(calculation, number_format):
    with pytest.raises(InputError, match="B2 has never been calculated"):
        table(with_formula(0, calculation, number_format))


@pytest.mark.parametrize(("stored", "by"), [(0, EXCEL), (0, LIBRE_OFFICE), (2.5, XLSX_WRITER)])
def test_a_calculated_formula_is_read(stored, by):
    assert numbers(table(with_formula(stored, by)), "b") == [stored]


def merged(area, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active.merge_cells(area)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = ["id", "size", "position"], ["a", 1, "short"], ["b", 2, "long"], ["c", 3, "long"]


def test_text_that_is_merged_down_holds_for_each_row():
    assert table(merged("C2:C3", *ROWS)).texts("position") == ["short", "short", "long"]


def test_a_merged_title_is_harmless():
    assert numbers(table(merged("A1:C2", ["Trades"], [], *ROWS)), "size") == [1, 2, 3]


def test_a_header_may_be_merged_down_from_the_line_above():
    content = merged("A1:A2", ["position"], [None, "id", "size"], ["short", "a", 1])
    assert table(content).texts("position") == ["short"]


@pytest.mark.parametrize(
    ("area", "message"), [("B2:B3", "give several rows one number"), ("B3:C3", "span several")]
)
def test_other_merged_cells_are_refused_by_name(area, message):
    with pytest.raises(InputError, match=f"t.csv:3: the merged cells {area} {message}"):
        table(merged(area, *ROWS))


def test_a_value_that_a_merge_hides_is_refused():
    merge = '</sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells>'
    with pytest.raises(InputError, match="C2:C3 hide a value"):
        table(rewritten(workbook(*ROWS), ("</sheetData>", merge)))


def test_a_row_that_holds_only_an_error_is_not_a_comment():
    with pytest.raises(InputError, match="'#REF!' is not a number"):
        numbers(table(workbook(["a", "b"], [1, 2], ["#REF!"])), "a")
