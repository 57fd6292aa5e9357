"""Text files that could be read as something they do not say."""

import bz2
import gzip
import io
import lzma
import tarfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wholesale.errors import Refusal
from wholesale.files import lines
from wholesale.files.layout import BAD_LINK_ID, ERROR_CELL, TOO_MANY_CELLS
from wholesale.files.reader import OperatorFile

HEADER = "productId;charName;newCharValue\n"
NOTED = "productId,charName,newCharValue,notatka\n"


def read(data, charset=None):
    return list(
        OperatorFile(io.BytesIO(data if isinstance(data, bytes) else data.encode()), None, charset).rows()
    )


def refusal(data, charset=None):
    with pytest.raises(Refusal) as caught:
        read(data, charset)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "failed"),
    [
        (NOTED + "1,a,kabel 1,5m,\n2,a,b,\n", [2]),
        (NOTED + "1,a,1,5m,\n2,a,2,5m,\n3,a,b,\n", [2, 3]),
        (NOTED + "1,a,b,,\n2,a,1,5m,,\n3,a,b,x,\n", [3]),
        (NOTED + "1,a,b,x,\n2,a,c,,\n", []),
        (NOTED + "1,a,b\n2,a,c\n3,a,d,x\n", []),
        (HEADER + "1;a;b\n2;a;c;\n3;a;d\n", [3]),
        (HEADER + "1;a;b;\n2;a;c;\n3;a;d\n", []),
        (HEADER + "1;a;b\n" * 3 + HEADER[:-1] + ";\n4;a;c;\n", []),
    ],
)
def test_a_row_wider_than_the_header_and_the_other_rows_fails(text, failed):
    assert [(row.line, row.fault) for row in read(text) if row.fault] == [
        (line, TOO_MANY_CELLS) for line in failed
    ]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('="0042"', "0042"),
        ('"=""0042"""', "0042"),
        (' ="a""b" ', 'a"b'),
        ('="a"&"b"', '="a"&"b"'),
        ("\u200e\u2066X\u2069\u00ad", "X"),
        ('\ufeff"X;Y"\u200b', "X;Y"),
        ("\x02X\x7f\x1a", "X"),
        ("X\u200bY", "X\u200bY"),
        ("❤\ufe0f", "❤\ufe0f"),
        *(
            (value, value)
            for value in ("#12", "#A1", "#TAG!", "#N/A 2", "Err:1", "N/A", "#", "productId", "sep=")
        ),
    ],
)
def test_a_cell_loses_its_wrapping_and_nothing_else(cell, value):
    assert read(f'{HEADER}\u2060="7";a;{cell}\r\n') == [(2, ["7", "a", value], "")]


@pytest.mark.parametrize(
    "value",
    [
        "#N/D!",
        "#ARG!",
        "#DZIEL/0!",
        "#NAZWA?",
        "#NV",
        "#BEZUG!",
        "#¡VALOR!",
        "#Н/Д",
        "#SPILL!",
        "Err:502",
        "#NOM ?",
        "#" * 8,
    ],
)
def test_a_spreadsheets_error_fails_its_row_in_any_column(value):
    rows = read(f"{HEADER}{value};a;b\n1;{value};b\n1;a;{value}\n") + read(f"linkId\n{value}")
    columns = ("productId", "charName", "newCharValue", "linkId")
    assert [row.fault for row in rows] == [ERROR_CELL.format(column=column) for column in columns]


def test_an_invisible_character_alone_is_an_empty_cell():
    assert [row.fault for row in read(f"{HEADER}1;a;\u200d\n\ufeff;;\n\x1a\n")] == [
        "brak wartości w kolumnie newCharValue"
    ]


def test_a_typed_link_id_comes_out_as_its_digits():
    rows = read("\u200blinkId\u202c\n555000111222.0\n555 000 111 222\n007,00\n555.000\n")
    assert [row[1:] for row in rows] == [
        *[(["555000111222"], "")] * 2,
        (["007"], ""),
        (["555.000"], BAD_LINK_ID),
    ]


@pytest.mark.parametrize(
    "again",
    [
        HEADER,
        HEADER.upper(),
        "# " + HEADER,
        '\ufeff"productId";"charName";"newCharValue"\n',
        "\ufeffsep=;\n" + HEADER,
    ],
)
def test_the_same_header_again_is_passed_over(again):
    assert [row[1:] for row in read(f"{HEADER}1;a;b\n{again}2;a;c\n")] == [
        (["1", "a", "b"], ""),
        (["2", "a", "c"], ""),
    ]


def test_a_note_that_names_a_column_is_not_a_header():
    assert [row.cells for row in read("linkId;note\n1;linkId\nAB2;linkId\nLINKID;note\n3;x")] == [
        ["1"],
        ["AB2"],
        ["3"],
    ]


