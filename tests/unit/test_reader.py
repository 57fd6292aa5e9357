import gzip
import io
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wholesale.errors import Refusal
from wholesale.files import reader, unpacking
from wholesale.files.layout import (
    BAD_LINK_ID,
    BAD_PRODUCT_ID,
    EQUIPMENT,
    PRIORITY_LINKS,
    STRAY_QUOTE,
    TOO_MANY_CELLS,
    as_cell,
    product_id,
)
from wholesale.files.lines import closes_its_quotes, split_quoted
from wholesale.files.reader import OperatorFile
from wholesale.files.text.writer import csv_lines, read_report, report_header, report_line

HEADER = "productId;charName;newCharValue\n"
CLEAN = HEADER + "123456789;modelCode;Zażółć gęślą „jaźń”\n42;serialNumber;007\n"
ROWS = [["123456789", "modelCode", "Zażółć gęślą „jaźń”"], ["42", "serialNumber", "007"]]


def read(data, layout=EQUIPMENT, charset=None):
    return list(
        OperatorFile(io.BytesIO(data if isinstance(data, bytes) else data.encode()), layout, charset).rows()
    )


def only(line, layout=EQUIPMENT):
    (row,) = read(f"{';'.join(layout.columns)}\n{line}\n", layout)
    return row


def refusal(data, **options):
    with pytest.raises(Refusal) as caught:
        read(data, **options)
    return caught.value.problem.code, str(caught.value)


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAME_AS_CLEAN = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "BOM twice": ("\ufeff" + CLEAN).encode("utf-8-sig"),
    "BOM before a quoted name": CLEAN.replace("productId", '"productId"').encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 LE, no BOM": CLEAN.encode("utf-16-le"),
    "UTF-16 BE, no BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "windows-1250": CLEAN.encode("cp1250"),
    "gzip": gzip.compress(CLEAN.encode("cp1250")),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN.rstrip(),
    "empty rows": CLEAN.replace("\n", '\n\n;;\n \n"";"";""\n'),
    "comma": CLEAN.replace(";", ","),
    "tab": CLEAN.replace(";", "\t"),
    "pipe": CLEAN.replace(";", "|"),
    "sep line": "sep=,\n" + CLEAN.replace(";", ","),
    "all quoted": each_line(lambda line: '"' + line.replace(";", '";"') + '"'),
    "spaces around quotes": each_line(lambda line: ' "' + line.replace(";", '" ; "') + '" '),
    "spaces around cells": each_line(lambda line: " " + line.replace(";", "\u00a0; ") + " "),
    "trailing separator": each_line(lambda line: line + ";"),
    "trailing separator on the header": CLEAN.replace("\n", ";\n", 1),
    "trailing separator on the rows": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ";\n"),
    "title": 'Raport "grudzień;;\n\n# a comment\n' + CLEAN,
    "comment that names the columns": "# productId, charName, newCharValue\n# and another\n" + CLEAN,
    "extra column named like a number": CLEAN.replace("\n", ";2025 uwagi\n", 1),
    "Ctrl-Z": CLEAN.rstrip() + "\x1a",
    "header behind #": "# " + CLEAN,
    "header in capitals": HEADER.upper() + CLEAN.removeprefix(HEADER),
    "columns reversed": each_line(lambda line: ";".join(reversed(line.split(";")))),
    "extra columns": each_line(lambda line: f"lp;{line};uwagi"),
    "unnamed index column": ";" + CLEAN.rstrip().replace("\n", "\n1;"),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    assert [(row.cells, row.fault) for row in read(SAME_AS_CLEAN[form])] == [(cells, "") for cells in ROWS]


@pytest.mark.parametrize(
    ("value", "saved", "declared"),
    [
        ("Zażółć", "cp1250", "UTF-8"),
        ("ślą", "iso8859-2", None),
        ("ślą", "cp1250", "ISO-8859-2"),
        ("PÓŁKA", "cp1250", None),
        ("PÓŁKA", "utf-8", None),
        ("POZNAŃ–WILDA", "cp1250", "UTF-8"),
        ("Ół", "cp1250", "windows-1250"),
        ("я", "utf-8", None),
        ("±5", "cp1250", "windows-1250"),
        ("Zażółć", "utf-8", "ISO-8859-1"),
        ("Müller ±5°", "cp1250", "windows-1250"),
        ("café", "latin-1", "ISO-8859-1"),
        ("Łódź", "cp852", "IBM852"),
    ],
)
def test_the_charset_is_told_from_the_bytes_and_the_declaration(value, saved, declared):
    assert read(f"{HEADER}1;a;{value}".encode(saved), charset=declared)[0].cells[2] == value


