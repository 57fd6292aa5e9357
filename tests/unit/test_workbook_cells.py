"""Cells that hold one thing and show another, and cells that cannot be read at all."""

from datetime import date

import pytest

from tests.support.tables import read, read_sync, refusal
from tests.support.workbooks import HEADER, Formatted, by_hand, by_xlsxwriter, edited, text_cell, text_row

SHORTENED = "arkusz kalkulacyjny skrócił"
UNREADABLE = "nieczytelna komórka"


def synced(*cells, column="char.a"):
    return by_xlsxwriter([["productId", column], *([1, cell] for cell in cells)])


def shown(data, column="char.a"):
    return [row.fault or row.values.get(column) for row in read_sync(data)]


@pytest.mark.parametrize(
    "code",
    [
        *[
            "0;-0;;@",
            "#",
            "#,###",
            "#.##",
            "???",
            ";;;",
            "0;;",
            '0;-0;""',
            '0;-0;" "',
            "General;-General;",
            "0;-0;_)",
        ],
        *['[=0]"";General', "[=0];0", "[<>0]0;", "[>0]0;[<0]-0;", "[>100]0;-0;", "0.00E+00;;", "#,"],
        *["yyyy-mm-dd;;", '[=0]"";yyyy-mm-dd'],
    ],
)
def test_a_zero_that_its_format_hides_is_an_empty_cell(code):
    assert shown(synced(Formatted(0, code))) == [None]
    assert read(by_xlsxwriter([HEADER, [1, "a", Formatted(0, code)]]))[0].fault.startswith("brak wartości")
    assert read(by_xlsxwriter([["linkId"], [7], [Formatted(0, code)]])) == [(2, ["7"], "")]


@pytest.mark.parametrize("code", ["General", "0", "0;-0", "0;", "0;@", "[>0]#", '[=1]"";0', "#0"])
def test_a_zero_that_shows_is_read(code):
    assert shown(synced(Formatted(0, code))) == ["0"]


def test_a_date_is_read_where_only_a_zero_is_hidden():
    data = synced(Formatted(date(2026, 11, 3), '[=0]"";yyyy-mm-dd'), column="startDate")
    assert shown(data, "startDate") == ["2026-11-03"]


@pytest.mark.parametrize("flag", ["0", "false"])
def test_a_sheet_may_hide_its_zeros(flag):
    hidden = [0, Formatted(0, "000"), Formatted(0, "yyyy-mm-dd"), Formatted(0, "0.00E+00")]
    data = synced(*hidden, "0", False, 10, Formatted(0, '0;-0;"zero"'))
    data = edited(data, "<sheetView ", f'<sheetView showZeros="{flag}" ')
    assert shown(data) == [None] * 4 + ["0", "FALSE", "10", "zero"]


@pytest.mark.parametrize(
    ("number", "code", "text"),
    [
        (300000, '#,##0," Mb/s"', "300 Mb/s"),
        (1234000, "#,##0,", "1 234"),
        (1234567, '#,##0,"k"', "1 235k"),
        (1234567, "0.0,,", "1.2"),
        (1234567, "#,##0,", "1234567"),
        (2500000, '0.0,," Gb/s"', "2.5 Gb/s"),
        (3000000000, "0,,,", "3"),
        (1500, "0,.00", "1.50"),
        (-1500, "0.0,;(0.0,)", "(1.5)"),
        (600000, '[>=1000000]0,,"G";[>=1000]0,"M";0', "600M"),
        (1500, '0","', "1500,"),
        (1500, "0\\,", "1500,"),
        (1500, "0,0", "1 500"),
    ],
)
def test_a_comma_after_the_digits_scales_by_a_thousand(number, code, text):
    assert shown(synced(Formatted(number, code))) == [text]


