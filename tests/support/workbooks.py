"""Workbooks from two libraries, and ones put together from XML for what no library writes."""

import io
import zipfile
from itertools import chain
from typing import NamedTuple

import openpyxl
import xlsxwriter

HEADER = ["productId", "charName", "newCharValue"]

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


class Formatted(NamedTuple):
    value: object
    code: str


def by_xlsxwriter(sheets, hidden=()):
    """`sheets` is rows, or rows by the sheet's name. Text goes into shared strings, as in Excel."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in _named(sheets).items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for row, column, value, code in _cells(rows):
                sheet.write(row, column, value, book.add_format({"num_format": code}) if code else None)
    return file.getvalue()


def by_openpyxl(sheets, hidden=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in _named(sheets).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, column, value, code in _cells(rows):
            cell = sheet.cell(row + 1, column + 1, value)
            if code:
                cell.number_format = code
    book.save(file)
    return file.getvalue()


def _named(sheets):
    return sheets if isinstance(sheets, dict) else {"Dane": sheets}


def _cells(rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value is not None:
                yield row, column, *(value if isinstance(value, Formatted) else (value, None))


def text_cell(text, place=""):
    return f'<c {place and f"r={place!r}"} t="inlineStr"><is><t>{text}</t></is></c>'


def text_row(*texts):
    return f"<row>{''.join(map(text_cell, texts))}</row>"


def by_hand(rows, strings=(), before="", settings="", after=()):
    """`rows` follow the header. They and `strings` are pieces of XML, packed as they come."""

    def links(*targets):
        entries = (
            f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{to}"/>' for kind, to in targets
        )
        return ["<Relationships>", *entries, "</Relationships>"]

    sheet = f'<sheets><sheet name="Dane" sheetId="1" r:id="worksheet"/></sheets>{settings}'
    return zipped(
        {
            "_rels/.rels": links(("officeDocument", "xl/workbook.xml")),
            "xl/_rels/workbook.xml.rels": links(("worksheet", "/xl/a.xml"), ("sharedStrings", "s.xml")),
            "xl/workbook.xml": [f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">{sheet}</workbook>'],
            "xl/s.xml": _between("<sst>", strings, "</sst>"),
            "xl/a.xml": _between(
                f'{before}<worksheet><dimension ref="A1"/><sheetData>{text_row(*HEADER)}',
                chain(rows, ["</sheetData>"], after),
                "</worksheet>",
            ),
        }
    )


def edited(data, old, new, part="xl/worksheets/sheet1.xml"):
    """The workbook with one piece of a part's XML replaced."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new, 1)
    return zipped({name: [text] for name, text in parts.items()})


def with_merges(data, *ranges):
    """Unlike the libraries, it keeps what the merged cells hold, as LibreOffice can."""
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges)
    return edited(data, "</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>")


def _between(start, pieces, end):
    yield start
    yield from pieces
    yield end


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in parts.items():
            with archive.open(name, "w") as part:
                for piece in pieces:
                    part.write(piece.encode())
    return file.getvalue()
