"""The table reader. Each expected value is the figure from which the test wrote its file."""

import contextlib
import csv
import io
import math
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from xva_cli.errors import InputError
from xva_cli.inputs.files import InputFiles, decode, read_file
from xva_cli.inputs.tables import sheets
from xva_cli.inputs.tables.source import TableSource
from xva_cli.inputs.tables.table import read_table, with_units
from xva_cli.periods import Period

CLEAN = "id,date,notional,rate\nSociété,2025-06-30,1500000,0.0117\nb,2025-04-03,2000,-0.002\n"


def table(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(InputFiles(Path(), {"t.csv": data}), TableSource(file="t.csv", **options))


def numbers(table, key):
    return table.parse(key, table.number)


def converted(table, method):
    return numbers(table, "x") if method == "numbers" else getattr(table, method)("x")


def whens(table, key="x"):
    return table.parse(key, table.when)


def column(*cells, separator=";", header="x", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("id", header), *(("a", x) for x in cells)])
    return table(text.getvalue(), **options)


def workbook(*rows, formats=(), more_sheets=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    for title in more_sheets:
        book.create_sheet(title).append(["x"])
        book[title].append([7])
    book.save(content := io.BytesIO())
    return content.getvalue()


WORKBOOK = workbook(
    ["Trades"],
    [],
    [None, "ID", "Date", "Notional", "Rate (%)"],
    [None, "Société", date(2025, 6, 30), 1.5e6, 0.0117],
    [None, "b", 45750, "2 000", -0.2],
    formats=[("E4", "0.00%"), ("E5", '0.00"%"')],
)
SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "ending separators": CLEAN.replace("\n", ",\n"),
    "ending separators on rows": CLEAN.replace("7\n", "7,\n").replace("2\n", "2,\n"),
    "titles": "Trades, EUR\nAs of,2025-06-30,,\n,,,\n\n" + CLEAN + ",,,\n# end\n",
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "german": "Bestand, EUR\nStand, heute\nID;Date;Notional;Rate\n"
    "Société;30.06.2025;1.500.000,00;1,17 %\nb;03.04.2025;2.000;-0,002\n",
    "american": 'Id,DATE,Notional,Rate %\nSociété,6/30/25,"1,500,000",1.17%\n'
    'b,4/3/25,"2,000",(0.2)\n',
    "swiss": "id;date;notional;rate [bps]\nSociété;30-Jun-25;1’500’000;117\nb;45750;2'000;−20bp\n",
    "workbook": WORKBOOK,
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_clean_figures(name):
    found = table(SAVED[name])
    assert found.texts("id") == ["Société", "b"]
    assert found.dates("date") == [date(2025, 6, 30), date(2025, 4, 3)]
    assert numbers(found, "notional") == [1_500_000, 2000]
    assert found.rates(found.find(*with_units("rate"))) == [0.0117, -0.002]


@pytest.mark.parametrize("header", ["rate", "rate_pct", "rate_bp", "RatePct"])
def test_a_cell_with_its_own_unit_is_scaled_once(header):
    assert column("1.17%", "117bp", header=header).rates(header) == [0.0117, 0.0117]


@pytest.mark.parametrize(
    "text",
    [
        *("2025/6/30", "2025.06.30", "20250630", "45838", "30/06/2025", "06/30/2025", "30JUN2025"),
        *("30 June 2025", "June 30th, 2025", "Mon, 30 Jun 2025", "30. Juni 2025", "2025-Jun-30"),
        *("2025-06-30 17:30:00", "2025-06-30T00:00:00Z", "6/30/2025 12:00:00 AM", '="2025-06-30"'),
    ],
)
def test_date_spellings(text):
    assert whens(column(text)) == [date(2025, 6, 30)]


def test_period_spellings():
    periods = whens(column("5y", "18 months", "1Y6M", "2 wk", "10BD"))
    assert periods == [Period.parse(text) for text in ("5Y", "18M", "18M", "2W", "10BD")]


@pytest.mark.parametrize(
    ("cells", "method", "message", "option", "value"),
    [
        (["1,234"], "numbers", "'1,234' may mean 1234 or 1.234.*decimal_mark", "comma", 1.234),
        (["1.234"], "numbers", "'1.234' may mean 1.234 or 1234.*decimal_mark", "comma", 1234),
        (["03/04/2025"], "dates", "'03/04/2025' may mean.*date_order", "mdy", date(2025, 3, 4)),
        (["25/06/30"], "dates", "'25/06/30' may mean.*date_order", "ymd", date(2025, 6, 30)),
    ],
)
def test_ambiguity_is_refused_until_a_setting_resolves_it(cells, method, message, option, value):
    with pytest.raises(InputError, match=f"t.csv:2: x: {message}"):
        converted(column(*cells), method)
    key = "decimal_mark" if method == "numbers" else "date_order"
    assert converted(column(*cells, **{key: option}), method) == [value]


def test_a_rate_takes_its_only_possible_reading():
    assert (
        column("2.575", header="x_pct").rates("x_pct") == column("2,575%").rates("x") == [0.02575]
    )
    with pytest.raises(InputError, match="decimal_mark"):
        column("2.575", header="x_bp").rates("x_bp")


def test_evidence_comes_from_any_column_but_not_from_ids():
    assert numbers(table("a;b\n1.234;0,5\n"), "a") == [1234]
    assert table("a;b\n03/04/2025;13/04/2025\n").dates("a") == [date(2025, 4, 3)]
    assert numbers(column("1.234", separator=","), "x") == [1.234]
    with pytest.raises(InputError, match="decimal_mark"):
        numbers(table("trade_id;a\n4711.1;100.000\n"), "a")


@pytest.mark.parametrize(
    ("cells", "options", "method", "message"),
    [
        (["1,5", "2.5"], {}, "numbers", "mixes decimal marks: line 2 has '1,5' but line 3"),
        (["1,5"], {"decimal_mark": "point"}, "numbers", "not a number with a decimal point"),
        (["13/04/2025", "04/13/2025"], {}, "dates", "mixes orders"),
        (["13/04/2025"], {"date_order": "mdy"}, "dates", "not a date in the order mdy"),
        (["5%"], {}, "numbers", "a plain number is due"),
        (["525%"], {}, "rates", "not between -50% and 300%"),
        *(([text], {}, "numbers", "number") for text in ("nan", "1e999", "#N/A", "1 2", "--1")),
        *(([text], {}, "dates", "not a") for text in ("2025-02-30", "365", "Jun-25", "Jun 2025")),
        (["2025-06-29T22:00:00Z"], {}, "dates", "not a date"),
    ],
)
def test_doubtful_cells_are_refused(cells, options, method, message):
    with pytest.raises(InputError, match=message):
        converted(column(*cells, **options), method)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a header"),
        ("a,b\n", "needs a header"),
        ("1Y,0.02\n2Y,0.03\n", "add a header"),
        ("a,A\n1,2\n", "appears twice"),
        ("tenor,rate\n1Y,1,5\n2Y,1,6\n", "t.csv:2: 3 cells"),
        ("tenor,rate,note\n1Y,1,5,\n2Y,2,\n", "t.csv:2: 4 cells"),
        ("a,b,c\n1,2,3\n4,5\n", "t.csv:3: 2 cells"),
        ("a,,c\n1,2,3\n", "no header"),
        ('a,b\n1,"2\n3,4\n', "t.csv:2: .*quotation marks"),
        ("a,b\né,1\n".encode() + b"\xe9,2\n", "t.csv:3: this is not UTF-8"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (WORKBOOK[:500], "not a readable xlsx"),
        (workbook(["a", "b"], [1, "=A2*2"]), "B2 has never been calculated"),
        ('<?xml version="1.0"?>\n<a>\n<b c="1,2"/>\n</a>', "^t.csv: this is XML, but .* xlsx$"),
        ("<Portfolio>\n\t<Trade/>\n</Portfolio>", "this is XML"),
        ("<!DOCTYPE html>\n<html></html>", "this is HTML"),
        ('[\n {"a": 1, "b": 2}\n]', "this is JSON"),
    ],
    ids=range(17),
)
def test_broken_files_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        table(content)


