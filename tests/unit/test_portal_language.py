"""Polish is complete: the pages' texts, the rows' faults, and the messages about a file."""

import ast
import gzip
import io
import re
import zipfile
from pathlib import Path

import pytest
from jinja2 import nodes

from tests.support.workbooks import by_xlsxwriter, edited
from wholesale import portal
from wholesale.errors import Refusal
from wholesale.files import layout
from wholesale.files.checking import check_quickly
from wholesale.files.xlsx.writer import write_workbook
from wholesale.inventory import equipment
from wholesale.portal import faults
from wholesale.portal.language import Language, catalogue, preferred
from wholesale.portal.messages import reworded
from wholesale.portal.rendering import environment
from wholesale.priority import rules
from wholesale.tasks import task

FOLDER = Path(portal.__file__).parent
POLISH, ENGLISH = Language("pl"), Language("en")
HEADER = b"productId;charName;newCharValue\n"


def texts():
    """Each text, and whether it has plural forms."""
    for file in (FOLDER / "templates").iterdir():
        for call in environment(ENGLISH).parse(file.read_text()).find_all(nodes.Call):
            if (name := getattr(call.node, "name", "")) in ("_", "n_"):
                yield call.args[-1].value, name == "n_"
    for file in FOLDER.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "later":
                yield call.args[0].value, False


def placeholders(text):
    return set(re.findall(r"\{(\w+)\}", text))


def test_the_catalogue_has_every_text_and_no_other():
    assert set(texts()) == {(text, isinstance(polish, list)) for text, polish in catalogue("pl").items()}
    for text, polish in catalogue("pl").items():
        forms = polish if isinstance(polish, list) else [polish] * 3
        assert [placeholders(form) for form in forms] == [placeholders(text)] * 3, text


@pytest.mark.parametrize("code", ["pl", "en"])
def test_every_pattern_is_reached_and_filled_in(code):
    for english, wording in catalogue(f"messages.{code}").items():
        values = dict.fromkeys(placeholders(english), "7")
        assert reworded(english.format_map(values), code) == wording.format_map(values)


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


def test_every_fault_of_a_row_has_its_english_and_advice():
    constants = {
        text
        for module in (equipment, layout, rules, task)
        for name, text in vars(module).items()
        if name.isupper() and isinstance(text, str) and " " in text
    } - {layout.BAD_PROVIDER_ID, layout.BAD_DATE}  # Only the provider's sync has these.
    descriptions = {text.format(column="charName", agreement="FTTH") for text in constants}
    for description in descriptions | {layout.EQUIPMENT.fault(["1", "x" * 51, "a"])}:
        polish, english = (faults.explained(description, language) for language in (POLISH, ENGLISH))
        assert polish.title.lower() == description.lower() != english.title.lower()
        assert "" != polish.advice != english.advice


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
    message = str(refusal.value)
    assert not re.search(r"(?i)\b(the|is|has|or|it|and|line|row)\b", reworded(message, "pl"))
    assert "--" not in reworded(message, "en")


def test_a_message_with_no_pattern_is_kept_and_users_text_is_not_read_as_one():
    assert reworded("Something new. Choose a file first.", "pl") == "Something new. Najpierw wybierz plik."
    assert reworded("Sheet '{why} a PDF': Choose a file first.", "pl").startswith(
        "Arkusz '{why} a PDF': Najp"
    )