@pytest.mark.parametrize(
    ("data", "charset", "code", "says"),
    [
        (f"{HEADER}1;a;b\n2;a;Müller\n".encode("cp1250"), None, 24, "Line 3 is not UTF-8"),
        (f"{HEADER}1;a;ż\n".encode() + "2;a;ż".encode("cp1250"), None, 24, "Line 3 is not UTF-8"),
        (f"{HEADER}1;a;Zażółć".encode("cp1250"), "ISO-8859-1", 24, "reads as Polish"),
        (CLEAN.encode("utf-16")[:-1], None, 24, "Line 3 ends in the middle"),
        (f"{HEADER}1;a;Oleśnica".encode("iso8859-2"), "windows-1250", 24, "reads as Polish"),
        (HEADER.encode() + b"1;a;\x81", "cp424", 24, "Line 2 is not UTF-8"),
        (HEADER + '1;a;"open\n3,00151E+11;a;24"\n', None, 24, "opened on line 2"),
        (HEADER[:-1] + ";" * 40_000 + "x\n1;a;b", None, 23, "no header"),
        (CLEAN, "klingon", 24, "not known"),
        (CLEAN, "base64", 24, "not known"),
        (b"PK\x03\x04rest", None, 24, "Excel workbook"),
        (b"\xd0\xcf\x11\xe0rest", None, 24, "Excel workbook"),
        (b"", None, 24, "empty"),
        (HEADER + ";;\n", None, 24, "no rows below the header on line 1"),
        ("1;a;b\n", None, 23, "no header; line 1"),
        ("\nproductId;newCharValue\n1;b\n", None, 23, "Line 2: add the column charName"),
        ("productId;charName;newCharValue;PRODUCTID\n1;a;b;2\n", None, 24, "named twice"),
        ("1;a;b\n" + CLEAN, None, 24, "Line 1 is a row above the header"),
        (CLEAN.replace("\n", ""), None, 24, "curl -d"),
        (CLEAN.replace("\n", ";", 1).replace("\n", ""), None, 24, "curl -d"),
        (HEADER + '1;a;b\n2;a;"open\n3;a;c\n', None, 24, "opened on line 3"),
        (HEADER + '1;a;"open\n2;a;24" rack\n', None, 24, "opened on line 2"),
        (HEADER + '1;a;"open\n2;a;b\n3;a;24"\n', None, 24, "opened on line 2"),
        (HEADER + '1;a;"open\n2;a;"b"\n', None, 24, "opened on line 2"),
        (HEADER + "1;a;" + "x" * 200_000, None, 24, "Line 2 is over 131,072"),
        (CLEAN * 3 + "1;a;\0", None, 24, "Line 10 holds a NUL"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], None, 24, "cut off"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_of_the_whole_file_names_its_cause(data, charset, code, says):
    found, message = refusal(data, charset=charset)
    assert (found, says in message) == (code, True), message


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('1;a;"x;y"', "x;y"),
        ('1;a;"say ""hi"""', 'say "hi"'),
        ('1;a;"two\r\nlines"', "two\nlines"),
        ('1;a;24" rack', '24" rack'),
        ("1;a;007", "007"),
        ("1;a;=1+1", "=1+1"),
        ("1;a;'=1+1", "'=1+1"),
        ("1;a;12E3456", "12E3456"),
        ("1;a;a\x0bb\u2028c", "a\x0bb\u2028c"),
        ("1;a;" + "ż" * 2048, "ż" * 2048),
    ],
    ids=lambda value: value[:20],
)
def test_a_value_is_kept_exactly(line, value):
    assert only(line)[1:] == (["1", "a", value], "")


