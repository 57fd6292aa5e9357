import io
from datetime import date, datetime, time

import pytest

from tests.support.workbooks import Formatted, by_openpyxl, by_xlsxwriter
from wholesale.errors import Refusal
from wholesale.files.layout import BAD_DATE, BAD_PROVIDER_ID, DATE_CELL, ERROR_CELL, SHORTENED, TOO_MANY_CELLS
from wholesale.files.text.writer import csv_lines
from wholesale.files.xlsx.writer import write_workbook
from wholesale.sync.table import COLUMNS, SyncRows


def table(data):
    return SyncRows(io.BytesIO(data if isinstance(data, bytes) else data.encode()))


def test_known_columns_come_out_in_our_spelling_and_others_are_listed():
    found = table(
        "Stan sieci\nSTATUS,ProductID,Uwagi,CHAR.serialNumber,placename\nactive,P-1,x,007,\n".encode("utf-16")
    )
    assert found.ignored == ["Uwagi"]
    assert list(found.rows()) == [
        (3, {"status": "active", "productId": "P-1", "char.serialNumber": "007"}, "")
    ]


def test_only_ids_are_normalised():
    (row,) = table("productId;operatorId;reliesOn;char.linkId;char.x\n123.0;4,0;123 456;7.00;1.0").rows()
    assert list(row.values.values()) == ["123", "4", "123\u00a0456", "7", "1.0"]


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (";x", "brak wartości w kolumnie productId"),
        ("a b;x", BAD_PROVIDER_ID),
        (f"{'a' * 51};x", BAD_PROVIDER_ID),
        (f"{'a' * 50};x", ""),
        ("3E+11;x", SHORTENED.format(column="productId")),
        ("1;#ADR!", ERROR_CELL.format(column="char.{x}")),
        ("1;x;y", TOO_MANY_CELLS),
    ],
)
def test_a_bad_row_carries_its_fault(line, fault):
    assert [row.fault for row in table(f"productId;char.{{x}}\n{line}").rows()] == [fault]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("status\nactive", "should be productId"),
        ("productId;status\n", "no rows"),
        ("productId;status;Status\n1", "named twice"),
        ("productId;char.a;Char.a\n1", "named twice"),
        ("productId;status\nA;x\nstatus;productId\n", "Line 3 is a second header"),
        ('productId;char.a\nA;"x\nB;24"\n', "never closed"),
    ],
)
def test_a_fault_of_the_whole_file_is_refused(text, says):
    with pytest.raises(Refusal, match=says):
        list(table(text).rows())


@pytest.mark.parametrize("saved", [by_xlsxwriter, by_openpyxl])
def test_a_workbooks_date_is_allowed_only_as_the_start(saved):
    day, moment = date(2024, 2, 29), datetime.fromisoformat("2024-02-29T08:30:15")
    rows = [[1, day], [2, moment], [3, Formatted(time(8), "h:mm")], [4, None, day]]
    found = table(saved([["productId", "startDate", "char.a"], *rows])).rows()
    assert [(row.values.get("startDate"), row.fault) for row in found] == [
        ("2024-02-29", ""),
        ("2024-02-29T08:30:15", ""),
        ("08:00:00", BAD_DATE.format(column="startDate")),
        (None, DATE_CELL.format(column="char.a")),
    ]


def test_our_export_reads_back_the_same_in_both_formats():
    header = [*COLUMNS, "char.a"]
    rows = [["-P1", *[value] * len(COLUMNS)] for value in ("=1+1", "'=1", '="0"', "a;b\n1;c", "-5", "Łódź")]
    workbook = io.BytesIO()
    write_workbook(workbook, header, [(row, False) for row in rows])
    for data in (workbook.getvalue(), csv_lines([header, *rows])):
        assert [row[1:] for row in table(data).rows()] == [
            (dict(zip(header, row, strict=True)), "") for row in rows
        ]
