import io

import openpyxl
import pytest

from wholesale.files.xlsx import writer
from wholesale.files.xlsx.writer import TooManyRows, write_workbook

HEADER = ["productId", "charName", "newCharValue", "exportedValue", "description"]


def written(rows, header=HEADER):
    file = io.BytesIO()
    write_workbook(file, header, rows)
    return file


def test_every_cell_is_text_under_a_frozen_header_with_a_filter():
    rows = [(["007", "a", "=1+1", "", ""], False), (["2", "a", "http://x", "", "źle"], True)]
    sheet = openpyxl.load_workbook(written(rows)).active
    assert [cell.value for cell in sheet[2]] == ["007", "a", "=1+1", None, None]
    assert {cell.data_type for row in sheet for cell in row if cell.value} == {"s"}
    assert {cell.number_format for row in sheet for cell in row} == {"@"}
    assert {column.number_format for column in sheet.column_dimensions.values()} == {"@"}
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:E3")
    assert (sheet["A2"].fill.fill_type, sheet["A3"].fill.fill_type) == (None, "solid")


def test_more_rows_than_a_sheet_holds_are_refused(monkeypatch):
    monkeypatch.setattr(writer, "MAX_SHEET_ROWS", 3)
    assert openpyxl.load_workbook(written([(["1"], False)] * 2)).active.max_row == 3
    with pytest.raises(TooManyRows, match="ask for CSV"):
        written([(["1"], False)] * 3)


def test_a_cell_longer_than_excel_allows_shows_that_it_is_cut():
    sheet = openpyxl.load_workbook(written([(["x" * 40_000], True)])).active
    assert sheet["A2"].value == "x" * 32_766 + "…"