@pytest.mark.parametrize(
    ("line", "says"),
    [
        (";a;b", "brak wartości w kolumnie productId"),
        ("1;;b", "brak wartości w kolumnie charName"),
        ("1;a", "brak wartości w kolumnie newCharValue"),
        ("1234567890123;a;b", BAD_PRODUCT_ID),
        ("12a;a;b", BAD_PRODUCT_ID),
        ("١٢٣;a;b", BAD_PRODUCT_ID),
        ("123.000;a;b", BAD_PRODUCT_ID),
        ("# a note below the header", BAD_PRODUCT_ID),
        (f"1;{'n' * 51};b", "dłuższa niż 50"),
        (f"1;a;{'v' * 2049}", "dłuższa niż 2048"),
        ("3,00151E+11;a;b", "arkusz kalkulacyjny skrócił productId (zapis E+), sformatuj kolumnę jako tekst"),
        ("1;a;1.23457E+11", "arkusz kalkulacyjny skrócił newCharValue"),
        ("1;a;b;c", TOO_MANY_CELLS),
        ('1;a;"ONT" Huawei', STRAY_QUOTE),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_row_carries_its_fault(line, says):
    assert says in only(line).fault


def test_a_value_split_by_a_separator_is_shown_whole():
    assert only("1;a;AB;CD").cells == ["1", "a", "AB;CD"]
    assert read("productId;charName;newCharValue;\n1;a;AB;CD")[0].fault == TOO_MANY_CELLS
    assert read("productId;charName;newCharValue;description\n1;a;AB;CD;")[0].fault == TOO_MANY_CELLS


@pytest.mark.parametrize(
    "typed", ["123456789", "123456789.0", "123456789,00", "123 456 789", "123\u00a0456\u00a0789"]
)
def test_an_id_as_typed_means_its_digits(typed):
    assert product_id(typed) == "123456789"


def test_a_link_id_is_text():
    assert only("000123", PRIORITY_LINKS)[1:] == (["000123"], "")
    assert only("1234567890123", PRIORITY_LINKS).fault == BAD_LINK_ID
    assert "arkusz" in only("1,23457E+11", PRIORITY_LINKS).fault


def test_rows_know_their_lines():
    assert [row.line for row in read(f'title\n{HEADER}\n1;a;"x\ny"\n2;a;b')] == [4, 6]


def test_the_header_tells_the_table():
    assert OperatorFile(io.BytesIO(b"# linkId\n1\n")).layout is PRIORITY_LINKS
    assert OperatorFile(io.BytesIO(b"linkId;productId;charName;newCharValue\n")).layout is EQUIPMENT


def test_an_equipment_file_with_a_mistyped_column_is_never_taken_for_links():
    assert (
        "add the column newCharValue" in refusal("productId;linkId;charName;value\n1;2;a;b", layout=None)[1]
    )


def test_a_number_in_a_note_is_not_a_swallowed_link():
    assert [row.cells for row in read('linkId;note\n123;"tel.\n600100200"', PRIORITY_LINKS)] == [["123"]]


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(reader, "MAX_ROWS", 2)
    assert len(read(CLEAN)) == 2
    assert "Line 4 is past the limit" in refusal(CLEAN + "1;a;b")[1]


def test_a_gzip_bomb_is_refused_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 40_000_000)
    bomb = gzip.compress(b"\n" * 1_000_000) * 50
    tracemalloc.start()
    _, message = refusal(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "unpacked" in message
    assert peak < 5_000_000


def test_checking_the_start_leaves_the_rest_unread():
    table = OperatorFile(io.BytesIO((CLEAN + '1;a;"x\ny"\n1;a;"open').encode()))
    table.check_start(len(CLEAN) + 7)
    with pytest.raises(Refusal):
        table.check_start(1000)


@given(st.text(' ";|\na\u00a0', max_size=14), st.sampled_from(";|"))
def test_the_check_passes_over_only_those_blocks_in_which_every_line_closes_its_quotes(text, separator):
    def closes(line):
        try:
            return bool(split_quoted(1, line, separator, iter(())))
        except Refusal:
            return False

    assert closes_its_quotes(text, separator) == all(map(closes, text.split("\n")))


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        ("=1+1", "'=1+1"),
        ("@x", "'@x"),
        ("-a", "'-a"),
        ("+48 1", "'+48 1"),
        ("'=1", "''=1"),
        ("-5", "-5"),
        ("+1,5", "+1,5"),
        ("a,=1", '"a,=1"'),
    ],
)
def test_a_formula_is_inert_in_a_report(cell, written):
    assert report_line([cell], "") == f"{written};\n"


