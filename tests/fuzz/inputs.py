"""Sound files to start from, and changes that keep enough of a file's structure to reach its cells."""

import base64
import gzip
import io
import re
import zipfile
from datetime import datetime
from functools import cache

from tests.fuzz.targets import PARTS, packed
from tests.support.http import (
    MULTIPART,
    as_bytes,
    envelope,
    equipment,
    guarded,
    links,
    multipart,
    v2_metadata,
)
from tests.support.workbooks import HEADER, Formatted, by_openpyxl, by_xlsxwriter

_SYNC = [
    [
        "productId",
        "operatorId",
        "specification",
        "status",
        "startDate",
        "reliesOn",
        "placeName",
        "char.linkId",
    ],
    ["1", "4", "CPE", "active", "03.11.2026 09:30", "2, 3", "Łódź 1", "7"],
    ["A-2", "4", "ACCESS", "ACTIVE", "2026-11-03T09:30:00+01:00", "", "x", "8"],
]
_MARKS = (
    "",
    " ",
    "\t",
    "\r",
    "\n",
    "\r\n",
    ";",
    ",",
    '"',
    '""',
    "'",
    "\\",
    "=1+1",
    "'=1",
    '="01"',
    "-",
    "@a",
)
_CHARACTERS = (
    *"\0\x01\x1a\x7f\x85\xa0\u200b\u2028\ufeff\ufffd\uffff😀żßİ²٣",
    "z\u0307",
    b"\xff",
    b"\xb3",
    b"\xed\xa0\x80",
)
_NUMBERS = (
    *("0", "1", "-1", "007", "1.5", "1,0", "1 000", "3,00151E+11", "1e308", "1e999", "1e-999", "nan", "inf"),
    *("2958466", "4294967296", "9" * 5000, "²", "٣"),
    *("0001-01-01", "9999-12-31T23:59:59-23:59", "2026-02-30", "1.1.2026 9:30"),
)
_WORDS = (
    *("productId", "charName", "newCharValue", "exportedValue", "description", "result", "linkId", "sep=,"),
    *("serialNumber", "SERIALNUMBER", "położenie", "technology", "char.a", "char.A", "terminated"),
    *("NULL", "#N/A", "x" * 51, "ż" * 2048),
)
_ESCAPES = (
    *(f"_x{code}_" for code in ("0000", "0001", "000A", "000D", "005F", "2028", "D800", "DC00", "FFFF")),
    *("&#13;", "&quot;", "&amp;"),
)
_XML = (
    *(
        "s",
        "str",
        "inlineStr",
        "b",
        "e",
        "d",
        "n",
        "hidden",
        "A1",
        "A0",
        "C2",
        "XFD1048576",
        "A1:C3",
        "C3:A1",
    ),
    *("<f>1</f>", "<v/>", "<c/>", "<row/>", "<is><r><t>a</t></r></is>", "<rPh><t>a</t></rPh>", "/", "../a"),
)
_FORMATS = (
    "14",
    "49",
    "164",
    "General",
    "0.00E+00",
    "#,##0,",
    "0%",
    "# ?/?",
    "[h]:mm",
    ";;;",
    "[&gt;1]0;@",
    "0\\",
    "*",
)
_MIME = (
    "--frontier",
    "--frontier--",
    "base64",
    "quoted-printable",
    "=00",
    "%00",
    "%FF",
    "a/../b",
    "x.csv.gz",
)
_CHARSETS = (
    *("utf-7", "utf-16", "idna", "punycode", "unicode_escape", "hex", "rot13", "undefined", "cp1250"),
    *(
        "utf-7''+2AA-",
        "unicode_escape''%5Cud800",
        "=?utf-7?q?+2AA-?=",
        "=?utf-8?b?/w?=",
        "=?ż?q?a?=",
        "\\ud800",
    ),
)
_IN_CELLS = _MARKS, _CHARACTERS, _NUMBERS, _WORDS

_CELL, _LINE = rb"[^;\r\n]+", rb"[^\n]*\n"
_CHANGES = {
    "text": ((_CELL, _IN_CELLS), (rb"(?<=;)[^;\r\n]*(?=\r?\n)", _IN_CELLS), (_LINE, (_MARKS, _CHARACTERS))),
    "workbook": (
        (rb"(?<=<t>)[^<]*", (_ESCAPES,)),
        (rb"(?<=<t>)[^<]*", _IN_CELLS),
        (rb"(?<=<v>)[^<]*", (_NUMBERS,)),
        (rb'(?<=formatCode=")[^"]*|(?<=numFmtId=")[^"]*', (_FORMATS, _ESCAPES, _NUMBERS)),
        (rb'(?<= [rst]=")[^"]*|(?<= ref=")[^"]*', (_XML, _NUMBERS)),
        (rb'(?<==")[^"]*', (_XML, _ESCAPES, _NUMBERS)),
        (rb"<(\w+)\b[^<>]*(?:/>|>.{0,200}?</\1>)", (_XML,)),
    ),
    "archive": ((rb"(?s).", ([bytes([byte]) for byte in (0, 1, 8, 12, 14, 99, 128, 255)],)),),
    "multipart": (
        (rb'[^\s;=:"]+', (_MIME, *_IN_CELLS)),
        (rb"(?<==)[^\r\n;]+|(?<=: )[^\r\n;]+", (_MIME, _CHARSETS, _CHARACTERS)),
        (_LINE, (_MIME, _MARKS)),
    ),
}
"""For each target, the patterns of what to change, each with the groups of texts to put there."""