@pytest.mark.parametrize(
    "second",
    [
        "productId;newCharValue;charName",
        "lp;productId;charName;newCharValue",
        "productId;charName;old",
        HEADER.replace(";", ","),
    ],
)
def test_another_header_is_refused(second):
    assert "Line 3 is a second header" in refusal(f"{HEADER}1;a;b\n{second}\n2;a;c\n")


FIRST, MORE = HEADER + "1;a;żółw\n", "20;model;żółw\n"
MIXED = {
    "UTF-16, ASCII": FIRST.encode("utf-16") + b"20;model;xy\n",
    "UTF-16, ASCII of odd length": FIRST.encode("utf-16") + b"2;a;\n",
    "UTF-16 BE, links": "linkId\n1\n".encode("utf-16-be") + b"1234567\n",
    "UTF-16 LE, BE": FIRST.encode("utf-16") + MORE.encode("utf-16-be"),
    "UTF-8, UTF-16": FIRST.encode() + MORE.encode("utf-16"),
    "ASCII, long UTF-16": b"linkId\n1\n" + ("123456\n" * 40).encode("utf-16-le"),
    "UTF-8, windows-1250": FIRST.encode() + MORE.encode("cp1250"),
}


@pytest.mark.parametrize("declared", [None, "windows-1250"])
@pytest.mark.parametrize("name", MIXED)
def test_two_encodings_are_named(name, declared):
    message = refusal(MIXED[name], declared)
    assert (message[:7], "mixed encodings" in message) == ("Line 3 ", True), message


def test_chinese_in_utf16_is_not_taken_for_another_encoding():
    assert read(f"{HEADER}1;a;华为中上海光猫\r\n".encode("utf-16"))[0].cells[2] == "华为中上海光猫"


@pytest.mark.parametrize(
    ("value", "saved", "declared"),
    [
        ("Przyrząd", "cp852", "IBM852"),
        ("Kuźnia", "cp852", "cp852"),
        ("WEJŚCIE", "cp852", "cp852"),
        ("Tarnów", "mac-latin2", "x-mac-ce"),
        ("Dębica", "mac-latin2", "MacCentralEurope"),
        ("Oleśnica", "mac-latin2", "mac-latin2"),
        ("España", "latin-1", "ISO-8859-1"),
    ],
)
def test_a_guess_that_gives_an_impossible_word_asks_for_the_charset(value, saved, declared):
    data = f"{HEADER}1;a;b\n1;a;{value}\n".encode(saved)
    assert all(words in refusal(data) for words in ("Line 3 ", "declare its charset"))
    assert read(data, declared)[1].cells[2] == value


@pytest.mark.parametrize(
    "value",
    [
        "ONT—Huawei",
        "biało—czerwony",
        "a — b",
        "«ONT»",
        "model„X”",
        "ZŁĄCZE",
        "nowaŁódź",
        "ąćęłńóśźżĄĆĘŁŃÓŚŹŻ",
        "ćma",
    ],
)
def test_polish_in_windows_1250_needs_no_declaration(value):
    assert read(f"{HEADER}1;a;{value}".encode("cp1250"))[0].cells[2] == value


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('"productId;charName;newCharValue"\n"1;a;b"', "whole line is in quotes"),
        ('"productId,""charName"",""newCharValue""";;\n', "whole line is in quotes"),
        ("'productId';'charName';'newCharValue'\n'1';'a';'b'", "single quotes"),
        ("„linkId”\n„1”", "the quotes „"),
        ("productId|charName|newCharValue,,\n1|a|b,,", "stray separator"),
        ("productId charName newCharValue\n1 a b", "no separator"),
    ],
)
def test_a_header_in_a_form_that_is_not_read_is_named(text, says):
    assert all(words in refusal(text) for words in ("Line 1 ", says))


def tarred(data):
    file, entry = io.BytesIO(), tarfile.TarInfo("a.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


PACKERS = {
    "xz": lzma.compress,
    "bz2": bz2.compress,
    "tar": tarred,
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
    "zstd": b"\x28\xb5\x2f\xfd".__add__,
    "7z": b"7z\xbc\xaf\x27\x1c".__add__,
    "RAR": b"Rar!\x1a\x07\x01\0".__add__,
    "web page": b"<html><table>".__add__,
}


@pytest.mark.parametrize("name", PACKERS)
def test_another_packing_is_named(name):
    assert name in refusal(PACKERS[name](FIRST.encode()))


def outcome(text):
    try:
        return read(text)
    except Refusal as refused:
        return str(refused)


cells = st.sampled_from(
    ["1", "a", "", " b", "c\t", "\u200bd", '"e"', '""', '"f;g"', '"h\ni"', '="0"', "'=1", "ż", 'j"']
)
any_line = st.lists(cells, min_size=2, max_size=4).map(";".join) | st.just("productId;charName;newCharValue")


@given(st.lists(any_line, min_size=1, max_size=8), st.sampled_from([1, 9, 40]))
def test_the_rows_do_not_depend_on_where_blocks_end(rows, block):
    text = HEADER + "\n".join(rows)
    expected = outcome(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_BLOCK", block)
        assert outcome(text) == expected
