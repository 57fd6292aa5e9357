import gzip
import io
from datetime import date, time

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import read, refusal
from tests.support.workbooks import (
    HEADER,
    Formatted,
    by_hand,
    by_openpyxl,
    by_xlsxwriter,
    text_cell,
    text_row,
    zipped,
)
from wholesale.errors import Refusal
from wholesale.files.layout import (
    DATE_CELL,
    ERROR_CELL,
    LONG_NUMBER,
    PRIORITY_LINKS,
    UNNAMED_CELL,
    UNSAVED_FORMULA,
    as_cell,
)
from wholesale.files.reader import OperatorFile
from wholesale.files.xlsx.writer import write_workbook

ROW = ["1", "a", "b"]


@pytest.fixture(params=[by_xlsxwriter, by_openpyxl])
def saved(request):
    return request.param


def in_value(fault):
    return fault.format(column="newCharValue")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_workbook_reads_as_its_csv_does_with_the_sheets_row_numbers(saved, pack):
    header = [None, "NEWCHARVALUE", "productId\u200b", "charName", "Uwagi"]
    rows = [
        ["Raport"],
        [],
        header,
        [1, " Łódź ", 300151000042, "a", "x"],
        [None, " "],
        header,
        [2, "007", "7", "b"],
    ]
    table = OperatorFile(io.BytesIO(pack(saved(rows))))
    assert (table.is_workbook, table.survey.charset, table.extra_names) == (True, None, ["Uwagi"])
    assert table.survey.lines in (6, 7)
    assert list(table.rows()) == [(4, ["300151000042", "a", "Łódź"], ""), (7, ["7", "b", "007"], "")]
    assert [row.cells[3] for row in table.rows(extras=True)] == ["x", ""]


SHOWN = [
    (300151000042, "General", "300151000042"),
    (999999999999999, "General", "999999999999999"),
    (300151000042, "0.00E+00", "300151000042"),
    (300151000042, "0,", "300151000042"),
    (300151000042, "#,##0", "300 151 000 042"),
    (123, "000000", "000123"),
    (1234567, "000", "1234567"),
    (123, "@", "123"),
    (12.5, "0.00", "12.50"),
    (2.675, "0.00", "2.68"),
    (0.5, "#.0#", ".5"),
    (-12.5, "0", "-13"),
    (-5, "0;[Red](0)", "(5)"),
    (0, '0;-0;"zero"', "zero"),
    (0.1 + 0.2, "General", "0.3"),
    (0.00001, "General", "0.00001"),
    (0.256, "0.0%", "25.6%"),
    (1950, "00\\-000", "01-950"),
    (42, '"SN"0000', "SN0042"),
    (1234.5, "#,##0.00\\ [$zł-415]", "1 234.50 zł"),
    (5551234, "[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", "555-1234"),
    (1.5, "# ?/?", "1 1/2"),
    (7, 'General" szt."', "7 szt."),
    (7, ";;;", "7"),
    ("12", '"SN"@', "SN12"),
    ("abc", "yyyy-mm-dd", "abc"),
    (True, "General", "TRUE"),
    (False, "General", "FALSE"),
]


def test_a_cell_is_what_excel_shows_but_a_whole_number_stays_whole(saved):
    rows = read(saved([HEADER, *([1, "a", Formatted(value, code)] for value, code, _ in SHOWN)]))
    assert [(row.cells[2], row.fault) for row in rows] == [(shown, "") for *_, shown in SHOWN]


def test_a_cell_that_has_lost_its_value_fails_its_row(saved):
    faults = [
        (date(2025, 12, 3), DATE_CELL),
        (Formatted(time(12, 30), "h:mm"), DATE_CELL),
        (Formatted(300151000042, "d-mmm"), DATE_CELL),
        (1234567890123456, LONG_NUMBER),
        ("=A1&B1", UNSAVED_FORMULA),
        ("#N/A", ERROR_CELL),
    ]
    rows = read(
        saved([[*HEADER, "data"], *([1, "a", value] for value, _ in faults), [*ROW, date(2025, 1, 1)]])
    )
    assert [row.fault for row in rows] == [*(in_value(fault) for _, fault in faults), ""]


def test_a_guarded_row_fails_only_if_edited(saved):
    day = date(2025, 12, 3)
    rows = [[1, "a", day, day], [1, "a"], [1, "a", 123, "123"], [1, "a", day, "03-12"], [1, "a", "=A1"]]
    assert [row.fault for row in read(saved([[*HEADER, "exportedValue"], *rows]))] == [
        *["", "", ""],
        *map(in_value, (DATE_CELL, UNSAVED_FORMULA)),
    ]


@pytest.mark.parametrize(
    ("cell", "text", "fault"),
    [
        ('<c t="str"><f>X</f><v>SN_x000D_1</v></c>', "SN\n1", ""),
        ("<c><f>X</f><v>0</v></c>", "0", ""),
        ('<c t="str"><f>X</f><v/></c>', "", "brak wartości w kolumnie newCharValue"),
        ('<c t="e"><f>X</f><v>#FUTURE!</v></c>', "#FUTURE!", in_value(ERROR_CELL)),
        ('<c t="d"><v>2025-12-03T00:00:00Z</v></c>', "2025-12-03", in_value(DATE_CELL)),
        ("<c><v>3.00151000042E+11</v></c>", "300151000042", ""),
        ('<x:c xmlns:x="x" t="s"><x:v>0</x:v></x:c>', "ONT 1", ""),
        (text_cell("_xD83D__xDE00_ _xD83D_"), "😀 \ufffd", ""),
    ],
)
def test_each_way_to_store_a_cell_is_read(cell, text, fault):
    rich = "<si><r><t>ONT</t></r><r><rPr><b/></rPr><t> 1</t></r><rPh><t>hint</t></rPh></si>"
    (row,) = read(by_hand([f"<row>{text_cell(1)}{text_cell('a')}{cell}</row>"], [rich]))
    assert row == (2, ["1", "a", text], fault)