values = st.text(
    st.one_of(st.sampled_from(";,\"'\n\r\t|=+-@# "), st.characters(codec="utf-8", exclude_characters="\0")),
    max_size=12,
)


@given(st.lists(st.tuples(st.integers(0, 10**12 - 1).map(str), values, values), min_size=1, max_size=5))
def test_any_table_survives_writing_and_reading(table):
    data = (report_header(EQUIPMENT) + "".join(report_line(row, "opis; ó") for row in table)).encode()
    assert list(read_report(io.BytesIO(data))) == [(list(row), "opis; ó") for row in table]
    assert [row.cells for row in read(data)] == [[as_cell(cell) for cell in row] for row in table]


GUARDED = "productId;charName;newCharValue;exportedValue\n"


@pytest.mark.parametrize(
    "line", ["1;a;;", "1;a;#N/D;#N/D", "3E+11;a;1,2E+11; 1,2E+11", "1;a" + f";{'v' * 3000}" * 2], ids=len
)
def test_an_unedited_guarded_row_has_no_fault_of_its_cells(line):
    assert [row.fault for row in read(GUARDED + line)] == [""]


def test_an_edited_guarded_row_has_the_usual_faults():
    assert [row[1:] for row in read(GUARDED + "1;a;b;\n1;a;;b\n1;a;b;b;c\n1;a;'=1;'=2")] == [
        (["1", "a", "b", ""], ""),
        (["1", "a", "", "b"], "brak wartości w kolumnie newCharValue"),
        (["1", "a", "b", "b;c"], TOO_MANY_CELLS),
        (["1", "a", "=1", "=2"], ""),
    ]


def test_the_guard_named_twice_is_refused():
    assert "exportedValue is named twice" in refusal(GUARDED[:-1] + ";EXPORTEDVALUE\n1;a;b;c;d")[1]


def test_a_files_own_columns_follow_on_request():
    data = (
        b"Lp;productId;charName;newCharValue;description;result;previousValue;Uwagi\n7;1;a;b;;;;'=x\n8;2;a;c"
    )
    table = OperatorFile(io.BytesIO(data))
    assert (table.guarded, table.extra_names) == (False, ["Lp", "Uwagi"])
    assert [row.cells for row in table.rows(extras=True)] == [
        ["1", "a", "b", "7", "=x"],
        ["2", "a", "c", "8", ""],
    ]
    assert [row.cells for row in table.rows()] == [["1", "a", "b"], ["2", "a", "c"]]
    assert OperatorFile(io.BytesIO(b"linkId;result\n1;x")).extra_names == ["result"]


stored = st.lists(
    st.sampled_from([*";,\"'\n\r\t=+-@# 5aż\0\x1a\u200b\u00a0", '="', "\n1;a;b"]), max_size=6
).map("".join)


@given(st.lists(stored, min_size=1, max_size=4))
def test_a_stored_value_reads_back_from_an_export_as_its_cell(held):
    data = GUARDED + csv_lines([["1", "a", value, value] for value in held])
    assert [row[1:] for row in read(data)] == [
        (["1", "a", as_cell(value), as_cell(value)], "") for value in held
    ]


@given(st.lists(st.lists(stored, min_size=1, max_size=3), max_size=3))
def test_a_block_is_written_as_its_rows_are(rows):
    assert csv_lines([[*row, ""] for row in rows]) == "".join(report_line(row, "") for row in rows)


pieces = st.sampled_from(
    [HEADER.encode(), b"linkId\n", b'"', b";", b"\n", b"\r", b"1", b"\xff\xfe", b"\x1f\x8b", b"sep=,", b"\0"]
)


@given(
    st.lists(st.one_of(pieces, st.binary(max_size=8))).map(b"".join),
    st.sampled_from([None, "utf-16", "cp1250", "cp932", "cp037"]),
)
def test_no_bytes_crash_the_reader(data, charset):
    try:
        rows = read(data, None, charset)
    except Refusal as refused:
        rows = refused.faults
    assert rows
