"""Reports and exports as workbooks of text cells, written in constant memory."""

import re
from collections.abc import Iterable, Sequence
from tempfile import TemporaryDirectory
from typing import IO, Any

from wholesale.errors import Problem, Refusal
from wholesale.files.cells import EDGES, unmarked, without_nul
from wholesale.files.layout import has_marks
from wholesale.messages import message

MAX_SHEET_ROWS = 1_048_576
"""The most rows that a sheet can hold, including the header."""

_LONGEST_CELL = 32_767
_TEXT = {"num_format": "@"}
_HEADER = _TEXT | {"bold": True, "bg_color": "#E7E6E6", "bottom": 1}
_FAILED = _TEXT | {"bg_color": "#FFC7CE", "font_color": "#9C0006"}
_WIDTHS = {"newCharValue": 28, "exportedValue": 28, "previousValue": 28, "description": 50, "address": 45}
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


class TooManyRows(Refusal):
    def __init__(self) -> None:
        super().__init__(
            Problem.FUNCTIONAL,
            message(
                "A sheet holds {most:,} rows with its header, and there are more; ask for CSV.",
                most=MAX_SHEET_ROWS,
            ),
        )


def write_workbook(
    file: IO[bytes], header: Sequence[str], rows: Iterable[tuple[Sequence[str], bool]]
) -> None:
    """Write a workbook of one sheet. Each of `rows` is a row's cells, and whether that row failed."""
    import xlsxwriter

    with TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        sheet = book.add_worksheet("Dane")
        # XlsxWriter's own escaping garbles overlapping look-alikes, such as `_x0041_x0042_`.
        sheet._escape_control_characters = _escaped
        try:
            _fill(book, sheet, header, rows)
        except BaseException:
            sheet.row_data_fh.close()  # `book.close` would first pack every row.
            raise
        book.close()


def _fill(book: Any, sheet: Any, header: Sequence[str], rows: Iterable[tuple[Sequence[str], bool]]) -> None:
    text, failed_text = book.add_format(_TEXT), book.add_format(_FAILED)
    for column, name in enumerate(header):
        _check(sheet.set_column(column, column, _WIDTHS.get(name, min(max(len(name) + 4, 18), 50)), text))
    sheet.freeze_panes(1, 0)
    marks, number = has_marks(header), 0
    _write_row(sheet, 0, header, book.add_format(_HEADER), marks)
    for number, (cells, failed) in enumerate(rows, 1):
        if number >= MAX_SHEET_ROWS:
            raise TooManyRows
        _write_row(sheet, number, cells, failed_text if failed else text, marks)
    sheet.autofilter(0, 0, number, len(header) - 1)
    # Otherwise Excel offers to "repair" every id by making a number of it.
    _check(sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{MAX_SHEET_ROWS}"}))


def _write_row(sheet: Any, number: int, cells: Sequence[str], style: Any, marks: bool) -> None:
    for column, cell in enumerate(cells):
        if cell:
            _check(sheet.write_string(number, column, _written(cell, marks), style))
        else:
            _check(sheet.write_blank(number, column, None, style))


def _written(cell: str, marks: bool) -> str:
    """Return a cell's text, adding a formula mark only if its start would be mistaken for one."""
    cell = without_nul(cell)
    if marks and "'" in cell and unmarked(start := cell.lstrip(EDGES)) != start:
        cell = "'" + start
    if len(cell) > _LONGEST_CELL // 2 and len(units := cell.encode("utf-16-le")) > 2 * _LONGEST_CELL:
        return units[: 2 * _LONGEST_CELL - 2].decode("utf-16-le", "ignore") + "…"
    return cell


def _escaped(cell: str) -> str:
    return cell if cell.isalnum() else _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", cell)


def _check(result: int | None) -> None:
    if result:
        raise Refusal(Problem.FUNCTIONAL, message("The table does not fit in a sheet; ask for CSV."))