@pytest.mark.parametrize("code", ["0.00E+00", "##0.0E+0", "0.00000e+00", "0E-0", "0.00E+00;-0.00E+00"])
@pytest.mark.parametrize("number", [300151000000, 1e12, -300151000000, 1200, 0.00001])
def test_a_scientific_number_of_few_digits_fails_its_row(number, code):
    cell = Formatted(number, code)
    rows = [
        *read(by_xlsxwriter([HEADER, [1, "a", cell], [cell, "a", "b"]])),
        *read(by_xlsxwriter([["linkId"], [cell]])),
        *read_sync(synced(cell)),
    ]
    assert [row.fault.startswith(SHORTENED) for row in rows] == [True] * 4


def test_a_number_that_kept_its_digits_or_is_not_scientific_is_read():
    cells = [Formatted(300151200000, "0.00E+00"), 300151000000, Formatted(5, '0"E+"0')]
    assert shown(synced(*cells)) == ["300151200000", "300151000000", "0E+5"]


def test_a_shortened_number_fails_again_when_the_report_is_sent_back():
    (row,) = read(by_xlsxwriter([HEADER, [1, "a", Formatted(300151000000, "0.00E+00")]]))
    assert read(f"{';'.join(HEADER)}\n{';'.join(row.cells)}\n")[0].fault == row.fault != ""


def around(cell, row="<row>"):
    return by_hand([f"{row}{text_cell(1)}{text_cell('a')}{cell}</row>", text_row(2, "a", "b")], ["<si/>"])


@pytest.mark.parametrize(
    "cell",
    [
        '<c s="x"><v>5</v></c>',
        '<c t="s"><v>9</v></c>',
        '<c t="s"><v>-1</v></c>',
        '<c t="s"><v>x</v></c>',
        "<c><v>1,5</v></c>",
        "<c><f>X</f><v>abc</v></c>",
        '<c t="b"><v>maybe</v></c>',
        '<c r="?2"><v>5</v></c>',
        '<c r="2"><v>5</v></c>',
        '<c r="ABCDE2"><v>5</v></c>',
    ],
)
def test_an_unreadable_cell_fails_only_its_row(cell):
    bad, good = read(around(cell))
    assert (bad.fault[:19], good) == (UNREADABLE, (3, ["2", "a", "b"], ""))


@pytest.mark.parametrize("row", ["<row>", '<row r="">', '<row r="x">', '<row r="0">'])
@pytest.mark.parametrize("attributes", ['s=""', 's=" "', 't=""', 'r=""', 'r="$C$2"'])
def test_an_odd_attribute_that_leaves_no_doubt_is_read(attributes, row):
    assert read(around(f"<c {attributes}><v>5</v></c>", row))[0] == (2, ["1", "a", "5"], "")


def test_a_row_with_no_number_takes_its_cells_but_never_goes_back():
    rows = [f"<row>{text_cell(1, place)}{text_cell('a')}{text_cell('b')}</row>" for place in ("A5", "A1")]
    assert [row.line for row in read(by_hand(rows))] == [5, 6]


@pytest.mark.parametrize(("number", "text"), [("", "5"), ("x", UNREADABLE)])
def test_an_odd_style_concerns_only_the_cells_that_have_it(number, text):
    data = synced(Formatted(5, "000"), 6)
    data = edited(data, '<xf numFmtId="164"', f'<xf numFmtId="{number}"', "xl/styles.xml")
    assert [cell[:19] for cell in shown(data)] == [text, "6"]


@pytest.mark.parametrize("value", [text_cell("x"), "<c/>", "<c><v>?</v></c>"])
def test_an_unreadable_guard_fails_its_row(value):
    data = by_hand([f"<row>{text_cell(1)}{text_cell('a')}{value}<c><v>?</v></c></row>"])
    data = edited(data, "</row>", f"{text_cell('exportedValue')}</row>", "xl/a.xml")
    assert read(data)[0].fault.startswith(UNREADABLE)


@pytest.mark.parametrize("index", [2, 3])
def test_an_unreadable_cell_of_the_header_is_named_as_the_cause(index):
    data = by_xlsxwriter([[*HEADER, "exportedValue"], [1, "a", "b", "c"]])
    data = edited(data, f"<v>{index}</v>", "<v>99</v>")
    assert "Row 1 has a cell that cannot be read" in refusal(data)
