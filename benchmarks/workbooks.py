"""The benchmarks' rows as Excel saves them: ids as numbers, and texts in a table of shared strings.

The XML is written by hand, as a library would take longer over a full sheet than reading it does.
"""

import io
import random
import zipfile
from itertools import groupby

import xlsxwriter

from benchmarks import data
from wholesale.parallel import batched

_SHEET, _STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
_NAMESPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'


def _other_parts():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet().write_string(0, 0, "x")
    with zipfile.ZipFile(file) as small:
        return {name: small.read(name) for name in small.namelist() if name not in (_SHEET, _STRINGS)}


def _row(number, line, strings, hidden=""):
    cells = (
        f'<c r="{column}{number}"><v>{cell}</v></c>'
        if cell.isdigit()
        else f'<c r="{column}{number}" t="s"><v>{strings.setdefault(cell, len(strings))}</v></c>'
        for column, cell in zip("ABC", line.split(";"), strict=True)
        if column not in hidden
    )
    return f'<row r="{number}" spans="1:3">{"".join(cells)}</row>'


def _spans(rows):
    """The first and the last row of each product that has several."""
    products = groupby(enumerate(data.lines(rows), 2), key=lambda row: row[1].partition(";")[0])
    numbers = ([number for number, _ in lines] for _, lines in products)
    return [(some[0], some[-1]) for some in numbers if len(some) > 1]


def _merges(spans, rows):
    """Each product's id over its rows, and each value over two columns. Excel lists them in no order."""
    ranges = [f"A{top}:A{bottom}" for top, bottom in spans]
    ranges += [f"C{number}:D{number}" for number in range(2, rows + 2)]
    random.Random(0).shuffle(ranges)
    return "<mergeCells>" + "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges) + "</mergeCells>"


def write(file, rows, merged=False):
    """The header, and so many rows below it."""
    strings, spans = {}, _spans(rows) if merged else []
    hidden = {number: "A" for top, bottom in spans for number in range(top + 1, bottom + 1)}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in _other_parts().items():
            book.writestr(name, content)
        with book.open(_SHEET, "w") as sheet:
            sheet.write(f'<worksheet {_NAMESPACE}><dimension ref="A1:C{rows + 1}"/><sheetData>'.encode())
            sheet.write(_row(1, data.HEADER.strip(), strings).encode())
            for some in batched(enumerate(data.lines(rows), 2), 1000):
                xml = (_row(number, line, strings, hidden.get(number, "")) for number, line in some)
                sheet.write("".join(xml).encode())
            sheet.write(f"</sheetData>{_merges(spans, rows) if merged else ''}</worksheet>".encode())
        items = "".join(f"<si><t>{text}</t></si>" for text in strings)
        book.writestr(_STRINGS, f"<sst {_NAMESPACE}>{items}</sst>")
    return file