def test_a_code_page_is_never_guessed_silently(caplog):
    content = "Łódź".encode("cp1250")
    assert decode(content, "t.csv", "cp1250") == "Łódź" and not caplog.text
    decode(b"Soci\xe9t\xe9", "t.csv")
    assert "t.csv:1" in caplog.text and "encoding" in caplog.text


def test_sheets():
    content = workbook(["x"], [1.234], ["0,5"], more_sheets=["Other"])
    with pytest.raises(InputError, match="Sheet, Other; set sheet"):
        table(content)
    assert numbers(table(content, sheet="other"), "x") == [7]
    assert numbers(table(content, sheet="Sheet"), "x") == [1.234, 0.5]


@pytest.mark.parametrize("row", ["ON,n/a", "T1,1;2;3"])
def test_a_first_row_without_figures_is_not_taken_for_the_header(row):
    assert table(f"a,b\n{row}\n1Y,2\n").lines == [2, 3]


@pytest.mark.parametrize("header", ["<a>,<b>", "[a],[b]"])
def test_a_header_may_have_brackets(header):
    assert table(f"{header}\n1,2\n").rows == [["1", "2"]]


def test_a_header_may_hold_numbers():
    found = table("Cube\nexpiry,tenor,-50,0,50\n2Y,2Y,9,47,18\n")
    assert found.columns == ("expiry", "tenor", "-50", "0", "50") and found.lines == [3]


