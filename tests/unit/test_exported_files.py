"""Files as databases and web applications export them, whole or cut off."""

import gzip

import pytest

from tests.support.tables import read, read_sync, refusal
from tests.support.workbooks import HEADER, by_xlsxwriter

CUT = "ostatni wiersz jest ucięty"
EQUIPMENT = ";".join(HEADER)


@pytest.mark.parametrize("null", ["NULL", "\\N", " NULL "])
def test_a_databases_null_is_an_empty_cell_of_a_sync_table(null):
    rows = [
        ["productId", "startDate", "char.a"],
        ["1", null, null],
        [null] * 3,
        [null, "", "x"],
        ["2", "", "Null"],
    ]
    for data in ("".join(";".join(row) + "\n" for row in rows), by_xlsxwriter(rows)):
        assert read_sync(data) == [
            (2, {"productId": "1"}, ""),
            (4, {"char.a": "x"}, "brak wartości w kolumnie productId"),
            (5, {"productId": "2", "char.a": "Null"}, ""),
        ]


def test_null_is_a_value_in_an_operators_file():
    assert read(f"{EQUIPMENT}\n1;a;NULL\n") == [(2, ["1", "a", "NULL"], "")]


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
@pytest.mark.parametrize(
    ("text", "cut"),
    [
        ("1;FACT", True),
        ("1;x;y\r\n2", True),
        ("1;x;y\n2;", True),
        ('1;x;y\n2;"a\nb"', True),
        ("1;x\n", False),
        ("1;x\r", False),
        ("1;x\n\x1a", False),
        ("1;x;", False),
        ("1;x\n2;y", False),
        ("1;x\n2;x;y\n3;FACT", True),
        ('1;"a\nb"\n2;x;y', False),
    ],
)
def test_a_last_line_with_no_end_and_too_few_cells_was_cut_off(text, cut, pack):
    *others, last = read_sync(pack(f"productId;char.a;char.b\n{text}"))
    assert (last.fault.startswith(CUT), bool(last.fault), any(row.fault for row in others)) == (
        cut,
        cut,
        False,
    )


def test_a_last_line_without_the_trailing_separator_of_all_the_others_was_cut_off():
    rows = read_sync("productId;char.a;\n1;x;\n2;x;\n3;FACT")
    assert [row.fault[: len(CUT)] for row in rows] == ["", "", CUT]


@pytest.mark.parametrize(
    "text",
    [
        f"{EQUIPMENT};description\n1;a;A;\n2;a;B;\n3;serialNumber;C",
        f"{EQUIPMENT};Uwagi\n1;a;b;wymiana\n2;a;C",
        f"{EQUIPMENT};exportedValue\n1;a;b;c\n2;a;C",
        f"{EQUIPMENT};exportedValue;description\n1;a;b;c;\n2;a;b;C",
        "linkId;Uwagi\n111122334445;szpital\n111122334446",
    ],
)
def test_an_operators_last_line_may_have_fewer_cells_and_no_line_break(text):
    assert read(text) == read(text + "\n")
    assert not any(row.fault for row in read(text))


@pytest.mark.parametrize("last", ['"FACT', '"', '"two\nlin'])
def test_a_file_that_ends_inside_a_quote_may_be_cut_off(last):
    text = f'"productId";"char.a"\n"1";"x"\n"2";{last}'
    assert "line 3 is never closed. The file ends inside it, so it may be cut off" in refusal(text, read_sync)
    assert "cut off" not in refusal(text + "\n", read_sync)


@pytest.mark.parametrize("charset", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_of_wide_characters_that_ends_inside_one_is_called_cut_off(charset):
    data = f"{EQUIPMENT}\r\n1;a;b\r\n2;a;FACT".encode(charset)
    assert "Line 3 ends in the middle of a character" in refusal(data[:-1])


def test_an_odd_number_of_ascii_bytes_after_utf_16_is_still_mixed():
    assert "mixed encodings" in refusal(f"{EQUIPMENT}\n1;a;b\n".encode("utf-16") + b"2;a;bc\n")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (f'{EQUIPMENT};"a\nb"', "1;a;b;x"),
        (f'\ufeff"a\nb";{EQUIPMENT};"c\n\nd"', "x;1;a;b;y"),
        ('Raport\nproductId,"a,\n""b""",charName,newCharValue', "1,x,a,b"),
        (f'"Raport\n{EQUIPMENT};"a\nb"', "1;a;b;x"),
    ],
)
def test_a_header_may_have_wrapped_headings(header, row, end):
    first = header.count("\n") + 2
    assert read(end.join([header, row, header.removeprefix('"Raport\n').removeprefix("Raport\n"), ""])) == [
        (first, ["1", "a", "b"], "")
    ]


def test_a_sync_table_may_have_wrapped_headings():
    assert read_sync('productId;"a\nb";status\n1;x;active\n') == [
        (3, {"productId": "1", "status": "active"}, "")
    ]


def both_formats(rows):
    return by_xlsxwriter(rows), "".join(";".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "heading",
    ["exportedValue\n(nie zmieniać)", "exportedValue *", "exported\nValue", "Stara wartość (exportedValue)"],
)
def test_a_wrapped_or_annotated_heading_is_still_the_guard(heading):
    header = [*HEADER, heading]
    for data in both_formats([header, ["1", "a", "new", "old"], header]):
        assert [row.cells for row in read(data)] == [["1", "a", "new", "old"]]