def mutated(target, data, chance):
    """With up to three cells, values, elements or lines changed. `chance` is a `random.Random`."""
    for _ in range(chance.randint(1, 3)):
        pattern, groups = chance.choice(_CHANGES[target])
        start, end = chance.choice([found.span() for found in re.finditer(pattern, data)] or [(0, 0)])
        old, new = data[start:end], as_bytes(chance.choice(chance.choice(groups)))
        choices = new, old + new, new + old, old[:1] + new + old[1:], old * 2, b""
        data = data[:start] + chance.choices(choices, (3, 1, 1, 3, 1, 1))[0] + data[end:]
    return data


@cache
def seeds(target):
    return {"text": _texts, "workbook": _workbooks, "archive": _archives, "multipart": _bodies}[target]()


def _texts():
    table = equipment("1;serialNumber;Zażółć", '2;modelCode;"a;""b"""', "1;położenie;'=1", "3;technology;x")
    texts = (
        table,
        "Raport\r\n\r\n" + table.replace(";", ",").replace("\n", "\r\n"),
        guarded("1;serialNumber;NEW;OLD1", "2;serialNumber;OLD2;OLD2"),
        "charName;uwagi;newCharValue;productId\nmacAddress;a;00:11:22:33:44:55;1\n",
        links("1", "A2"),
        "".join(";".join(row) + "\n" for row in _SYNC),
    )
    others = table.encode("cp1250"), table.encode("utf-16"), gzip.compress(table.encode(), mtime=0)
    return [*(text.encode() for text in texts), *others]


def _workbooks():
    rows = [
        HEADER,
        [1, "serialNumber", "Zażółć"],
        ["2", "modelCode", Formatted(1234.5, '#,##0.00 "zł"')],
        [3, "macAddress", Formatted(12, "00000")],
        [3, "modelCode", datetime(2026, 1, 2)],  # noqa: DTZ001
        [4, "położenie", "=A2"],
        [5, "serialNumber", True],
    ]
    dated = [*_SYNC, [3, 4, "CPE", "active", datetime(2026, 1, 2), None, "y", 9]]  # noqa: DTZ001
    books = (
        by_xlsxwriter(rows),
        by_openpyxl({"Dane": rows[:3], "Opis": [["a"]]}),
        by_xlsxwriter({"Dane": [[*HEADER, "exportedValue"], [1, "serialNumber", "NEW", "OLD1"]]}),
        by_xlsxwriter([["linkId"], [1], ["A2"]]),
        by_xlsxwriter(dated),
        by_xlsxwriter([HEADER, *([number, "serialNumber", f"SN{number}"] for number in range(1, 9))]),
    )
    parts = list(map(_parts, books))
    merged = b'</sheetData><mergeCells count="1"><mergeCell ref="A4:A5"/></mergeCells>'
    return [*parts, parts[0].replace(b"</sheetData>", merged)]


def _parts(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return b"\0".join(archive.read(name) if name in archive.namelist() else b"<none/>" for name in PARTS)


def _archives():
    stored = packed(seeds("workbook")[3])
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(stored)) as source, zipfile.ZipFile(file, "w") as deflated:
        for entry in source.infolist():
            deflated.writestr(entry, source.read(entry), zipfile.ZIP_DEFLATED)
    return [stored[4:], file.getvalue()[4:]]


def _bodies():
    table = equipment("1;serialNumber;Zażółć")
    metadata = ["Content-Type: application/json; charset=utf-8"], v2_metadata(id="4")
    in_base64 = [
        "Content-Type: text/csv; charset=windows-1250",
        "Content-Transfer-Encoding: base64",
        "Content-Disposition: attachment; filename*=utf-8''%C5%BC.csv",
    ]
    in_a_form = ['Content-Disposition: form-data; name="file"; filename="=?utf-8?B?xbwuY3N2?="']
    bodies = (
        (MULTIPART, envelope(v2_metadata(), table)),
        (MULTIPART, gzip.compress(envelope(v2_metadata(), table, newline="\n"), mtime=0)),
        (MULTIPART, multipart((in_base64, base64.b64encode(table.encode("cp1250"))), metadata)),
        ('multipart/form-data; boundary="frontier"', multipart(metadata, (in_a_form, table))),
    )
    return [content_type.encode() + b"\n" + body for content_type, body in bodies]