def test_hidden_and_filtered_rows_and_saved_formulas_are_read():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["linkId", 111122334445, "111 122 334 446"])
        sheet.write_formula(3, 0, "=A2+2", None, 111122334447)
        sheet.autofilter(0, 0, 3, 0)
        sheet.set_row(1, options={"hidden": True})
        book.add_chartsheet().set_chart(chart := book.add_chart({"type": "bar"}))
        chart.add_series({"values": "=Sheet1!A2:A3"})
    assert [row[1:] for row in read(file.getvalue(), PRIORITY_LINKS)] == [
        ([f"11112233444{n}"], "") for n in "567"
    ]


def test_a_stray_cell_far_away_is_no_part_of_the_table():
    far = [
        f'<row r="{row}">{text_cell("x", f"{column}{row}")}</row>'
        for column, row in (("Z", 9), ("XFD", 1048576))
    ]
    assert read(by_hand([text_row(*ROW), *far])) == [(2, ROW, "")]


def test_text_beside_the_table_fails_its_row(saved):
    rows = read(saved([HEADER, [1, "a", "ONT 2", "5G"], [None, None, None, None, "x"]]))
    assert [row.fault for row in rows] == [UNNAMED_CELL] * 2


def test_the_one_visible_sheet_with_the_header_is_read(saved):
    sheets = {"Opis": [["Wypełnij"]], "Pusty": [], "Stare": [HEADER, [9, "a", "b"]], "Nowe": [HEADER, ROW]}
    assert read(saved(sheets, hidden=["Stare"])) == [(2, ROW, "")]
    assert "The sheets 'Stare', 'Nowe' each have the header" in refusal(saved(sheets))
    assert "'Opis', 'Pusty', 'Stare' (hidden), 'Nowe' (hidden)" in refusal(
        saved(sheets, hidden=["Stare", "Nowe"])
    )


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ([[], HEADER[:2], ROW], "Sheet 'Dane': Row 2: add the column newCharValue"),
        ([HEADER], "Sheet 'Dane': It has no rows below the header on row 1"),
        ([ROW, HEADER, ROW], "Row 1 is a row above the header"),
        ([HEADER, ROW, HEADER[::-1], ROW], "Row 3 is a second header"),
        ([[";".join(HEADER)], ["1;a;b"]], "Row 1 names the columns, but all in one cell"),
    ],
)
def test_a_fault_of_the_whole_sheet_names_its_row(rows, says):
    assert says in refusal(by_xlsxwriter(rows))


OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
BINARY = '<a><Relationship Id="1" Type="x/officeDocument" Target="xl/workbook.bin"/></a>'
UNREAD = {
    "(.xls); save it as": OLD_OFFICE + "Workbook".encode("utf-16-le"),
    "has a password; remove it": OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"),
    "(.ods); save it as": zipped({"mimetype": ["x"], "content.xml": ["<a/>"]}),
    "(.xlsb); save it as": zipped({"_rels/.rels": [BINARY]}),
    "ZIP archive (.zip)": zipped({"a.csv": ["linkId\n1\n"]}),
    "cut-off": by_hand([text_row(*ROW)])[:-30],
    "damaged": by_hand(["<row><c><v>5</c></row>"]),
}


@pytest.mark.parametrize("says", UNREAD)
def test_another_format_is_refused_by_name(says):
    assert says in refusal(UNREAD[says])


WHOLE = by_xlsxwriter([HEADER, [1, "a", Formatted(5, "000")]])


@given(st.integers(0, len(WHOLE) - 1), st.integers(0, 255))
def test_a_damaged_workbook_is_refused_or_reads_as_before(position, byte):
    try:
        found = read(WHOLE[:position] + bytes([byte]) + WHOLE[position + 1 :])
    except Refusal:
        found = None
    assert found in (None, [(2, ["1", "a", "005"], "")])


pieces = [
    *"'=+-@ \n\r\t\0\x01\x1a\u200b\ufffe\uffff<&\"_5ż😀",
    "_x000D_",
    "_x005F",
    "x0041_",
    "<r>",
    "</r>",
    '="',
]
stored = st.lists(st.sampled_from(pieces), max_size=6).map("".join)


@settings(max_examples=40)
@given(st.lists(stored, min_size=20, max_size=40), st.sampled_from(["exportedValue", "note"]))
def test_a_stored_value_reads_back_from_a_workbook_as_its_cell(held, fourth):
    held = [*held, "<r>x</r>", "'=1", "_x0041_x0042_", "_x0041\x01a", '="007"']
    file = io.BytesIO()
    write_workbook(file, [*HEADER, fourth], [(["1", "a", value, value], False) for value in held])
    rows = list(OperatorFile(file).rows(extras=True))
    assert [row.cells[2:] for row in rows] == [[as_cell(value)] * 2 for value in held]
    assert fourth == "note" or not any(row.fault for row in rows)