def test_limits(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(257 << 20)
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_file(tmp_path / "big.csv")
    for text in ("a\n" * (sheets.MOST_ROWS + 1), "a," * 2000, "," * (sheets.MOST_CELLS + 1)):
        with pytest.raises(InputError, match="a table is limited"):
            table(text)


def test_a_workbook_is_limited_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_FILE", 1 << 20)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 << 20))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        table(content.getvalue())


@given(
    st.lists(st.tuples(st.integers(-(10**10), 10**10), st.integers(0, 4)), min_size=1, max_size=4),
    st.sampled_from([(".", ","), (",", "."), (",", "\u00a0"), (".", "'"), (".", ""), (",", "")]),
    st.sampled_from(",;\t"),
)
@example([(1234, 3), (1234, 0)], (",", "."), ",")
def test_numbers_are_read_rightly_or_refused(figures, marks, separator):
    values = [Decimal(digits).scaleb(-places) for digits, places in figures]
    cells = [f"{value:,f}".translate({ord("."): marks[0], ord(","): marks[1]}) for value in values]
    expected, mark = [float(value) for value in values], {".": "point", ",": "comma"}[marks[0]]
    assert numbers(column(*cells, separator=separator, decimal_mark=mark), "x") == expected
    if separator == "," and mark == "comma" and "," not in "".join(cells):
        return  # 1.234 in a comma-separated file is, by the documented rule, a decimal
    try:
        assert numbers(column(*cells, separator=separator), "x") == expected
    except InputError as error:
        assert "set decimal_mark" in str(error)


@given(
    st.lists(st.integers(0, 30_000), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%d-%b-%y"]),
)
def test_dates_are_read_rightly_or_refused(offsets, layout):
    days = [date(2000, 1, 1) + timedelta(offset) for offset in offsets]
    cells, order = [day.strftime(layout) for day in days], layout[1::3].lower().replace("b", "m")
    assert column(*cells, date_order=order).dates("x") == days
    try:
        assert column(*cells).dates("x") == days
    except InputError as error:
        assert "set date_order" in str(error)


@settings(max_examples=300)
@given(
    st.sampled_from(list(SAVED)),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.binary(max_size=3) | st.text(',;."\n\r%-e019/ (#٣²', max_size=5).map(str.encode),
        ),
        max_size=4,
    ),
)
def test_damaged_files_give_figures_or_a_clean_error(name, edits):
    content = bytearray(SAVED[name].encode() if isinstance(SAVED[name], str) else SAVED[name])
    for place, length, new in edits:
        start = int(place * len(content))
        content[start : start + length] = new
    with contextlib.suppress(InputError):
        found = table(bytes(content))
        assert all(len(row) == len(found.columns) for row in found.rows)
        for key in found.columns:
            with contextlib.suppress(InputError):
                assert all(map(math.isfinite, found.fractions(key)))
            with contextlib.suppress(InputError):
                assert all(isinstance(when, date | Period) for when in whens(found, key))
