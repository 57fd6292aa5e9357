"""How the portal words numbers, times, the rows' faults and messages in each language."""

import gzip
import io
import re
import zipfile

import pytest

from tests.support.workbooks import by_xlsxwriter, edited
from wholesale.accounts.operators import OperatorUpdate
from wholesale.documents import validate
from wholesale.errors import Refusal
from wholesale.files import layout
from wholesale.files.checking import check_quickly
from wholesale.files.xlsx.writer import write_workbook
from wholesale.messages import message, plural_message
from wholesale.portal import faults
from wholesale.portal.language import Language, preferred

POLISH, ENGLISH = Language("pl"), Language("en")
HEADER = b"productId;charName;newCharValue\n"


def test_polish_plurals_and_numbers():
    counts = (0, 1, 2, 5, 12, 22, 112, 1001, 1024)
    assert [POLISH.plural(count, "{n} row", "{n} rows").replace("\xa0", "_") for count in counts] == [
        "0 wierszy", "1 wiersz", "2 wiersze", "5 wierszy", "12 wierszy", "22 wiersze", "112 wierszy",
        "1_001 wierszy", "1_024 wiersze",
    ]  # fmt: skip
    assert [ENGLISH.plural(count, "{n} row", "{n} rows") for count in (1, 1000)] == ["1 row", "1,000 rows"]


def test_times_are_warsaws_in_winter_and_summer():
    assert POLISH.time("2027-01-31T23:30:00Z") == "01.02.2027, 00:30"
    assert ENGLISH.time("2027-07-01T10:00:00Z") == "1 Jul 2027, 12:00"
    assert ENGLISH.date("9999-12-31T23:59:59Z") == "31 Dec 9999"


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("pl-PL,pl;q=0.9,en-US;q=0.8", "pl"),
        ("en-GB,pl;q=0.9", "en"),
        ("en;q=0.2, PL;q=0.7", "pl"),
        ("uk, pl;q=0.5", "pl"),
        ("pl;q=0", "en"),
        ("pl;q=x,;;", "en"),
        ("", "en"),
    ],
)
def test_the_browsers_language(header, code):
    assert preferred(header) == code


@pytest.mark.parametrize("fault", faults.ADVICE)
def test_a_stored_description_gets_its_english_and_advice(fault):
    description = fault.format(column="charName", agreement="{0} FTTH", longest=50)
    polish, english = (faults.explained(description, language) for language in (POLISH, ENGLISH))
    assert polish.title.lower() == description.lower() != english.title.lower()
    assert "" != polish.advice != english.advice


def test_a_description_keeps_its_parameters_and_an_unknown_one_stays():
    too_long = layout.EQUIPMENT.fault(["1", "x" * 51, "a"])
    assert faults.explained(too_long, ENGLISH).title == "The value in charName is over 50 characters"
    assert faults.explained("inny {opis}", ENGLISH) == ("Inny {opis}", "")


def workbook(header, *rows):
    write_workbook(file := io.BytesIO(), header, [(row, False) for row in rows])
    return file.getvalue()


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", HEADER)
    return file.getvalue()


UNREADABLE = {
    "empty": b"",
    "no header": b"1;a;b\n",
    "no rows": HEADER,
    "two columns missing": b"productId\n1\n",
    "a column twice": b"productId;charName;newCharValue;charName\n1;a;b;c\n",
    "a row above": b"1;a;b\n" + HEADER + b"1;a;b\n",
    "a second header": HEADER + b"1;a;b\ncharName;productId;newCharValue\n",
    "one cell": b'"productId;charName;newCharValue"\n"1;a;b"\n',
    "spaces": b"productId charName newCharValue\n1 a b\n",
    "an open quote": HEADER + b'1;a;"b\n',
    "an unknown charset": HEADER + b"1;a;\xa4\xfe\xd7\n",
    "two charsets": HEADER + "1;a;żółć\n".encode() + "2;a;żółć\n".encode("cp1250"),
    "cut-off gzip": gzip.compress(HEADER)[:-9],
    "xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "a password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "pdf": b"%PDF-1.7",
    "rar": b"Rar!\x1a\x07\0",
    "zip": zipped(),
    "a cut-off workbook": workbook(["linkId"], ["1"])[:-50],
    "a sheet with no header": workbook(["a"], ["1"]),
    "a further sheet": by_xlsxwriter({"A": [["linkId"], [1]], "B": [["link_id"], [2]]}),
    "an unreadable name": edited(by_xlsxwriter([["linkId"], [1]]), "<v>0</v>", "<v>9</v>"),
    "half a character": HEADER + "1;a;żółć".encode()[:-1],
    "a web page": b"<meta><table>",
    "json": b'{"linkId": 1}',
    "sylk": b"ID;P",
    "rtf": b"{\\rtf1",
    "a picture": b"GIF89a",
    "sqlite": b"SQLite format 3\0",
    "base64": b"UEsDBBQA",
    "a sheet with no rows": workbook(["linkId"]),
    "a sheet lacks a column": workbook(["productId", "charName"], ["1", "a"]),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_a_fault_of_the_whole_file_is_told_in_polish(case):
    with pytest.raises(Refusal) as refusal:
        check_quickly(UNREADABLE[case], None, None, 1_000_000)
    told = refusal.value.message
    assert not re.search(r"(?i)\b(the|is|has|or|it|and|line|row)\b", POLISH.worded(told))
    assert "--" not in ENGLISH.worded(told)


def test_a_sheet_has_rows_and_its_name_is_never_read_as_a_template():
    with pytest.raises(Refusal) as refusal:
        check_quickly(by_xlsxwriter({"{name} Line ": [["linkId"]]}), None, None, 1_000_000)
    told = refusal.value.message
    assert told == ENGLISH.worded(told) == "Sheet '{name} Line ': It has no rows below the header on row 1."
    assert POLISH.worded(told) == "Arkusz '{name} Line ': Pod nagłówkiem w wierszu 1 nie ma żadnych wierszy."


def test_a_parameter_that_reads_like_a_message_is_copied():
    told = message("There is no product {id}; check the id.", id="Choose a file first.")
    assert POLISH.worded(told) == "Nie ma produktu Choose a file first.; sprawdź identyfikator."


def test_a_message_has_polish_plurals():
    told = [POLISH.worded(plural_message(count, "{n} row", "{n} rows")) for count in (1, 2, 5)]
    assert told == ["1 wiersz", "2 wiersze", "5 wierszy"]


def test_a_text_stored_without_an_id_stays_unless_it_is_one():
    assert POLISH.worded("could not connect") == "nie udało się połączyć"
    for text in ("", "no answer within 10 s", "{n} row", "Sheet '{x}': gone"):
        assert POLISH.worded(text) == text


@pytest.mark.parametrize(
    ("given", "english", "polish"),
    [
        ({"id": "a b"}, "The id may hold up to 50", "Identyfikator może mieć do 50"),
        ({"name": " "}, "Enter a name.", "Wpisz nazwę."),
        ({"notificationUrl": "a b"}, "An address may hold no spaces", "Adres nie może zawierać spacji"),
        ({"priorityLinkLimitPercent": 101}, "The limit must be a number", "Limit musi być liczbą"),
        ({"suspended": 1}, "Field 'suspended': Input should be", "Pole 'suspended' ma nieprawidłową"),
    ],
)
def test_a_form_words_pydantics_faults(given, english, polish):
    with pytest.raises(Refusal, match=r"^Field '") as refusal:
        validate(OperatorUpdate, {"name": "A"} | given)
    assert ENGLISH.worded(refusal.value.message).startswith(english)
    assert POLISH.worded(refusal.value.message).startswith(polish)