def test_only_one_column_is_the_guard():
    header = f"{EQUIPMENT};exportedValue (maj)"
    assert read(f"{header};exportedValue\n1;a;b;c;d\n")[0].cells == ["1", "a", "b", "d"]
    assert "exportedValue is named twice" in refusal(f"{header};exportedValue (luty)\n1;a;b;c;d\n")
    assert read(f"{EQUIPMENT};Uwagi do exportedValue\n1;a;b;c\n")[0].cells == ["1", "a", "b"]


@pytest.mark.parametrize(
    ("header", "reader", "heading"),
    [
        (["productId\n(12 cyfr)", "charName\n(np. a, b)", "newCharValue"], read, "productId (12 cyfr)"),
        (["productId", "charName, np. a", "newCharValue"], read, "charName, np. a"),
        (["linkId (cyfry, litery)"], read, "linkId (cyfry, litery)"),
        (["productId*", "status", "a, b"], read_sync, "productId*"),
    ],
)
def test_a_refusal_names_the_heading_that_has_extra_text(header, reader, heading):
    for data in both_formats([header, ["1"] * len(header)]):
        assert f"the heading '{heading}' has extra text" in refusal(data, reader)


def test_a_separator_inside_a_heading_is_not_called_stray():
    for data in both_formats([["Numer (productId)", *HEADER[1:], "a, b"], ["1", "a", "b"]]):
        assert "add the column productId" in refusal(data)


def test_a_decomposed_name_is_measured_as_composed():
    faults = [read(f"{EQUIPMENT}\n1;{name};x\n")[0].fault for name in ("e\u0328" * 50, "e\u0328" * 51)]
    assert [*map(bool, faults)] == [False, True]


def test_a_stray_quote_in_the_header_does_not_swallow_rows():
    assert "no header" in refusal(f'{EQUIPMENT};"a\n1;a;b;24"\n2;a;b;x\n')


@pytest.mark.parametrize("charset", ["utf-8", "utf-8-sig"])
def test_a_file_that_ends_inside_a_character_is_called_cut_off(charset):
    assert "Line 3 ends in the middle of a character" in refusal(
        f"{EQUIPMENT}\n1;a;żółw\n2;a;Łódź".encode(charset)[:-1]
    )


TABLE = "<table><tr><td>productId</td><td>charName</td><td>newCharValue</td></tr></table>"


@pytest.mark.parametrize("reader", [read, read_sync])
@pytest.mark.parametrize(
    ("data", "says"),
    [
        (f'<meta charset="utf-8">\n{TABLE}', "a web page"),
        (f"<!-- eksport -->\n<style>td {{}}</style>{TABLE}".encode("utf-16"), "a web page"),
        (f"Raport é\n<div>{TABLE}</div>".encode("latin-1"), "a web page"),
        (f"MIME-Version: 1.0\nContent-Type: multipart/related\n\n<html>{TABLE}", "a web page"),
        ('<Workbook xmlns="urn:x"><Row><Cell>productId</Cell></Row></Workbook>', "or XML"),
        ('[{"productId": "1", "charName": "a", "newCharValue": "b"}]', "JSON"),
        ('ID;PWXL;N;E\nC;Y1;X1;K"productId"\n', "(.slk)"),
        ("{\\rtf1 productId}", "(.rtf)"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        ("UEsDBBQAAAAIAA==", "Base64"),
        (b"\x09\x04\x06\x00\x00\x00\x10\x00", "(.xls)"),
        (b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "Word"),
    ],
)
def test_a_file_of_another_kind_is_called_what_it_is(data, says, reader):
    assert says in refusal(data, reader)


@pytest.mark.parametrize("start", ['<meta charset="utf-8">', "<style>td {}</style>", "<div>"])
@pytest.mark.parametrize(("name", "reader"), [("linkId", read), ("productId", read_sync)])
def test_an_indented_web_page_is_called_one(start, name, reader):
    rows = "".join(f"<tr>\n  <td>\n    {cell}\n  </td>\n</tr>\n" for cell in (name, "300100000001"))
    for charset in ("utf-8", "utf-16"):
        assert "a web page" in refusal(f"{start}\n<table>\n{rows}</table>\n".encode(charset), reader)


def test_markup_in_a_title_or_a_value_is_only_text():
    assert read(f"<b>Raport</b>\n{EQUIPMENT}\n1;a;{TABLE}\n") == [(3, ["1", "a", TABLE], "")]
    assert "add the column newCharValue" in refusal(f"productId;charName\n1;{TABLE}\n")


@pytest.mark.parametrize("before", [b"\n", b"\xef\xbb\xbf", b" \r\n", b"<br />\n<b>Notice</b>: line 3\n"])
def test_a_workbook_reads_behind_what_a_web_server_printed_first(before):
    data = before + by_xlsxwriter([HEADER, [1, "a", "b"]])
    assert read(data) == read(gzip.compress(data)) == [(2, ["1", "a", "b"], "")]
    assert "damaged or cut-off Excel workbook" in refusal(data[:-40])


@pytest.mark.parametrize("mark", [" - ", " / ", ": "])
def test_the_guards_name_may_follow_its_translation(mark):
    for data in both_formats([[*HEADER, f"Stara wartość{mark}exportedValue"], ["1", "a", "new", "old"]]):
        assert read(data)[0].cells == ["1", "a", "new", "old"]


def test_a_hint_that_names_the_id_does_not_replace_the_header():
    rows = [["productId", "char.a", "reliesOn"], ["numer", "model", "productId"], ["1", "x", "2"]]
    for data in both_formats(rows):
        assert read_sync(data)[-1].values == {"productId": "1", "char.a": "x", "reliesOn": "2"}
